//! `ggn fit`.

use std::fs;

use serde_json::{Value, json};

use crate::{command, finish};

/// The exit status, and stdout or else stderr, for y = 1 + 2t² and a little noise.
fn fit(first_line: &str, flags: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    let row = |t: i32| {
        format!(
            "a + b*{t} + c*{t}^2 + d*{t}^3 = {}\n",
            f64::from(1 + 2 * t * t) + f64::from(t * t).sin() / 50.0
        )
    };
    fs::write(
        folder.path().join("m.ggn"),
        format!("var a b c d\n{first_line}\n{}", (0..20).map(row).collect::<String>()),
    )
    .unwrap();
    let (status, out, error) = finish(command(&[&["fit", "m.ggn"], flags].concat()).current_dir(&folder));
    (status, if out.is_empty() { error } else { out })
}

#[test]
fn the_path_and_the_choice_are_in_the_json() {
    let answer = |line, flags: &[&str]| {
        serde_json::from_str::<Value>(&fit(line, &[flags, &["--json"]].concat()).1).unwrap()
    };
    let plain = answer("", &[]);
    assert!(plain["support"] == json!(["a", "c"]) && plain["path"][1]["support"] == json!(["c"]));
    assert!(plain["path"][2]["x"] == plain["x"] && plain["path"].as_array().unwrap().len() == 5);
    assert_eq!(answer("", &["--size", "3"])["support"].as_array().unwrap().len(), 3);
    assert_eq!(answer("", &["--free", "a"])["support"], json!(["c"]));
    let kept = answer("sum: a + c = 3", &["--keep", "sum"]);
    assert!(
        kept["path"][0]["x"].is_null()
            && kept["violation"].as_f64() < Some(1e-14)
            && kept["observations"] == 20
    );
}

#[test]
fn what_cannot_be_fitted_is_named() {
    for (line, flags, status, cause) in [
        ("log(a) = 1", &[][..], 2, "m.ggn: line 2 has no finite value"),
        ("", &["--size", "5"], 2, "at most 4"),
        ("", &["--criterion", "cv"], 2, "ebic"),
        ("a^2 <= -1", &[], 1, "no fit that meets the constraints"),
    ] {
        let outcome = fit(line, flags);
        assert!(outcome.0 == status && outcome.1.contains(cause), "{outcome:?}");
    }
}

#[test]
fn a_table_is_fitted_by_name_and_its_path_is_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let row = |i: i32| {
        format!("{i};{};{}\r\n", i * i % 7, (3.0 + 2.0 * f64::from(i) + 0.01 * f64::from(i * 37).sin()))
    };
    let text = format!(
        "\u{feff}dose <mg>;weight;response\r\n{};4;\r\n",
        (0..30).map(row).collect::<String>().replace('.', ",")
    );
    let arguments = ["fit", "trial.csv", "--target", "response", "--plot", "path.svg"];
    let said = crate::explain::run(folder.path(), &text, &arguments).1;
    assert!(
        said.starts_with("Fitted 30 rows with 1 term.\nLeft out 1 row with an empty cell.\n  dose <mg>  "),
        "{said}"
    );
    assert!(std::fs::read_to_string(folder.path().join("path.svg")).unwrap().contains("dose &lt;mg&gt;"));
    let (status, _, said) = crate::explain::run(folder.path(), &text, &arguments[..2]);
    assert!(status == 2 && said.contains("--target COLUMN"), "{said}");
}

#[test]
fn costs_and_soft_constraints_are_refused() {
    for (text, cause) in
        [("var a cost 2\nvar b\na + b = 1", "costs"), ("var a\na = 1\nsoft s: a = 2", "soft")]
    {
        let (status, _, said) =
            crate::explain::run(tempfile::tempdir().unwrap().path(), text, &["fit", "m.ggn"]);
        assert!(status == 2 && said.contains(&format!("m.ggn: a fit cannot honour {cause}")), "{said}");
    }
}
