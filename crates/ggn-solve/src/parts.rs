//! Has independent blocks solved, on all threads. The answers do not depend on how many there are.

use std::{
    ops::ControlFlow,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use ggn_core::{Error, Iteration, Observer};
use itertools::Itertools;

use crate::{Answer, incidence::Block, means::Means};

/// A block gets the whole effort if it is one in so many, by size, and never less than the least share.
const WITH_FULL_EFFORT: f64 = 64.0;
const LEAST_EFFORT: f64 = 0.005;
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
    let (total, is_stopped, mut index) =
        (blocks.iter().map(Block::size).sum::<usize>(), AtomicBool::new(false), 0);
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
    let sizes_left =
        blocks.iter().scan(total, |left, block| Some(std::mem::replace(left, *left - block.size())));
    let sizes_left = sizes_left.collect_vec();
    // A block gets the time that its size calls for, of what is left, times the blocks that run side by side.
    let means_of = |b: usize, side_by_side: usize| {
        let size = blocks[b].size() as f64;
        let time =
            if is_stopped.load(Relaxed) { 0.0 } else { size * side_by_side as f64 / sizes_left[b] as f64 };
        let mut means =
            means.share(time).lighter((WITH_FULL_EFFORT * size / total as f64).clamp(LEAST_EFFORT, 1.0));
        means.threads /= side_by_side;
        means.search.alternatives *= usize::from(b + WITH_ALTERNATIVES >= blocks.len());
        means
    };

    // A large block has all threads to itself.
    let small = blocks.partition_point(|block| 2 * means.threads * block.size() < total);
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let work = |solve: &mut dyn FnMut(&Block, &Means) -> Result<Answer, Error>| {
        while let Some(b) = Some(next.fetch_add(1, Relaxed)).filter(|&b| b < small) {
            let answer = solve(&blocks[b], &means_of(b, means.threads));
            done.lock().unwrap_or_else(PoisonError::into_inner).push((b, answer));
        }
    };
    let unobserved =
        |block: &Block, means: &Means| solve(block, means, &mut |_: &Iteration<'_>| halt(&is_stopped));
    match means.threads.min(small) {
        0 | 1 => work(&mut observed),
        threads => rayon::in_place_scope(|scope| {
            (1..threads).for_each(|_| scope.spawn(|_| work(&mut &unobserved)));
            work(&mut observed);
        }),
    }
    let done =
        done.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().sorted_by_key(|(b, _)| *b);
    let large = (small..blocks.len()).map(|b| observed(&blocks[b], &means_of(b, 1)));
    let mut answers: Vec<Answer> = done.map(|(_, answer)| answer).chain(large).try_collect()?;

    // One that has failed for want of effort or time gets all that is left. If it fails again, so does the whole.
    for (b, answer) in answers.iter_mut().enumerate().filter(|(_, answer)| !answer.is_solution()) {
        let was_stinted = means_of(b, 1).search.effort < means.search.effort || answer.was_cut_short();
        if was_stinted
            && !answer.is_proved()
            && !is_stopped.load(Relaxed)
            && means.options().time_limit != Some(Duration::ZERO)
        {
            *answer = observed(&blocks[b], means)?;
        }
        if !answer.is_solution() {
            break;
        }
    }
    Ok(answers)
}

fn halt(is_stopped: &AtomicBool) -> ControlFlow<()> {
    if is_stopped.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
