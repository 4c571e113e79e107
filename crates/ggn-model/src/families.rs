//! Constraints, and bounds, that one statement of a modelling language has made: their labels differ in one index.

use ggn_graph::{Bounds, Limit};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::label::Label;

/// Constraints, or the bounds of variables, whose names differ only in a *running* index.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Family {
    /// Their name with `*` for that index, which is a [pattern](crate::matching) of them. One alone keeps its name.
    pub name: String,
    /// The same with `*` for every index. Families with one stem come from one statement.
    pub stem: String,
    /// In the order of that index if it is a number, and otherwise in the model's.
    pub members: Vec<Limit>,
    /// The running index of each.
    pub indices: Vec<String>,
    /// Where it stands among the indices. There are several if the limits depend on none of them.
    places: Vec<usize>,
}

/// All those of a model. Each constraint and each variable is in one.
#[derive(Clone, Debug)]
pub struct Families {
    all: Vec<Family>,
    /// The family and the place in it, for each constraint and then for each variable.
    places: Vec<(usize, usize)>,
    constraints: usize,
}

/// A constraint or a variable.
pub(crate) struct Entry<'a> {
    pub limit: Limit,
    pub name: &'a str,
    pub ends: Bounds,
}

impl Family {
    /// Whether it has so few members that they may only happen to begin alike.
    pub fn is_alone(&self) -> bool {
        self.members.len() < 3
    }

    /// The name of the members from one place to another, such as `load[3..17]`, if one index runs.
    pub fn stretch(&self, first: usize, last: usize) -> Option<String> {
        let span = format!("{}..{}", self.indices[first], self.indices[last]);
        let (before, after) = self.name.split_once('*').filter(|_| self.places.len() == 1)?;
        Some(format!("{before}{span}{}", after.trim_end_matches("#*")))
    }
}

impl Families {
    /// The `entries` are the constraints and then the variables, each in order. An empty name is none.
    pub(crate) fn new(entries: &[Entry<'_>]) -> Self {
        let labels = entries.iter().map(|entry| Label::new(entry.name)).collect_vec();
        let by_stem = grouped(0..entries.len(), |k| {
            let alone = entries[k].name.is_empty().then_some(k);
            (entries[k].limit.row().is_some(), labels[k].stem(), labels[k].arity(), alone)
        });
        let mut all = Vec::new();
        let mut places = vec![(0, 0); entries.len()];
        for kin in by_stem {
            let stem = Stem { entries, labels: &labels, kin: &kin };
            let running = stem.running();
            for members in stem.families(&running) {
                let members = stem.in_order(members, &running);
                members.iter().enumerate().for_each(|(place, &k)| places[k] = (all.len(), place));
                all.push(stem.family(&members, &running));
            }
        }
        Self { all, places, constraints: entries.iter().filter(|entry| entry.limit.row().is_some()).count() }
    }

    /// Those of one stem follow each other.
    pub fn all(&self) -> &[Family] {
        &self.all
    }

    /// The number of the limit's family among [all](Self::all), and its place there.
    pub fn place_of(&self, limit: Limit) -> (usize, usize) {
        match limit {
            Limit::Constraint(i) => self.places[i],
            Limit::Bounds(j) | Limit::Start(j) => self.places[self.constraints + j],
        }
    }
}

/// In the order of each group's first item.
fn grouped<K: std::hash::Hash + Eq>(
    items: impl Iterator<Item = usize>,
    key: impl Fn(usize) -> K,
) -> Vec<Vec<usize>> {
    let mut places = FxHashMap::default();
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for item in items {
        let place = *places.entry(key(item)).or_insert(groups.len());
        groups.resize_with(groups.len().max(place + 1), Vec::new);
        groups[place].push(item);
    }
    groups
}

/// The entries whose names are alike but for their indices.
struct Stem<'a> {
    entries: &'a [Entry<'a>],
    labels: &'a [Label<'a>],
    kin: &'a [usize],
}

/// What running along one index makes of a stem.
struct Trial {
    families: usize,
    /// The entries in families of several, and those of them whose family has one limit.
    together: usize,
    sharing: usize,
}

