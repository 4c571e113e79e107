//! All that is known once the work has ended.

use std::mem::take;

use ggn_core::{Flaw, Report, Rule, SearchEnd};

use crate::Limit;

/// The answer to a [`Question`](crate::Question).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The point, its changes and their cost, the lower bound, and how the method got there. Its status is the
    /// method's own claim; [`is_solution`](Self::is_solution) is the checked one.
    pub report: Report,
    /// What makes the point a solution, if it is one.
    pub rule: Option<Rule>,
    /// The most by which the point misses a constraint that it must hold. For a solution of a model it is a
    /// rigorous upper bound. It is infinite where one is undefined.
    pub violation: f64,
    /// What the point breaks, each with how far it is above its range, or below if negative, or NaN if undefined.
    pub broken: Vec<(Limit, f64)>,
    /// What each of the report's alternatives breaks, and by how much.
    pub alternatives_broken: Vec<Vec<(Limit, f64)>>,
    /// With no solution: the equations that the point misses, and by how much, worst first.
    pub misses: Vec<(usize, f64)>,
    /// With no solution: a tolerance that would accept the point.
    pub tolerance_needed: Option<f64>,
}

impl Answer {
    /// Whether the point is a solution, but for what it [breaks](Self::broken).
    pub fn is_solution(&self) -> bool {
        self.rule.is_some()
    }

    /// The limits that it lifts. A variable that moves lifts its bounds, which a task sets at the start.
    pub(crate) fn lifted(&self) -> impl Iterator<Item = Limit> {
        let moved = self.report.support.iter().copied().map(Limit::Bounds);
        moved.chain(self.broken.iter().map(|&(limit, _)| limit))
    }

    /// The same for each alternative.
    pub(crate) fn alternatives_lifted(&self) -> impl Iterator<Item = Vec<Limit>> {
        let alternatives = self.report.alternatives.iter().zip(&self.alternatives_broken);
        alternatives.map(|(moved, broken)| {
            moved.iter().map(|&j| Limit::Bounds(j)).chain(broken.iter().map(|&(limit, _)| limit)).collect()
        })
    }

    pub(crate) fn was_cut_short(&self) -> bool {
        matches!(self.report.search_end, Some(SearchEnd::TimeLimit | SearchEnd::Interrupted))
    }

    /// Counts the work of another answer as its own.
    pub(crate) fn add_work(&mut self, other: &Self) {
        let (own, other) = (&mut self.report, &other.report);
        own.iterations += other.iterations;
        own.restarts += other.restarts;
        own.residual_evaluations += other.residual_evaluations;
        own.jacobian_evaluations += other.jacobian_evaluations;
        own.factorizations += other.factorizations;
    }

    /// Takes the place of another solution of the same cost, but for its alternatives.
    pub(crate) fn stand_for(&mut self, other: &Self) {
        let mut report = other.report.clone();
        let own = &mut self.report;
        (report.x, report.support, report.broken) =
            (take(&mut own.x), take(&mut own.support), take(&mut own.broken));
        (report.changes, report.residual, report.verdict) = (own.changes, own.residual, own.verdict.take());
        (report.alternatives, report.alternatives_broken, report.alternative_points) = Default::default();
        (self.report, self.alternatives_broken) = (report, Vec::new());
    }

    /// Says why the work has ended, and raises the lower bound to this one.
    pub(crate) fn conclude(&mut self, end: SearchEnd, bound: f64) {
        let is_least = self.is_solution() && (end == SearchEnd::Minimal || self.report.cost == 0.0);
        let report = &mut self.report;
        report.search_end = Some(if is_least { SearchEnd::Minimal } else { end });
        // The bound is a sum of decimals, and the cost one of floats.
        report.lower_bound =
            Some(if is_least { report.cost } else { bound.max(report.lower_bound.unwrap_or(0.0)) });
    }

    /// What the check holds against the point.
    pub fn flaw(&self) -> Option<Flaw> {
        self.report.verdict.as_ref()?.outcome.err()
    }

    /// Whether it is proved that no answer is cheaper or, if this is no solution, that there is none.
    pub fn is_proved(&self) -> bool {
        self.report.search_end
            == Some(if self.is_solution() { SearchEnd::Minimal } else { SearchEnd::Infeasible })
    }

    /// The report's status, or `not-a-root` if the check does not bear out its claim.
    pub fn status(&self) -> String {
        if self.report.converged() && !self.is_solution() {
            "not-a-root".into()
        } else {
            self.report.status.to_string()
        }
    }

    /// A sentence, if the solution rests on a looser rule than the user has asked for.
    pub fn caveat(&self) -> Option<String> {
        let reason = match self.rule? {
            Rule::NearbyRoot => {
                "Floats are too coarse here, but higher precision finds a root right beside it"
            }
            Rule::FileTolerance => {
                "It holds only to the tolerance that the file's rounded constants call for"
            }
            _ => return None,
        };
        Some(format!("The point misses a constraint by {:.1e}. {reason}.", self.violation))
    }

    /// A clause on why the best point is no solution, with these names for its constraints and variables.
    pub fn diagnosis(
        &self,
        constraint: impl Fn(usize) -> String,
        variable: impl Fn(usize) -> String,
    ) -> Option<String> {
        Some(match (self.flaw(), self.misses.first()) {
            _ if self.is_solution() => return None,
            (Some(Flaw::Runaway(j)), _) => {
                format!("{} runs away: the equations hold only in the limit", variable(j))
            }
            (Some(Flaw::Undefined(i, cause)), _) => {
                format!("{} has {cause} there, to within rounding", constraint(i))
            }
            (Some(Flaw::Spurious(i)), _) => {
                format!("{} holds only by rounding, overflow or underflow", constraint(i))
            }
            (_, Some(&(i, miss))) if miss.is_finite() => {
                format!("{} is off by {:.1e}", constraint(i), miss.abs())
            }
            (_, miss) => format!("{} is undefined", constraint(miss?.0)),
        })
    }
}
