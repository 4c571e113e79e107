//! Conflicts among a task's changes, by intervals.

use std::{f64::consts::PI, sync::Arc};

use ggn_graph::Graph;
use ggn_model::Function;
use ggn_proof::{Certifier, Contractor, Mark, Quantity, Reason};
use itertools::Itertools;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::relaxation;
use crate::{
    incidence::{Block, Incidence},
    limit::{ANYTHING, Ends, Limit},
    means::Means,
    task::{Changes, Task},
};

/// What trying each row alone may take. Rows that share a long expression would each go through all of it.
const WORK_PER_NODE: usize = 30;
/// Bisection of one part may take one in so many of the work that is left.
const BISECTION_SHARE: usize = 4;
/// The label of what no change lifts. Any other is that of a change.
const FIRM: usize = usize::MAX / 4;
/// A conflict with more changes is not made smaller, since that takes the square of their number.
const MOST_TO_SHRINK: usize = 40;

/// Its reasons are labelled by changes.
pub(crate) struct Refuter<'a> {
    task: &'a Task,
    function: &'a Function,
    /// The function's, with the Horner form of each row that has one at these places.
    graph: Arc<Graph>,
    horner_forms: Vec<Option<usize>>,
    /// Those of the rows, widened by all that the check allows.
    ranges: Vec<Ends>,
    contractor: Contractor,
    /// With all that must hold assumed, once that is needed.
    root: Option<Mark>,
    /// That in which changes are tried.
    order: Vec<usize>,
    rng: ChaCha8Rng,
    /// These are made when they are first needed.
    incidence: Option<Incidence>,
    certifier: Option<Certifier>,
}

impl<'a> Refuter<'a> {
    pub fn new(function: &'a Function, task: &'a Task, with_horner_forms: bool) -> Self {
        let with_forms = with_horner_forms.then(|| function.graph().with_horner_forms());
        let (graph, horner_forms) =
            with_forms.map_or((function.graph().clone(), Vec::new()), |(graph, forms)| (graph.into(), forms));
        Self {
            task,
            function,
            ranges: task.widened(function),
            contractor: Contractor::new(graph.clone()),
            graph,
            horner_forms,
            root: None,
            incidence: None,
            certifier: None,
            // Bounds first, so that a row finds its variables' intervals ready.
            order: (0..task.changes.len())
                .sorted_by_key(|&k| task.changes[k].limits[0].row().is_some())
                .collect(),
            rng: ChaCha8Rng::seed_from_u64(0),
        }
    }

    /// A conflict for each row that fails while no variable changes.
    pub fn try_rows_alone(mut self) -> Vec<Reason> {
        let mut reasons = Vec::from_iter(self.contractor.assume(domains(self.task)).err());
        reasons.extend((0..self.task.start.len()).filter_map(|j| self.assume([Limit::Bounds(j)]).err()));
        let (mark, limit) =
            (self.contractor.mark(), self.contractor.work + WORK_PER_NODE * self.graph.nodes().len());
        for i in 0..self.ranges.len() {
            if self.contractor.work < limit {
                reasons.extend(self.assume([Limit::Constraint(i)]).err());
                self.contractor.undo(mark);
            }
        }
        reasons.into_iter().map(conflict).collect()
    }

    /// Conflicts that the changes that are `made` do not meet. It counts the `work` down.
    pub fn refute(&mut self, made: &Changes, work: &mut usize, means: &Means) -> Vec<Reason> {
        let clock = means.clock();
        let (limit, mut found) = (self.contractor.work + *work, Vec::new());
        let Some(root) = self.root() else { return vec![Reason::new()] };
        // Each other change in turn is assumed not to be made, unless that completes a conflict.
        for k in self.order.clone().into_iter().filter(|k| !made.contains(k)) {
            if self.contractor.work >= limit || clock.check().is_err() {
                break;
            }
            found.extend(self.keep(k).err());
        }
        // Only if propagation leaves nothing are the dearer means worth their work.
        let is_open = found.is_empty() && self.contractor.work < limit && clock.check().is_ok();
        let deeper = if is_open { self.refute_deeper(made, limit, means) } else { Vec::new() };
        self.contractor.undo(root);
        let found = found.into_iter().map(|conflict| self.shrunk(conflict, limit)).chain(deeper).collect();
        self.order.shuffle(&mut self.rng);
        *work = limit.saturating_sub(self.contractor.work);
        found
    }

