//! What must hold, and what may give way at which cost. Solving, repairing and explaining differ only in this.

use std::{collections::BTreeSet, ops::Deref, sync::Arc};

use crate::{Graph, Id, Node, Operation};

/// A closed interval. Its ends may be infinite and, in a model that is to be repaired, crossed.
pub type Bounds = (f64, f64);

/// Every number.
pub const UNBOUNDED: Bounds = (f64::NEG_INFINITY, f64::INFINITY);

/// What two intervals have in common, if anything.
pub fn intersection(a: Bounds, b: Bounds) -> Option<Bounds> {
    let low = a.0.max(b.0);
    let high = a.1.min(b.1);
    (low <= high).then_some((low, high))
}

/// Something that a point has to meet, unless a [`Change`] relaxes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(tag = "kind", content = "index", rename_all = "lowercase")]
pub enum Limit {
    /// The constraint with this index.
    Constraint(usize),
    /// The bounds of the variable with this index.
    Bounds(usize),
    /// That the variable with this index stays at its start. To move it is to relax this.
    Start(usize),
}

impl Limit {
    /// The index of its constraint, if it is one.
    pub fn row(self) -> Option<usize> {
        match self {
            Self::Constraint(i) => Some(i),
            Self::Bounds(_) | Self::Start(_) => None,
        }
    }

    /// The index of its variable, unless it is a constraint.
    pub fn variable(self) -> Option<usize> {
        match self {
            Self::Constraint(_) => None,
            Self::Bounds(j) | Self::Start(j) => Some(j),
        }
    }
}

/// The sizes of the numbers that a model has in like places. They only help to guess which of them is mistyped.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Peers {
    /// How many limits they are of. It is 0 where nothing is known.
    pub count: u32,
    /// The median of their logarithms.
    pub centre: f32,
    /// The standard deviation of those, or 0 if they are too few to tell.
    pub spread: f32,
}

/// What one row of the graph has to meet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Constraint {
    /// The interval that its value must lie in.
    pub range: Bounds,
    /// Its standard deviation if it is a measurement, and otherwise 0.
    pub deviation: f64,
    /// Whether the model itself lets it be broken.
    pub is_soft: bool,
    /// Those of its limits.
    pub peers: Peers,
}

/// An unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variable {
    /// The value from which its move is counted.
    pub start: f64,
    /// The interval that it must lie in.
    pub bounds: Bounds,
    /// Whether it goes uncounted even where [moves count](Statement::counts_moves).
    pub is_free: bool,
    /// Whether it takes only whole values. No change relaxes that.
    pub is_integer: bool,
    /// Whether it lies from 0 to 1 whatever its bounds are. No change relaxes that either.
    pub is_binary: bool,
    /// Whether its start is a number of the model that may be wrong. To move it is then a repair.
    pub is_parameter: bool,
    /// Those of its bounds, or of a parameter's start.
    pub peers: Peers,
}

impl Variable {
    /// A real one that is free within these bounds, and starts at 0.
    pub fn within(bounds: Bounds) -> Self {
        Self {
            start: 0.0,
            bounds,
            is_free: true,
            is_integer: false,
            is_binary: false,
            is_parameter: false,
            peers: Peers::default(),
        }
    }

    /// Where it lies by its type.
    pub fn span(&self) -> Bounds {
        if self.is_binary { (0.0, 1.0) } else { UNBOUNDED }
    }

    /// From the least value in the interval that its type allows to the greatest. It is crossed if there is none.
    pub fn tightened(&self, (low, high): Bounds) -> Bounds {
        let low = low.max(self.span().0);
        let high = high.min(self.span().1);
        if self.is_integer { (low.ceil() + 0.0, high.floor() + 0.0) } else { (low, high) }
    }

    /// The same, or None if there is none.
    pub fn values_in(&self, interval: Bounds) -> Option<Bounds> {
        intersection(self.tightened(interval), UNBOUNDED)
    }

    /// The value of its type that is nearest to this one.
    pub fn rounded(&self, value: f64) -> f64 {
        let (low, high) = self.span();
        (if self.is_integer { value.round() + 0.0 } else { value }).clamp(low, high)
    }
}

/// Limits that are relaxed at one cost.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// No other change has any of them.
    pub limits: Vec<Limit>,
    /// It stands for the shortest decimal that reads as this float.
    pub cost: f64,
}

/// Indices of a problem's changes.
pub type Changes = BTreeSet<usize>;

/// Where a model's constants come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Constants {
    /// They are as their author wrote them.
    #[default]
    AsWritten,
    /// A program has computed them, and has rounded the long ones.
    Rounded,
}

