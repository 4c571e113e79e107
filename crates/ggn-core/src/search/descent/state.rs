//! The point that a descent has come to, with its support and its linear model.

use std::mem::{replace, swap};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{
    Verdict,
    linalg::norm,
    problem::Problem,
    search::{
        jacobian::Column,
        linearization::{Form, Linearization, Prices},
        meter::{Meter, Progress},
        rounding::Site,
        scaling::Scaling,
    },
};

/// An inequality is active while its weighted value is at most this far inside its range.
const TIGHT: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Point {
    pub x: Vec<f64>,
    /// The equations' values, and how far each is outside its range. Measurements that fit are not at all.
    pub values: Vec<f64>,
    pub f: Vec<f64>,
    /// The weighted residual.
    pub r: Vec<f64>,
    /// ‖r‖ and ‖f‖, infinite where f is undefined.
    pub norm: f64,
    pub residual: f64,
}

impl Point {
    pub fn weigh(&mut self, weights: &[f64]) {
        self.r.iter_mut().zip(&self.f).zip(weights).for_each(|((r, f), weight)| *r = f * weight);
        self.norm = if self.residual.is_finite() { norm(&self.r) } else { f64::INFINITY };
    }
}

/// What a descent on another thread needs, to work just as this one does.
pub(in crate::search) struct Outfit {
    form: Form,
    scaling: Scaling,
    tolerances: Vec<f64>,
}

pub(in crate::search) struct Descent<'a, 'run> {
    pub meter: Meter<'a, 'run>,
    pub prices: Prices,
    pub(super) problem: &'a Problem,
    form: Form,
    pub(super) linear: Box<dyn Linearization>,
    pub(super) scaling: Scaling,
    /// The most that each equation may be off.
    pub(super) tolerances: Vec<f64>,
    /// The last point that was checked.
    pub(super) judged: Option<(Vec<f64>, Verdict)>,
    pub(super) rng: ChaCha8Rng,
    pub(super) at: Point,
    /// The point being tried, and the best of those tried from `at`.
    pub(super) trial: Point,
    pub(super) best: Point,
    /// Whether measurements pull even where they fit.
    pub(super) fitting: bool,
    /// The χ² up to which they fit. It is the problem's, unless a descent has found that its support uses some up.
    pub(super) fit_limit: f64,
    /// The variables in use. All others have their reference value.
    pub(super) support: Vec<usize>,
    pub(super) in_support: Vec<bool>,
    /// The point with the smallest ‖f‖ so far, and that norm.
    closest: (Vec<f64>, f64),
}

impl<'a, 'run> Descent<'a, 'run> {
    /// Stands at `base`, where f must be defined, and takes its scaling there.
    pub fn new(meter: Meter<'a, 'run>, problem: &'a Problem, base: &[f64]) -> Self {
        let scaling = Scaling::plain(problem.equations, problem.unknowns());
        let outfit = Outfit { form: Form::of(problem), scaling, tolerances: Vec::new() };
        let mut descent = Self::like(meter, problem, &outfit);
        descent.place(base);
        descent.linear.fetch_entries(&mut descent.meter, base, &problem.all);
        descent.tolerances = descent.tolerances_here();
        if descent.meter.check().is_ok() {
            let derivatives = descent.linear.jacobian().all_columns();
            descent.set_scaling(Scaling::balancing(&derivatives, &descent.at.f, problem));
        }
        descent
    }

    /// One that works as the owner of `outfit` does. It stands nowhere until it is placed.
    pub fn like(meter: Meter<'a, 'run>, problem: &'a Problem, outfit: &Outfit) -> Self {
        let (m, n) = (problem.equations, problem.unknowns());
        let point = Point {
            x: vec![f64::NAN; n],
            values: vec![0.0; m],
            f: vec![0.0; m],
            r: vec![0.0; m],
            norm: 0.0,
            residual: 0.0,
        };
        let mut descent = Self {
            linear: outfit.form.linearization(problem, &meter),
            prices: outfit.form.prices(problem, &meter),
            form: outfit.form.clone(),
            meter,
            problem,
            scaling: outfit.scaling.clone(),
            tolerances: outfit.tolerances.clone(),
            judged: None,
            rng: ChaCha8Rng::seed_from_u64(0),
            at: point.clone(),
            trial: point.clone(),
            best: point,
            fitting: false,
            fit_limit: problem.chi_square_limit,
            support: Vec::with_capacity(n),
            in_support: vec![false; n],
            closest: (problem.start(), f64::INFINITY),
        };
        descent.use_fixed_scaling();
        descent
    }