    /// By a linear relaxation or by bisection, in each of the parts that the variables which are still open make.
    fn refute_deeper(&mut self, made: &Changes, limit: usize, means: &Means) -> Vec<Reason> {
        let (task, clock) = (self.task, means.clock());
        let is_kept = |&i: &usize| task.change_of(Limit::Constraint(i)).is_none_or(|k| !made.contains(&k));
        let is_open = |j: usize| self.contractor.bounds(j).0 < self.contractor.bounds(j).1;
        let parts = self.incidence.get_or_insert_with(|| Incidence::of(self.function.graph())).blocks(
            &(0..task.ranges.len()).filter(is_kept).collect_vec(),
            is_open,
            [].into_iter(),
        );
        let mut found = Vec::new();
        for Block { rows, variables } in parts {
            if self.contractor.work >= limit || clock.check().is_err() {
                break;
            }
            let certifier = self.certifier.get_or_insert_with(|| Certifier::new(self.graph.clone(), 0));
            let rows = rows.into_iter().map(|i| (i, self.ranges[i]));
            let relaxed = relaxation::refute(certifier, &mut self.contractor, rows, limit, means);
            let linear = relaxed.map(|(rows, mut reason)| {
                for (i, factor) in rows {
                    let label = task.change_of(Limit::Constraint(i)).unwrap_or(FIRM);
                    reason.entry(label).or_default()[usize::from(factor < 0.0)] = true;
                }
                conflict(reason)
            });
            let share = self.contractor.work + limit.saturating_sub(self.contractor.work) / BISECTION_SHARE;
            found.extend(linear.or_else(|| self.contractor.bisect(&variables, share).map(conflict)));
        }
        found
    }

    /// None if what must hold cannot.
    fn root(&mut self) -> Option<Mark> {
        if self.root.is_none() {
            let task = self.task;
            self.contractor.assume(domains(task)).ok()?;
            self.assume(
                (0..task.ranges.len()).map(Limit::Constraint).filter(|&row| task.change_of(row).is_none()),
            )
            .ok()?;
            // Any solution has a twin whose angles are within one turn.
            let angles = self.function.graph().angles().into_iter().filter(|&j| task.bounds[j] == ANYTHING);
            self.contractor
                .assume(angles.map(|j| (Quantity::Unknown(j), (-PI.next_up(), PI.next_up()), FIRM)))
                .ok()?;
            self.contractor.grant();
            self.root = Some(self.contractor.mark());
        }
        self.root
    }

    fn assume(&mut self, limits: impl IntoIterator<Item = Limit>) -> Result<(), Reason> {
        self.contractor.assume(limits.into_iter().flat_map(|limit| {
            let label = self.task.change_of(limit).unwrap_or(FIRM);
            let (quantity, ends, horner_form) = match limit {
                Limit::Constraint(i) => {
                    (Quantity::Row(i), self.ranges[i], self.horner_forms.get(i).copied().flatten())
                }
                Limit::Bounds(j) => (Quantity::Unknown(j), self.task.bounds[j], None),
            };
            [quantity]
                .into_iter()
                .chain(horner_form.map(Quantity::Row))
                .map(move |quantity| (quantity, ends, label))
        }))
    }

    /// Assumes that the change is not made. The error is a conflict.
    fn keep(&mut self, k: usize) -> Result<(), Reason> {
        self.assume(self.task.changes[k].limits.iter().copied()).map_err(conflict)
    }

    /// Without the changes that propagation does not need. Each pass finds one that it does: the last to be assumed.
    fn shrunk(&mut self, mut conflict: Reason, limit: usize) -> Reason {
        let (root, mut needed) = (self.contractor.mark(), Changes::new());
        while conflict.len() <= MOST_TO_SHRINK && self.contractor.work < limit {
            let mark = self.contractor.mark();
            let others = conflict.keys().copied().filter(|k| !needed.contains(k)).collect_vec();
            let Some((last, smaller)) = others.into_iter().rev().find_map(|k| Some((k, self.keep(k).err()?)))
            else {
                break;
            };
            self.contractor.undo(mark);
            conflict = smaller;
            needed.insert(last);
            if let Err(smallest) = self.keep(last) {
                conflict = smallest;
                break;
            }
        }
        self.contractor.undo(root);
        conflict
    }
}

fn domains(task: &Task) -> impl Iterator<Item = (Quantity, Ends, usize)> {
    task.domains.iter().enumerate().map(|(j, &ends)| (Quantity::Unknown(j), ends, FIRM))
}

fn conflict(mut reason: Reason) -> Reason {
    reason.remove(&FIRM);
    reason
}
