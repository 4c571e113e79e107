//! Turns the points of a tree's relaxations into solutions of its block.

use ggn_core::System;
use ggn_graph::{Block, Changes, UNBOUNDED};
use ggn_lp::Failure;
use ggn_model::Function;
use ggn_proof::{NARROWING, Verifier, Work};
use itertools::Itertools;

use crate::{
    budget::Budget,
    linear::{mixed_point, point_with_integers_of},
    polish::{polished, whole_value, with_intervals},
    state::State,
};

/// About what a descent and its check take, for each node.
const WORK_PER_NODE: Work = 100.0 * NARROWING;

pub(super) struct Leaves {
    /// Of the block alone, without the limits of the changes that are made, and with no others.
    state: State,
    function: Function,
    /// Whether the engine has found the block infeasible, so that no point is worth trying.
    pub is_hopeless: bool,
}

impl Leaves {
    /// The variables outside the `block` have their values in `x`.
    pub fn new(verifier: &Verifier, block: &Block, x: &[f64], made: &Changes) -> Option<Self> {
        let part = verifier.part(block.clone(), x, |_| 1.0);
        let is_made =
            |&limit: &_| verifier.problem().change_of(block.outer(limit)).is_some_and(|k| made.contains(&k));
        let relaxed_limits =
            part.verifier.problem().limits().filter(is_made).map(|limit| (limit, UNBOUNDED)).collect_vec();
        let own = part.verifier.edited(|statement| with_intervals(statement, &relaxed_limits));
        Some(Self { function: Function::of(&own)?, state: State::new(own), is_hopeless: false })
    }

    /// A solution by the engine's branch and cut, if the block is linear. That may take so much, and adds to the `work`.
    pub fn by_engine(&mut self, allowed: Work, work: &mut Work, budget: &Budget) -> Option<Vec<f64>> {
        if !self.function.is_linear() || !self.state.problem().has_integers() {
            return None;
        }
        let (outcome, spent) = mixed_point(self.state.problem(), |_, _| 0.0, allowed, budget);
        *work += spent;
        self.is_hopeless = matches!(outcome, Err(Failure::Infeasible { .. }));
        self.near(outcome.ok()?, work, budget)
    }

    /// A solution with the integers that are nearest to `x`.
    pub fn near(&mut self, mut x: Vec<f64>, work: &mut Work, budget: &Budget) -> Option<Vec<f64>> {
        let problem = self.state.problem();
        let nodes = self.function.graph().nodes().len() as f64;
        x.iter_mut().enumerate().for_each(|(j, value)| *value = whole_value(problem, j, *value));
        if self.function.is_linear() {
            *work += 0.1 * WORK_PER_NODE * nodes;
            x = point_with_integers_of(&x, problem, work, budget)?.0;
        } else {
            *work += WORK_PER_NODE * nodes;
        }
        let found = polished(&mut self.state, &mut self.function, x, &[], budget)?;
        Some(found.solution.x().into())
    }
}
