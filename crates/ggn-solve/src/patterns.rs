//! What a repair of a model may change, by name.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use ggn_core::Options;
use ggn_graph::Limit;
use ggn_model::{Model, matching};
use ggn_proof::Side;
use itertools::Itertools;

use crate::Suspects;

/// [Patterns](matching) that say what may be wrong. Each matches constraints by label, variables for their bounds, and
/// named constants.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Patterns {
    /// The only suspects. With none, all constraints and bounds are.
    pub relax: Vec<String>,
    /// What must hold, even if `relax` matches it. For a named constant, that is each limit that it stands in too.
    pub keep: Vec<String>,
    /// Whether all bounds must hold.
    pub keep_bounds: bool,
    /// The suspects that one of these matches are a single change, which costs what the dearest of them does.
    pub together: Vec<String>,
}

impl Patterns {
    /// The model [with those named constants](Model::with_parameters) that are suspects as variables, if any is.
    pub fn opened(&self, model: &Model) -> Result<Option<Model>> {
        let names = model.named_constants().iter().map(|constant| constant.name.as_str());
        let matches = |patterns: &[String]| -> HashSet<usize> {
            patterns.iter().flat_map(|pattern| matching(pattern, names.clone())).collect()
        };
        let suspects = &matches(&self.relax) - &matches(&self.keep);
        if suspects.is_empty() {
            return Ok(None);
        }
        Ok(Some(
            model.with_parameters(suspects.into_iter().map(|k| model.named_constants()[k].name.clone()))?,
        ))
    }

    /// The suspects of a model that has been [opened](Self::opened), if it had to be.
    pub fn suspects(&self, model: &Model, options: &Options) -> Result<Suspects> {
        let names = Names::of(model);
        let mut limits: HashSet<Limit> = match self.relax[..] {
            [] => names.limits.iter().copied().collect(),
            _ => names.matching_any("relax", &self.relax)?.limits.into_iter().collect(),
        };
        let kept = names.matching_any("keep", &self.keep)?;
        for limit in names.written_with(&kept.constants).into_iter().chain(kept.limits) {
            limits.remove(&limit);
        }
        limits.retain(|limit| !(self.keep_bounds && matches!(limit, Limit::Bounds(_))));
        let size = (model.sources().len(), model.variables().len());
        let mut suspects = Suspects::of(&limits, options, size, |limit| model.name_of(limit))?;

        let mut joined_by = HashMap::new();
        let mut sets = Vec::new();
        for pattern in self.together.iter().unique() {
            let mut set = names.matching("together", pattern)?.limits;
            set.retain(|limit| limits.contains(limit));
            if set.is_empty() {
                bail!("the `together` pattern `{pattern}` matches only what must hold");
            }
            if !set.iter().map(|limit| matches!(limit, Limit::Start(_))).all_equal() {
                bail!("the `together` pattern `{pattern}` matches both named constants and limits");
            }
            for &limit in &set {
                if let Some(other) = joined_by.insert(limit, pattern) {
                    let name = model.name_of(limit);
                    bail!("the `together` patterns `{other}` and `{pattern}` both match `{name}`");
                }
            }
            sets.push(set);
        }
        suspects.join(sets);
        Ok(suspects)
    }
}

/// Those of the limits that could be suspects, and then those of all named constants.
struct Names<'a> {
    model: &'a Model,
    limits: Vec<Limit>,
    names: Vec<String>,
}

#[derive(Default)]
struct Matches {
    limits: Vec<Limit>,
    constants: Vec<usize>,
}

impl<'a> Names<'a> {
    fn of(model: &'a Model) -> Self {
        let rows = (0..model.sources().len()).filter(|&i| !model.stands_for_bound(i)).map(Limit::Constraint);
        let of_variable =
            |j: usize| if model.variables()[j].is_parameter { Limit::Start(j) } else { Limit::Bounds(j) };
        let limits = rows.chain((0..model.variables().len()).map(of_variable)).collect_vec();
        let constants = model.named_constants().iter().map(|constant| constant.name.clone());
        let names = limits.iter().map(|&limit| model.name_of(limit)).chain(constants).collect();
        Self { model, limits, names }
    }

    fn matching(&self, option: &str, pattern: &str) -> Result<Matches> {
        let places = matching(pattern, self.names.iter().map(String::as_str));
        if places.is_empty() {
            bail!(
                "the `{option}` pattern `{pattern}` matches no constraint's label and no name of a variable or a constant"
            );
        }
        let (limits, constants) = places.split_at(places.partition_point(|&k| k < self.limits.len()));
        Ok(Matches {
            limits: limits.iter().map(|&k| self.limits[k]).collect(),
            constants: constants.iter().map(|k| k - self.limits.len()).collect(),
        })
    }

    fn matching_any(&self, option: &str, patterns: &[String]) -> Result<Matches> {
        let mut all = Matches::default();
        for pattern in patterns {
            let Matches { limits, constants } = self.matching(option, pattern)?;
            all.limits.extend(limits);
            all.constants.extend(constants);
        }
        Ok(all)
    }

    /// The constraints and bounds that hold one of these named `constants`.
    fn written_with(&self, constants: &[usize]) -> Vec<Limit> {
        let limits =
            self.limits.iter().filter(|limit| !constants.is_empty() && !matches!(limit, Limit::Start(_)));
        let limits = limits.map(|&limit| (limit, Side::Both)).collect_vec();
        let held = limits.iter().zip(self.model.constants_in(&limits));
        held.filter(|(_, held)| constants.iter().any(|k| held.contains(k)))
            .map(|(&(limit, _), _)| limit)
            .collect()
    }
}
