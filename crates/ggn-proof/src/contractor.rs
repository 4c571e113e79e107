//! Interval propagation over a graph, which can take assumptions back, and say which of them lead to a
//! contradiction.

use std::{
    collections::{BTreeMap, BinaryHeap, VecDeque},
    sync::Arc,
};

use ggn_graph::{Graph, Id, Node, Operation};

use crate::{
    Certificate,
    enclosure::Everywhere,
    interval::Interval,
    narrowing::{ALL, Range, is_partial, narrow},
};

/// An end is moved only by more than this share of the interval's width, or of its own size if that is less.
const LEAST_GAIN: f64 = 0.02;
/// One propagation takes at most this many steps for each node.
const STEPS_PER_NODE: usize = 10;

/// Whether the lower end of a range takes part, and whether the upper one does. With neither, it is only the
/// row's having a value that does.
pub type Sides = [bool; 2];

/// Assumptions that cannot all hold, by their labels.
pub type Reason = BTreeMap<usize, Sides>;

/// What an assumption is about.
#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    /// The row with this index, which is then also taken to have a value.
    Row(usize),
    /// The unknown with this index.
    Unknown(usize),
}

/// A state that a [`Contractor`] can go back to.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark(usize);

/// A place on the trail. The first stands for what needs no assumption.
type Place = u32;

/// The places that have set the ends of a node and of its arguments.
type Premises = [[Place; 2]; 3];

#[derive(Clone, Copy)]
enum Step {
    /// The node is part of the row with this label, so it has a value.
    Needed { node: u32, label: usize },
    /// An end of the node has moved, from where the step `before` has put it.
    Moved { node: u32, side: u8, end: f64, before: Place, cause: Cause },
}

#[derive(Clone, Copy)]
enum Cause {
    Assumed(usize),
    /// By the equation of this node.
    Narrowed(u32, Premises),
}

/// An interval for each node and unknown, which holds its value wherever the assumptions so far hold.
///
/// ```
/// use ggn_graph::{Graph, Node, Operation, Tape};
/// use ggn_proof::{Contractor, Quantity};
///
/// let mut tape = Tape::default();
/// let x = tape.push(Node::Variable(0));
/// let row = tape.push(Node::Apply(Operation::Exp, [x, x]));
/// let graph = Graph::new(tape, vec![row], 1);
/// let mut contractor = Contractor::new(graph.into());
/// contractor.assume([(Quantity::Unknown(0), (0.0, 1.0), 7)]).unwrap();
/// let reason = contractor.assume([(Quantity::Row(0), (3.0, 4.0), 8)]).unwrap_err();
/// assert_eq!(reason, [(7, [false, true]), (8, [true, false])].into());
/// ```
pub struct Contractor {
    graph: Arc<Graph>,
    /// The nodes computed from node k are `parents[firsts[k]..firsts[k + 1]]`.
    parents: Vec<u32>,
    firsts: Vec<u32>,
    /// The node of each unknown. One that is in no row gets a place after the graph's.
    unknowns: Vec<Id>,
    /// With no assumption, and now.
    base: Vec<Range>,
    ranges: Vec<Range>,
    latest: Vec<[Place; 2]>,
    needed_by: Vec<Place>,
    trail: Vec<Step>,
    /// What comes before is left out of reasons.
    granted: Place,
    queue: VecDeque<Id>,
    is_queued: Vec<bool>,
    /// The narrowings so far. Each takes about a tenth of a microsecond.
    pub work: usize,
}

impl Contractor {
    /// With no assumption.
    pub fn new(graph: Arc<Graph>) -> Self {
        let nodes = graph.nodes().len();
        let mut unknowns: Vec<Id> = (nodes..nodes + graph.unknowns()).collect();
        let mut firsts = vec![0; nodes + unknowns.len() + 1];
        for (id, node) in graph.nodes().iter().enumerate() {
            graph.arguments(id).iter().for_each(|&argument| firsts[argument] += 1);
            if let Node::Variable(j) = *node {
                unknowns[j] = id;
            }
        }
        (1..firsts.len()).for_each(|k| firsts[k] += firsts[k - 1]);
        let mut parents = vec![0; firsts[firsts.len() - 1] as usize];
        for id in (0..nodes).rev() {
            for &argument in graph.arguments(id) {
                firsts[argument] -= 1;
                parents[firsts[argument] as usize] = id as u32;
            }
        }
        let constants = graph.evaluate(&mut Everywhere, &vec![None; unknowns.len()]);
        let mut base: Vec<Range> = constants.into_iter().map(|range| range.unwrap_or(ALL)).collect();
        base.resize(firsts.len() - 1, ALL);
        Self {
            ranges: base.clone(),
            latest: vec![[0; 2]; base.len()],
            needed_by: vec![0; base.len()],
            is_queued: vec![false; base.len()],
            trail: vec![Step::Needed { node: 0, label: 0 }],
            granted: 1,
            queue: VecDeque::new(),
            work: 0,
            graph,
            parents,
            firsts,
            unknowns,
            base,
        }
    }

