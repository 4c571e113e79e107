//! No false proof: on models with a planted solution, the prover alone, with no answer to stop at.

use ggn_core::{Claim, Clock, Search, System};
use ggn_model::{Function, Model};
use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{Intervals, Rows};
use crate::{
    Question,
    budget::{Budget, Settings},
    driver::{self, Subsolver, once},
    state::State,
};

const FUNCTIONS: &str = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs";
const OPERATORS: [&str; 12] = [
    "(A + B)",
    "(A - B)",
    "(A + B)",
    "(A*B)",
    "(A*B)",
    "(A/B)",
    "(A^B)",
    "(A^N)",
    "(A^N + N*A)",
    "min(A, B)",
    "max(A, B)",
    "atan2(A, B)",
];

fn number(rng: &mut ChaCha8Rng) -> f64 {
    let size =
        if rng.random_bool(0.3) { f64::from(rng.random_range(0..4)) } else { rng.random_range(0.05..3.0) };
    if rng.random_bool(0.3) { 0.0 - size } else { size }
}

fn expression(rng: &mut ChaCha8Rng, units: &[f64], depth: u32) -> String {
    let j = rng.random_range(0..units.len());
    match if depth == 0 { rng.random_range(0..4) } else { rng.random_range(2..12) } {
        0 => format!("({:?})", number(rng)),
        1 | 2 => format!("(x{j}/{:?})", units[j]),
        3 => format!("x{j}"),
        4..=6 => format!(
            "{}({})",
            FUNCTIONS.split(' ').collect_vec().choose(rng).unwrap(),
            expression(rng, units, depth - 1)
        ),
        _ => {
            let operator = OPERATORS.choose(rng).unwrap();
            let n = ["2", "3", "(-1)", "(-2)", "0.5", "(1/3)"].choose(rng).unwrap();
            operator
                .replace('N', n)
                .replace('A', &expression(rng, units, depth - 1))
                .replace('B', &expression(rng, units, depth - 1))
        }
    }
}

/// A model, and how many variables its planted solution moves; unless the check would not accept that point.
fn planted(rng: &mut ChaCha8Rng) -> Option<(String, usize)> {
    let spread = *[0, 0, 3, 9].choose(rng)?;
    let units =
        (0..rng.random_range(1..6)).map(|_| 10_f64.powi(rng.random_range(-spread..=spread))).collect_vec();
    let x = units.iter().map(|unit| unit * number(rng)).collect_vec();
    let mut text = String::new();
    let mut moved = 0;
    for (j, (&x, unit)) in x.iter().zip(&units).enumerate() {
        let start = if rng.random() { x } else { unit * number(rng) };
        let [below, above] = [(); 2]
            .map(|()| [0.0, unit * number(rng).abs(), f64::INFINITY, f64::INFINITY][rng.random_range(0..4)]);
        text += &format!("var x{j} = {start:?} in [{:?}, {:?}]\n", x - below, x + above);
        moved += usize::from(start != x);
    }
    for _ in 0..rng.random_range(1..9) {
        let factor = 10_f64.powi(rng.random_range(-spread..=spread));
        let depth = rng.random_range(1..4);
        let body = format!("{factor:?}*{}", expression(rng, &units, depth));
        let mut values = [f64::NAN; 9];
        let mut probe = Model::parse("test", &format!("{text}{body} = 0")).ok()?;
        let rows = probe.equations();
        probe.residual(&x, &mut values[..rows]).ok()?;
        if values[rows - 1].is_finite() {
            text += &format!("{body} {} {:?}\n", ["=", "=", "<=", ">="].choose(rng)?, values[rows - 1]);
        }
    }
    let model = Model::parse("test", &text).ok()?;
    let verdict = model.check()?.judge(&Claim::new(&x, &model.options(), &[], &Clock::default()));
    verdict.is_root.then_some((text, moved))
}

fn no_bound_exceeds_the_planted_cost(seed: u64, count: usize) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut met = 0;
    for (text, moved) in std::iter::repeat_with(|| planted(&mut rng)).flatten().take(count) {
        let model = Model::parse("test", &text).unwrap();
        let options = model.options();
        for (question, cost) in [(Question::Solve, moved as f64), (Question::Repair, 0.0)] {
            let verifier = question.verifier(None, &mut (&model).into(), &options, true).unwrap();
            let mut function = Function::of(&verifier).unwrap();
            let mut provers: [Box<dyn Subsolver>; 2] = [once(Rows), Box::new(Intervals::default())];
            let budget = Budget::new(&Search::default(), &options);
            let mut state = State::new(verifier);
            // First they raise the bound, and then they try to refute the whole.
            for is_closing in [false, true] {
                state.is_closing = is_closing;
                state.proof_work = 6e6;
                driver::run(&mut provers, &mut state, &mut function, &Settings::default(), &budget).unwrap();
            }
            let bound = state.conflicts().lower_bound();
            assert!(!state.is_refuted() && bound <= cost, "{text}");
            met += usize::from(cost > 0.0 && bound == cost);
        }
    }
    assert!(4 * met > count, "{met}");
}

#[test]
fn no_false_proof_on_1_000_models() {
    no_bound_exceeds_the_planted_cost(0, 1000);
}

#[test]
#[ignore = "takes minutes"]
fn no_false_proof_on_100_000_more() {
    no_bound_exceeds_the_planted_cost(1, 100_000);
}
