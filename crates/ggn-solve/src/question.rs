//! What may change.

use std::ops::ControlFlow;

use ggn_core::{Error, Iteration, Observer, Options, Solver, System};

use crate::{Answer, Suspects, finding};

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
    pub fn answer(
        self,
        solver: &dyn Solver,
        system: &mut dyn System,
        options: &Options,
    ) -> Result<Answer, Error> {
        self.answer_observed(solver, system, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))
    }

    /// Like [`answer`](Self::answer), and shows every iterate to `observer`.
    pub fn answer_observed(
        self,
        solver: &dyn Solver,
        system: &mut dyn System,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        match self {
            Self::Solve => finding::answer(solver, system, options, observer),
            Self::Repair => Suspects::all(options, system.equations(), system.unknowns())
                .repair(solver, system, options, observer),
        }
    }
}
