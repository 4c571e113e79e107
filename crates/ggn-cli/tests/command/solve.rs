//! `ggn solve`.

use std::fs;

use serde_json::{Value, json};

use crate::{command, finish};

fn solve(model: &str, arguments: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.ggn"), model).unwrap();
    finish(command(&["solve", "m.ggn"]).args(arguments).current_dir(&folder))
}

#[test]
fn the_answer_shows_moves_reason_and_alternatives() {
    let model = "var a = 1\nvar b c\na + b + c = 3\na + b - c = 3";
    let (status, text, trace) = solve(model, &["--trace"]);
    assert!(
        status == 0
            && text.contains("a  1 -> 3")
            && text.contains("Stopped: minimal")
            && text.contains("too:\n  b\n"),
        "{text}"
    );
    assert!(trace.starts_with("iteration 0 "));
    let answer: Value = serde_json::from_str(&solve(model, &["--json"]).1).unwrap();
    assert_eq!(
        (&answer["moved"], &answer["alternatives"], &answer["x"]["c"]),
        (&json!(["a"]), &json!([["b"]]), &json!(0.0))
    );
}

#[test]
fn without_a_root_the_worst_equations_are_shown_and_a_tolerance_helps() {
    let model = "var a b\na = 1\nb^2 = -0.01";
    let (status, text, _) = solve(model, &["--set", "effort=0.1"]);
    assert!(
        status == 1 && text.contains("a  0 -> 1\n") && text.contains("line 3: 1.000e-2 in b^2 = -0.01"),
        "{text}"
    );
    assert_eq!(solve(model, &["--tolerance", "0.02"]).0, 0);
    let endless = ["--time-limit", "0.05", "--set", "effort=1e9"];
    assert!(solve(crate::UNPROVABLE, &endless).1.contains("Stopped: time-limit"));
}

#[test]
fn a_runaway_is_named() {
    let (status, text, _) = solve("var a t\na = 2\n1 - exp(-t) = 1", &["--set", "effort=0.05"]);
    assert!(status == 1 && text.contains("`t` runs away"), "{text}");
}

#[test]
fn another_methods_absolute_tolerance_is_not_trusted() {
    let (status, text, _) = solve("var a b\n1e-18*(a + b) = 2e-18", &["--method", "md", "--json"]);
    assert!(status == 1 && text.contains("not-a-root"));
    for model in ["var u\ntanh(u) = 1", "var a b\na + b = 1e12 + 0.1\na + b = 1e12"] {
        assert_eq!(solve(model, &["--method", "md"]).0, 1, "{model}");
    }
    assert_eq!(solve("var a b\na + b = 2\nb = 0", &["--method", "md"]).0, 0);
}

#[test]
fn what_a_method_cannot_do_is_bad_input() {
    let cases: [(&[&str], _); 6] = [
        (&["--method", "md"], "`md` cannot honour bounds"),
        (&["--method", "iht"], "--sparsity"),
        (&["--method", "serch"], "did you mean `search`"),
        (&["--set", "efort=2"], "efort"),
        (&["--plot", "run.gif"], ".png, .svg or .pdf"),
        (&["--time-limit", "nan"], "positive"),
    ];
    for (arguments, expected) in cases {
        let (status, stdout, stderr) = solve("var a in [0, 1]\na = 1", arguments);
        assert!(status == 2 && stdout.is_empty() && stderr.contains(expected), "{stderr}");
    }
}

#[test]
fn the_run_can_be_plotted() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.svg");
    assert_eq!(finish(command(&["solve", "tests/models/flat-start.ggn", "--plot"]).arg(&path)).0, 0);
    assert!(fs::read_to_string(path).unwrap().contains("flat-start.ggn, by search"));
}

#[test]
fn an_lp_file_s_integers_are_whole_unless_they_are_relaxed() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.lp"), "min\nst\n half: 2 k = 1\ngeneral\n k\nend").unwrap();
    let run = |flags: &[&str]| finish(command(&["solve", "m.lp"]).args(flags).current_dir(&folder));
    let (status, text, _) = run(&[]);
    assert!(status == 1 && text.starts_with("There is no root."), "{text}");
    let (status, text, note) = run(&["--relax-integers"]);
    assert!(status == 0 && text.contains("k  0 -> 0.5") && note.contains("taken as real"), "{text}");
    for question in ["explain", "repair"] {
        let (_, text, _) = finish(command(&[question, "m.lp", "--relax-integers"]).current_dir(&folder));
        assert!(text.starts_with("The relaxation is feasible"), "{text}");
    }
}
