//! The one way to a solution, and to a conflict.

use std::sync::{Arc, OnceLock};

use ggn_graph::{Block, Bounds, Change, Constant, Limit, Problem, Statement, UNBOUNDED, Variable};
use itertools::Itertools;

use crate::{
    arithmetic::{doubles::is_exact, interval::Interval},
    certificate::{self, Certificate, ProofGraph},
    check::{
        Checker, Flaw, Rule, Verdict,
        allowance::ROUNDING,
        measurements::{Fit, chi_square_limit},
    },
    conflict::{Conflict, Members, Sum},
    effort::{Effort, Stop},
    solution::{Evaluation, Relaxation, Solution, cost_of, relaxations, row_relaxations},
};

/// Verifies claims about one problem. Copies share all their data.
#[derive(Clone)]
pub struct Verifier {
    problem: Arc<Problem>,
    /// A callback has none.
    checker: Option<Arc<Checker>>,
    proof_graph: Arc<OnceLock<Arc<ProofGraph>>>,
}

/// A block of a problem, as a problem of its own.
pub struct Part {
    /// That of the block.
    pub verifier: Verifier,
    whole: Verifier,
    own: Verifier,
    block: Block,
    /// The other variables of its rows, each with the value that it is fixed at.
    fixed: Vec<(usize, f64)>,
}

impl Verifier {
    /// It fixes each constraint's tolerances, from the problem alone.
    pub fn new(problem: Problem) -> Self {
        let checker = problem.graph.clone().map(|graph| Arc::new(Checker::new(graph, &problem)));
        Self { problem: problem.into(), checker, proof_graph: Arc::default() }
    }

