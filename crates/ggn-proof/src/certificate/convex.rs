//! The test that a quadratic form is convex.

use std::collections::{BTreeMap, BTreeSet};

use dashu_ratio::RBig;
use ggn_graph::Id;

/// A denser or larger matrix would take long to factor exactly.
const MOST_TERMS: usize = 40;

/// Whether Σ c·u·v over these ([u, v], c) is never negative, by an exact LDLᵀ.
pub(super) fn is_positive_semidefinite(entries: impl Iterator<Item = ([Id; 2], RBig)> + Clone) -> bool {
    let terms: BTreeSet<Id> = entries.clone().flat_map(|(pair, _)| pair).collect();
    if terms.len() > MOST_TERMS {
        return false;
    }
    let places: BTreeMap<Id, usize> = terms.into_iter().zip(0..).collect();
    // Twice the symmetric matrix.
    let mut matrix = vec![vec![RBig::ZERO; places.len()]; places.len()];
    for ([u, v], c) in entries {
        matrix[places[&u]][places[&v]] += &c;
        matrix[places[&v]][places[&u]] += c;
    }
    while let Some(row) = matrix.pop() {
        let (pivot, others) = row[..=matrix.len()].split_last().expect("it has its diagonal");
        if *pivot < RBig::ZERO || (pivot.is_zero() && others.iter().any(|entry| !entry.is_zero())) {
            return false;
        }
        for (i, entry) in others.iter().enumerate().filter(|(_, entry)| !entry.is_zero()) {
            let factor = entry / pivot;
            (0..=i).for_each(|j| matrix[i][j] -= &factor * &others[j]);
        }
    }
    true
}
