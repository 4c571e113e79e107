//! What a run tells its caller, along the way and at the end.

use std::fmt;

use crate::chi_square_limit;

/// Why a run ended. It displays as a lower-case name, such as `iteration-limit`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The returned x is a root.
    Converged,
    /// The iterations, or the budget, ran out first.
    IterationLimit,
    /// The time ran out first.
    TimeLimit,
    /// The observer or the stop flag ended the run first.
    Interrupted,
    /// The method could make no more progress.
    Stalled,
    /// f or its Jacobian failed, or was not finite, where the method needed it.
    EvaluationFailed,
    /// An inner problem, such as a linear program, could not be solved.
    SubproblemFailed,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration-limit",
            Self::TimeLimit => "time-limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::EvaluationFailed => "evaluation-failed",
            Self::SubproblemFailed => "subproblem-failed",
        })
    }
}

/// Why [`Search`](crate::Search) stopped looking for a sparser root. It displays as a
/// lower-case name, such as `below-rank`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SearchEnd {
    /// Proof: the cost meets [`Report::lower_bound`].
    Minimal,
    /// Evidence: the support is smaller than the rank of the Jacobian, which is no accident.
    BelowRank,
    /// Evidence: every smaller support was tried, from many starts.
    SmallerSupportsTried,
    /// The root is as sparse as [`Search::target`](crate::Search::target) asks.
    Target,
    /// The budget was spent.
    Budget,
    /// The time ran out.
    TimeLimit,
    /// The observer or the stop flag ended the run.
    Interrupted,
    /// Evidence: each cheaper set of changes leaves a conflict, but only in floats.
    Conflicts,
    /// Proof: there is no solution.
    Infeasible,
}

impl fmt::Display for SearchEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Minimal => "minimal",
            Self::BelowRank => "below-rank",
            Self::SmallerSupportsTried => "smaller-supports-tried",
            Self::Conflicts => "conflicts",
            Self::Infeasible => "infeasible",
            Self::Target => "target",
            Self::Budget => "budget",
            Self::TimeLimit => "time-limit",
            Self::Interrupted => "interrupted",
        })
    }
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The returned point. A variable that did not move has exactly its reference value.
    pub x: Vec<f64>,
    /// The counted variables that differ from the reference, in ascending order.
    pub support: Vec<usize>,
    /// The changes made: moved variables outside groups, moved groups, and broken soft groups.
    pub changes: usize,
    /// What they cost together.
    pub cost: f64,
    /// No solution costs less, if the method can tell.
    pub lower_bound: Option<f64>,
    /// The soft equations that are broken, each with how far it is above its range, or below if negative.
    /// That is NaN for one that is undefined.
    pub broken: Vec<(usize, f64)>,
    /// The χ² of the measurements that are not broken, if there are any.
    pub chi_square: Option<f64>,
    /// The measurements, less those that the moved and the free variables use up.
    pub degrees_of_freedom: Option<usize>,
    /// With measurements, the standard error of every variable: 0 if it has not moved, and infinite if
    /// they do not determine it. Otherwise it is empty.
    pub standard_errors: Vec<f64>,
    /// ‖f(x)‖ at the returned point, or infinity where f is undefined. An inequality adds only its
    /// violation; measurements and broken equations add nothing.
    pub residual: f64,
    /// Why the run ended.
    pub status: Status,
    /// Steps taken, across all restarts.
    pub iterations: usize,
    /// How often the method began again from another point.
    pub restarts: usize,
    /// Calls of [`System::residual`](crate::System::residual), finite differences aside.
    pub residual_evaluations: usize,
    /// Calls for the Jacobian or a part of it.
    pub jacobian_evaluations: usize,
    /// The matrix factorizations of a search; 0 for other methods.
    pub factorizations: usize,
    /// The cause, if the status is a failure.
    pub failure: Option<String>,
    /// Why a search stopped; `None` for other methods.
    pub search_end: Option<SearchEnd>,
    /// Other supports of the same cost on which a search verified a root.
    pub alternatives: Vec<Vec<usize>>,
    /// For each of those, the soft equations that it lets break.
    pub alternatives_broken: Vec<Vec<usize>>,
    /// For each of those, the root.
    pub alternative_points: Vec<Vec<f64>>,
    /// If a search found no root but an asymptote, the variable that runs away along it.
    pub runaway: Option<usize>,
    /// Sets of equations that a search has found not to hold at the start, beyond all doubt.
    pub failing_at_start: Vec<Vec<usize>>,
    /// The counted arithmetic of a search, in multiply-adds; 0 for other methods.
    pub work: f64,
}

impl Report {
    /// Whether `x` is a root.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// The χ² up to which the measurements fit at `x`, if there are any.
    pub fn chi_square_limit(&self) -> Option<f64> {
        self.degrees_of_freedom.map(|count| chi_square_limit(count.max(1)))
    }

    /// The variables that the measurements do not determine.
    pub fn undetermined(&self) -> Vec<usize> {
        (0..self.standard_errors.len()).filter(|&j| self.standard_errors[j].is_infinite()).collect()
    }

    /// The returned point, as an [`Observer`](crate::Observer) would see it.
    pub fn iteration(&self) -> Iteration<'_> {
        let Self { x, residual, support, .. } = self;
        let index = self.iterations;
        let restarts = self.restarts;
        Iteration { index, x, residual: *residual, support, restarts, best_nonzeros: None, budget_used: None }
    }
}

/// One iterate, as an [`Observer`](crate::Observer) sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iteration<'a> {
    /// Steps taken so far; 0 is the start.
    pub index: usize,
    /// The current point.
    pub x: &'a [f64],
    /// ‖f(x)‖.
    pub residual: f64,
    /// The columns in use, Ω, free variables among them.
    pub support: &'a [usize],
    /// Restarts so far.
    pub restarts: usize,
    /// The changes of a search's best root so far.
    pub best_nonzeros: Option<usize>,
    /// The share of its budget that a search has used, from 0 to 1.
    pub budget_used: Option<f64>,
}
