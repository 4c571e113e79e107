//! Model files in place of a family.

use std::{fs, path::Path};

use anyhow::Result;
use ggn_core::{Feature, Run, Solver, Status};
use ggn_experiments::{Definition, SweepOptions, plot, sweep};
use serde::Deserialize;
use tempfile::{TempDir, tempdir};

use crate::{read, records};

/// Claims its point, whatever the model.
#[derive(Deserialize)]
struct Given {
    x: Vec<f64>,
}

impl Solver for Given {
    fn iterate(&self, _: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        x.copy_from_slice(&self.x);
        Ok(())
    }

    fn supports(&self, _: Feature) -> bool {
        true
    }
}

fn suite() -> TempDir {
    let root = tempfile::Builder::new().prefix("a [suite]").tempdir().unwrap();
    fs::create_dir(root.path().join("set")).unwrap();
    fs::write(
        root.path().join("set/beam.ggn"),
        "var w = 2 in [1, 2.5]\nvar d = 4 cost 3\nw*d^2 >= 50\nsoft deep cost 9: d <= 7",
    )
    .unwrap();
    fs::write(root.path().join("set/notes.txt"), "no model").unwrap();
    root
}

fn run(root: &Path, text: &str) -> Result<String> {
    let mut options = SweepOptions::default();
    options.registry.add::<Given>("given", "claims a point");
    fs::write(root.join("suite.toml"), format!("runs = 1\n{text}"))?;
    sweep(&Definition::load(root.join("suite.toml"))?, &root.join("out"), &options)
}

#[test]
fn every_answer_goes_through_the_models_check() {
    let root = suite();
    let points = [
        ("both", "2.5, 5"),
        ("breaks", "2, 8"),
        ("near", "2, 4.99999999"),
        ("outside", "4, 4"),
        ("right", "2.000000000001, 5"),
    ];
    let given = points
        .map(|(label, x)| format!("{{ name = 'given', label = '{label}', settings = {{ x = [{x}] }} }}"));
    let text = format!("models = ['set/*.ggn']\nmethods = ['search', 'md', {}]", given.join(", "));
    assert!(run(root.path(), &text).unwrap().contains("1 × unsupported"));
    let out = root.path().join("out");
    let rows = records(&out, "runs.csv");
    let ends: Vec<String> = rows
        .iter()
        .map(|row| ["method", "status", "cost", "recovered"].map(|name| &*row[name]).join(" "))
        .collect();
    let expected = [
        "both converged 4 false",
        "breaks converged 12 false",
        "md unsupported  false",
        "near not-a-root 3 false",
        "outside not-a-root 1 false",
        "right converged 3 true",
        "search converged 3 true",
    ];
    assert_eq!(ends, expected);
    assert!(rows.iter().all(|row| row["model"] == "set/beam.ggn" && row["n"].is_empty()));

    // The folder is enough to plot, and a changed model is noticed.
    let (pairs, elsewhere) = (read(&out, "pairs.csv"), tempdir().unwrap());
    fs::rename(root.path().join("set"), elsewhere.path().join("set")).unwrap();
    plot(&out).unwrap();
    assert_eq!(read(&out, "pairs.csv"), pairs);
    fs::rename(elsewhere.path().join("set"), root.path().join("set")).unwrap();
    let model = root.path().join("set/beam.ggn");
    fs::write(&model, fs::read_to_string(&model).unwrap().replace("50", "60")).unwrap();
    assert!(run(root.path(), &text).unwrap().contains("another version of set/beam.ggn"));
}

#[test]
fn faults_of_a_suite_name_their_line_before_any_work() {
    let root = suite();
    for (text, expected) in [
        (
            "models = [\n'set',\n'set/*.nl']\nmethods = ['md']",
            ":4: `models` has `set/*.nl`, which matches no file",
        ),
        ("models = 'set/*'\nmethods = ['md']", "notes.txt:1:"),
        ("models = 'set'\nnoise = 0.1\nmethods = ['md']", ":3: `noise` cannot go with `models`"),
        ("models = 'set'\nfamily = 'linear'\nmethods = ['md']", ":3: `family` cannot go with `models`"),
        ("models = 'set'\nmethods = ['gpnp']", ":3: `methods` has an error: `gpnp` must be told n"),
    ] {
        let message = format!("{:#}", run(root.path(), text).unwrap_err());
        assert!(message.contains(expected) && !root.path().join("out").exists(), "{message}");
    }
}

#[cfg(unix)]
#[test]
fn a_command_asks_for_the_values_of_a_model() {
    let root = suite();
    let script = r#"echo '{"ready": true}'; read -r request; echo '{"loaded": true}'; read -r _
        echo '{"residual": 0.5}'; echo '{"residual": [1, 3]}'; read -r f; echo '{"jacobian": [1, 3]}'; read -r j
        echo "$request$f$j" > "$0"; echo '{"x": [2, 5]}'; read -r _"#;
    let command = format!("['sh', '-c', {script:?}, '{{here}}/log']");
    run(root.path(), &format!("models = 'set'\nmethods = [{{ label = 'mine', command = {command} }}]"))
        .unwrap();
    let (log, row) = (read(root.path(), "log"), &records(&root.path().join("out"), "runs.csv")[0]);
    assert!(
        log.contains(r#""must_ask":true"#)
            && log.contains(r#"{"f":[-41.0,-4.0]}"#)
            && log.contains("[6.0,9.0,1.0]"),
        "{log}"
    );
    assert_eq!([&row["status"], &row["evaluations"], &row["jacobians"]], ["converged", "1", "1"]);
}
