//! Repairs of linear models, against brute force.

use ggn_model::Model;
use ggn_solve::{Answer, Limit, Question};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::ask;

const UNKNOWNS: usize = 4;
/// The node that stands for the number 0, from which bounds are differences.
const ZERO: usize = UNKNOWNS;

/// `low <= x[to] - x[from] <= high`.
struct Difference {
    limit: Limit,
    nodes: (usize, usize),
    ends: (f64, f64),
    cost: f64,
}

/// Differences can hold together unless a cycle of them has a negative sum, which Floyd and Warshall's method finds.
fn can_hold<'a>(differences: impl Iterator<Item = &'a Difference>) -> bool {
    let mut most = [[f64::INFINITY; UNKNOWNS + 1]; UNKNOWNS + 1];
    for &Difference { nodes: (from, to), ends: (low, high), .. } in differences {
        (most[from][to], most[to][from]) = (most[from][to].min(high), most[to][from].min(-low));
    }
    for (via, from, to) in itertools::iproduct!(0..=ZERO, 0..=ZERO, 0..=ZERO) {
        most[from][to] = most[from][to].min(most[from][via] + most[via][to]);
    }
    (0..=ZERO).all(|node| most[node][node] >= 0.0)
}

/// Equations, inequalities and ranges, in unlike units and at unlike costs. The variables' units are up to
/// 2^`spread` times larger or smaller than 1.
fn draw(rng: &mut ChaCha8Rng, spread: i32) -> (String, Vec<Difference>) {
    let (mut text, mut differences) = (String::new(), Vec::new());
    let per = [(); UNKNOWNS].map(|()| 2_f64.powi(rng.random_range(-spread..=spread)));
    for k in 0..UNKNOWNS + 7 {
        let low = f64::from(rng.random_range(-5..5));
        let high = low + f64::from(rng.random_range(0..4));
        let Some(i) = k.checked_sub(UNKNOWNS) else {
            text += &format!("var x{k} in [{}, {}]\n", low * per[k], high * per[k]);
            differences.push(Difference {
                limit: Limit::Bounds(k),
                nodes: (ZERO, k),
                ends: (low, high),
                cost: 1.0,
            });
            continue;
        };
        let from = rng.random_range(0..UNKNOWNS);
        let to = (from + rng.random_range(1..UNKNOWNS)) % UNKNOWNS;
        let (unit, cost) = (10_f64.powi(rng.random_range(0..5)), f64::from(rng.random_range(1..4)));
        let body = format!("{unit}*(x{to}/{} - x{from}/{})", per[to], per[from]);
        let (row, ends) = match rng.random_range(0..4) {
            0 => (format!("{body} = {}", unit * low), (low, low)),
            1 => (format!("{body} >= {}", unit * low), (low, f64::INFINITY)),
            2 => (format!("{body} <= {}", unit * high), (f64::NEG_INFINITY, high)),
            _ => (format!("{} <= {body} <= {}", unit * low, unit * high), (low, high)),
        };
        text += &format!("soft r{i} cost {cost}: {row}\n");
        differences.push(Difference { limit: Limit::Constraint(i), nodes: (from, to), ends, cost });
    }
    (text, differences)
}

#[test]
fn conflicts_are_irreducible_by_brute_force_even_in_nonlinear_disguise() {
    let (mut rng, mut conflicts) = (ChaCha8Rng::seed_from_u64(2), 0);
    for is_disguised in [false, true].repeat(60) {
        let (text, mut differences) = draw(&mut rng, 0);
        differences.truncate(rng.random_range(UNKNOWNS + 1..UNKNOWNS + 5));
        let row = |Difference { nodes: (from, to), ends: (low, high), .. }: &Difference| match is_disguised {
            true => format!("sinh({low}) <= sinh(x{to} - x{from}) <= sinh({high})"),
            false => format!("{low} <= x{to} - x{from} <= {high}"),
        };
        let text = text
            .lines()
            .take(UNKNOWNS)
            .map(String::from)
            .chain(differences[UNKNOWNS..].iter().map(row))
            .join("\n");
        let model = Model::parse("test", &text).unwrap();
        let explanation = ggn_solve::explain(&ggn_core::Search::default(), &model, &model.options()).unwrap();
        assert_eq!(explanation.solution.is_some(), can_hold(differences.iter()), "{text}");
        let members = explanation.conflict.iter().map(|member| member.limit).collect_vec();
        let hold_without = |dropped: Option<Limit>| {
            can_hold(
                differences.iter().filter(|one| members.contains(&one.limit) && Some(one.limit) != dropped),
            )
        };
        if explanation.solution.is_none() {
            assert!(
                explanation.is_proved && explanation.is_irreducible && !hold_without(None),
                "{text}\n{explanation:?}"
            );
            assert!(members.iter().all(|&limit| hold_without(Some(limit))), "{text}");
            conflicts += 1;
        }
    }
    assert!(conflicts > 60, "{conflicts}");
}

