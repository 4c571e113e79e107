//! Models whose answer is known by construction. scripts/checks/verdicts.py tries thousands of the same kinds.

use ggn_solve::Question;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{ask, solve};

const KINDS: &str = include_str!("../../../../experiments/verdicts/kinds.txt");

/// Models of every kind in a class, so many of each.
fn models(class: &str, draws: usize) -> Vec<String> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let kinds = KINDS
        .lines()
        .filter(|line| line.starts_with(class))
        .map(|line| line.split_once(": ").unwrap().1.split(" | ").next().unwrap());
    kinds.flat_map(|rows| vec![rows; draws]).map(|rows| draw(rows, rng)).collect()
}

fn draw(rows: &str, rng: &mut ChaCha8Rng) -> String {
    let size = |rng: &mut ChaCha8Rng, low: f64, high: f64| {
        format!("{:.2e}", 10.0_f64.powf(rng.random_range(low..high)))
    };
    let mut text = String::new();
    for (name, low, high) in [('P', -1.0, 1.0), ('Q', -1.0, 1.0), ('G', -4.0, 6.0), ('L', 6.0, 12.0)] {
        text += &format!("let {name} = {}\n", size(rng, low, high));
    }
    for (name, own) in [('A', 'a'), ('B', 'b'), ('C', 'c')] {
        let start = [0.0, 0.0, 1.0, -2.5, 1e4].choose(rng).unwrap();
        text += &format!("var {own} = {start}\nlet {name} = {}*{own}\n", size(rng, -2.0, 2.0));
    }
    for row in rows.split("; ").chain(["y + z = a + 3"]) {
        let sign = [" <= ", " >= ", " = "].into_iter().find(|sign| row.contains(sign)).unwrap();
        let factor = size(rng, -6.0, 12.0);
        text += &format!("{factor}*({})\n", row.replace(sign, &format!("){sign}{factor}*(")));
    }
    format!("var y z\n{text}")
}

#[test]
fn a_gap_is_never_closed() {
    for text in models("gap", 3) {
        assert!(!solve(&text).is_solution(), "{text}");
    }
}

#[test]
fn no_asymptote_or_pole_is_a_root() {
    for text in models("asymptote", 4) {
        assert!(!solve(&text).is_solution(), "{text}");
    }
}

#[test]
fn few_roots_are_refused() {
    let models = models("root", 4);
    let refused: Vec<&String> = models.iter().filter(|text| !solve(text).is_solution()).collect();
    assert!(100 * refused.len() <= models.len(), "{refused:#?}");
}

#[test]
fn threads_change_no_answer_where_points_are_rejected() {
    for text in models("asymptote", 1).into_iter().chain(models("gap", 1)) {
        assert_eq!(
            ask(Question::Solve, &text, |options| options.threads = 3).report,
            solve(&text).report,
            "{text}"
        );
    }
}
