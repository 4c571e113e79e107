//! Whether some of a model's constraints and bounds can hold together.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::ControlFlow,
};

use ggn_core::{Error, Iteration, System};
use ggn_model::Function;
use ggn_proof::{Certifier, Sides};
use itertools::Itertools;

use crate::{
    Answer, Limit,
    bound::{Refuter, certified},
    incidence::{Block, Incidence},
    limit::{ANYTHING, Ends},
    linear,
    means::Means,
    pipeline,
    task::{Changes, Task},
};

/// What intervals get before a search has failed, besides some for each node, and after it.
const QUICK_WORK: usize = 50_000;
const WORK_PER_NODE: usize = 50;
const THOROUGH_WORK: usize = 8_000_000;
/// What the exact check of multipliers gets.
const EXACT_WORK: usize = 40_000_000;
/// The share of the effort for each set that is tried after the first.
const LATER_EFFORT: f64 = 0.1;

pub(super) type Limits = BTreeSet<Limit>;

/// Limits that are proved to conflict, with the sides of each that take part.
pub(super) struct Proof {
    pub sides: BTreeMap<Limit, Sides>,
    pub is_irreducible: bool,
}

pub(super) enum Outcome {
    Solved(Vec<f64>),
    Refuted(Proof),
    /// With the best point of a search.
    Open(Box<Answer>),
}

pub(super) struct Examiner<'a> {
    function: &'a Function,
    /// Each of its limits is a change.
    task: &'a Task,
    incidence: Incidence,
    means: Means,
}

/// Some limits, as a model of their own.
struct Part {
    block: Block,
    function: Function,
    task: Task,
}

impl<'a> Examiner<'a> {
    pub fn new(function: &'a Function, task: &'a Task, means: Means) -> Self {
        Self { function, task, incidence: Incidence::of(function.graph()), means }
    }

    pub fn is_out_of_time(&self) -> bool {
        self.means.clock().check().is_err()
    }

    pub fn finite_sides(&self, limit: Limit) -> Sides {
        [self.task.ends(limit).0.is_finite(), self.task.ends(limit).1.is_finite()]
    }

    pub fn examine(&self, limits: &Limits, is_first: bool) -> Result<Outcome, Error> {
        let (part, means) =
            (self.part(limits), self.means.clone().lighter(if is_first { 1.0 } else { LATER_EFFORT }));
        let mut x = self.task.nearest();
        if part.block.rows.is_empty() {
            return Ok(Outcome::Solved(x));
        }
        if let Some(proof) = self
            .refute(&part, self.means.work(QUICK_WORK) + WORK_PER_NODE * part.function.graph().nodes().len())
        {
            return Ok(Outcome::Refuted(proof));
        }
        let mut answer = part.answer(&Changes::new(), &means.share(0.6))?;
        part.block.variables.iter().zip(&answer.report.x).for_each(|(&j, &value)| x[j] = value);
        if answer.is_solution() {
            return Ok(Outcome::Solved(x));
        }
        answer.misses.iter_mut().for_each(|(i, _)| *i = part.block.rows[*i]);
        answer.report.x = x;
        let proof = part.refute_by_intervals(means.work(THOROUGH_WORK), &means.share(0.5));
        Ok(proof.map_or_else(|| Outcome::Open(Box::new(answer)), Outcome::Refuted))
    }

    /// The least by which the `row` must be broken for the other `limits` to hold, as far as a search finds.
    pub fn shortfall(&self, limits: &Limits, row: usize) -> Option<f64> {
        let part = self.part(limits);
        let change = part.task.changes_of([Limit::Constraint(part.block.rows.binary_search(&row).ok()?)]);
        let answer = part
            .answer(&change, &self.means.clone().lighter(LATER_EFFORT))
            .ok()
            .filter(Answer::is_solution)?;
        answer.broken.first().map(|&(_, amount)| amount).filter(|amount| amount.is_finite())
    }

    /// Whether the `limits` are proved to conflict with this `range` for the `row`.
    pub fn refutes_with(&self, limits: &Limits, row: usize, range: Ends) -> bool {
        let mut part = self.part(limits);
        part.block.rows.binary_search(&row).into_iter().for_each(|own| part.task.ranges[own] = range);
        part.refute_by_intervals(self.means.work(THOROUGH_WORK / 8), &self.means).is_some()
    }

    pub fn range(&self, row: usize) -> Ends {
        self.task.ranges[row]
    }

    /// Intervals are quicker and find smaller conflicts, but only a linear program's are known to be irreducible.
    fn refute(&self, part: &Part, work: usize) -> Option<Proof> {
        let Some(proof) = part.refute_by_intervals(work, &self.means.share(0.3)) else {
            return part.refute_linear(&self.means.share(0.9));
        };
        self.part(&proof.sides.keys().copied().collect()).refute_linear(&self.means).or(Some(proof))
    }

    fn part(&self, limits: &Limits) -> Part {
        let rows = limits.iter().filter_map(|limit| limit.row()).collect_vec();
        let mut variables =
            rows.iter().flat_map(|&i| &self.incidence.variables[i]).copied().sorted().dedup().collect_vec();
        // A system must have an unknown.
        variables.extend(variables.is_empty().then_some(0));
        let mut task = self.task.part(&rows, &variables, |_| false);
        variables
            .iter()
            .positions(|&j| !limits.contains(&Limit::Bounds(j)))
            .for_each(|own| task.bounds[own] = ANYTHING);
        Part {
            function: self.function.part(&rows, &variables, &self.task.start),
            task,
            block: Block { rows, variables },
        }
    }
}

impl Part {
    fn answer(&self, allowed: &Changes, means: &Means) -> Result<Answer, Error> {
        let mut observer = |_: &Iteration<'_>| ControlFlow::Continue(());
        pipeline::answer(
            &means.search,
            &mut self.function.clone().into(),
            &self.task.only(allowed),
            &means.options(),
            &mut observer,
        )
    }

    fn refute_by_intervals(&self, mut work: usize, means: &Means) -> Option<Proof> {
        let mut reasons = Refuter::new(&self.function, &self.task, false).try_rows_alone();
        if reasons.is_empty() {
            reasons =
                Refuter::new(&self.function, &self.task, true).refute(&Changes::new(), &mut work, means);
        }
        let reason = reasons.into_iter().min_by_key(BTreeMap::len)?;
        let sides =
            reason.into_iter().map(|(k, sides)| (self.block.outer(self.task.changes[k].limits[0]), sides));
        Some(Proof { sides: sides.collect(), is_irreducible: false })
    }

    fn refute_linear(&self, means: &Means) -> Option<Proof> {
        self.function.is_linear().then_some(())?;
        let (graph, ranges) = (self.function.graph(), self.task.widened(&self.function));
        let mut certifier = Certifier::new(graph.clone(), means.work(EXACT_WORK));
        let rays = linear::circuit(&mut self.function.clone().into(), &self.task, means);
        let (sides, is_irreducible) =
            rays.iter().find_map(|ray| certified(&mut certifier, graph, ray, &self.task, &ranges))?;
        Some(Proof {
            sides: sides.into_iter().map(|(limit, sides)| (self.block.outer(limit), sides)).collect(),
            is_irreducible,
        })
    }
}
