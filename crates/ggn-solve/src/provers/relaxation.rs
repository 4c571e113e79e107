//! Conflicts of nonlinear rows by a linear program, in which each nonlinear term is a variable of its own, and
//! McCormick's inequalities tie products to their factors.

use std::collections::{BTreeMap, BTreeSet};

use ggn_graph::{Bounds, Id, Limit};
use ggn_proof::{Cut, Inequality, LinearRow, NARROWING, Proof, ProofGraph, Work};
use itertools::Itertools;

use super::contractor::{Contractor, Premise};
use crate::{
    driver::Turn,
    linear::{Row, contradiction},
};

/// What an entry of the relaxation takes to make.
const WORK_PER_ENTRY: Work = 20.0 * NARROWING;
/// An interval that is this narrow is known, and a sum that has cancelled this far is meant to be 0.
const NEGLIGIBLE: f64 = 1e-9;

/// The limit that keeps a variable at one value, if any does.
type Fixed<'a> = &'a dyn Fn(usize) -> Option<Limit>;

/// Whether these `rows` are proved to fail in the contractor's intervals. The work is the contractor's, and ends at the
/// `limit`.
pub(super) fn refute(
    turn: &mut Turn<'_, '_>,
    contractor: &mut Contractor,
    rows: &[usize],
    fixed: Fixed<'_>,
    limit: Work,
) -> bool {
    let relaxation = relax(contractor, rows, fixed);
    let terms = relaxation.iter().flat_map(|(_, row)| &row.terms).map(|&(node, _)| node).collect_vec();
    contractor.work += WORK_PER_ENTRY * terms.len() as f64;
    if relaxation.len() < 2 || contractor.work + NARROWING * relaxation.len().pow(2) as f64 >= limit {
        return false;
    }

    let nodes = terms.into_iter().sorted().dedup().collect_vec();
    let row = |(inequality, row): &(Inequality, LinearRow)| -> (Row, Bounds) {
        let entries = row.terms.iter().map(|&(node, a)| (nodes.partition_point(|&other| other < node), a));
        let range = match *inequality {
            Inequality::Constraint(i) => turn.state.verifier().widened(Limit::Constraint(i)),
            Inequality::Cut(cut) => cut.range(),
        };
        (Row { entries: entries.collect(), constant: row.constant }, range)
    };
    let bounds = nodes.iter().map(|&node| contractor.range(node)).collect();
    let (rays, work) = contradiction(relaxation.iter().map(row).collect(), bounds, turn.budget);
    contractor.work += work;

    // Terms that seem to cancel are first made to, since their bounds would join the conflict.
    rays.iter().cartesian_product([false, true]).any(|(ray, bounds_cancelled)| {
        let multiples = ray.iter().map(|&(place, multiplier)| (&relaxation[place], multiplier)).collect_vec();
        let certificate = certificate(contractor, &multiples, fixed, bounds_cancelled);
        let (is_proved, work) = turn.state.prove(&certificate, turn.budget);
        contractor.work += work;
        is_proved
    })
}

/// The `rows`, and the cuts of the products in them and in those cuts.
fn relax(contractor: &Contractor, rows: &[usize], fixed: Fixed<'_>) -> Vec<(Inequality, LinearRow)> {
    let graph = contractor.graph();
    let with_row = |inequality: Inequality| Some((inequality, graph.linear_row(inequality)?));
    let mut relaxation = rows.iter().copied().map(Inequality::Constraint).filter_map(with_row).collect_vec();
    let mut waiting: BTreeSet<Id> =
        relaxation.iter().flat_map(|(_, row)| &row.terms).map(|&(node, _)| node).collect();
    while let Some(node) = waiting.pop_last() {
        let (low, high) = contractor.range(node);
        if high - low <= NEGLIGIBLE * low.abs().min(high.abs()) && (high - low).is_finite() {
            continue;
        }
        for (cut, row) in cuts(contractor, node, fixed).into_iter().map(Inequality::Cut).filter_map(with_row)
        {
            waiting.extend(row.terms.iter().map(|&(part, _)| part).filter(|&part| part < node));
            relaxation.push((cut, row));
        }
    }
    relaxation
}

fn fixing(graph: &ProofGraph, node: Id, fixed: Fixed<'_>) -> Option<Limit> {
    graph.graph().unknown(node).and_then(fixed)
}

fn cuts(contractor: &Contractor, node: Id, fixed: Fixed<'_>) -> Vec<Cut> {
    let Some([_, a, b]) = contractor.graph().factors(node) else { return Vec::new() };
    for (factor, id) in [a, b].into_iter().enumerate() {
        let (low, high) = fixing(contractor.graph(), id, fixed)
            .map_or(contractor.range(id), |limit| contractor.problem().interval(limit));
        if low == high {
            return vec![Cut::KnownFactor { node, factor, value: low }];
        }
    }
    let end = |id: Id, is_upper: bool| if is_upper { contractor.range(id).1 } else { contractor.range(id).0 };
    let corners = [[false, false], [true, true], [false, true], [true, false]]
        .into_iter()
        .take(3 + usize::from(a != b));
    corners
        .map(|is_upper| Cut::Corner { node, ends: [end(a, is_upper[0]), end(b, is_upper[1])], is_upper })
        .collect()
}

/// With the trail to all ends that the multiples rest on.
fn certificate(
    contractor: &mut Contractor,
    multiples: &[(&(Inequality, LinearRow), f64)],
    fixed: Fixed<'_>,
    bounds_cancelled: bool,
) -> ggn_proof::Certificate {
    let mut sums: BTreeMap<Id, (f64, f64)> = BTreeMap::new();
    let mut ends = Vec::new();
    let mut products = Vec::new();
    let mut limits = Vec::new();
    for &((inequality, row), multiplier) in multiples {
        for &(node, a) in &row.terms {
            let (sum, size) = sums.entry(node).or_default();
            *sum += multiplier * a;
            *size += (multiplier * a).abs();
        }
        let cut = match *inequality {
            Inequality::Constraint(i) => {
                limits.push((Limit::Constraint(i), [multiplier > 0.0, multiplier < 0.0]));
                continue;
            }
            Inequality::Cut(cut) => cut,
        };
        let Some([_, a, b]) = contractor.graph().factors(cut.node()) else { continue };
        products.push(cut.node());
        match cut {
            Cut::Corner { is_upper, .. } => ends.extend([(a, is_upper[0]), (b, is_upper[1])]),
            Cut::KnownFactor { factor, .. } => match fixing(contractor.graph(), [a, b][factor], fixed) {
                Some(limit) => limits.push((limit, [true; 2])),
                None => ends.extend([false, true].map(|is_upper| ([a, b][factor], is_upper))),
            },
        }
    }
    for (node, (sum, size)) in sums {
        if sum.abs() > NEGLIGIBLE * size {
            ends.push((node, sum > 0.0));
        } else if bounds_cancelled {
            ends.extend([(node, false), (node, true)]);
        }
    }
    let multiples =
        multiples.iter().map(|&(&(inequality, _), multiplier)| (inequality, multiplier)).collect();
    let mut derivation =
        contractor.derive_ends(&ends, &products, |trail| Proof::Relaxation { trail, multiples });
    limits.into_iter().for_each(|(limit, sides)| derivation.add(Premise::Limit(limit), sides));
    derivation.certificate()
}
