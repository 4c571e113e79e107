//! .nl files mean what the same model does as a .ggn file.

use std::fs;

use ggn_core::System;
use ggn_model::{Model, nl::Solution};
use proptest::prelude::*;

use crate::{fuzz::config, residuals};

const HEADER: &str =
    "g3 1 1 0\t# a comment\n 3 3 1 1 1\n 2 1\n 0 0\n 3 1 1\n 0 0 0 1\n 0 0 0 0 0\n 8 1\n 0 0\n 0 1 0 0 0\n";
const BODY: &str = "S4 2 cost|0 2.5|2 0.0|S1 1 cost|1 3|S5 1 sd|0 0.5|\
    V3 1 0|0 2.0|o41|v1|\
    C0|o2|v3|v2|C1|o54|3|o5|v3|n2.0|o16|v0|o48|v1|s2|C2|l7|O0 0|o13|v0|\
    x2|0 1.5|2 -1.0|r|4 6.0|0 -1.0 4.0|1 9.0|b|0 0.0 2.0|3|1 5.0|k2|3|5|\
    J0 3|0 0.0|1 0.0|2 0.0|J1 3|0 0.0|1 3.0|2 0.0|J2 2|0 1.0|2 -0.5|G0 1|0 0.0|";
const SAME: &str = "var a = 1.5 in [0, 2] cost 2.5\nvar b\nfree c = -1 in [-inf, 5]\nlet d = 2*a + sin(b)\n\
    d*c = 6 sd 0.5\nsoft s cost 3: -1 <= d^2 - a + atan2(b, 2) + 3*b <= 4\n7 + a - 0.5*c <= 9";

pub fn text() -> String {
    HEADER.to_owned() + &BODY.replace('|', "\n")
}

/// A word with a point is a double, and any other number a whole one.
fn binary(is_big: bool) -> Vec<u8> {
    let arithmetic = format!(" 0 0 {} 1", 1 + u8::from(is_big));
    let mut bytes = HEADER.replacen('g', "b", 1).replace(" 0 0 0 1", &arithmetic).into_bytes();
    let ordered =
        |little: &[u8]| if is_big { little.iter().rev().copied().collect() } else { little.to_vec() };
    let mut has_kinds = false;
    for record in BODY.split_terminator('|') {
        let has_letter = record.starts_with(char::is_alphabetic);
        has_kinds = if has_letter { record == "r" || record == "b" } else { has_kinds };
        let (letter, rest) = record.split_at(usize::from(has_letter || has_kinds));
        bytes.extend(letter.bytes());
        for word in rest.split_whitespace() {
            bytes.extend(match (word.parse::<i32>(), word.parse::<f64>()) {
                (Ok(whole), _) if letter == "s" => ordered(&(whole as i16).to_le_bytes()),
                (Ok(whole), _) => ordered(&whole.to_le_bytes()),
                (_, Ok(real)) => ordered(&real.to_le_bytes()),
                _ => [ordered(&(word.len() as i32).to_le_bytes()), word.into()].concat(),
            });
        }
    }
    bytes
}