    /// Where unknown `j` must lie.
    pub fn bounds(&self, j: usize) -> (f64, f64) {
        self.range(self.unknowns[j])
    }

    /// Where a node's value must lie, if it has one.
    pub fn range(&self, node: Id) -> (f64, f64) {
        (self.ranges[node].low, self.ranges[node].high)
    }

    /// Takes each quantity to lie within its ends, under its label. After an error, all is as it was before.
    pub fn assume(
        &mut self,
        assumptions: impl IntoIterator<Item = (Quantity, (f64, f64), usize)>,
    ) -> Result<(), Reason> {
        let mark = self.mark();
        let imposed = assumptions.into_iter().try_for_each(|(quantity, (low, high), label)| {
            let node = match quantity {
                Quantity::Row(i) => self.graph.rows()[i],
                Quantity::Unknown(j) => self.unknowns[j],
            };
            self.need(node, label);
            self.impose(node, [low, high], label)
        });
        let outcome = imposed.and_then(|()| self.propagate());
        self.queue.drain(..).for_each(|node| self.is_queued[node] = false);
        outcome.inspect_err(|_| self.undo(mark))
    }

    /// The assumptions behind the intervals that a certificate has used. Its rows are not among them.
    pub fn reason_for(&mut self, certificate: &Certificate) -> Reason {
        let terms = certificate.terms.iter().map(|&(node, factor)| (node, factor > 0.0));
        let ends = terms
            .chain(certificate.premises.iter().copied())
            .map(|(node, is_upper)| self.latest[node][usize::from(is_upper)]);
        let places: Vec<Place> =
            ends.chain(certificate.quotients.iter().map(|&node| self.needed_by[node])).collect();
        self.reason(places)
    }

    /// The present state.
    pub fn mark(&self) -> Mark {
        Mark(self.trail.len() - 1)
    }

    /// Takes back all that was assumed since the mark.
    pub fn undo(&mut self, Mark(last): Mark) {
        while self.trail.len() > last + 1 {
            match self.trail.pop() {
                Some(Step::Needed { node, .. }) => self.needed_by[node as usize] = 0,
                Some(Step::Moved { node, side, before, .. }) => self.put(node as Id, side.into(), before),
                None => {}
            }
        }
        self.granted = self.granted.min(self.trail.len() as Place);
    }

    /// Leaves the assumptions so far out of all reasons, until they are taken back.
    pub fn grant(&mut self) {
        self.granted = self.trail.len() as Place;
    }

    /// Brings the equations of the node and of its parts into force, and queues them with the parts first.
    fn need(&mut self, node: Id, label: usize) {
        let (mut waiting, mut added) = (vec![node], Vec::new());
        while let Some(node) = waiting.pop() {
            if self.needed_by[node] == 0 && self.base[node] == ALL && self.equation(node).is_some() {
                self.needed_by[node] = self.trail.len() as Place;
                self.trail.push(Step::Needed { node: node as u32, label });
                waiting.extend(self.graph.arguments(node));
                added.push(node);
            }
        }
        added.sort_unstable();
        added.into_iter().for_each(|node| self.enqueue(node));
    }

    fn impose(&mut self, node: Id, ends: [f64; 2], label: usize) -> Result<(), Reason> {
        for (side, end) in ends.into_iter().enumerate() {
            let Interval { low, high } = self.ranges[node];
            let (is_tighter, is_beyond) =
                if side == 0 { (end > low, end > high) } else { (end < high, end < low) };
            if is_beyond {
                let mut reason = self.reason([self.latest[node][1 - side]]);
                reason.entry(label).or_default()[side] = true;
                return Err(reason);
            }
            if is_tighter {
                self.move_end(node, side, end, Cause::Assumed(label));
            }
        }
        Ok(())
    }

    fn propagate(&mut self) -> Result<(), Reason> {
        let limit = self.work + STEPS_PER_NODE * self.ranges.len();
        while self.work < limit
            && let Some(node) = self.queue.pop_front()
        {
            let outcome = self.revise(node);
            self.is_queued[node] = false;
            outcome?;
        }
        Ok(())
    }

    fn revise(&mut self, node: Id) -> Result<(), Reason> {
        let Some((_, nodes)) = self.equation(node) else { return Ok(()) };
        let premises = nodes.map(|node| self.latest[node]);
        let Some(narrowed) = self.narrowed(node, nodes.map(|node| self.ranges[node])) else {
            let premises = self.needed_premises(node, premises, |narrowed| narrowed.is_none());
            return Err(self.reason(premises));
        };
        for (target, new) in nodes.into_iter().zip(narrowed) {
            for (side, end) in [new.low, new.high].into_iter().enumerate() {
                let old = self.ranges[target];
                let [was, gain] =
                    if side == 0 { [old.low, end - old.low] } else { [old.high, old.high - end] };
                if gain == f64::INFINITY || gain > LEAST_GAIN * old.width().min(was.abs().max(end.abs())) {
                    self.move_end(target, side, end, Cause::Narrowed(node as u32, premises));
                }
            }
        }
        Ok(())
    }

