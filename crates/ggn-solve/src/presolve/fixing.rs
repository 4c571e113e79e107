//! Variable fixing: values that can be told without a search, and rows that have nothing left to say.

use std::collections::VecDeque;

use ggn_graph::{Bounds, Evaluator, Limit};
use ggn_proof::{Certificate, Verifier};
use itertools::Itertools;

use crate::{
    budget::Budget,
    incidence::Incidence,
    linear::{Row, linear_rows},
    provers::{Contractor, disjoint_limits},
};

/// An implied value may be off by so many roundings. That is half of what the check allows a constant.
const MOST_ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open,
    /// No other value would do better.
    Fixed,
    /// An equation gives it to within this many roundings.
    Implied(f64),
}

pub(super) struct Fixing<'a> {
    verifier: &'a Verifier,
    incidence: &'a Incidence,
    /// It is made when there is first something to prove.
    contractor: Option<Contractor>,
    statuses: Vec<Status>,
    pub x: Vec<f64>,
    /// The limits that every solution relaxes, and why.
    pub relaxed: Vec<Limit>,
    pub certificates: Vec<Certificate>,
    /// Whether each row is still to be met.
    pub is_open: Vec<bool>,
}

impl<'a> Fixing<'a> {
    pub fn new(verifier: &'a Verifier, incidence: &'a Incidence, is_open: Vec<bool>) -> Self {
        let x = verifier.problem().nearest();
        Self {
            verifier,
            incidence,
            contractor: None,
            statuses: vec![Status::Open; x.len()],
            x,
            relaxed: Vec::new(),
            certificates: Vec::new(),
            is_open,
        }
    }

    pub fn is_open_variable(&self, j: usize) -> bool {
        self.statuses[j] == Status::Open
    }

    /// Those whose domain is one number.
    pub fn fix_by_domain(&mut self) {
        for j in 0..self.x.len() {
            let (low, high) = self.verifier.problem().domain(j);
            if low == high {
                self.fix(j);
            }
        }
    }

    /// Those that are in no open row.
    pub fn fix_unused(&mut self) {
        for (j, rows) in self.incidence.rows.iter().enumerate() {
            if self.is_open_variable(j) && !rows.iter().any(|&i| self.is_open[i]) {
                self.fix(j);
            }
        }
    }

    fn fix(&mut self, j: usize) {
        self.statuses[j] = Status::Fixed;
        if let Some((limit, certificate)) = disjoint_limits(self.verifier.problem(), j) {
            self.relaxed.push(limit);
            self.certificates.push(certificate);
        }
    }

    /// Those that are the last open variable of a linear equation that must hold. None if these contradict each other.
    pub fn fix_implied(&mut self, budget: &Budget) -> Option<()> {
        let problem = self.verifier.problem();
        let is_hard_equation = |i: usize| {
            let (low, high) = problem.constraints[i].range;
            low == high && problem.change_of(Limit::Constraint(i)).is_none()
        };
        let mut open = (0..self.is_open.len()).map(|i| self.open_variables(i).count()).collect_vec();
        let mut waiting: VecDeque<usize> =
            (0..open.len()).filter(|&i| is_hard_equation(i) && open[i] == 1).collect();
        if waiting.is_empty() {
            return Some(());
        }
        let graph = problem.graph.as_ref()?;
        let mut at_origin = Evaluator::new(graph.clone());
        at_origin.move_to(&vec![0.0; self.x.len()]);
        let sizes = at_origin.term_sizes().collect_vec();
        let rows = linear_rows(graph);
        while let Some(i) = waiting.pop_front().filter(|_| !budget.is_over()) {
            let target = problem.constraints[i].range.0;
            let implied = rows[i].as_ref().and_then(|row| self.implied(row, target, sizes[i]));
            let Some((j, value, roundings)) = implied else { continue };
            self.contractor()?.assume_limits([Limit::Constraint(i)]).ok()?;
            let is_within = |(low, high): Bounds| (low..=high).contains(&value);
            let limit = if problem.is_counted(j) { Limit::Start(j) } else { Limit::Bounds(j) };
            // A change is paid for only if it is proved to be needed.
            if !is_within(problem.domain(j))
                || problem.variables[j].rounded(value) != value
                || !(is_within(problem.interval(limit)) || self.is_forced(limit)?)
            {
                continue;
            }
            self.x[j] = value;
            self.statuses[j] = Status::Implied(roundings);
            for &other in &self.incidence.rows[j] {
                open[other] -= 1;
                waiting.extend((is_hard_equation(other) && open[other] == 1).then_some(other));
            }
        }
        Some(())
    }

    /// The open variable that gives the row this `target`, its value, and the roundings that it may be off by.
    /// The terms of the row's constant have this `size`.
    fn implied(&self, row: &Row, target: f64, size: f64) -> Option<(usize, f64, f64)> {
        let mut rest = target - row.constant;
        let mut error = target.abs() + size;
        let mut last = None;
        for &(j, a) in &row.entries {
            let roundings = match self.statuses[j] {
                Status::Open => {
                    last = Some((j, a));
                    continue;
                }
                Status::Fixed => 0.0,
                Status::Implied(roundings) => roundings,
            };
            rest -= a * self.x[j];
            error += (1.0 + roundings) * (a * self.x[j]).abs();
        }
        let (j, a) = last?;
        let roundings = if error == 0.0 { 0.0 } else { error / rest.abs() };
        let value = rest / a + 0.0;
        if roundings > MOST_ROUNDINGS || !value.is_finite() {
            return None;
        }
        let stays = (value - self.x[j]).abs() <= roundings * f64::EPSILON * value.abs();
        Some((j, if stays { self.x[j] } else { value }, roundings))
    }

    /// Closes the rows that have no open variable. One that is proved to fail has to be relaxed. None if it cannot be.
    pub fn decide_constant_rows(&mut self) -> Option<()> {
        for i in 0..self.is_open.len() {
            if self.is_open[i] && self.open_variables(i).next().is_none() {
                self.is_open[i] = false;
                if self.is_forced(Limit::Constraint(i))? {
                    self.verifier.problem().change_of(Limit::Constraint(i))?;
                }
            }
        }
        Some(())
    }

    /// Whether the limit cannot hold beside all that is fixed. If so, it is relaxed.
    fn is_forced(&mut self, limit: Limit) -> Option<bool> {
        let contractor = self.contractor()?;
        let mark = contractor.mark();
        let outcome = contractor.assume_limits([limit]);
        contractor.undo(mark);
        let Err(derivation) = outcome else { return Some(false) };
        self.relaxed.push(limit);
        self.certificates.push(derivation.certificate());
        Some(true)
    }

    fn open_variables(&self, i: usize) -> impl Iterator<Item = usize> {
        self.incidence.variables[i].iter().copied().filter(|&j| self.is_open_variable(j))
    }

    /// With the domains assumed. None if they contradict each other.
    fn contractor(&mut self) -> Option<&mut Contractor> {
        if self.contractor.is_none() {
            let mut contractor = Contractor::new(self.verifier)?;
            contractor.assume_domains().ok()?;
            self.contractor = Some(contractor);
        }
        self.contractor.as_mut()
    }
}
