//! Which cuts to offer for a nonlinear term. The verifier works out what each says.

use std::collections::{BTreeMap, BTreeSet};

use ggn_graph::{Id, Limit, Node, UNBOUNDED};
use ggn_proof::{Cut, Inequality, LinearRow, ProofGraph};
use itertools::Itertools;

use super::contractor::Contractor;

/// A slope is a difference over this share of the argument.
const DIFFERENCE: f64 = 1e-6;
/// Tangents keep so many binary digits.
const DIGITS: u32 = 16;
/// A line beyond these sizes would only spoil the linear program.
const STEEPEST: f64 = 1e9;
const FURTHEST: f64 = 1e12;
/// An equation with more terms is not multiplied by variables.
const LONGEST_EQUATION: usize = 40;

/// The limit that keeps a variable at one value, if any does.
pub(super) type Fixed<'a> = &'a dyn Fn(usize) -> Option<Limit>;

pub(super) fn fixing(graph: &ProofGraph, node: Id, fixed: Fixed<'_>) -> Option<Limit> {
    graph.graph().unknown(node).and_then(fixed)
}

/// Those that the intervals of its arguments give: McCormick's for a product, and the secant of a curve.
pub(super) fn from_intervals(contractor: &Contractor, node: Id, fixed: Fixed<'_>) -> Vec<Cut> {
    let graph = contractor.graph();
    let Some([_, a, b]) = graph.factors(node) else { return secant(contractor, node).into_iter().collect() };
    for (factor, id) in [a, b].into_iter().enumerate() {
        let (low, high) = fixing(graph, id, fixed)
            .map_or(contractor.range(id), |limit| contractor.problem().interval(limit));
        if low == high {
            return vec![Cut::KnownFactor { node, factor, value: low }];
        }
    }
    let end = |id: Id, is_upper: bool| if is_upper { contractor.range(id).1 } else { contractor.range(id).0 };
    let corners = [[false, false], [true, true], [false, true], [true, false]]
        .into_iter()
        .take(3 + usize::from(a != b));
    let corners = corners.map(|is_upper| (is_upper, [end(a, is_upper[0]), end(b, is_upper[1])]));
    let near = corners.filter(|(_, ends)| ends.iter().all(|end| end.abs() < FURTHEST));
    near.map(|(is_upper, ends)| Cut::Corner { node, ends, is_upper }).collect()
}

fn secant(contractor: &Contractor, node: Id) -> Option<Cut> {
    let graph = contractor.graph();
    let over @ (low, high) = contractor.range(graph.argument(node)?);
    let slope = (curve_at(graph, node, high)? - curve_at(graph, node, low)?) / (high - low);
    let is_tame = slope.abs() < STEEPEST && low.abs().max(high.abs()) < FURTHEST;
    is_tame.then_some(Cut::Line { node, slope, near: f64::midpoint(low, high), over })
}

/// The tangent where the argument is `near`: first for all arguments, since that rests on no bound, and then for its interval.
pub(super) fn tangents(contractor: &Contractor, node: Id, near: f64) -> Option<[Cut; 2]> {
    let graph = contractor.graph();
    let over @ (low, high) = contractor.range(graph.argument(node)?);
    // At the edge of a domain the slope may have no end, so it is taken a little way in.
    let inset = 1e-3 * (high - low).min(1.0);
    [near, near.max(low + inset).min(high - inset)].into_iter().find_map(|near| {
        let step = DIFFERENCE * near.abs().max(DIFFERENCE);
        let slope =
            (curve_at(graph, node, near + step)? - curve_at(graph, node, near - step)?) / (2.0 * step);
        let is_tame = slope.abs() < STEEPEST && near.abs() < FURTHEST;
        is_tame.then(|| [UNBOUNDED, over].map(|over| Cut::Line { node, slope: coarse(slope), near, over }))
    })
}

/// Tangents that differ only by rounding would be all but parallel, and an engine then cannot tell whether they meet.
pub(super) fn coarse(value: f64) -> f64 {
    let last_digit = 1 << (f64::MANTISSA_DIGITS - DIGITS);
    f64::from_bits(value.to_bits().saturating_add(last_digit / 2) / last_digit * last_digit)
}

/// About the value of a function of one argument, if it has one.
pub(super) fn curve_at(graph: &ProofGraph, node: Id, argument: f64) -> Option<f64> {
    if graph.members_of_pair(node).is_some() {
        return Some(argument * argument);
    }
    value_of(graph, node, |id| graph.graph().constant(id).unwrap_or(argument))
}

/// Likewise of any operation, given the `value` of its arguments.
pub(super) fn value_of(graph: &ProofGraph, node: Id, value: impl Fn(Id) -> f64) -> Option<f64> {
    let Node::Apply(operation, arguments) = *graph.graph().nodes().get(node)? else { return None };
    let [a, b] = arguments.map(value);
    Some(operation.value(a, b)).filter(|value| value.is_finite())
}

/// Ties together the `products` that share a pair of factors, and those of the `convex` pairs. Then it adds the products of
/// linear `equations` with a variable, if most of their pairs are there already.
pub(super) fn expansions(
    graph: &ProofGraph,
    products: &[Id],
    convex: impl Iterator<Item = Id>,
    equations: &[(Id, &LinearRow)],
) -> Vec<(Inequality, LinearRow)> {
    let expanded = |node: Id| {
        let inequality = Inequality::Cut(Cut::Expansion(node));
        graph.linear_row(&inequality).map(|row| (inequality, row))
    };
    let pairs_in = |row: &LinearRow| {
        row.terms
            .iter()
            .map(|&(term, _)| term)
            .filter(|&term| graph.members_of_pair(term).is_some())
            .collect_vec()
    };
    let mut rows = products.iter().copied().filter_map(expanded).collect_vec();
    let mut uses: BTreeMap<Id, usize> = BTreeMap::new();
    let mut partners: BTreeMap<Id, BTreeSet<Id>> = BTreeMap::new();
    for pair in rows.iter().flat_map(|(_, row)| pairs_in(row)).chain(convex) {
        *uses.entry(pair).or_default() += 1;
        let [a, b] = graph.members_of_pair(pair).unwrap_or_default();
        partners.entry(a).or_default().insert(b);
        partners.entry(b).or_default().insert(a);
    }
    let mut multiplied = Vec::new();
    for &(node, equation) in equations.iter().filter(|(_, equation)| equation.terms.len() <= LONGEST_EQUATION)
    {
        let factors = equation
            .terms
            .iter()
            .filter_map(|(term, _)| partners.get(term))
            .flatten()
            .sorted()
            .dedup_with_count();
        let fitting = factors.filter(|&(count, _)| count >= 2 && 3 * count >= 2 * equation.terms.len());
        multiplied.extend(fitting.filter_map(|(_, &factor)| expanded(graph.pair(node, factor))));
    }
    multiplied.iter().flat_map(|(_, row)| pairs_in(row)).for_each(|pair| *uses.entry(pair).or_default() += 1);
    rows.retain(|(_, row)| pairs_in(row).iter().any(|pair| uses[pair] > 1));
    rows.extend(multiplied);
    rows
}
