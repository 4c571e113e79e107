//! Evaluations, with the work counted in multiply-adds. Counting, unlike timing, is repeatable.

use std::{
    cell::Cell,
    ops::{Add, ControlFlow, Sub},
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use faer::{MatMut, reborrow::ReborrowMut};

use crate::{
    Access, Check, Claim, Iteration, Options, Run, SearchEnd, Status, System, Verdict, clock::Clock,
    linalg::norm, pattern::Pattern, problem::Problem, run::Counts,
};

/// Any step of the search may find that it is time to stop.
pub(super) type Progress<T = ()> = Result<T, SearchEnd>;

/// What a step costs however small the system is.
pub(super) const OVERHEAD: f64 = 4e3;
/// What a Jacobian with a pattern costs for each entry.
pub(super) const ENTRY: f64 = 30.0;

/// The running totals, which the linear algebra adds to as well.
#[derive(Default)]
pub(super) struct Odometer {
    work: Cell<f64>,
    factorizations: Cell<usize>,
}

impl Odometer {
    pub fn add(&self, work: f64) {
        self.work.set(self.work.get() + work);
    }

    pub fn count_factorization(&self, work: f64) {
        self.factorizations.set(self.factorizations.get() + 1);
        self.add(work);
    }
}

/// All that is counted.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub work: f64,
    pub factorizations: usize,
    pub counts: Counts,
}

impl Tally {
    fn with(self, other: Self, work: f64, join: fn(usize, usize) -> usize) -> Self {
        let a = self.counts;
        let b = other.counts;
        let counts = Counts {
            observed: join(a.observed, b.observed),
            restarts: join(a.restarts, b.restarts),
            residual_evaluations: join(a.residual_evaluations, b.residual_evaluations),
            jacobian_evaluations: join(a.jacobian_evaluations, b.jacobian_evaluations),
        };
        Self { work, factorizations: join(self.factorizations, other.factorizations), counts }
    }
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.with(other, self.work + other.work, usize::add)
    }
}

impl Sub for Tally {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.with(other, self.work - other.work, usize::sub)
    }
}

pub(super) struct Meter<'a, 'run> {
    run: &'a mut Run<'run>,
    /// The soft equations, whose variables it adds to the system.
    soft: Vec<usize>,
    is_callback: bool,
    /// The work of one evaluation of f.
    pub evaluation: f64,
    odometer: Rc<Odometer>,
    limit: f64,
    /// The last turn of the batch that still counts, and this one.
    turn: Option<(Arc<AtomicUsize>, usize)>,
}

impl<'a, 'run> Meter<'a, 'run> {
    pub fn new(run: &'a mut Run<'run>, problem: &Problem) -> Self {
        let evaluation =
            OVERHEAD / 10.0 + (30 * (run.equations() + run.unknowns())).max(run.system.cost()) as f64;
        Self {
            soft: problem.soft.clone(),
            is_callback: problem.check.is_none(),
            run,
            evaluation,
            odometer: Rc::default(),
            limit: f64::INFINITY,
            turn: None,
        }
    }

    pub fn charge(&mut self, work: f64) -> Progress {
        self.odometer.add(work);
        self.check()
    }

    pub fn check(&self) -> Progress {
        self.check_clock()?;
        let is_void = self.turn.as_ref().is_some_and(|(last, own)| last.load(Ordering::Relaxed) < *own);
        if self.spent() > self.limit || is_void { Err(SearchEnd::Budget) } else { Ok(()) }
    }

    pub fn check_clock(&self) -> Progress {
        self.run.check_time().map_err(end_of)
    }

    pub fn spent(&self) -> f64 {
        self.odometer.work.get()
    }

    pub fn tally(&self) -> Tally {
        Tally {
            work: self.spent(),
            factorizations: self.odometer.factorizations.get(),
            counts: self.run.counts,
        }
    }

    pub fn set_tally(&mut self, tally: Tally) {
        self.odometer.work.set(tally.work);
        self.odometer.factorizations.set(tally.factorizations);
        self.run.counts = tally.counts;
    }

    /// Makes charges fail once the first number, which other threads may lower, is below the second.
    pub fn void_after(&mut self, turn: Option<(Arc<AtomicUsize>, usize)>) {
        self.turn = turn;
    }

