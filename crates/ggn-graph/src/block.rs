//! Some of a problem's constraints and variables, as a problem of their own.

use std::collections::BTreeMap;

use crate::{Change, Limit, Problem, Statement};

/// Some rows and some variables. Both lists ascend.
#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Indices of constraints.
    pub rows: Vec<usize>,
    /// Indices of variables.
    pub variables: Vec<usize>,
}

impl Block {
    /// The number of its rows and variables.
    pub fn size(&self) -> usize {
        self.rows.len() + self.variables.len()
    }

    /// The limit of the whole that one of its own stands for.
    pub fn outer(&self, limit: Limit) -> Limit {
        match limit {
            Limit::Constraint(i) => Limit::Constraint(self.rows[i]),
            Limit::Bounds(j) => Limit::Bounds(self.variables[j]),
            Limit::Start(j) => Limit::Start(self.variables[j]),
        }
    }

    /// Its own name for a limit of the whole, if it has that.
    pub fn inner(&self, limit: Limit) -> Option<Limit> {
        match limit {
            Limit::Constraint(i) => self.rows.binary_search(&i).ok().map(Limit::Constraint),
            Limit::Bounds(j) => self.variables.binary_search(&j).ok().map(Limit::Bounds),
            Limit::Start(j) => self.variables.binary_search(&j).ok().map(Limit::Start),
        }
    }

    /// Puts the values of its variables into a point of the `whole`.
    pub fn scatter(&self, own: &[f64], whole: &mut [f64]) {
        for (&j, &value) in self.variables.iter().zip(own) {
            whole[j] = value;
        }
    }
}

impl Problem {
    /// The block alone, with all other variables fixed at their values in `x`. `cost` prices each change of the whole
    /// there. The time depends only on the size of the block.
    pub fn part(&self, block: &Block, x: &[f64], cost: impl Fn(usize) -> f64) -> Self {
        let of_rows = (0..block.rows.len()).map(Limit::Constraint);
        let of_variables = (0..block.variables.len()).flat_map(|j| [Limit::Bounds(j), Limit::Start(j)]);
        let mut changes: BTreeMap<usize, Vec<Limit>> = BTreeMap::new();
        for own in of_rows.chain(of_variables) {
            if let Some(k) = self.change_of(block.outer(own)) {
                changes.entry(k).or_default().push(own);
            }
        }
        let graph = self.graph.as_ref().map(|graph| {
            let nodes = block.rows.iter().map(|&i| graph.rows()[i]).collect();
            graph.part(nodes, &block.variables, x).into()
        });
        Self::new(Statement {
            graph,
            constants: self.constants,
            constraints: block.rows.iter().map(|&i| self.constraints[i]).collect(),
            variables: block.variables.iter().map(|&j| self.variables[j]).collect(),
            counts_moves: self.counts_moves,
            changes: changes.into_iter().map(|(k, limits)| Change { limits, cost: cost(k) }).collect(),
            tolerance: self.tolerance,
        })
    }
}
