//! Has independent blocks solved, on all threads. The answers do not depend on how many there are.

use std::{
    ops::ControlFlow,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use ggn_core::{Error, Iteration, Observer, SearchEnd};
use itertools::Itertools;

use crate::{Answer, incidence::Block, means::Means};

/// A block gets the whole effort if it is one in so many, by size, and never less than the least share.
const WITH_FULL_EFFORT: f64 = 64.0;
const LEAST_EFFORT: f64 = 0.005;
/// One that this does not settle is solved again if its share, of those alone, is so many times more.
const WORTH_ANOTHER_TRY: f64 = 10.0;
/// Only so many of the largest blocks list alternatives.
const WITH_ALTERNATIVES: usize = 16;

/// Solves one block.
pub(crate) type Solve<'a> = dyn Fn(&Block, &Means, &mut Observer<'_>) -> Result<Answer, Error> + Sync + 'a;

/// The `blocks` must come smallest first. The observer sees `x` with the calling thread's block in its place.
pub(crate) fn answer_all(
    blocks: &[Block],
    solve: &Solve<'_>,
    means: &Means,
    mut x: Vec<f64>,
    observer: &mut Observer<'_>,
) -> Result<Vec<Answer>, Error> {
    let (is_stopped, mut index) = (AtomicBool::new(false), 0);
    let mut observed = |block: &Block, means: &Means| {
        let mut lifted = |at: &Iteration<'_>| {
            block.variables.iter().zip(at.x).for_each(|(&j, &value)| x[j] = value);
            let (support, mut whole) =
                (at.support.iter().filter_map(|&j| block.variables.get(j)).copied().collect_vec(), *at);
            (whole.x, whole.support, whole.index, whole.best_nonzeros) = (&x, &support, index, None);
            index += 1;
            if !is_stopped.load(Relaxed) && observer(&whole).is_break() {
                is_stopped.store(true, Relaxed);
            }
            halt(&is_stopped)
        };
        solve(block, means, &mut lifted)
    };
    let team = Team { blocks, solve, means, is_stopped: &is_stopped };
    let all = (0..blocks.len()).collect_vec();
    let (mut answers, total) = (team.answer_each(&all, &mut observed)?, team.size(&all));

    // One that has failed for want of effort or time gets all that is left. If it fails again, so does the whole.
    for (b, answer) in answers.iter_mut().enumerate().filter(|(_, answer)| !answer.is_solution()) {
        let was_stinted = team.effort(b, total) < 1.0 || answer.was_cut_short();
        if was_stinted && !answer.is_proved() && team.has_time() {
            *answer = observed(&blocks[b], means)?;
        }
        if !answer.is_solution() {
            return Ok(answers);
        }
    }

    let is_unsettled =
        |answer: &Answer| matches!(answer.report.search_end, Some(SearchEnd::Budget | SearchEnd::TimeLimit));
    let mut unsettled = answers.iter().positions(is_unsettled).collect_vec();
    let left = team.size(&unsettled);
    unsettled
        .retain(|&b| team.effort(b, left) >= WORTH_ANOTHER_TRY * team.effort(b, total) && team.has_time());
    for (&b, mut again) in unsettled.iter().zip(team.answer_each(&unsettled, &mut observed)?) {
        let old = &mut answers[b];
        if again.is_solution() && (again.report.cost < old.report.cost || again.is_proved()) {
            std::mem::swap(old, &mut again);
        }
        old.add_work(&again);
    }
    Ok(answers)
}

/// Shares the effort, the time and the threads among blocks.
#[derive(Clone, Copy)]
struct Team<'a> {
    blocks: &'a [Block],
    solve: &'a Solve<'a>,
    means: &'a Means,
    is_stopped: &'a AtomicBool,
}

impl Team<'_> {
    fn size(&self, chosen: &[usize]) -> usize {
        chosen.iter().map(|&b| self.blocks[b].size()).sum()
    }

    /// The share of the effort that block `b` gets, among blocks of this `total` size.
    fn effort(&self, b: usize, total: usize) -> f64 {
        (WITH_FULL_EFFORT * self.blocks[b].size() as f64 / total as f64).clamp(LEAST_EFFORT, 1.0)
    }

    fn has_time(&self) -> bool {
        !self.is_stopped.load(Relaxed) && self.means.options().time_limit != Some(Duration::ZERO)
    }

    /// The answers of the `chosen` blocks, which must ascend. The calling thread has its own solved by `observed`.
    fn answer_each(
        &self,
        chosen: &[usize],
        observed: &mut dyn FnMut(&Block, &Means) -> Result<Answer, Error>,
    ) -> Result<Vec<Answer>, Error> {
        let (Self { blocks, solve, means, is_stopped }, total) = (*self, self.size(chosen));
        let sizes_left =
            chosen.iter().scan(total, |left, &b| Some(std::mem::replace(left, *left - blocks[b].size())));
        let sizes_left = sizes_left.collect_vec();
        // A block gets the time that its size calls for, of what is left, times the blocks that run side by side.
        let means_of = |k: usize, side_by_side: usize| {
            let (b, left) = (chosen[k], sizes_left[k] as f64);
            let time =
                if is_stopped.load(Relaxed) { 0.0 } else { (blocks[b].size() * side_by_side) as f64 / left };
            let mut means = means.share(time).lighter(self.effort(b, total));
            means.threads /= side_by_side;
            means.search.alternatives *= usize::from(b + WITH_ALTERNATIVES >= blocks.len());
            means
        };

        // A large block has all threads to itself.
        let small = chosen.partition_point(|&b| 2 * means.threads * blocks[b].size() < total);
        let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
        let work = |solve: &mut dyn FnMut(&Block, &Means) -> Result<Answer, Error>| {
            while let Some(k) = Some(next.fetch_add(1, Relaxed)).filter(|&k| k < small) {
                let answer = solve(&blocks[chosen[k]], &means_of(k, means.threads));
                done.lock().unwrap_or_else(PoisonError::into_inner).push((k, answer));
            }
        };
        let unobserved =
            |block: &Block, means: &Means| solve(block, means, &mut |_: &Iteration<'_>| halt(is_stopped));
        match means.threads.min(small) {
            0 | 1 => work(observed),
            threads => rayon::in_place_scope(|scope| {
                (1..threads).for_each(|_| scope.spawn(|_| work(&mut &unobserved)));
                work(observed);
            }),
        }
        let done =
            done.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().sorted_by_key(|(k, _)| *k);
        let large = (small..chosen.len()).map(|k| observed(&blocks[chosen[k]], &means_of(k, 1)));
        done.map(|(_, answer)| answer).chain(large).try_collect()
    }
}

fn halt(is_stopped: &AtomicBool) -> ControlFlow<()> {
    if is_stopped.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
