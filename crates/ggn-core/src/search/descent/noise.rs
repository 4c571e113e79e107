//! Roots of dense systems with distinct columns, whose equations are all equally noisy.
//!
//! A wrong pick there does not shrink to nothing, but stays to fit the noise. Backward elimination finds it.

use faer::Mat;
use itertools::Itertools;
use statrs::function::factorial::ln_binomial;

use super::{Descent, Plan};
use crate::{
    linalg::{Cholesky, add_scaled, dot, multiply_within},
    search::meter::Progress,
};

/// So many of the most promising variables, and of those nearest to the support's span, may replace some of it.
const CHALLENGERS: usize = 4;
const RIDGE: f64 = 1e-10;
/// A fit is no accident if fewer supports of its size than this are expected to fit a random right side.
const ACCIDENTS: f64 = 0.01;

impl Descent<'_, '_> {
    /// The weighted residual that the noise excuses, if it is alike in all equations. At the start that residual is 1.
    pub fn noise_level(&self) -> Option<f64> {
        let (problem, weights) = (self.problem, &self.scaling.weights);
        let is_simple = self.scaling.dense
            && !self.scaling.coherent
            && !problem.has_inequalities
            && problem.soft.is_empty()
            && problem.changes.len() == problem.optional.len();
        match (problem.tolerance, &problem.measurements[..]) {
            _ if !is_simple => None,
            (Some(tolerance), []) => Some(tolerance * weights[0]),
            (None, all @ [(i, sd), ..]) if all.len() == problem.equations => {
                Some(problem.chi_square_limit.sqrt() * sd * weights[*i])
            }
            _ => None,
        }
    }

    /// Whether the support fits to the noise `level` by more than chance.
    ///
    /// A random subspace of k dimensions, with d more to spare, comes within δ of a unit vector with a chance of about
    /// δᵈ·√C(k + d, k). So the Jacobian must have enough dimensions to spare that stand out of the noise.
    pub(super) fn is_no_accident(&mut self, level: f64) -> bool {
        let (m, k) = (self.problem.equations, self.support.len());
        let most = ACCIDENTS.ln() - ln_binomial(self.problem.unknowns() as u64, k as u64);
        let suffices = |&spare: &usize| {
            spare as f64 * level.ln() + ln_binomial((k + spare) as u64, k as u64) / 2.0 < most
        };
        let Some(spare) = (1..=m - k).find(suffices) else { return false };
        let others = (0..self.at.x.len()).filter(|&j| !self.in_support[j]).take(2 * (spare + CHALLENGERS));
        let columns = self.support.iter().copied().chain(others).collect_vec();
        self.linear.fetch(&mut self.meter, &self.at.x, &columns);
        columns.len() - self.linear.dependent(&columns, level).len() >= k + spare
    }

    /// Moves to a cheaper root if the linear model shows one, among the support and a few challengers. True if it has.
    pub fn eliminate(&mut self, level: f64, plan: &Plan) -> Progress<bool> {
        self.charge_step(self.support.len(), true)?;
        let outsiders = self.outsiders();
        let promising = outsiders.iter().k_largest_by(CHALLENGERS, |a, b| a.gain.total_cmp(&b.gain));
        let nearest = outsiders.iter().k_smallest_by(CHALLENGERS, |a, b| a.share.total_cmp(&b.share));
        let challengers = promising.chain(nearest).map(|outsider| outsider.variable).unique().collect_vec();

        let (root, support, cost) =
            (self.at.x.clone(), self.support.clone(), self.problem.cost(&self.changes()));
        for variables in [[&support[..], &challengers].concat(), support.clone()] {
            let Some(kept) = self.least_that_fit(&variables, level)? else { continue };
            let changes = kept.iter().filter_map(|&(j, _)| self.problem.change_of(j)).collect_vec();
            if self.problem.cost(&changes) >= cost {
                continue;
            }
            let mut point = self.problem.start();
            kept.iter().for_each(|&(j, offset)| point[j] = self.at_offset(j, offset));
            self.place(&point);
            let holds = self.descend(plan);
            if holds == Ok(true) {
                return holds;
            }
            self.place_on(&root, &support);
            holds?;
        }
        Ok(false)
    }