    /// The scaling that balances the Jacobian here, and gives the residual `f` the norm 1.
    pub fn balanced(&mut self, f: &[f64]) -> Scaling {
        self.linear.fetch_entries(&mut self.meter, &self.at.x, &self.problem.all);
        Scaling::balancing(&self.linear.jacobian().all_columns(), f, self.problem)
    }

    /// Every column of the Jacobian at another point, beside the meter, which may be used while they are. The descent must
    /// then be placed anew.
    pub fn derivatives_at(&mut self, x: &[f64]) -> (&mut Meter<'a, 'run>, Vec<Column<'_>>) {
        self.linear.forget();
        self.linear.fetch_entries(&mut self.meter, x, &self.problem.all);
        (&mut self.meter, self.linear.jacobian().all_columns())
    }

    pub fn outfit(&self) -> Outfit {
        Outfit { form: self.form.clone(), scaling: self.scaling.clone(), tolerances: self.tolerances.clone() }
    }

    /// Forgets its past, so that what it does once it is placed depends on these arguments alone.
    pub fn reset(&mut self, seed: u64, closest: &(Vec<f64>, f64)) {
        self.rng = ChaCha8Rng::seed_from_u64(seed);
        self.closest.clone_from(closest);
        self.judged = None;
        self.linear.reset();
    }

    /// Counts a new beginning, which costs something even if it takes no step.
    pub fn restart(&mut self) -> Progress {
        self.meter.count_restart();
        self.charge_step(0, true)
    }

    pub(super) fn charge_step(&mut self, columns: usize, scanned: bool) -> Progress {
        self.meter.charge(self.prices.uncounted(columns, scanned))
    }

    /// Whether the system is like the random ones, in which roots below the rank are no accident.
    /// With a sparse Jacobian, inequalities or uneven noise they are common.
    pub fn is_generic(&self) -> bool {
        (self.scaling.dense && self.problem.is_plain()) || self.noise_level().is_some()
    }

    pub fn scaling(&self) -> &Scaling {
        &self.scaling
    }

    pub fn set_scaling(&mut self, scaling: Scaling) {
        self.scaling = scaling;
        self.use_fixed_scaling();
    }

    pub(super) fn use_fixed_scaling(&mut self) {
        if self.linear.weights() != self.scaling.weights || self.linear.scales() != self.scaling.steps {
            self.linear.set_scaling(&self.scaling.weights, &self.scaling.steps);
            self.at.weigh(&self.scaling.weights);
        }
    }

    pub(super) fn use_scaling(&mut self, weights: &[f64], scales: &[f64]) {
        self.linear.set_scaling(weights, scales);
        self.at.weigh(weights);
    }

    pub fn x(&self) -> &[f64] {
        &self.at.x
    }

    /// f at the present point.
    pub fn residuals(&self) -> &[f64] {
        &self.at.f
    }

    /// The same in the search's scaling, in which its norm is 1 at the start.
    pub fn weighted(&self) -> &[f64] {
        &self.at.r
    }

    pub fn closest(&self) -> &(Vec<f64>, f64) {
        &self.closest
    }

    /// Moves to `x`, and makes what has moved the support. False if f is undefined there.
    pub fn place(&mut self, x: &[f64]) -> bool {
        self.move_to(x);
        self.support.drain(..).for_each(|j| self.in_support[j] = false);
        let problem = self.problem;
        for j in (0..x.len()).filter(|&j| x[j] != problem.reference[j] || problem.change_of(j).is_none()) {
            self.include(j);
        }
        self.at.norm.is_finite()
    }

    /// Moves to `x`, with these variables in the support whether they have moved or not.
    pub fn place_on(&mut self, x: &[f64], variables: &[usize]) -> bool {
        let defined = self.place(x);
        variables.iter().for_each(|&j| self.include(j));
        defined
    }

    /// Moves to `x`, with these variables outside the support, so that they stay where they are.
    pub fn place_holding(&mut self, x: &[f64], variables: &[usize]) {
        self.place(x);
        variables.iter().for_each(|&j| self.in_support[j] = false);
        self.support.retain(|&j| self.in_support[j]);
    }

    /// Adds variable `j` to the support, with the rest of its change.
    pub(super) fn include(&mut self, j: usize) {
        if self.in_support[j] {
            return;
        }
        let own = [j];
        let variables = self.problem.change_of(j).map_or(&own[..], |c| &self.problem.changes[c].variables);
        self.support.extend(variables.iter().filter(|&&j| !replace(&mut self.in_support[j], true)));
    }

    /// The optional changes that the support holds.
    pub fn changes(&self) -> Vec<usize> {
        let led_by =
            |&j: &usize| self.problem.change_of(j).filter(|&c| self.problem.changes[c].variables[0] == j);
        self.support.iter().filter_map(led_by).collect()
    }

    pub(super) fn move_to(&mut self, x: &[f64]) {
        self.trial.x.copy_from_slice(x);
        self.evaluate_trial();
        self.accept_trial();
    }

