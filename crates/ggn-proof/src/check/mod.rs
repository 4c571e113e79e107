//! The rule that makes a point a solution. docs/reference/proofs.md gives it in words.

pub(crate) mod allowance;
mod case;
mod doubt;
pub(crate) mod enclosure;
mod linear_algebra;
pub(crate) mod measurements;
mod newton;
mod round_off;
mod saturation;
mod size;
mod verdict;

use std::sync::Arc;

use ggn_graph::{Bounds, Constants, Graph, Id, Statement};

pub use self::verdict::{Flaw, Rule, Verdict};
use self::{
    allowance::{ROUNDING, blurred_ends, file_allowances, is_long},
    case::{Case, Row},
    doubt::require_exact_root_where_in_doubt,
    enclosure::{Claim, Enclosure, Scope, why_undefined},
    measurements::{Fit, chi_square, chi_square_limit, degrees_of_freedom, fits},
    newton::{Ending, Pace},
    round_off::require_no_reliance_on_round_off,
    size::{SHARE_OF_SIZE, Size},
};
use crate::{
    arithmetic::{big::Big, doubles::Doubles, interval::End},
    effort::{NARROWING, Stop},
};

/// A solution that is off by more than this is a last resort, unless the row was as large at the start.
const COARSE: f64 = 1e-6;
/// Newton's method on its way to the tolerances, which it must meet within so many times the rounding of each variable.
const TO_THE_TOLERANCES: Pace = Pace { goal: 1.0, reach: 1e-3, patience: 1, equilibrates: false };
const NEARBY: f64 = 1e8;
/// In a row that has underflowed as a whole, the rounding of the point may move no term by more than this share.
const RESOLVED: f64 = 1e-9;

/// Judges points against a graph's rows.
#[derive(Debug)]
pub struct Checker {
    graph: Arc<Graph>,
    rows: Vec<RowScale>,
    is_linear: bool,
    /// The most standard deviations that one measurement can be off, in the whole problem.
    most_deviations: f64,
}

/// What the tolerances of a row are taken from.
#[derive(Clone, Copy, Debug)]
struct RowScale {
    /// With every variable at 1, and at the start.
    size: Size,
    start_size: Size,
    /// The rounding of its constant, and of its terms at the start or, if it has no value there, of its coefficients.
    rounding: f64,
    /// What a program's rounding of its constants can account for.
    file_allowance: f64,
}

impl Checker {
    /// For a `statement` about this graph. Its starts and bounds say how large the variables are meant to be.
    pub fn new(graph: Arc<Graph>, statement: &Statement) -> Self {
        let start: Vec<f64> = statement.variables.iter().map(|variable| variable.start).collect();
        let sizes = Size::of_rows(&graph, &[]);
        let start_sizes = Size::of_rows(&graph, &start);
        let file_allowances = file_allowances(&graph, statement, &sizes);
        let at_start = Scope::of(&graph, graph.rows().iter().copied()).around_unbounded(&start);
        let scale = |(i, &node): (usize, &Id)| {
            let of_terms = at_start[node].map_or(2.0 * ROUNDING * sizes[i].others, |value| value.width());
            let constant = sizes[i].constant.abs();
            // A constant such as 1.6653345369377348e-16 is what rounding has left of 0.
            let is_round_off = constant < ROUNDING * sizes[i].others && is_long(constant);
            let of_constant = 2.0 * constant * if is_round_off { 1.0 } else { ROUNDING };
            let rounding = (of_terms + of_constant).min(sizes[i].feasibility_tolerance());
            RowScale {
                size: sizes[i],
                start_size: start_sizes[i],
                rounding,
                file_allowance: file_allowances[i],
            }
        };
        Self {
            rows: graph.rows().iter().enumerate().map(scale).collect(),
            is_linear: graph.is_linear(),
            most_deviations: chi_square_limit(statement.measurements()).sqrt(),
            graph,
        }
    }

    /// The check of some `rows`, which make up the `graph`. Each keeps its tolerances.
    pub(crate) fn part(&self, graph: Arc<Graph>, rows: &[usize]) -> Self {
        let rows = rows.iter().map(|&i| self.rows[i]).collect();
        Self { rows, is_linear: graph.is_linear(), most_deviations: self.most_deviations, graph }
    }

    /// What it judges.
    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    /// Whether the graph [is](Graph::is_linear).
    pub fn is_linear(&self) -> bool {
        self.is_linear
    }

