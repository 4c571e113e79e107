//! What a method outside the registry is told of an instance.

use std::time::Duration;

use ggn_core::{Group, Mat};
use serde_json::{Value, json};

use crate::{definition::Recipe, family, instance::Instance};

/// For a solve, if the definition sets no `time_limit`.
const DEFAULT_LIMIT: Duration = Duration::from_secs(60);

impl Instance {
    pub(super) fn limit(&self) -> Duration {
        self.options.time_limit.unwrap_or(DEFAULT_LIMIT)
    }

    /// Whether the arrays are all that it takes to compute f.
    pub(super) fn is_built_in(&self) -> bool {
        family::built_in(&self.cell.problem.family).is_some()
    }

    pub(super) fn request(&self, recipe: &Recipe) -> Value {
        let Self { cell, options, path, .. } = self;
        let groups = |groups: &[Group]| -> Value {
            groups.iter().map(|group| json!({ "members": group.members, "cost": group.cost })).collect()
        };
        json!({
            "family": cell.problem.family,
            "equations": cell.m,
            "unknowns": cell.unknowns(),
            "sparsity": cell.sparsity().filter(|_| recipe.told_n),
            "seed": options.seed,
            "time_limit": self.limit().as_secs_f64(),
            "settings": recipe.settings,
            "noise": cell.problem.noise(),
            "tolerance": options.tolerance,
            "must_ask": !self.is_built_in(),
            "model": path.as_ref().map(|path| path.to_string_lossy()),
            "groups": groups(&options.groups),
            "soft": groups(&options.soft),
        })
    }

    /// A family's coefficients, or what a model says besides its expressions.
    pub(super) fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        let (options, m, unknowns) = (&self.options, self.cell.m, self.cell.unknowns());
        if self.cell.model.is_none() {
            return self.system.arrays(self.is_built_in());
        }
        let end = |(low, high): (f64, f64), side: usize| if side == 0 { low } else { high };
        let mut costs = Mat::from_fn(unknowns, 1, |j, _| options.costs.get(j).copied().unwrap_or(1.0));
        options.free.iter().for_each(|&j| costs[(j, 0)] = 0.0);
        vec![
            ("start", Mat::from_fn(unknowns, 1, |j, _| options.reference_of(j))),
            ("bounds", Mat::from_fn(unknowns, 2, |j, side| end(options.bounds_of(j), side))),
            ("costs", costs),
            (
                "ranges",
                Mat::from_fn(m, 2, |i, side| end(options.ranges.get(i).copied().unwrap_or_default(), side)),
            ),
            ("sd", Mat::from_fn(m, 1, |i, _| options.deviations.get(i).copied().unwrap_or(0.0))),
        ]
    }
}
