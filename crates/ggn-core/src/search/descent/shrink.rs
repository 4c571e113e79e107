//! What the linear model says about taking changes out of the support, or trading them for others.

use faer::Mat;

use super::Descent;
use crate::{
    linalg::{add_scaled, norm},
    search::{
        meter::Progress,
        tableau::{Quantity, Tableau},
        units::Units,
    },
};

/// A column with less than this share outside the others' span can be traded for them.
const DEPENDENT: f64 = 1e-6;
impl Descent<'_, '_> {
    /// The support's optional changes, each with how much of the residual it accounts for. The most
    /// influential for its cost comes first.
    pub fn ranked(&mut self) -> Vec<(usize, f64)> {
        self.fetch_support();
        let changes = &self.problem.changes;
        let influence = |c: usize| {
            changes[c].variables.iter().map(|&j| self.offset(j).abs() * self.linear.full_length(j)).sum()
        };
        let mut ranked: Vec<(usize, f64)> = self.changes().into_iter().map(|c| (c, influence(c))).collect();
        ranked.sort_by(|a, b| (b.1 / changes[b.0].cost).total_cmp(&(a.1 / changes[a.0].cost)));
        ranked
    }

    /// Those of `changes` whose columns lie in the span of the pinned variables and the earlier changes.
    pub fn dependent(&mut self, changes: &[usize]) -> Progress<Vec<usize>> {
        self.meter.charge_step(self.support.len(), false)?;
        self.fetch_support();
        let order = [&self.problem.pinned[..], &self.problem.variables_of(changes)].concat();
        let mut is_dependent = vec![false; self.at.x.len()];
        self.linear.dependent(&order, DEPENDENT).into_iter().for_each(|j| is_dependent[j] = true);
        Ok(changes
            .iter()
            .copied()
            .filter(|&c| self.problem.changes[c].variables.iter().all(|&j| is_dependent[j]))
            .collect())
    }

    /// Those of `changes` that the linearized equations leave some freedom, inequalities aside.
    pub fn unfixed(&mut self, changes: &[usize]) -> Progress<Vec<usize>> {
        let problem = self.problem;
        self.meter.charge_step(self.support.len(), false)?;
        if !problem.is_plain() {
            let is_exact = |&i: &usize| {
                problem.ranges[i].0 == problem.ranges[i].1
                    && !problem.is_measured(i)
                    && problem.tolerance.is_none()
            };
            self.linear.activate((0..problem.equations).filter(is_exact).collect());
        }
        self.linear.fetch(&mut self.meter, &self.at.x, &self.support);
        self.linear.factor(&self.support);
        let freedom = self.linear.freedom();
        let freedom = self.spread(&freedom);
        Ok(changes
            .iter()
            .copied()
            .filter(|&c| problem.changes[c].variables.iter().any(|&j| freedom[j].abs() > DEPENDENT))
            .collect())
    }

    /// Undoes the changes `removed`, and moves the rest of the support and the changes `added` to make
    /// up for it in the linear model.
    pub fn trade(&mut self, removed: &[usize], added: &[usize]) {
        self.problem.variables_of(added).into_iter().for_each(|j| self.include(j));
        self.fetch_support();
        let (mut point, mut lost) = (self.at.x.clone(), vec![0.0; self.at.f.len()]);
        let mut is_kept = self.in_support.clone();
        for j in self.problem.variables_of(removed) {
            self.linear.add_column(j, self.offset(j), &mut lost);
            (point[j], is_kept[j]) = (self.problem.reference[j], false);
        }
        let kept: Vec<usize> = self.support.iter().copied().filter(|&j| is_kept[j]).collect();
        let uncompensated = point.clone();
        self.linear.factor(&kept);
        for (&j, p) in kept.iter().zip(self.linear.solve(&lost)) {
            point[j] = self.problem.clamp(j, point[j] + p * self.units.steps[j]);
        }
        // A wild linear prediction is worse than none.
        if !self.place_on(&point, &kept) || self.at.norm > 3.0 * norm(&lost) {
            self.place_on(&uncompensated, &kept);
        }
    }

