//! Evaluations, with the work counted in multiply-adds. Counting, unlike timing, is repeatable.

use std::ops::ControlFlow;

use faer::MatMut;

use crate::{Access, Iteration, Options, Run, SearchEnd, Status, System, clock::Clock};

/// Any step of the search may find that it is time to stop.
pub(super) type Progress<T = ()> = Result<T, SearchEnd>;

/// What a step costs however small the system is.
const OVERHEAD: f64 = 4e3;
/// What a look at a column costs however short it is.
const COLUMN_OVERHEAD: f64 = 100.0;

pub(super) struct Meter<'a, 'run> {
    run: &'a mut Run<'run>,
    /// The soft equations, whose variables it adds to the system.
    soft: Vec<usize>,
    evaluation: f64,
    spent: f64,
    limit: f64,
}

impl<'a, 'run> Meter<'a, 'run> {
    pub fn new(run: &'a mut Run<'run>) -> Self {
        let evaluation =
            OVERHEAD / 10.0 + (30 * (run.equations() + run.unknowns())).max(run.system.cost()) as f64;
        Self {
            soft: run.options.soft_equations().collect(),
            run,
            evaluation,
            spent: 0.0,
            limit: f64::INFINITY,
        }
    }

    /// The work of one step on this many columns, with or without a look at all the others.
    pub fn price(&self, columns: usize, scanned: bool) -> f64 {
        let (m, n) = (self.run.equations() as f64, (self.run.unknowns() + self.soft.len()) as f64);
        let (columns, looks) = (columns as f64, if scanned { n } else { 0.0 });
        let rank = columns.min(m);
        OVERHEAD
            + 2.0 * self.evaluation
            + m * n
            + (looks + columns) * (m * (rank + 10.0)).max(COLUMN_OVERHEAD)
    }

    /// The work of factoring the same Jacobian again, with other rows or columns.
    pub fn refactoring(&self, rows: usize, columns: usize) -> f64 {
        OVERHEAD + ((rows * (columns.min(rows) + 10) + 4 * self.run.equations()) * columns) as f64
    }

    pub fn charge_step(&mut self, columns: usize, scanned: bool) -> Progress {
        self.charge(self.price(columns, scanned))
    }

    pub fn charge(&mut self, work: f64) -> Progress {
        self.spent += work;
        self.check()
    }

    pub fn check(&self) -> Progress {
        self.run.check_time().map_err(end_of)?;
        if self.spent > self.limit { Err(SearchEnd::Budget) } else { Ok(()) }
    }

    pub fn spent(&self) -> f64 {
        self.spent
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
        self.spent += self.evaluation;
        if x.iter().fold(true, |finite, value| finite & value.is_finite()) {
            let (own, slacks) = x.split_at(self.run.unknowns());
            let length = self.run.residual(own, f);
            self.soft.iter().zip(slacks).for_each(|(&i, slack)| f[i] -= slack);
            return length.is_finite();
        }
        f.fill(f64::NAN);
        false
    }

    pub fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.spent += self.evaluation;
        self.run.system.term_sizes(&x[..self.run.unknowns()], sizes);
    }

    pub fn gives_columns(&self) -> bool {
        self.run.system.access() != Access::Whole && self.soft.is_empty()
    }

    /// Writes these columns of the Jacobian, which must be all of them unless the system
    /// [gives columns](Self::gives_columns). False if that fails.
    pub fn slopes(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> bool {
        if self.gives_columns() {
            return self.run.jacobian_columns(x, columns, out).is_ok();
        }
        let own = self.run.unknowns();
        let (slopes, mut slacks) = out.split_at_col_mut(own);
        slacks.fill(0.0);
        self.soft.iter().enumerate().for_each(|(c, &i)| slacks[(i, c)] = -1.0);
        if self.run.system.access() == Access::Whole {
            self.run.jacobian(&x[..own], slopes).is_ok()
        } else {
            self.run.jacobian_columns(&x[..own], &columns[..own], slopes).is_ok()
        }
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

    /// Counts a new beginning, which costs something even if it takes no step.
    pub fn restart(&mut self) -> Progress {
        self.run.count_restart();
        self.charge_step(0, true)
    }

    /// Tells the observer the best count so far, and the share of the budget that is gone.
    pub fn announce(&mut self, nonzeros: Option<usize>, budget_used: f64) {
        (self.run.best_nonzeros, self.run.budget_used) = (nonzeros, Some(budget_used));
    }

    /// Does `task` on a helper system, unobserved, under this meter's clock and with at most `work`.
    pub fn nested<T>(
        &mut self,
        system: &mut dyn System,
        options: &Options,
        work: f64,
        task: impl FnOnce(Meter<'_, '_>) -> T,
    ) -> Progress<T> {
        let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
        let mut run = Run::new(system, options, &mut observer);
        run.clock = self.run.clock.clone();
        let mut meter = Meter::new(&mut run);
        meter.allow(work);
        let outcome = task(meter);
        self.charge(work).map(|()| outcome)
    }
}

fn end_of(status: Status) -> SearchEnd {
    if status == Status::TimeLimit { SearchEnd::TimeLimit } else { SearchEnd::Interrupted }
}
