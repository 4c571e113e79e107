//! The first round: one greedy descent from the start, which settles most easy systems.

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// From this rank on it adds two changes for each dense Jacobian.
const PAIRS_FROM: usize = 64;
/// With a sparse one, roots often fill the rank. It gets there in about so many steps, of a limited size.
const SPARSE_STEPS: usize = 6;
const LARGEST_BATCH: usize = 16;

#[derive(Clone, Default)]
pub struct Opening {
    done: bool,
    /// A better point to begin at than the start.
    lead: Option<Vec<f64>>,
}

impl Opening {
    pub fn at(lead: Option<Vec<f64>>) -> Self {
        Self { done: false, lead }
    }
}

impl Strategy for Opening {
    fn share(&self, pool: &Pool) -> f64 {
        f64::from(!self.done && pool.incumbent().is_none())
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        self.done = true;
        // It plays alone, on the calling thread, whose descent may have the start's Jacobian already.
        let start = self.lead.as_deref().unwrap_or(round.base);
        if round.descent.x() != start {
            round.descent.place(start);
        }
        // Its support is nearly always enough, and growth takes the whole Jacobian.
        if self.lead.is_some() && round.descend(&Plan::default())? {
            return Ok(());
        }
        let rank = round.problem.rank_bound();
        let batch = if round.descent.scaling().dense {
            1 + usize::from(rank >= PAIRS_FROM)
        } else {
            (rank / SPARSE_STEPS).clamp(1, LARGEST_BATCH)
        };
        round.descend(&Plan::growing(f64::INFINITY, batch, 0.0)).map(drop)
    }
}
