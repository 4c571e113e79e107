//! Mends a long, thin nonlinear model one window at a time, so that the work grows in line with its size.
//!
//! A window is the variables nearest a row that fails. It must meet the rows that lie within it, and those that
//! earlier windows have met. It overlaps the window before, and so can undo what that chose at its edge.

use std::collections::{BTreeSet, VecDeque};

use ggn_core::{Error, System};
use ggn_graph::{Block, Evaluator, Graph, Limit};
use ggn_proof::{Solution, Verifier, Work};
use itertools::Itertools;

use super::suits_parts;
use crate::{
    budget::{Budget, Settings},
    driver::{Subsolver, Turn},
    incidence::Incidence,
    polish::propose_polished,
    provers::disjoint_limits,
    state::{Place, State},
};

/// The variables of a window, and of the next if that is not thin, has no solution, or has a doubtful one. A narrow one
/// has few changes to find at once, and its search seldom misses them.
const WIDTHS: [usize; 6] = [32, 16, 48, 64, 128, 256];
/// A solution is *doubtful* if it makes so many more changes than the hitting set. It would leave wrong values at its
/// edge, which the next windows could meet only with as many. Windows up to this width try to do better.
const DOUBTFUL: usize = 4;
const WIDEST_RETRY: usize = 48;
/// A row with more variables is *long*. It leads to no neighbours, and is looked at last.
const LONG: usize = 64;
/// The variables of the smallest model that is mended so.
const LARGE: usize = 400;
/// It is thin while its windows have so many rows within for each that they cut.
const ROWS_PER_CUT: usize = 2;
/// A window's share of the effort, and that of all windows of the time.
const EFFORT: f64 = 0.05;
const TIME: f64 = 0.8;

/// Solves the problem of one window.
type Solve = fn(Verifier, &Settings, &Budget) -> Option<State>;

pub(crate) struct RelaxAndFix(pub Solve);

impl Subsolver for RelaxAndFix {
    fn name(&self) -> &'static str {
        "relax-and-fix"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        problem.variables.len() >= LARGE
            && !state.verifier().is_linear()
            && !state.is_settled()
            && problem.is_separable()
            && !problem.has_parameters()
            && suits_parts(problem)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let verifier = turn.state.verifier().clone();
        let Some(graph) = &verifier.problem().graph else { return Ok(0.0) };
        let budget = turn.budget.share(TIME).lighter(EFFORT).without_alternatives();
        let mut sweep = Sweep::new(&verifier, graph);
        let mut work = 0.0;
        let mut solve = |window: Verifier| {
            let state = self.0(window, turn.settings, &budget)?;
            work += state.total_work();
            Some(state)
        };
        if sweep.run(&mut solve, &budget) {
            let relaxed = sweep.relaxed.into_iter().collect_vec();
            propose_polished(turn.state, system, sweep.x, &relaxed, Place::Alternative, turn.budget);
        }
        Ok(work)
    }
}

struct Sweep<'a> {
    verifier: &'a Verifier,
    graph: &'a Graph,
    incidence: Incidence,
    x: Vec<f64>,
    relaxed: BTreeSet<Limit>,
    /// For each change, how many of its limits are relaxed.
    uses: Vec<usize>,
    /// Whether a window has met each row, or broken it.
    is_settled: Vec<bool>,
    /// The rows to look at: those at the edge of a window, then the others, then the long ones.
    near: VecDeque<usize>,
    far: std::ops::Range<usize>,
    long: BTreeSet<usize>,
    /// The rows within all windows so far, and those that they have cut.
    within: usize,
    cut: usize,
}

/// The rows within a window, and the short ones that it cuts: how many earlier windows have met, and the others.
#[derive(Default)]
struct Edge {
    within: usize,
    met: usize,
    open: Vec<usize>,
}

impl Edge {
    fn cut(&self) -> usize {
        self.met + self.open.len()
    }
}

/// A window with its solution.
struct Patch {
    window: Block,
    edge: Edge,
    solution: Solution,
    /// How many more changes that makes than the window's hitting set.
    excess: usize,
}

impl<'a> Sweep<'a> {
    fn new(verifier: &'a Verifier, graph: &'a Graph) -> Self {
        let problem = verifier.problem();
        let mut sweep = Self {
            verifier,
            graph,
            incidence: Incidence::of(graph),
            x: problem.nearest(),
            relaxed: BTreeSet::new(),
            uses: vec![0; problem.changes.len()],
            is_settled: vec![false; problem.constraints.len()],
            near: VecDeque::new(),
            far: 0..problem.constraints.len(),
            long: BTreeSet::new(),
            within: 0,
            cut: 0,
        };
        sweep.long = sweep.far.clone().filter(|&i| sweep.is_long(i)).collect();
        for (limit, _) in (0..sweep.x.len()).filter_map(|j| disjoint_limits(problem, j)) {
            sweep.set(limit, true);
        }
        sweep
    }

    /// False if the model is not long and thin, or a window has no solution even when it is widened.
    fn run(&mut self, solve: &mut dyn FnMut(Verifier) -> Option<State>, budget: &Budget) -> bool {
        while let Some(row) = self.next_failing(budget) {
            let mut best: Option<Patch> = None;
            let own = if self.is_long(row) { 0 } else { self.incidence.variables[row].len() };
            for width in WIDTHS.into_iter().filter(|&width| width >= own) {
                if best.as_ref().is_some_and(|best| best.excess < DOUBTFUL || width > WIDEST_RETRY) {
                    break;
                }
                let (window, edge) = self.window(row, width);
                if self.within + edge.within >= ROWS_PER_CUT * (self.cut + edge.cut()) {
                    let patch = self.patch(window, edge, solve);
                    best = best.into_iter().chain(patch).min_by_key(|patch| patch.excess);
                }
            }
            let Some(patch) = best else { return false };
            self.apply(patch);
        }
        !budget.is_over()
    }

