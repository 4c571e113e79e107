//! Undoes a few of a root's changes, forbids them, and mends the damage with others.
//!
//! Most rounds end at another root of the same cost, and the next goes on from there. Now and then one
//! of those needs fewer changes.

use rand::{
    RngExt,
    seq::{IndexedRandom, SliceRandom},
};

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{PATIENT_UP_TO, Round, Strategy},
    starts,
};

/// The most changes undone at once.
const MOST_UNDONE: usize = 3;
/// The chance that the other changes begin again from the start, which leads to other branches of roots.
const AFRESH: f64 = 0.3;

#[derive(Clone, Default)]
pub struct Exchange {
    /// Where the walk has come to, and the best cost when it got there.
    current: Option<(Vec<f64>, f64)>,
}

impl Strategy for Exchange {
    fn share(&self, pool: &Pool) -> f64 {
        if pool.incumbent().is_some_and(|best| !best.changes.is_empty()) { 3.0 } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, pool, Some(best)) = (round.problem, round.pool, round.pool.incumbent()) else {
            return Ok(());
        };
        round.descent.restart()?;
        let root = self.current.as_ref().filter(|(_, cost)| *cost == best.cost).map_or(&best.x, |(x, _)| x);
        let mut kept = problem.made(root);
        kept.shuffle(round.rng);
        let undone = kept.split_off(kept.len().saturating_sub(round.rng.random_range(1..=MOST_UNDONE)));
        let others: Vec<usize> =
            (0..problem.changes.len()).filter(|c| !kept.contains(c) && !undone.contains(c)).collect();
        let count = round.rng.random_range(0..=undone.len().min(1));
        let added: Vec<usize> = others.sample(round.rng, count).copied().collect();

        let ceiling = pool.to_match();
        let mut plan = Plan::growing(ceiling + problem.least_cost, 1, 0.3);
        if round.rng.random_bool(AFRESH) {
            round.descent.place_on(round.base, &problem.variables_of(&[kept, added].concat()));
            if round.rng.random() {
                (plan.local, plan.by_factors) = (true, starts::signed_variables(problem));
            }
        } else {
            round.descent.place(root);
            shrink::trade(round.descent, &undone, &added);
        }
        plan.impatient = best.changes.len() > PATIENT_UP_TO;
        plan.forbidden = undone.into_iter().take(1).collect();
        if round.descend(&plan)? && problem.cost(&problem.made(round.descent.x())) <= ceiling {
            self.current = Some((round.descent.x().to_vec(), best.cost));
        }
        Ok(())
    }
}
