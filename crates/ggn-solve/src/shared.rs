//! Limits of one family that are the same number. That number is one change, and gets one new value.
//!
//! Inequalities are relaxed as a group, since the furthest of their new limits serves them all. Equations have to move by
//! one amount, so each is tied to the first, and only that is a suspect.

use std::collections::HashMap;

use ggn_graph::{Change, Limit, Node, Operation, Statement, UNBOUNDED};
use ggn_model::Model;
use ggn_proof::{Relaxation, Solution};
use itertools::Itertools;

#[derive(Clone, Debug)]
pub(crate) struct Shared {
    /// At least two.
    pub members: Vec<Limit>,
    pub is_equation: bool,
    cost: f64,
}

impl Shared {
    pub fn change(&self) -> Change {
        let limits = if self.is_equation { &self.members[..1] } else { &self.members };
        Change { limits: limits.into(), cost: self.cost }
    }

    /// The first row, and the others, if they are equations.
    fn ties(&self) -> Option<(usize, impl Iterator<Item = usize>)> {
        let mut rows = self.members.iter().filter_map(|limit| limit.row());
        Some((rows.next().filter(|_| self.is_equation)?, rows))
    }
}

/// Among the limits that have these `costs`. The 0 of a balance is no number that anyone has typed.
pub(crate) fn find(model: &Model, costs: &HashMap<Limit, f64>) -> Vec<Shared> {
    let mut all = Vec::new();
    for family in model.families().all() {
        let key = |&limit: &Limit| {
            let (low, high) = model.written_interval(limit);
            let row = limit.row().map(|i| &model.sources()[i]);
            let is_equation = row.is_some() && low == high;
            let is_plain =
                low <= high && (low, high) != UNBOUNDED && row.is_none_or(|row| row.deviation.is_none());
            let cost = *costs.get(&limit).filter(|_| is_plain && !(is_equation && low == 0.0))?;
            let of_residual = row.map_or(0.0, |row| row.range.0);
            Some((
                (is_equation, [cost, low, high, of_residual].map(|number| (number + 0.0).to_bits())),
                limit,
            ))
        };
        let groups = family.members.iter().filter_map(key).into_group_map();
        let several = groups.into_iter().filter(|(_, members)| members.len() > 1);
        all.extend(several.map(|((is_equation, [cost, ..]), members)| Shared {
            members,
            is_equation,
            cost: f64::from_bits(cost),
        }));
    }
    all.sort_by_key(|shared| shared.members[0]);
    all
}

/// Takes the first equation of each group off the others.
pub(crate) fn tie_equations(shared: &[Shared], statement: &mut Statement) {
    let Some(graph) = statement.graph.clone().filter(|_| shared.iter().any(|group| group.is_equation)) else {
        return;
    };
    let tied = graph.edited(graph.unknowns(), |tape, rows| {
        for (first, others) in shared.iter().filter_map(Shared::ties) {
            for i in others {
                rows[i] = tape.push(Node::Apply(Operation::Subtract, [rows[i], rows[first]]));
                statement.constraints[i].range = (0.0, 0.0);
            }
        }
    });
    statement.graph = Some(tied.into());
}

/// From the `values` of the tied rows to the model's own.
pub(crate) fn untie_values(shared: &[Shared], values: &mut [f64]) {
    for (first, others) in shared.iter().filter_map(Shared::ties) {
        others.for_each(|i| values[i] += values[first]);
    }
}

/// The relaxations of a solution, where all that share a limit get the new one of whichever needs most.
pub(crate) fn spread(shared: &[Shared], solution: &Solution) -> Vec<Relaxation> {
    let mut own = solution.relaxations().iter().copied().into_group_map_by(|relaxation| relaxation.limit);
    for group in shared {
        let needs =
            group.members.iter().filter_map(|member| own.get(member)).flatten().copied().collect_vec();
        if needs.is_empty() || needs.iter().any(|need| need.amount.is_nan()) {
            continue;
        }
        let furthest = |way: f64| {
            let needs = needs.iter().filter(|need| way * need.amount > 0.0);
            needs.max_by(|a, b| (way * a.new_limit).total_cmp(&(way * b.new_limit))).copied()
        };
        let ends = [-1.0, 1.0].into_iter().filter_map(furthest).collect_vec();
        for &limit in &group.members {
            own.insert(limit, ends.iter().map(|&end| Relaxation { limit, ..end }).collect());
        }
    }
    own.into_iter().sorted_by_key(|(limit, _)| *limit).flat_map(|(_, ends)| ends).collect()
}
