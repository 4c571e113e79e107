//! The course of one solve, for a table and the four-panel figure.

use std::fmt::Write;

use ggn_core::{Iteration, Mat, System, linalg::range_basis};

/// The most iterates that the figure shows. Of a longer run it shows every second, fourth, and so on.
const MOST_SHOWN: usize = 400;
/// Multiply-adds to spend on the Jacobian's ranks.
const RANK_BUDGET: f64 = 5e9;

/// Collects what an observer sees.
#[derive(Debug, Default)]
pub struct Trace {
    table: String,
    pub(crate) shown: Vec<Step>,
    thinnings: u32,
}

#[derive(Debug)]
pub(crate) struct Step {
    pub index: usize,
    pub residual: f64,
    pub support: Vec<usize>,
    pub restarts: usize,
    x: Vec<f64>,
}

impl Trace {
    /// Adds an iterate.
    pub fn record(&mut self, iteration: &Iteration<'_>) {
        let &Iteration { index, x, residual, support, restarts, .. } = iteration;
        self.push(index, x, residual, support, restarts);
    }

    pub(crate) fn push(
        &mut self,
        index: usize,
        x: &[f64],
        residual: f64,
        support: &[usize],
        restarts: usize,
    ) {
        writeln!(self.table, "{index},{residual:e},{},{restarts}", support.len()).ok();
        self.thinnings += u32::from(self.shown.len() > MOST_SHOWN);
        let stride = 1 << self.thinnings;
        self.shown.retain(|step| step.index % stride == 0);
        self.shown.push(Step { index, residual, support: support.to_vec(), restarts, x: x.to_vec() });
    }

    /// Every iterate, as CSV.
    pub fn to_csv(&self) -> String {
        format!("iteration,residual,support,restarts\n{}", self.table)
    }

    /// The rank of J as (iteration, rank), at as many iterates as is affordable.
    pub(crate) fn ranks(&self, system: &mut dyn System) -> Vec<(f64, f64)> {
        let (m, n) = (system.equations(), system.unknowns());
        let affordable = (RANK_BUDGET / (m as f64 * n as f64 * m.min(n) as f64)) as usize;
        let mut jacobian = if affordable > 0 { Mat::zeros(m, n) } else { Mat::new() };
        let rank = |step: &Step| {
            let defined = system.jacobian(&step.x, jacobian.as_mut()).is_ok() && jacobian.is_all_finite();
            defined.then(|| (step.index as f64, range_basis(jacobian.as_ref()).ncols() as f64))
        };
        self.shown
            .iter()
            .step_by(self.shown.len().div_ceil(affordable.max(1)).max(1))
            .take(affordable)
            .filter_map(rank)
            .collect()
    }
}
