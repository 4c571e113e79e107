//! What of a model is to be written, whatever the format.

use std::collections::BTreeMap;

use ggn_graph::{Bounds, Id, Limit, UNBOUNDED};
use ggn_proof::Side;

use crate::{Edit, Integrality, Model, optimization::Optimization};

/// A file's text, and what its reader should know.
pub(super) struct Written {
    pub text: String,
    pub notes: Vec<String>,
}

pub(super) struct Draft<'a> {
    pub model: &'a Model,
    /// By the index of each variable, its bounds.
    pub columns: BTreeMap<usize, Bounds>,
    /// By the index of each constraint, its left side and that side's range.
    pub rows: BTreeMap<usize, (Id, Bounds)>,
    /// A conflict has none.
    pub optimization: Option<&'a Optimization>,
}

impl<'a> Draft<'a> {
    pub fn repaired(model: &'a Model, edits: &[Edit]) -> Self {
        let mut columns: BTreeMap<_, _> =
            model.variables().iter().map(|variable| variable.bounds).enumerate().collect();
        let mut rows: BTreeMap<_, _> = (0..model.sources().len()).map(|i| (i, model.left_side(i))).collect();
        for &Edit { limit, new, .. } in edits {
            match limit {
                Limit::Constraint(i) if new == UNBOUNDED => _ = rows.remove(&i),
                Limit::Constraint(i) => _ = rows.insert(i, (model.left_side(i).0, new)),
                Limit::Bounds(j) | Limit::Start(j) => _ = columns.insert(j, new),
            }
        }
        Self { model, columns, rows, optimization: Some(&model.optimization) }
    }

    /// The constraints whole, and only those ends of the bounds that take part.
    pub fn conflict(model: &'a Model, members: &[(Limit, Side)]) -> Self {
        let rows: BTreeMap<_, _> =
            members.iter().filter_map(|(limit, _)| limit.row()).map(|i| (i, model.left_side(i))).collect();
        let used = model.graph().unknowns_within(rows.values().map(|&(left, _)| left));
        let mut columns: BTreeMap<_, _> = used.into_iter().map(|j| (j, UNBOUNDED)).collect();
        for &(limit, side) in members {
            if let Limit::Bounds(j) = limit {
                let (low, high) = model.variables()[j].bounds;
                let low = if side == Side::Upper { UNBOUNDED.0 } else { low };
                let high = if side == Side::Lower { UNBOUNDED.1 } else { high };
                columns.insert(j, (low, high));
            }
        }
        for (&j, bounds) in &mut columns {
            if model.variables()[j].integrality == Integrality::Binary && !model.relaxes_integers {
                *bounds = (bounds.0.max(0.0), bounds.1.min(1.0));
            }
        }
        // A file needs a variable.
        if columns.is_empty() {
            columns.insert(0, UNBOUNDED);
        }
        Self { model, columns, rows, optimization: None }
    }
}
