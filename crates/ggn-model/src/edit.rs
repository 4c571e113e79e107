//! A model's limits as its writer sees them, and what a repair makes of them.

use ggn_graph::{Bounds, Id, Limit, UNBOUNDED, sides};
use ggn_proof::Relaxation;

use crate::{Margin, Model, decimal::outward};

/// A constraint's range or a variable's bounds, before and after a repair.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edit {
    /// Which of them.
    pub limit: Limit,
    /// For a constraint, the range of its left side if the right one is a number, and otherwise of left minus right.
    pub old: Bounds,
    /// It is unbounded if the constraint has no value at the solution, and has to go.
    pub new: Bounds,
    /// Whether it was an equation.
    pub is_equation: bool,
}

impl Model {
    /// What these `relaxations` of a solution come to. An equation stays one, unless a `margin` makes it the range from
    /// its new value to that far beyond: no other value is known to work.
    pub fn edits(&self, relaxations: &[Relaxation], margin: Margin) -> Vec<Edit> {
        let edit = |ends: &[Relaxation]| {
            let limit = ends[0].limit;
            let (old, is_equation, margin) = match limit {
                Limit::Constraint(i) => {
                    let equation = &self.sources()[i];
                    let margin = if equation.deviation.is_some() { Margin::NONE } else { margin };
                    (self.left_side(i).1, equation.range.0 == equation.range.1, margin)
                }
                Limit::Bounds(j) => (self.variables()[j].bounds, false, margin),
                Limit::Start(_) => return None,
            };
            let mut new = if is_equation { (ends[0].new_limit, ends[0].new_limit) } else { old };
            for &Relaxation { amount, new_limit, .. } in ends {
                if !is_equation || margin.beyond(new_limit, amount) != new_limit {
                    *if amount < 0.0 { &mut new.0 } else { &mut new.1 } =
                        outward(margin.beyond(new_limit, amount), amount);
                }
            }
            Some(Edit { limit, old, is_equation, new: if ends[0].amount.is_nan() { UNBOUNDED } else { new } })
        };
        relaxations.chunk_by(|a, b| a.limit == b.limit).filter_map(edit).collect()
    }

    /// Whether the limits of constraint `i` are numbers that stand in it, and not those of left minus right.
    pub fn has_plain_limits(&self, i: usize) -> bool {
        let equation = &self.sources()[i];
        let is_range = equation.sides().len() != 2 && self.rows_of_statement(i).len() == 1;
        is_range || sides(self.graph(), i, equation.range).is_some()
    }

    /// The node that constraint `i` limits, and its range.
    pub(crate) fn left_side(&self, i: usize) -> (Id, Bounds) {
        let (low, high) = self.sources()[i].range;
        let (left, right) = sides(self.graph(), i, (low, high)).unwrap_or((self.graph().rows()[i], 0.0));
        (left, (low + right, high + right))
    }

    /// The constraints of the statement that gives constraint `i`. A range whose ends vary gives two.
    pub(crate) fn rows_of_statement(&self, i: usize) -> Vec<usize> {
        let line = self.sources()[i].line;
        let is_beside = |other: usize| {
            self.sources().get(other).is_some_and(|row| row.line == line && !row.text.is_empty())
        };
        (i.saturating_sub(1)..=i + 1).filter(|&other| other == i || is_beside(other)).collect()
    }
}
