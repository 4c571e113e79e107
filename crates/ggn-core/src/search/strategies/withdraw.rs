//! Takes a change of the best root back by continuation: in steps, each of which ends at a root again. It needs
//! neither the start nor the start's scaling, which one mistyped number can make useless.

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{PATIENT_UP_TO, Round, Strategy},
};

/// The most descents for one change, and the shortest share of its move that one takes back.
const MOST_STAGES: usize = 12;
const SHORTEST: f64 = 0.03;

#[derive(Clone, Default)]
pub struct Withdraw {
    /// The changes of the root that it works on, and those of them that it has yet to try.
    root: Vec<usize>,
    untried: Vec<usize>,
}

impl Strategy for Withdraw {
    fn share(&self, pool: &Pool) -> f64 {
        let best = pool.incumbent().filter(|best| (2..=PATIENT_UP_TO).contains(&best.changes.len()));
        if best.is_some_and(|best| best.changes != self.root || !self.untried.is_empty()) { 6.0 } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, Some(best)) = (round.problem, round.pool.incumbent()) else { return Ok(()) };
        round.descent.restart()?;
        round.descent.place(&best.x);
        if best.changes != self.root {
            self.root.clone_from(&best.changes);
            self.untried = shrink::ranked(round.descent).into_iter().map(|(c, _)| c).collect();
        }
        let Some(change) = self.untried.pop() else { return Ok(()) };
        let (variables, plan) =
            (&problem.changes[change].variables, Plan { impatient: true, ..Plan::local(Vec::new()) });

        // The share of the move that is left.
        let (mut root, mut left, mut stride) = (best.x.clone(), 1.0_f64, 1.0);
        for _ in 0..MOST_STAGES {
            let (mut point, share) = (root.clone(), (left - stride).max(0.0));
            variables
                .iter()
                .for_each(|&j| point[j] = problem.reference[j] + share * (best.x[j] - problem.reference[j]));
            round.descent.place_holding(&point, variables);
            if !round.descent.descend(&plan)? {
                stride = (left - share) / 4.0;
            } else if share == 0.0 {
                return round.submit_unpruned(&plan).map(drop);
            } else {
                (root, left, stride) = (round.descent.x().to_vec(), share, 2.0 * stride);
            }
            if stride < SHORTEST {
                break;
            }
        }
        Ok(())
    }
}
