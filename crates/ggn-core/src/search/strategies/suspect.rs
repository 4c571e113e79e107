//! Tries single changes, since a model that solves for most of its variables is often one mistyped number from a
//! root. It needs nothing of the start's scaling, which that number can make useless.

use itertools::Itertools;

use crate::search::{
    descent::{Plan, blame},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// So many of the likeliest are tried, by each of two rankings.
const LIKELIEST: usize = 12;

#[derive(Clone, Default)]
pub struct Suspect {
    /// The likeliest last, once they are ranked.
    untried: Option<Vec<usize>>,
}

impl Strategy for Suspect {
    fn share(&self, pool: &Pool) -> f64 {
        let is_needed = pool.incumbent().is_none_or(|best| best.changes.len() > 1);
        if is_needed && self.untried.as_ref().is_none_or(|untried| !untried.is_empty()) { 2.0 } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        round.descent.place(round.base);
        let (problem, plan) = (round.problem, Plan { impatient: true, ..Plan::local(Vec::new()) });
        let Some(untried) = &mut self.untried else {
            // By the equations that are furthest off at the start, and where the free variables alone get stuck.
            let at_start = blame::suspects(round.descent);
            if round.descent.descend(&plan)? {
                round.submit_unpruned(&plan)?;
            }
            let both = at_start
                .into_iter()
                .take(LIKELIEST)
                .interleave(blame::suspects(round.descent).into_iter().take(LIKELIEST));
            self.untried = Some(both.unique().collect_vec().into_iter().rev().collect());
            return Ok(());
        };
        let Some(change) = untried.pop() else { return Ok(()) };
        let variables = &problem.changes[change].variables;
        let point = blame::relieved_by(round.descent, variables);
        // At a flat start many equations have no terms to take a local scaling from.
        for plan in [Plan::default(), Plan::local(Vec::new())] {
            round.descent.place_holding(&point, variables);
            if round.descent.descend(&plan)? {
                return round.submit_unpruned(&plan).map(drop);
            }
        }
        Ok(())
    }
}
