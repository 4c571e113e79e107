//! Models with integers whose answers are known by hand.

use ggn_core::{Error, Feature, Greedy, Search, Solver};
use ggn_model::Model;
use ggn_solve::{Explanation, Limit, Question};

use crate::{ask, solve};

fn explain(text: &str) -> Explanation {
    ask(Question::Explain, text, |_| {}).explanation.unwrap()
}

#[test]
fn parity_is_refuted_without_bounds_and_the_reason_names_what_would_do() {
    let found = explain("var a b c integer\ncount: 6*a + 10*b - 4*c = 47");
    assert!(found.is_proved && found.needs_integers, "{found:?}");
    assert_eq!(found.reason.unwrap(), "in count, 2 times a whole number cannot be 47; 46 or 48 would do");
    let found = explain("var a b binary\nhours: 0.25*a + 0.5*b = 0.8");
    assert_eq!(found.reason.unwrap(), "in hours, 0.25 times a whole number cannot be 0.8; 0.75 would do");
}

#[test]
fn what_is_nearly_whole_is_not_whole() {
    let thirds = explain("var k integer\n2000000*k >= 6000001\n2000000*k <= 7999999");
    assert!(thirds.is_proved && thirds.is_irreducible && thirds.needs_integers, "{thirds:?}");
    let leak = explain("var a b binary\nvar x y\nx >= 4\ny >= 3\nx <= 1e12*a\ny <= 1e12*b\na + b <= 1");
    assert!(leak.is_proved && leak.is_irreducible && leak.conflict.len() == 5, "{leak:?}");
}

#[test]
fn a_conflict_of_the_relaxation_does_not_blame_the_integers() {
    let found = explain("var a b binary\na + b >= 3");
    assert!(found.is_proved && !found.needs_integers && found.conflict.len() == 1, "{found:?}");
}

#[test]
fn a_whole_number_is_no_angle() {
    // sin(k) first passes 0.999 at k = -11.
    let answer = solve("var k in [-12, 12] integer\nsin(k) >= 0.999");
    assert_eq!(answer.report.x, [-11.0]);
    assert!(!explain("var k integer\nsin(k) >= 0.999").is_proved);
}

#[test]
fn a_repair_relaxes_the_bounds_of_an_integer_but_never_of_a_binary() {
    let text = |kind: &str| format!("var k in [0, 1] {kind}\nsoft need cost 2: k >= 2.5");
    assert_eq!(ask(Question::Repair, &text("integer"), |_| {}).broken, [(Limit::Bounds(0), 2.0)]);
    assert_eq!(ask(Question::Repair, &text("binary"), |_| {}).broken, [(Limit::Constraint(0), -1.5)]);
}

#[test]
fn bounds_and_starts_without_a_whole_number_have_to_change() {
    let repair = ask(Question::Repair, "var k in [3.2, 3.9] integer\nk <= 10", |_| {});
    assert!(repair.is_proved() && repair.report.x == [4.0], "{repair:?}");
    let moved = solve("var k = 2.4 integer\nvar y\nk*k + y <= 10");
    assert!(moved.is_proved() && moved.report.x == [2.0, 0.0], "{moved:?}");
}

#[test]
fn an_integer_moves_no_further_than_it_has_to() {
    let answer =
        solve("var pumps = 2 in [0, 9] integer\nvar speed = 1 in [0.5, 2] cost 3\npumps*speed^1.5 >= 3.4");
    assert!(answer.is_proved() && answer.report.x == [4.0, 1.0], "{answer:?}");
}

#[test]
fn an_equation_implies_no_value_that_is_not_whole() {
    let answer = solve("var k integer\nvar y\n2*k = 3\ny = k");
    assert!(!answer.is_solution() && answer.is_proved(), "{answer:?}");
}

#[test]
fn measurements_are_fitted_by_whole_values() {
    let answer = solve("var k integer\nk = 3.1 sd 0.2\n2*k = 5.8 sd 0.2");
    assert_eq!(answer.solution().map(|solution| solution.x()), Some(&[3.0][..]));
}

#[test]
fn a_method_that_cannot_honour_integers_says_so() {
    let mut model = Model::parse("test", "var k integer\nk = 3").unwrap();
    let options = model.options();
    let is_refused = |error: Error| matches!(error, Error::Unsupported(Feature::Integers));
    assert!(is_refused(Question::Solve.answer(&Greedy::md(), &model, &options).unwrap_err()));
    assert!(is_refused(Search::default().solve_with(&mut model, &options).unwrap_err()));
}

#[test]
fn a_parity_that_no_tree_can_end_on_gives_its_conflict_unproved() {
    let found = explain("var a b integer\nvar x y\ny >= 3\nx = 2*a\nx = 2*b + 1\nx + y >= 0");
    let members = Vec::from_iter(found.conflict.iter().map(|member| member.limit));
    assert!(
        found.status() == "unsolved" && members == [Limit::Constraint(1), Limit::Constraint(2)],
        "{found:?}"
    );
}