fn repair(text: &str) -> Answer {
    ask(Question::Repair, text, |_| {})
}

#[test]
fn repairs_and_their_alternatives_cost_what_brute_force_finds() {
    let (mut rng, mut search, mut listed) = (ChaCha8Rng::seed_from_u64(1), ggn_core::Search::default(), 0);
    search.alternatives = 3;
    for spread in [0, 30].repeat(100) {
        let (text, differences) = draw(&mut rng, spread);
        let cost_without = |dropped: &[Limit]| {
            let (gone, kept): (Vec<_>, Vec<_>) =
                differences.iter().partition(|one| dropped.contains(&one.limit));
            if can_hold(kept.into_iter()) { gone.iter().map(|one| one.cost).sum() } else { f64::INFINITY }
        };
        let subsets = differences.iter().map(|one| one.limit).powerset();
        let least = subsets.map(|dropped| cost_without(&dropped)).fold(f64::INFINITY, f64::min);

        let mut model = Model::parse("test", &text).unwrap();
        let options = model.options();
        let answer = Question::Repair.answer(&search, &mut model, &options).unwrap();
        assert_eq!(answer.report.cost, least, "{text}");
        assert!(answer.is_solution() && (spread > 0 || answer.is_proved()), "{text}");
        for solution in answer.solution().into_iter().chain(answer.alternatives()) {
            assert_eq!(cost_without(&solution.relaxed().collect_vec()), least, "{text}");
        }
        listed += answer.alternatives().len();
    }
    assert!(listed > 50, "{listed}");
}

#[test]
fn a_limit_is_relaxed_by_the_least_that_will_do() {
    let answer = ask(Question::Repair, "var a b in [0, 4]\nsoft need cost 0.5: a + b = 10", |_| {});
    assert_eq!(answer.broken, [(Limit::Constraint(0), -2.0)]);
}

#[test]
fn what_the_simplex_cannot_tell_apart_is_left_to_the_search() {
    let tiny = repair("var a\na = 1\na = 1.00000000001");
    assert!(tiny.is_solution() && tiny.broken.len() == 1, "{tiny:?}");
    let faint = repair("var a in [0, 1]\nvar b\na + 1e-14*b = 2");
    assert!(faint.is_solution() && faint.broken.is_empty(), "{faint:?}");
}

#[test]
fn a_false_row_without_variables_is_proved_to_need_relaxing() {
    let answer = repair("var a\n1 = 2\na = 3");
    assert!(answer.is_proved() && answer.broken == [(Limit::Constraint(0), -1.0)], "{answer:?}");
}

#[test]
fn the_sum_of_amounts_is_least_beside_a_huge_fixed_term() {
    // Each unit of b takes 1 off the first amount, and adds 0.9 to the second.
    let model = Model::parse("test", "var a in [4, 4]\nvar b\none: 1e9*a - b = 0\nother: 0.9*b = 0").unwrap();
    let mut patterns = ggn_solve::Patterns::default();
    patterns.keep_bounds = true;
    patterns.together = vec!["o*".into()];
    let options = model.options();
    let suspects = patterns.suspects(&model, &options).unwrap();
    let mut observer = |_: &ggn_core::Iteration<'_>| std::ops::ControlFlow::Continue(());
    let answer = suspects.repair(&ggn_core::Search::default(), &model, &options, &mut observer).unwrap();
    assert!(matches!(answer.broken[..], [(Limit::Constraint(1), 3.6e9..3.600000001e9)]), "{answer:?}");
}
