//! Has independent blocks solved, on all threads. What is found does not depend on how many there are.

use std::{
    ops::ControlFlow,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use ggn_core::{Error, Iteration, Observer, SearchEnd};
use ggn_proof::{Part, Verifier};
use itertools::Itertools;

use crate::{
    budget::{Budget, Settings},
    presolve::Reduction,
    state::State,
};

/// A block gets the whole effort if it is one in so many, by size, and never less than the least share.
const WITH_FULL_EFFORT: f64 = 64.0;
const LEAST_EFFORT: f64 = 0.005;
/// One that this does not settle is solved again if its share, of those alone, is so many times more.
const WORTH_ANOTHER_TRY: f64 = 10.0;
/// Only so many of the largest blocks list alternatives, unless they are needed to rank a repair.
const WITH_ALTERNATIVES: usize = 16;

/// Solves the problem of one block.
pub(crate) type Solve =
    dyn Fn(Verifier, &Settings, &Budget, &mut Observer<'_>) -> Result<State, Error> + Sync;

pub(crate) struct Solved {
    pub part: Part,
    pub state: State,
}

/// The observer sees the whole point, with the calling thread's block in its place. Blocks that no time is left for are
/// missing from the end of the result.
pub(crate) fn solve_all(
    whole: &State,
    reduction: &Reduction,
    solve: &Solve,
    settings: &Settings,
    budget: &Budget,
    observer: &mut Observer<'_>,
) -> Result<Vec<Solved>, Error> {
    let team = Team { verifier: whole.verifier(), reduction, solve, settings, budget };
    let mut x = reduction.x.clone();
    let mut index = 0;
    let mut observed = |b: usize, budget: &Budget| {
        let block = &reduction.blocks[b];
        team.solve(b, budget, &mut |at: &Iteration<'_>| {
            block.scatter(at.x, &mut x);
            let support = at.support.iter().filter_map(|&j| block.variables.get(j)).copied().collect_vec();
            let mut whole = *at;
            whole.x = &x;
            whole.support = &support;
            whole.index = index;
            whole.best_nonzeros = None;
            index += 1;
            observer(&whole)
        })
    };
    let all = (0..reduction.blocks.len()).collect_vec();
    let total = team.size(&all);
    let mut solved = team.solve_each(&all, &mut observed)?;

    // One that has failed for want of effort or time gets all that is left. If it fails again, so does the whole.
    for (b, block) in solved.iter_mut().enumerate().filter(|(_, block)| block.state.incumbent().is_none()) {
        let was_stinted =
            team.effort(b, total) < 1.0 || block.state.evidence.is_none_or(|end| end == SearchEnd::TimeLimit);
        if was_stinted && !block.state.is_refuted() && !budget.is_over() {
            *block = observed(b, budget)?;
        }
        if block.state.incumbent().is_none() {
            return Ok(solved);
        }
    }

    let is_unsettled = |Solved { state, .. }: &Solved| {
        !state.is_settled() && matches!(state.evidence, None | Some(SearchEnd::Budget | SearchEnd::TimeLimit))
    };
    let mut unsettled = solved.iter().positions(is_unsettled).collect_vec();
    let left = team.size(&unsettled);
    unsettled.retain(|&b| team.effort(b, left) >= WORTH_ANOTHER_TRY * team.effort(b, total));
    for (&b, mut again) in unsettled.iter().zip(team.solve_each(&unsettled, &mut observed)?) {
        let cost = |block: &Solved| block.state.incumbent().map_or(f64::INFINITY, |best| best.cost());
        if cost(&again) < cost(&solved[b]) || (again.state.is_settled() && cost(&again).is_finite()) {
            std::mem::swap(&mut solved[b], &mut again);
        }
        solved[b].state.add_work(&again.state);
    }
    Ok(solved)
}

/// Shares the effort, the time and the threads among blocks.
#[derive(Clone, Copy)]
struct Team<'a> {
    verifier: &'a Verifier,
    reduction: &'a Reduction,
    solve: &'a Solve,
    settings: &'a Settings,
    budget: &'a Budget,
}

impl Team<'_> {
    fn size(&self, chosen: &[usize]) -> usize {
        chosen.iter().map(|&b| self.reduction.blocks[b].size()).sum()
    }

    /// The share of the effort that block `b` gets, among blocks of this `total` size.
    fn effort(&self, b: usize, total: usize) -> f64 {
        (WITH_FULL_EFFORT * self.size(&[b]) as f64 / total as f64).clamp(LEAST_EFFORT, 1.0)
    }

    /// A change that presolve has made costs nothing there.
    fn solve(&self, b: usize, budget: &Budget, observer: &mut Observer<'_>) -> Result<Solved, Error> {
        let Reduction { blocks, x, paid, .. } = self.reduction;
        let cost = |k: usize| if paid.contains(&k) { 0.0 } else { self.verifier.problem().changes[k].cost };
        let part = self.verifier.part(blocks[b].clone(), x, cost);
        Ok(Solved { state: (self.solve)(part.verifier.clone(), self.settings, budget, observer)?, part })
    }

    /// The `chosen` blocks, which must ascend, as far as the time lasts. The calling thread has its own solved by
    /// `observed`.
    fn solve_each(
        &self,
        chosen: &[usize],
        observed: &mut dyn FnMut(usize, &Budget) -> Result<Solved, Error>,
    ) -> Result<Vec<Solved>, Error> {
        let budget = self.budget;
        let total = self.size(chosen);
        let is_repair = self.verifier.problem().is_repair();
        let sizes_left =
            chosen.iter().scan(total, |left, &b| Some(std::mem::replace(left, *left - self.size(&[b]))));
        let sizes_left = sizes_left.collect_vec();
        // A block gets the time that its size calls for, of what is left, times the blocks that run side by side.
        let budget_of = |k: usize, side_by_side: usize| {
            let b = chosen[k];
            let time = (self.size(&[b]) * side_by_side) as f64 / sizes_left[k] as f64;
            let mut own = budget.share(time).lighter(self.effort(b, total));
            own.threads /= side_by_side;
            own.alternatives *=
                usize::from(is_repair || b + WITH_ALTERNATIVES >= self.reduction.blocks.len());
            own
        };

        // A large block has all threads to itself.
        let small = chosen.partition_point(|&b| 2 * budget.threads * self.size(&[b]) < total);
        let next = AtomicUsize::new(0);
        let done = Mutex::new(Vec::new());
        let work = |solve: &mut dyn FnMut(usize, &Budget) -> Result<Solved, Error>| {
            while !budget.is_over()
                && let Some(k) = Some(next.fetch_add(1, Relaxed)).filter(|&k| k < small)
            {
                let solved = solve(chosen[k], &budget_of(k, budget.threads));
                done.lock().unwrap_or_else(PoisonError::into_inner).push((k, solved));
            }
        };
        let unobserved = |b: usize, budget: &Budget| {
            let mut halt = |_: &Iteration<'_>| match budget.ending() {
                Some(SearchEnd::Interrupted) => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            };
            self.solve(b, budget, &mut halt)
        };
        match budget.threads.min(small) {
            0 | 1 => work(observed),
            threads => rayon::in_place_scope(|scope| {
                (1..threads).for_each(|_| scope.spawn(|_| work(&mut &unobserved)));
                work(observed);
            }),
        }
        let done =
            done.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().sorted_by_key(|(k, _)| *k);
        let large = (small..chosen.len()).take_while(|_| !budget.is_over());
        done.map(|(_, solved)| solved)
            .chain(large.map(|k| observed(chosen[k], &budget_of(k, 1))))
            .try_collect()
    }
}
