//! What is asked: where moves are counted from, the bounds and ranges, and what each change costs.
//!
//! A soft equation fᵢ(x) becomes fᵢ(x) − s with a variable s of its own, after the system's. To break it
//! is then to move s, a change like any other.

use std::sync::Arc;

use itertools::Itertools;
use smallvec::{SmallVec, smallvec};

use crate::{
    Check, Options, System, chi_square_limit,
    cost::{CostScale, ScaledCost},
    pattern::Pattern,
};

/// A change that costs nothing gets this share of the least other cost, so that it is not made idly.
const TOKEN_COST: f64 = 1e-6;

/// What a solution pays for: it makes the change if any of these variables has moved.
pub struct Change {
    /// Their indices.
    pub variables: SmallVec<[usize; 1]>,
    /// What it costs: for heuristics, and exactly.
    pub(crate) cost: f64,
    pub(crate) scaled_cost: ScaledCost,
}

/// [`Options`] as the search and the fits read them.
pub struct Problem {
    pub(crate) equations: usize,
    /// The interval that each equation's value must lie in.
    pub(crate) ranges: Vec<(f64, f64)>,
    pub(crate) has_inequalities: bool,
    /// The measured equations with their standard deviations, and the χ² up to which they fit.
    pub(crate) measurements: Vec<(usize, f64)>,
    pub(crate) chi_square_limit: f64,
    /// The soft equations, in the order of their variables.
    pub(crate) soft: Vec<usize>,
    /// The point from which moves are counted.
    pub reference: Vec<f64>,
    /// The interval that each variable must lie in.
    pub bounds: Vec<(f64, f64)>,
    /// Whether one of those has a finite end.
    pub has_bounds: bool,
    /// The largest ‖f‖ of a root, in place of the test against rounding.
    pub(crate) tolerance: Option<f64>,
    /// It has the last word on a root.
    pub(crate) check: Option<Arc<dyn Check>>,
    /// Where the Jacobian can have entries, if the system says; and the same as the variables of each equation.
    pub(crate) pattern: Option<Arc<Pattern>>,
    pub(crate) variables_in: Option<Vec<Vec<usize>>>,
    /// The changes that a solution may make or leave out.
    pub changes: Vec<Change>,
    /// Every variable.
    pub all: Vec<usize>,
    /// The variables of the changes.
    pub optional: Vec<usize>,
    /// The other variables, which are in every support: they are free, or their bounds force a change.
    pub pinned: Vec<usize>,
    /// How many of them are free.
    pub(crate) free: usize,
    /// The changes that every solution makes, and what they cost.
    pub forced: usize,
    pub(crate) forced_cost: f64,
    pub(crate) forced_scaled_cost: ScaledCost,
    /// The cheapest optional change, or infinity if there is none.
    pub(crate) least_cost: f64,
    pub(crate) cost_scale: CostScale,
    change_of: Vec<Option<usize>>,
    is_free: Vec<bool>,
    is_measured: Vec<bool>,
}

/// `given`, or `default` where it ends.
fn filled<T: Copy>(given: &[T], len: usize, default: T) -> Vec<T> {
    given.iter().copied().chain(std::iter::repeat(default)).take(len).collect()
}

fn all_changes(options: &Options, is_free: &[bool], own: usize) -> Vec<Change> {
    let mut is_single: Vec<bool> = is_free[..own].iter().map(|free| !free).collect();
    options.groups.iter().flat_map(|group| &group.members).for_each(|&j| is_single[j] = false);
    let single = |j: usize| Change {
        variables: smallvec![j],
        cost: options.costs.get(j).copied().unwrap_or(1.0),
        scaled_cost: 0,
    };
    let groups = options.groups.iter().map(|group| Change {
        variables: group.members.iter().copied().filter(|&j| !is_free[j]).collect(),
        cost: group.cost,
        scaled_cost: 0,
    });
    let mut slacks = own..;
    let soft = options.soft.iter().map(|group| Change {
        variables: slacks.by_ref().take(group.members.len()).collect(),
        cost: group.cost,
        scaled_cost: 0,
    });
    (0..own)
        .filter(|&j| is_single[j])
        .map(single)
        .chain(groups.filter(|group| !group.variables.is_empty()))
        .chain(soft)
        .collect()
}

