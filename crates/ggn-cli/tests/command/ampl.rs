//! `ggn STUB -AMPL`. The Python package's tests run it from real Pyomo.

use std::fs;

use crate::{command, finish};

/// x² + y = 4, with both in [0, 3]. Moving y is dear.
const MODEL: &str = "g3 1 1 0\n2 1 0 0 1\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n2 0\n0 0\n0 0 0 0 0\n\
    S0 1 cost\n1 5\nC0\no77\nv0\nr\n4 4\nb\n0 0 3\n0 0 3\nk1\n1\nJ0 2\n0 0\n1 1\n";

/// The exit status, and the .sol file or else the error.
fn serve(model: &str, keys: &[&str], environment: &str) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.b.nl"), model).unwrap();
    let mut call = command(&[&["a.b", "-AMPL"], keys].concat());
    let (status, _, error) = finish(call.current_dir(&folder).env("ggn_options", environment));
    (status, fs::read_to_string(folder.path().join("a.b.sol")).unwrap_or(error))
}

#[test]
fn the_answer_and_its_code_are_in_the_sol_file() {
    let (status, answer) = serve(MODEL, &["time_limit=5", "effort=2"], "effort=wrong seed 3");
    assert!(status == 0 && answer.contains("\n2.0\n0.0\nobjno 0 0\n"), "{answer}");
    let impossible = MODEL.replace("4 4", "4 40");
    let near_miss = MODEL.replace("4 4", "4 12.000001");
    // exp(x + y) - exp(x)*exp(y) + y = 4, with x unbounded: intervals cannot see that the first two cancel.
    let identity = "o1\no44\no0\nv0\nv1\no2\no44\nv0\no44\nv1\n";
    let unprovable = MODEL.replace("o77\nv0\n", identity).replacen("0 0 3\n", "3\n", 1);
    for (model, keys, code) in [
        (&impossible, "effort=0.01", 201),
        (&impossible, "repair=1", 201),
        (&near_miss, "effort=0.01", 201),
        (&unprovable, "effort=0.01", 200),
        (&unprovable, "effort=1e9 time_limit=0.01", 400),
    ] {
        let (status, answer) = serve(model, &[], keys);
        assert!(status == 0 && answer.contains(&format!("objno 0 {code}\n")), "{answer}");
    }
}

#[test]
fn a_bad_key_is_named_and_leaves_no_answer() {
    let (status, error) = serve(MODEL, &["efort=2"], "");
    assert!(status == 2 && error.contains("efort"), "{error}");
}

#[test]
fn options_say_what_suffixes_would() {
    let plain = MODEL.replace("S0 1 cost\n1 5\n", "").replace("4 4", "4 2.25");
    for (keys, answer) in [
        ("cost=_svar[2]:5", "\n1.5\n0.0\nobjno 0 0"),
        ("cost=_svar[*]:5,_svar[2]:1", "\n0.0\n2.25\nobjno 0 0"),
        ("free=_svar[2]", "with 0 changes"),
        ("soft=_scon*:0.5", "broken\n0 -2.25"),
        ("sd=_scon[1]:3", "with 0 changes"),
        ("free=X", "`free` pattern `X` matches no variable"),
    ] {
        let (_, text) = serve(&plain, &[keys], "");
        assert!(text.contains(answer), "{keys}: {text}");
    }
    let (_, text) = serve(&MODEL.replace("4 4", "4 40"), &["repair=1", "keep=_scon[1],_svar[2]"], "");
    assert!(text.contains("objno 0 201") && !text.contains("broken"), "{text}");
}
