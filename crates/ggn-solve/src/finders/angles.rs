//! Floats are finer near 0, so a solution that they are too coarse for is taken back by whole turns of its angles.

use std::f64::consts::TAU;

use ggn_core::{Error, System};
use ggn_proof::Work;
use itertools::Itertools;

use crate::{
    driver::{Subsolver, Turn},
    polish::polished,
    state::{Place, State},
};

pub(crate) struct Angles;

impl Subsolver for Angles {
    fn name(&self) -> &'static str {
        "angles"
    }

    fn applies(&self, state: &State) -> bool {
        state.is_closing && state.incumbent().is_some_and(|best| best.is_last_resort())
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let problem = turn.state.problem();
        let (Some(graph), Some(best)) = (&problem.graph, turn.state.incumbent().cloned()) else {
            return Ok(0.0);
        };
        let mut x = best.x().to_vec();
        for j in graph.angles() {
            x[j] -= TAU * ((x[j] - problem.variables[j].start) / TAU).round();
        }
        let found = polished(turn.state, system, x, &best.relaxed().collect_vec(), turn.budget);
        if let Some(finer) = found.filter(|found| found.solution.violation() < best.violation()) {
            turn.state.keep(finer, Place::Same);
        }
        Ok(0.0)
    }
}
