//! Starts with variables at zero. Many models have a state of rest there, in which whole equations vanish
//! and need no change of their own. No derivative at the start points to it.

use rand::RngExt;

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

#[derive(Clone, Default)]
pub struct Rest {
    attempts: usize,
}

impl Strategy for Rest {
    fn share(&self, _: &Pool) -> f64 {
        0.5
    }

    /// First all of them, and then random parts.
    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        let spared = if self.attempts == 0 { 0.0 } else { round.rng.random::<f64>() };
        self.attempts += 1;
        let value = |(j, &start): (usize, &f64)| {
            if round.rng.random_bool(spared) { start } else { round.problem.clamp(j, 0.0) }
        };
        let point: Vec<f64> = round.base.iter().enumerate().map(value).collect();
        round.descent.place(&point);
        round.descend(&Plan::growing(f64::INFINITY, 2, 0.2)).map(drop)
    }
}
