//! Faults are named, with their place.

use ggn_model::{MAX_FILE_BYTES, MAX_NESTING, Model};

#[test]
fn each_fault_has_its_place_and_cause() {
    let cases = [
        ("var speed\n2*sped = 1", 2, 3, "did you mean `speed`?"),
        ("var a\nsine(a) = 1", 2, 1, "did you mean `sin`?"),
        ("var a\nln(a) = 1", 2, 1, "is `log`"),
        ("var a\na = 1,5", 2, 5, "decimal comma"),
        ("var a = 0,5", 1, 9, "decimal comma"),
        ("var a in [0,5, 1]", 1, 11, "decimal comma"),
        ("var a\nsin(0,5*a) = 0", 2, 5, "decimal comma"),
        ("var a\n2a = 1", 2, 2, "needs its `*`"),
        ("var a\n(a = 1", 2, 4, "`)`"),
        ("var a\na + 1", 2, 6, "the line ends"),
        ("var a\na = 1 = 2", 2, 7, "found `=`"),
        ("var a\na < 1", 2, 3, "never strict"),
        ("var a\n2 <= a <= 1", 2, 1, "range is empty"),
        ("var a\n0 <= a >= 1", 2, 8, "the same way"),
        ("var a cost -2", 1, 12, "cannot be negative"),
        ("var a = 1 cost x", 1, 16, "plain number"),
        ("free a cost 2", 1, 8, "has no cost"),
        ("var a\na = 1 sd 0", 2, 10, "above 0"),
        ("var a\na <= 1 sd 2", 2, 8, "not an inequality"),
        ("var a\ngroup g: a bb", 2, 12, "unknown name `bb`"),
        ("var a\ngroup g: a a", 2, 12, "already in the group on line 2"),
        ("var a\nlet k = 2\ngroup g: k", 3, 10, "no variable"),
        ("var a\ngroup g:", 2, 9, "name of a variable"),
        ("var a\nc: a = 1\nsoft c: a = 2", 3, 6, "already used on line 2"),
        ("var a\nsoft c cost -1: a = 2", 2, 13, "cannot be negative"),
        ("var a\nsoft a = 2", 2, 1, "`soft NAME: ...`"),
        ("var a\nmy label: a = 2", 2, 1, "before a `:`"),
        ("var é\né² = 1", 2, 2, "x^2"),
        ("var a\nvar b a", 2, 7, "already declared on line 1"),
        ("var pi", 1, 5, "built in"),
        ("var a\nvar b = a", 2, 9, "must be a constant"),
        ("var a in [2, 1]", 1, 10, "above the upper bound"),
        ("var a = inf", 1, 9, "cannot be inf"),
        ("var a\na = 1e999", 2, 5, "range"),
        ("var a\na = sqrt(-1)", 2, 5, "no real value"),
        ("var a\na/0 = 1", 2, 3, "divides by zero"),
        ("var a\natan2(a) = 1", 2, 8, "second argument"),
        ("var a\na = (1 + a\na = 2", 2, 5, "has no `)`"),
        ("var a\na = 1 +\n\n  b", 4, 3, "began on line 2"),
        ("var a\na = 1 +\n", 2, 8, "the line ends"),
        ("var a\na = 7 // 2", 2, 8, "begins with `#`"),
        ("var a\na = 7 % note", 2, 7, "begins with `#`"),
        ("var a\na = 1; a = 2", 2, 6, "a line of its own"),
        ("var x1\nx[1] = 1", 2, 1, "as `x1`"),
        ("var x[1]", 1, 6, "as `x1`"),
        ("var a\nnp.sin(a) = 1", 2, 1, "without `np.`"),
        ("var a\na.^2 = 1", 2, 2, "without the dot"),
        ("var a", 0, 0, "no equations"),
        ("# nothing", 0, 0, "no unknowns"),
    ];
    for (text, line, column, cause) in cases {
        let error = Model::parse("m.ggn", text).unwrap_err();
        assert!(
            (error.line, error.column) == (line, column) && error.cause.contains(cause),
            "{text}: {error}"
        );
    }
}

#[test]
fn the_message_points_at_the_text() {
    let error = Model::parse("m.ggn", "var load\n3*lod = 1").unwrap_err();
    assert_eq!(
        error.to_string(),
        "m.ggn:2:3: unknown name `lod`; did you mean `load`?\n  3*lod = 1\n    ^^^"
    );
}

#[test]
fn limits_are_refused() {
    let nested = |depth: usize| {
        Model::parse("test", &format!("var a\n{}a{} = 1", "sin(".repeat(depth), ")".repeat(depth)))
    };
    assert!(nested(MAX_NESTING).is_ok());
    assert!(nested(MAX_NESTING + 1).unwrap_err().cause.contains("nesting"));
    for piece in ["(", "-", "a^"] {
        assert!(
            Model::parse("test", &format!("var a\n{}a = 1", piece.repeat(100_000)))
                .unwrap_err()
                .cause
                .contains("nesting")
        );
    }

    let wide: String = (0..10_000).map(|j| format!("var x{j}\nx{j} = 1\n")).collect();
    assert!(Model::parse("test", &wide).is_ok());
    // Each of these equations has 10,000 nonzeros, so the 1,000th passes the limit.
    let sum = (0..10_000).map(|j| format!("x{j}")).collect::<Vec<_>>().join(" + ");
    let full = format!("{wide}let sum = {sum}\n{}", "sum = 1\n".repeat(100_000));
    let error = Model::parse("test", &full).unwrap_err();
    assert!(error.line == 21_001 && error.cause.contains("10000000 nonzeros"), "{error}");

    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
    assert!(Model::load(file.path()).unwrap_err().cause.contains("256 MiB"));
}
