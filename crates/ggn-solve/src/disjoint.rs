//! All the trouble at once: conflicts that share no constraint.

use std::time::Instant;

use ggn_core::{Error, Group, Options, Search};
use ggn_graph::UNBOUNDED;
use ggn_model::Model;
use itertools::Itertools;

use crate::{Explanation, explain};

/// The most conflicts that [`explain_rest`] goes on for.
pub const MOST_CONFLICTS: usize = 100;

/// Sets the constraints of the `first` conflict aside, and explains what is left; and so on, until the rest is feasible.
/// A conflict of bounds alone loses those. The last explanation has no conflict, unless there are too many.
pub fn explain_rest(
    search: &Search,
    model: &Model,
    options: &Options,
    first: Explanation,
) -> Result<Vec<Explanation>, Error> {
    let began = Instant::now();
    let mut rest = options.clone();
    rest.bounds.resize(model.variables().len(), UNBOUNDED);
    let mut all = vec![first];
    while let Some(last) = all.last().filter(|last| !last.conflict.is_empty() && all.len() < MOST_CONFLICTS) {
        let limits = last.conflict.iter().map(|member| member.limit);
        let rows = limits.clone().filter_map(|limit| limit.row()).collect_vec();
        if rows.is_empty() {
            limits.filter_map(|limit| limit.variable()).for_each(|j| rest.bounds[j] = UNBOUNDED);
        } else {
            rest.soft.push(Group::new(rows, 0.0));
        }
        rest.time_limit = options.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
        all.push(explain(search, model, &rest)?);
    }
    Ok(all)
}