    fn is_long(&self, i: usize) -> bool {
        self.incidence.variables[i].len() > LONG
    }

    fn next_failing(&mut self, budget: &Budget) -> Option<usize> {
        while let Some(i) = self.near.pop_front().or_else(|| self.far.next()).filter(|_| !budget.is_over()) {
            if !self.is_long(i) && self.fails(i) {
                return Some(i);
            }
        }
        while let Some(i) = self.long.pop_first().filter(|_| !budget.is_over()) {
            if self.fails(i) {
                return Some(i);
            }
        }
        None
    }

    fn fails(&self, i: usize) -> bool {
        if self.is_settled[i] {
            return false;
        }
        let mut row = Evaluator::new(self.graph.part(vec![self.graph.rows()[i]], &[], &self.x).into());
        row.move_to(&[]);
        let rounding = f64::EPSILON * row.term_sizes().sum::<f64>();
        let (low, high) = self.verifier.problem().constraints[i].range;
        !row.values().all(|value| (low - rounding..=high + rounding).contains(&value))
    }

    /// About `width` variables, breadth first from those of the row.
    fn window(&self, row: usize, width: usize) -> (Block, Edge) {
        let Incidence { variables, rows } = &self.incidence;
        let mut inside = BTreeSet::new();
        let mut touched = BTreeSet::new();
        let mut waiting = VecDeque::new();
        let mut own = variables[row].iter().copied();
        if !self.is_long(row) {
            waiting.extend(&mut own);
        }
        while inside.len() < width
            && let Some(j) = waiting.pop_front().or_else(|| own.next())
        {
            if inside.insert(j) {
                let new = rows[j].iter().filter(|&&i| touched.insert(i) && !self.is_long(i));
                new.for_each(|&i| waiting.extend(&variables[i]));
            }
        }
        let mut window = Block::default();
        let mut edge = Edge::default();
        for i in touched {
            let is_within = i == row || variables[i].iter().all(|j| inside.contains(j));
            if is_within || self.is_settled[i] {
                window.rows.push(i);
                edge.met += usize::from(!is_within && !self.is_long(i));
            } else if !self.is_long(i) {
                edge.open.push(i);
            }
        }
        edge.within = window.rows.len() - edge.met;
        window.variables = inside.into_iter().collect();
        (window, edge)
    }

    /// The limits of the window's rows and variables that are relaxed.
    fn relaxed_in(&self, window: &Block) -> Vec<Limit> {
        let of_variables = window.variables.iter().flat_map(|&j| [Limit::Bounds(j), Limit::Start(j)]);
        let limits = window.rows.iter().copied().map(Limit::Constraint).chain(of_variables);
        limits.filter(|limit| self.relaxed.contains(limit)).collect()
    }

    /// None if the window has no solution. A change that is made outside it costs nothing there.
    fn patch(
        &self,
        window: Block,
        edge: Edge,
        solve: &mut dyn FnMut(Verifier) -> Option<State>,
    ) -> Option<Patch> {
        let problem = self.verifier.problem();
        let inside =
            self.relaxed_in(&window).into_iter().filter_map(|limit| problem.change_of(limit)).counts();
        let is_made_outside = |k: usize| self.uses[k] > inside.get(&k).copied().unwrap_or(0);
        let cost = |k: usize| if is_made_outside(k) { 0.0 } else { problem.changes[k].cost };
        let part = self.verifier.part(window.clone(), &self.x, cost);
        let from_here = part.verifier.edited(|statement| {
            for (variable, &j) in statement.variables.iter_mut().zip(&window.variables) {
                if !problem.is_counted(j) {
                    variable.start = self.x[j];
                }
            }
        });
        let state = solve(from_here)?;
        let solution = state.incumbent()?.clone();
        let excess = solution.changes().len().saturating_sub(state.hitting_set().changes.len());
        Some(Patch { window, edge, solution, excess })
    }

    /// Puts the solution in place of what the window's rows and variables had.
    fn apply(&mut self, Patch { window, edge, solution, .. }: Patch) {
        self.relaxed_in(&window).into_iter().for_each(|limit| self.set(limit, false));
        solution.relaxed().for_each(|limit| self.set(window.outer(limit), true));
        window.rows.iter().for_each(|&i| self.is_settled[i] = true);
        window.scatter(solution.x(), &mut self.x);
        let touched = window.variables.iter().flat_map(|&j| &self.incidence.rows[j]);
        self.long.extend(touched.filter(|&&i| self.incidence.variables[i].len() > LONG));
        self.within += edge.within;
        self.cut += edge.cut();
        self.near.extend(edge.open);
    }

    fn set(&mut self, limit: Limit, is_relaxed: bool) {
        let has_changed = if is_relaxed { self.relaxed.insert(limit) } else { self.relaxed.remove(&limit) };
        if let Some(k) = self.verifier.problem().change_of(limit).filter(|_| has_changed) {
            self.uses[k] = if is_relaxed { self.uses[k] + 1 } else { self.uses[k] - 1 };
        }
    }
}
