//! What an answer says, beyond its point.

use ggn_core::{Greedy, Search, from_fn};
use ggn_model::{LoadOptions, Model};
use ggn_proof::{Flaw, Rule};
use ggn_solve::{Limit, Question};
use itertools::Itertools;

use crate::{ask, solve};

#[test]
fn a_near_miss_names_the_tolerance_that_accepts_it() {
    let text = "var a b\n3*(a + b) = 1\na + b = 0.3333333";
    let miss = solve(text);
    let tolerance = miss.tolerance_needed.unwrap();
    assert!(!miss.is_solution() && miss.misses[0].0 == 1 && (3e-8..4e-8).contains(&tolerance), "{miss:?}");
    for question in [Question::Solve, Question::Repair] {
        let answer = ask(question, text, |options| options.tolerance = Some(tolerance));
        assert!(
            answer.rule() == Some(Rule::Tolerance)
                && answer.broken.is_empty()
                && answer.violation() <= tolerance
        );
    }
}

#[test]
fn a_coarse_root_is_a_last_resort() {
    let far = "var a b\n(a - b)*3 = 0.1\nb >= 1e12";
    let answer = solve(far);
    assert!(
        answer.rule() == Some(Rule::NearbyRoot) && answer.caveat().is_some() && answer.violation() < 1e-3
    );
    // Floats can meet this one, by a dearer change.
    let answer = solve("var a b\nvar c = 1 cost 5\n(a - b)*3 = 0.1\nb*c >= 1e12");
    assert!(answer.rule() == Some(Rule::Rounding) && answer.caveat().is_none(), "{answer:?}");
    let linear = solve("var a b\nvar c cost 5\n(a - b)*3 = 0.1\nb + c >= 1e12");
    assert!(linear.rule() == Some(Rule::Rounding), "{linear:?}");
}

#[test]
fn a_balanced_heat_exchanger_is_named_as_0_over_0() {
    let answer = solve(
        "free h = 55\nfree c = 45\nfree q = 100\nvar area = 2\nq = 4*(90 - h)\nq = 4*(c - 20)\n\
         q = 2*area*((90 - c) - (h - 20))/log((90 - c)/(h - 20))",
    );
    assert!(!answer.is_solution() && answer.flaw == Some(Flaw::Undefined(2, "0/0")), "{answer:?}");
}

#[test]
fn minimal_is_exact_for_costs_that_no_float_can_add() {
    for dear in ["1e12", "1e20", "1e28", "1e60"] {
        let answer = solve(&format!("var z cost {dear}\nvar b cost 500\nvar c\nz = 1\n100*b + c^3 = 8"));
        assert!(!answer.is_proved() || answer.report.support == [0, 2], "{dear}: {answer:?}");
        assert!(answer.is_proved() || dear != "1e12");
    }
}

#[test]
fn a_repair_relaxes_what_is_crossed_or_undefined() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("crossed.ggn");
    std::fs::write(&path, "var a in [7, 4]\nvar b\nb = -1\n2*b = -2\na = 9\nsqrt(b) = 3\n5 <= b <= 3")
        .unwrap();
    assert!(Model::load(&path).is_err());
    let mut loading = LoadOptions::default();
    loading.to_repair = true;
    let mut model = Model::load_with(&path, &loading).unwrap();
    let (search, options) = (Search::default(), model.options());
    assert!(Question::Solve.answer(&search, &mut model, &options).is_err());
    let answer = Question::Repair.answer(&search, &mut model, &options).unwrap();
    assert!(
        answer.report.changes == 3
            && answer.broken[0].0 == Limit::Constraint(3)
            && answer.broken[0].1.is_nan()
    );
    assert_eq!(answer.broken[1..], [(Limit::Constraint(4), -6.0), (Limit::Bounds(0), 5.0)]);
}

#[test]
fn a_point_from_the_papers_method_is_checked_too() {
    for (text, status) in
        [("var a b\na^2 + a = 6", "converged"), ("var a b\n1e-20*a^2 = -1e-20", "not-a-root")]
    {
        let mut model = Model::parse("test", text).unwrap();
        let options = model.options();
        assert_eq!(Question::Solve.answer(&Greedy::md(), &mut model, &options).unwrap().status(), status);
    }
}

#[test]
fn no_point_widens_the_tolerance_of_a_callback() {
    let mut system = from_fn(2, 2, |x, f| f.copy_from_slice(&[(x[0] - x[1]).abs() + 1.0, x[0] - 1e17]));
    let answer = Question::Solve
        .answer(&Search::default(), &mut system as &mut dyn ggn_core::System, &Default::default())
        .unwrap();
    assert!(!answer.is_solution() && answer.violation() >= 1.0);
}