    pub(super) fn evaluate_trial(&mut self) -> f64 {
        let (problem, Point { x, values, f, residual, .. }) = (self.problem, &mut self.trial);
        let is_defined = self.meter.residual(x, values);
        f.iter_mut()
            .zip(&*values)
            .zip(&problem.ranges)
            .for_each(|((f, value), &(low, high))| *f = value - value.max(low).min(high));
        if !self.fitting && problem.chi_square(values) <= self.fit_limit {
            problem.measurements.iter().for_each(|&(i, _)| f[i] = 0.0);
        }
        *residual = if is_defined { norm(f) } else { f64::INFINITY };
        self.trial.weigh(self.linear.weights());
        self.trial.norm
    }

    pub(super) fn accept_trial(&mut self) {
        swap(&mut self.at, &mut self.trial);
        self.linear.forget();
        if self.at.residual < self.closest.1 {
            self.closest.0.copy_from_slice(&self.at.x);
            self.closest.1 = self.at.residual;
        }
    }

    pub fn observe(&mut self) -> Progress {
        self.meter.observe(&self.at.x, self.at.residual, &self.support)
    }

    /// Lets the linear model have the equations, and the inequalities that these `values` violate or nearly so.
    /// False if they are the same as before.
    pub(super) fn activate(problem: &Problem, linear: &mut dyn Linearization, values: &[f64]) -> bool {
        if !problem.has_inequalities {
            linear.activate_all();
            return false;
        }
        let is_active = |&i: &usize| {
            let (low, high) = problem.ranges[i];
            low == high || (values[i] - low).min(high - values[i]) * linear.weights()[i] <= TIGHT
        };
        linear.activate((0..values.len()).filter(is_active).collect())
    }

    pub(super) fn site(&mut self) -> (&mut Meter<'a, 'run>, Site<'_>) {
        let Self { problem, at: Point { x, values, f, .. }, linear, meter, .. } = self;
        (meter, Site { problem, x, values, f, jacobian: linear.jacobian() })
    }

    pub fn chi_square(&self) -> f64 {
        self.problem.chi_square(&self.at.values)
    }

    pub(super) fn fetch_support(&mut self) {
        Self::activate(self.problem, &mut *self.linear, &self.at.values);
        self.linear.fetch(&mut self.meter, &self.at.x, &self.support);
    }

    pub(super) fn fetch_all(&mut self) {
        Self::activate(self.problem, &mut *self.linear, &self.at.values);
        self.linear.fetch(&mut self.meter, &self.at.x, &self.problem.all);
    }

    /// How far variable `j` is from its reference, in its own unit.
    pub fn offset(&self, j: usize) -> f64 {
        (self.at.x[j] - self.problem.reference[j]) / self.linear.scales()[j]
    }

    /// Those of the optional variables.
    pub fn offsets(&self) -> Vec<f64> {
        self.problem.optional.iter().map(|&j| self.offset(j)).collect()
    }

    /// The value of variable `j` at this offset, within its bounds.
    pub fn at_offset(&self, j: usize, offset: f64) -> f64 {
        self.problem.clamp(j, self.problem.reference[j] + offset * self.scaling.steps[j])
    }

    /// A random value of variable `j`, about `spread` units from its reference.
    pub fn random_value(&self, rng: &mut ChaCha8Rng, j: usize, spread: f64) -> f64 {
        let (low, high) = self.problem.bounds[j];
        let (centre, radius) = (self.at_offset(j, 0.0), 2.0 * spread * self.scaling.steps[j]);
        let (low, high) = (low.max(centre - radius), high.min(centre + radius));
        self.problem.clamp(j, low + (high - low) * rng.random::<f64>())
    }

    /// Moves every variable at random. False if f is undefined there.
    pub fn place_at_random(&mut self, rng: &mut ChaCha8Rng, spread: f64) -> bool {
        let point: Vec<f64> = (0..self.at.x.len()).map(|j| self.random_value(rng, j, spread)).collect();
        self.place(&point)
    }

    /// Moves variable `j` by `distance`, or as far as its bounds allow, and comes back. Returns the
    /// distance and the weighted change in the values, which is not finite where f is not.
    pub fn probe(&mut self, j: usize, distance: f64) -> (f64, Vec<f64>) {
        self.trial.x.copy_from_slice(&self.at.x);
        self.trial.x[j] = self.problem.clamp(j, self.at.x[j] + distance);
        self.evaluate_trial();
        let change = (0..self.at.f.len())
            .map(|i| (self.trial.values[i] - self.at.values[i]) * self.linear.weights()[i]);
        (self.trial.x[j] - self.at.x[j], change.collect())
    }
}
