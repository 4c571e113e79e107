//! A repair, asked as a system with soft constraints.

use std::collections::HashMap;

use ggn_core::{Error, Group, Observer, Options, Repair, Solver, System};
use itertools::Itertools;

use crate::{Answer, Limit, Suspects, finding, suspects::crossed};

const ANYTHING: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

impl Suspects {
    /// Has `solver` look for the cheapest of these changes that give a solution, and checks what it finds.
    /// `observer` sees every iterate.
    pub fn repair(
        &self,
        solver: &dyn Solver,
        system: &mut dyn System,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        let places = self.places();
        // Every repair makes the changes that hold a crossed limit, so the search has them for nothing.
        let crossed = crossed(options).filter(|limit| places.contains_key(limit)).collect_vec();
        let forced = crossed.iter().map(|limit| places[limit]).sorted().dedup().collect_vec();
        let mut open = options.clone();
        let ends = crossed.iter().map(|&limit| std::mem::replace(interval(&mut open, limit), ANYTHING));
        let ends = ends.collect_vec();

        let mut kept = Vec::new();
        for (j, bounds) in open.bounds.iter_mut().enumerate() {
            let is_suspect = places.contains_key(&Limit::Bounds(j));
            kept.push(if is_suspect { ANYTHING } else { std::mem::replace(bounds, ANYTHING) });
        }
        let mut repair = Repair::new(system, &open);
        let limits =
            (0..repair.equations()).map(|i| repair.bounded(i).map_or(Limit::Constraint(i), Limit::Bounds));
        let limits = limits.collect_vec();
        let equations: HashMap<Limit, usize> = limits.iter().copied().zip(0..).collect();
        let groups = self.0.iter().enumerate().map(|(k, change)| {
            let cost = if forced.binary_search(&k).is_ok() { 0.0 } else { change.cost };
            Group::new(change.limits.iter().filter_map(|limit| equations.get(limit).copied()), cost)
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
        if !crossed.is_empty() {
            add_crossed(&mut answer, system, crossed.into_iter().zip(ends));
            let (report, cost) = (&mut answer.report, forced.iter().map(|&k| self.0[k].cost).sum::<f64>());
            report.changes = answer.broken.iter().map(|(limit, _)| places[limit]).unique().count();
            (report.cost, report.lower_bound) =
                (report.cost + cost, report.lower_bound.map(|bound| bound + cost));
        }
        Ok(answer)
    }
}

fn interval(options: &mut Options, limit: Limit) -> &mut (f64, f64) {
    match limit {
        Limit::Constraint(i) => &mut options.ranges[i],
        Limit::Bounds(j) => &mut options.bounds[j],
    }
}

fn add_crossed(
    answer: &mut Answer,
    system: &mut dyn System,
    crossed: impl Iterator<Item = (Limit, (f64, f64))>,
) {
    let mut values = vec![f64::NAN; system.equations()];
    system.residual(&answer.report.x, &mut values).ok();
    for (limit, (low, high)) in crossed {
        let value = match limit {
            Limit::Constraint(i) => values[i],
            Limit::Bounds(j) => answer.report.x[j],
        };
        answer.broken.push((limit, value - if value < low { low } else { high }));
        answer.alternatives_broken.iter_mut().for_each(|broken| broken.push(limit));
    }
}