    /// The weighted residual, with the measurements' misfits even where they fit.
    fn misfits(&self) -> Vec<f64> {
        let misfit = |(i, weight): (usize, &f64)| weight * self.problem.violation(i, self.at.values[i]);
        self.linear.weights().iter().enumerate().map(misfit).collect()
    }

    fn outsiders(&mut self) -> Vec<Outsider> {
        self.fetch_all();
        self.linear.factor(&self.support);
        self.linear.project(&self.misfits());
        self.linear.scan(&self.in_support);
        let outsider = |&variable: &usize| {
            let (candidate, length) = (&self.linear.candidates()[variable], self.linear.length(variable));
            let gain = candidate.correlation.abs() / candidate.projected_norm;
            let share = candidate.projected_norm / length;
            (!self.in_support[variable] && length > 0.0).then_some(Outsider {
                variable,
                gain: if gain.is_finite() { gain } else { 0.0 },
                share,
            })
        };
        self.problem.optional.iter().filter_map(outsider).collect()
    }

    /// Backward elimination in the linear model: the `variables` that are left, with their offsets.
    ///
    /// With H = (AᵀA)⁻¹ and the best fit d, doing without variable j adds dⱼ²/Hⱼⱼ to the squared residual.
    fn least_that_fit(&mut self, variables: &[usize], level: f64) -> Progress<Option<Vec<(usize, f64)>>> {
        let (m, count) = (self.problem.equations, variables.len());
        self.meter.charge((count * count * (m + 2 * count)) as f64)?;
        self.linear.fetch(&mut self.meter, &self.at.x, variables);
        let (mut columns, mut gram) = (Mat::zeros(m, count), Mat::zeros(count, count));
        for (c, &j) in variables.iter().enumerate() {
            self.linear.add_column(j, 1.0, columns.col_as_slice_mut(c));
        }
        multiply_within(self.meter.clock(), gram.as_mut(), columns.transpose(), columns.as_ref());
        let Some(factors) = Cholesky::new(gram, RIDGE, self.meter.clock()) else { return Ok(None) };

        let mut left = self.misfits();
        let mut offsets = (0..count).map(|c| -dot(columns.col_as_slice(c), &left)).collect_vec();
        factors.solve(&mut offsets);
        for (c, &j) in variables.iter().enumerate() {
            add_scaled(&mut left, offsets[c], columns.col_as_slice(c));
            offsets[c] += self.offset(j);
        }
        let (mut half, mut inverse) = (Mat::identity(count, count), Mat::zeros(count, count));
        factors.whiten(half.as_mut(), self.meter.clock());
        multiply_within(self.meter.clock(), inverse.as_mut(), half.transpose(), half.as_ref());

        let (mut room, mut kept) = (level * level - dot(&left, &left), (0..count).collect_vec());
        loop {
            self.meter.check()?;
            let losses = kept.iter().filter_map(|&c| {
                let cost = self.problem.changes[self.problem.change_of(variables[c])?].cost;
                Some((c, offsets[c].powi(2) / inverse[(c, c)], cost))
                    .filter(|(_, loss, _)| (0.0..=room).contains(loss))
            });
            let Some((gone, loss, _)) = losses.min_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2))) else {
                break;
            };
            room -= loss;
            kept.retain(|&c| c != gone);
            let pivots = inverse.col_as_slice(gone).to_vec();
            let step = -offsets[gone] / pivots[gone];
            add_scaled(&mut offsets, step, &pivots);
            kept.iter()
                .for_each(|&c| add_scaled(inverse.col_as_slice_mut(c), -pivots[c] / pivots[gone], &pivots));
        }
        Ok(Some(kept.into_iter().map(|c| (variables[c], offsets[c])).collect()))
    }
}

/// A variable outside the support.
struct Outsider {
    variable: usize,
    /// The residual that it would remove.
    gain: f64,
    /// The share of its column that lies outside the support's span.
    share: f64,
}
