//! Takes a problem apart into smaller ones whose least costs add up to its own.
//!
//! Nothing here is trusted. What it forces comes with certificates, and postsolve has the rest verified.

mod fixing;

use ggn_graph::{Block, Changes, Limit};
use ggn_proof::enclose_rows;
use itertools::Itertools;

use self::fixing::Fixing;
use crate::{budget::Budget, incidence::Incidence, state::State};

pub(crate) struct Reduction {
    /// It has the values of the variables that are in no block.
    pub x: Vec<f64>,
    /// The limits that every solution relaxes, and their changes.
    pub relaxed: Vec<Limit>,
    pub paid: Changes,
    /// The smallest first.
    pub blocks: Vec<Block>,
}

/// None if nothing can be taken out or apart.
pub(crate) fn presolve(state: &mut State, budget: &Budget) -> Option<Reduction> {
    let verifier = state.verifier().clone();
    let problem = verifier.problem();
    let graph = problem.graph.as_ref().filter(|_| problem.is_separable() && !budget.is_over())?;
    let incidence = Incidence::of(graph);
    let domains = (0..problem.variables.len()).map(|j| problem.domain(j)).collect_vec();
    let may_fail =
        enclose_rows(graph, &domains).into_iter().zip(&problem.constraints).map(|(values, constraint)| {
            !values.is_some_and(|(low, high)| constraint.range.0 <= low && high <= constraint.range.1)
        });

    let mut fixing = Fixing::new(&verifier, &incidence, may_fail.collect());
    fixing.fix_by_domain();
    fixing.fix_implied(budget)?;
    fixing.decide_constant_rows()?;
    fixing.fix_unused();

    let rows = fixing.is_open.iter().positions(|&is_open| is_open).collect_vec();
    let links = problem.changes.iter().map(|change| &change.limits[..]);
    let blocks = incidence.blocks(&rows, |j| fixing.is_open_variable(j), links);
    if matches!(&blocks[..], [block] if block.size() == problem.constraints.len() + problem.variables.len()) {
        return None;
    }
    state.begin_turn("presolve").steps += 1;
    for certificate in &fixing.certificates {
        state.prove(certificate, budget);
    }
    let paid = problem.changes_of(fixing.relaxed.iter().copied());
    Some(Reduction { x: fixing.x, relaxed: fixing.relaxed, paid, blocks })
}
