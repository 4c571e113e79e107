//! Which variable to split, and where.

use std::collections::BTreeMap;

use ggn_graph::{Bounds, Id};

use super::{contractor::Contractor, relaxation::Point};

/// A real variable is split no further once it has this share of its first width left.
const NARROW: f64 = 1e-5;
/// Widths are taken between the inverse hyperbolic sines of the ends, and count up to this.
const WIDE: f64 = 4.0;
/// A value that is nearer to a whole one than this tells nothing.
const WHOLE: f64 = 1e-9;
/// Each refuted split counts this much more than the one before.
const RECENCY: f64 = 1.05;

pub(super) struct Split {
    pub variable: usize,
    pub at: f64,
    /// Whether the side above is the likelier to hold a solution.
    pub is_above_first: bool,
}

pub(super) struct Branching {
    /// Each real variable that is worth splitting, with its first width.
    reals: Vec<(usize, f64)>,
    integers: Vec<usize>,
    /// For each variable, how often and how lately its splits have been needed.
    activity: BTreeMap<usize, f64>,
    bump: f64,
}

impl Branching {
    /// A real one that is only in linear terms is left to the linear programs.
    pub fn new(contractor: &Contractor, variables: &[usize], nonlinear: &[usize]) -> Self {
        let (integers, mut reals): (Vec<usize>, Vec<usize>) =
            variables.iter().partition(|&&j| contractor.problem().variables[j].is_integer);
        reals.retain(|j| nonlinear.binary_search(j).is_ok());
        let reals = reals.into_iter().map(|j| (j, width(contractor.bounds(j)))).collect();
        Self { reals, integers, activity: BTreeMap::new(), bump: 1.0 }
    }

    pub fn size(&self) -> usize {
        self.reals.len() + self.integers.len()
    }

    /// Those that have more than one value left.
    pub fn open_integers(&self, contractor: &Contractor) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().filter(|&j| contractor.bounds(j).0 < contractor.bounds(j).1)
    }

    /// Those of them that have both ends, if there are any. Splitting the others need never end.
    fn preferred_integers(&self, contractor: &Contractor) -> Vec<usize> {
        let (bounded, others): (Vec<usize>, Vec<usize>) = self
            .open_integers(contractor)
            .partition(|&j| (contractor.bounds(j).1 - contractor.bounds(j).0).is_finite());
        if bounded.is_empty() { others } else { bounded }
    }

    /// A refutation has rested on a split of this variable.
    pub fn note(&mut self, variable: usize) {
        *self.activity.entry(variable).or_default() += self.bump;
        self.bump *= RECENCY;
        if self.bump > 1e100 {
            self.activity.values_mut().for_each(|activity| *activity /= self.bump);
            self.bump = 1.0;
        }
    }

    fn weight(&self, variable: usize) -> f64 {
        1.0 + self.activity.get(&variable).map_or(0.0, |activity| activity / self.bump)
    }

    /// By the intervals alone: an active integer with few values, or else the real that has the most of its width left.
    pub fn by_intervals(&self, contractor: &Contractor, depth: usize) -> Option<Split> {
        let merit = |j: usize| self.weight(j) / (1.0 + width(contractor.bounds(j)));
        let integer =
            self.preferred_integers(contractor).into_iter().min_by(|&a, &b| merit(b).total_cmp(&merit(a)));
        if let Some(variable) = integer {
            let at = middle(contractor.bounds(variable))?.floor() + 0.5;
            return Some(Split { variable, at, is_above_first: at < 0.0 });
        }
        let choices = self
            .reals
            .iter()
            .cycle()
            .skip(depth % self.reals.len().max(1))
            .take(self.reals.len())
            .filter_map(|&(j, first)| {
                let share = Some(width(contractor.bounds(j)) / first).filter(|&share| share > NARROW)?;
                Some((share, j, middle(contractor.bounds(j))?))
            });
        let (_, variable, at) = choices.max_by(|a, b| a.0.total_cmp(&b.0))?;
        // The side nearer to 0 comes first. Depth first, the other would lead out to 1e300.
        Some(Split { variable, at, is_above_first: at < 0.0 })
    }

    /// An integer that is not whole at the relaxation's `point`.
    pub fn by_fraction(&self, contractor: &Contractor, point: &Point) -> Option<Split> {
        let fractions = self.preferred_integers(contractor).into_iter().filter_map(|j| {
            let value = point.of(contractor.graph().variable(j))?;
            let fraction = Some((value - value.round()).abs())
                .filter(|&fraction| fraction > WHOLE * value.abs().max(1.0))?;
            Some(((fraction + 0.1) * self.weight(j) / (1.0 + width(contractor.bounds(j))), j, value))
        });
        let (_, variable, value) = fractions.max_by(|a, b| a.0.total_cmp(&b.0))?;
        split_near(contractor, variable, value)
    }

    /// The variable of the terms that have these `errors` at the `point`, and has much of its width left.
    pub fn by_errors(&self, contractor: &Contractor, point: &Point, errors: &[(Id, f64)]) -> Option<Split> {
        let graph = contractor.graph();
        let mut blame: BTreeMap<usize, f64> = BTreeMap::new();
        for &(term, error) in errors {
            let nodes = graph.members_of_pair(term).unwrap_or([term; 2]);
            let variables = graph.graph().unknowns_within(nodes);
            variables.iter().for_each(|&j| *blame.entry(j).or_default() += error / variables.len() as f64);
        }
        let reals = self
            .reals
            .iter()
            .map(|&(j, first)| (j, width(contractor.bounds(j)) / first))
            .filter(|&(_, share)| share > NARROW);
        let scores = reals
            .chain(self.open_integers(contractor).map(|j| (j, 1.0)))
            .filter_map(|(j, share)| Some((blame.get(&j)? * share * self.weight(j), j)));
        let (_, variable) = scores.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let value = point.of(graph.variable(variable)).or(middle(contractor.bounds(variable)))?;
        split_near(contractor, variable, value)
    }
}

/// An integer is split beside the `value`, and a real between that and its middle.
fn split_near(contractor: &Contractor, variable: usize, value: f64) -> Option<Split> {
    let bounds @ (low, high) = contractor.bounds(variable);
    let at = if contractor.problem().variables[variable].is_integer {
        value.max(low).min(high - 1.0).floor() + 0.5
    } else if width(bounds) < WIDE {
        f64::midpoint(value.max(low).min(high), middle(bounds)?)
    } else {
        middle(bounds)?
    };
    (low < at && at < high).then_some(Split { variable, at, is_above_first: value > at })
}

fn width((low, high): Bounds) -> f64 {
    (high.asinh() - low.asinh()).min(WIDE)
}

/// Strictly between the ends. Where they are far apart, it goes out from 0 by squares.
fn middle((low, high): Bounds) -> Option<f64> {
    let beyond = |near: f64, far: f64| (4.0 * near.max(1.0).powi(2)).min(near.max(1.0).sqrt() * far.sqrt());
    let at = match width((low, high)) {
        ..WIDE => f64::midpoint(low, high),
        _ if low >= 0.0 => beyond(low, high),
        _ if high <= 0.0 => -beyond(-high, -low),
        _ => 0.0,
    };
    Some(at).filter(|&at| low < at && at < high)
}
