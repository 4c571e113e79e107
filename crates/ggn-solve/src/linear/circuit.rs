//! Whether the limits that must hold can, by linear programs. A *circuit* is a conflict whose multipliers are unique.

use std::sync::Arc;

use ggn_core::{Error, System};
use ggn_graph::{Change, Changes, Problem, UNBOUNDED};
use ggn_proof::{Verifier, Work};
use itertools::Itertools;

use super::{
    alternative::{length, short_rays},
    program::Program,
    rows::linear_rows,
    scaled::Scaled,
};
use crate::{
    driver::{Subsolver, Turn},
    polish::propose_polished,
    state::{Place, State},
};

/// What the search for a short one may take.
const SHORTENING_WORK: Work = 4e9;

/// Takes the first point or ray that the engine comes to.
pub(crate) struct Circuit;

impl Subsolver for Circuit {
    fn name(&self) -> &'static str {
        "circuit"
    }

    fn applies(&self, state: &State) -> bool {
        state.incumbent().is_none()
            && !state.is_refuted()
            && state.verifier().is_linear()
            && (state.is_closing || state.problem().asks_only_for_feasibility())
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let Turn { state, budget, .. } = turn;
        let hard = Arc::new(hard_limits(state.verifier()));
        let Some(rows) = hard.graph.as_ref().map(linear_rows) else { return Ok(0.0) };
        let mut program = Program::new(rows, hard);
        let mut work = 0.0;
        match program.point_or_ray(budget) {
            Some(Ok(x)) if state.problem().is_separable() && !state.problem().has_integers() => {
                let (x, _) = program.point(&x, &Changes::new(), budget);
                let relaxable =
                    state.problem().changes.iter().flat_map(|change| &change.limits).copied().collect_vec();
                propose_polished(state, system, x, &relaxable, Place::Alternative, budget);
            }
            Some(Err(ray)) => work = ray.prove(state, budget).1,
            _ => {}
        }
        state.has_outgrown_engine |= program.has_run_out;
        Ok(work + program.work())
    }
}

/// Looks for one that is shorter than this [length].
pub(crate) struct ShortCircuit(pub f64);

impl Subsolver for ShortCircuit {
    fn name(&self) -> &'static str {
        "circuit"
    }

    fn applies(&self, state: &State) -> bool {
        state.verifier().is_linear()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, _: &mut dyn System) -> Result<Work, Error> {
        let Turn { state, budget, .. } = turn;
        let hard = hard_limits(state.verifier());
        let Some(rows) = hard.graph.as_ref().map(linear_rows) else { return Ok(0.0) };
        let (rays, mut work) = short_rays(&Scaled::new(rows, &hard), budget.work(SHORTENING_WORK), budget);
        let rays =
            rays.into_iter().map(|ray| (length(ray.limits()), ray)).filter(|(length, _)| *length < self.0);
        for (_, ray) in rays.sorted_by(|a, b| a.0.total_cmp(&b.0)).dedup_by(|a, b| a.0 == b.0) {
            let (is_proved, spent) = ray.prove(state, budget);
            work += spent;
            if is_proved {
                break;
            }
        }
        Ok(work)
    }
}

/// The limits that must hold alone, each with a change of its own.
fn hard_limits(verifier: &Verifier) -> Problem {
    let problem = verifier.problem();
    let is_separable = problem.is_separable();
    problem.edited(|statement| {
        statement.changes.clear();
        for limit in problem.limits() {
            if problem.change_of(limit).is_some() {
                statement.set_interval(limit, UNBOUNDED);
                continue;
            }
            if limit.row().is_some() && !is_separable {
                statement.set_interval(limit, verifier.widened(limit));
            }
            statement.changes.push(Change { limits: vec![limit], cost: 1.0 });
        }
    })
}