/// The data of a [`Problem`].
#[derive(Clone, Debug, Default)]
pub struct Statement {
    /// One row for each constraint. A function that is given as a callback has none.
    pub graph: Option<Arc<Graph>>,
    /// Those of the graph, the ranges and the bounds.
    pub constants: Constants,
    /// In the order of the rows.
    pub constraints: Vec<Constraint>,
    /// In the order of a point's entries.
    pub variables: Vec<Variable>,
    /// Whether the variables that are not free have a [`Limit::Start`]. If not, all move for nothing, and a
    /// constraint that is relaxed need not even have a value.
    pub counts_moves: bool,
    /// All limits that are in none of them must hold.
    pub changes: Vec<Change>,
    /// The largest norm of the misses that a solution may have, in place of the test against rounding.
    pub tolerance: Option<f64>,
}

impl Statement {
    /// Whether variable `j` has a [`Limit::Start`].
    pub fn is_counted(&self, j: usize) -> bool {
        self.counts_moves && !self.variables[j].is_free
    }

    /// What the limit allows.
    pub fn interval(&self, limit: Limit) -> Bounds {
        match limit {
            Limit::Constraint(i) => self.constraints[i].range,
            Limit::Bounds(j) => self.variables[j].bounds,
            Limit::Start(j) if self.is_counted(j) => (self.variables[j].start, self.variables[j].start),
            Limit::Start(_) => UNBOUNDED,
        }
    }

    /// Makes the limit allow this interval. A [`Limit::Start`] gives way to bounds that do.
    pub fn set_interval(&mut self, limit: Limit, interval: Bounds) {
        match limit {
            Limit::Constraint(i) => self.constraints[i].range = interval,
            Limit::Bounds(j) => self.variables[j].bounds = interval,
            Limit::Start(j) => {
                let variable = &mut self.variables[j];
                variable.is_free = true;
                variable.bounds = intersection(variable.bounds, interval).unwrap_or(variable.bounds);
            }
        }
    }

    /// Whether no number meets the limit.
    pub fn is_crossed(&self, limit: Limit) -> bool {
        let (low, high) = self.interval(limit);
        low > high
    }

    /// What the limit allows or, if it is crossed, the values that take the least relaxing.
    pub fn uncrossed(&self, limit: Limit) -> Bounds {
        let (low, high) = self.interval(limit);
        (low.min(high), high.max(low))
    }

    /// The left side of constraint `i` and its right side, if it compares an expression with one constant.
    pub fn sides(&self, i: usize) -> Option<(Id, f64)> {
        sides(self.graph.as_ref()?, i, self.constraints[i].range)
    }

    /// The numbers that the limit is written with: those of a constraint's left side.
    pub fn written_interval(&self, limit: Limit) -> Bounds {
        let (low, high) = self.interval(limit);
        let right = limit.row().and_then(|i| self.sides(i)).map_or(0.0, |(_, constant)| constant);
        (low + right, high + right)
    }

    /// The constraints, and the bounds and starts that rule something out.
    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        let of_variables = (0..self.variables.len()).flat_map(|j| [Limit::Bounds(j), Limit::Start(j)]);
        let of_variables = of_variables.filter(|&limit| self.interval(limit) != UNBOUNDED);
        (0..self.constraints.len()).map(Limit::Constraint).chain(of_variables)
    }

    /// The number of constraints that are measurements.
    pub fn measurements(&self) -> usize {
        self.constraints.iter().filter(|constraint| constraint.deviation > 0.0).count()
    }

    /// Whether some variable takes only whole values.
    pub fn has_integers(&self) -> bool {
        self.variables.iter().any(|variable| variable.is_integer)
    }

    /// Makes every integer a real. A binary still lies from 0 to 1.
    pub fn relax_integers(&mut self) {
        self.variables.iter_mut().for_each(|variable| variable.is_integer = false);
    }

    /// Whether some variable is a [parameter](Variable::is_parameter).
    pub fn has_parameters(&self) -> bool {
        self.variables.iter().any(|variable| variable.is_parameter)
    }

    /// Whether its changes are to the model, so that each is a guess at a mistake.
    pub fn is_repair(&self) -> bool {
        !self.counts_moves || self.has_parameters()
    }

    /// Whether each constraint holds or fails by itself. Measurements, and a tolerance, ask for a small norm of many.
    pub fn is_separable(&self) -> bool {
        self.tolerance.is_none() && self.measurements() == 0
    }

    /// Drops all changes but these.
    pub fn allow_only(&mut self, changes: &Changes) {
        self.changes = changes.iter().map(|&k| self.changes[k].clone()).collect();
    }
}

