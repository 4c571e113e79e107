//! Takes each amount of an answer back to the least that will do, by continuation: in steps, each of which ends at a
//! root again.

use ggn_core::{System, refine};
use itertools::Itertools;

use crate::{
    Answer,
    confirm::{Candidate, confirm},
    limit::{ANYTHING, Ends, Limit, excesses, overlap},
    means::Means,
    task::Task,
};

/// An answer that lifts more limits is left as it is, since each takes many solves.
const MOST_LIMITS: usize = 4;
/// An amount is the least when this share of it cannot be taken back.
const PRECISION: f64 = 1e-4;
const MOST_STEPS: usize = 40;

/// None if no amount can be made less. No other amount grows.
pub(crate) fn least(answer: &Answer, system: &mut dyn System, task: &Task, means: &Means) -> Option<Answer> {
    let (lifted, mut x) = (answer.lifted().collect_vec(), answer.report.x.clone());
    (task.is_separable() && lifted.len() <= MOST_LIMITS).then_some(())?;
    let amounts = |system: &mut dyn System, x: &[f64]| {
        let excesses = excesses(system, x, lifted.iter().map(|&limit| (limit, task.ends(limit))).collect());
        excesses.into_iter().map(|(_, amount)| amount).collect_vec()
    };
    let root_within = |system: &mut dyn System, from: &[f64], amounts: &[f64]| {
        let mut options = task.describe(means.options());
        options.soft.clear();
        for (&limit, &amount) in lifted.iter().zip(amounts) {
            let ends = stretched(task.ends(limit), amount)?;
            match limit {
                Limit::Constraint(i) => options.ranges[i] = ends,
                Limit::Bounds(j) => options.bounds[j] = overlap(ends, task.domains[j])?,
            }
        }
        refine(system, &options, from)
    };
    for k in 0..lifted.len() {
        // The first step tells whether there is anything to gain. Then they grow until one fails, and shrink.
        let (mut failed, mut stride) = (0.0, PRECISION);
        for step in 0..MOST_STEPS {
            let mut amounts = amounts(system, &x);
            let (now, sign) = (amounts[k].abs(), amounts[k].signum());
            if now - failed <= PRECISION * now {
                break;
            }
            let wanted = (now * (1.0 - stride)).max(f64::midpoint(now, failed));
            amounts[k] = sign * wanted;
            match root_within(system, &x, &amounts) {
                Some(root) => (x, stride) = (root, if step == 0 { 0.01 } else { 4.0 * stride }),
                None if step == 0 => break,
                None => failed = wanted,
            }
        }
    }
    (x != answer.report.x).then_some(())?;
    confirm(Candidate { x, lifted }, system, task, means)
        .filter(|less| less.report.cost == answer.report.cost)
}

/// The same answer, with its alternatives, by the least moves.
pub(crate) fn with_least_moves(
    answer: Answer,
    system: &mut dyn System,
    task: &Task,
    means: &Means,
) -> Answer {
    let Some(mut less) = least(&answer, system, task, means) else { return answer };
    less.stand_for(&answer);
    answer
        .report
        .alternatives
        .into_iter()
        .zip(answer.alternatives_broken)
        .for_each(|(moved, broken)| less.list(moved, broken));
    less.report.alternative_points = answer.report.alternative_points;
    less
}

/// None if the amount is undefined.
fn stretched((low, high): Ends, amount: f64) -> Option<Ends> {
    overlap((low + amount.min(0.0), high + amount.max(0.0)), ANYTHING).filter(|_| amount.is_finite())
}
