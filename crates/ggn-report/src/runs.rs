//! The relaxations of a repair in runs: `load[3]` to `load[17]` are `load[3..17]`.

use ggn_model::{Family, Model};
use ggn_solve::{Limit, Relaxation};
use itertools::Itertools;

/// Fewer in a row are left as they are.
const SHORTEST: usize = 3;

/// Each with its name, in the order in which they begin. A run lies in one family, and gives way to one side. Either all
/// of it has one old and one new limit, or its members follow each other.
pub fn runs(model: &Model, relaxations: &[Relaxation]) -> Vec<(String, Vec<Relaxation>)> {
    let families = model.families();
    let place = |relaxation: &Relaxation| families.place_of(relaxation.limit).1;
    let kinds = relaxations.iter().copied().into_group_map_by(|&Relaxation { limit, amount, .. }| {
        (families.place_of(limit).0, matches!(limit, Limit::Start(_)), amount > 0.0, amount.is_nan())
    });
    let mut runs = Vec::new();
    for ((family, is_parameter, ..), mut members) in kinds {
        let family = &families.all()[family];
        members.sort_by_key(place);
        let is_one_change = members.iter().map(|one| (one.old_limit, one.new_limit)).all_equal();
        for run in members.chunk_by(|a, b| is_one_change || place(a) + 1 == place(b)) {
            let places = run.iter().map(place).collect_vec();
            match name(family, &places, is_one_change).filter(|_| run.len() >= SHORTEST && !is_parameter) {
                Some(name) => runs.push((name, run.to_vec())),
                None => runs.extend(run.iter().map(|&one| (model.name_of(one.limit), vec![one]))),
            }
        }
    }
    runs.sort_by_key(|(_, run)| (run[0].limit, run[0].amount > 0.0));
    runs
}

/// Only indices with digits have an order that a reader knows.
fn name(family: &Family, places: &[usize], is_one_change: bool) -> Option<String> {
    let (&first, &last) = (places.first()?, places.last()?);
    let counts_up = last - first + 1 == places.len()
        && places.iter().all(|&place| family.indices[place].contains(|c: char| c.is_ascii_digit()));
    let by_count = || match family.members.len() {
        all if all == places.len() => format!("all {all} of {}", family.name),
        all => format!("{} of the {all} {}", places.len(), family.name),
    };
    family.stretch(first, last).filter(|_| counts_up).or(is_one_change.then(by_count))
}
