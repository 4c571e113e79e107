//! A system as a method sees it: with its noise, and with every call counted.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use ggn_core::{Access, Check, Evaluation, Mat, MatMut, System, linalg::norm};
use ggn_model::Model;
use ggn_problems::TestSystem;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

/// A history keeps a residual that is so many times below the last that it has kept, and the least one.
const GAIN: f64 = 3.0;

/// Of a Jacobian: a row, a column and the value there. Those at one place add up.
pub(crate) type Entry = (usize, usize, f64);

/// What a method has asked of its system.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub evaluations: usize,
    /// Parts of the Jacobian at one point count as one.
    pub jacobians: usize,
}

/// The least residual so far, and what it has taken.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Milestone {
    pub evaluations: usize,
    pub jacobians: usize,
    pub seconds: f64,
    pub residual: f64,
}

/// Adds a milestone if it is the lowest. It takes the place of the last, if that had gained little.
pub(crate) fn advance(history: &mut Vec<Milestone>, milestone: Milestone) {
    if !(0.0..history.last().map_or(f64::INFINITY, |last| last.residual)).contains(&milestone.residual) {
        return;
    }
    if matches!(history[..], [.., before, last] if GAIN * last.residual > before.residual) {
        history.pop();
    }
    history.push(milestone);
}

/// A handle, which the harness keeps while a method has another.
#[derive(Clone)]
pub(crate) struct Meter {
    state: Arc<Mutex<State>>,
    /// Outside the lock, which a call that hangs would hold.
    is_closed: Arc<AtomicBool>,
}

pub(crate) enum Source {
    Family(Box<dyn TestSystem>),
    Model(Box<Model>),
}

struct State {
    source: Source,
    /// Added to the equations, unless it is empty.
    noise: Vec<f64>,
    /// What the equations must lie in, unless it is empty.
    ranges: Vec<(f64, f64)>,
    tally: Tally,
    /// Where a part of the Jacobian was last asked for.
    linearized_at: Vec<f64>,
    history: Vec<Milestone>,
    started: Instant,
}

impl State {
    fn count_part(&mut self, x: &[f64]) {
        if self.linearized_at != x {
            self.tally.jacobians += 1;
            x.clone_into(&mut self.linearized_at);
        }
    }

    fn note(&mut self, f: &[f64]) {
        let outside = self.ranges.iter().zip(f).map(|(&(low, high), f)| f - f.clamp(low, high));
        let residual = if self.ranges.is_empty() { norm(f) } else { norm(&outside.collect::<Vec<_>>()) };
        if self.history.last().is_none_or(|last| residual < last.residual) {
            let (Tally { evaluations, jacobians }, seconds) =
                (self.tally, self.started.elapsed().as_secs_f64());
            advance(&mut self.history, Milestone { evaluations, jacobians, seconds, residual });
        }
    }

    fn system(&mut self) -> &mut dyn System {
        match &mut self.source {
            Source::Family(system) => &mut **system,
            Source::Model(model) => &mut **model,
        }
    }
}

impl Meter {
    pub fn new(source: Source, noise: Vec<f64>, ranges: Vec<(f64, f64)>) -> Self {
        Self {
            state: Arc::new(Mutex::new(State {
                source,
                noise,
                ranges,
                tally: Tally::default(),
                linearized_at: Vec::new(),
                history: Vec::new(),
                started: Instant::now(),
            })),
            is_closed: Arc::default(),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts from here. The history begins with the `residual` at the start.
    pub fn start(&self, residual: f64) {
        let state = &mut *self.state();
        (state.tally, state.history, state.started) = (Tally::default(), Vec::new(), Instant::now());
        state.linearized_at.clear();
        advance(&mut state.history, Milestone { evaluations: 0, jacobians: 0, seconds: 0.0, residual });
    }

    pub fn elapsed(&self) -> Duration {
        self.state().started.elapsed()
    }

    /// Makes every further call fail, which ends most methods that have been left behind.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }

    fn open(&self) -> Result<MutexGuard<'_, State>, &'static str> {
        if self.is_closed.load(Ordering::Relaxed) {
            Err("the time for this solve is up")
        } else {
            Ok(self.state())
        }
    }

    pub fn reading(&self) -> (Tally, Vec<Milestone>) {
        let state = self.state();
        (state.tally, state.history.clone())
    }

    /// Those of a family's system, without the noise.
    pub fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        match &self.state().source {
            Source::Family(system) => system.arrays(),
            Source::Model(_) => Vec::new(),
        }
    }

    pub fn has_no_jacobian(&self) -> bool {
        self.state().system().takes_differences()
    }

    /// As a column, if there is any.
    pub fn noise(&self) -> Option<Mat<f64>> {
        let noise = &self.state().noise;
        (!noise.is_empty()).then(|| Mat::from_fn(noise.len(), 1, |i, _| noise[i]))
    }

    /// The Jacobian's entries on its pattern, or else all of them; and whether they are valid.
    pub fn entries(&mut self, x: &[f64]) -> (Vec<Entry>, Evaluation) {
        if let Some(pattern) = self.pattern() {
            let mut values = vec![0.0; pattern.len()];
            let outcome = self.sparse_jacobian(x, &mut values);
            return (pattern.into_iter().zip(values).map(|((i, j), value)| (i, j, value)).collect(), outcome);
        }
        let mut dense = Mat::zeros(self.equations(), self.unknowns());
        let outcome = self.jacobian(x, dense.as_mut());
        let places = (0..dense.nrows()).cartesian_product(0..dense.ncols());
        (places.map(|(i, j)| (i, j, dense[(i, j)])).collect(), outcome)
    }

    fn counting_a_jacobian(&self, call: impl FnOnce(&mut dyn System) -> Evaluation) -> Evaluation {
        let mut state = self.open()?;
        state.tally.jacobians += 1;
        call(state.system())
    }
}

impl System for Meter {
    fn equations(&self) -> usize {
        self.state().system().equations()
    }

    fn unknowns(&self) -> usize {
        self.state().system().unknowns()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        let mut state = self.open()?;
        state.tally.evaluations += 1;
        state.system().residual(x, f)?;
        f.iter_mut().zip(&state.noise).for_each(|(f, noise)| *f += noise);
        state.note(f);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        self.counting_a_jacobian(|system| system.jacobian(x, jacobian))
    }

    /// A sweep judges each point by itself.
    fn needs_probing(&self) -> bool {
        false
    }

    fn access(&self) -> Access {
        self.state().system().access()
    }

    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> Evaluation {
        let mut state = self.open()?;
        state.count_part(x);
        state.system().jacobian_columns(x, columns, out)
    }

    fn jacobian_products(
        &mut self,
        x: &[f64],
        r: &[f64],
        products: &mut [f64],
        norms: &mut [f64],
    ) -> Evaluation {
        let mut state = self.open()?;
        state.count_part(x);
        state.system().jacobian_products(x, r, products, norms)
    }

    fn rough_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> bool {
        let mut state = self.state();
        let is_on_offer = state.system().rough_columns(x, columns, out);
        if is_on_offer {
            state.count_part(x);
        }
        is_on_offer
    }

    fn cost(&self) -> usize {
        self.state().system().cost()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.state().system().term_sizes(x, sizes);
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        self.state().system().pattern()
    }

    fn pattern_is_certain(&self) -> bool {
        self.state().system().pattern_is_certain()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        self.counting_a_jacobian(|system| system.sparse_jacobian(x, entries))
    }

    fn check(&self) -> Option<Arc<dyn Check>> {
        self.state().system().check()
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        self.state().system().domain(x, margin)
    }
}
