//! Long, thin models, whose answers need many changes.

use ggn_core::Search;
use ggn_model::Model;
use ggn_solve::{Answer, Question};
use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

fn answer(question: Question, text: &str) -> Answer {
    let mut model = Model::parse("test", text).unwrap();
    let options = model.options();
    question.answer(&Search::default(), &mut model, &options).unwrap()
}

#[test]
fn a_chain_in_any_order_needs_no_more_than_was_planted() {
    let (rng, count) = (&mut ChaCha8Rng::seed_from_u64(0), 500);
    let planted = (0..count)
        .map(|_| if rng.random_bool(0.08) { rng.random_range(0.3..1.0) } else { 0.0_f64 })
        .collect_vec();
    let row = |i: usize| {
        let weights = (i..i + 4).map(|j| (j, f64::from(rng.random_range(1..20)))).collect_vec();
        let value: f64 = weights.iter().map(|&(j, weight)| weight * planted[j].sinh()).sum();
        format!(
            "{} = {value:?}",
            weights.iter().map(|(j, weight)| format!("{weight}*sinh(x{j})")).join(" + ")
        )
    };
    let mut rows = (0..count - 3).filter(|i| i % 4 != 1).map(row).collect_vec();
    rows.shuffle(rng);
    let answer = answer(
        Question::Solve,
        &format!("var {}\n{}", (0..count).map(|j| format!("x{j}")).join(" "), rows.join("\n")),
    );
    assert!(answer.is_solution() && answer.report.changes <= planted.iter().filter(|&&x| x != 0.0).count());
}

#[test]
fn a_row_that_links_all_units_is_met_last() {
    let units: String = (0..250)
        .map(|k| format!("var a{k} b{k} = 1\nvar c{k}\na{k}*b{k} = 2\na{k}^2 + b{k} + c{k} = 5\n"))
        .collect();
    let answer =
        answer(Question::Solve, &format!("{units}{} >= 1", (0..250).map(|k| format!("c{k}")).join(" + ")));
    // Each unit moves its a. For the sum, one of them moves its b and c instead, or also.
    assert!(answer.is_solution() && answer.report.changes == 251, "{}", answer.report.changes);
}

#[test]
fn the_typos_of_a_long_schedule_are_found_and_proved() {
    let hour = |t: usize| {
        let (demand, before) = (if t % 700 == 350 { 500 } else { 5 + t % 7 }, (t + 2099) % 2100);
        format!("demand{t}: supply{t} + stock{before} - stock{t} = {demand}\n")
    };
    let variables: String =
        (0..2100).map(|t| format!("var supply{t} in [0, 9]\nvar stock{t} in [0, 6]\n")).collect();
    let answer = answer(Question::Repair, &(variables + &(0..2100).map(hour).collect::<String>()));
    assert!(answer.is_proved() && answer.report.changes == 3, "{}", answer.report.changes);
}
