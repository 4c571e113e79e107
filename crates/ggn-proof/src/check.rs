//! The rule that makes a point a solution.

use std::sync::Arc;

use ggn_core::{Check, Claim, Flaw, Options, Rule, Verdict, chi_square_limit, linalg::norm};
use ggn_graph::{Graph, Id};

use crate::{
    cap::{SHARE_OF_CONSTANTS, Size},
    case::{Case, Row},
    doubles::Doubles,
    doubt::require_exact_root_where_in_doubt,
    enclosure::{Enclosure, ROUNDING, Scope, why_undefined},
    interval::End,
    newton::{Ending, Pace},
};

/// With rounded constants a row may be off by this share of its terms, or by this amount.
const FILE_SHARE: f64 = 1e-9;
const FILE_TOLERANCE: f64 = 1e-8;
/// Beyond this share that is a last resort, unless the alternative is to break the row.
const NEARLY_ROUNDING: f64 = 1e-12;
/// A solution that is off by more than this is a last resort, unless the row was as large at the start.
const COARSE: f64 = 1e-6;
/// Newton's method on its way to the caps, which it must meet within so many times the rounding of each variable.
const TO_THE_CAPS: Pace = Pace { goal: 1.0, reach: 1e-3, patience: 1, equilibrates: false };
const NEARBY: f64 = 1e8;
/// What a node takes in intervals of floats, in the time of multiply-adds.
const NODE_WORK: f64 = 200.0;

/// Where a model's constants come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constants {
    /// They are as their author wrote them.
    AsWritten,
    /// A program has computed and rounded them, and expects a solver to allow for that.
    Rounded,
}

/// Judges points against a graph's rows.
#[derive(Debug)]
pub struct ExactCheck {
    graph: Arc<Graph>,
    constants: Constants,
    /// Of each row: with every variable at 1, and at the start.
    sizes: Vec<Size>,
    start_sizes: Vec<Size>,
    is_linear: bool,
}

impl Check for ExactCheck {
    fn cap(&self, equation: usize) -> f64 {
        self.sizes[equation].cap()
    }

    fn judge(&self, claim: &Claim<'_>) -> Verdict {
        let rows = self.rows(claim.options, claim.broken);
        let (mut case, mut verdict) =
            (Case::new(&self.graph, claim, &rows), Verdict::new(Err(Flaw::Undecided)));
        let outcome = self.decide(&mut case, &mut verdict);
        // Higher precision gives up when the clock runs out.
        if case.bits.work == 0.0 || claim.clock.check().is_ok() {
            verdict.outcome = outcome;
        }
        verdict.work = case.bits.work + NODE_WORK * self.graph.nodes().len() as f64;
        verdict
    }
}

impl ExactCheck {
    /// The `start` says how large the variables are meant to be. It never loosens the rule.
    pub fn new(graph: Arc<Graph>, constants: Constants, start: &[f64]) -> Self {
        let is_linear = graph.linear_rows().into_iter().all(|is_linear| is_linear);
        Self {
            sizes: Size::of_rows(&graph, &[]),
            start_sizes: Size::of_rows(&graph, start),
            is_linear,
            graph,
            constants,
        }
    }

    /// The check of some `rows`, which make up the `graph`. Each keeps its cap.
    pub fn part(&self, graph: Arc<Graph>, rows: &[usize]) -> Self {
        let [sizes, start_sizes] =
            [&self.sizes, &self.start_sizes].map(|sizes| rows.iter().map(|&i| sizes[i]).collect());
        let is_linear = graph.linear_rows().into_iter().all(|is_linear| is_linear);
        Self { graph, constants: self.constants, sizes, start_sizes, is_linear }
    }

    /// The range of each row, widened by all that a solution may miss it by. A proof that these cannot hold rules
    /// out every point that the check would accept.
    pub fn widened(&self, options: &Options) -> Vec<(f64, f64)> {
        let most_deviations = limit_of_fit(options).sqrt();
        let widen = |Row { range: (low, high), cap, deviation, .. }| {
            let miss = match (options.tolerance, self.constants) {
                _ if deviation > 0.0 => deviation * most_deviations,
                (Some(tolerance), _) => tolerance,
                // A root nearby may miss by twice what the point itself does.
                (None, Constants::Rounded) => cap + 2.0 * cap.max(COARSE),
                (None, Constants::AsWritten) => cap,
            } * (1.0 + ROUNDING);
            ((low - miss).next_down(), (high + miss).next_up())
        };
        self.rows(options, &[]).into_iter().map(widen).collect()
    }

