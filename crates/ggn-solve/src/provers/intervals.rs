//! Refutes the hitting set by propagation or, where that leaves nothing, by a linear relaxation or by bisection.

use std::f64::consts::PI;

use ggn_core::{Error, System};
use ggn_graph::{Block, Changes, Limit, Problem, UNBOUNDED};
use ggn_proof::{NARROWING, Work};
use itertools::Itertools;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    contractor::{Contractor, Derivation, Mark, Premise},
    relaxation,
};
use crate::{
    driver::{Subsolver, Turn},
    incidence::Incidence,
    shrink::{Outcome, shrink},
    state::State,
};

/// What it takes to assume all that must hold, and to go through the changes once.
const WORK_PER_NODE: Work = 40.0 * NARROWING;
/// Bisection of one part may take this share of the work that is left.
const BISECTION_SHARE: f64 = 0.25;
/// A conflict with more changes is not made smaller, since that takes the square of their number.
const MOST_TO_SHRINK: usize = 40;

pub(crate) fn work_of_one_pass(problem: &Problem) -> Work {
    problem.graph.as_ref().map_or(Work::INFINITY, |graph| WORK_PER_NODE * graph.nodes().len() as f64)
}

/// It is set up at its first step.
#[derive(Default)]
pub(crate) struct Intervals(Option<Refuter>);

struct Refuter {
    contractor: Contractor,
    /// With all that must hold assumed.
    root: Mark,
    /// That in which changes are assumed not to be made.
    order: Vec<usize>,
    rng: ChaCha8Rng,
    incidence: Option<Incidence>,
}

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

    fn step(&mut self, turn: &mut Turn<'_, '_>, _: &mut dyn System) -> Result<Work, Error> {
        let known = turn.state.conflicts().all().len();
        let before = self.0.as_ref().map_or(0.0, |refuter| refuter.contractor.work);
        if self.0.is_none() {
            self.0 = Refuter::new(turn);
        }
        let mut work = 0.0;
        if let Some(refuter) = &mut self.0 {
            refuter.refute(turn, before + turn.state.proof_work);
            work = refuter.contractor.work - before;
        }
        if turn.state.conflicts().all().len() == known || turn.state.is_opening {
            turn.state.proof_work = 0.0;
        }
        Ok(work)
    }
}

impl Refuter {
    /// None if what must hold cannot.
    fn new(turn: &mut Turn<'_, '_>) -> Option<Self> {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let graph = verifier.proof_graph()?;
        let mut contractor = Contractor::new(&verifier)?;
        let rows = (0..problem.constraints.len()).map(Limit::Constraint);
        let is_unlimited = |j: usize| problem.unchanged(j) == Some(UNBOUNDED);
        let angles = (0..problem.variables.len()).filter(|&j| is_unlimited(j) && graph.is_angle(j));
        let assumed = contractor
            .assume_domains()
            .and_then(|()| contractor.assume_limits(rows.filter(|&row| problem.change_of(row).is_none())))
            .and_then(|()| {
                contractor.assume(
                    angles.map(|j| (graph.variable(j), (-PI.next_up(), PI.next_up()), Premise::Angle(j))),
                )
            });
        if let Err(derivation) = assumed {
            turn.state.prove(&derivation.certificate(), turn.budget);
            return None;
        }
        // Bounds first, so that a row finds its variables' intervals ready.
        let order =
            (0..problem.changes.len()).sorted_by_key(|&k| problem.changes[k].limits[0].row().is_some());
        Some(Self {
            root: contractor.mark(),
            contractor,
            order: order.collect(),
            rng: ChaCha8Rng::seed_from_u64(0),
            incidence: None,
        })
    }

    /// Proposes conflicts that the hitting set does not hit, until the contractor's work reaches the `limit`.
    fn refute(&mut self, turn: &mut Turn<'_, '_>, limit: Work) {
        let state = &*turn.state;
        // In the end, and where any solution will do, the question is whether there is one at all.
        let is_in_doubt =
            state.problem().asks_only_for_feasibility() || (state.is_closing && state.incumbent().is_none());
        let made = if is_in_doubt {
            (0..state.problem().changes.len()).collect()
        } else {
            state.hitting_set().changes.clone()
        };

        // Each other change in turn is assumed not to be made, unless that completes a conflict.
        let mut found = Vec::new();
        for k in self.order.clone().into_iter().filter(|k| !made.contains(k)) {
            if self.contractor.work >= limit || turn.budget.is_over() {
                break;
            }
            found.extend(self.contractor.assume_unchanged(k).err());
        }
        // Of a linear problem, the other linear programs tell as much.
        if found.is_empty() && !turn.state.is_opening && !turn.state.verifier().is_linear() {
            self.refute_deeper(turn, &made, limit);
        }
        self.contractor.undo(self.root);
        for derivation in found {
            let certificate = self.shrunk(derivation, turn.state.problem(), limit).certificate();
            turn.state.prove(&certificate, turn.budget);
        }
        self.order.shuffle(&mut self.rng);
    }

    /// In each of the parts that the variables which are still open make.
    fn refute_deeper(&mut self, turn: &mut Turn<'_, '_>, made: &Changes, limit: Work) {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let Some(graph) = problem.graph.as_ref().filter(|_| self.contractor.work < limit) else { return };
        let is_kept = |limit: Limit| problem.change_of(limit).is_none_or(|k| !made.contains(&k));
        let fixed = |j: usize| {
            let fixes =
                |&limit: &Limit| is_kept(limit) && problem.interval(limit).0 == problem.interval(limit).1;
            [Limit::Bounds(j), Limit::Start(j)].into_iter().find(fixes)
        };
        let is_open =
            |j: usize| fixed(j).is_none() && self.contractor.bounds(j).0 < self.contractor.bounds(j).1;
        let rows = (0..problem.constraints.len()).filter(|&i| is_kept(Limit::Constraint(i))).collect_vec();
        let parts =
            self.incidence.get_or_insert_with(|| Incidence::of(graph)).blocks(&rows, is_open, [].into_iter());
        for Block { rows, variables } in parts {
            if self.contractor.work >= limit || turn.budget.is_over() || turn.state.is_refuted() {
                break;
            }
            if relaxation::refute(turn, &mut self.contractor, &rows, &fixed, limit) {
                continue;
            }
            let share = self.contractor.work + (limit - self.contractor.work) * BISECTION_SHARE;
            if let Some(derivation) = self.contractor.bisect(&variables, share, turn.budget) {
                turn.state.prove(&derivation.certificate(), turn.budget);
            }
        }
    }

    /// Without the changes that propagation does not need.
    fn shrunk(&mut self, mut derivation: Derivation, problem: &Problem, limit: Work) -> Derivation {
        let changes = |derivation: &Derivation| Vec::from_iter(problem.changes_of(derivation.limits()));
        if !(2..=MOST_TO_SHRINK).contains(&changes(&derivation).len()) {
            return derivation;
        }
        shrink(changes(&derivation), 1, |rest, _| {
            if self.contractor.work >= limit {
                return Outcome::Stop;
            }
            let limits = rest.iter().flat_map(|&k| &problem.changes[k].limits).copied();
            let outcome = self.contractor.assume_limits(limits);
            self.contractor.undo(self.root);
            let Err(smaller) = outcome else { return Outcome::Loses };
            derivation = smaller;
            Outcome::Keeps(changes(&derivation))
        });
        derivation
    }
}