    /// The most that row `i` may be off without further evidence.
    pub fn feasibility_tolerance(&self, i: usize) -> f64 {
        self.rows[i].size.feasibility_tolerance()
    }

    /// The range of row `i`, widened by all that rounding, a tolerance or noise excuses. Proofs are about these.
    pub(crate) fn widened(&self, statement: &Statement, i: usize) -> Bounds {
        let constraint = statement.constraints[i];
        let noise = constraint.deviation * self.most_deviations;
        let given = if noise > 0.0 { noise } else { statement.tolerance.unwrap_or(0.0) };
        let miss = (given + self.rows[i].rounding + self.rows[i].file_allowance) * (1.0 + ROUNDING);
        let (low, high) = blurred_ends(constraint.range, statement.constants);
        (low - miss, high + miss)
    }

    /// Whether `x` is within the statement's bounds, and meets all its constraints but the `relaxed` ones. Those must
    /// ascend, and need not have a value. The statement's changes play no part.
    pub fn judge(&self, statement: &Statement, x: &[f64], relaxed: &[usize], stop: Stop<'_>) -> Verdict {
        let mut verdict = Verdict {
            outcome: Err(Flaw::Undecided),
            violation: 0.0,
            is_last_resort: false,
            missed: Vec::new(),
            work: NARROWING * self.graph.nodes().len() as f64,
        };
        self.examine(statement, x, relaxed, stop, |case| {
            let outcome = self.decide(case, &mut verdict);
            // Higher precision gives up when the clock runs out, and what follows from that means nothing.
            if case.bits.work == 0.0 || !stop() {
                verdict.outcome = outcome;
            }
            verdict.work += case.bits.work;
        });
        verdict
    }

    /// Whether `x` surely misses a constraint, the tolerance or the χ² limit for any degrees of freedom.
    pub(crate) fn surely_misses(&self, statement: &Statement, x: &[f64]) -> bool {
        self.examine(statement, x, &[], &|| true, |case| {
            let gaps: Vec<f64> = case.rows.iter().map(|row| case.gap(row) * (1.0 - ROUNDING)).collect();
            let is_misfit = chi_square(case.rows, &gaps) > chi_square_limit(case.measured_rows().count());
            let is_beyond_tolerance = statement.tolerance.is_some() && !is_within_caps(case, &gaps);
            require_defined(case).is_ok()
                && (is_misfit || is_beyond_tolerance || !self.out_of_reach(case).is_empty())
        })
    }

    /// That of the measurements at a point that it has accepted.
    pub(crate) fn fit(&self, statement: &Statement, x: &[f64], relaxed: &[usize], stop: Stop<'_>) -> Fit {
        let values = self.graph.values(x);
        self.examine(statement, x, relaxed, stop, |case| {
            let misses: Vec<f64> = case.rows.iter().map(|row| values[row.node] - row.range.0).collect();
            Fit { chi_square: chi_square(case.rows, &misses), degrees_of_freedom: degrees_of_freedom(case) }
        })
    }

