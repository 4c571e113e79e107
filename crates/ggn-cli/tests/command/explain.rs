//! `ggn explain`, and repairs that can be acted on.

use std::{fs, path::Path};

use itertools::Itertools;
use serde_json::{Value, json};

use crate::{command, finish};

pub fn run(folder: &Path, text: &str, arguments: &[&str]) -> (i32, String, String) {
    fs::write(folder.join(arguments[1]), text).unwrap();
    finish(command(arguments).current_dir(folder))
}

fn answer(question: &str, text: &str) -> Value {
    serde_json::from_str(&run(tempfile::tempdir().unwrap().path(), text, &[question, "m.ggn", "--json"]).1)
        .unwrap()
}

/// Each member as its label or variable, and its side.
fn members(answer: &Value) -> String {
    let member = |member: &Value| {
        format!(
            "{} {}",
            member["label"].as_str().or(member["variable"].as_str()).unwrap(),
            member["side"].as_str().unwrap()
        )
    };
    answer["conflict"].as_array().unwrap().iter().map(member).join(", ")
}

#[test]
fn conflicts_are_proved_and_name_their_sides() {
    for (text, expected) in [
        ("var a in [0, 4]\nvar b\nneed: a >= 5\nidle: b^3 = a", "need lower, a upper"),
        ("var a in [7, 4]\nvar b\nb = a", "a both"),
        ("var a b\nroot: sqrt(a) + b >= 0\nlow: a <= -1", "root defined, low upper"),
        ("var a\nsoft wish: a = 9\nsquare: a + a^2 <= -1", "square upper"),
        (
            "var a b c\nab: a - b >= 1\nbc: b - c >= 1\nca: c - a >= 1\nidle: a*b = 2",
            "ab lower, bc lower, ca lower",
        ),
        (
            "var s t\nfar: cos(s) + cos(s + t) >= 1.6\nhigh: sin(s) + sin(s + t) >= 1.6",
            "far lower, high lower",
        ),
        ("var a b\ndisc: a^2 + b^2 <= 1\nline: a + b >= 1.5", "disc upper, line lower"),
    ] {
        let explained = answer("explain", text);
        assert!(explained["proved"] == true && explained["irreducible"] == true, "{explained}");
        assert_eq!(members(&explained), expected);
    }
}

#[test]
fn a_proof_and_a_failed_search_have_different_words() {
    let folder = tempfile::tempdir().unwrap();
    let slight = "var a b\none: a = 1\nother: a = 1 + 1e-9\nb^3 = a";
    for (text, words, is_proved, members) in
        [(slight, "There is no root", true, 2), (crate::UNPROVABLE, "Found no root", false, 1)]
    {
        let text = text.to_owned();
        let (status, output, _) = run(folder.path(), &text, &["solve", "m.ggn"]);
        assert!(
            status == 1 && output.starts_with(words) && answer("solve", &text)["proved"] == is_proved,
            "{output}"
        );
        let explained = answer("explain", &text);
        assert!(
            explained["proved"] == is_proved && explained["conflict"].as_array().unwrap().len() == members,
            "{explained}"
        );
    }
    let feasible = answer("explain", "var a\na^2 = 4");
    assert!(feasible["feasible"] == true && feasible["proved"] == false && feasible["conflict"] == json!([]));
}

#[test]
fn a_datum_ranks_before_a_balance_and_a_small_move_before_a_large_one() {
    for power in ["", "^3"] {
        let text =
            format!("var a b c\nbalance: a = b + c\nsupply: a = 100\nsmall: b{power} = 1\nlarge: c = 90");
        let repair = answer("repair", &text);
        let sets = [&repair["broken"]].into_iter().chain(repair["alternatives_broken"].as_array().unwrap());
        let ranked = sets
            .map(|set| (set[0]["label"].as_str().unwrap(), set[0]["amount"].as_f64().unwrap().round()))
            .collect_vec();
        let of_small = if power.is_empty() { 9.0 } else { 999.0 };
        assert_eq!(ranked, [("supply", -9.0), ("large", 9.0), ("small", of_small), ("balance", 9.0)]);
    }
}

