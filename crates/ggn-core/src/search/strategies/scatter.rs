//! Looks for any root at all, with every variable allowed to move, from starts that are scattered over
//! orders of magnitude. Pruning then makes it sparse.

use rand::RngExt;

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
    starts,
};

#[derive(Clone, Default)]
pub struct Scatter {
    attempts: usize,
}

impl Strategy for Scatter {
    fn share(&self, pool: &Pool) -> f64 {
        if pool.incumbent().is_none() { 3.0 } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        let all: Vec<usize> = (0..round.base.len()).collect();
        let (point, plan) = match self.attempts {
            0 => (round.base.to_vec(), Plan::default()),
            1 => (round.base.to_vec(), Plan::local(Vec::new())),
            2 => (round.base.to_vec(), Plan::local(starts::signed_variables(round.problem))),
            attempts if round.rng.random_bool(0.3) => {
                (starts::spread(round, &all, attempts), Plan::default())
            }
            attempts => starts::scattered(round, &all, attempts),
        };
        self.attempts += 1;
        round.descent.place_on(&point, &all);
        round.descend(&plan).map(drop)
    }
}