    /// What it verifies claims about.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn shared_problem(&self) -> &Arc<Problem> {
        &self.problem
    }

    /// The check of points, unless the function is a callback.
    pub fn checker(&self) -> Option<&Arc<Checker>> {
        self.checker.as_ref()
    }

    /// Whether the function has a graph, and that is linear.
    pub fn is_linear(&self) -> bool {
        self.checker().is_some_and(|checker| checker.is_linear())
    }

    /// What certificates speak of, unless the function is a callback.
    pub fn proof_graph(&self) -> Option<&Arc<ProofGraph>> {
        let checker = self.checker()?;
        Some(self.proof_graph.get_or_init(|| {
            ProofGraph::new(checker.graph(), &self.problem.variables, checker.is_linear()).into()
        }))
    }

    /// That of another question about the same graph, with the same tolerances.
    pub fn edited(&self, edit: impl FnOnce(&mut Statement)) -> Self {
        let problem = self.problem.edited(|statement| {
            edit(statement);
            statement.graph.clone_from(&self.problem.graph);
        });
        let types = |problem: &Problem| problem.variables.iter().map(type_of).collect_vec();
        let proof_graph =
            if types(&problem) == types(&self.problem) { self.proof_graph.clone() } else { Arc::default() };
        Self { problem: problem.into(), checker: self.checker.clone(), proof_graph }
    }

    /// See [`Problem::part`]. Each row keeps its tolerances.
    pub fn part(&self, block: Block, x: &[f64], cost: impl Fn(usize) -> f64) -> Part {
        let problem = self.problem.part(&block, x, cost);
        let checker = self.checker.as_ref().zip(problem.graph.clone());
        let checker = checker.map(|(checker, graph)| Arc::new(checker.part(graph, &block.rows)));
        let outside =
            self.unknowns_of(&block.rows).into_iter().filter(|j| block.variables.binary_search(j).is_err());
        let fixed = outside.map(|j| (j, x[j])).collect();
        let verifier = Self { problem: problem.into(), checker, proof_graph: Arc::default() };
        Part { own: verifier.clone(), verifier, whole: self.clone(), block, fixed }
    }

    /// The variables that these constraints depend on, in ascending order. A callback's depend on all.
    pub fn unknowns_of(&self, rows: &[usize]) -> Vec<usize> {
        match &self.problem.graph {
            Some(graph) => graph.unknowns_within(rows.iter().map(|&i| graph.rows()[i])),
            None => (0..self.problem.variables.len()).collect(),
        }
    }

    /// What a certificate may take the limit to allow: its interval, widened by all that rounding excuses.
    pub fn widened(&self, limit: Limit) -> Bounds {
        if let (Limit::Constraint(i), Some(checker)) = (limit, &self.checker) {
            return checker.widened(&self.problem, i);
        }
        let blur = |end: f64| {
            if end.is_finite() && !is_exact(Constant::Shortest(end)) { ROUNDING * end.abs() } else { 0.0 }
        };
        let (low, high) = self.problem.interval(limit);
        if limit.variable().is_some_and(|j| self.problem.variables[j].is_integer) {
            return (low.ceil(), high.floor());
        }
        (low - blur(low), high + blur(high))
    }

    /// The solution at `x`, if that is one with at most the `relaxed` constraints broken, and such bounds and starts
    /// as it does not meet. A change must allow each.
    pub fn solution(&self, x: Vec<f64>, relaxed: &[usize], stop: Stop<'_>) -> Result<Solution, Flaw> {
        let checker = self.checker().ok_or(Flaw::Undecided)?;
        let rows = self.rows_to_relax(&x, relaxed)?;
        let of_rows = row_relaxations(&self.problem, checker.graph(), &x, &rows, stop);
        let mut relaxations = self.permitted(&x, of_rows.concat())?;
        let (mut statement, rows) = self.relaxed(&relaxations);
        let mut verdict = checker.judge(&statement, &x, &rows, stop);
        // The other rows may need all of a variable's rounding, and then its new bound has to leave room for that.
        let is_of_bounds = |relaxation: &Relaxation| matches!(relaxation.limit, Limit::Bounds(_));
        if verdict.outcome.is_err() && relaxations.iter().any(is_of_bounds) {
            for relaxation in relaxations.iter_mut().filter(|relaxation| is_of_bounds(relaxation)) {
                relaxation.new_limit += (ROUNDING * relaxation.new_limit).copysign(relaxation.amount);
            }
            statement = self.relaxed(&relaxations).0;
            verdict = checker.judge(&statement, &x, &rows, stop);
        }
        let Verdict { outcome, violation, is_last_resort, .. } = verdict;
        let rule = outcome?;
        let fit = (statement.measurements() > 0).then(|| checker.fit(&statement, &x, &rows, stop));
        let cost = cost_of(&self.problem, &relaxations);
        Ok(Solution {
            problem: self.problem.clone(),
            x,
            relaxations,
            cost,
            rule,
            violation,
            is_last_resort,
            fit,
        })
    }

    /// Likewise for a callback. That the misses are only rounding rests on the test in floats that `x` has passed.
    pub fn solution_in_floats(
        &self,
        x: Vec<f64>,
        relaxed: &[usize],
        evaluation: &Evaluation<'_>,
    ) -> Result<Solution, Flaw> {
        let problem = &self.problem;
        if self.checker.is_some() || evaluation.values.len() != problem.constraints.len() {
            return Err(Flaw::Undecided);
        }
        let of_row = |i: usize| {
            let value = Some(Interval::point(evaluation.values[i])).filter(|value| value.low.is_finite());
            relaxations(problem, Limit::Constraint(i), value.as_ref(), value.as_ref())
        };
        let rows = self.rows_to_relax(&x, relaxed)?;
        let relaxations = self.permitted(&x, rows.iter().copied().flat_map(of_row).collect())?;
        let mut violation = 0.0_f64;
        let mut chi_square = 0.0;
        for (i, constraint) in problem.constraints.iter().enumerate().filter(|(i, _)| !rows.contains(i)) {
            let miss = of_row(i).first().map_or(0.0, |relaxation| relaxation.amount.abs());
            if miss.is_nan()
                || problem.tolerance.is_some_and(|most| constraint.deviation == 0.0 && miss > most)
            {
                return Err(Flaw::Missed(i));
            } else if constraint.deviation > 0.0 {
                chi_square += (miss / constraint.deviation).powi(2);
            } else {
                violation = violation.max(miss);
            }
        }
        let degrees_of_freedom = evaluation.degrees_of_freedom;
        let fit = (problem.measurements() > 0).then_some(Fit { chi_square, degrees_of_freedom });
        if fit.is_some()
            && chi_square > chi_square_limit(degrees_of_freedom.unwrap_or(problem.measurements()))
        {
            return Err(Flaw::Misfit);
        }
        let rule = if problem.tolerance.is_some() { Rule::Tolerance } else { Rule::Floats };
        let cost = cost_of(problem, &relaxations);
        Ok(Solution {
            problem: problem.clone(),
            x,
            relaxations,
            cost,
            rule,
            violation,
            is_last_resort: false,
            fit,
        })
    }

    /// The `relaxed` rows and the crossed ones, in ascending order.
    fn rows_to_relax(&self, x: &[f64], relaxed: &[usize]) -> Result<Vec<usize>, Flaw> {
        let count = self.problem.constraints.len();
        if x.len() != self.problem.variables.len() || relaxed.iter().any(|&i| i >= count) {
            return Err(Flaw::Undecided);
        }
        if let Some(j) = x.iter().position(|value| !value.is_finite()) {
            return Err(Flaw::OutOfBounds(j));
        }
        if let Some(j) = (0..x.len()).find(|&j| self.problem.variables[j].rounded(x[j]) != x[j]) {
            return Err(Flaw::OutOfBounds(j));
        }
        let crossed = (0..count).filter(|&i| self.problem.is_crossed(Limit::Constraint(i)));
        Ok(crossed.chain(relaxed.iter().copied()).sorted().dedup().collect())
    }

    /// The relaxations of the rows, and then those of the variables, if a change allows each.
    fn permitted(&self, x: &[f64], mut all: Vec<Relaxation>) -> Result<Vec<Relaxation>, Flaw> {
        let problem = &self.problem;
        for kind in [Limit::Bounds, Limit::Start] {
            for (j, &value) in x.iter().enumerate() {
                let value = Interval::point(value);
                all.extend(relaxations(problem, kind(j), Some(&value), Some(&value)));
            }
        }
        for &Relaxation { limit, amount, .. } in &all {
            match limit {
                _ if problem.change_of(limit).is_some() && !(amount.is_nan() && problem.counts_moves) => {}
                Limit::Constraint(i) => return Err(Flaw::Missed(i)),
                Limit::Bounds(j) | Limit::Start(j) => return Err(Flaw::OutOfBounds(j)),
            }
        }
        Ok(all)
    }

    /// The statement with its new bounds, and the rows that are relaxed.
    fn relaxed(&self, relaxations: &[Relaxation]) -> (Statement, Vec<usize>) {
        let problem = &self.problem;
        let mut statement = Statement {
            graph: None,
            constants: problem.constants,
            constraints: problem.constraints.clone(),
            variables: problem.variables.clone(),
            counts_moves: problem.counts_moves,
            changes: Vec::new(),
            tolerance: problem.tolerance,
        };
        for relaxation in relaxations {
            if let Limit::Bounds(j) = relaxation.limit {
                let (low, high) = &mut statement.variables[j].bounds;
                *if relaxation.amount < 0.0 { low } else { high } = relaxation.new_limit;
            }
        }
        (statement, relaxations.iter().filter_map(|relaxation| relaxation.limit.row()).dedup().collect())
    }

    /// The conflict that the certificate proves, if it proves one with this `effort`.
    pub fn conflict(&self, certificate: &Certificate, effort: &mut Effort<'_>) -> Option<Conflict> {
        let proved = certificate::verify(certificate, self, effort)?;
        Some(Conflict {
            is_irreducible: proved.is_irreducible,
            sum: proved.sum,
            ..self.sealed(proved.members)
        })
    }

    /// For a callback whose floats miss these `rows` at the start, and which makes them depend on these `variables`
    /// alone. Both facts are believed.
    pub fn conflict_in_floats(&self, rows: &[usize], variables: &[usize]) -> Option<Conflict> {
        if self.checker.is_some() {
            return None;
        }
        self.at_start(rows, variables).map(|members| self.sealed(members))
    }

    /// A conflict of the same problem with some integers taken as real, as one of this.
    pub fn conflict_from_relaxation(&self, conflict: &Conflict) -> Option<Conflict> {
        holds_in(conflict, &self.problem)
            .then(|| Conflict { sum: conflict.sum.clone(), ..self.sealed(conflict.members.clone()) })
    }

    /// These `rows`, and the starts of these `variables`, if they all have one.
    pub(crate) fn at_start(&self, rows: &[usize], variables: &[usize]) -> Option<Members> {
        let starts = variables.iter().map(|&j| self.fixing(j, self.problem.variables.get(j)?.start));
        let limits = rows.iter().map(|&i| Some(Limit::Constraint(i))).chain(starts);
        limits.map(|limit| Some((limit?, [true; 2]))).collect()
    }

    /// A limit that allows variable `j` no other value.
    fn fixing(&self, j: usize, value: f64) -> Option<Limit> {
        [Limit::Bounds(j), Limit::Start(j)]
            .into_iter()
            .find(|&limit| self.problem.interval(limit) == (value, value))
    }

    fn sealed(&self, members: Members) -> Conflict {
        Conflict { problem: self.problem.clone(), members, is_irreducible: false, sum: None }
    }

    /// The same conflict, which is irreducible if `witness` gives a point for each member that meets all the others.
    pub fn with_witnesses<'a>(
        &self,
        mut conflict: Conflict,
        witness: impl Fn(Limit) -> Option<&'a [f64]>,
        stop: Stop<'_>,
    ) -> Conflict {
        if conflict.is_irreducible() || !Arc::ptr_eq(&conflict.problem, &self.problem) {
            return conflict;
        }
        let members = conflict.members.keys().copied().collect_vec();
        let part = self.subsystem(&members);
        let is_needed = |&member: &Limit| {
            let Some(x) = witness(member).filter(|x| x.len() == self.problem.variables.len()) else {
                return false;
            };
            let Some(own) = part.block.inner(member) else { return false };
            let relaxable = part.verifier.edited(|statement| {
                statement.changes = vec![Change { limits: vec![own], cost: 1.0 }];
            });
            let x = part.block.variables.iter().map(|&j| x[j]).collect();
            relaxable.solution(x, own.row().as_slice(), stop).is_ok()
        };
        conflict.is_irreducible = members.iter().all(is_needed);
        conflict
    }

    /// These `limits` alone, in ascending order, with the changes that they have.
    pub fn subsystem(&self, limits: &[Limit]) -> Part {
        let rows = limits.iter().filter_map(|limit| limit.row()).collect_vec();
        let bounded = limits.iter().filter_map(|limit| limit.variable());
        let variables = self.unknowns_of(&rows).into_iter().chain(bounded).sorted().dedup().collect();
        let mut part = self.part(Block { rows, variables }, &[], |k| self.problem.changes[k].cost);
        part.verifier = part.verifier.edited(|statement| {
            for (variable, &j) in statement.variables.iter_mut().zip(&part.block.variables) {
                if limits.binary_search(&Limit::Bounds(j)).is_err() {
                    variable.bounds = UNBOUNDED;
                }
                variable.is_free |= statement.counts_moves && limits.binary_search(&Limit::Start(j)).is_err();
            }
        });
        part
    }
}

