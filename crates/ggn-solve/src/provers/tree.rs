//! A certified branch and bound for one block, of integers and nonlinear terms alike. It ends with a proof that the
//! contractor's assumptions cannot hold there, or with a solution, or when its work does.
//!
//! The search is depth first. A proof that does not rest on the last split holds for its other side too, which is
//! conflict-directed backjumping. A bound from probing or from a linear program is a split with one side refuted at once.

use std::collections::BTreeSet;

use ggn_graph::{Block, Changes, UNBOUNDED};
use ggn_proof::{DEEPEST, NARROWING, Verifier, Work};
use itertools::Itertools;

use super::{
    branching::{Branching, Split},
    contractor::{Contractor, Derivation, Premise},
    cuts::Fixed,
    leaves::Leaves,
    relaxation::{Point, Relaxation, Snapshot},
};
use crate::budget::Budget;

/// The shares of the work that is left for the engine's own branch and cut, for a dive, for a tree without linear
/// programs, for probing, and for tightening bounds by linear programs.
const ENGINE_SHARE: f64 = 0.3;
const DIVE_SHARE: f64 = 0.1;
const PLAIN_SHARE: f64 = 0.15;
const PROBING_SHARE: f64 = 0.25;
const TIGHTENING_SHARE: f64 = 0.5;
/// The rounds of tangents at the root, and at any other node.
const ROOT_ROUNDS: usize = 40;
const ROUNDS: usize = 3;
/// A bound is tightened if it gains this share of its interval, and is put this much further out than it need be.
const LEAST_GAIN: f64 = 0.05;
const MARGIN: f64 = 1e-5;
/// Bounds are tightened in so many passes at the root, and in one at the nodes above this depth.
const PASSES: usize = 6;
const TIGHTENING_DEPTH: usize = 4;
/// After a try for a solution has failed, the tree works so many times as long before the next.
const PATIENCE: f64 = 2.0;
/// Intervals alone are given up at this depth, unless there are integers to split.
const PLAIN_DEPTH: usize = 120;

pub(super) enum Outcome {
    Refuted(Derivation),
    /// With a value for each variable of the block.
    Solved(Vec<f64>),
    Open,
}

/// What a tree is about.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub verifier: &'a Verifier,
    pub block: &'a Block,
    pub made: &'a Changes,
    pub fixed: Fixed<'a>,
    /// A point with the values of the variables that are in no block.
    pub x: &'a [f64],
    pub budget: &'a Budget,
}

pub(super) struct Tree<'a> {
    task: Task<'a>,
    contractor: &'a mut Contractor,
    /// The contractor's work at which it stops.
    limit: Work,
    relaxation: Relaxation<'a>,
    branching: Branching,
    leaves: Option<Leaves>,
    next_try: Work,
    /// The splits so far, and those that the present node lies under.
    cases: usize,
    height: usize,
}

/// A split whose one side is refuted, and whose other is assumed from then on.
struct Shaving {
    variable: usize,
    at: f64,
    case: Premise,
    is_above: bool,
    refutation: Derivation,
}

/// What is left to do at a node, unless it is settled.
type Step<T> = Result<T, Outcome>;

impl<'a> Tree<'a> {
    pub fn solve(task: Task<'a>, contractor: &'a mut Contractor, limit: Work) -> Outcome {
        let relaxation = Relaxation::new(contractor, task.verifier, &task.block.rows, task.fixed);
        let branching =
            Branching::new(contractor, &task.block.variables, &relaxation.nonlinear_variables(contractor));
        let mut tree = Self {
            task,
            contractor,
            limit,
            relaxation,
            branching,
            leaves: None,
            next_try: 0.0,
            cases: 0,
            height: 0,
        };
        tree.explore(0)
    }

    fn root(&mut self, shavings: &mut Vec<Shaving>) -> Step<Split> {
        let point = self.relax(1)?;
        self.ask_engine()?;
        if let Some(point) = &point {
            self.try_near(point)?;
        }
        self.dive()?;
        let whole = self.limit;
        self.limit = self.share(PLAIN_SHARE);
        let outcome = self.plain_node(0);
        self.limit = whole;
        if !matches!(outcome, Outcome::Open) {
            return Err(outcome);
        }
        self.probe(shavings)?;
        if !self.relaxation.is_linear() {
            self.relax(ROOT_ROUNDS)?;
            let limit = self.share(TIGHTENING_SHARE);
            for _ in 0..PASSES {
                if !self.tighten(shavings, limit)? {
                    break;
                }
                self.relax(ROUNDS)?;
            }
        }
        self.choose(0)
    }