#[test]
fn a_repairs_violation_counts_a_bound_that_holds_only_to_the_tolerance() {
    let answer =
        ask(Question::Repair, "var a in [0, 1]\na = 1.001", |options| options.tolerance = Some(0.01));
    let a = answer.report.x[0];
    assert!(
        answer.broken.is_empty() && answer.violation() >= (a - 1.0).max(1.001 - a) * (1.0 - 1e-9),
        "{answer:?}"
    );
}

#[test]
fn repair_and_explain_find_the_roots_that_solve_finds() {
    for text in ["free a = 2\ntan(a) = 3e6", "var a = -1\nvar b = 2\n(a + b - 3)^2 + (2*a + 5*b - 3)^2 <= 0"]
    {
        for question in [Question::Solve, Question::Repair, Question::Explain] {
            let answer = ask(question, text, |_| {});
            assert!(
                answer.is_solution() && answer.broken.is_empty() && answer.violation() < 0.1,
                "{answer:?}"
            );
        }
    }
}

#[test]
fn an_amount_is_the_least_on_any_branch() {
    // From the start, continuation ends at a = 2, where the row is 1.5 off. At a = -3 it is 0.5 off.
    let text = "var a = 4\nsoft need cost 0.1: min(abs(a - 2) + 1.5, abs(a + 3) + 0.5) <= 0";
    let answer = ask(Question::Repair, text, |_| {});
    assert!((answer.broken[0].1 - 0.5).abs() < 1e-3, "{answer:?}");
}

#[test]
fn the_least_miss_is_that_of_the_closed_form() {
    // With each row off by m: 5 - m ≤ m + 1e9·2m; and (1.5 - m)²/2 ≤ 1 + m.
    let leak = "var ship open shut\nship >= 5\nship <= 1e9*open\nopen + shut = 1\nshut >= 1";
    let disc = "var a b\na^2 + b^2 <= 1\na + b >= 1.5";
    for (text, least, share) in [(leak, 5.0 / (2e9 + 2.0), 0.999), (disc, 2.5 - 6.0_f64.sqrt(), 0.9)] {
        let explanation = ask(Question::Explain, text, |_| {}).explanation.unwrap();
        assert!((share * least..=least).contains(&explanation.least_miss.unwrap()), "{explanation:?}");
        assert_eq!(explanation.is_within_usual_tolerance, text == leak);
    }
}

#[test]
fn a_callback_is_stopped_in_the_midst_of_its_differences() {
    let stop = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    let mut calls = 0;
    let mut options = ggn_core::Options::default();
    options.stop = Some(stop.clone());
    let mut system = from_fn(1, 100, |x, f| {
        calls += 1;
        stop.store(calls >= 20, std::sync::atomic::Ordering::Relaxed);
        f[0] = x[0] * x[0] + 1.0;
    });
    let answer = Question::Solve
        .answer(&Search::default(), &mut system as &mut dyn ggn_core::System, &options)
        .unwrap();
    drop(system);
    // The report takes three more, at the best point.
    assert!(answer.status() == "interrupted" && calls <= 23, "{calls} calls: {answer:?}");
}

#[test]
fn a_constant_that_rounding_has_left_of_0_proves_no_conflict() {
    let text = "var a in [3, 3]\nvar b in [0, 3]\n0.1*a - 0.1*b = -1.6653345369377348e-16";
    assert!(ask(Question::Explain, text, |_| {}).is_solution());
}

#[test]
fn a_large_model_gets_no_longer_a_tree_after_the_search_than_a_small_one() {
    // The waves never reach 3, which intervals cannot tell. The other row only makes the model large.
    let waves = (1..=40).map(|k| format!("sin({k}*x)/{k}")).join(" + ");
    let ballast = (1..=20_000).map(|k| format!("(x + {k})/{k}")).join(" + ");
    let text = format!("free x = 1\nvar y\n{waves} + y = 3\n{ballast} <= 1e9");
    let model = Model::parse("test", &text).unwrap();
    let answer = Question::Solve.answer(&Search::default(), &model, &model.options()).unwrap();
    assert_eq!(answer.report.changes, 1);
    let tree = answer.subsolvers.iter().find(|subsolver| subsolver.name == "tree").unwrap();
    assert!(tree.work < 8e9, "{}", tree.work);
}

#[test]
fn a_long_conflict_says_what_the_whole_model_needs() {
    let model =
        Model::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../experiments/models/network-cap.lp")).unwrap();
    let explanation = ggn_solve::explain(&Search::default(), &model, &model.options()).unwrap();
    assert!(explanation.reason.unwrap().ends_with("allows 1800; the whole model needs at least 7818"));
}