#[test]
fn every_form_is_the_same_model() {
    let wide = "\u{feff}".encode_utf16().chain(text().encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let spaced = text().replace('\n', " \r\n").replace("\nC", "\n\r\n\tC");
    let mut same = Model::parse("same", SAME).unwrap();
    for bytes in [text().into(), text().trim_end().into(), spaced.into(), wide, binary(false), binary(true)] {
        let mut model = Model::parse_nl("m.nl", &bytes).unwrap();
        assert_eq!(format!("{:?}", model.options()), format!("{:?}", same.options()));
        let x = [0.3, -0.7, 1.9];
        let pairs = residuals(&mut model, &x).into_iter().zip(residuals(&mut same, &x));
        pairs.for_each(|(a, b)| assert!((a - b).abs() < 1e-14, "{a} is not {b}"));
        assert!(model.notes()[0].contains("objective is ignored"));
    }
}

#[test]
fn the_header_says_which_variables_are_integers() {
    let model = Model::parse_nl("m.nl", text().replacen(" 0 0 0 0 0", " 0 1 0 0 0", 1).as_bytes()).unwrap();
    assert_eq!(model.options().integers, [2]);
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    for (old, new, cause) in [
        (" 3 3 1 1 1", " 3 3 1 1 1 2", "m.nl:2: logical constraints"),
        ("1 9.0", "5 1 2", "complementarity, as in `_scon[3]`"),
        ("V3", "F0 0 -1 steam\nV3", "imported functions, such as `steam`"),
        ("S1 1 cost", "S0 1 sosno", "special ordered sets"),
        ("o41", "o14", "`_scon[1]` uses `ceil`"),
        ("o41", "o99", "m.nl:20: unknown operator 99"),
        ("o41\nv1", "o41\nv3", "used before it is defined"),
        ("0 1.5", "0 1,5", "expected a number, but found `1,5`"),
        ("0 -1.0 4.0", "0 5.0 4.0", "empty range"),
        (" 3 3 1", " 2000000000 3 1", "impossible in a file of this size"),
        (" 0 1 0 0 0", " 300 300 300 300 300", "more defined variables than"),
    ] {
        let error = Model::parse_nl("m.nl", text().replacen(old, new, 1).as_bytes()).err().unwrap();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_never_another_model() {
    let (text, bytes) = (text(), binary(false));
    for (end, _) in text.trim_end().match_indices('\n') {
        assert!(Model::parse_nl("m.nl", &text.as_bytes()[..end]).is_err());
    }
    assert!((0..bytes.len()).all(|end| Model::parse_nl("m.nl", &bytes[..end]).is_err()));
}

#[test]
fn other_writers_habits_are_understood() {
    let read = |text: &str| Model::parse_nl("m.nl", text.as_bytes());
    assert_eq!(read(&text().replace("k2", "K2")).unwrap().equations(), 3);
    assert_eq!(read(&text().replace("0 0.0 2.0", "4 0.25")).unwrap().variables()[0].start, 0.25);
    assert!(read(&text().replacen(" 3 3 1", " 0 3 1", 1)).unwrap_err().to_string().contains("all are fixed"));

    let scip = "g3 1 1 0|2 2 0 0 1|1 0|0 0|2 2 0|0 0 0 1|0 0 0 0 0|4 0|3 1|0 0 0 0 0|\
        b|0 0 5|3|r|4 4|1 3|C0|o2|v0|v1|C1|n0|J1 2|0 1|1 2"
        .replace('|', "\n");
    assert_eq!(residuals(&mut read(&scip).unwrap(), &[2.0, 3.0]), [2.0, 5.0]);
    assert!(scip.match_indices('\n').all(|(end, _)| read(&scip[..end]).is_err()));
}

#[test]
fn any_depth_of_nesting_is_read() {
    let deep = text().replace("l7", &("o16\n".repeat(200_000) + "v1"));
    assert_eq!(residuals(&mut Model::parse_nl("m.nl", deep.as_bytes()).unwrap(), &[0.0, 4.0, 0.0])[2], -5.0);
}

#[test]
fn names_are_read_and_an_answer_is_written_beside_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("my.model.nl");
    fs::write(&path, binary(false)).unwrap();
    fs::write(path.with_extension("col"), "x['a b']\r\ny\r\nz\r\ndefined").unwrap();
    fs::write(path.with_extension("row"), "stale\n").unwrap();
    let model = Model::load(&path).unwrap();
    assert_eq!((&*model.variables()[0].name, model.equations()), ("x['a b']", 3));
    assert!(model.notes()[0].contains("my.model.row is ignored"));

    let mut solution = Solution::default();
    (solution.message, solution.x, solution.code) = ("two\nlines".into(), vec![0.1, 1e-300, 2.0], 200);
    solution.write_for(&path).unwrap();
    let expected = "two lines\n\nOptions\n3\n1\n1\n0\n3\n0\n3\n3\n0.1\n1e-300\n2.0\nobjno 0 200\n";
    assert_eq!(fs::read_to_string(path.with_extension("sol")).unwrap(), expected);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn no_damage_makes_the_reader_panic(
        is_text: bool,
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(&b"0123456789-. \nonvfhCVJSx\0\x01\x7f\xff"[..]), 0..3),
            1..4,
        ),
    ) {
        let mut bytes = if is_text { text().into() } else { binary(false) };
        for (place, byte, kind) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..at + usize::from(kind != 0), (kind != 1).then_some(byte));
        }
        match Model::parse_nl("m.nl", &bytes) {
            Ok(mut model) => {
                let (x, m) = (vec![0.5; model.unknowns()], model.equations());
                model.jacobian_entries(&x, |i, j, _| assert!(i < m && j < x.len())).unwrap();
            }
            Err(error) => assert!(error.to_string().starts_with("m.nl")),
        }
    }
}