    pub fn options(&self) -> &'run Options {
        self.run.options
    }

    pub fn fork(&self) -> Option<Box<dyn System + Send>> {
        self.run.system.fork()
    }

    pub fn odometer(&self) -> Rc<Odometer> {
        self.odometer.clone()
    }

    /// Sets the total beyond which charges fail.
    pub fn allow(&mut self, limit: f64) {
        self.limit = limit;
    }

    pub fn clock(&self) -> &Clock {
        &self.run.clock
    }

    /// Evaluates f. False where it is undefined. The next charge checks the limit.
    pub fn residual(&mut self, x: &[f64], f: &mut [f64]) -> bool {
        self.odometer.add(self.evaluation);
        // One call of a user's function may take long.
        let is_late = self.is_callback && self.check_clock().is_err();
        if !is_late && x.iter().fold(true, |finite, value| finite & value.is_finite()) {
            let (own, slacks) = x.split_at(self.run.unknowns());
            let length = self.run.residual(own, f);
            for (&i, &slack) in self.soft.iter().zip(slacks) {
                let is_waived = slack != 0.0 && !f[i].is_finite() && self.run.options.broken_may_be_undefined;
                f[i] = if is_waived { -self.run.options.violation(i, 0.0) } else { f[i] - slack };
            }
            return length.is_finite() || (!slacks.is_empty() && norm(f).is_finite());
        }
        f.fill(f64::NAN);
        false
    }

    /// Whether `x` breaks an equation that is undefined there.
    pub fn breaks_undefined(&mut self, x: &[f64]) -> bool {
        let mut f = vec![0.0; self.run.equations()];
        self.run.options.broken_may_be_undefined
            && !self.run.residual(&x[..self.run.unknowns()], &mut f).is_finite()
    }

    pub fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.odometer.add(self.evaluation);
        self.run.system.term_sizes(&x[..self.run.unknowns()], sizes);
    }

    /// The next charge checks the limit.
    pub fn judge(&mut self, check: &dyn Check, x: &[f64], broken: &[usize]) -> Verdict {
        let verdict = check.judge(&Claim::new(x, self.run.options, broken, &self.run.clock));
        self.odometer.add(verdict.work);
        verdict
    }

    pub fn needs_probing(&self) -> bool {
        self.run.system.needs_probing()
    }

    pub fn pattern_is_certain(&self) -> bool {
        self.run.system.pattern_is_certain()
    }

    pub fn gives_columns(&self) -> bool {
        self.run.system.access() != Access::Whole && self.soft.is_empty()
    }

    /// Writes these columns of the Jacobian, which must be all of them unless the system
    /// [gives columns](Self::gives_columns). False if that fails.
    pub fn derivatives(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> bool {
        if self.gives_columns() {
            return self.run.jacobian_columns(x, columns, out).is_ok();
        }
        let own = self.run.unknowns();
        let (mut derivatives, mut slacks) = out.split_at_col_mut(own);
        slacks.fill(0.0);
        self.soft.iter().enumerate().for_each(|(c, &i)| slacks[(i, c)] = -1.0);
        let outcome = if self.run.system.access() == Access::Whole {
            self.run.jacobian(&x[..own], derivatives.rb_mut())
        } else {
            self.run.jacobian_columns(&x[..own], &columns[..own], derivatives.rb_mut())
        };
        for (&i, _) in self.soft.iter().zip(&x[own..]).filter(|&(_, &slack)| slack != 0.0) {
            derivatives
                .rb_mut()
                .row_mut(i)
                .iter_mut()
                .filter(|derivative| !derivative.is_finite())
                .for_each(|derivative| *derivative = 0.0);
        }
        outcome.is_ok()
    }

    /// Writes all entries of a sparse Jacobian, numbered as in `pattern`. False if that fails.
    pub fn sparse_jacobian(&mut self, x: &[f64], pattern: &Pattern, derivatives: &mut [f64]) -> bool {
        self.odometer.add(2.0 * self.evaluation + ENTRY * derivatives.len() as f64);
        let mut listed = vec![-1.0; pattern.places().len()];
        let own = listed.len() - self.soft.len();
        let outcome = self.run.sparse_jacobian(&x[..self.run.unknowns()], &mut listed[..own]);
        derivatives.fill(0.0);
        pattern
            .places()
            .iter()
            .zip(listed)
            .for_each(|(&place, derivative)| derivatives[place as usize] += derivative);
        if derivatives.iter().any(|derivative| !derivative.is_finite()) {
            let is_broken = self.broken(x);
            let rows = (0..pattern.columns()).flat_map(|j| pattern.rows_of(j));
            derivatives
                .iter_mut()
                .zip(rows)
                .filter(|(derivative, i)| is_broken[**i as usize] && !derivative.is_finite())
                .for_each(|(derivative, _)| *derivative = 0.0);
        }
        outcome.is_ok()
    }

    /// Whether `x` lets each equation break.
    fn broken(&self, x: &[f64]) -> Vec<bool> {
        let mut is_broken = vec![false; self.run.equations()];
        self.soft.iter().zip(&x[self.run.unknowns()..]).for_each(|(&i, &slack)| is_broken[i] = slack != 0.0);
        is_broken
    }

    pub fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        self.run.system.domain(&x[..self.run.unknowns()], margin)
    }

    pub fn observe(&mut self, x: &[f64], residual: f64, support: &[usize]) -> Progress {
        let own = self.run.unknowns();
        let filtered =
            (!self.soft.is_empty()).then(|| support.iter().copied().filter(|&j| j < own).collect::<Vec<_>>());
        self.run.observe(&x[..own], residual, filtered.as_deref().unwrap_or(support)).map_err(end_of)
    }

    pub fn count_restart(&mut self) {
        self.run.count_restart();
    }

    /// Tells the observer the best count so far, and the share of the budget that is gone.
    pub fn announce(&mut self, nonzeros: Option<usize>, budget_used: f64) {
        self.run.best_nonzeros = nonzeros;
        self.run.budget_used = Some(budget_used);
    }

    /// Does `task` on a helper system, unobserved, under this meter's clock and with at most `work`.
    pub fn nested<T>(
        &mut self,
        system: &mut dyn System,
        options: &Options,
        problem: &Problem,
        work: f64,
        task: impl FnOnce(Meter<'_, '_>) -> T,
    ) -> Progress<T> {
        let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
        let mut run = Run::new(system, options, &mut observer);
        run.clock = self.run.clock.clone();
        let mut meter = Meter::new(&mut run, problem);
        meter.allow(work);
        let outcome = task(meter);
        self.charge(work).map(|()| outcome)
    }
}

fn end_of(status: Status) -> SearchEnd {
    if status == Status::TimeLimit { SearchEnd::TimeLimit } else { SearchEnd::Interrupted }
}
