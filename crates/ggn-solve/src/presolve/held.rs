//! Variables whose values can be told without a search, and rows that have nothing left to say.

use std::collections::VecDeque;

use ggn_core::System;
use ggn_model::Function;
use ggn_proof::{Contractor, Quantity};
use itertools::Itertools;

use crate::{
    confirm::Candidate,
    incidence::Incidence,
    limit::{Ends, Limit, overlap},
    rows::{Row, linear_rows},
    task::Task,
};

/// An implied value may be off by so many roundings. That is half of what the check allows a constant.
const MOST_ROUNDINGS: f64 = 16.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Open,
    /// No other value would do better.
    Fixed,
    /// An equation gives it to within this many roundings.
    Implied(f64),
}

pub(super) struct Holding<'a> {
    function: &'a Function,
    task: &'a Task,
    incidence: &'a Incidence,
    /// It is made when there is first something to prove.
    prover: Option<(Contractor, Vec<Ends>)>,
    pub settled: Candidate,
    pub states: Vec<State>,
    /// Whether each row is still to be met.
    pub is_open: Vec<bool>,
}

impl<'a> Holding<'a> {
    pub fn new(function: &'a Function, task: &'a Task, incidence: &'a Incidence, is_open: Vec<bool>) -> Self {
        let (settled, states) =
            (Candidate { x: task.nearest(), lifted: Vec::new() }, vec![State::Open; task.start.len()]);
        Self { function, task, incidence, prover: None, settled, states, is_open }
    }

    /// Those whose domain is one number.
    pub fn hold_fixed(&mut self) {
        let domains = &self.task.domains;
        (0..domains.len()).filter(|&j| domains[j].0 == domains[j].1).for_each(|j| self.fix(j));
    }

    /// Those that are in no open row.
    pub fn hold_unused(&mut self) {
        for (j, rows) in self.incidence.rows.iter().enumerate() {
            if self.states[j] == State::Open && !rows.iter().any(|&i| self.is_open[i]) {
                self.fix(j);
            }
        }
    }

    fn fix(&mut self, j: usize) {
        self.states[j] = State::Fixed;
        self.settled.lifted.extend(self.task.unchanged(j).is_none().then_some(Limit::Bounds(j)));
    }

    /// Those that are the last open variable of a linear equation that must hold. None if these contradict each other.
    pub fn hold_implied(&mut self) -> Option<()> {
        let (task, incidence) = (self.task, self.incidence);
        let is_firm =
            |i: usize| task.ranges[i].0 == task.ranges[i].1 && task.change_of(Limit::Constraint(i)).is_none();
        let mut open = (0..task.ranges.len()).map(|i| self.open_variables(i).count()).collect_vec();
        let mut waiting: VecDeque<usize> = (0..open.len()).filter(|&i| is_firm(i) && open[i] == 1).collect();
        if waiting.is_empty() {
            return Some(());
        }
        let (mut function, mut sizes) = (self.function.clone(), vec![0.0; open.len()]);
        function.term_sizes(&vec![0.0; task.start.len()], &mut sizes);
        let rows = linear_rows(&mut function.into());
        while let Some(i) = waiting.pop_front() {
            let implied = rows[i].as_ref().and_then(|row| self.implied(row, task.ranges[i].0, sizes[i]));
            let Some((j, value, roundings)) = implied else { continue };
            let (contractor, ranges) = self.prover()?;
            contractor.assume([(Quantity::Row(i), ranges[i], 0)]).ok()?;
            let is_within = |(low, high): Ends| (low..=high).contains(&value);
            // A change is paid for only if it is proved to be needed.
            let must_change = overlap(contractor.bounds(j), task.bounds[j]).is_none();
            if !is_within(task.domains[j]) || !(must_change || is_within(task.bounds[j])) {
                continue;
            }
            (self.settled.x[j], self.states[j]) = (value, State::Implied(roundings));
            self.settled.lifted.extend(must_change.then_some(Limit::Bounds(j)));
            for &other in &incidence.rows[j] {
                open[other] -= 1;
                waiting.extend((is_firm(other) && open[other] == 1).then_some(other));
            }
        }
        Some(())
    }

    /// The open variable that gives the row this `target`, its value, and the roundings that it may be off by.
    /// The terms of the row's constant have this `size`.
    fn implied(&self, row: &Row, target: f64, size: f64) -> Option<(usize, f64, f64)> {
        let (mut rest, mut error, mut last) = (target - row.constant, target.abs() + size, None);
        for &(j, a) in &row.entries {
            let term = a * self.settled.x[j];
            match self.states[j] {
                State::Open => last = Some((j, a)),
                State::Fixed => (rest, error) = (rest - term, error + term.abs()),
                State::Implied(roundings) => {
                    (rest, error) = (rest - term, error + (1.0 + roundings) * term.abs())
                }
            }
        }
        let ((j, a), roundings) = (last?, if error == 0.0 { 0.0 } else { error / rest.abs() });
        let (value, before) = (rest / a + 0.0, self.settled.x[j]);
        let stays = (value - before).abs() <= roundings * f64::EPSILON * value.abs();
        (roundings <= MOST_ROUNDINGS && value.is_finite()).then_some((
            j,
            if stays { before } else { value },
            roundings,
        ))
    }

    /// Closes the rows that have no open variable. One that is proved to fail has to be broken. None if it cannot be.
    pub fn decide_constant_rows(&mut self) -> Option<()> {
        for i in 0..self.is_open.len() {
            if self.is_open[i] && self.open_variables(i).next().is_none() {
                self.is_open[i] = false;
                let (contractor, ranges) = self.prover()?;
                let mark = contractor.mark();
                let fails = contractor.assume([(Quantity::Row(i), ranges[i], 0)]).is_err();
                contractor.undo(mark);
                if fails {
                    self.task.change_of(Limit::Constraint(i))?;
                    self.settled.lifted.push(Limit::Constraint(i));
                }
            }
        }
        Some(())
    }

    fn open_variables(&self, i: usize) -> impl Iterator<Item = usize> {
        self.incidence.variables[i].iter().copied().filter(|&j| self.states[j] == State::Open)
    }

    /// With each row's widened range.
    fn prover(&mut self) -> Option<&mut (Contractor, Vec<Ends>)> {
        if self.prover.is_none() {
            let mut contractor = Contractor::new(self.function.graph().clone());
            contractor
                .assume(
                    self.task.domains.iter().enumerate().map(|(j, &ends)| (Quantity::Unknown(j), ends, 0)),
                )
                .ok()?;
            self.prover = Some((contractor, self.task.widened(self.function)));
        }
        self.prover.as_mut()
    }
}
