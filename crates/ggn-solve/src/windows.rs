//! Mends a long, thin model one window at a time, so that the work grows in line with its size.
//!
//! A window is the variables nearest a row that fails. It must meet the rows that lie within it, and those that
//! earlier windows have met. It overlaps the window before, and so can undo what that chose at its edge.

use std::{
    collections::{BTreeSet, VecDeque},
    ops::ControlFlow,
};

use ggn_core::{Iteration, System};
use ggn_model::Function;
use itertools::Itertools;

use crate::{
    Answer, Limit, block,
    confirm::{Candidate, confirm},
    incidence::{Block, Incidence},
    means::Means,
    task::Task,
};

/// The variables of a window, and of the smallest model that is mended so: if it is linear, and if not.
const LINEAR_SIZES: (usize, usize) = (256, 4000);
const SIZES: (usize, usize) = (64, 400);
/// It is thin while its windows have so many rows within for each that they cut.
const ROWS_PER_CUT: usize = 2;
const EFFORT: f64 = 0.05;

/// None if the model is not long and thin, or a window has no solution even when it is widened.
pub(crate) fn mend(function: &Function, task: &Task, means: &Means) -> Option<Answer> {
    let (width, smallest) = if function.is_linear() { LINEAR_SIZES } else { SIZES };
    (task.is_separable() && task.suits_parts(function) && task.start.len() >= smallest).then_some(())?;
    let mut means = means.clone().lighter(EFFORT);
    means.search.alternatives = 0;
    let mut sweep = Sweep::new(function, task, width);
    let (mut within, mut cut, clock) = (0, 0, means.clock());
    while let Some(row) = sweep.next_failing() {
        [1, 2, 4].into_iter().find_map(|times| {
            let (window, edge) = sweep.window(row, times * width);
            (within, cut) = (within + window.rows.len() - edge.met, cut + edge.met + edge.open.len());
            let is_thin = within >= ROWS_PER_CUT * cut;
            (is_thin && clock.check().is_ok()).then_some(())?;
            sweep.solve(&window, &means)?;
            edge.open.into_iter().for_each(|i| sweep.near.push_back(i));
            Some(())
        })?;
    }
    let candidate = Candidate { x: sweep.x, lifted: sweep.lifted.into_iter().collect() };
    confirm(candidate, &mut function.clone(), task, &means)
}

struct Sweep<'a> {
    function: &'a Function,
    task: &'a Task,
    incidence: Incidence,
    /// A row with more variables is *long*. It leads to no neighbours, and is looked at last.
    width: usize,
    x: Vec<f64>,
    lifted: BTreeSet<Limit>,
    /// For each change, how many of its limits are lifted.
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
    fn new(function: &'a Function, task: &'a Task, width: usize) -> Self {
        let mut sweep = Self {
            incidence: Incidence::of(function.graph()),
            x: task.nearest(),
            lifted: BTreeSet::new(),
            uses: vec![0; task.changes.len()],
            is_settled: vec![false; task.ranges.len()],
            near: VecDeque::new(),
            far: 0..task.ranges.len(),
            long: BTreeSet::new(),
            function,
            task,
            width,
        };
        sweep.long = sweep.far.clone().filter(|&i| sweep.is_long(i)).collect();
        (0..task.start.len())
            .filter(|&j| task.unchanged(j).is_none())
            .for_each(|j| sweep.set(Limit::Bounds(j), true));
        sweep
    }

    fn is_long(&self, i: usize) -> bool {
        self.incidence.variables[i].len() > self.width
    }

    fn next_failing(&mut self) -> Option<usize> {
        while let Some(i) = self.near.pop_front().or_else(|| self.far.next()) {
            if !self.is_long(i) && self.fails(i) {
                return Some(i);
            }
        }
        while let Some(i) = self.long.pop_first() {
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
        let (mut row, mut value, mut size) = (self.function.part(&[i], &[], &self.x), [f64::NAN], [0.0]);
        row.residual(&[], &mut value).ok();
        row.term_sizes(&[], &mut size);
        let (low, high) = self.task.ranges[i];
        !(low - f64::EPSILON * size[0]..=high + f64::EPSILON * size[0]).contains(&value[0])
    }

    /// About `width` variables, breadth first from those of the row.
    fn window(&self, row: usize, width: usize) -> (Block, Edge) {
        let Incidence { variables, rows } = &self.incidence;
        let (mut inside, mut touched, mut waiting) = (BTreeSet::new(), BTreeSet::new(), VecDeque::new());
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
        let (mut window, mut edge) = (Block::default(), Edge { met: 0, open: Vec::new() });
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

    /// Puts the window's answer in place of what its rows and variables had.
    fn solve(&mut self, window: &Block, means: &Means) -> Option<()> {
        let Block { rows, variables } = window;
        let limits =
            rows.iter().map(|&i| Limit::Constraint(i)).chain(variables.iter().map(|&j| Limit::Bounds(j)));
        let before = limits.filter(|limit| self.lifted.contains(limit)).collect_vec();
        before.iter().for_each(|&limit| self.set(limit, false));
        let mut part = self.task.part(rows, variables, |k| self.uses[k] > 0);
        for (own, &j) in variables.iter().enumerate() {
            if self.task.is_repair || self.task.change_of(Limit::Bounds(j)).is_none() {
                part.start[own] = self.x[j];
            }
        }
        let mut subject = self.function.part(rows, variables, &self.x).into();
        let answer = block::answer(&mut subject, &part, means, |_| None, &mut |_: &Iteration<'_>| {
            ControlFlow::Continue(())
        });
        let Some(answer) = answer.ok().filter(Answer::is_solution) else {
            before.into_iter().for_each(|limit| self.set(limit, true));
            return None;
        };
        answer.lifted().for_each(|limit| self.set(window.outer(limit), true));
        rows.iter().for_each(|&i| self.is_settled[i] = true);
        for (&j, &value) in variables.iter().zip(&answer.report.x) {
            self.x[j] = value;
            let long =
                self.incidence.rows[j].iter().filter(|&&i| self.incidence.variables[i].len() > self.width);
            self.long.extend(long);
        }
        Some(())
    }

    fn set(&mut self, limit: Limit, is_lifted: bool) {
        let has_changed = if is_lifted { self.lifted.insert(limit) } else { self.lifted.remove(&limit) };
        if let Some(k) = self.task.change_of(limit).filter(|_| has_changed) {
            self.uses[k] = if is_lifted { self.uses[k] + 1 } else { self.uses[k] - 1 };
        }
    }
}
