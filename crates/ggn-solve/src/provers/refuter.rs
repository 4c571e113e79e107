//! Tries a set of changes: by propagation, and where that leaves no conflict, by a tree for each block.

use std::f64::consts::PI;

use ggn_core::System;
use ggn_graph::{Changes, Limit, Problem, UNBOUNDED};
use ggn_proof::Work;
use itertools::Itertools;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    contractor::{Contractor, Derivation, Mark, Premise},
    tree::{self, Task, Tree},
};
use crate::{
    driver::Turn,
    incidence::Incidence,
    polish::propose_polished,
    shrink::{Outcome, shrink},
    state::Place,
};

/// While other blocks wait, a tree may take this share of the work that is left.
const BLOCK_SHARE: f64 = 0.25;
/// A conflict with more changes is not made smaller, since that takes the square of their number.
const MOST_TO_SHRINK: usize = 40;

pub(super) struct Refuter {
    contractor: Contractor,
    /// With all that must hold assumed.
    root: Mark,
    /// That in which changes are assumed not to be made.
    order: Vec<usize>,
    rng: ChaCha8Rng,
    incidence: Option<Incidence>,
}

impl Refuter {
    /// None if what must hold cannot.
    pub fn new(turn: &mut Turn<'_, '_>) -> Option<Self> {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let mut contractor = Contractor::new(&verifier)?;
        let rows = (0..problem.constraints.len()).map(Limit::Constraint);
        let assumed = contractor
            .assume_domains()
            .and_then(|()| contractor.assume_limits(rows.filter(|&row| problem.change_of(row).is_none())));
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

    /// So far.
    pub fn work(&self) -> Work {
        self.contractor.work
    }

    /// Proposes conflicts that the changes which are `made` do not hit, or else a solution that makes no others; until its
    /// work reaches the `limit`. Returns whether it has found that solution.
    pub fn attempt(
        &mut self,
        turn: &mut Turn<'_, '_>,
        system: &mut dyn System,
        made: &Changes,
        limit: Work,
    ) -> bool {
        let mut found = Vec::from_iter(self.assume_one_turn(made).err());
        // Each other change in turn is assumed not to be made, unless that completes a conflict.
        for k in self.order.clone().into_iter().filter(|k| !made.contains(k)) {
            if self.contractor.work >= limit || turn.budget.is_over() {
                break;
            }
            found.extend(self.contractor.assume_unchanged(k).err());
        }
        // Of a linear problem in real numbers, the other linear programs tell as much.
        let needs_tree = !turn.state.verifier().is_linear() || turn.state.problem().has_integers();
        let point = (found.is_empty() && !turn.state.is_opening && needs_tree)
            .then(|| self.solve_blocks(turn, made, limit))
            .flatten();
        self.contractor.undo(self.root);
        for derivation in found {
            let certificate = self.shrunk(derivation, turn.state.problem(), limit).certificate();
            turn.state.prove(&certificate, turn.budget);
        }
        self.order.shuffle(&mut self.rng);
        let relaxed =
            made.iter().flat_map(|&k| &turn.state.problem().changes[k].limits).copied().collect_vec();
        point.is_some_and(|x| {
            propose_polished(turn.state, system, x, &relaxed, Place::Alternative, turn.budget)
        })
    }

    /// Of each angle that has no limit left once these changes are `made`.
    fn assume_one_turn(&mut self, made: &Changes) -> Result<(), Derivation> {
        let problem = self.contractor.problem();
        let graph = self.contractor.graph();
        let is_gone = |limit: Limit| {
            problem.interval(limit) == UNBOUNDED
                || problem.change_of(limit).is_some_and(|k| made.contains(&k))
        };
        let angles = (0..problem.variables.len())
            .filter(|&j| is_gone(Limit::Bounds(j)) && is_gone(Limit::Start(j)) && graph.is_angle(j));
        let turns = angles
            .map(|j| (graph.variable(j), (-PI.next_up(), PI.next_up()), Premise::Angle(j)))
            .collect_vec();
        self.contractor.assume(turns)
    }

    /// Those that the variables which are still open make. Returns a point if each has a solution.
    fn solve_blocks(&mut self, turn: &mut Turn<'_, '_>, made: &Changes, limit: Work) -> Option<Vec<f64>> {
        let verifier = turn.state.verifier().clone();
        let problem = verifier.problem();
        let graph = problem.graph.as_ref().filter(|_| self.contractor.work < limit)?;
        let is_kept = |limit: Limit| problem.change_of(limit).is_none_or(|k| !made.contains(&k));
        let fixed = |j: usize| {
            let fixes =
                |&limit: &Limit| is_kept(limit) && problem.interval(limit).0 == problem.interval(limit).1;
            [Limit::Bounds(j), Limit::Start(j)].into_iter().find(fixes)
        };
        let is_open =
            |j: usize| fixed(j).is_none() && self.contractor.bounds(j).0 < self.contractor.bounds(j).1;
        let rows = (0..problem.constraints.len()).filter(|&i| is_kept(Limit::Constraint(i))).collect_vec();
        let blocks =
            self.incidence.get_or_insert_with(|| Incidence::of(graph)).blocks(&rows, is_open, [].into_iter());
        let value = |(j, nearest): (usize, f64)| {
            let (low, high) = fixed(j).map_or(self.contractor.bounds(j), |limit| problem.interval(limit));
            nearest.max(low).min(high)
        };
        let mut x = problem.nearest().into_iter().enumerate().map(value).collect_vec();
        let mut is_solved = true;
        for (place, block) in blocks.iter().enumerate() {
            if self.contractor.work >= limit || turn.budget.is_over() || turn.state.is_refuted() {
                return None;
            }
            let share = if place + 1 < blocks.len() { BLOCK_SHARE } else { 1.0 };
            let own_limit = self.contractor.work + share * (limit - self.contractor.work);
            let task = Task { verifier: &verifier, block, made, fixed: &fixed, x: &x, budget: turn.budget };
            match Tree::solve(task, &mut self.contractor, own_limit) {
                tree::Outcome::Solved(own) => block.scatter(&own, &mut x),
                tree::Outcome::Refuted(derivation) => {
                    self.contractor.work += turn.state.prove(&derivation.certificate(), turn.budget).1;
                    is_solved = false;
                }
                tree::Outcome::Open => is_solved = false,
            }
        }
        is_solved.then_some(x)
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
