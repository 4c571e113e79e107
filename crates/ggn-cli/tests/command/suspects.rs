//! `--relax`, `--keep`, `--keep-bounds` and `--together`.

use serde_json::Value;

use crate::{command, finish};

/// Each load is ten times too high. The cheapest way out is a larger plant.
const PLANT: &str = "var size in [0, 4]\nvar a b c
load1: a = 10\nload2: b = 20\nload3: c = 30
cap1: a <= size\ncap2: b <= size\ncap3: c <= size\n";

fn repair(text: &str, flags: &[&str]) -> (i32, String, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("plant.ggn"), text).unwrap();
    finish(command(&["repair", "plant.ggn"]).args(flags).current_dir(&folder))
}

/// The number of changes, and the names of what they relax.
fn relaxed(text: &str, flags: &[&str]) -> (u64, String) {
    let answer: Value = serde_json::from_str(&repair(text, &[flags, &["--json"]].concat()).1).unwrap();
    assert_eq!(answer["status"], "converged", "{flags:?}");
    let broken = answer["broken"].as_array().unwrap().iter();
    let mut names: Vec<&str> =
        broken.map(|limit| limit["label"].as_str().or(limit["variable"].as_str()).unwrap()).collect();
    names.sort_unstable();
    (answer["nonzeros"].as_u64().unwrap(), names.join(" "))
}

#[test]
fn patterns_choose_what_is_relaxed_in_linear_and_nonlinear_models() {
    let loads = "load1 load2 load3";
    for text in [PLANT, &PLANT.replace("c = 30", "c^3 = 27000")] {
        for (flags, changes, names) in [
            (&[][..], 1, "size"),
            (&["--relax", "load*"], 3, loads),
            (&["--relax", "load**", "--relax", "s?ze"], 1, "size"),
            (&["--keep", "[cs]*"], 3, loads),
            (&["--keep-bounds", "--keep", "load*"], 3, "cap1 cap2 cap3"),
            (&["--relax", "*1", "--relax", "cap*", "--keep", "cap1"], 3, "cap2 cap3 load1"),
            (&["--keep-bounds", "--together", "load*"], 1, loads),
        ] {
            assert_eq!(relaxed(text, flags), (changes, names.into()), "{flags:?}");
        }
        assert_eq!(repair(text, &["--relax", "load1"]).0, 1);
    }
    assert!(
        repair(PLANT, &["--keep", "size", "--together", "load*"]).1.contains("3 constraints, in 1 change:")
    );
}

#[test]
fn rows_and_bounds_can_be_one_change_even_if_one_is_crossed() {
    let text = "var p1 in [7, 4]\nvar p2 in [0, 1]\nvar q in [0, 1]\np3: q = 2\nneed: p2 = 3";
    assert_eq!(relaxed(text, &["--relax", "p*", "--together", "p*"]), (1, "p1 p2 p3".into()));
    assert!(repair(text, &["--keep-bounds"]).2.contains("`p1` are crossed"));
}

#[test]
fn a_pattern_that_cannot_be_meant_is_an_error() {
    for (flags, cause) in [
        (&["--relax", "lode*"][..], "`lode*` matches no"),
        (&["--keep", "load"], "`load` matches no"),
        (&["--together", "["], "`[` matches no"),
        (&["--keep", "cap*", "--together", "cap*"], "only what must hold"),
        (&["--together", "cap*", "--together", "*2"], "both match `cap2`"),
    ] {
        let (status, _, stderr) = repair(PLANT, flags);
        assert!(status == 2 && stderr.contains("plant.ggn") && stderr.contains(cause), "{stderr}");
    }
}

#[test]
fn brackets_stand_for_themselves_where_a_name_has_them() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), " E p[1]\n E p1\nCOLUMNS\n x p[1] 1 p1 1");
    let path = folder.path().join("plant.mps");
    std::fs::write(&path, format!("NAME\nROWS\n N cost\n{rows}\nRHS\n rhs p[1] 2 p1 3\nENDATA\n")).unwrap();
    for (pattern, relaxed) in [("p[1]", "p[1]"), ("p[*]", "p[1]"), ("p[0-9]", "p1")] {
        let stdout = finish(command(&["repair", "--json", "--relax", pattern]).arg(&path)).1;
        assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["broken"][0]["label"], relaxed);
    }
}
