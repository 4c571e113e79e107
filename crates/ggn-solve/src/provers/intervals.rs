//! Tries the hitting set, with the work that the provers have.

use ggn_core::{Error, System};
use ggn_graph::Problem;
use ggn_proof::{NARROWING, Work};

use super::refuter::Refuter;
use crate::{
    driver::{Subsolver, Turn},
    state::State,
};

/// What it takes to assume all that must hold, and to go through the changes once.
const WORK_PER_NODE: Work = 40.0 * NARROWING;

pub(crate) fn work_of_one_pass(problem: &Problem) -> Work {
    problem.graph.as_ref().map_or(Work::INFINITY, |graph| WORK_PER_NODE * graph.nodes().len() as f64)
}

/// It is set up at its first step.
#[derive(Default)]
pub(crate) struct Intervals(Option<Refuter>);

impl Subsolver for Intervals {
    fn name(&self) -> &'static str {
        "intervals"
    }

    fn applies(&self, state: &State) -> bool {
        let is_affordable = self.0.is_some() || work_of_one_pass(state.problem()) <= state.proof_work;
        state.proof_work > 0.0
            && is_affordable
            && !state.is_settled()
            && (state.cost_to_prove.is_infinite() || state.conflicts().lower_bound() < state.cost_to_prove)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let known = turn.state.conflicts().all().len();
        let before = self.0.as_ref().map_or(0.0, |refuter| refuter.work());
        if self.0.is_none() {
            self.0 = Refuter::new(turn);
        }
        let mut work = 0.0;
        if let Some(refuter) = &mut self.0 {
            let state = &*turn.state;
            let made = state.changes_to_try(state.is_closing && state.incumbent().is_none());
            let limit = before + state.proof_work;
            refuter.attempt(turn, system, &made, limit);
            work = refuter.work() - before;
        }
        if turn.state.conflicts().all().len() == known || turn.state.is_opening {
            turn.state.proof_work = 0.0;
        }
        Ok(work)
    }
}
