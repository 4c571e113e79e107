//! A primal-dual interior-point method for the least Σ cost·ln(d² + ε²) over the offsets d, as ε falls.
//!
//! It has no second derivatives. The weights of iteratively reweighted least squares stand in for them, so each step is
//! one regularized least-squares solve. It keeps clear of the bounds at which an active-set descent gets stuck.

use itertools::{Itertools, izip};

use super::{Descent, barrier::Bounded};
use crate::{linalg::norm, problem::Problem, search::meter::Progress};

const MOST_STEPS: usize = 80;
const MOST_HALVINGS: i32 = 8;
/// ε falls by this factor whenever the rows hold to within it, until it is this share of the first.
const COOLING: f64 = 0.6;
const LAST_EPSILON: f64 = 1e-3;
/// The first barrier parameter, over the first ε. It falls faster than ε does.
const FIRST_BARRIER: f64 = 0.03;
/// How far inside their bounds variables and slacks start, in their own scale.
const PUSHES: (f64, f64) = (0.05, 0.1);
/// The curvature of a variable that costs nothing.
const FREE_CURVATURE: f64 = 0.01;
/// A step may raise the rows' miss up to this share of ε.
const FUNNEL: f64 = 0.3;
/// It gives up when so many steps leave this share of the miss.
const STALL: (usize, f64) = (12, 0.8);

pub(in crate::search) struct Interior<'d, 'a, 'run> {
    descent: &'d mut Descent<'a, 'run>,
    problem: &'a Problem,
    /// Multiplies each variable's cost.
    factors: &'d [f64],
    /// What the offsets are measured in.
    scales: Vec<f64>,
    /// The variables, and then a slack for each row's weighted value.
    point: Vec<Bounded>,
    epsilon: f64,
    barrier: f64,
    /// Levenberg and Marquardt's: it rises after poor steps, and shortens the next.
    damping: f64,
}

impl<'d, 'a, 'run> Interior<'d, 'a, 'run> {
    /// Starts just inside the bounds from where the descent stands. None if f is undefined there.
    pub fn new(descent: &'d mut Descent<'a, 'run>, factors: &'d [f64], epsilon: f64) -> Option<Self> {
        let (problem, barrier) = (descent.problem, FIRST_BARRIER * epsilon);
        let scales = izip!(&descent.scaling.steps, &problem.bounds)
            .map(|(step, &(low, high))| step.min(if low < high { high - low } else { 1.0 }))
            .collect_vec();
        let mut point = izip!(descent.x(), &problem.bounds, &scales)
            .map(|(&x, &bounds, scale)| Bounded::new(x, bounds, PUSHES.0 * scale, barrier))
            .collect_vec();
        if !descent.place_on(&point.iter().map(|x| x.value).collect_vec(), &problem.all) {
            return None;
        }
        let slacks = izip!(&descent.at.values, problem.boxes(), &descent.scaling.weights).map(
            |(value, (low, high), weight)| {
                Bounded::new(weight * value, (weight * low, weight * high), PUSHES.1, barrier)
            },
        );
        point.extend(slacks);
        Some(Self { descent, problem, factors, scales, point, epsilon, barrier, damping: 0.0 })
    }

    /// Leaves the descent at the last point. Returns, for each variable, the move that the last ε stands for.
    pub fn run(mut self) -> Progress<Vec<f64>> {
        let (last, mut misses) = (LAST_EPSILON * self.epsilon, Vec::new());
        for _ in 0..MOST_STEPS {
            let Some(step) = self.newton_step()? else { break };
            let Some((next, miss, halvings)) = self.line_search(&step) else {
                self.damping = 10.0 * self.damping + 1.0;
                if self.damping > 1e4 {
                    break;
                }
                continue;
            };
            self.damping =
                if halvings == 0 { self.damping / 3.0 } else { (2.0 * self.damping + 0.3).min(30.0) };
            misses.push(miss);
            let earlier = misses.len().checked_sub(STALL.0).map_or(f64::INFINITY, |k| misses[k]);
            if miss > self.epsilon.max(STALL.1 * earlier) {
                break;
            }
            self.descent.accept_trial();
            self.descent.observe()?;
            self.point = Bounded::with_duals(next, &self.point, &step, self.barrier);
            if miss < self.epsilon {
                (self.epsilon, self.barrier) = (self.epsilon * COOLING, self.barrier * COOLING.powf(1.5));
            }
            if self.epsilon < last {
                break;
            }
        }
        Ok(self.scales.iter().map(|scale| scale * self.epsilon).collect())
    }

    /// By how much each weighted value misses its slack.
    fn misses(&self, point: &[Bounded], values: &[f64]) -> Vec<f64> {
        let slacks = &point[self.scales.len()..];
        izip!(&self.descent.scaling.weights, values, slacks)
            .map(|(w, value, slack)| w * value - slack.value)
            .collect()
    }

