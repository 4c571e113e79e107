//! What the caller asks of any solver.

use std::{
    collections::BTreeSet,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use itertools::Itertools;

use crate::{Error, Feature};

/// The parts of a task that do not depend on the method.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Seeds every random choice.
    pub seed: u64,
    /// The start, from which moves are counted. Empty means the origin.
    pub reference: Vec<f64>,
    /// The variables that are solved for but never counted.
    pub free: Vec<usize>,
    /// A closed interval for every variable, or empty for none. A variable whose reference
    /// value lies outside its interval has to move.
    pub bounds: Vec<(f64, f64)>,
    /// The variables that take only whole values. No solver of this crate honours them: ask a `Question` of `ggn-solve`.
    pub integers: Vec<usize>,
    /// Those of them that are 0 or 1, even in a repair that relaxes their bounds.
    pub binaries: Vec<usize>,
    /// A closed interval for every fᵢ(x), or empty if all must be 0. An inequality has an infinite end.
    pub ranges: Vec<(f64, f64)>,
    /// What moving each variable costs, or empty for 1 each.
    pub costs: Vec<f64>,
    /// Variables that count as one change, whichever of them move.
    pub groups: Vec<Group>,
    /// Equations that may be broken. Breaking any of one group is one change.
    pub soft: Vec<Group>,
    /// Whether a soft equation that is broken may be undefined, as it may in a [`Repair`](crate::Repair).
    pub broken_may_be_undefined: bool,
    /// For every equation, its standard deviation if it is a measurement and otherwise 0; or empty.
    /// The measurements fit if their χ² is at most [`Report::chi_square_limit`](crate::Report::chi_square_limit).
    pub deviations: Vec<f64>,
    /// Accepts any x with ‖f(x)‖ at most this as a root: for data that no x fits exactly.
    pub tolerance: Option<f64>,
    /// Ends a search at the first root that costs no more than this, such as a lower bound that is known otherwise.
    pub target_cost: Option<f64>,
    /// The most threads of rayon's pool that a search uses, if the system can [fork](crate::System::fork).
    /// The default, 0, means 1. The answer does not depend on it, but an observer sees only the calling
    /// thread's steps.
    pub threads: usize,
    /// Ends the run after this long.
    pub time_limit: Option<Duration>,
    /// Ends the run once another thread or a signal handler sets it, even within a long step.
    pub stop: Option<Arc<AtomicBool>>,
    /// Is called just before each look at `stop`, so it must be quick. It lets a host that has to be asked for
    /// signals, as Python has, set the flag within a long step.
    pub poll: Option<fn()>,
}

/// Variables, or equations, that make one change.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Their indices.
    pub members: Vec<usize>,
    /// What the change costs.
    pub cost: f64,
}

impl Group {
    /// The group of these indices.
    pub fn new(members: impl IntoIterator<Item = usize>, cost: f64) -> Self {
        Self { members: members.into_iter().collect(), cost }
    }
}

