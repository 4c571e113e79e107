//! What a model file means, however it was saved.

use ggn_core::Group;
use ggn_model::{Model, text::decode_strictly};

use crate::residuals;

fn value(expression: &str) -> f64 {
    residuals(&mut Model::parse("test", &format!("var x\n{expression} = 0")).unwrap(), &[3.0])[0]
}

#[test]
fn operators_have_the_usual_precedence() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1", 0.5),
        ("2^-x^2", 1.0 / 512.0),
        ("12/x/2", 2.0),
        ("1 - x - 4", -6.0),
        ("1 + 2*x^2", 19.0),
        ("(-x)^3", -27.0),
        ("2*-x", -6.0),
        ("--x", 3.0),
        ("1.5e1 + .5 + 2.", 17.5),
        ("cos(pi)", -1.0),
        ("atan2(0, -x)/pi", 1.0),
        ("log10(1000)*abs(-x)", 9.0),
        ("min(x, 7, 2) + max(-x, 1)", 3.0),
        ("2 × x − 1", 5.0),
    ];
    for (expression, expected) in cases {
        assert!((value(expression) - expected).abs() < 1e-14, "{expression}");
    }
}

#[test]
fn declarations_give_the_options() {
    let model = Model::parse(
        "test",
        "let k = 2\nvar a, θ1\nvar q r = -k/4 in [-inf, pi]\nfree v = 1 in [0, 2] # volts\na = q",
    )
    .unwrap();
    let (options, all) = (model.options(), (f64::NEG_INFINITY, f64::INFINITY));
    assert_eq!(model.variables()[1].name, "θ1");
    assert_eq!(options.reference, [0.0, 0.0, -0.5, -0.5, 1.0]);
    assert_eq!(options.free, [4]);
    assert_eq!(
        options.bounds,
        [all, all, (all.0, std::f64::consts::PI), (all.0, std::f64::consts::PI), (0.0, 2.0)]
    );
}

#[test]
fn pasted_equations_read_as_plain_ones() {
    let pasted = [
        "var a b;\na - 2*b == -1;",
        "% MATLAB\nvar a b\na - ...\n  2*b = -1; % why",
        "// C\nvar a,\n b\na \\\n - 2*b =\n\n -1",
        "var a b\n(a  # first\n - 2*b\n) = min(-1,\n 0)",
    ];
    for text in pasted {
        assert_eq!(residuals(&mut Model::parse("test", text).unwrap(), &[5.0, 1.0]), [4.0], "{text}");
    }
}

#[test]
fn constraints_and_costs_give_the_options() {
    let text = "var a cost 2.5\nvar b cost\ngroup g cost 3: b, cost\nsoft: a >= 1\nsoft s: 4 ≥ a ≥ 2\nsoft t cost 0: a <= b <= 3\na = 1 sd 0.5";
    let mut model = Model::parse("test", text).unwrap();
    let (options, infinity) = (model.options(), f64::INFINITY);
    assert_eq!(options.costs, [2.5, 1.0, 1.0]);
    assert_eq!(options.groups, [Group::new([1, 2], 3.0)]);
    assert_eq!(options.soft, [Group::new([1], 1.0), Group::new([2, 3], 0.0)]);
    assert_eq!(options.ranges, [(0.0, infinity), (2.0, 4.0), (-infinity, 0.0), (-infinity, 0.0), (0.0, 0.0)]);
    assert_eq!(options.deviations, [0.0, 0.0, 0.0, 0.0, 0.5]);
    assert_eq!(residuals(&mut model, &[5.0, 7.0, 0.0]), [4.0, 5.0, -2.0, 4.0, 4.0]);
    assert_eq!(model.sources()[0].label.as_deref(), Some("soft"));
}

#[test]
fn min_and_max_remain_names() {
    let mut model = Model::parse("test", "var min\nlet max = 2*min\nmax - min = 1").unwrap();
    assert_eq!(residuals(&mut model, &[5.0]), [4.0]);
}

#[test]
fn encodings_and_line_endings_do_not_matter() {
    let text = "# résumé\nvar a b\na - 2*b = -1\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let files = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(' ', "\t").into_bytes(),
        text.replace(' ', "\u{a0}").replace('-', "−").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        [b"# r\xe9sum\xe9\n", "var a b\na − 2*b = −1".as_bytes()].concat(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
    ];
    for bytes in files {
        let mut model = Model::parse("test", &decode_strictly(&bytes).unwrap()).unwrap();
        assert_eq!(
            (residuals(&mut model, &[5.0, 1.0]), model.sources()[0].line),
            (vec![4.0], 3),
            "{bytes:?}"
        );
    }
    let refusal = |bytes: &[u8]| decode_strictly(bytes).unwrap_err().to_string();
    assert!(refusal(&utf16(text, u16::to_le_bytes)).contains("UTF-16"));
    assert!(refusal(b"# d\xe9bit\nvar d\xe9bit").contains("line 2 is not in UTF-8"));
}

#[test]
fn a_long_sum_does_not_overflow_the_stack() {
    let terms: Vec<String> = (1..=100_000).map(|k| format!("{k}*x")).collect();
    let mut model = Model::parse("test", &format!("var x\n{} = 0", terms.join(" + "))).unwrap();
    assert_eq!(residuals(&mut model, &[2.0]), [100_000.0 * 100_001.0]);
    let mut slope = 0.0;
    model.jacobian_entries(&[2.0], |_, _, entry| slope = entry).unwrap();
    assert_eq!(slope, 50_000.0 * 100_001.0);
}