    /// The linear model at this root, in offsets and weighted values. Measurements keep the values that they have.
    pub fn tableau(&mut self) -> Tableau {
        let (problem, Units { weights, steps, .. }) = (self.problem, &self.units);
        self.linear.fetch_slopes(&mut self.meter, &self.at.x, &self.problem.all);
        let columns = self.linear.jacobian().all_columns();
        let variables = (0..columns.len()).map(|j| Quantity {
            value: self.offset(j),
            range: <[f64; 2]>::from(problem.bounds[j])
                .map(|bound| (bound - problem.reference[j]) / steps[j])
                .into(),
            cost: problem
                .change_of(j)
                .map_or(0.0, |c| problem.changes[c].cost / problem.changes[c].variables.len() as f64),
        });
        let equations = problem.ranges.iter().enumerate().map(|(i, &(low, high))| {
            let room = |end: f64| if low == high { 0.0 } else { (end - self.at.values[i]) * weights[i] };
            Quantity { value: 0.0, range: (room(low), room(high)), cost: 0.0 }
        });
        Tableau::new(
            Mat::from_fn(weights.len(), steps.len(), |i, j| columns[j].get(i) * weights[i] * steps[j]),
            variables.chain(equations).collect(),
        )
    }

    /// The changes outside the support that could stand in for one inside it, likeliest first: those
    /// with a column that has at most `share` outside the support's span.
    pub fn substitutes(&mut self, share: f64) -> Progress<Vec<usize>> {
        self.meter.charge_step(self.support.len(), true)?;
        self.fetch_all();
        // Measured against the pinned variables' span, which hides much of every column.
        let [visible, outside] = [&self.problem.pinned, &self.support].map(|columns| {
            self.linear.factor(columns);
            self.linear.scan(&self.in_support);
            self.linear.candidates().iter().map(|candidate| candidate.projected_norm).collect::<Vec<_>>()
        });
        let least = |c: usize| {
            self.problem.changes[c]
                .variables
                .iter()
                .map(|&j| outside[j] / visible[j])
                .fold(f64::INFINITY, f64::min)
        };
        let mut near: Vec<(f64, usize)> =
            (0..self.problem.changes.len()).map(|c| (least(c), c)).filter(|near| near.0 <= share).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(near.into_iter().map(|(_, c)| c).collect())
    }

    /// [B c], where Bd = c are the linearized equations in the offsets d of the optional variables,
    /// with the pinned ones eliminated.
    pub fn reduced(&mut self) -> Progress<Mat<f64>> {
        self.meter.charge_step(self.problem.pinned.len(), true)?;
        self.fetch_all();
        self.linear.factor(&self.problem.pinned);
        let mut target = vec![0.0; self.at.f.len()];
        for &j in self.problem.optional.iter().filter(|&&j| self.in_support[j]) {
            self.linear.add_column(j, self.offset(j), &mut target);
        }
        add_scaled(&mut target, -1.0, &self.at.r);
        let system = self.linear.reduce(&self.problem.optional, &target);
        self.meter.check().map(|()| system)
    }

    /// After [`reduced`](Self::reduced), moves the optional variables towards `offsets` and the pinned
    /// ones to match, as far as keeps the weighted residual below `slack` or falling.
    pub fn steer(&mut self, offsets: &[f64], slack: f64) -> Progress<bool> {
        let problem = self.problem;
        let mut step: Vec<(usize, f64)> =
            problem.optional.iter().zip(offsets).map(|(&j, offset)| (j, offset - self.offset(j))).collect();
        if !problem.pinned.is_empty() {
            let mut left = self.at.r.clone();
            step.iter().for_each(|&(j, p)| self.linear.add_column(j, p, &mut left));
            step.extend(problem.pinned.iter().zip(self.linear.solve(&left)).map(|(&j, p)| (j, -p)));
        }
        for halvings in 0..14 {
            for &(j, p) in &step {
                self.trial.x[j] =
                    problem.clamp(j, self.at.x[j] + 0.5_f64.powi(halvings) * p * self.units.steps[j]);
            }
            if self.evaluate_trial() < self.at.norm.max(slack) {
                self.accept_trial();
                problem.optional.iter().for_each(|&j| self.include(j));
                return self.observe().map(|()| true);
            }
        }
        Ok(false)
    }

    /// Whether the support has fewer than m columns, and they span less than the Jacobian's. With noise, far less.
    pub fn is_below_rank(&mut self) -> bool {
        if self.support.len() >= self.at.f.len() || self.problem.has_inequalities {
            return false;
        }
        if let Some(level) = self.noise_level() {
            return self.is_no_accident(level);
        }
        self.fetch_support();
        // In the order of the last factors, if they are of the support, so that those serve again.
        let last = self.linear.factored().iter().filter(|&&j| self.in_support[j]);
        let order: Vec<usize> = if last.clone().count() == self.support.len() {
            last.copied().collect()
        } else {
            self.support.clone()
        };
        self.linear.factor(&order);
        // Nearly always the first column tried settles it.
        (0..self.at.x.len()).filter(|&j| !self.in_support[j]).any(|j| {
            self.linear.fetch(&mut self.meter, &self.at.x, &[j]);
            self.linear.is_independent(j)
        })
    }
}
