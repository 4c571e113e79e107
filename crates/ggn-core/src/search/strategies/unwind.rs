//! Takes whole turns off the best root's variables that prove to be angles.

use std::f64::consts::TAU;

use crate::{
    linalg::norm,
    search::{
        descent::Plan,
        meter::Progress,
        pool::Pool,
        round::{Round, Strategy},
    },
};

/// A variable is an angle if whole turns change the weighted residual by less than this.
const UNCHANGED: f64 = 1e-6;

#[derive(Clone, Default)]
pub struct Unwind {
    /// The distance of the last root that it has seen.
    seen: Option<[f64; 2]>,
}

impl Strategy for Unwind {
    fn share(&self, pool: &Pool) -> f64 {
        f64::from(pool.incumbent().is_some_and(|best| self.seen != Some(best.distance)))
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, Some(best)) = (round.problem, round.pool.incumbent()) else { return Ok(()) };
        self.seen = Some(best.distance);
        let turns = |j: usize| ((best.x[j] - problem.reference[j]) / TAU).round();
        let wound: Vec<usize> = (0..best.x.len()).filter(|&j| turns(j) != 0.0).collect();
        if wound.is_empty() {
            return Ok(());
        }
        round.descent.place(&best.x);
        let mut point = best.x.clone();
        for j in wound {
            round.descent.meter.check()?;
            let (distance, change) = round.descent.probe(j, -TAU * turns(j));
            if norm(&change) < UNCHANGED {
                point[j] = problem.clamp(j, point[j] + distance);
            }
        }
        if point != best.x && round.descent.place(&point) && round.descent.descend(&Plan::default())? {
            round.hand_in()?;
        }
        Ok(())
    }
}
