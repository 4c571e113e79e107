//! From the multipliers of a linear program to a conflict that is proved.

use std::collections::HashSet;

use ggn_graph::{Graph, Node};
use ggn_proof::{Certifier, Sides};
use itertools::Itertools;

use crate::{
    limit::{ANYTHING, Ends, Limit},
    task::{Ray, Task},
};

/// The limits of the ray that contradict each other within the domains, even with the rows in these wider `ranges`;
/// and whether they do so in one proportion only, which makes them irreducible.
pub(crate) fn certified(
    certifier: &mut Certifier,
    graph: &Graph,
    ray: &Ray,
    task: &Task,
    ranges: &[Ends],
) -> Option<(Vec<(Limit, Sides)>, bool)> {
    let multiples = ray.iter().filter_map(|&(limit, y)| limit.row().map(|i| (i, ranges[i], y))).collect_vec();
    let used: HashSet<Limit> = ray.iter().map(|&(limit, _)| limit).collect();
    let variable = |node| if let Node::Variable(j) = graph.nodes()[node] { Some(j) } else { None };
    let bounds =
        |j: usize| task.unchanged(j).filter(|_| used.contains(&Limit::Bounds(j))).unwrap_or(task.domains[j]);
    let certificate = certifier.certify(&multiples, |node| variable(node).map_or(ANYTHING, bounds))?;
    let of_rows =
        certificate.rows.iter().map(|&(i, factor)| (Limit::Constraint(i), [factor > 0.0, factor < 0.0]));
    let of_terms = certificate
        .terms
        .iter()
        .filter_map(|&(node, factor)| Some((Limit::Bounds(variable(node)?), [factor < 0.0, factor > 0.0])));
    Some((of_rows.chain(of_terms.filter(|(limit, _)| used.contains(limit))).collect(), certificate.is_unique))
}