/// [`Statement::sides`] for row `i` of a graph, which must lie in this range.
pub fn sides(graph: &Graph, i: usize, (low, high): Bounds) -> Option<(Id, f64)> {
    let is_comparison = [low, high].iter().all(|&end| end == 0.0 || end.is_infinite());
    match graph.nodes()[graph.rows()[i]] {
        Node::Apply(Operation::Subtract, [left, right]) if is_comparison => {
            Some((left, graph.constant(right)?))
        }
        _ => None,
    }
}

/// A [`Statement`] that can no longer change, and knows the change of each limit.
#[derive(Clone, Debug)]
pub struct Problem {
    statement: Statement,
    change_of: Vec<Option<u32>>,
}

impl Deref for Problem {
    type Target = Statement;

    fn deref(&self) -> &Statement {
        &self.statement
    }
}

impl Problem {
    /// Bounds and starts that rule nothing out leave their changes, and changes that are then empty go.
    pub fn new(mut statement: Statement) -> Self {
        for variable in statement.variables.iter_mut().filter(|variable| variable.is_binary) {
            if variable.bounds.0 <= 0.0 && variable.bounds.1 >= 1.0 {
                variable.bounds = UNBOUNDED;
            }
        }
        let mut changes = std::mem::take(&mut statement.changes);
        for change in &mut changes {
            change.limits.retain(|&limit| limit.row().is_some() || statement.interval(limit) != UNBOUNDED);
        }
        changes.retain(|change| !change.limits.is_empty());
        let change_of = vec![None; statement.constraints.len() + 2 * statement.variables.len()];
        let mut problem = Self { statement, change_of };
        for (k, change) in changes.iter().enumerate() {
            for &limit in &change.limits {
                let place = problem.place(limit);
                problem.change_of[place] = Some(k as u32);
            }
        }
        problem.statement.changes = changes;
        problem
    }

    /// Another problem, with this edit to a copy of the statement.
    pub fn edited(&self, edit: impl FnOnce(&mut Statement)) -> Self {
        let mut statement = self.statement.clone();
        edit(&mut statement);
        Self::new(statement)
    }

    fn place(&self, limit: Limit) -> usize {
        match limit {
            Limit::Constraint(i) => i,
            Limit::Bounds(j) => self.constraints.len() + 2 * j,
            Limit::Start(j) => self.constraints.len() + 2 * j + 1,
        }
    }

    /// The change that relaxes it, unless it must hold.
    pub fn change_of(&self, limit: Limit) -> Option<usize> {
        self.change_of[self.place(limit)].map(|k| k as usize)
    }

    /// The changes that relax any of these.
    pub fn changes_of(&self, limits: impl IntoIterator<Item = Limit>) -> Changes {
        limits.into_iter().filter_map(|limit| self.change_of(limit)).collect()
    }

    /// What these changes cost, in floats.
    pub fn cost(&self, changes: &Changes) -> f64 {
        changes.iter().fold(0.0, |cost, &k| cost + self.changes[k].cost)
    }

    /// Whether every solution is as good as any other.
    pub fn asks_only_for_feasibility(&self) -> bool {
        self.changes.iter().all(|change| change.cost == 0.0)
    }

    /// Where variable `j` lies whatever changes are made.
    pub fn domain(&self, j: usize) -> Bounds {
        let hard = |limit: Limit| self.change_of(limit).map_or(self.uncrossed(limit), |_| UNBOUNDED);
        let bounds = hard(Limit::Bounds(j));
        let both = intersection(bounds, hard(Limit::Start(j))).unwrap_or(bounds);
        self.variables[j].values_in(both).unwrap_or(both)
    }

    /// Where variable `j` lies if no change is made, unless one has to be.
    pub fn unchanged(&self, j: usize) -> Option<Bounds> {
        self.variables[j]
            .values_in(intersection(self.interval(Limit::Bounds(j)), self.interval(Limit::Start(j)))?)
    }

    /// The start, moved to a value of its type within the bounds. If there is none, it takes the nearer end.
    pub fn nearest(&self) -> Vec<f64> {
        let nearest = |variable: &Variable| {
            let start = variable.start;
            let (low, high) = variable.tightened(variable.bounds);
            variable.rounded(if low <= high {
                start.clamp(low, high)
            } else if start - high < low - start {
                high
            } else {
                low
            })
        };
        self.variables.iter().map(nearest).collect()
    }
}
