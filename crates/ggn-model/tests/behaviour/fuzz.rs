//! No text makes the parser panic. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` fuzz for longer.

use ggn_model::{Model, text::decode};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::residuals;

pub fn config() -> ProptestConfig {
    let mut config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    config.cases = config.cases.max(3000);
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(0);
    }
    config
}

/// A model must evaluate, and an error must point into the text.
fn check(text: &str) {
    match Model::parse("fuzz", text) {
        Ok(mut model) => {
            let (x, m) = (vec![0.5_f64; model.variables().len()], model.sources().len());
            model.jacobian_entries(&x, |i, j, _| assert!(i < m && j < x.len())).unwrap();
        }
        Err(error) if error.line > 0 => {
            let line = text.replace("\r\n", "\n").split(['\n', '\r']).nth(error.line - 1).unwrap().to_owned();
            assert!(error.column <= line.chars().count() + 1 && error.to_string().starts_with("fuzz:"));
        }
        Err(error) => assert!(error.cause.contains("has no")),
    }
}

const WORDS: &[&str] = &[
    "var ", "free ", "let ", " in ", "a", "b", "c", "é", "sin", "atan2", "inf", "1", "0", "2.5", "e", ".",
    "1e400", "+", "-", "−", "*", "**", "/", "^", "(", ")", "[", "]", ",", ";", "=", " ", "\n", "\r", "#",
    "²", "\u{301}", "😀", "\u{1b}",
];

/// An expression in a and b, with its value at a = 0.5, b = 2.
fn expression() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("a".to_owned(), 0.5)),
        Just(("b".to_owned(), 2.0)),
        (1..9_u8).prop_map(|k| (k.to_string(), f64::from(k)))
    ];
    leaf.prop_recursive(5, 40, 2, |inner| {
        (inner.clone(), inner, 0..4).prop_map(|((left, x), (right, y), form)| match form {
            0 => (format!("({left} + {right})"), x + y),
            1 => (format!("({left} - {right}*{right})"), x - y * y),
            2 => (format!("sin({left}*-{right})"), (x * -y).sin()),
            _ => (format!("(-{left}^2/exp(cos({right})))"), -(x * x) / y.cos().exp()),
        })
    })
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..60)) {
        decode(&bytes).iter().for_each(|text| check(text));
    }

    #[test]
    fn any_words(words in prop::collection::vec(prop::sample::select(WORDS), 0..14)) {
        check(&format!("var a b\n{}", words.concat()));
    }

    #[test]
    fn expressions_evaluate_as_in_rust((text, expected) in expression()) {
        let mut model = Model::parse("fuzz", &format!("var a b\n{text} = 0")).unwrap();
        prop_assert_eq!(residuals(&mut model, &[0.5, 2.0]), [expected]);
    }
}
