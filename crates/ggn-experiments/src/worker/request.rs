//! What a method outside the registry is told of an instance.

use std::time::Duration;

use ggn_core::{Group, Mat, System};
use serde_json::{Value, json};

use crate::{Call, definition::Recipe, family, instance::Instance};

type Arrays = Vec<(&'static str, Mat<f64>)>;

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
            "equations": self.system.equations(),
            "unknowns": cell.unknowns(),
            "sparsity": cell.sparsity().filter(|_| recipe.told_n),
            "seed": options.seed,
            "time_limit": self.limit().as_secs_f64(),
            "settings": recipe.settings,
            "noise": cell.problem.noise(),
            "tolerance": options.tolerance,
            "must_ask": !self.is_built_in(),
            "sparse": self.is_sparse,
            "model": path.as_ref().map(|path| path.to_string_lossy()),
            "groups": groups(&options.groups),
            "soft": groups(&options.soft),
        })
    }

    /// The same for a function of this process.
    pub(crate) fn call(&self, recipe: &Recipe) -> Call {
        let own = if self.attachment.is_some() { Vec::new() } else { self.system.arrays() };
        let meter = self.system.clone();
        let initial = self.initial;
        Call {
            request: self.request(recipe).to_string(),
            arrays: self.with_task(own),
            attachment: self.attachment.clone(),
            system: Box::new(self.system.clone()),
            start: Box::new(move || meter.start(initial)),
        }
    }

    pub(super) fn arrays(&self) -> Arrays {
        self.with_task(self.system.arrays())
    }

    /// Adds the noise, and what a model or a family asks besides f = 0.
    fn with_task(&self, mut arrays: Arrays) -> Arrays {
        if let Some(noise) = self.system.noise() {
            // A built-in family's constant term is `c`, or else −`b`.
            match arrays.iter_mut().find(|(name, _)| self.is_built_in() && ["b", "c"].contains(name)) {
                Some(("c", constant)) => *constant += noise,
                Some((_, right_side)) => *right_side -= noise,
                None => arrays.push(("noise", noise)),
            }
        }
        let options = &self.options;
        let m = self.system.equations();
        let unknowns = self.cell.unknowns();
        let end = |(low, high): (f64, f64), side: usize| if side == 0 { low } else { high };
        let range = |i: usize| options.ranges.get(i).copied().unwrap_or_default();
        let mut costs = Mat::from_fn(unknowns, 1, |j, _| options.costs.get(j).copied().unwrap_or(1.0));
        options.free.iter().for_each(|&j| costs[(j, 0)] = 0.0);
        let task = [
            ("start", options.reference.len(), Mat::from_fn(unknowns, 1, |j, _| options.reference_of(j))),
            (
                "bounds",
                options.bounds.len(),
                Mat::from_fn(unknowns, 2, |j, side| end(options.bounds_of(j), side)),
            ),
            ("costs", options.costs.len() + options.free.len(), costs),
            ("ranges", options.ranges.len(), Mat::from_fn(m, 2, |i, side| end(range(i), side))),
            (
                "sd",
                options.deviations.len(),
                Mat::from_fn(m, 1, |i, _| options.deviations.get(i).copied().unwrap_or(0.0)),
            ),
        ];
        let posed = task.into_iter().filter(|(_, given, _)| *given > 0 || self.cell.model.is_some());
        arrays.extend(posed.map(|(name, _, array)| (name, array)));
        arrays
    }
}