impl Problem {
    /// For a system of this size.
    pub fn new(equations: usize, own: usize, options: &Options) -> Self {
        let soft: Vec<usize> = options.soft_equations().collect();
        let unknowns = own + soft.len();
        let reference = filled(&options.reference, unknowns, 0.0);
        let bounds = filled(&options.bounds, unknowns, (f64::NEG_INFINITY, f64::INFINITY));
        let mut is_free = vec![false; unknowns];
        options.free.iter().for_each(|&j| is_free[j] = true);

        let mut changes = all_changes(options, &is_free, own);
        let token = TOKEN_COST
            * changes
                .iter()
                .map(|change| change.cost)
                .filter(|&cost| cost > 0.0)
                .reduce(f64::min)
                .unwrap_or(1.0);
        let cost_scale = CostScale::new(&changes.iter().map(|change| change.cost).collect_vec());
        for change in &mut changes {
            (change.cost, change.scaled_cost) = (change.cost.max(token), cost_scale.scaled_cost(change.cost));
        }
        let may_stay = |&j: &usize| (bounds[j].0..=bounds[j].1).contains(&reference[j]);
        let forced: Vec<Change> =
            changes.extract_if(.., |change| !change.variables.iter().all(may_stay)).collect();
        let mut change_of = vec![None; unknowns];
        for (c, change) in changes.iter().enumerate() {
            change.variables.iter().for_each(|&j| change_of[j] = Some(c));
        }
        let (optional, pinned) = (0..unknowns).partition(|&j| change_of[j].is_some());
        let measurements: Vec<(usize, f64)> =
            options.deviations.iter().copied().enumerate().filter(|&(_, sd)| sd > 0.0).collect();
        Self {
            equations,
            ranges: filled(&options.ranges, equations, (0.0, 0.0)),
            has_inequalities: options.ranges.iter().any(|(low, high)| low < high),
            chi_square_limit: chi_square_limit(measurements.len()),
            measurements,
            soft,
            reference,
            has_bounds: bounds.iter().any(|(low, high)| low.is_finite() || high.is_finite()),
            bounds,
            tolerance: options.tolerance,
            check: None,
            pattern: None,
            variables_in: None,
            all: (0..unknowns).collect(),
            least_cost: changes.iter().map(|change| change.cost).fold(f64::INFINITY, f64::min),
            cost_scale,
            changes,
            optional,
            pinned,
            free: is_free.iter().filter(|&&free| free).count(),
            forced: forced.len(),
            forced_cost: forced.iter().map(|change| change.cost).sum::<f64>() + 0.0,
            forced_scaled_cost: forced.iter().map(|change| change.scaled_cost).sum(),
            change_of,
            is_free,
            is_measured: (0..equations)
                .map(|i| options.deviations.get(i).is_some_and(|&sd| sd > 0.0))
                .collect(),
        }
    }

    /// With all that the system says of itself.
    pub(crate) fn of(system: &mut dyn System, options: &Options) -> Self {
        let problem = Self::new(system.equations(), system.unknowns(), options);
        Self { check: system.check(), ..problem.with_pattern(system.pattern()) }
    }

    /// Adds the system's (equation, unknown) pairs.
    pub(crate) fn with_pattern(self, entries: Option<Vec<(usize, usize)>>) -> Self {
        let own = self.own_unknowns();
        let pattern =
            entries.filter(|entries| entries.iter().all(|&(_, j)| j < own)).and_then(|mut entries| {
                entries.extend(self.soft.iter().copied().zip(own..));
                Pattern::new(self.equations, self.unknowns(), &entries)
            });
        Self { variables_in: pattern.as_ref().map(Pattern::by_rows), pattern: pattern.map(Arc::new), ..self }
    }