    fn node(&mut self, depth: usize, shavings: &mut Vec<Shaving>) -> Step<Split> {
        if depth < TIGHTENING_DEPTH && !self.relaxation.is_linear() {
            self.relax(1)?;
            self.tighten(shavings, self.share(TIGHTENING_SHARE / 8.0))?;
        }
        self.choose(depth)
    }

    /// Works on a node, and then on both sides of the split that it chooses. All is then as it was before.
    fn explore(&mut self, depth: usize) -> Outcome {
        let mark = self.contractor.mark();
        let height = self.height;
        let tangents = self.relaxation.tangents.len();
        let mut shavings = Vec::new();
        let step = if depth == 0 { self.root(&mut shavings) } else { self.node(depth, &mut shavings) };
        let outcome = match step {
            Ok(split) => self.branch(split, |tree| tree.explore(depth + 1)),
            Err(outcome) => outcome,
        };
        self.contractor.undo(mark);
        self.height = height;
        self.relaxation.tangents.truncate(tangents);
        let Outcome::Refuted(mut derivation) = outcome else { return outcome };
        for Shaving { variable, at, case, is_above, refutation } in shavings.into_iter().rev() {
            if derivation.premises.contains_key(&case) {
                let sides = if is_above { [derivation, refutation] } else { [refutation, derivation] };
                derivation = Derivation::of_cases(variable, at, case, sides);
            }
        }
        Outcome::Refuted(derivation)
    }

    /// By propagation alone, which is a hundred times as quick as a linear program.
    fn plain_node(&mut self, depth: usize) -> Outcome {
        self.contractor.work += 0.1 * NARROWING * self.branching.size() as f64;
        let has_integers = self.branching.open_integers(self.contractor).next().is_some();
        if self.is_over() || (depth >= PLAIN_DEPTH && !has_integers) {
            return Outcome::Open;
        }
        match self.branching.by_intervals(self.contractor, depth) {
            Some(split) => self.branch(split, |tree| tree.plain_node(depth + 1)),
            None => self.try_middle(),
        }
    }

    fn branch(
        &mut self,
        Split { variable, at, is_above_first }: Split,
        side: impl Fn(&mut Self) -> Outcome,
    ) -> Outcome {
        let case = self.new_case();
        let mut refutations = Vec::new();
        for is_above in [is_above_first, !is_above_first] {
            let mark = self.contractor.mark();
            self.height += 1;
            let outcome =
                self.assume(variable, at, is_above, case).map_or_else(Outcome::Refuted, |()| side(self));
            self.height -= 1;
            self.contractor.undo(mark);
            match outcome {
                Outcome::Refuted(derivation) if derivation.premises.contains_key(&case) => {
                    refutations.push(derivation)
                }
                outcome => return outcome,
            }
            self.branching.note(variable);
        }
        if is_above_first {
            refutations.reverse();
        }
        refutations
            .try_into()
            .map_or(Outcome::Open, |sides| Outcome::Refuted(Derivation::of_cases(variable, at, case, sides)))
    }

    /// Solves the relaxation, looks for a solution beside its point, and chooses where to go on.
    fn choose(&mut self, depth: usize) -> Step<Split> {
        if let Some(point) = self.relax(ROUNDS)? {
            if let Some(split) = self.branching.by_fraction(self.contractor, &point) {
                return Ok(split);
            }
            let errors = self.relaxation.errors(self.contractor, &point);
            if errors.is_empty() || self.contractor.work >= self.next_try {
                self.try_near(&point)?;
            }
            if let Some(split) = self.branching.by_errors(self.contractor, &point, &errors) {
                return Ok(split);
            }
        }
        if self.is_over() {
            return Err(Outcome::Open);
        }
        self.branching.by_intervals(self.contractor, depth).ok_or_else(|| self.try_middle())
    }

