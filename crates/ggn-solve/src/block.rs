//! One connected block: the finders take turns, until the best answer meets the lower bound.

use std::cmp::Ordering::{Greater, Less};

use ggn_core::{Error, Observer, Rule, SearchEnd, System};
use ggn_model::Function;

use crate::{
    Answer, Subject,
    bound::{Prover, Proving, WORK_PER_NODE},
    linear::{self, Proposal},
    means::Means,
    searching,
    task::{Changes, Task},
    trial::{swaps, try_changes},
};

/// What intervals get to find a cover that may spare a search, and to prove an answer least.
const FIRST_WORK: usize = 100_000;
const LAST_WORK: usize = 2_000_000;
/// Before a search they get no more than this share of the time, however short that is.
const FIRST_SHARE: f64 = 0.1;
/// What they get where a search has found no solution.
const REFUTING_WORK: usize = 10_000_000;
/// What the certificates of linear programs get.
const EXACT_WORK: usize = 20_000_000;
/// No search follows an answer with many changes where the bound is this share of its cost. It is poor at such sizes.
const NEARLY_LEAST: f64 = 0.8;
/// More changes than this are many. No alternatives to those are tried one by one.
const FEW: usize = 20;
/// The most variables with which a search takes no time to speak of.
const SMALL: usize = 100;
/// With so many, a nonlinear model is worth trying to settle without a search.
const LARGE: usize = 400;
/// A search has this share of its effort where only a proof is missing that linear programs have the least.
const SECOND_OPINION: f64 = 0.1;

/// `mend` tries windows.
pub(crate) fn answer(
    subject: &mut Subject<'_>,
    task: &Task,
    means: &Means,
    mend: impl FnOnce(&Function) -> Option<Answer>,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let function = subject.function().cloned();
    let mut work = Work {
        task,
        means,
        prover: Prover::new(function.as_ref(), task, &means.share(FIRST_SHARE)),
        best: None,
    };
    // A search also lists more alternatives, and makes the moves as small as it can.
    let is_small_solve = !task.is_repair && task.start.len() <= SMALL;
    if let Some(function) = &function
        && !task.is_repair
        && !is_small_solve
        && task.suits_parts(function)
        && (task.start.len() >= LARGE || function.is_linear())
    {
        work.try_cover(function);
    }
    if let Some(mended) = function.as_ref().filter(|_| !work.is_least()).and_then(mend) {
        work.offer(mended);
    }
    let is_nearly_least = work.best.as_ref().is_some_and(|best| {
        NEARLY_LEAST * best.report.cost <= work.prover.bound() && best.report.changes > FEW
    });
    if !work.is_least() {
        work.use_linear_programs(subject);
    }
    if is_small_solve || !(is_nearly_least || work.is_least()) {
        work.search(subject, is_small_solve, observer)?;
    }
    let mut best = work.best.expect("a search gives an answer, with or without a solution");
    finish(&mut best, &mut work.prover, task, means);
    Ok(best)
}

struct Work<'a> {
    task: &'a Task,
    means: &'a Means,
    prover: Prover<'a>,
    best: Option<Answer>,
}

