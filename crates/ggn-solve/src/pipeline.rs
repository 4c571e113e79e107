//! The way of a task: presolve, the blocks, postsolve and the check.

use ggn_core::{Error, Iteration, Observer, Options, Solver};
use ggn_model::Function;

use crate::{
    Answer, Subject, block, incidence::Block, least::with_least_moves, means::Means, parts,
    postsolve::postsolve, presolve::presolve, ranking::ranked, searching, task::Task, windows,
};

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
    let by_blocks = subject.function().filter(|_| task.is_separable()).cloned();
    let by_blocks =
        by_blocks.map(|mut function| in_blocks(&mut function, task, &means, &mut noting)).transpose()?;
    let answer = by_blocks.flatten().map_or_else(|| connected(subject, task, &means, &mut noting), Ok)?;
    if !has_observed {
        let _ = observer(&answer.report.iteration());
    }
    Ok(answer)
}

/// None if presolve does nothing, or leads to a point that fails the check.
fn in_blocks(
    function: &mut Function,
    task: &Task,
    means: &Means,
    observer: &mut Observer<'_>,
) -> Result<Option<Answer>, Error> {
    let Some(reduction) = presolve(function, task) else { return Ok(None) };
    let x = &reduction.settled.x;
    let solve = |Block { rows, variables }: &Block, means: &Means, observer: &mut Observer<'_>| {
        let part = task.part(rows, variables, |k| reduction.paid.contains(&k));
        connected(&mut function.part(rows, variables, x).into(), &part, means, observer)
    };
    let answers = parts::answer_all(&reduction.blocks, &solve, means, x.clone(), observer)?;
    let mut whole = postsolve(&reduction, &answers, function, task, means);
    if let Some(whole) = whole.as_mut().filter(|_| reduction.is_rounded.contains(&true)) {
        block::prove(whole, function, task, means);
    }
    Ok(whole)
}

fn connected(
    subject: &mut Subject<'_>,
    task: &Task,
    means: &Means,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let mend = |function: &Function| windows::mend(function, task, &means.share(0.8));
    let answer = block::answer(subject, task, means, mend, observer)?;
    Ok(match answer.is_solution() && task.is_separable() {
        true if task.is_repair => ranked(answer, subject, task, means),
        // A search makes the moves small only while that takes few steps.
        true if task.is_mostly_free() && !subject.system().is_linear() => {
            with_least_moves(answer, subject.system(), task, means)
        }
        _ => answer,
    })
}
