//! Model files that state their own answers.
//!
//! `# expect:` gives `nonzeros <= K`, `no root` or `error on line L`. Each `# value: EXPRESSION = V` gives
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
    assert!(answer["nonzeros"] == moved && moved <= number.parse().unwrap(), "{path:?}: {stdout}");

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
        .flat_map(|folder| fs::read_dir(folder).unwrap());
    assert!(files.map(|entry| check(&entry.unwrap().path(), 0)).count() >= 45);
}
