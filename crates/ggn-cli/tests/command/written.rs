//! Limits that can be typed in, and models that can be used.

use std::fs;

use crate::explain::run;

#[test]
fn each_printed_limit_works_when_it_is_typed_in() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text, old) in [
        ("m.lp", "min\nst\n need: 3 x >= 141575.5454\n cap: x <= 40000\nend", "40000"),
        ("m.lp", "min\nst\n need: 3 x = 10\n cap: 7 x = 40000\nend", "40000"),
        ("m.ggn", "var x\nneed: x^2 = 2\ncap: exp(x) + x^2 = 40000", "40000"),
    ] {
        let (_, output, _) = run(folder.path(), text, &["repair", name, "--relax", "cap"]);
        let new = output.split_once(&format!("{old} -> ")).unwrap().1.split(' ').next().unwrap();
        let (_, verdict, _) = run(folder.path(), &text.replace(old, new), &["explain", name]);
        assert!(verdict.starts_with("The model is feasible"), "{output}{verdict}");
    }
}

#[test]
fn a_margin_is_in_the_text_the_json_and_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let text = "var x y in [0, 8]\nleast: x >= 10\nexact: y = 10\nboth: x = y + 12";
    let arguments =
        ["repair", "m.ggn", "--keep-bounds", "--relax", "*", "--margin", "25%", "--write", "new.ggn"];
    let (_, output, _) = run(folder.path(), text, &arguments);
    assert!(output.contains("so 10 -> 6 in x >= 10"), "{output}");
    let (_, json, _) = run(folder.path(), text, &[&arguments[..], &["--json"]].concat());
    assert_eq!(serde_json::from_str::<serde_json::Value>(&json).unwrap()["broken"][0]["new_limit"], 6.0);
    let written = fs::read_to_string(folder.path().join("new.ggn")).unwrap();
    assert!(written.contains("\nleast: x >= 6\n") && written.contains(" <= x - (y + 12) <= "), "{written}");
    let (status, _, error) = run(folder.path(), text, &["repair", "m.ggn", "--margin", "much"]);
    assert!(status == 2 && error.contains("such as 1%"), "{error}");
}

#[test]
fn a_written_conflict_is_that_alone_and_has_no_solution() {
    let folder = tempfile::tempdir().unwrap();
    let theirs =
        "min\n idle\nst\n need: 2 a + b >= 15\n spare: idle + a <= 90\nbounds\n a <= 4\n b <= 5\nend";
    let ours = "var a b in [0, 4]\nvar idle\nlet both = a^2 + b\nlet twice = 2*idle\nneed: both >= 25\nspare: twice >= a";
    let crossed = "min\nst\n spare: idle >= 1\nbounds\n 5 <= a <= 4\nend";
    for (name, text) in [("m.lp", theirs), ("m.ggn", ours), ("m.lp", crossed)] {
        for target in ["new.ggn", "new.lp", "new.mps"] {
            let (status, output, error) = run(folder.path(), text, &["explain", name, "--write", target]);
            assert!(
                status == 0 && (text != theirs || output.contains("need (line 4): 2*a + b >= 15")),
                "{output}{error}"
            );
            let written = fs::read_to_string(folder.path().join(target)).unwrap();
            let (_, verdict, _) = run(folder.path(), &written, &["explain", target]);
            assert!(verdict.contains("That is proved") && !written.contains("idle"), "{written}{verdict}");
        }
    }
    let (_, _, note) = run(folder.path(), "var a\na = 1", &["explain", "m.ggn", "--write", "none.lp"]);
    assert!(note.contains("not written") && !folder.path().join("none.lp").exists(), "{note}");
}
