//! Any question in one form: limits that must hold, and changes that lift some of them at a cost.

use std::collections::{BTreeMap, BTreeSet};

use ggn_core::{Error, Group, Options, System};
use ggn_model::Function;
use itertools::Itertools;

use crate::limit::{ANYTHING, Ends, Limit, overlap};

/// Limits that are lifted at one cost.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub limits: Vec<Limit>,
    pub cost: f64,
}

/// Places among a task's changes.
pub(crate) type Changes = BTreeSet<usize>;

/// Limits, each with a multiplier. A positive one takes the lower end, and a negative one the upper.
pub(crate) type Ray = Vec<(Limit, f64)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Task {
    /// Whether a change of a variable relaxes its bounds, and does not move it from its start.
    pub is_repair: bool,
    pub start: Vec<f64>,
    pub ranges: Vec<Ends>,
    /// Where each variable lies unless a change lifts that. One that is counted lies at its start.
    pub bounds: Vec<Ends>,
    /// Where each lies in any case.
    pub domains: Vec<Ends>,
    pub changes: Vec<Change>,
    deviations: Vec<f64>,
    tolerance: Option<f64>,
    /// Of each row, and then of each variable.
    change_of: Vec<Option<u32>>,
}

impl Task {
    /// The cheapest moves, and breaks of soft constraints.
    pub fn of_solve(size: (usize, usize), options: &Options) -> Result<Self, Error> {
        let (mut task, mut is_counted) = (Self::without_changes(size, options)?, vec![true; size.1]);
        options.free.iter().for_each(|&j| is_counted[j] = false);
        (0..size.1).filter(|&j| is_counted[j]).for_each(|j| task.bounds[j] = (task.start[j], task.start[j]));

        let mut take = |j: usize| std::mem::take(&mut is_counted[j]).then_some(Limit::Bounds(j));
        let groups = options.groups.iter().map(|group| Change {
            limits: group.members.iter().filter_map(|&j| take(j)).collect(),
            cost: group.cost,
        });
        let groups = groups.collect_vec();
        let single =
            |j: usize| Some(Change { limits: vec![take(j)?], cost: *options.costs.get(j).unwrap_or(&1.0) });
        let soft = options.soft.iter().map(|group| Change {
            limits: group.members.iter().copied().map(Limit::Constraint).collect(),
            cost: group.cost,
        });
        Ok(task.with((0..size.1).filter_map(single).chain(groups).chain(soft)))
    }

    /// The cheapest of these changes, with every variable free.
    pub fn of_repair(
        size: (usize, usize),
        options: &Options,
        mut changes: Vec<Change>,
    ) -> Result<Self, Error> {
        let mut task = Self { is_repair: true, ..Self::without_changes(size, options)? };
        for change in &mut changes {
            change.limits.retain(|&limit| limit.row().is_some() || task.ends(limit) != ANYTHING);
            for &limit in &change.limits {
                if let Limit::Bounds(j) = limit {
                    task.domains[j] = ANYTHING;
                }
            }
        }
        Ok(task.with(changes))
    }

    fn without_changes((equations, unknowns): (usize, usize), options: &Options) -> Result<Self, Error> {
        options.validate(equations, unknowns)?;
        let bounds = (0..unknowns).map(|j| options.bounds_of(j)).collect_vec();
        Ok(Self {
            start: (0..unknowns).map(|j| options.reference_of(j)).collect(),
            ranges: (0..equations).map(|i| options.ranges.get(i).copied().unwrap_or_default()).collect(),
            domains: bounds.clone(),
            bounds,
            deviations: options.deviations.clone(),
            tolerance: options.tolerance,
            ..Self::default()
        })
    }

    fn with(mut self, changes: impl IntoIterator<Item = Change>) -> Self {
        self.changes = changes.into_iter().filter(|change| !change.limits.is_empty()).collect();
        let mut change_of = vec![None; self.ranges.len() + self.start.len()];
        for (k, change) in self.changes.iter().enumerate() {
            change.limits.iter().for_each(|&limit| change_of[self.place(limit)] = Some(k as u32));
        }
        Self { change_of, ..self }
    }

    /// The task of these `rows` and `variables`, which must ascend. A change that `is_paid` for costs nothing there.
    pub fn part(&self, rows: &[usize], variables: &[usize], is_paid: impl Fn(usize) -> bool) -> Self {
        let of_rows = rows.iter().enumerate().map(|(own, &i)| (Limit::Constraint(i), Limit::Constraint(own)));
        let of_variables =
            variables.iter().enumerate().map(|(own, &j)| (Limit::Bounds(j), Limit::Bounds(own)));
        let mut limits: BTreeMap<usize, Vec<Limit>> = BTreeMap::new();
        for (k, own) in
            of_rows.chain(of_variables).filter_map(|(limit, own)| Some((self.change_of(limit)?, own)))
        {
            limits.entry(k).or_default().push(own);
        }
        let part = Self {
            is_repair: self.is_repair,
            start: variables.iter().map(|&j| self.start[j]).collect(),
            ranges: rows.iter().map(|&i| self.ranges[i]).collect(),
            bounds: variables.iter().map(|&j| self.bounds[j]).collect(),
            domains: variables.iter().map(|&j| self.domains[j]).collect(),
            deviations: rows.iter().filter_map(|&i| self.deviations.get(i).copied()).collect(),
            tolerance: self.tolerance,
            ..Self::default()
        };
        let cost = |k: usize| if is_paid(k) { 0.0 } else { self.changes[k].cost };
        part.with(limits.into_iter().map(|(k, limits)| Change { limits, cost: cost(k) }))
    }

