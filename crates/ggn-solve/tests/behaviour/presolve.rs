//! Presolve keeps the least cost.

use std::ops::ControlFlow;

use ggn_core::{Iteration, Search, SearchEnd, Solver};
use ggn_model::Model;
use ggn_solve::Question;
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{ask, solve};

const UNKNOWNS: usize = 6;
/// Every variable starts at one of these. The rows fix or order differences, so some cheapest point has only these.
const VALUES: std::ops::RangeInclusive<i32> = 0..=2;

/// `low <= x[to] - x[from] <= high`, or `x[to]` alone, and what breaking it costs if it is soft.
struct Row {
    to: usize,
    from: Option<usize>,
    ends: (i32, i32),
    cost: Option<i32>,
}

/// A model with fixed, implied and unused variables, rows that always hold, a group and several blocks, and its least
/// cost by trying every point.
fn draw(rng: &mut ChaCha8Rng) -> (String, Option<i32>) {
    let start = [(); UNKNOWNS].map(|()| rng.random_range(VALUES));
    let costs = [(); UNKNOWNS].map(|()| rng.random_range(1..4));
    let bounds = [(); UNKNOWNS].map(|()| {
        Some(rng.random_range(0..15)).filter(|at| VALUES.contains(at)).map_or((0, 2), |at| (at, at))
    });
    let rows = (0..rng.random_range(2..7)).map(|_| {
        let (to, low) = (rng.random_range(0..UNKNOWNS), rng.random_range(-1..2));
        let from = rng.random_bool(0.7).then(|| (to + rng.random_range(1..3)) % UNKNOWNS);
        let ends = [(low, low), (low, low), (low, 9), (-9, 9)][rng.random_range(0..4)];
        Row { to, from, ends, cost: rng.random_bool(0.4).then(|| rng.random_range(1..4)) }
    });
    let rows = rows.collect_vec();

    let mut text = String::new();
    for (j, (low, high)) in bounds.into_iter().enumerate() {
        let cost = if j < 2 { String::new() } else { format!(" cost {}", costs[j]) };
        text += &format!("var x{j} = {} in [{low}, {high}]{cost}\n", start[j]);
    }
    text += "group pair: x0 x1\n";
    for (i, &Row { to, from, ends: (low, high), cost }) in rows.iter().enumerate() {
        let body = format!("x{to}/10{}", from.map(|from| format!(" - 0.1*x{from}")).unwrap_or_default());
        text += &cost.map(|cost| format!("soft r{i} cost {cost}: ")).unwrap_or_default();
        text += &if low == high {
            format!("{body} = {low}/10\n")
        } else {
            format!("{low}/10 <= {body} <= {high}/10\n")
        };
    }
    let cost = |x: Vec<i32>| {
        let moves = (2..UNKNOWNS).filter(|&j| x[j] != start[j]).map(|j| costs[j]).sum::<i32>();
        let fails = |row: &&Row| {
            !(row.ends.0..=row.ends.1).contains(&(x[row.to] - row.from.map_or(0, |from| x[from])))
        };
        Some(
            i32::from(x[..2] != start[..2])
                + moves
                + rows.iter().filter(fails).map(|row| row.cost).sum::<Option<i32>>()?,
        )
    };
    (text, bounds.into_iter().map(|(low, high)| low..=high).multi_cartesian_product().filter_map(cost).min())
}

#[test]
fn the_cost_is_that_of_a_search_of_the_whole_and_that_of_brute_force() {
    let (mut rng, mut solved) = (ChaCha8Rng::seed_from_u64(0), 0);
    for (text, least) in (0..300).map(|_| draw(&mut rng)) {
        let answer = solve(&text);
        assert_eq!(answer.is_solution().then_some(answer.report.cost), least.map(f64::from), "{text}");
        if let Some(least) = least.map(f64::from) {
            let mut model = Model::parse("test", &text).unwrap();
            let options = model.options();
            assert_eq!(Search::default().solve_with(&mut model, &options).unwrap().cost, least, "{text}");
            assert!(answer.is_proved() && answer.report.lower_bound == Some(least), "{text}");
            solved += 1;
        }
    }
    assert!(solved > 150, "{solved}");
}

/// Each has one answer of one change, and another.
fn units(count: usize) -> String {
    (1..=count).map(|k| format!("var a{k} b{k} = 1\na{k}*b{k}^2 = {}\n", k + 1)).collect()
}

#[test]
fn the_bounds_of_blocks_add_up_on_any_number_of_threads() {
    let [one, three] =
        [1, 3].map(|threads| ask(Question::Solve, &units(400), |options| options.threads = threads));
    assert!(one.is_proved() && one.report.changes == 400 && one.report == three.report);
}

#[test]
fn the_alternatives_of_the_blocks_combine_to_those_of_the_whole() {
    let (mut model, mut search) = (Model::parse("test", &units(2)).unwrap(), Search::default());
    let options = model.options();
    search.alternatives = 5;
    let report = Question::Solve.answer(&search, &mut model, &options).unwrap().report;
    let supports = report.alternatives.iter().chain([&report.support]).unique().collect_vec();
    assert!(
        supports.len() == 4 && supports.iter().all(|support| support[0] < 2 && support[1] >= 2),
        "{report:?}"
    );
}

#[test]
fn an_observer_sees_whole_points_and_can_stop_the_blocks() {
    let (mut model, mut seen) = (Model::parse("test", &units(50)).unwrap(), 0);
    let options = model.options();
    let mut observer = |at: &Iteration<'_>| {
        seen += usize::from(at.x.len() == 100);
        if seen < 5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let answer =
        Question::Solve.answer_observed(&Search::default(), &mut model, &options, &mut observer).unwrap();
    assert!(seen == 5 && answer.report.search_end == Some(SearchEnd::Interrupted) && !answer.is_solution());
}

#[test]
fn a_value_that_cancellation_blurs_is_not_taken_as_implied() {
    let answer = solve("var a\nvar b = 0.2\na + 1000000000 = 1000000000.1\na + b = 0.3");
    assert_eq!(answer.report.support, [0]);
}

#[test]
fn a_block_without_a_solution_is_named() {
    let answer = solve(&(units(3) + "var c\nc^2 = -1"));
    assert!(!answer.is_solution() && answer.misses == [(3, 1.0)], "{answer:?}");
}

#[test]
fn a_hard_block_among_many_easy_ones_gets_the_effort_that_they_leave() {
    // Moving q to 2.48 mends both, but a descent from the start ends with two moves.
    let hard = "var p = 1.28\nvar q = 1.42\nvar r = 1.65\np*exp(q) + r = 1.28*exp(2.48) + 1.65\np + q^2/r = 1.28 + 2.48^2/1.65";
    let mut model = Model::parse("test", &format!("{}\n{hard}", units(3000))).unwrap();
    let (mut search, options) = (Search::default(), model.options());
    search.effort = 0.02;
    let answer = Question::Solve.answer(&search, &mut model, &options).unwrap();
    assert_eq!((answer.report.changes, answer.is_proved()), (3001, true));
}