fn type_of(variable: &Variable) -> [bool; 2] {
    [variable.is_integer, variable.is_binary]
}

/// Whether the `problem` asks at least as much of the conflict's members as the one that it is about.
fn holds_in(conflict: &Conflict, problem: &Problem) -> bool {
    let given = &conflict.problem;
    let is_same = |&limit: &Limit| {
        let deviation = |problem: &Problem| limit.row().map(|i| problem.constraints[i].deviation);
        problem.interval(limit) == given.interval(limit) && deviation(problem) == deviation(given)
    };
    let is_as_strict = |(own, given): (&Variable, &Variable)| {
        own.is_integer >= given.is_integer && own.is_binary >= given.is_binary
    };
    problem.graph.as_ref().zip(given.graph.as_ref()).is_some_and(|(own, given)| Arc::ptr_eq(own, given))
        && problem.tolerance == given.tolerance
        && problem.variables.iter().zip(&given.variables).all(is_as_strict)
        && conflict.members.keys().all(is_same)
}

impl Part {
    /// Its rows and variables in the whole.
    pub fn block(&self) -> &Block {
        &self.block
    }

    /// A conflict of the part as one of the whole. None unless limits of the whole fix the other variables of its
    /// rows where the part has them.
    pub fn conflict_of_whole(&self, conflict: &Conflict) -> Option<Conflict> {
        if !holds_in(conflict, self.own.problem()) {
            return None;
        }
        let mut members: Members =
            conflict.members.iter().map(|(&limit, &sides)| (self.block.outer(limit), sides)).collect();
        if !self.fixed.is_empty() {
            let rows = members.keys().filter_map(|limit| limit.row()).collect_vec();
            for j in self.whole.unknowns_of(&rows) {
                if let Ok(place) = self.fixed.binary_search_by_key(&j, |&(j, _)| j) {
                    members.insert(self.whole.fixing(j, self.fixed[place].1)?, [true; 2]);
                }
            }
        }
        let is_irreducible = conflict.is_irreducible
            && members.len() == conflict.members.len()
            && self.own.problem().variables.iter().map(type_of).eq(conflict
                .problem
                .variables
                .iter()
                .map(type_of));
        let sum = conflict.sum.as_ref().map(|sum| Sum {
            multipliers: sum.multipliers.iter().map(|(&limit, &y)| (self.block.outer(limit), y)).collect(),
            ..*sum
        });
        Some(Conflict { is_irreducible, sum, ..self.whole.sealed(members) })
    }
}
