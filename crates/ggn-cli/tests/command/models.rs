//! Model files that state their own answers.
//!
//! `# expect:` gives `nonzeros <= K`, `cost <= K`, `no root` or `error on line L`, and `# repair:` gives the
//! least number of `breaks`. Each `# value: EXPRESSION = V` gives
//! what an expression in the variables comes to, to nine digits or to within the number after `+-`.

use std::{fs, path::Path};

use ggn_core::System;
use ggn_model::Model;
use serde_json::Value;

use crate::{command, finish};

fn residuals(model: &mut Model, x: &[f64]) -> Vec<f64> {
    let mut f = vec![0.0; model.equations()];
    model.residual(x, &mut f).unwrap();
    f
}

fn check(path: &Path, seed: u64) {
    let text = fs::read_to_string(path).unwrap();
    let stated = |key: &'static str| text.lines().filter_map(move |line| line.strip_prefix(key));
    if let Some(breaks) = stated("# repair: ").next() {
        let (status, stdout, _) = finish(command(&["repair", "--json"]).arg(path));
        let answer: Value = serde_json::from_str(&stdout).unwrap();
        return assert!(
            status == 0 && breaks.ends_with(&format!("= {}", answer["nonzeros"])),
            "{path:?}: {stdout}"
        );
    }
    let expected = stated("# expect: ").next().unwrap();
    let number = expected.rsplit(' ').next().unwrap();
    let (status, stdout, stderr) =
        finish(command(&["solve", "--json", "--seed", &seed.to_string()]).arg(path));
    if expected.starts_with("error") {
        return assert!(status == 2 && stderr.contains(&format!(".ggn:{number}:")), "{stderr}");
    }
    assert_eq!(status, i32::from(expected == "no root"), "{path:?}: {stdout}{stderr}");
    if status != 0 {
        return;
    }
    let (answer, mut model): (Value, _) =
        (serde_json::from_str(&stdout).unwrap(), Model::load(path).unwrap());
    let x: Vec<f64> =
        model.variables().iter().map(|variable| answer["x"][&variable.name].as_f64().unwrap()).collect();
    let values = || model.variables().iter().zip(&x);
    let moved = values().filter(|&(variable, &x)| !variable.free && x != variable.start).count();
    assert!(values().all(|(variable, x)| (variable.bounds.0..=variable.bounds.1).contains(x)));
    let spent = answer[expected.split(' ').next().unwrap()].as_f64().unwrap();
    assert!(answer["nonzeros"] == moved && spent <= number.parse().unwrap(), "{path:?}: {stdout}");

    let mut sizes = vec![0.0; model.equations()];
    model.term_sizes(&x, &mut sizes);
    assert!(
        residuals(&mut model, &x).iter().zip(sizes).all(|(f, size)| f.abs() <= 1e-13 * size),
        "{path:?}: {stdout}"
    );
    for (expression, value) in stated("# value: ").map(|line| line.split_once(" = ").unwrap()) {
        let (value, within) =
            value.split_once(" +- ").map_or((value, None), |(value, within)| (value, within.parse().ok()));
        let (value, mut probe): (f64, _) =
            (value.parse().unwrap(), Model::parse("test", &format!("{text}\n{expression} = 0")).unwrap());
        let found = residuals(&mut probe, &x).pop().unwrap();
        assert!(
            (found - value).abs() <= within.unwrap_or(1e-9 * value.abs()),
            "{path:?}: {expression} = {found:e}"
        );
    }
}

#[test]
fn every_model_gets_its_stated_answer() {
    let files = ["tests/models", "../../experiments/models"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().unwrap() == "ggn");
    assert!(files.map(|path| check(&path, 0)).count() >= 68);
}

#[test]
fn a_repair_names_what_to_relax_or_says_that_nothing_is() {
    let folder = tempfile::tempdir().unwrap();
    let repair = |model: &str| -> Value {
        fs::write(folder.path().join("m.ggn"), model).unwrap();
        serde_json::from_str(&finish(command(&["repair", "m.ggn", "--json"]).current_dir(&folder)).1).unwrap()
    };
    assert_eq!(repair("var a in [0, 5]\na^2 = 9")["feasible"], true);
    let bound = repair("var b\nvar a in [0, 2]\na^2 = 9\na >= 2.5");
    assert_eq!(
        bound["broken"],
        serde_json::json!([{ "line": 2, "label": null, "variable": "a", "amount": 1.0, "limit": 2.0, "new_limit": 3.0 }])
    );
    let either = repair("var a\nlow: a <= 1\nhigh: a >= 3");
    let mut labels =
        [&either["broken"][0]["label"], &either["alternatives"][0][0]].map(|label| label.as_str().unwrap());
    labels.sort_unstable();
    assert!(
        labels == ["high", "low"]
            && (either["broken"][0]["amount"].as_f64().unwrap().abs() - 2.0).abs() < 1e-9,
        "{either}"
    );
}
