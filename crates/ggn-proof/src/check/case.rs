//! A claim under examination.

use std::sync::Arc;

use ggn_graph::{Constants, Graph, Id};

use super::{
    enclosure::{Claim, Enclosure, Pin, Scope},
    newton::{Ending, Newton, Pace, Target},
};
use crate::arithmetic::{big::Bits, doubles::Doubles, interval::Interval, narrowing::EDGE};

/// The precision, which grows with the terms that must cancel.
const LEAST_BITS: f64 = 192.0;
const MOST_BITS: f64 = 1200.0;

/// A constraint that the point must hold.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub index: usize,
    pub node: Id,
    pub range: (f64, f64),
    pub feasibility_tolerance: f64,
    /// It is lost to *cancellation* where its rounding has grown beyond this.
    pub most_explained: Option<f64>,
    /// Of a measurement, and otherwise 0.
    pub deviation: f64,
}

pub(crate) struct Case<'a> {
    pub graph: &'a Arc<Graph>,
    pub claim: Claim<'a>,
    pub rows: &'a [Row],
    pub scope: Scope<'a>,
    /// Every node over the rounding of the point.
    pub near: Enclosure<f64>,
    pub bits: Bits<'a>,
}

impl<'a> Case<'a> {
    pub fn of(graph: &'a Arc<Graph>, claim: Claim<'a>, rows: &'a [Row]) -> Self {
        let scope = Scope::of(graph, rows.iter().map(|row| row.node));
        let near = scope.around(&mut Doubles, &claim, Constants::AsWritten);
        Self::new(graph, claim, rows, scope, near)
    }

    /// The `scope` is that of the rows, and `near` its enclosure.
    pub fn new(
        graph: &'a Arc<Graph>,
        claim: Claim<'a>,
        rows: &'a [Row],
        scope: Scope<'a>,
        near: Enclosure<f64>,
    ) -> Self {
        let cancelled = |row: &Row| {
            near[row.node].map_or(0.0, |value| (value.width() / row.feasibility_tolerance).log2())
        };
        let bits = (LEAST_BITS + rows.iter().map(cancelled).fold(0.0, f64::max)).min(MOST_BITS);
        Self { graph, claim, rows, scope, near, bits: Bits::new(bits as usize, claim.stop) }
    }

    /// Those that are no measurements.
    pub fn exact_rows(&self) -> impl Iterator<Item = &'a Row> + use<'a> {
        self.rows.iter().filter(|row| row.deviation == 0.0)
    }

    pub fn measured_rows(&self) -> impl Iterator<Item = &'a Row> + use<'a> {
        self.rows.iter().filter(|row| row.deviation > 0.0)
    }

    /// The exact rows that do not hold with room to spare.
    pub fn tight_rows(&self) -> impl Iterator<Item = &'a Row> {
        self.exact_rows().filter(|row| self.near(row.node).excess(row.range) != 0.0)
    }

    pub fn near(&self, node: Id) -> Interval<f64> {
        self.near[node].unwrap_or(Interval { low: f64::NEG_INFINITY, high: f64::INFINITY })
    }

    /// How far the row stays from its range, all over the rounding of the point.
    pub fn gap(&self, row: &Row) -> f64 {
        (row.range.0 - self.near(row.node).high).max(self.near(row.node).low - row.range.1).max(0.0)
    }

    /// Whether each variable is free, or has left its start.
    pub fn moved(&self) -> Vec<bool> {
        let Claim { x, statement, .. } = self.claim;
        (0..x.len()).map(|j| !statement.is_counted(j) || x[j] != statement.variables[j].start).collect()
    }

    /// Newton's method on the exact rows, and on nodes that are to be `zeros`. The unit of each is its rounding, or
    /// its tolerance if that is less.
    pub fn follow(&mut self, zeros: &[Id], may_move: &[bool], pace: Pace) -> Ending {
        let least_tolerance = self.rows.iter().map(|row| row.feasibility_tolerance).fold(EDGE, f64::min);
        let unit = |node: Id, feasibility_tolerance: f64| {
            self.near(node).width().min(feasibility_tolerance).max(1e-300)
        };
        let row = |row: &Row| Target {
            node: row.node,
            range: row.range,
            unit: unit(row.node, row.feasibility_tolerance) + 2.0 * self.gap(row),
        };
        let equation =
            |node: Id, value: f64| Target { node, range: (value, value), unit: unit(node, least_tolerance) };
        // An infinite derivative would throw the method out, so the edge of a domain becomes an equation.
        let edges = self.scope.edges_in(&self.near);
        let mut targets: Vec<Target> = self.exact_rows().map(row).collect();
        targets.extend(zeros.iter().map(|&node| equation(node, 0.0)));
        targets.extend(edges.iter().map(|&(_, argument, edge)| equation(argument, edge)));
        self.scope.pins.extend(edges.into_iter().map(|(id, _, edge)| (id, Pin::Argument(0, edge))));
        Newton {
            scope: &self.scope,
            bits: &mut self.bits,
            claim: self.claim,
            targets: &targets,
            may_move,
            pace,
        }
        .follow()
    }
}
