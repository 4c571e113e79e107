//! Checks, in rational arithmetic, that multiples of linear inequalities add up to a contradiction.
//!
//! The multipliers come from a linear program, in floats. A term without bounds has to cancel exactly, so they are
//! first corrected until it does.

use std::collections::BTreeMap;

use dashu_int::ops::Abs;
use dashu_ratio::RBig;
use ggn_graph::{Bounds, Id, Limit, UNBOUNDED};

use super::{Proved, exists};
use crate::{
    arithmetic::{
        kernel,
        rational::{Form, float},
    },
    check::allowance::ROUNDING,
    conflict::{Members, Sum},
    effort::{Effort, NARROWING},
    verifier::Verifier,
};

/// A coefficient below this share of those that it is the sum of is taken to be meant as 0.
const CANCELLED: f64 = 1e-9;

/// A form that lies in a range, and what it is multiplied by.
pub(super) struct Multiple<'a> {
    pub form: &'a Form,
    pub range: Bounds,
    pub multiplier: f64,
}

/// The multiples add up to a constant plus the `terms`. Their ranges need more of that than the terms' intervals
/// allow, by the `gap`.
pub(super) struct Contradiction {
    multipliers: Vec<RBig>,
    terms: Vec<(Id, RBig)>,
    gap: RBig,
    /// Whether the multiples cancel all other terms in no other proportion.
    is_unique: bool,
}

/// `interval` gives that of each term.
pub(super) fn contradiction(
    multiples: &[Multiple<'_>],
    interval: impl Fn(Id) -> Bounds,
    effort: &mut Effort<'_>,
) -> Option<Contradiction> {
    let mut columns: BTreeMap<Id, Vec<(usize, RBig)>> = BTreeMap::new();
    for (k, multiple) in multiples.iter().enumerate() {
        effort.spend(10.0 * NARROWING * multiple.form.terms.len() as f64)?;
        for (node, a) in &multiple.form.terms {
            columns.entry(*node).or_default().push((k, a.clone()));
        }
    }
    let must_cancel = |&(&node, column): &(&Id, &Vec<(usize, RBig)>)| {
        let terms = || column.iter().map(|(k, a)| multiples[*k].multiplier * float(a));
        let sum: f64 = terms().sum();
        let (low, high) = interval(node);
        if sum.abs() <= CANCELLED * terms().map(f64::abs).sum::<f64>() {
            return (high - low).is_infinite();
        }
        if sum > 0.0 { high.is_infinite() } else { low.is_infinite() }
    };
    let equations = columns.iter().filter(must_cancel).map(|(_, column)| column.clone()).collect();
    let multipliers = multiples.iter().map(|multiple| RBig::try_from(multiple.multiplier).ok());
    let mut multipliers: Vec<RBig> = multipliers.collect::<Option<_>>()?;
    let is_unique = kernel::solve(equations, &mut multipliers, effort)? == 1;

    // From here on, nothing but `is_unique` rests on how the multipliers were found.
    let mut gap = RBig::ZERO;
    for (multiple, y) in multiples.iter().zip(&multipliers).filter(|(_, y)| !y.is_zero()) {
        let end = if *y > RBig::ZERO { multiple.range.0 } else { multiple.range.1 };
        gap += y * (RBig::try_from(end).ok()? - &multiple.form.constant);
        effort.spend(NARROWING)?;
    }
    let mut terms = Vec::new();
    for (node, column) in columns {
        let coefficient = column.iter().fold(RBig::ZERO, |sum, (k, a)| sum + a * &multipliers[*k]);
        if !coefficient.is_zero() {
            let end = if coefficient > RBig::ZERO { interval(node).1 } else { interval(node).0 };
            gap -= &coefficient * RBig::try_from(end).ok()?;
            terms.push((node, coefficient));
        }
        effort.spend(NARROWING)?;
    }
    (gap > RBig::ZERO).then_some(Contradiction { multipliers, terms, gap, is_unique })
}

/// A [`Certificate::Farkas`](super::Certificate::Farkas).
pub(super) fn verify_linear(
    verifier: &Verifier,
    multipliers: &[(usize, f64)],
    bounds: &[Limit],
    effort: &mut Effort<'_>,
) -> Option<Proved> {
    let graph = verifier.proof_graph()?;
    let rows = multipliers.iter().map(|&(i, _)| Limit::Constraint(i));
    if !rows.chain(bounds.iter().copied()).all(|limit| exists(verifier, limit)) {
        return None;
    }
    // The tightest lower and upper end of each variable, with the limit that sets it.
    let mut ends: BTreeMap<Id, [(f64, Limit); 2]> = BTreeMap::new();
    for &limit in bounds {
        let (low, high) = verifier.widened(limit);
        let [lower, upper] =
            ends.entry(graph.variable(limit.variable()?)).or_insert([(low, limit), (high, limit)]);
        if low > lower.0 {
            *lower = (low, limit);
        }
        if high < upper.0 {
            *upper = (high, limit);
        }
    }
    let multiple = |&(i, multiplier): &(usize, f64)| Multiple {
        form: graph.form(i),
        range: verifier.widened(Limit::Constraint(i)),
        multiplier,
    };
    let multiples: Vec<Multiple<'_>> = multipliers.iter().map(multiple).collect();
    let by_type =
        |node: Id| graph.graph().unknown(node).map_or(UNBOUNDED, |j| verifier.problem().variables[j].span());
    let interval = |node: Id| {
        let (low, high) = by_type(node);
        ends.get(&node).map_or((low, high), |[lower, upper]| (lower.0.max(low), upper.0.min(high)))
    };
    let found = contradiction(&multiples, interval, effort)?;

    let mut members = Members::new();
    let total = found.multipliers.iter().fold(RBig::ZERO, |total, y| total + y.clone().abs());
    if total.is_zero() {
        return None;
    }
    let mut shares = BTreeMap::new();
    let mut note = |limit: Limit, y: RBig| *shares.entry(limit).or_default() += float(&(y.abs() / &total));
    for (&(i, _), y) in multipliers.iter().zip(found.multipliers).filter(|(_, y)| !y.is_zero()) {
        members.entry(Limit::Constraint(i)).or_default()[usize::from(y < RBig::ZERO)] = true;
        note(Limit::Constraint(i), y);
    }
    for (node, coefficient) in found.terms {
        let side = usize::from(coefficient > RBig::ZERO);
        if <[f64; 2]>::from(interval(node))[side] != <[f64; 2]>::from(by_type(node))[side] {
            members.entry(ends[&node][side].1).or_default()[side] = true;
            note(ends[&node][side].1, coefficient);
        }
    }
    // The members are then a circuit: without one, the others are independent, and can take any values.
    let terms = multiples.iter().flat_map(|multiple| &multiple.form.terms);
    let is_real = |j: usize| {
        let variable = verifier.problem().variables[j];
        !variable.is_integer && !variable.is_binary
    };
    let is_linear = verifier.is_linear()
        && terms.clone().all(|&(node, _)| graph.graph().unknown(node).is_some_and(is_real));
    let is_circuit = found.is_unique && is_linear && verifier.problem().is_separable();
    Some(Proved {
        is_irreducible: is_circuit && !members.keys().any(|&limit| verifier.problem().is_crossed(limit)),
        sum: Some(Sum { least_miss: float(&(found.gap / total)) * (1.0 - ROUNDING), multipliers: shares }),
        members,
    })
}