    fn decide(&self, case: &mut Case<'_>, verdict: &mut Verdict) -> Result<Rule, Flaw> {
        require_defined(case)?;
        verdict.missed = self.out_of_reach(case);
        verdict.missed.first().map_or(Ok(()), |&i| Err(Flaw::Missed(i)))?;
        if !fits(case, &case.rows.iter().map(|row| case.gap(row)).collect::<Vec<_>>()) {
            return Err(Flaw::Misfit);
        }

        let (violations, is_inside) = violations(case);
        let exact = case.rows.iter().zip(violations.iter().copied()).filter(|(row, _)| row.deviation == 0.0);
        let worst = exact.clone().max_by(|a, b| a.1.total_cmp(&b.1));
        let (worst, is_coarse) =
            (worst.map_or((0, 0.0), |(row, most)| (row.index, most)), !is_within_caps(case, &violations));
        verdict.violation = worst.1;
        if !fits(case, &violations) {
            return Err(Flaw::Misfit);
        }
        if case.claim.options.tolerance.is_some() {
            return if is_coarse { Err(Flaw::Missed(worst.0)) } else { Ok(Rule::Tolerance) };
        }

        require_no_underflow(case)?;
        if is_coarse || !is_inside {
            require_root_nearby(case, worst.0)?;
        }
        require_exact_root_where_in_doubt(case, self.is_linear)?;
        verdict.is_last_resort = exact.into_iter().any(|(row, violation)| {
            let natural = SHARE_OF_CONSTANTS * self.start_sizes[row.index].whole();
            let is_loose = case.gap(row) > NEARLY_ROUNDING * terms(case, row);
            violation > row.cap.max(COARSE).max(natural) || (is_loose && case.claim.options.soft.is_empty())
        });
        Ok(match is_coarse {
            _ if case.exact_rows().any(|row| case.gap(row) > 0.0) => Rule::FileTolerance,
            true => Rule::NearbyRoot,
            false => Rule::Rounding,
        })
    }

    /// Those that are not `broken`.
    fn rows(&self, options: &Options, broken: &[usize]) -> Vec<Row> {
        let row = |(index, &node): (usize, &Id)| {
            let range = options.ranges.get(index).copied().unwrap_or_default();
            let ends = [range.0, range.1].into_iter().filter(|end| end.is_finite());
            let cap = ends.fold(self.cap(index), |cap, end| cap.max(SHARE_OF_CONSTANTS * end.abs()));
            Row {
                index,
                node,
                range,
                cap,
                most_explained: self.sizes[index].most_explained(self.start_sizes[index]),
                deviation: options.deviations.get(index).copied().unwrap_or(0.0),
            }
        };
        self.graph
            .rows()
            .iter()
            .enumerate()
            .filter(|(i, _)| broken.binary_search(i).is_err())
            .map(row)
            .collect()
    }

    /// The rows that cannot reach their range within the point's rounding, or come as near as a tolerance allows.
    fn out_of_reach(&self, case: &Case<'_>) -> Vec<usize> {
        let most_deviations = limit_of_fit(case.claim.options).sqrt();
        let allowed = |row: &Row| match (case.claim.options.tolerance, self.constants) {
            _ if row.deviation > 0.0 => row.deviation * most_deviations,
            (Some(tolerance), _) => tolerance,
            (None, Constants::Rounded) => {
                (FILE_SHARE * terms(case, row)).clamp(FILE_TOLERANCE, row.cap.max(COARSE))
            }
            (None, Constants::AsWritten) => 0.0,
        };
        case.rows.iter().filter(|row| case.gap(row) > allowed(row)).map(|row| row.index).collect()
    }
}

fn terms(case: &Case<'_>, row: &Row) -> f64 {
    case.near(row.node).width() / (2.0 * ROUNDING)
}

