//! A repair, asked of a solver as a system with soft constraints.

use std::collections::HashMap;

use ggn_core::{Error, Group, Observer, Options, Repair, Solver, System};
use itertools::Itertools;

use crate::{Answer, Limit, Suspects, finding, limit::ANYTHING};

pub(crate) fn answer(
    suspects: &Suspects,
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    // Bounds that are suspects become equations. The others stay bounds.
    let (places, mut suspect_bounds, mut kept) = (suspects.places(), options.clone(), options.bounds.clone());
    for (j, (suspect, kept)) in suspect_bounds.bounds.iter_mut().zip(&mut kept).enumerate() {
        *if places.contains_key(&Limit::Bounds(j)) { kept } else { suspect } = ANYTHING;
    }
    let mut repair = Repair::new(system, &suspect_bounds);
    let limits =
        (0..repair.equations()).map(|i| repair.bounded(i).map_or(Limit::Constraint(i), Limit::Bounds));
    let limits = limits.collect_vec();
    let equations: HashMap<Limit, usize> = limits.iter().copied().zip(0..).collect();
    let groups = suspects.0.iter().map(|change| {
        Group::new(change.limits.iter().filter_map(|limit| equations.get(limit).copied()), change.cost)
    });
    let mut soft = repair.options().clone();
    (soft.bounds, soft.soft) = (kept, groups.filter(|group| !group.members.is_empty()).collect());

    let mut answer = finding::answer(solver, &mut repair, &soft, observer)?;
    let broken = answer.broken.iter_mut().map(|(limit, _)| limit);
    for limit in broken.chain(answer.alternatives_broken.iter_mut().flatten()) {
        if let Limit::Constraint(i) = *limit {
            *limit = limits[i];
        }
    }
    Ok(answer)
}