impl Work<'_> {
    fn made(&self) -> Option<Changes> {
        self.best.as_ref().map(|best| self.task.changes_of(best.lifted()))
    }

    fn is_least(&self) -> bool {
        self.made().is_some_and(|made| self.prover.reaches(&made))
    }

    /// The cheapest changes that intervals cannot rule out are often enough.
    fn try_cover(&mut self, function: &Function) -> Option<()> {
        // Only a search can tell how many degrees of freedom an answer leaves its measurements.
        (!self.task.has_measurements()).then_some(())?;
        let (made, means) = (self.made(), self.means.share(FIRST_SHARE));
        let work = means.work(FIRST_WORK + WORK_PER_NODE * function.graph().nodes().len());
        let cover = self.prover.raise(made.as_ref(), work, &means)?;
        // With free variables and no change, that is where a search begins anyway.
        let is_free = |j: usize| self.task.bounds[j].0 < self.task.bounds[j].1;
        (!cover.is_empty() || !(0..self.task.start.len()).any(is_free)).then_some(())?;
        let mut answer = try_changes(function, self.task, &cover, &means)?;
        let tries = if cover.len() <= FEW { means.search.alternatives } else { 0 };
        let swaps = swaps(&cover, &self.prover.conflicts, self.task).take(tries);
        for other in swaps.filter_map(|swapped| try_changes(function, self.task, &swapped, &means)) {
            answer.add_alternative(&other);
        }
        self.offer(answer);
        Some(())
    }

    fn use_linear_programs(&mut self, subject: &mut Subject<'_>) -> Option<()> {
        let Self { task, means, .. } = *self;
        let Proposal { answer, rays } =
            linear::propose(subject, task, self.prover.conflicts.clone(), &means.share(0.8))?;
        self.offer(answer);
        self.prover.certify(rays, &self.made()?, means.work(EXACT_WORK), &means.share(0.5));
        Some(())
    }

    fn search(
        &mut self,
        subject: &mut Subject<'_>,
        is_in_full: bool,
        observer: &mut Observer<'_>,
    ) -> Result<(), Error> {
        let is_settled = self.best.as_ref().is_some_and(is_settled);
        let mut means =
            self.means.clone().lighter(if is_settled && !is_in_full { SECOND_OPINION } else { 1.0 });
        if self.prover.is_refuted() {
            // It has only to find a near point.
            means.search.effort = SECOND_OPINION * self.means.search.effort.min(1.0);
        }
        let mut options = means.options();
        options.target_cost = Some(self.prover.bound()).filter(|&bound| bound > 0.0);
        let proving = Proving::new(&means.search, &mut self.prover, self.means);
        let answer = searching::answer(&proving, subject.system(), self.task, options, observer)?;
        self.offer(answer);
        Ok(())
    }

    /// Keeps the cheaper answer, or else the `new` one, with what either finder knows of its being the least.
    fn offer(&mut self, mut new: Answer) {
        let Some(mut old) = self.best.take() else { return self.best = Some(new) };
        let order = if new.is_solution() { rank(&new).partial_cmp(&rank(&old)) } else { Some(Greater) };
        let end = match new.report.search_end {
            _ if order != Some(Less) && is_settled(&old) && !new.is_proved() => SearchEnd::Conflicts,
            Some(end) if order != Some(Greater) || new.was_cut_short() => end,
            _ => SearchEnd::Budget,
        };
        if order == Some(Greater) {
            std::mem::swap(&mut old, &mut new);
        }
        new.add_work(&old);
        new.conclude(end, old.report.lower_bound.unwrap_or(0.0));
        self.best = Some(new);
    }
}

/// A point that floats are too coarse for is a last resort, whatever it costs.
fn rank(answer: &Answer) -> (bool, f64) {
    let is_last_resort = answer.report.verdict.as_ref().is_some_and(|verdict| verdict.is_last_resort);
    (is_last_resort && answer.rule == Some(Rule::NearbyRoot), answer.report.cost)
}

/// Whether linear programs have found that nothing is cheaper, as far as floats can tell.
fn is_settled(answer: &Answer) -> bool {
    answer.report.search_end == Some(SearchEnd::Conflicts)
}

/// Raises the lower bound of an answer that was found by other means.
pub(crate) fn prove(answer: &mut Answer, function: &Function, task: &Task, means: &Means) {
    finish(answer, &mut Prover::new(Some(function), task, means), task, means);
}

fn finish(answer: &mut Answer, prover: &mut Prover<'_>, task: &Task, means: &Means) {
    let (made, mut end) =
        (task.changes_of(answer.lifted()), answer.report.search_end.unwrap_or(SearchEnd::Budget));
    if answer.is_solution() && !answer.is_proved() {
        prover.raise(Some(&made), means.work(LAST_WORK), means);
        end = if prover.reaches(&made) { SearchEnd::Minimal } else { end };
    }
    if !answer.is_solution() {
        prover.refute_all(means.work(REFUTING_WORK), means);
        end = if prover.is_refuted() { SearchEnd::Infeasible } else { end };
    }
    answer.conclude(end, prover.bound());
}
