//! Named constants as suspects.

use ggn_model::Model;
use ggn_solve::Answer;

use crate::{names, repair};

fn by_constants(text: &str, relax: &[&str]) -> (Model, Answer) {
    repair(text, false, |patterns| patterns.relax = relax.iter().map(|&pattern| pattern.into()).collect())
}

#[test]
fn a_constant_is_found_wherever_it_stands_with_the_least_move() {
    for (text, least, precision) in [
        ("let k = 5.5\nvar a b\na <= k\nb <= k\na + b >= 93", 46.5, 0.0),
        ("let k = 5.5\nvar a b = k in [0, k]\na + b >= 93", 46.5, 0.0),
        ("let k = 5.5\nlet twice = 2*k\nvar a\n0 <= a <= twice\na = 93", 46.5, 0.0),
        ("let k = 0.09\nvar a in [0, 100]\nk*a >= 47.5", 0.475, 2e-4),
        ("let k = 3\nvar a in [0, 10] integer\nk*a >= 47.5", 4.75, 2e-4),
        ("let k = 30\nvar t in [300, 400]\nexp(-100*k/t) >= 0.5", 4.0 * 2.0_f64.ln(), 2e-4),
    ] {
        let (_, answer) = by_constants(text, &["k"]);
        assert!(
            answer.is_proved() && answer.is_model_infeasible() && !answer.is_feasible(),
            "{text}\n{answer:?}"
        );
        let [moved] = answer.relaxations()[0][..] else { panic!("{text}") };
        assert!((moved.new_limit - least).abs() <= precision * least, "{text}\n{moved:?}");
    }
}

#[test]
fn coefficients_and_limits_that_would_each_do_are_all_listed_and_no_other() {
    let text = "let share = 0.09\nlet size = 100\nlet need = 47\nlet idle = 3\nvar a in [0, size]\nvar b\nshare*a >= need\nb <= idle";
    let mut listed = names(&by_constants(text, &["share", "size", "need", "idle"]));
    listed.sort();
    assert_eq!(listed, ["need", "share", "size"]);
}

#[test]
fn two_wrong_constants_are_proved_to_be_two() {
    let text = "let p = 1\nlet q = 1\nlet r = 1\nvar a b in [0, 2]\np*a >= 10\nq*b^2 >= 40\nr*(a + b) <= 100";
    let found = by_constants(text, &["?"]);
    assert!(found.1.is_proved() && found.1.report.changes == 2);
    assert!(
        names(&found).contains(&"p q".into()) && names(&found).contains(&"a b".into()),
        "{:?}",
        names(&found)
    );
}

#[test]
fn to_keep_a_constant_keeps_the_limits_that_it_stands_in() {
    let text =
        "let size = 4\nlet twice = 2*size\nvar a in [0, size]\nvar b\nmost: b <= twice\nneed: a + b >= 20";
    assert_eq!(names(&repair(text, false, |patterns| patterns.keep = vec!["size".into()])), ["need"]);
}