    /// The same, with only these changes allowed.
    pub fn only(&self, changes: &Changes) -> Self {
        let mut only = self.clone();
        only.keep_changes(changes);
        for j in 0..self.start.len() {
            if only.change_of(Limit::Bounds(j)).is_none() {
                let ends = self.unchanged(j).unwrap_or(self.domains[j]);
                (only.bounds[j], only.domains[j]) = (ends, ends);
            }
        }
        only
    }

    /// Allows only these changes. The domains stay as wide as they are.
    pub fn keep_changes(&mut self, changes: &Changes) {
        let kept = changes.iter().map(|&k| self.changes[k].clone()).collect_vec();
        *self = std::mem::take(self).with(kept);
    }

    /// The same, with every variable free within its domain.
    pub fn with_variables_free(mut self) -> Self {
        self.bounds.clone_from(&self.domains);
        let mut changes = std::mem::take(&mut self.changes);
        changes.iter_mut().for_each(|change| change.limits.retain(|limit| limit.row().is_some()));
        self.with(changes)
    }

    /// Whether most rows go to variables that move without a change, as in a simulation.
    pub fn is_mostly_free(&self) -> bool {
        2 * self.bounds.iter().filter(|(low, high)| low < high).count() >= self.ranges.len()
    }

    /// Whether small parts tell much of the whole. In a nonlinear simulation they do not, and Newton's method does
    /// better on all of it at once.
    pub fn suits_parts(&self, function: &Function) -> bool {
        !self.is_mostly_free() || function.is_linear()
    }

    /// Whether each row holds or fails by itself. Measurements, and a tolerance, ask for a small norm of many.
    pub fn is_separable(&self) -> bool {
        self.tolerance.is_none() && !self.has_measurements()
    }

    pub fn has_measurements(&self) -> bool {
        self.deviations.iter().any(|&deviation| deviation > 0.0)
    }

    /// The rows and then the variables, counted through.
    pub fn place(&self, limit: Limit) -> usize {
        match limit {
            Limit::Constraint(i) => i,
            Limit::Bounds(j) => self.ranges.len() + j,
        }
    }

    pub fn ends(&self, limit: Limit) -> Ends {
        match limit {
            Limit::Constraint(i) => self.ranges[i],
            Limit::Bounds(j) => self.bounds[j],
        }
    }

    /// The change that lifts it, unless it must hold.
    pub fn change_of(&self, limit: Limit) -> Option<usize> {
        self.change_of[self.place(limit)].map(|k| k as usize)
    }

    pub fn changes_of(&self, limits: impl IntoIterator<Item = Limit>) -> Changes {
        limits.into_iter().filter_map(|limit| self.change_of(limit)).collect()
    }

    pub fn costs(&self) -> Vec<f64> {
        self.changes.iter().map(|change| change.cost).collect()
    }

    pub fn cost(&self, changes: &Changes) -> f64 {
        changes.iter().fold(0.0, |cost, &k| cost + self.changes[k].cost)
    }

    /// Where variable `j` lies without a change, unless its start is outside its domain.
    pub fn unchanged(&self, j: usize) -> Option<Ends> {
        overlap(self.bounds[j], self.domains[j])
    }

    /// The point that is nearest the start, of those that need the fewest changes of variables.
    pub fn nearest(&self) -> Vec<f64> {
        let clamp = |j: usize, (low, high): Ends| self.start[j].clamp(low, high);
        (0..self.start.len()).map(|j| clamp(j, self.unchanged(j).unwrap_or(self.domains[j]))).collect()
    }

    /// The rows' ranges, widened by all that the function's check allows.
    pub fn widened(&self, function: &Function) -> Vec<Ends> {
        let mut options = Options::default();
        (options.ranges, options.deviations, options.tolerance) =
            (self.ranges.clone(), self.deviations.clone(), self.tolerance);
        function.exact_check().widened(&options)
    }

    /// Adds the task to `options` that say nothing of one. Options have no way to let bounds be relaxed, so in a
    /// repair they are the ones that are given, and only rows are soft.
    pub fn describe(&self, mut options: Options) -> Options {
        (options.reference, options.ranges) = (self.start.clone(), self.ranges.clone());
        (options.deviations, options.tolerance) = (self.deviations.clone(), self.tolerance);
        options.bounds = if self.is_repair { self.bounds.clone() } else { self.domains.clone() };
        let is_free = |&j: &usize| self.is_repair || self.change_of(Limit::Bounds(j)).is_none();
        (options.free, options.costs) =
            ((0..self.start.len()).filter(is_free).collect(), vec![1.0; self.start.len()]);
        options.broken_may_be_undefined = self.is_repair;
        for Change { limits, cost } in &self.changes {
            let rows = limits.iter().filter_map(|limit| limit.row()).collect_vec();
            match limits[..] {
                _ if !rows.is_empty() => options.soft.push(Group::new(rows, *cost)),
                _ if self.is_repair => {}
                [Limit::Bounds(j)] => options.costs[j] = *cost,
                _ => {
                    let variables = limits.iter().map(|&limit| self.place(limit) - self.ranges.len());
                    options.groups.push(Group::new(variables, *cost));
                }
            }
        }
        options
    }
}
