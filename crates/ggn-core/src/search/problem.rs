//! What is asked: where moves are counted from, the bounds, and what each change costs.

use smallvec::{SmallVec, smallvec};

use crate::Options;

/// What a solution pays for: it makes the change if any of these variables has moved.
pub(super) struct Change {
    pub variables: SmallVec<[usize; 1]>,
    pub cost: f64,
}

pub(super) struct Problem {
    pub equations: usize,
    pub reference: Vec<f64>,
    pub bounds: Vec<(f64, f64)>,
    /// The largest ‖f‖ of a root, in place of the test against rounding.
    pub tolerance: Option<f64>,
    /// The changes that a solution may make or leave out.
    pub changes: Vec<Change>,
    /// The variables of those changes.
    pub optional: Vec<usize>,
    /// The other variables, which are in every support: they are free, or their bounds force a change.
    pub pinned: Vec<usize>,
    /// How many of them are free.
    pub free: usize,
    /// The changes that every solution makes, and what they cost.
    pub forced: usize,
    pub forced_cost: f64,
    /// The cheapest optional change, or infinity if there is none.
    pub least_cost: f64,
    change_of: Vec<Option<usize>>,
    is_free: Vec<bool>,
}

impl Problem {
    pub fn new(equations: usize, unknowns: usize, options: &Options) -> Self {
        let reference =
            if options.reference.is_empty() { vec![0.0; unknowns] } else { options.reference.clone() };
        let unbounded = || vec![(f64::NEG_INFINITY, f64::INFINITY); unknowns];
        let bounds = if options.bounds.is_empty() { unbounded() } else { options.bounds.clone() };
        let mut is_free = vec![false; unknowns];
        options.free.iter().for_each(|&j| is_free[j] = true);

        let (changes, forced): (Vec<Change>, Vec<Change>) = (0..unknowns)
            .filter(|&j| !is_free[j])
            .map(|j| Change { variables: smallvec![j], cost: 1.0 })
            .partition(|change| {
                change.variables.iter().all(|&j| (bounds[j].0..=bounds[j].1).contains(&reference[j]))
            });
        let mut change_of = vec![None; unknowns];
        for (c, change) in changes.iter().enumerate() {
            change.variables.iter().for_each(|&j| change_of[j] = Some(c));
        }
        let (optional, pinned) = (0..unknowns).partition(|&j| change_of[j].is_some());
        Self {
            equations,
            reference,
            bounds,
            tolerance: options.tolerance,
            least_cost: changes.iter().map(|change| change.cost).fold(f64::INFINITY, f64::min),
            changes,
            optional,
            pinned,
            free: is_free.iter().filter(|&&free| free).count(),
            forced: forced.len(),
            forced_cost: forced.iter().map(|change| change.cost).sum(),
            change_of,
            is_free,
        }
    }

    pub fn unknowns(&self) -> usize {
        self.reference.len()
    }

    pub fn is_free(&self, j: usize) -> bool {
        self.is_free[j]
    }

    /// The change that variable `j` belongs to, unless it is pinned.
    pub fn change_of(&self, j: usize) -> Option<usize> {
        self.change_of[j]
    }

    pub fn clamp(&self, j: usize, value: f64) -> f64 {
        value.clamp(self.bounds[j].0, self.bounds[j].1)
    }

    /// The reference point, moved within the bounds.
    pub fn start(&self) -> Vec<f64> {
        (0..self.unknowns()).map(|j| self.clamp(j, self.reference[j])).collect()
    }

    /// The optional changes that `x` makes, in ascending order.
    pub fn made(&self, x: &[f64]) -> Vec<usize> {
        let is_made = |change: &Change| change.variables.iter().any(|&j| x[j] != self.reference[j]);
        (0..self.changes.len()).filter(|&c| is_made(&self.changes[c])).collect()
    }

    /// The variables of these changes.
    pub fn variables_of(&self, changes: &[usize]) -> Vec<usize> {
        changes.iter().flat_map(|&c| &self.changes[c].variables).copied().collect()
    }

    /// What a solution that makes these optional changes costs.
    pub fn cost(&self, changes: &[usize]) -> f64 {
        self.forced_cost + changes.iter().map(|&c| self.changes[c].cost).sum::<f64>()
    }

    /// How far `x` is from the reference: in the counted variables, and in the free ones.
    pub fn distance(&self, x: &[f64]) -> [f64; 2] {
        let mut distances = [0.0_f64; 2];
        for j in (0..x.len()).filter(|&j| x[j] != self.reference[j]) {
            let distance = &mut distances[usize::from(self.is_free[j])];
            *distance = distance.hypot(x[j] - self.reference[j]);
        }
        distances
    }

    /// The most counted variables that can be independent.
    pub fn rank_bound(&self) -> usize {
        self.equations.min(self.unknowns()).saturating_sub(self.free)
    }
}
