//! The greedy Gauss-Newton algorithm of Gulliksson and Oleynik.

mod linear_model;
mod screen;
mod settings;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

pub use settings::GreedySettings;

use crate::{ColumnRule, Error, Feature, MaximumDescent, OrthogonalMatching, Run, Solver, Status};
use linear_model::LinearModel;

/// Steps allowed for regaining the tolerance after small entries are zeroed.
const REPAIR_STEPS: usize = 3;

/// Greedy Gauss-Newton: each iteration adds a column of the Jacobian to the support, and takes
/// a Gauss-Newton step within it.
pub struct Greedy {
    /// The algorithm's constants.
    pub settings: GreedySettings,
    rule: Box<dyn ColumnRule>,
}

impl Greedy {
    /// The method with any column rule.
    pub fn new(rule: impl ColumnRule + 'static) -> Self {
        Self { settings: GreedySettings::default(), rule: Box::new(rule) }
    }

    /// The paper's MD.
    pub fn md() -> Self {
        Self::new(MaximumDescent)
    }

    /// The paper's OM.
    pub fn om() -> Self {
        Self::new(OrthogonalMatching)
    }

    /// Replaces the settings.
    #[must_use]
    pub fn with_settings(self, settings: GreedySettings) -> Self {
        Self { settings, ..self }
    }
}

impl Solver for Greedy {
    /// The numbers are the steps of the paper's pseudocode.
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        let settings = &self.settings;
        let mut state = State::start(self, run, x)?; // 2
        while state.norm > state.tolerance && state.run.iterations() + 1 < settings.max_iterations {
            // 3
            state.model.linearize(state.run, state.x)?;
            state.model.add_best_columns(state.run, state.x, &state.f)?; // 4 to 7
            let flat = state.model.is_stationary(state.run, state.x, &state.f)?;
            let descended = !flat && state.line_search(); // 8 to 10
            if !descended || state.has_diverged() {
                // 11
                state.restart(); // 12 to 14
            } else {
                state.step_within_support(settings.inner_steps)?;
            }
            state.observe()?; // 15
        }
        state.zero_small_entries(); // 16
        if state.norm <= state.tolerance { Ok(()) } else { Err(Status::IterationLimit) }
    }

    fn supports(&self, feature: Feature) -> bool {
        matches!(feature, Feature::Reference | Feature::FreeVariables)
    }

    fn validate(&self) -> Result<(), Error> {
        self.settings.validate()
    }
}

/// The iterate, and every buffer that an iteration needs.
struct State<'a, 'run> {
    settings: &'a GreedySettings,
    run: &'a mut Run<'run>,
    x: &'a mut [f64],
    f: Vec<f64>,
    norm: f64,
    tolerance: f64,
    model: LinearModel<'a>,
    trial_x: Vec<f64>,
    trial_f: Vec<f64>,
    rng: ChaCha8Rng,
}

impl<'a, 'run> State<'a, 'run> {
    fn start(method: &'a Greedy, run: &'a mut Run<'run>, x: &'a mut [f64]) -> Result<Self, Status> {
        let settings = &method.settings;
        let mut f = vec![0.0; run.equations()];
        let norm = run.required_residual(x, &mut f)?;
        let mut state = Self {
            tolerance: run.tolerance(settings.absolute_tolerance.max(settings.relative_tolerance * norm)),
            model: LinearModel::new(run, settings, &*method.rule),
            trial_x: x.to_vec(),
            trial_f: f.clone(),
            rng: run.rng(),
            settings,
            run,
            x,
            f,
            norm,
        };
        state.reset_support();
        state.observe()?;
        Ok(state)
    }

    fn observe(&mut self) -> Result<(), Status> {
        self.run.observe(self.x, self.norm, self.model.support())
    }

    /// Takes the Gauss-Newton step, shortened by Armijo's rule. False if it had to be too short.
    fn line_search(&mut self) -> bool {
        // Relative to ‖f‖², which may itself overflow.
        let slope = self.model.compute_step(&self.f) / self.norm;
        self.trial_x.copy_from_slice(self.x);
        let mut alpha = 1.0;
        while alpha >= self.settings.min_step {
            for (j, p) in self.model.step() {
                self.trial_x[j] = self.x[j] + alpha * p;
            }
            let norm = self.run.residual(&self.trial_x, &mut self.trial_f);
            if (norm / self.norm).powi(2) <= 1.0 + 2.0 * self.settings.armijo * alpha * slope {
                self.accept_trial(norm);
                return true;
            }
            alpha *= self.settings.backtrack;
        }
        false
    }

    fn accept_trial(&mut self, norm: f64) {
        self.x.copy_from_slice(&self.trial_x);
        std::mem::swap(&mut self.f, &mut self.trial_f);
        self.norm = norm;
    }

    fn step_within_support(&mut self, steps: usize) -> Result<(), Status> {
        for _ in 0..steps {
            if self.norm <= self.tolerance {
                break;
            }
            self.model.linearize(self.run, self.x)?;
            if !self.line_search() {
                break;
            }
        }
        Ok(())
    }

    fn has_diverged(&self) -> bool {
        self.model
            .support()
            .iter()
            .any(|&j| (self.x[j] - self.run.reference(j)).abs() > self.settings.restart_above)
    }

    /// Moves to a random sparse point, or back to the start if f is undefined there.
    fn restart(&mut self) {
        self.run.count_restart();
        for density in [self.settings.restart_density, 0.0] {
            for (j, x) in self.x.iter_mut().enumerate() {
                let offset =
                    if self.rng.random_bool(density) { self.rng.random_range(-1.0..1.0) } else { 0.0 };
                *x = self.run.reference(j) + offset;
            }
            self.reset_support();
            self.norm = self.run.residual(self.x, &mut self.f);
            if self.norm.is_finite() {
                break;
            }
        }
    }

    /// Zeroes the small entries, and makes the others the support. True if x changed.
    fn reset_support(&mut self) -> bool {
        let mut changed = false;
        self.model.clear_support();
        for (j, x) in self.x.iter_mut().enumerate() {
            let reference = self.run.reference(j);
            if self.run.is_free(j) || (*x - reference).abs() > self.settings.zero_threshold {
                self.model.add_to_support(j);
            } else if *x != reference {
                (*x, changed) = (reference, true);
            }
        }
        changed
    }

    /// Zeroing must not turn a root into a point that is none: a few steps on the smaller
    /// support repair it, or the small entries stay.
    fn zero_small_entries(&mut self) {
        let (before, norm_before) = (self.x.to_vec(), self.norm);
        if !self.reset_support() {
            return;
        }
        self.norm = self.run.residual(self.x, &mut self.f);
        if norm_before <= self.tolerance
            && (self.step_within_support(REPAIR_STEPS).is_err() || self.norm > self.tolerance)
        {
            self.x.copy_from_slice(&before);
            self.norm = norm_before;
        }
    }
}