    /// The relaxation's point after so many `rounds` of tangents, unless the engine fails.
    fn relax(&mut self, rounds: usize) -> Step<Option<Point>> {
        let mut last: Option<Point> = None;
        for _ in 0..rounds {
            if self.is_over() {
                return Err(Outcome::Open);
            }
            if last.as_ref().is_some_and(|point| !self.relaxation.separate(self.contractor, point)) {
                break;
            }
            let Some(mut snapshot) = self.relaxation.snapshot(self.contractor, self.limit) else { break };
            let outcome = snapshot.polytope.point(self.task.budget);
            self.contractor.work += snapshot.polytope.work();
            match outcome {
                Some(Ok(x)) => last = Some(snapshot.point(x)),
                Some(Err(rays)) => {
                    let refutation = self.relaxation.refutation(
                        &snapshot,
                        &rays,
                        self.contractor,
                        self.limit,
                        self.task.budget,
                    );
                    return refutation.map_or(Ok(last), |refutation| Err(Outcome::Refuted(refutation)));
                }
                None => break,
            }
        }
        Ok(last)
    }

    /// Takes off each end of an integer that propagation refutes, until none is.
    fn probe(&mut self, shavings: &mut Vec<Shaving>) -> Step<()> {
        let limit = self.share(PROBING_SHARE);
        loop {
            let known = shavings.len();
            for (variable, is_above) in
                self.branching.open_integers(self.contractor).cartesian_product([true, false]).collect_vec()
            {
                let (low, high) = self.contractor.bounds(variable);
                let at = if is_above { high - 0.5 } else { low + 0.5 };
                if self.contractor.work >= limit || !self.may_shave() {
                    return Ok(());
                }
                if low < at && at < high {
                    self.shave(variable, at, is_above, shavings, |_| None)?;
                }
            }
            if shavings.len() == known {
                return Ok(());
            }
        }
    }

    /// Optimization-based bound tightening: each variable of a nonlinear term goes as far as the relaxation lets it.
    /// False if no bound has moved.
    fn tighten(&mut self, shavings: &mut Vec<Shaving>, limit: Work) -> Step<bool> {
        let known = shavings.len();
        let Some(mut snapshot) = self.relaxation.snapshot(self.contractor, limit) else { return Ok(false) };
        let variables = self.relaxation.nonlinear_variables(self.contractor);
        let column =
            |j: usize| Some((j, snapshot.columns.binary_search(&self.contractor.graph().variable(j)).ok()?));
        let mut ends: BTreeSet<_> =
            variables.into_iter().filter_map(column).cartesian_product([false, true]).collect();
        while let Some(((variable, column), is_above)) = ends.pop_first()
            && self.contractor.work < limit
            && self.may_shave()
        {
            let before = snapshot.polytope.work();
            let extreme =
                snapshot.polytope.extreme(column, if is_above { 1.0 } else { -1.0 }, self.task.budget);
            self.contractor.work += snapshot.polytope.work() - before;
            let Some((x, rays)) = extreme else { continue };
            // An end that this point comes near cannot move.
            ends.retain(|&((j, column), is_above)| self.gainful_bound(j, x[column], is_above).is_some());
            if let Some(at) = self.gainful_bound(variable, x[column], is_above) {
                let refute = |tree: &mut Self, snapshot: &Snapshot| {
                    tree.relaxation.refutation(snapshot, &rays, tree.contractor, limit, tree.task.budget)
                };
                self.shave(variable, at, is_above, shavings, |tree| refute(tree, &snapshot))?;
            }
        }
        Ok(shavings.len() > known)
    }

    /// A bound just beyond the `value`, if that is well within the present one.
    fn gainful_bound(&self, variable: usize, value: f64, is_above: bool) -> Option<f64> {
        let (low, high) = self.contractor.bounds(variable);
        let sign = if is_above { 1.0 } else { -1.0 };
        let beyond = value + sign * MARGIN * value.abs().max((high - low).min(1.0));
        let is_integer = self.contractor.problem().variables[variable].is_integer;
        let at = if is_integer { sign * ((sign * beyond).floor() + 0.5) } else { beyond };
        let gain = if is_above { high - at } else { at - low };
        (low < at
            && at < high
            && (gain.is_infinite() || gain > LEAST_GAIN * (high - low).min(1e3 * at.abs().max(1.0))))
        .then_some(at)
    }

    /// Assumes the other side, if propagation or else `refute` rules out this one.
    fn shave(
        &mut self,
        variable: usize,
        at: f64,
        is_above: bool,
        shavings: &mut Vec<Shaving>,
        refute: impl FnOnce(&mut Self) -> Option<Derivation>,
    ) -> Step<()> {
        let case = self.new_case();
        let mark = self.contractor.mark();
        let refutation = self.assume(variable, at, is_above, case).err().or_else(|| refute(self));
        self.contractor.undo(mark);
        let Some(refutation) = refutation else { return Ok(()) };
        if !refutation.premises.contains_key(&case) {
            return Err(Outcome::Refuted(refutation));
        }
        self.height += 1;
        shavings.push(Shaving { variable, at, case, is_above, refutation });
        self.assume(variable, at, !is_above, case).map_err(Outcome::Refuted)
    }

