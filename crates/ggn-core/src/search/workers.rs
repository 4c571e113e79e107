//! Plays the turns of a batch on several threads, with the outcome that one thread would have.
//!
//! One thread plays the turns in order, up to the first that ends the batch. Several play later turns at the same
//! time, on copies of their subsolvers, and those are thrown away if an earlier turn does end it.

use std::{
    ops::ControlFlow,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use super::{
    descent::Descent,
    meter::Meter,
    turn::{Played, Subsolver, Table},
};
use crate::{Iteration, Run, SearchEnd, System};

/// Less work than this, about half a millisecond, is not worth waking a thread for.
const LEAST_SHARED: f64 = 2e6;

/// The place of a subsolver, and the work that it is to do.
pub(super) type Turn = (usize, f64);

#[derive(Default)]
pub(super) struct Workers {
    /// A copy of the system for each other thread, made when it is first needed.
    systems: Vec<Box<dyn System + Send>>,
}

impl Workers {
    /// What the turns bring, up to the one that ends the batch.
    pub fn play(
        &mut self,
        table: Table<'_>,
        turns: &[Turn],
        subsolvers: &mut [Subsolver],
        descent: &mut Descent<'_, '_>,
    ) -> Vec<Played> {
        // However small its quota, a turn takes a step.
        let step = descent.prices.step(0, false);
        let is_worthwhile = turns.iter().map(|(_, quota)| quota.max(step)).sum::<f64>() >= LEAST_SHARED;
        let helpers =
            if is_worthwhile { descent.meter.options().threads.clamp(1, turns.len()) - 1 } else { 0 };
        let missing = helpers.saturating_sub(self.systems.len());
        self.systems.extend((0..missing).map_while(|_| descent.meter.fork()));
        let helpers = helpers.min(self.systems.len());
        if helpers > 0 {
            return together(table, turns, subsolvers, descent, &mut self.systems[..helpers]);
        }
        let mut played: Vec<Played> = Vec::with_capacity(turns.len());
        for &(subsolver, quota) in turns {
            if played.last().is_none_or(|last| !last.ends_batch) {
                played.push(table.play(&mut subsolvers[subsolver], quota, descent));
            }
        }
        played
    }
}

fn together(
    table: Table<'_>,
    turns: &[Turn],
    subsolvers: &mut [Subsolver],
    descent: &mut Descent<'_, '_>,
    systems: &mut [Box<dyn System + Send>],
) -> Vec<Played> {
    let (next, last) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(turns.len() - 1)));
    let (done, originals) = (Mutex::new(Vec::new()), &*subsolvers);
    let work = |descent: &mut Descent<'_, '_>| {
        while let Some(place) = Some(next.fetch_add(1, Relaxed)).filter(|&place| place <= last.load(Relaxed))
        {
            let mut subsolver = originals[turns[place].0].copy();
            descent.meter.void_after(Some((last.clone(), place)));
            let played = table.play(&mut subsolver, turns[place].1, descent);
            descent.meter.void_after(None);
            if played.ends_batch {
                last.fetch_min(place, Relaxed);
            }
            done.lock().unwrap_or_else(PoisonError::into_inner).push((place, subsolver, played));
        }
    };
    let (options, clock, outfit) = (descent.meter.options(), descent.meter.clock().clone(), descent.outfit());
    rayon::in_place_scope(|scope| {
        for system in systems {
            scope.spawn(|_| {
                let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
                let mut run = Run::new(&mut **system, options, &mut observer);
                run.clock = clock.clone();
                work(&mut Descent::like(Meter::new(&mut run, table.problem), table.problem, &outfit));
            });
        }
        work(descent);
    });

    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_by_key(|(place, ..)| *place);
    let last = last.load(Relaxed);
    // Once time or the user has ended the search, there is no one outcome to keep to, and every root counts.
    let is_cut_off = matches!(done[last].2.outcome, Err(SearchEnd::TimeLimit | SearchEnd::Interrupted));
    let valid = done.into_iter().take_while(|(place, ..)| *place <= last || is_cut_off);
    let keep = |(place, subsolver, played): (usize, Subsolver, Played)| {
        subsolvers[turns[place].0] = subsolver;
        played
    };
    valid.map(keep).collect()
}
