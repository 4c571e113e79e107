//! Free variables, costs and the like, for a file whose format or writer cannot state them.

use std::collections::HashSet;

use itertools::Itertools;

use crate::{
    parts::{NamedGroup, Parts},
    pattern::matching,
};

/// [Patterns](crate::matching) that overrule what a file says. Of two that match, the later counts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Roles {
    /// Variables that are solved for but never counted.
    pub free: Vec<String>,
    /// What moving these variables costs.
    pub costs: Vec<(String, f64)>,
    /// The variables that one pattern matches are one change, at the highest of their costs.
    pub groups: Vec<String>,
    /// Constraints that may be broken, each at this cost.
    pub soft: Vec<(String, f64)>,
    /// Equations that are measurements, with this standard deviation.
    pub deviations: Vec<(String, f64)>,
}

impl Roles {
    pub(crate) fn assign(&self, parts: &mut Parts) -> Result<(), String> {
        for pattern in &self.free {
            variables(parts, "free", pattern)?.into_iter().for_each(|j| parts.variables[j].free = true);
        }
        for (pattern, cost) in &self.costs {
            let members: HashSet<usize> = variables(parts, "cost", pattern)?.into_iter().collect();
            members.iter().for_each(|&j| parts.variables[j].cost = *cost);
            let whole =
                parts.groups.iter_mut().filter(|group| group.members.iter().all(|j| members.contains(j)));
            whole.for_each(|group| group.cost = *cost);
        }
        for pattern in &self.groups {
            let members = variables(parts, "group", pattern)?;
            let cost = members.iter().map(|&j| parts.variables[j].cost).fold(0.0, f64::max);
            replace(&mut parts.groups, vec![NamedGroup { name: pattern.clone(), members, cost }]);
        }
        for &(ref pattern, cost) in &self.soft {
            // The two rows of a range have one label.
            let rows = constraints(parts, "soft", pattern)?;
            let label = |i: usize| parts.equations[i].label.clone().unwrap_or_default();
            let group = |rows: &[usize]| NamedGroup { name: label(rows[0]), members: rows.into(), cost };
            let groups = rows.chunk_by(|&a, &b| label(a) == label(b)).map(group).collect_vec();
            replace(&mut parts.soft, groups);
        }
        for (pattern, deviation) in &self.deviations {
            for i in constraints(parts, "sd", pattern)? {
                if parts.equations[i].range != (0.0, 0.0) {
                    return Err(format!(
                        "the `sd` pattern `{pattern}` matches an inequality, which is no measurement"
                    ));
                }
                parts.equations[i].deviation = Some(*deviation);
            }
        }
        Ok(())
    }
}

fn variables(parts: &Parts, role: &str, pattern: &str) -> Result<Vec<usize>, String> {
    let found = matching(pattern, parts.variables.iter().map(|variable| variable.name.as_str()));
    let refusal = || {
        format!(
            "the `{role}` pattern `{pattern}` matches no variable, such as `{:.60}`",
            parts.variables[0].name
        )
    };
    Some(found).filter(|found| !found.is_empty()).ok_or_else(refusal)
}

fn constraints(parts: &Parts, role: &str, pattern: &str) -> Result<Vec<usize>, String> {
    let labelled = parts
        .equations
        .iter()
        .enumerate()
        .filter_map(|(i, row)| Some((i, row.label.as_deref()?)))
        .collect_vec();
    let found = matching(pattern, labelled.iter().map(|&(_, label)| label))
        .into_iter()
        .map(|k| labelled[k].0)
        .collect_vec();
    let refusal = || format!("the `{role}` pattern `{pattern}` matches no constraint's label");
    Some(found).filter(|found| !found.is_empty()).ok_or_else(refusal)
}

/// Takes the members of the `new` groups out of the old ones.
fn replace(groups: &mut Vec<NamedGroup>, new: Vec<NamedGroup>) {
    let taken: HashSet<usize> = new.iter().flat_map(|group| &group.members).copied().collect();
    groups.iter_mut().for_each(|group| group.members.retain(|member| !taken.contains(member)));
    groups.retain(|group| !group.members.is_empty());
    groups.extend(new);
}
