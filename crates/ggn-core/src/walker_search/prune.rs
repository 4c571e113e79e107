//! Removes the variables that a root does not need.

use super::{Progress, walker::Walker};

/// A move with less influence than this is probably what is left of a wrong pick.
const NEGLIGIBLE: f64 = 1e-7;
/// Supports this small are always worth trying each variable.
const FEW: usize = 8;
/// A column with less than this share outside the others' span can be traded for them.
const DEPENDENT: f64 = 1e-6;

impl Walker<'_, '_> {
    /// Takes a root to one on a subset of its support. Trying each variable in turn is dear, and
    /// is done only where it may pay: on structured systems, below the size `best`. The walker is
    /// at a root afterwards, even on an error.
    pub fn prune(&mut self, best: usize) -> Progress {
        loop {
            let ranked = self.ranked();
            let negligible: Vec<usize> =
                ranked.iter().copied().filter(|&j| self.influence(j) < NEGLIGIBLE).collect();
            if self.try_without(&negligible)? {
                continue;
            }
            let dependent = self.dependent(&ranked);
            if self.shed(&dependent)? {
                continue;
            }
            let thorough = !self.is_generic() && (self.counted() < best || self.counted() <= FEW);
            let mut removed = false;
            for &j in ranked.iter().rev().filter(|_| thorough) {
                removed |= self.in_support[j] && self.try_without(&[j])?;
            }
            if !removed {
                return Ok(());
            }
        }
    }

    /// The support's optional variables, the most influential first.
    pub fn ranked(&mut self) -> Vec<usize> {
        self.fetch_support();
        let mut ranked: Vec<(f64, usize)> =
            self.support.iter().filter(|&&j| !self.is_pinned(j)).map(|&j| (self.influence(j), j)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().map(|(_, j)| j).collect()
    }

    /// The variables whose columns lie in the span of more influential ones.
    fn dependent(&mut self, ranked: &[usize]) -> Vec<usize> {
        self.fetch_support();
        self.qr.factor_columns(&self.jacobian, &[]);
        let mut dependent = Vec::new();
        for j in self.support.iter().copied().filter(|j| !ranked.contains(j)).chain(ranked.iter().copied()) {
            if !self.qr.push_if_independent(self.jacobian.col_as_slice(j), DEPENDENT) && ranked.contains(&j) {
                dependent.push(j);
            }
        }
        dependent
    }

    /// Removes all of `variables`, or failing that the lesser half, and so on. True if any went.
    fn shed(&mut self, mut variables: &[usize]) -> Progress<bool> {
        while !variables.is_empty() {
            if self.try_without(variables)? {
                return Ok(true);
            }
            variables = &variables[variables.len().div_ceil(2)..];
        }
        Ok(false)
    }

    /// Looks for a root without the variables `removed`, and stays put if there is none.
    fn try_without(&mut self, removed: &[usize]) -> Progress<bool> {
        if removed.is_empty() {
            return Ok(false);
        }
        let (root, support) = (self.x.clone(), self.support.clone());
        let kept: Vec<usize> = support.iter().copied().filter(|j| !removed.contains(j)).collect();
        self.trade(removed, &kept);
        let found = self.descend();
        if found != Ok(true) {
            self.return_to(&root, &support);
        }
        found
    }

    /// Resets `removed`, and moves `kept` to make up for it in the linear model.
    pub fn trade(&mut self, removed: &[usize], kept: &[usize]) {
        kept.iter().for_each(|&j| self.include(j));
        self.fetch_support();
        let mut point = self.x.clone();
        let mut lost = vec![0.0; self.f.len()];
        for &j in removed {
            crate::linalg::add_scaled(&mut lost, self.offset(j), self.jacobian.col_as_slice(j));
            point[j] = self.run.reference(j);
        }
        let uncompensated = point.clone();
        let mut step = vec![0.0; kept.len()];
        self.qr.factor_columns(&self.jacobian, kept);
        self.qr.solve(&lost, &mut step);
        for (&j, p) in kept.iter().zip(step) {
            point[j] = self.run.clamp(j, point[j] + p * self.units.steps[j]);
        }
        // A wild linear prediction is worse than none.
        if !self.jump(&point) || self.norm > 3.0 * crate::linalg::norm(&lost) {
            self.jump(&uncompensated);
        }
        kept.iter().for_each(|&j| self.include(j));
    }
}
