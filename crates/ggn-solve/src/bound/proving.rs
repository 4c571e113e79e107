//! A search that takes turns with the prover, so that neither makes a quick answer wait.

use std::{sync::Mutex, time::Instant};

use ggn_core::{Feature, Run, Search, Solver, Status};

use super::Prover;
use crate::means::Means;

/// The prover gets one unit of its work for so many multiply-adds of the search.
const RATE: f64 = 50.0;
/// Over all its turns it gets this much work, and this share of the time limit.
const WORK: usize = 1_000_000;
const TIME_SHARE: f64 = 0.15;

pub(crate) struct Proving<'p, 'a> {
    search: &'p Search,
    /// A solver must be `Sync`. Only the calling thread locks it.
    prover: Mutex<&'p mut Prover<'a>>,
    means: &'p Means,
}

impl<'p, 'a> Proving<'p, 'a> {
    pub fn new(search: &'p Search, prover: &'p mut Prover<'a>, means: &'p Means) -> Self {
        Self { search, prover: Mutex::new(prover), means }
    }
}

impl Solver for Proving<'_, '_> {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let mut prover = self.prover.lock().expect("no other thread holds it");
        let mut work_left = self.means.work(WORK);
        let mut time_left = self.means.share(TIME_SHARE).options().time_limit;
        self.search.iterate_proving(run, x, &mut |cost, searched| {
            let (work, began) = (work_left.min((searched / RATE) as usize), Instant::now());
            if work > 0 && time_left.is_none_or(|left| !left.is_zero()) {
                prover.raise_to(cost.unwrap_or(f64::INFINITY), work, &self.means.within(time_left));
            }
            (work_left, time_left) =
                (work_left - work, time_left.map(|left| left.saturating_sub(began.elapsed())));
            if prover.is_refuted() { f64::INFINITY } else { prover.bound() }
        })
    }

    fn supports(&self, feature: Feature) -> bool {
        self.search.supports(feature)
    }
}
