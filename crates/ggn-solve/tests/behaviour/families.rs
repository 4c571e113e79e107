//! Rows that share a limit as one change.

use itertools::Itertools;

use crate::{names, repair};

/// A plant and a store meet these loads. With a large store the plant needs only their mean.
fn plant(loads: &[i32], rating: &str) -> String {
    let hour = |(t, load): (usize, &i32)| {
        let before = (t + loads.len() - 1) % loads.len();
        format!(
            "most_{t}: {}\nload_{t}: power{t} + level{before} - level{t} = {load}",
            rating.replace("{t}", &t.to_string())
        )
    };
    let variables = (0..loads.len()).map(|t| format!("power{t} level{t}")).join(" ");
    format!("var {variables} = 1\n{}", loads.iter().enumerate().map(hour).join("\n"))
}

#[test]
fn the_one_new_limit_is_the_least_that_serves_all() {
    for (rating, least) in
        [("power{t} <= 5", 50.0), ("power{t}^3 + power{t} <= 130", 125_050.0), ("-power{t} >= -5", -50.0)]
    {
        let (_, answer) =
            repair(&plant(&[20, 90, 35, 55], rating), true, |patterns| patterns.relax = vec!["most*".into()]);
        let best = &answer.relaxations()[0];
        assert!(answer.is_proved() && answer.report.changes == 1 && best.len() == 4, "{rating}: {answer:?}");
        assert!(best.iter().map(|one| one.new_limit).all_equal());
        assert!((best[0].new_limit / least - 1.0_f64).abs() < 2e-3, "{rating}: {best:?}");
    }
}

#[test]
fn equations_that_share_a_number_move_by_one_amount() {
    // Each could be mended by itself at 5, 7 and 9, but one number for all has to be 5.
    let text =
        "var a in [0, 5]\nvar b in [0, 7]\nvar c in [0, 9]\nload1: a = 50\nload2: b = 50\nload3: c = 50";
    let (model, answer) = repair(text, true, |_| {});
    assert!(answer.is_proved() && answer.report.changes == 1);
    assert_eq!(answer.relaxations()[0].iter().map(|one| one.new_limit).collect_vec(), [5.0; 3]);
    assert_eq!((&answer.report.x[..], &answer.values[..]), (&[5.0; 3][..], &[-45.0; 3][..]));
    assert_eq!(names(&(model, answer)), ["load1 load2 load3"]);
}

#[test]
fn equations_are_no_repair_if_no_one_number_serves_them() {
    let text = "var a in [0, 5]\nvar b in [6, 7]\nload1: a = 50\nload2: b = 50";
    let (_, answer) = repair(text, true, |patterns| patterns.keep_bounds = true);
    assert!(!answer.is_solution() && answer.is_proved());
}

#[test]
fn bounds_share_a_limit_too_and_other_limits_of_the_family_stay_apart() {
    let text =
        "var p1 p2 p3 in [0, 1]\nvar p4 in [0, 2]\nall: p1 + p2 + p3 + p4 >= 14\np1 = p2\np2 = p3\np4 <= 2";
    let found = repair(text, true, |patterns| patterns.relax = vec!["p*".into()]);
    assert_eq!(names(&found), ["p1 p2 p3"]);
    assert!((found.1.relaxations()[0][0].new_limit - 4.0).abs() < 1e-9);
}
