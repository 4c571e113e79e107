//! Between the terms of ggn-core's solvers and those of the check.

use std::sync::Arc;

use ggn_core::{Check, Claim, Options, Verdict};
use ggn_graph::{Constants, Constraint, Statement, Variable};
use ggn_proof::{Checker, Flaw};

/// What the `options` say must hold of a system of this size. It has no graph yet, and no changes.
pub fn statement_of(options: &Options, equations: usize, unknowns: usize) -> Statement {
    let constraint = |i: usize| Constraint {
        range: options.ranges.get(i).copied().unwrap_or_default(),
        deviation: options.deviations.get(i).copied().unwrap_or(0.0),
        ..Constraint::default()
    };
    let variable = |j: usize| Variable {
        start: options.reference_of(j),
        is_free: false,
        ..Variable::within(options.bounds_of(j))
    };
    let mut statement = Statement {
        constraints: (0..equations).map(constraint).collect(),
        variables: (0..unknowns).map(variable).collect(),
        counts_moves: true,
        tolerance: options.tolerance,
        ..Statement::default()
    };
    for &j in &options.free {
        statement.variables[j].is_free = true;
    }
    for &j in options.integers.iter().chain(&options.binaries) {
        statement.variables[j].is_integer = true;
    }
    for &j in &options.binaries {
        statement.variables[j].is_binary = true;
    }
    // A repair has further equations, for its bounds.
    for &i in options.soft.iter().flat_map(|group| &group.members).filter(|&&i| i < equations) {
        statement.constraints[i].is_soft = true;
    }
    statement
}

/// A [`Checker`], as a search asks it.
pub(crate) struct ExactCheck {
    pub checker: Arc<Checker>,
    pub constants: Constants,
}

impl Check for ExactCheck {
    fn feasibility_tolerance(&self, equation: usize) -> f64 {
        self.checker.feasibility_tolerance(equation)
    }

    fn judge(&self, claim: &Claim<'_>) -> Verdict {
        let graph = self.checker.graph();
        let mut statement = statement_of(claim.options, graph.rows().len(), graph.unknowns());
        statement.constants = self.constants;
        let found = self.checker.judge(&statement, claim.x, claim.broken, &|| claim.clock.check().is_err());
        let mut verdict = Verdict::new(found.outcome.is_ok());
        verdict.is_last_resort = found.is_last_resort;
        verdict.missed = found.missed;
        verdict.work = found.work;
        if let Err(Flaw::Runaway(j)) = found.outcome {
            verdict.runaway = Some(j);
        }
        verdict
    }
}