/// The point is within its bounds, and no row has a pole or leaves its domain within the point's rounding.
fn require_defined(case: &Case<'_>) -> Result<(), Flaw> {
    let Claim { x, options, .. } = *case.claim;
    let is_outside = |&j: &usize| !(options.bounds_of(j).0..=options.bounds_of(j).1).contains(&x[j]);
    (0..x.len()).find(is_outside).map_or(Ok(()), |j| Err(Flaw::OutOfBounds(j)))?;
    let undefined = case.rows.iter().find(|row| case.near[row.node].is_none());
    undefined.map_or(Ok(()), |row| {
        Err(Flaw::Undefined(row.index, why_undefined(case.scope.graph, &case.near, row.node)))
    })
}

/// A bound on how far each row is off at the point itself, and whether that is surely within every domain.
fn violations(case: &mut Case<'_>) -> (Vec<f64>, bool) {
    fn of<E: End>(rows: &[Row], values: &Enclosure<E>) -> Vec<f64> {
        let bound = |row: &Row| values[row.node].as_ref().map(|value| value.excess(row.range).abs());
        rows.iter().map(|row| bound(row).filter(|bound| !bound.is_nan()).unwrap_or(f64::INFINITY)).collect()
    }
    let Claim { x, options, .. } = *case.claim;
    let values = case.scope.at(&mut Doubles, x.iter().copied());
    let (violations, is_inside) = (of(case.rows, &values), case.scope.stays_inside(&values));
    if is_within_caps(case, &violations) && fits(case, &violations) {
        return (violations, is_inside);
    }
    // With a tolerance every row adds to the norm.
    let undecided = case
        .rows
        .iter()
        .zip(&violations)
        .filter(|&(row, &bound)| bound > row.cap || options.tolerance.is_some());
    let undecided = Scope::of(case.scope.graph, undecided.map(|(row, _)| row.node));
    let precise = of(case.rows, &undecided.at(&mut case.bits, x.iter().copied().map(End::exactly)));
    // Just outside a domain a row has no value, so that over the rounding stands in.
    let bounds = violations.into_iter().zip(precise).zip(of(case.rows, &case.near));
    (bounds.map(|((plain, precise), blurred)| plain.min(precise).min(blurred)).collect(), is_inside)
}

fn is_within_caps(case: &Case<'_>, violations: &[f64]) -> bool {
    let mut exact = case.rows.iter().zip(violations).filter(|(row, _)| row.deviation == 0.0);
    match case.claim.options.tolerance {
        Some(tolerance) => norm(&exact.map(|(_, &violation)| violation).collect::<Vec<_>>()) <= tolerance,
        None => exact.all(|(row, &violation)| violation <= row.cap),
    }
}

fn fits(case: &Case<'_>, violations: &[f64]) -> bool {
    let measured = case.rows.iter().zip(violations).filter(|(row, _)| row.deviation > 0.0);
    measured.map(|(row, violation)| (violation / row.deviation).powi(2)).sum::<f64>()
        <= limit_of_fit(case.claim.options)
}

fn limit_of_fit(options: &Options) -> f64 {
    chi_square_limit(options.deviations.iter().filter(|&&deviation| deviation > 0.0).count())
}

/// Where a number has left the range of floats, the rows still reach their ranges with a wider exponent.
fn require_no_underflow(case: &mut Case<'_>) -> Result<(), Flaw> {
    let beyond = case.scope.operations().map(|(id, ..)| id).filter(|&id| case.near(id).is_beyond_floats());
    let is_affected = case.scope.graph.dependents(beyond);
    let affected: Vec<&Row> =
        case.tight_rows().filter(|row| is_affected[row.node] && case.gap(row) == 0.0).collect();
    if affected.is_empty() {
        return Ok(());
    }
    let near =
        Scope::of(case.scope.graph, affected.iter().map(|row| row.node)).around(&mut case.bits, case.claim);
    let spurious =
        affected.into_iter().find(|row| !near[row.node].as_ref().is_some_and(|value| value.meets(row.range)));
    spurious.map_or(Ok(()), |row| Err(Flaw::Spurious(row.index)))
}

/// Newton's method in higher precision meets the caps nearby, and leaves alone what the point has not moved.
fn require_root_nearby(case: &mut Case<'_>, worst: usize) -> Result<(), Flaw> {
    match case.follow(&[], &case.moved(), TO_THE_CAPS) {
        Ending::Arrived(distance) if distance <= NEARBY => Ok(()),
        Ending::Runaway(j) => Err(Flaw::Runaway(j)),
        _ => Err(Flaw::Spurious(worst)),
    }
}
