//! What may change.

use std::ops::ControlFlow;

use ggn_core::{Error, Iteration, Observer, Options, Repair, Solver, System};

use crate::{Answer, Limit, finding};

const ANYTHING: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// What is asked of a system and its options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// The cheapest moves of variables, and breaks of soft constraints, that give a solution.
    Solve,
    /// The fewest constraints and bounds to relax, with every variable free.
    Repair,
}

impl Question {
    /// Has `solver` look for the answer, and checks what it finds.
    pub fn answer(
        self,
        solver: &dyn Solver,
        system: &mut dyn System,
        options: &Options,
    ) -> Result<Answer, Error> {
        self.answer_observed(solver, system, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))
    }

    /// Like [`answer`](Self::answer), and shows every iterate to `observer`.
    pub fn answer_observed(
        self,
        solver: &dyn Solver,
        system: &mut dyn System,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        match self {
            Self::Solve => finding::answer(solver, system, options, observer),
            Self::Repair => repair(solver, system, options, observer),
        }
    }
}

fn repair(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let mut open = options.clone();
    let crossed = Crossed::take_from(&mut open);
    let mut repair = Repair::new(system, &open);
    let soft = repair.options().clone();
    let mut answer = finding::answer(solver, &mut repair, &soft, observer)?;
    let broken = answer.broken.iter_mut().map(|(limit, _)| limit);
    for limit in broken.chain(answer.alternatives_broken.iter_mut().flatten()) {
        if let Limit::Constraint(i) = *limit {
            *limit = repair.bounded(i).map_or(*limit, Limit::Bounds);
        }
    }
    crossed.add_to(&mut answer, system);
    Ok(answer)
}

/// The limits that no number meets, since their ends are crossed. Every repair relaxes them.
#[derive(Default)]
struct Crossed {
    limits: Vec<(Limit, (f64, f64))>,
    cost: f64,
}

impl Crossed {
    /// Leaves `options` without them.
    fn take_from(options: &mut Options) -> Self {
        let mut crossed = Self::default();
        for (j, bounds) in options.bounds.iter_mut().enumerate().filter(|(_, (low, high))| low > high) {
            crossed.limits.push((Limit::Bounds(j), std::mem::replace(bounds, ANYTHING)));
            crossed.cost += 1.0;
        }
        for (i, range) in options.ranges.iter_mut().enumerate().filter(|(_, (low, high))| low > high) {
            crossed.limits.push((Limit::Constraint(i), std::mem::replace(range, ANYTHING)));
            crossed.cost +=
                options.soft.iter().find(|group| group.members == [i]).map_or(1.0, |group| group.cost);
        }
        crossed
    }

    fn add_to(self, answer: &mut Answer, system: &mut dyn System) {
        if self.limits.is_empty() {
            return;
        }
        let (report, mut values) = (&mut answer.report, vec![f64::NAN; system.equations()]);
        system.residual(&report.x, &mut values).ok();
        (report.changes, report.cost) = (report.changes + self.limits.len(), report.cost + self.cost);
        report.lower_bound = report.lower_bound.map(|bound| bound + self.cost);
        for (limit, (low, high)) in self.limits {
            let value = match limit {
                Limit::Constraint(i) => values[i],
                Limit::Bounds(j) => report.x[j],
            };
            answer.broken.push((limit, value - if value < low { low } else { high }));
            answer.alternatives_broken.iter_mut().for_each(|broken| broken.push(limit));
        }
    }
}
