//! `ggn reproduce` and `ggn methods`.

use std::fs;

use crate::{command, finish};

#[test]
fn a_quick_reproduction_makes_all_figures_anywhere() {
    let folder = tempfile::tempdir().unwrap();
    let (status, tables, messages) = finish(command(&["reproduce", "--quick"]).current_dir(&folder));
    assert_eq!(status, 0, "{messages}");
    assert!(tables.contains("md: converged, x5 = -0.100000, x6 = 0.050000"));
    let titles = [
        "MD finds",
        "OM finds",
        "MD restarts",
        "MD ends with m",
        "Red plane",
        "Dashes",
        "Red plane",
        "Dashes",
        "White line",
        "White line",
        "amplitude",
    ];
    for (title, number) in titles.into_iter().zip(1..) {
        let stem = folder.path().join(format!("out/paper-quick/figures/figure-{number:02}"));
        assert!(fs::read_to_string(stem.with_extension("svg")).unwrap().contains(title), "figure {number}");
        let png = fs::read(stem.with_extension("png")).unwrap();
        assert!(fs::read(stem.with_extension("pdf")).unwrap().starts_with(b"%PDF"), "figure {number}");
        assert!(png.starts_with(b"\x89PNG") && png.len() > 20_000, "figure {number}");
    }
    assert!(tables.contains("too few runs to judge") && !tables.contains("at which they hold"));

    let out = folder.path().join("out/paper-quick");
    assert!(!out.join("quadratic/figures/surfaces.png").exists());
    let before = fs::read(out.join("figures/figure-07.svg")).unwrap();
    fs::remove_dir_all(out.join("figures")).unwrap();
    assert_eq!(finish(command(&["plot"]).arg(&out)).0, 0);
    assert!(fs::read(out.join("figures/figure-07.svg")).unwrap() == before);
}

#[test]
fn the_methods_are_listed() {
    let (_, list, _) = finish(&mut command(&["methods"]));
    let names: Vec<&str> = list.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(
        names.join(" "),
        "search md om l1 iht htp grahtp nhtp spectral-htp grasp gpnp gespar md-restarts"
    );
}

#[test]
fn each_method_lists_settings_that_it_accepts() {
    let (_, list, _) = finish(&mut command(&["methods"]));
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        let (_, text, _) = finish(&mut command(&["methods", name]));
        let defaults: Vec<&str> =
            text.lines().filter(|line| !line.starts_with(' ') && line.contains(" = ")).collect();
        assert!(defaults.len() >= 2, "{text}");
        ggn_solve::Registry::default().solver(name, &defaults.join("\n"), None).unwrap();
    }
    assert!(finish(&mut command(&["methods", "md"])).1.contains("armijo = 0.0001\n    The Armijo constant"));
    assert_eq!(finish(&mut command(&["methods", "mb"])).0, 2);
}

#[test]
fn the_examples_run_and_overwrite_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| finish(command(arguments).current_dir(&folder));
    assert_eq!(run(&["examples", "."]).0, 0);
    assert_eq!(run(&["solve", "experiments/models/twin-and-idle-columns.ggn"]).0, 0);
    let helper = folder.path().join("scripts/ggn_worker.m");
    fs::write(&helper, "mine").unwrap();
    assert!(!run(&["examples", "."]).1.contains("wrote"));
    assert_eq!(fs::read_to_string(helper).unwrap(), "mine");
    assert!(run(&["licences"]).1.contains("Bitstream"));
}

#[test]
fn a_model_is_one_cell_however_its_path_is_spelled() {
    let folder = tempfile::tempdir().unwrap();
    let inner = folder.path().join("set");
    fs::create_dir(&inner).unwrap();
    fs::write(inner.join("a.ggn"), "var a b\na + 2*b = 1").unwrap();
    fs::write(inner.join("s.toml"), "models = ['*.ggn', './a.ggn', './a*']\nruns = 1\nmethods = ['md']")
        .unwrap();
    let sweep = |from: &std::path::Path, file, out| {
        finish(command(&["sweep", file, "--out", out]).current_dir(from)).2
    };
    assert!(sweep(folder.path(), "./set/s.toml", "out").starts_with("1 solves"));
    assert!(sweep(&inner, "s.toml", "../out").starts_with("Every row"));
    assert_eq!(finish(command(&["replay", "out"]).current_dir(&folder)).0, 0);
}
