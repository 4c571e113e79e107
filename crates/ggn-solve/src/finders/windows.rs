//! Mends a long, thin model one window at a time, so that the work grows in line with its size.
//!
//! A window is the variables nearest a row that fails. It must meet the rows that lie within it, and those that
//! earlier windows have met. It overlaps the window before, and so can undo what that chose at its edge.

use std::collections::{BTreeSet, VecDeque};

use ggn_core::{Error, System};
use ggn_graph::{Block, Evaluator, Graph, Limit};
use ggn_proof::{Verifier, Work};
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

/// The variables of a window, and of the smallest model that is mended so: if it is linear, and if not.
const LINEAR_SIZES: (usize, usize) = (256, 4000);
const SIZES: (usize, usize) = (64, 400);
/// It is thin while its windows have so many rows within for each that they cut.
const ROWS_PER_CUT: usize = 2;
/// A window's share of the effort, and that of all windows of the time.
const EFFORT: f64 = 0.05;
const TIME: f64 = 0.8;

/// Solves the problem of one window.
type Solve = fn(Verifier, &Settings, &Budget) -> Option<State>;

pub(crate) struct Windows(pub Solve);

fn sizes(graph: &Graph) -> (usize, usize) {
    if graph.is_linear() { LINEAR_SIZES } else { SIZES }
}

impl Subsolver for Windows {
    fn name(&self) -> &'static str {
        "windows"
    }

    fn applies(&self, state: &State) -> bool {
        let problem = state.problem();
        problem.graph.as_ref().is_some_and(|graph| problem.variables.len() >= sizes(graph).1)
            && !state.is_settled()
            && problem.is_separable()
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
    /// A row with more variables is *long*. It leads to no neighbours, and is looked at last.
    width: usize,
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
}

/// The short rows that a window cuts: how many earlier windows have met, and the others.
struct Edge {
    met: usize,
    open: Vec<usize>,
}

impl<'a> Sweep<'a> {
    fn new(verifier: &'a Verifier, graph: &'a Graph) -> Self {
        let problem = verifier.problem();
        let mut sweep = Self {
            verifier,
            graph,
            incidence: Incidence::of(graph),
            width: sizes(graph).0,
            x: problem.nearest(),
            relaxed: BTreeSet::new(),
            uses: vec![0; problem.changes.len()],
            is_settled: vec![false; problem.constraints.len()],
            near: VecDeque::new(),
            far: 0..problem.constraints.len(),
            long: BTreeSet::new(),
        };
        sweep.long = sweep.far.clone().filter(|&i| sweep.is_long(i)).collect();
        for (limit, _) in (0..sweep.x.len()).filter_map(|j| disjoint_limits(problem, j)) {
            sweep.set(limit, true);
        }
        sweep
    }

    /// False if the model is not long and thin, or a window has no solution even when it is widened.
    fn run(&mut self, solve: &mut dyn FnMut(Verifier) -> Option<State>, budget: &Budget) -> bool {
        let mut within = 0;
        let mut cut = 0;
        while let Some(row) = self.next_failing(budget) {
            let is_mended = [1, 2, 4].into_iter().any(|times| {
                let (window, edge) = self.window(row, times * self.width);
                within += window.rows.len() - edge.met;
                cut += edge.met + edge.open.len();
                let is_solved = within >= ROWS_PER_CUT * cut && self.solve(window, solve);
                if is_solved {
                    self.near.extend(edge.open);
                }
                is_solved
            });
            if !is_mended {
                return false;
            }
        }
        !budget.is_over()
    }

    fn is_long(&self, i: usize) -> bool {
        self.incidence.variables[i].len() > self.width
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
        let mut edge = Edge { met: 0, open: Vec::new() };
        for i in touched {
            let is_within = i == row || variables[i].iter().all(|j| inside.contains(j));
            if is_within || self.is_settled[i] {
                window.rows.push(i);
                edge.met += usize::from(!is_within && !self.is_long(i));
            } else if !self.is_long(i) {
                edge.open.push(i);
            }
        }
        window.variables = inside.into_iter().collect();
        (window, edge)
    }

    /// Puts the window's solution in place of what its rows and variables had. False if it has none.
    fn solve(&mut self, window: Block, solve: &mut dyn FnMut(Verifier) -> Option<State>) -> bool {
        let problem = self.verifier.problem();
        let of_variables = window.variables.iter().flat_map(|&j| [Limit::Bounds(j), Limit::Start(j)]);
        let limits = window.rows.iter().copied().map(Limit::Constraint).chain(of_variables);
        let before = limits.filter(|limit| self.relaxed.contains(limit)).collect_vec();
        before.iter().for_each(|&limit| self.set(limit, false));

        let cost = |k: usize| if self.uses[k] > 0 { 0.0 } else { problem.changes[k].cost };
        let part = self.verifier.part(window, &self.x, cost);
        let window = part.block();
        let from_here = part.verifier.edited(|statement| {
            for (variable, &j) in statement.variables.iter_mut().zip(&window.variables) {
                if !problem.is_counted(j) {
                    variable.start = self.x[j];
                }
            }
        });
        let Some(solution) = solve(from_here).and_then(|state| state.incumbent().cloned()) else {
            before.into_iter().for_each(|limit| self.set(limit, true));
            return false;
        };
        solution.relaxed().for_each(|limit| self.set(window.outer(limit), true));
        window.rows.iter().for_each(|&i| self.is_settled[i] = true);
        window.scatter(solution.x(), &mut self.x);
        let touched = window.variables.iter().flat_map(|&j| &self.incidence.rows[j]);
        self.long.extend(touched.filter(|&&i| self.incidence.variables[i].len() > self.width));
        true
    }

    fn set(&mut self, limit: Limit, is_relaxed: bool) {
        let has_changed = if is_relaxed { self.relaxed.insert(limit) } else { self.relaxed.remove(&limit) };
        if let Some(k) = self.verifier.problem().change_of(limit).filter(|_| has_changed) {
            self.uses[k] = if is_relaxed { self.uses[k] + 1 } else { self.uses[k] - 1 };
        }
    }
}