impl Options {
    /// The default options with this seed.
    pub fn seeded(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    /// The equations of all soft groups, in their order.
    pub(crate) fn soft_equations(&self) -> impl Iterator<Item = usize> {
        self.soft.iter().flat_map(|group| &group.members).copied()
    }

    /// Whether some variable takes only whole values.
    pub fn has_integers(&self) -> bool {
        !self.integers.is_empty() || !self.binaries.is_empty()
    }

    /// The value from which variable `j`'s move is counted.
    pub fn reference_of(&self, j: usize) -> f64 {
        self.reference.get(j).copied().unwrap_or(0.0)
    }

    /// The interval that variable `j` must lie in.
    pub fn bounds_of(&self, j: usize) -> (f64, f64) {
        self.bounds.get(j).copied().unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
    }

    /// How far the `value` of equation `i` is above its range, or below it if negative.
    pub fn violation(&self, i: usize, value: f64) -> f64 {
        self.ranges.get(i).map_or(value, |&(low, high)| value - value.clamp(low, high))
    }

    /// The cost of each change, if these counted variables have `moved` and these soft equations are `broken`.
    pub fn costs_of(&self, moved: &[usize], broken: &[usize]) -> Vec<f64> {
        let [mut moved, mut broken] =
            [moved, broken].map(|indices| BTreeSet::from_iter(indices.iter().copied()));
        let mut costs = Vec::new();
        for (groups, changed) in [(&self.groups, &mut moved), (&self.soft, &mut broken)] {
            let made = groups
                .iter()
                .filter(|group| group.members.iter().filter(|index| changed.remove(index)).count() > 0);
            costs.extend(made.map(|group| group.cost));
        }
        costs.extend(moved.into_iter().map(|j| self.costs.get(j).copied().unwrap_or(1.0)));
        costs
    }

    /// Whether they make sense for a system of this size.
    pub fn validate(&self, equations: usize, unknowns: usize) -> Result<(), Error> {
        for (name, len, wanted) in [
            ("reference", self.reference.len(), unknowns),
            ("bounds", self.bounds.len(), unknowns),
            ("costs", self.costs.len(), unknowns),
            ("ranges", self.ranges.len(), equations),
            ("deviations", self.deviations.len(), equations),
        ] {
            Error::require(
                len == 0 || len == wanted,
                name,
                format_args!("have {wanted} entries, not {len}"),
            )?;
        }
        let is_amount = |value: &f64| value.is_finite() && *value >= 0.0;
        for (name, groups, count) in [("groups", &self.groups, unknowns), ("soft", &self.soft, equations)] {
            let members = || groups.iter().flat_map(|group| &group.members);
            let are_distinct = members().all(|&index| index < count) && members().all_unique();
            Error::require(
                are_distinct,
                name,
                format_args!("hold indices below {count}, each once at most"),
            )?;
            let are_priced = groups.iter().all(|group| is_amount(&group.cost) && !group.members.is_empty());
            Error::require(are_priced, name, "each have a member, and a finite cost of at least 0")?;
        }
        Error::require(self.costs.iter().all(is_amount), "costs", "be finite and at least 0")?;
        Error::require(self.deviations.iter().all(is_amount), "deviations", "be finite and at least 0")?;
        let is_equation = |(&deviation, &(low, high)): (&f64, &(f64, f64))| deviation == 0.0 || low == high;
        Error::require(
            self.deviations.iter().zip(&self.ranges).all(is_equation),
            "deviations",
            "be 0 for inequalities",
        )?;
        Error::require(self.reference.iter().all(|v| v.is_finite()), "reference", "be finite")?;
        for (name, indices) in
            [("free", &self.free), ("integers", &self.integers), ("binaries", &self.binaries)]
        {
            let exist = indices.iter().all(|&j| j < unknowns);
            Error::require(exist, name, format_args!("hold indices below {unknowns}"))?;
        }
        let holds_a_number =
            |&(low, high): &(f64, f64)| low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY;
        Error::require(self.bounds.iter().all(holds_a_number), "bounds", "be non-empty intervals")?;
        Error::require(self.ranges.iter().all(holds_a_number), "ranges", "be non-empty intervals")?;
        Error::require(
            self.tolerance.is_none_or(|t| t.is_finite() && t > 0.0),
            "tolerance",
            "be a positive number",
        )
    }

    pub(crate) fn features(&self) -> impl Iterator<Item = Feature> {
        let bounded = self.bounds.iter().any(|(low, high)| low.is_finite() || high.is_finite());
        [
            (Feature::Integers, self.has_integers()),
            (Feature::Inequalities, self.ranges.iter().any(|&range| range != (0.0, 0.0))),
            (Feature::Measurements, self.deviations.iter().any(|&deviation| deviation != 0.0)),
            (Feature::SoftConstraints, !self.soft.is_empty()),
            (Feature::Groups, !self.groups.is_empty()),
            (Feature::Costs, self.costs.iter().any(|&cost| cost != 1.0)),
            (Feature::Bounds, bounded),
            (Feature::FreeVariables, !self.free.is_empty()),
            (Feature::Reference, self.reference.iter().any(|&v| v != 0.0)),
        ]
        .into_iter()
        .filter_map(|(feature, used)| used.then_some(feature))
    }
}