#[test]
fn a_mistyped_load_falls_no_further_than_it_must() {
    // The line carries at most 1/(2·0.1) = 5, at the nose of its curve.
    let text =
        "free v = 1 in [0.01, 2]\nfree a\nvar load = 300 in [0, inf]\nv*sin(a)/0.1 = load\nv*cos(a) = v^2";
    let load = answer("solve", text)["x"]["load"].as_f64().unwrap();
    assert!((4.9..=5.0).contains(&load), "{load}");
}

#[test]
fn indexed_constraints_print_as_ranges() {
    let rows: String = (1..=9)
        .map(|t| format!("var a{t} in [0, 4]\nload{t}: a{t} = {}\n", if t > 2 { t + 2 } else { 1 }))
        .collect();
    let (_, output, _) =
        run(tempfile::tempdir().unwrap().path(), &rows, &["repair", "m.ggn", "--keep-bounds"]);
    assert!(output.contains("  load3..9: too low by 1 to 7\n    5 -> 4, 6 -> 4, 7 -> 4,"), "{output}");
}

#[test]
fn the_repaired_model_is_feasible_and_keeps_the_rest_of_its_text() {
    let folder = tempfile::tempdir().unwrap();
    let ours = "# kept\nvar a b = 1 in [0, 4] cost 2\nvar c in [7, 4]\nvar d\nd = a\nd >= 5 # why\nfirm: b = 2\n\
        low: 3 <= b +\n 0 <= 9\nhigh: 1 >= b >= 0\nb + 1 <= b^2 - 2 <= b - 1\n5 <= b <= 3\nsoft m: b = 7 sd 0.1\nlog(1 - b) = 0\n";
    let theirs =
        "min\n obj: x\nst\n need: x + y >= 10\n same: x - y = 1\nbounds\n x <= 4\n -2 <= y <= 4\nend\n";
    for (text, arguments) in [
        (ours, ["repair", "m.ggn", "--write", "new.ggn", "--keep", "firm"]),
        (theirs, ["repair", "m.lp", "--write", "new.mps", "--keep", "need"]),
        (theirs, ["repair", "m.lp", "--write", "new.mps", "--relax", "need"]),
    ] {
        let (status, _, error) = run(folder.path(), text, &arguments);
        assert_eq!(status, 0, "{error}");
        let written = fs::read_to_string(folder.path().join(arguments[3])).unwrap();
        let (_, output, error) = run(folder.path(), &written, &["repair", arguments[3]]);
        assert!(output.contains("feasible as it stands"), "{written}{output}{error}");
        assert!(
            text == theirs || (written.starts_with("# kept\n") && written.contains("\nfirm: b = 2\n")),
            "{written}"
        );
    }
    for (target, cause) in [
        ("m.ggn", "must not replace"),
        ("new.lp", "only a .ggn file can hold"),
        ("new.txt", "is written as .ggn, .lp or .mps"),
        ("no/new.ggn", "folder"),
    ] {
        let (status, _, error) = run(folder.path(), ours, &["repair", "m.ggn", "--write", target]);
        assert!(status == 2 && error.contains(cause), "{error}");
    }
}

#[test]
fn a_reason_is_rounded_outward_and_holds_on_every_branch() {
    let reason = |text: &str| answer("explain", text)["reason"].clone();
    let small = "var a in [0, 0.8]\nvar b in [0, 1]\nneed: a + b/3 >= 900000";
    assert_eq!(reason(small), "a + b/3 is at most 1.134, and need needs at least 900000");
    // That a is at least 4 would be false.
    assert_eq!(reason("var a\nsquare: a^2 = 16\nwish: a = 3"), "a^2 is at most 9, and square needs 16");
}

#[test]
fn the_trace_ends_with_what_each_subsolver_has_done() {
    let folder = tempfile::tempdir().unwrap();
    let (_, _, trace) = run(folder.path(), "var a in [0, 1]\na^2 = 4", &["repair", "m.ggn", "--trace"]);
    let line =
        |name: &str| trace.lines().find(|line| line.starts_with(&format!("subsolver {name} "))).unwrap();
    assert!(line("rows").contains("conflicts 1 ") && !line("search").contains("solutions 0 "), "{trace}");
}
