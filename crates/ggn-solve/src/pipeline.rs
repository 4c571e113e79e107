//! The way of a task: presolve, the blocks, postsolve and the check.

use ggn_core::{Error, Iteration, Observer, Options, Solver};

use crate::{Answer, Subject, block, means::Means, searching, task::Task};

/// The `options` give the seed, the threads and the time. The observer sees at least the answer.
pub(crate) fn answer(
    solver: &dyn Solver,
    subject: &mut Subject<'_>,
    task: &Task,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    solver.validate()?;
    let means = Means::new(solver.as_search().cloned().unwrap_or_default(), options);
    let (equations, unknowns) = subject.size();
    // A target is for the whole, and says that its giver wants no more than a search.
    let has_target = means.search.target.is_some() || options.target_cost.is_some();
    if solver.as_search().is_none() || has_target || equations == 0 || unknowns == 0 {
        return searching::answer(solver, subject.system(), task, means.options(), observer);
    }
    let mut has_observed = false;
    let mut noting = |at: &Iteration<'_>| {
        has_observed = true;
        observer(at)
    };
    let answer = block::answer(subject, task, &means, None, &mut noting)?;
    if !has_observed {
        let _ = observer(&answer.report.iteration());
    }
    Ok(answer)
}