    /// The gradient and the diagonal curvature of the objective with its barriers.
    fn objective(&self) -> (Vec<f64>, Vec<f64>) {
        let Self { problem, scales, epsilon, damping, .. } = self;
        let (mut gradient, mut curvature): (Vec<f64>, Vec<f64>) =
            self.point.iter().map(|quantity| quantity.barrier(self.barrier)).unzip();
        let offset = |j: usize| (self.point[j].value - problem.reference[j]) / scales[j];
        for change in &problem.changes {
            let square: f64 = change.variables.iter().map(|&j| offset(j).powi(2)).sum();
            for &j in &change.variables {
                let weight =
                    self.factors[j] * change.cost / problem.least_cost * epsilon / (square + epsilon.powi(2));
                gradient[j] += weight * offset(j) / scales[j];
                curvature[j] += weight * (1.0 + damping) / scales[j].powi(2);
            }
        }
        problem
            .pinned
            .iter()
            .for_each(|&j| curvature[j] += FREE_CURVATURE * (1.0 + damping) / scales[j].powi(2));
        (gradient, curvature)
    }

    /// Takes the Jacobian here, and shortens each scale that would now move the rows by more than 1.
    fn linearize(&mut self) -> Progress {
        self.descent.charge_step(self.problem.unknowns().min(self.problem.equations) / 3, false)?;
        let (Descent { meter, linear, at, scaling, .. }, mut scratch) = (&mut *self.descent, Vec::new());
        linear.fetch_entries(meter, &at.x, &self.problem.all);
        for (j, scale) in self.scales.iter_mut().enumerate() {
            *scale = scale.min(linear.jacobian().column(j).length(&scaling.weights, &mut scratch).recip());
        }
        Ok(())
    }

    /// Each quantity would drift by itself. The step adds the least correction that meets the linearized rows.
    fn newton_step(&mut self) -> Progress<Option<Vec<f64>>> {
        self.linearize()?;
        let (n, misses) = (self.scales.len(), self.misses(&self.point, &self.descent.at.values));
        let (gradient, curvature) = self.objective();
        let mut step =
            izip!(&gradient, &curvature).map(|(g, &h)| if h > 0.0 { -g / h } else { 0.0 }).collect_vec();
        let scales = curvature[..n].iter().map(|h| h.sqrt().recip()).collect_vec();
        let firmness = self.firmness(&scales, &curvature[n..]);

        let Descent { meter, linear, at, scaling, .. } = &mut *self.descent;
        let mut effects = vec![0.0; misses.len()];
        let left = |i: usize, effects: &[f64], step: &[f64]| {
            misses[i] + scaling.weights[i] * effects[i] - step[n + i]
        };
        linear.jacobian().times(&step, &mut effects);
        let target = (0..misses.len()).map(|i| firmness[i] * left(i, &effects, &step)).collect_vec();
        linear.set_scaling(
            &izip!(&scaling.weights, &firmness).map(|(w, firmness)| w * firmness).collect_vec(),
            &scales,
        );
        linear.activate_all();
        linear.fetch(meter, &at.x, &self.problem.all);
        let correction = linear.solve_regularized(&target);
        linear.set_scaling(&scaling.weights, &scaling.steps);
        let Some(correction) = correction else { return Ok(None) };

        izip!(&mut step, correction, scales)
            .for_each(|(step, correction, scale)| *step -= correction * scale);
        linear.jacobian().times(&step, &mut effects);
        for i in (0..misses.len()).filter(|i| !self.point[n + i].is_fixed()) {
            step[n + i] += left(i, &effects, &step) * firmness[i].powi(2) / curvature[n + i];
        }
        Ok(Some(step))
    }

    /// Each row's weight in the correction: the less its slack yields, the more. A little give covers dependent rows.
    fn firmness(&self, scales: &[f64], curvature: &[f64]) -> Vec<f64> {
        let Descent { linear, scaling, .. } = &*self.descent;
        let mut squares = vec![0.0; curvature.len()];
        for (j, scale) in scales.iter().enumerate() {
            for (i, entry) in linear.jacobian().column(j).entries() {
                squares[i] += (entry * scaling.weights[i] * scale).powi(2);
            }
        }
        let firmness =
            izip!(curvature, squares).map(|(h, square)| (h.recip() + 1e-9 * square).sqrt().recip());
        firmness.map(|firmness| if firmness.is_finite() { firmness } else { 0.0 }).collect()
    }

    /// The point that it accepts, which is the descent's trial, with its miss and the halvings that it took.
    fn line_search(&mut self, step: &[f64]) -> Option<(Vec<Bounded>, f64, i32)> {
        let before = norm(&self.misses(&self.point, &self.descent.at.values));
        (0..MOST_HALVINGS).find_map(|halvings| {
            let share = 0.5_f64.powi(halvings);
            let next = izip!(&self.point, step).map(|(old, step)| old.moved(share * step)).collect_vec();
            izip!(&mut self.descent.trial.x, &next).for_each(|(x, new)| *x = new.value);
            if !self.descent.evaluate_trial().is_finite() {
                return None;
            }
            let miss = norm(&self.misses(&next, &self.descent.trial.values));
            (miss < (before * (1.0 - 1e-3 * share)).max(FUNNEL * self.epsilon))
                .then_some((next, miss, halvings))
        })
    }
}
