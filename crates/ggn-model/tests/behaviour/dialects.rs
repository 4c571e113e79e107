//! LP and MPS files in the ways of their many writers.

use itertools::Itertools;

use crate::linear::load_with;

/// Each row, and then each variable whose bounds are not the default.
fn meaning(name: &str, bytes: &[u8]) -> String {
    let model = match load_with(name, bytes, true) {
        Ok(model) => model,
        Err(error) => return error,
    };
    let rows = model.sources().iter().enumerate().map(|(i, row)| {
        row.label.as_ref().map(|label| format!("{label}: ")).unwrap_or_default()
            + &model.constraint_text(i).unwrap()
    });
    let bounded = model.variables().iter().filter(|variable| variable.bounds != (0.0, f64::INFINITY));
    rows.chain(bounded.map(|variable| format!("{} in {:?}", variable.name, variable.bounds))).join("; ")
}

fn lp(lines: &str) -> String {
    meaning("m.lp", lines.replace('|', "\n").as_bytes())
}

#[test]
fn a_name_is_a_heading_only_where_the_grammar_allows_no_name() {
    for (text, expected) in [
        ("min| start|st| end - start >= 3| max + end <= 6|end", "-start + end >= 3; end + max <= 6"),
        ("min|st|end|- 2 a >= 3|End", "end - 2*a >= 3"),
        (
            "min| gen|Subject To| d: 3| gen + bin >= 1|Bounds| gen free| bin <= 2|End",
            "d: 3*gen + bin >= 1; gen in (-inf, inf); bin in (0.0, 2.0)",
        ),
        ("min|st| bin + a >= 8|Generals| bin a|End", "bin + a >= 8"),
        ("min|st| bin + a >= 8|gen| bin|bin| a|semi|end", "bin + a >= 8; a in (0.0, 1.0)"),
        ("min|st| end >= 0|Binaries| end|End", "end >= 0; end in (0.0, 1.0)"),
        ("min|obj: 0|st|-x >= -4|bounds|-inf <= x|end", "-x >= -4; x in (-inf, inf)"),
        ("Minimize:| x|Subject To:| c: x >= 5|End", "c: x >= 5"),
        ("min x st x >= 5 end", "x >= 5"),
        ("min|st|end:|+1 x|>= 2|Lazy Constraints 2| 7: x <= 3|end", "end: x >= 2; 7: x <= 3"),
        ("min|st| inf + a >= -inf|Bounds| inf <= 5|End", "-inf <= inf + a <= inf; inf in (0.0, 5.0)"),
        (
            "max multi-objectives| a: Priority=2 Weight=-1| x| b:| y|st| x >= 1|PWLObj| x: (-1, 2) (1e+2, 0)|End",
            "x >= 1",
        ),
        ("min|st| x <= -2|Bounds| -inf <= x <= 7|Binary| x|End", "x <= -2; x in (0.0, 1.0)"),
    ] {
        assert_eq!(lp(text), expected, "{text}");
    }
    assert!(lp("min|st|a: bin + a >= 8|Generals|bin|a|End").contains(":5: `bin` may be a variable"));
}

#[test]
fn a_word_is_split_only_where_the_file_shows_that() {
    for (text, expected) in [
        ("min| x|st| 3x + 2y >= 1|end", "3*x + 2*y >= 1"),
        ("min|st| 3x + 2y >= 1| 4x <= 2|end", "3*x + 2*y >= 1; 4*x <= 2"),
        ("min|st|c:a-b>=1|end", "c: a - b >= 1"),
        ("min|st| cap-north: a >= 1| a:b : a <= 2|end", "cap-north: a >= 1; a:b: a <= 2"),
        ("min|st| 3 20ft + 40ft >= 5|end", "3*20ft + 40ft >= 5"),
        ("min|st| NY-LA >= 2|Bounds| NY-LA <= 4|end", "NY-LA >= 2; NY-LA in (0.0, 4.0)"),
        ("min|st| x[a-b] + y(1:2) >= 2|end", "x[a-b] + y(1:2) >= 2"),
    ] {
        assert_eq!(lp(text), expected, "{text}");
    }
    for (text, cause) in [
        ("min|st| 20ft + 40ft >= 5|end", ":3: `40ft` is one name to some readers, and `40 ft` to others"),
        ("min|st| NY-LA >= 2|end", ":3: `NY-LA` is one name to some readers, and `NY - LA` to others"),
        ("min| x|st| 3x >= 2|Bounds| 2x <= 4|end", ":6: expected a variable"),
        ("min|st| 1/2x >= 2|end", ":3: expected a variable"),
    ] {
        assert!(lp(text).contains(cause), "{text}: {}", lp(text));
    }
}

#[test]
fn a_field_of_an_mps_file_is_what_its_place_makes_it() {
    let text = "NAME\nROWS\n L $cap $ a remark\n G *low\n G 1\n L 2\nCOLUMNS\n RHS $cap 1 *low 2\n RHS 1 1 2 1 * another\n\
        RHS\n RHS $cap 7\nRHS *low 3\n 1 2 2 4\nBOUNDS\n UP BOUND $idle 9\nENDATA";
    let expected = "$cap: RHS <= 7; *low: 2*RHS >= 3; 1: RHS >= 2; 2: RHS <= 4; $idle in (0.0, 9.0)";
    assert_eq!(meaning("m.rew", text.as_bytes()), expected);
}

#[test]
fn of_vectors_that_are_alternatives_only_the_first_counts() {
    let text = "ROWS\n L cap\n G need\nCOLUMNS\n x cap 1 need 1\nRHS\n base cap 5\n peak need 9 cap 6\n\
        BOUNDS\n UP base x 4\n LO peak x 3\nENDATA";
    assert_eq!(meaning("m.mps", text.as_bytes()), "cap: x <= 5; need: x >= 0; x in (0.0, 4.0)");
}

#[test]
fn quadratic_rows_mean_the_same_in_both_formats() {
    let expected = "q: x + x^2 - 3*x*y <= 4";
    assert_eq!(lp("min|st| q: x - [ -x^2 + 3 x * y ] <= 4|end"), expected);
    for matrix in ["QCMATRIX q\n x x 1\n x y -1.5\n y x -1.5", "QSECTION q\n x x 2\n y x -3"] {
        let text = format!("ROWS\n N obj\n L q\nCOLUMNS\n x q 1\n y obj 1\nRHS\n q 4\n{matrix}\nENDATA");
        assert_eq!(meaning("m.mps", text.as_bytes()), expected);
    }
}

#[test]
fn another_encoding_never_makes_one_name_of_two() {
    let mixed = b"\\ f\xfcr f\xe4r\nmin\nst\n Malm\xc3\xb6: Malm\xf6 >= 1\n Malm\xf6 <= 3\nend";
    assert_eq!(meaning("m.ilp", mixed), "Malmö: Malm\u{fffd} >= 1; Malm\u{fffd} <= 3");
    let message = meaning("m.lp", b"min\nst\n Malm\xf6 >= 4\n 2 Malm\xe4 <= 3\nend");
    assert!(message.contains(":4: two names read as") && message.contains("UTF-8"), "{message}");
}

#[test]
fn a_file_of_another_kind_is_named_as_that() {
    assert!(meaning("m.mps.bz2", b"BZh9\0").contains("unpack"));
    assert!(meaning("m.csv", b"ex,y\n1,2").contains("a table"));
    assert!(meaning("m.txt", b"Minimize\n x").contains("does not end in .lp"));
    assert_eq!(meaning("m.csv", b"var x in [0, inf]\nx = 2"), "x = 2");
}
