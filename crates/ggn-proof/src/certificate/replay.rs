//! Follows a proof by intervals, step by step.
//!
//! Take a point that meets the assumptions, and give each node that has no value there the value 0. Then the equation
//! of every total operation holds, and so does that of every operation within an assumed constraint. Narrowing by
//! those equations keeps that point, so if an interval gets empty there is none.

use std::{cell::OnceCell, f64::consts::PI};

use ggn_graph::{Bounds, Constant, Id, Limit, Node, UNBOUNDED};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Cut, Inequality, Proof, ProofGraph, exists};
use crate::{
    arithmetic::{doubles::is_exact, interval::Interval, narrowing::is_partial},
    conflict::Members,
    effort::{Effort, NARROWING},
    verifier::Verifier,
};

/// No [`Proof`] branches deeper.
pub const DEEPEST: usize = 1000;

/// A [`Certificate::Intervals`](super::Certificate::Intervals).
pub(super) fn verify(
    verifier: &Verifier,
    members: &Members,
    angles: &[usize],
    proof: &Proof,
    effort: &mut Effort<'_>,
) -> Option<()> {
    let graph = verifier.proof_graph()?;
    // Any point has a twin whose angles are within one turn, unless their own limits forbid that.
    let may_turn = |&j: &usize| {
        let is_limited = members.contains_key(&Limit::Bounds(j)) || members.contains_key(&Limit::Start(j));
        exists(verifier, Limit::Bounds(j)) && graph.is_angle(j) && !is_limited
    };
    if !members.keys().all(|&limit| exists(verifier, limit)) || !angles.iter().all(may_turn) {
        return None;
    }
    let premises = Premises { verifier, graph, members, defined: OnceCell::new() };
    let mut assumed = Intervals { graph, outer: None, own: FxHashMap::default() };
    let limits = members.keys().flat_map(|&limit| graph.nodes_of(limit).map(move |node| (node, limit)));
    let limits = limits.map(|(node, limit)| (node, premises.interval(limit)));
    let turns = angles.iter().map(|&j| (graph.variable(j), (-PI.next_up(), PI.next_up())));
    for (node, interval) in limits.chain(turns) {
        if assumed.restrict(node, interval).is_err() {
            return Some(());
        }
    }
    premises.follow(proof, &assumed, 0, effort)
}

/// An interval has got empty.
struct Empty;

/// Those that differ from an `outer` set, or from what holds with nothing assumed.
struct Intervals<'a> {
    graph: &'a ProofGraph,
    outer: Option<&'a Intervals<'a>>,
    own: FxHashMap<Id, Interval<f64>>,
}

impl Intervals<'_> {
    fn of(&self, node: Id) -> Interval<f64> {
        let inherited = || self.outer.map_or(self.graph.constants()[node], |outer| outer.of(node));
        self.own.get(&node).copied().unwrap_or_else(inherited)
    }

    fn restrict(&mut self, node: Id, (low, high): Bounds) -> Result<(), Empty> {
        let both = self
            .of(node)
            .within(Interval { low, high })
            .and_then(|both| self.graph.rounded(node, both))
            .ok_or(Empty)?;
        self.own.insert(node, both);
        Ok(())
    }

    fn inner(&self) -> Intervals<'_> {
        Intervals { graph: self.graph, outer: Some(self), own: FxHashMap::default() }
    }
}

struct Premises<'a> {
    verifier: &'a Verifier,
    graph: &'a ProofGraph,
    members: &'a Members,
    /// The nodes within the members, which therefore have a value.
    defined: OnceCell<FxHashSet<Id>>,
}

