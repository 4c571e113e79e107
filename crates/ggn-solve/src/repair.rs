//! A repair, with the limits that no number meets set aside.

use ggn_core::{Error, Observer, Options, Solver};
use itertools::Itertools;

use crate::{Answer, Subject, Suspects, limit::excesses, pipeline, suspects::crossed, task::Task};

impl Suspects {
    /// Has `solver` look for the cheapest of these changes that give a solution, and checks what it finds.
    /// `observer` sees the solver's iterates.
    pub fn repair<'a>(
        &self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        let places = self.places();
        // Every repair makes the changes that hold a crossed limit, so the search has them for nothing.
        let crossed = crossed(options).filter(|limit| places.contains_key(limit)).collect_vec();
        let forced = crossed.iter().map(|limit| places[limit]).sorted().dedup().collect_vec();
        let mut open = options.clone();
        let ends = crossed.iter().map(|&limit| (limit, limit.open(&mut open))).collect_vec();

        let mut priced = self.clone();
        forced.iter().for_each(|&k| priced.0[k].cost = 0.0);

        let mut subject = subject.into();
        let task = Task::of_repair(subject.size(), &open, priced.0)?;
        let mut answer = pipeline::answer(solver, &mut subject, &task, &open, observer)?;
        if !crossed.is_empty() {
            let amounts = excesses(subject.system(), &answer.report.x, ends);
            answer
                .alternatives_broken
                .iter_mut()
                .chain([&mut answer.broken])
                .for_each(|broken| broken.extend(&amounts));
            let (report, cost) = (&mut answer.report, forced.iter().map(|&k| self.0[k].cost).sum::<f64>());
            report.changes = answer.broken.iter().map(|(limit, _)| places[limit]).unique().count();
            (report.cost, report.lower_bound) =
                (report.cost + cost, report.lower_bound.map(|bound| bound + cost));
        }
        Ok(answer)
    }
}
