//! What may change.

use std::ops::ControlFlow;

use ggn_core::{Error, Iteration, Observer, Options, Solver};

use crate::{Answer, Subject, Suspects, finding, pipeline, task::Task};

/// What is asked of a system and its options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// The cheapest moves of variables, and breaks of soft constraints, that give a solution.
    Solve,
    /// The fewest constraints and bounds to relax, with every variable free. [`Suspects`] narrows the choice.
    Repair,
}

impl Question {
    /// Has `solver` look for the answer, and checks what it finds.
    pub fn answer<'a>(
        self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
    ) -> Result<Answer, Error> {
        self.answer_observed(solver, subject, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))
    }

    /// Like [`answer`](Self::answer), and shows every iterate to `observer`.
    pub fn answer_observed<'a>(
        self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        let mut subject = subject.into();
        let (equations, unknowns) = subject.size();
        match self {
            Self::Solve if solver.as_search().is_none() => {
                finding::answer(solver, subject.system(), options, observer)
            }
            Self::Solve => {
                let task = Task::of_solve(subject.size(), options)?;
                let answer = pipeline::answer(solver, &mut subject, &task, options, observer)?;
                Ok(finding::with_hint(answer, subject.system(), options))
            }
            Self::Repair => {
                Suspects::all(options, equations, unknowns).repair(solver, subject, options, observer)
            }
        }
    }
}