    fn assume(&mut self, variable: usize, at: f64, is_above: bool, case: Premise) -> Result<(), Derivation> {
        let half = if is_above { (at, UNBOUNDED.1) } else { (UNBOUNDED.0, at) };
        self.contractor.assume([(self.contractor.graph().variable(variable), half, case)])
    }

    fn new_case(&mut self) -> Premise {
        self.cases += 1;
        Premise::Case(self.cases)
    }

    fn ask_engine(&mut self) -> Step<()> {
        if self.branching.open_integers(self.contractor).next().is_none() {
            return Ok(());
        }
        let allowed = self.share(ENGINE_SHARE) - self.contractor.work;
        let budget = self.task.budget.share(ENGINE_SHARE);
        self.find(|leaves, work| leaves.by_engine(allowed, work, &budget))
    }

    fn try_near(&mut self, point: &Point) -> Step<()> {
        let value = |j: usize| {
            let (low, high) = self.contractor.bounds(j);
            point.of(self.contractor.graph().variable(j)).unwrap_or(self.task.x[j]).max(low).min(high)
        };
        let x = self.task.block.variables.iter().copied().map(value).collect();
        let budget = self.task.budget;
        self.find(|leaves, work| leaves.near(x, work, budget))
    }

    /// Fixes one variable after another as near its start as propagation allows, the integers first. That finds the points
    /// of many zeros, which are often singular for a descent.
    fn dive(&mut self) -> Step<()> {
        let mark = self.contractor.mark();
        let case = self.new_case();
        let limit = self.share(DIVE_SHARE);
        let problem = self.task.verifier.problem();
        for &j in self.task.block.variables.iter().sorted_by_key(|&&j| !problem.variables[j].is_integer) {
            let (low, high) = self.contractor.bounds(j);
            let value = self.task.x[j].max(low).min(high);
            if self.contractor.work >= limit || self.is_over() {
                break;
            }
            self.contractor.assume([(self.contractor.graph().variable(j), (value, value), case)]).ok();
        }
        let outcome = self.try_middle();
        self.contractor.undo(mark);
        if matches!(outcome, Outcome::Open) { Ok(()) } else { Err(outcome) }
    }

    /// In a node that cannot be split.
    fn try_middle(&mut self) -> Outcome {
        let value = |j: usize| {
            let (low, high) = self.contractor.bounds(j);
            Some(f64::midpoint(low, high))
                .filter(|middle| middle.is_finite())
                .unwrap_or(self.task.x[j].max(low).min(high))
        };
        let x = self.task.block.variables.iter().copied().map(value).collect();
        let budget = self.task.budget;
        self.find(|leaves, work| leaves.near(x, work, budget)).err().unwrap_or(Outcome::Open)
    }

    fn find(&mut self, look: impl FnOnce(&mut Leaves, &mut Work) -> Option<Vec<f64>>) -> Step<()> {
        let Task { verifier, block, x, made, .. } = self.task;
        // With a tolerance or measurements, a solution of each block need be none of the whole.
        if self.leaves.is_none() && verifier.problem().is_separable() {
            self.leaves = Leaves::new(verifier, block, x, made);
        }
        let Some(leaves) = self.leaves.as_mut().filter(|leaves| !leaves.is_hopeless) else { return Ok(()) };
        let mut work = 0.0;
        let found = look(leaves, &mut work);
        self.contractor.work += work;
        self.next_try = self.contractor.work + PATIENCE * work;
        found.map_or(Ok(()), |x| Err(Outcome::Solved(x)))
    }

    /// The contractor's work after this share of what is left.
    fn share(&self, share: f64) -> Work {
        self.contractor.work + share * (self.limit - self.contractor.work)
    }

    /// Half of the depth that a proof may have is kept for splits.
    fn may_shave(&self) -> bool {
        2 * self.height < DEEPEST && !self.is_over()
    }

    fn is_over(&self) -> bool {
        self.contractor.work >= self.limit || self.height + 1 >= DEEPEST || self.task.budget.is_over()
    }
}
