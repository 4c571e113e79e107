//! The repository's examples and licences, built into the program.
//!
//! A packaged crate can hold only what lies below its manifest, so this one's is at the top.

/// The paths from the top of the repository, each with its text.
macro_rules! embed {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

/// Models, sweep definitions and helpers, each as its path and its text.
pub const EXAMPLES: &[(&str, &str)] = embed![
    "experiments/models/arm-two-joints.ggn",
    "experiments/models/grid-ieee14.ggn",
    "experiments/models/grid-ieee57.ggn",
    "experiments/models/network-cap.lp",
    "experiments/models/network-rating.lp",
    "experiments/models/twin-and-idle-columns.ggn",
    "experiments/compare.toml",
    "experiments/noise.toml",
    "experiments/octave-baseline.toml",
    "experiments/paper-exponential.toml",
    "experiments/paper-l1.toml",
    "experiments/paper-quadratic.toml",
    "experiments/paper-unstated.toml",
    "experiments/phase-transition.toml",
    "experiments/python-baseline.toml",
    "experiments/suite.toml",
    "experiments/transition.toml",
    "scripts/example_baseline.m",
    "scripts/example_baseline.py",
    "scripts/example_model_baseline.py",
    "scripts/ggn_worker.m",
    "scripts/ggn_worker.py",
    "scripts/grid_model.py",
    "scripts/grids/__init__.py",
    "scripts/grids/case_file.py",
    "scripts/grids/power_flow.py",
    "scripts/slurm_submit.sh",
];

/// The Python side of a sweep's protocol, which is one of those too.
pub const PYTHON_WORKER: &str = include_str!("../scripts/ggn_worker.py");

/// The licences of ggn and of the font in its figures, each as its file's name and its text.
pub const LICENCES: &[(&str, &str)] = embed!["LICENSE-MIT", "LICENSE-APACHE", "LICENSE-DEJAVU"];