    fn examine<T>(
        &self,
        statement: &Statement,
        x: &[f64],
        relaxed: &[usize],
        stop: Stop<'_>,
        question: impl FnOnce(&mut Case<'_>) -> T,
    ) -> T {
        let claim = Claim { x, statement, stop };
        let kept = || (0..self.rows.len()).filter(|i| relaxed.binary_search(i).is_err());
        let scope = Scope::of(&self.graph, kept().map(|i| self.graph.rows()[i]));
        let near = scope.around(&mut Doubles, &claim, Constants::AsWritten);
        let rows: Vec<Row> = kept().map(|i| self.row(statement, i, &near)).collect();
        question(&mut Case::new(&self.graph, claim, &rows, scope, near))
    }

    /// Its tolerance goes by the end of its range that it is nearer to.
    fn row(&self, statement: &Statement, index: usize, near: &Enclosure<f64>) -> Row {
        let node = self.graph.rows()[index];
        let constraint = statement.constraints[index];
        let (low, high) = constraint.range;
        let value = near[node].map_or(0.0, |value| value.low);
        let end = if value - low < high - value { low } else { high };
        let RowScale { size, start_size, .. } = self.rows[index];
        Row {
            index,
            node,
            range: constraint.range,
            feasibility_tolerance: size.feasibility_tolerance().max(if end.is_finite() {
                SHARE_OF_SIZE * end.abs()
            } else {
                0.0
            }),
            most_explained: size.most_explained(start_size),
            deviation: constraint.deviation,
        }
    }

    fn decide(&self, case: &mut Case<'_>, verdict: &mut Verdict) -> Result<Rule, Flaw> {
        require_defined(case)?;
        verdict.missed = self.out_of_reach(case);
        if let Some(&i) = verdict.missed.first() {
            return Err(Flaw::Missed(i));
        }

        let (violations, is_inside) = violations(case);
        let exact = case.rows.iter().zip(violations.iter().copied()).filter(|(row, _)| row.deviation == 0.0);
        let worst = exact.clone().max_by(|a, b| a.1.total_cmp(&b.1));
        let worst_row = worst.map_or(0, |(row, _)| row.index);
        verdict.violation = worst.map_or(0.0, |(_, violation)| violation);
        if !fits(case, chi_square(case.rows, &violations)).ok_or(Flaw::Undecided)? {
            return Err(Flaw::Misfit);
        }
        let is_coarse = !is_within_caps(case, &violations);
        if case.claim.statement.tolerance.is_some() {
            return if is_coarse { Err(Flaw::Missed(worst_row)) } else { Ok(Rule::Tolerance) };
        }

        // Then nothing rests on rounding.
        if verdict.violation == 0.0 && is_inside {
            return Ok(Rule::Rounding);
        }
        require_no_underflow(case)?;
        if !self.is_linear {
            require_no_reliance_on_round_off(case)?;
        }
        if is_coarse || !is_inside {
            require_root_nearby(case, worst_row)?;
        }
        require_exact_root_where_in_doubt(case, self.is_linear)?;
        if case.exact_rows().any(|row| case.gap(row) > 0.0) {
            // Another move is better than that, but to break a constraint is not.
            let statement = case.claim.statement;
            let may_break =
                !statement.counts_moves || statement.constraints.iter().any(|constraint| constraint.is_soft);
            let is_loose =
                |row: &Row| case.gap(row) > SHARE_OF_SIZE * self.rows[row.index].start_size.whole();
            verdict.is_last_resort = !may_break && case.exact_rows().any(is_loose);
            return Ok(Rule::FileTolerance);
        }
        verdict.is_last_resort = exact.into_iter().any(|(row, violation)| {
            violation
                > row
                    .feasibility_tolerance
                    .max(COARSE)
                    .max(SHARE_OF_SIZE * self.rows[row.index].start_size.whole())
        });
        Ok(if is_coarse { Rule::NearbyRoot } else { Rule::Rounding })
    }

    /// The rows that cannot reach their range within the point's rounding, or come as near as they have to.
    fn out_of_reach(&self, case: &Case<'_>) -> Vec<usize> {
        let statement = case.claim.statement;
        let mut blurred = None;
        let mut is_excused = |row: &Row| {
            let gap = case.gap(row);
            if row.deviation > 0.0 {
                return gap <= row.deviation * self.most_deviations;
            }
            if gap <= statement.tolerance.unwrap_or(0.0) {
                return true;
            }
            let range = blurred_ends(row.range, Constants::Rounded);
            let allowance = self.rows[row.index].file_allowance;
            let is_in_reach = case.near(row.node).meets((range.0 - allowance, range.1 + allowance));
            if statement.constants == Constants::AsWritten || !is_in_reach {
                return false;
            }
            // The allowance is for the largest values. Here the constants' last digits have to explain the gap.
            let blurred = blurred
                .get_or_insert_with(|| case.scope.around(&mut Doubles, &case.claim, Constants::Rounded));
            self.graph.constant(row.node).is_some()
                || blurred[row.node].is_some_and(|value| value.meets(range))
        };
        case.rows.iter().filter(|row| !is_excused(row)).map(|row| row.index).collect()
    }
}

/// The point is within its bounds, and no row has a pole or leaves its domain within the point's rounding.
fn require_defined(case: &Case<'_>) -> Result<(), Flaw> {
    let Claim { x, statement, .. } = case.claim;
    for (j, (value, variable)) in x.iter().zip(&statement.variables).enumerate() {
        if !value.is_finite() || !(variable.bounds.0..=variable.bounds.1).contains(value) {
            return Err(Flaw::OutOfBounds(j));
        }
    }
    match case.rows.iter().find(|row| case.near[row.node].is_none()) {
        Some(row) => Err(Flaw::Undefined(row.index, why_undefined(case.graph, &case.near, row.node))),
        None => Ok(()),
    }
}

/// A bound on how far each row is off at the point itself, and whether that is surely within every domain.
fn violations(case: &mut Case<'_>) -> (Vec<f64>, bool) {
    fn of<E: End>(rows: &[Row], values: &Enclosure<E>) -> Vec<f64> {
        let bound = |row: &Row| values[row.node].as_ref().map(|value| value.excess(row.range).abs());
        rows.iter().map(|row| bound(row).filter(|bound| !bound.is_nan()).unwrap_or(f64::INFINITY)).collect()
    }
    let Claim { x, statement, .. } = case.claim;
    let values = case.scope.at(&mut Doubles, x.iter().copied());
    let violations = of(case.rows, &values);
    let is_inside = case.scope.stays_inside(&values);
    if is_within_caps(case, &violations) {
        return (violations, is_inside);
    }
    // With a tolerance every row adds to the norm.
    let is_undecided = |&(row, &bound): &(&Row, &f64)| {
        row.deviation == 0.0 && (bound > row.feasibility_tolerance || statement.tolerance.is_some())
    };
    let undecided = Scope::of(
        case.graph,
        case.rows.iter().zip(&violations).filter(is_undecided).map(|(row, _)| row.node),
    );
    let precise = of(case.rows, &undecided.at(&mut case.bits, x.iter().copied().map(End::exactly)));
    // Just outside a domain a row has no value, so that over the rounding stands in.
    let bounds = violations.into_iter().zip(precise).zip(of(case.rows, &case.near));
    (bounds.map(|((plain, precise), blurred)| plain.min(precise).min(blurred)).collect(), is_inside)
}

fn is_within_caps(case: &Case<'_>, violations: &[f64]) -> bool {
    let mut exact = case.rows.iter().zip(violations).filter(|(row, _)| row.deviation == 0.0);
    match case.claim.statement.tolerance {
        Some(tolerance) => exact.map(|(_, violation)| (violation / tolerance).powi(2)).sum::<f64>() <= 1.0,
        None => exact.all(|(row, &violation)| violation <= row.feasibility_tolerance),
    }
}

/// Where a number has left the range of floats, the rows still reach their ranges with a wider exponent.
fn require_no_underflow(case: &mut Case<'_>) -> Result<(), Flaw> {
    let beyond: Vec<Id> =
        case.scope.operations().map(|(id, ..)| id).filter(|&id| case.near(id).is_beyond_floats()).collect();
    let is_affected = case.graph.dependents(beyond.iter().copied());
    let affected: Vec<&Row> =
        case.tight_rows().filter(|row| is_affected[row.node] && case.gap(row) == 0.0).collect();
    if affected.is_empty() {
        return Ok(());
    }
    let scope = Scope::of(case.graph, affected.iter().map(|row| row.node));
    let near = scope.around(&mut case.bits, &case.claim, Constants::AsWritten);
    // In exp(a) = 3·exp(a) at a = −1e15, the rounding of a alone spans such a factor.
    let is_blurred = |&id: &Id| {
        near[id]
            .as_ref()
            .is_none_or(|value| value.abs().high > value.abs().low * Big::exactly(1.0 + RESOLVED))
    };
    let is_unresolved = case.graph.dependents(
        beyond.into_iter().filter(|&id| scope.is_needed[id] && case.graph.bends(id)).filter(is_blurred),
    );
    let spurious = affected.into_iter().find(|row| {
        let is_reached = near[row.node].as_ref().is_some_and(|value| value.meets(row.range));
        !is_reached || (is_unresolved[row.node] && case.near(row.node).is_beyond_floats())
    });
    spurious.map_or(Ok(()), |row| Err(Flaw::Spurious(row.index)))
}

/// Newton's method in higher precision meets the tolerances nearby, and leaves alone what the point has not moved.
fn require_root_nearby(case: &mut Case<'_>, worst: usize) -> Result<(), Flaw> {
    match case.follow(&[], &case.moved(), TO_THE_TOLERANCES) {
        Ending::Arrived(distance) if distance <= NEARBY => Ok(()),
        Ending::Runaway(j) => Err(Flaw::Runaway(j)),
        _ => Err(Flaw::Spurious(worst)),
    }
}