    /// The node's operation, with the node and its two arguments.
    fn equation(&self, node: Id) -> Option<(Operation, [Id; 3])> {
        match *self.graph.nodes().get(node)? {
            Node::Apply(operation, [a, b]) => Some((operation, [node, a, b])),
            _ => None,
        }
    }

    /// A node that is both arguments gets one interval.
    fn narrowed(&mut self, node: Id, [z, a, b]: [Range; 3]) -> Option<[Range; 3]> {
        self.work += 1;
        match self.equation(node) {
            Some((operation, [_, first, second])) if first == second => {
                let [z, a, b] = match operation {
                    Operation::Multiply => {
                        narrow(Operation::Power, [z, a, Interval::point(2.0)]).map(|[z, a, _]| [z, a, a])
                    }
                    _ => narrow(operation, [z, a, a]),
                }?;
                a.within(b).map(|a| [z, a, a])
            }
            equation => narrow(equation?.0, [z, a, b]),
        }
    }

    fn move_end(&mut self, node: Id, side: usize, end: f64, cause: Cause) {
        let before = self.latest[node][side];
        self.trail.push(Step::Moved { node: node as u32, side: side as u8, end, before, cause });
        self.put(node, side, self.trail.len() as Place - 1);
        self.enqueue(node);
        self.work += (self.firsts[node + 1] - self.firsts[node]) as usize / 16;
        (self.firsts[node]..self.firsts[node + 1]).for_each(|k| self.enqueue(self.parents[k as usize] as Id));
    }

    fn put(&mut self, node: Id, side: usize, place: Place) {
        self.latest[node][side] = place;
        self.ranges[node] = self.range_from(node, self.latest[node]);
    }

    fn range_from(&self, node: Id, places: [Place; 2]) -> Range {
        let end = |place: Place, base: f64| match self.trail[place as usize] {
            Step::Moved { end, .. } => end,
            Step::Needed { .. } => base,
        };
        Interval { low: end(places[0], self.base[node].low), high: end(places[1], self.base[node].high) }
    }

    fn enqueue(&mut self, node: Id) {
        if self.needed_by[node] != 0 && !std::mem::replace(&mut self.is_queued[node], true) {
            self.queue.push_back(node);
        }
    }

    /// Those of the `premises` without which the node's equation would not give what `follows`, and the step that
    /// has brought the equation into force if it could fail.
    fn needed_premises(
        &mut self,
        node: Id,
        mut premises: Premises,
        follows: impl Fn(Option<[Range; 3]>) -> bool,
    ) -> Vec<Place> {
        let Some((operation, nodes)) = self.equation(node) else { return Vec::new() };
        let mut order = [0, 1, 2, 3, 4, 5];
        order.sort_by_key(|&k| std::cmp::Reverse(premises[k / 2][k % 2]));
        for k in order {
            let mut without = premises;
            without[k / 2][k % 2] = 0;
            if premises[k / 2][k % 2] >= self.granted
                && follows(self.narrowed(node, [0, 1, 2].map(|k| self.range_from(nodes[k], without[k]))))
            {
                premises = without;
            }
        }
        let could_fail = is_partial(operation, self.base[nodes[2]]);
        premises.into_iter().flatten().chain(could_fail.then_some(self.needed_by[node])).collect()
    }

    /// The assumptions that the steps at these places rest on.
    fn reason(&mut self, places: impl IntoIterator<Item = Place>) -> Reason {
        let (mut reason, mut waiting) = (Reason::new(), BinaryHeap::from_iter(places));
        while let Some(place) = waiting.pop().filter(|&place| place >= self.granted) {
            if waiting.peek() == Some(&place) {
                continue;
            }
            match self.trail[place as usize] {
                Step::Needed { label, .. } => _ = reason.entry(label).or_default(),
                Step::Moved { side, cause: Cause::Assumed(label), .. } => {
                    reason.entry(label).or_default()[usize::from(side)] = true;
                }
                Step::Moved { node, side, end, cause: Cause::Narrowed(by, premises), .. } => {
                    let nodes = self.equation(by as Id).map(|(_, nodes)| nodes).unwrap_or_default();
                    let k = nodes.iter().position(|&other| other == node as Id).unwrap_or(0);
                    let is_as_tight =
                        |range: Range| if side == 0 { range.low >= end } else { range.high <= end };
                    let follows =
                        |narrowed: Option<[Range; 3]>| narrowed.is_none_or(|ranges| is_as_tight(ranges[k]));
                    waiting.extend(self.needed_premises(by as Id, premises, follows));
                }
            }
        }
        reason
    }
}