    /// The system's own variables, which come before those of the soft equations.
    pub(crate) fn own_unknowns(&self) -> usize {
        self.unknowns() - self.soft.len()
    }

    /// Whether it has only exact equations, judged by their rounding.
    pub(crate) fn is_plain(&self) -> bool {
        !self.has_inequalities
            && self.measurements.is_empty()
            && self.soft.is_empty()
            && self.tolerance.is_none()
    }

    pub(crate) fn is_measured(&self, i: usize) -> bool {
        self.is_measured[i]
    }

    /// How far `value` is above the range of equation `i`, or below it if negative.
    pub(crate) fn violation(&self, i: usize, value: f64) -> f64 {
        value - value.clamp(self.ranges[i].0, self.ranges[i].1)
    }

    /// The ranges, widened so that within them measurements fit and a tolerance is met.
    pub(crate) fn boxes(&self) -> Vec<(f64, f64)> {
        let mut margins =
            vec![self.tolerance.unwrap_or(0.0) / (self.equations as f64).sqrt(); self.equations];
        self.measurements.iter().for_each(|&(i, sd)| margins[i] = sd);
        self.ranges.iter().zip(margins).map(|(&(low, high), margin)| (low - margin, high + margin)).collect()
    }

    pub(crate) fn chi_square(&self, values: &[f64]) -> f64 {
        self.measurements.iter().map(|&(i, sd)| (self.violation(i, values[i]) / sd).powi(2)).sum::<f64>()
            + 0.0
    }

    /// With those of the soft equations.
    pub fn unknowns(&self) -> usize {
        self.reference.len()
    }

    /// Whether most equations go to free variables, which makes every step dear.
    pub(crate) fn is_mostly_free(&self) -> bool {
        2 * self.free >= self.equations
    }

    /// Whether variable `j` goes uncounted.
    pub fn is_free(&self, j: usize) -> bool {
        self.is_free[j]
    }

    /// The change that variable `j` belongs to, unless it is pinned.
    pub fn change_of(&self, j: usize) -> Option<usize> {
        self.change_of[j]
    }

    /// The nearest value within the bounds of variable `j`.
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

    /// The soft equations that `x` lets break, in ascending order.
    pub(crate) fn broken(&self, x: &[f64]) -> Vec<usize> {
        let slacks = self.soft.iter().zip(&x[self.own_unknowns()..]);
        slacks.filter(|&(_, &slack)| slack != 0.0).map(|(&i, _)| i).sorted().collect()
    }

    /// The variables of these changes.
    pub fn variables_of(&self, changes: &[usize]) -> Vec<usize> {
        changes.iter().flat_map(|&c| &self.changes[c].variables).copied().collect()
    }

    /// What a solution that makes these optional changes costs.
    pub(crate) fn cost(&self, changes: &[usize]) -> f64 {
        self.forced_cost + changes.iter().map(|&c| self.changes[c].cost).sum::<f64>()
    }

    /// Exactly what these optional changes cost.
    pub(crate) fn scaled_cost(&self, changes: &[usize]) -> ScaledCost {
        changes.iter().map(|&c| self.changes[c].scaled_cost).sum()
    }

    /// What a solution that makes these optional changes costs, as the nearest float.
    pub(crate) fn worth(&self, changes: &[usize]) -> f64 {
        self.cost_scale.worth(self.forced_scaled_cost + self.scaled_cost(changes))
    }

    /// How far `x` is from the reference: in the counted variables, and in the free ones.
    pub(crate) fn distance(&self, x: &[f64]) -> [f64; 2] {
        let mut distances = [0.0_f64; 2];
        for j in (0..x.len()).filter(|&j| x[j] != self.reference[j]) {
            let distance = &mut distances[usize::from(self.is_free[j])];
            *distance = distance.hypot(x[j] - self.reference[j]);
        }
        distances
    }

    /// The most counted variables that can be independent.
    pub(crate) fn rank_bound(&self) -> usize {
        self.equations.min(self.unknowns()).saturating_sub(self.free)
    }
}