impl Stem<'_> {
    fn families(&self, running: &[usize]) -> Vec<Vec<usize>> {
        grouped(self.kin.iter().copied(), |k| self.labels[k].with(running, "*"))
    }

    fn has_one_limit(&self, members: &[usize]) -> bool {
        members.iter().map(|&k| self.entries[k].ends).all_equal()
    }

    fn trial(&self, place: usize) -> Trial {
        let families = self.families(&[place]);
        let several = families.iter().filter(|members| members.len() > 1);
        Trial {
            families: families.len(),
            together: several.clone().map(Vec::len).sum(),
            sharing: several.filter(|members| self.has_one_limit(members)).map(Vec::len).sum(),
        }
    }

    /// The index along which the limit most often stays, or else the longest. A limit that depends on neither the hour
    /// nor the scenario is one number, so both run. A limit of 0 everywhere is no number, and says nothing.
    fn running(&self) -> Vec<usize> {
        let arity = self.labels[self.kin[0]].arity();
        if arity < 2 {
            return (0..arity).collect();
        }
        let trials = (0..arity).map(|place| self.trial(place)).collect_vec();
        let is_number = |end: f64| end.is_finite() && end != 0.0;
        let has_numbers = self
            .kin
            .iter()
            .map(|&k| self.entries[k].ends)
            .any(|(low, high)| is_number(low) || is_number(high));
        let best = trials.iter().position_max_by_key(|trial| {
            (if has_numbers { trial.sharing } else { 0 }, std::cmp::Reverse(trial.families))
        });
        let never_matters =
            |trial: &Trial| has_numbers && trial.together > 0 && trial.sharing == trial.together;
        (0..arity).filter(|&place| Some(place) == best || never_matters(&trials[place])).collect()
    }

    fn in_order(&self, mut members: Vec<usize>, running: &[usize]) -> Vec<usize> {
        let number =
            |&k: &usize| self.labels[k].index(*running.iter().exactly_one().ok()?).parse::<i64>().ok();
        if members.iter().all(|k| number(k).is_some()) {
            members.sort_by_cached_key(number);
        }
        members
    }

    fn family(&self, members: &[usize], running: &[usize]) -> Family {
        let first = &self.labels[members[0]];
        let index = |&k: &usize| running.iter().map(|&place| self.labels[k].index(place)).join(",");
        Family {
            name: if let [only] = *members { self.entries[only].name.into() } else { first.pattern(running) },
            stem: first.stem(),
            members: members.iter().map(|&k| self.entries[k].limit).collect(),
            indices: members.iter().map(index).collect(),
            places: running.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    fn names(rows: impl Iterator<Item = (String, f64)>) -> Vec<(String, usize)> {
        let rows = rows.collect_vec();
        let entry =
            |i: usize| Entry { limit: Limit::Constraint(i), name: &rows[i].0, ends: (0.0, rows[i].1) };
        let families = Families::new(&(0..rows.len()).map(entry).collect_vec());
        families.all().iter().map(|family| (family.name.clone(), family.members.len())).collect()
    }

    #[test]
    fn the_index_that_the_limit_does_not_depend_on_runs_even_if_it_is_the_shorter() {
        let rows = iproduct!(0..200, 0..24).map(|(p, t)| (format!("most[{p},{t}]"), f64::from(1 + p % 3)));
        let families = names(rows);
        assert_eq!((families.len(), &families[7]), (200, &("most[7,*]".into(), 24)));
    }

    #[test]
    fn the_longest_runs_where_the_limits_tell_nothing() {
        for limit in [|_, _| 0.0, |p: i32, t: i32| f64::from(100 * p + t)] {
            let rows =
                iproduct!(0..2, 0..24).map(|(p, t)| (format!("flow({t},{p})#{}", 24 * p + t), limit(p, t)));
            assert_eq!(names(rows), [("flow(*,0)#*".into(), 24), ("flow(*,1)#*".into(), 24)]);
        }
    }

    #[test]
    fn a_limit_that_depends_on_one_index_of_three_has_one_family_for_each_value() {
        let rows = iproduct!(1..3, 0..3, 0..4).map(|(p, s, t)| (format!("most_{p}_{s}_{t}"), f64::from(p)));
        assert_eq!(names(rows), [("most_1_*_*".into(), 12), ("most_2_*_*".into(), 12)]);
    }
}