impl Premises<'_> {
    /// With only the ends that are assumed.
    fn interval(&self, limit: Limit) -> Bounds {
        let Some(&[has_lower, has_upper]) = self.members.get(&limit) else { return UNBOUNDED };
        let (low, high) = self.verifier.widened(limit);
        (if has_lower { low } else { UNBOUNDED.0 }, if has_upper { high } else { UNBOUNDED.1 })
    }

    fn is_defined(&self, node: Id) -> bool {
        let rows = self.members.keys().filter(|limit| limit.row().is_some());
        let nodes = rows.flat_map(|&limit| self.graph.nodes_of(limit));
        self.defined.get_or_init(|| self.graph.graph().nodes_within(nodes)).contains(&node)
    }

    /// Whether the equation of a node holds at every point that meets the members.
    fn holds(&self, node: Id) -> bool {
        match self.graph.graph().nodes().get(node) {
            Some(&Node::Apply(operation, [_, b])) => {
                !is_partial(operation, self.graph.constants()[b]) || self.is_defined(node)
            }
            _ => self.graph.members_of_pair(node).is_some(),
        }
    }

    fn follow(
        &self,
        proof: &Proof,
        given: &Intervals<'_>,
        depth: usize,
        effort: &mut Effort<'_>,
    ) -> Option<()> {
        match proof {
            Proof::Propagation(trail) => self.propagate(trail, &mut given.inner(), effort)?.err().map(drop),
            Proof::Relaxation { trail, multiples } => {
                let mut intervals = given.inner();
                if self.propagate(trail, &mut intervals, effort)?.is_err() {
                    return Some(());
                }
                self.add_up(multiples, &intervals, effort)
            }
            &Proof::Branch { variable, at, ref cases } => {
                if depth >= DEEPEST || at.is_nan() || !exists(self.verifier, Limit::Bounds(variable)) {
                    return None;
                }
                for (half, proof) in [(UNBOUNDED.0, at), (at, UNBOUNDED.1)].into_iter().zip(&**cases) {
                    // One layer holds all cases so far, so that a look stays quick at any depth.
                    let mut case = match given.outer {
                        Some(outer) => Intervals { own: given.own.clone(), ..outer.inner() },
                        None => given.inner(),
                    };
                    if case.restrict(self.graph.variable(variable), half).is_ok() {
                        self.follow(proof, &case, depth + 1, effort)?;
                    }
                }
                Some(())
            }
        }
    }

    /// None if the trail takes a step that it may not.
    fn propagate(
        &self,
        trail: &[Id],
        intervals: &mut Intervals<'_>,
        effort: &mut Effort<'_>,
    ) -> Option<Result<(), Empty>> {
        effort.spend(NARROWING * trail.len() as f64)?;
        if !trail.iter().all(|&node| node < self.graph.graph().nodes().len() && self.holds(node)) {
            return None;
        }
        Some(trail.iter().try_for_each(|&node| {
            let Node::Apply(_, [a, b]) = self.graph.graph().nodes()[node] else { return Ok(()) };
            let narrowed =
                self.graph.narrow(node, [node, a, b].map(|node| intervals.of(node))).ok_or(Empty)?;
            [node, a, b]
                .into_iter()
                .zip(narrowed)
                .try_for_each(|(node, new)| intervals.restrict(node, new.into()))
        }))
    }

    fn add_up(
        &self,
        multiples: &[(Inequality, f64)],
        intervals: &Intervals<'_>,
        effort: &mut Effort<'_>,
    ) -> Option<()> {
        let mut ranged = Vec::new();
        for (inequality, multiplier) in multiples {
            let range = match *inequality {
                Inequality::Constraint(i) if self.members.contains_key(&Limit::Constraint(i)) => {
                    self.interval(Limit::Constraint(i))
                }
                Inequality::Node(node) => self.graph.range(node, |node| intervals.of(node)),
                Inequality::Cut(ref cut) if self.is_valid(cut, intervals) => UNBOUNDED,
                _ => return None,
            };
            ranged.push((inequality, range, *multiplier));
        }
        self.graph.adds_up(&ranged, |node| intervals.of(node), effort)
    }

    fn is_valid(&self, cut: &Cut, intervals: &Intervals<'_>) -> bool {
        if !cut.node().is_none_or(|node| self.holds(node)) {
            return false;
        }
        let factor_of = |node: Id, factor: usize| self.graph.factors(node)?.get(factor + 1).copied();
        match *cut {
            Cut::Corner { node, ends, is_upper } => (0..2).all(|k| {
                let interval = factor_of(node, k).map(|factor| intervals.of(factor));
                interval.is_some_and(|interval| {
                    if is_upper[k] { interval.high <= ends[k] } else { interval.low >= ends[k] }
                })
            }),
            Cut::KnownFactor { node, factor, value } => factor_of(node, factor.min(2)).is_some_and(|node| {
                let is_fixed = |limit: Limit| {
                    self.members.get(&limit) == Some(&[true; 2])
                        && self.verifier.problem().interval(limit) == (value, value)
                };
                let is_as_written = |j: usize| is_fixed(Limit::Bounds(j)) || is_fixed(Limit::Start(j));
                (is_exact(Constant::Shortest(value)) && intervals.of(node) == Interval::point(value))
                    || self.graph.graph().unknown(node).is_some_and(is_as_written)
            }),
            Cut::Line { node, over, .. } => self.graph.argument(node).is_some_and(|argument| {
                let interval = intervals.of(argument);
                over.0 <= interval.low && interval.high <= over.1
            }),
            Cut::Expansion(_) | Cut::Tangent { .. } => true,
        }
    }
}
