//! Interval propagation over a graph (HC4, or bound tightening), which can take assumptions back, and trace a
//! contradiction to those that it rests on.

use std::{
    collections::{BTreeMap, BinaryHeap, VecDeque},
    sync::Arc,
};

use ggn_graph::{Bounds, Id, Limit, Node, Operation, Problem, UNBOUNDED};
use ggn_proof::{Certificate, Interval, NARROWING, Proof, ProofGraph, Sides, Verifier, Work, is_partial};

/// An end is moved only by more than this share of the interval's width, or of its own size if that is less.
const LEAST_GAIN: f64 = 0.02;
/// One propagation takes at most this much for each node.
const WORK_PER_NODE: Work = 10.0 * NARROWING;
/// What it takes to put a node into the queue.
const QUEUE_WORK: Work = NARROWING / 16.0;

type Range = Interval<f64>;

/// What is assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Premise {
    Limit(Limit),
    /// That this variable is within one turn.
    Angle(usize),
    /// One side of the branch with this number.
    Case(usize),
}

/// A proof, and the premises that it rests on.
#[derive(Debug)]
pub(crate) struct Derivation {
    pub premises: BTreeMap<Premise, Sides>,
    pub proof: Proof,
}

impl Derivation {
    pub fn add(&mut self, premise: Premise, sides: Sides) {
        let known = self.premises.entry(premise).or_default();
        *known = [known[0] || sides[0], known[1] || sides[1]];
    }

    /// The proof by cases, from those below the value `at` and above it, whose premise is this `case`.
    pub fn of_cases(variable: usize, at: f64, case: Premise, [mut below, above]: [Self; 2]) -> Self {
        above.premises.into_iter().for_each(|(premise, sides)| below.add(premise, sides));
        below.premises.remove(&case);
        Self {
            premises: below.premises,
            proof: Proof::Branch { variable, at, cases: Box::new([below.proof, above.proof]) },
        }
    }

    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        self.premises
            .keys()
            .filter_map(|premise| if let Premise::Limit(limit) = premise { Some(*limit) } else { None })
    }

    pub fn certificate(self) -> Certificate {
        let mut members = BTreeMap::new();
        let mut angles = Vec::new();
        for (premise, sides) in self.premises {
            match premise {
                Premise::Limit(limit) => _ = members.insert(limit, sides),
                Premise::Angle(j) => angles.push(j),
                Premise::Case(_) => {}
            }
        }
        Certificate::Intervals { members, angles, proof: self.proof }
    }
}

/// A state that a [`Contractor`] can go back to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mark(usize);

/// A place on the trail. The first stands for what needs no assumption.
type Place = u32;

/// The places that have set the ends of a node and of its arguments.
type Sources = [[Place; 2]; 3];

#[derive(Clone, Copy)]
enum Step {
    /// The node is part of the constraint that is assumed, so it has a value.
    Defined { node: u32, premise: Premise },
    /// An end of the node has moved, from where the step `before` has put it.
    Moved { node: u32, side: u8, end: f64, before: Place, cause: Cause },
}

#[derive(Clone, Copy)]
enum Cause {
    Assumed(Premise),
    /// By the equation of a node. Once they have been traced, the sources are only those that are needed.
    Narrowed {
        by: u32,
        sources: Sources,
        is_traced: bool,
    },
}

/// An interval for each node, which holds its value wherever the assumptions so far hold.
pub(crate) struct Contractor {
    verifier: Verifier,
    graph: Arc<ProofGraph>,
    /// The nodes computed from node k are `parents[firsts[k]..firsts[k + 1]]`.
    parents: Vec<u32>,
    firsts: Vec<u32>,
    ranges: Vec<Range>,
    latest: Vec<[Place; 2]>,
    defined_by: Vec<Place>,
    trail: Vec<Step>,
    queue: VecDeque<Id>,
    is_queued: Vec<bool>,
    /// So far.
    pub work: Work,
}

impl Contractor {
    /// With no assumption. None for a callback.
    pub fn new(verifier: &Verifier) -> Option<Self> {
        let graph = verifier.proof_graph()?.clone();
        let expressions = graph.graph();
        let count = graph.constants().len();
        let mut firsts = vec![0; count + 1];
        for id in 0..expressions.nodes().len() {
            expressions.arguments(id).iter().for_each(|&argument| firsts[argument] += 1);
        }
        (1..firsts.len()).for_each(|k| firsts[k] += firsts[k - 1]);
        let mut parents = vec![0; firsts[count] as usize];
        for id in (0..expressions.nodes().len()).rev() {
            for &argument in expressions.arguments(id) {
                firsts[argument] -= 1;
                parents[firsts[argument] as usize] = id as u32;
            }
        }
        Some(Self {
            verifier: verifier.clone(),
            ranges: graph.constants().into(),
            latest: vec![[0; 2]; count],
            defined_by: vec![0; count],
            is_queued: vec![false; count],
            trail: vec![Step::Defined { node: 0, premise: Premise::Case(0) }],
            queue: VecDeque::new(),
            work: 0.0,
            graph,
            parents,
            firsts,
        })
    }

    pub fn problem(&self) -> &Problem {
        self.verifier.problem()
    }

    pub fn graph(&self) -> &ProofGraph {
        &self.graph
    }

    pub fn nodes(&self) -> usize {
        self.ranges.len()
    }

    /// Where variable `j` must lie.
    pub fn bounds(&self, j: usize) -> Bounds {
        self.ranges[self.graph.variable(j)].into()
    }

    /// Where the value of a node or a pair must lie, if it has one.
    pub fn range(&self, node: Id) -> Bounds {
        self.graph.range(node, |node| self.ranges[node])
    }

    /// Takes each node to lie within its interval. After an error, all is as it was before.
    pub fn assume(
        &mut self,
        assumptions: impl IntoIterator<Item = (Id, Bounds, Premise)>,
    ) -> Result<(), Derivation> {
        let mark = self.mark();
        let imposed = assumptions.into_iter().try_for_each(|(node, (low, high), premise)| {
            self.define(node, premise);
            self.impose(node, [low, high], premise)
        });
        let outcome = imposed.and_then(|()| self.propagate());
        self.queue.drain(..).for_each(|node| self.is_queued[node] = false);
        outcome.inspect_err(|_| self.undo(mark))
    }

    /// Likewise for limits, each widened as the verifier has it.
    pub fn assume_limits(&mut self, limits: impl IntoIterator<Item = Limit>) -> Result<(), Derivation> {
        let mut assumptions = Vec::new();
        for limit in limits {
            let interval = self.verifier.widened(limit);
            assumptions
                .extend(self.graph.nodes_of(limit).map(|node| (node, interval, Premise::Limit(limit))));
        }
        self.assume(assumptions)
    }

    /// The bounds and starts that must hold.
    pub fn assume_domains(&mut self) -> Result<(), Derivation> {
        let verifier = self.verifier.clone();
        let problem = verifier.problem();
        self.assume_limits(
            problem.limits().filter(|&limit| limit.row().is_none() && problem.change_of(limit).is_none()),
        )
    }

    /// That change `k` is not made.
    pub fn assume_unchanged(&mut self, k: usize) -> Result<(), Derivation> {
        self.assume_limits(self.problem().changes[k].limits.clone())
    }

    /// What these ends of nodes rest on, the upper ones with `true`, and that these `operations` have a value. `proof`
    /// gets the trail to them.
    pub fn derive_ends(
        &mut self,
        ends: &[(Id, bool)],
        operations: &[Id],
        proof: impl FnOnce(Vec<Id>) -> Proof,
    ) -> Derivation {
        let ends = ends.iter().map(|&(node, is_upper)| self.latest[node][usize::from(is_upper)]);
        let places = ends.chain(operations.iter().map(|&node| self.definition(node))).collect();
        self.derive(places, proof)
    }

    /// The present state.
    pub fn mark(&self) -> Mark {
        Mark(self.trail.len())
    }

    /// Takes back all that was assumed since the mark.
    pub fn undo(&mut self, Mark(length): Mark) {
        while self.trail.len() > length {
            match self.trail.pop() {
                Some(Step::Defined { node, .. }) => self.defined_by[node as usize] = 0,
                Some(Step::Moved { node, side, before, .. }) => self.put(node as Id, side.into(), before),
                None => {}
            }
        }
    }

    /// Brings the equations of the node and of its parts into force, and queues them with the parts first.
    fn define(&mut self, node: Id, premise: Premise) {
        let mut waiting = vec![node];
        let mut added = Vec::new();
        while let Some(node) = waiting.pop() {
            let is_constant = Bounds::from(self.graph.constants()[node]) != UNBOUNDED;
            if self.defined_by[node] == 0 && !is_constant && self.equation(node).is_some() {
                self.defined_by[node] = self.trail.len() as Place;
                self.trail.push(Step::Defined { node: node as u32, premise });
                waiting.extend(self.graph.graph().arguments(node));
                added.push(node);
            }
        }
        added.sort_unstable();
        added.into_iter().for_each(|node| self.enqueue(node));
    }

    fn impose(&mut self, node: Id, ends: [f64; 2], premise: Premise) -> Result<(), Derivation> {
        for (side, end) in ends.into_iter().enumerate() {
            let half = if side == 0 {
                Interval { low: end, high: UNBOUNDED.1 }
            } else {
                Interval { low: UNBOUNDED.0, high: end }
            };
            let end = self.graph.rounded(node, half).map_or(end, |half| [half.low, half.high][side]);
            let Interval { low, high } = self.ranges[node];
            let is_beyond = if side == 0 { end > high } else { end < low };
            if is_beyond {
                let mut derivation = self.derive(vec![self.latest[node][1 - side]], Proof::Propagation);
                derivation.add(premise, [side == 0, side == 1]);
                return Err(derivation);
            }
            let is_tighter = if side == 0 { end > low } else { end < high };
            if is_tighter {
                self.move_end(node, side, end, Cause::Assumed(premise));
            }
        }
        Ok(())
    }

    fn propagate(&mut self) -> Result<(), Derivation> {
        let limit = self.work + WORK_PER_NODE * self.ranges.len() as f64;
        while self.work < limit
            && let Some(node) = self.queue.pop_front()
        {
            let outcome = self.revise(node);
            self.is_queued[node] = false;
            outcome?;
        }
        Ok(())
    }

    fn revise(&mut self, node: Id) -> Result<(), Derivation> {
        let Some((_, nodes)) = self.equation(node) else { return Ok(()) };
        let sources = nodes.map(|node| self.latest[node]);
        let Some(narrowed) = self.narrowed(node, nodes.map(|node| self.ranges[node])) else {
            let sources = self.needed_sources(node, sources, |narrowed| narrowed.is_none());
            let places = sources.into_iter().flatten().chain([self.definition(node)]).collect();
            return Err(self.derive(places, |trail| Proof::Propagation([trail, vec![node]].concat())));
        };
        for (target, new) in nodes.into_iter().zip(narrowed) {
            for (side, end) in [new.low, new.high].into_iter().enumerate() {
                let Interval { low, high } = self.ranges[target];
                // The width is what this end leaves once the other has moved.
                let [was, gain, width] = if side == 0 {
                    [low, end - low, new.high - low]
                } else {
                    [high, high - end, high - new.low]
                };
                if gain == f64::INFINITY || gain > LEAST_GAIN * width.max(0.0).min(was.abs().max(end.abs())) {
                    self.move_end(
                        target,
                        side,
                        end,
                        Cause::Narrowed { by: node as u32, sources, is_traced: false },
                    );
                }
            }
        }
        Ok(())
    }

    /// The node's operation, with the node and its two arguments.
    fn equation(&self, node: Id) -> Option<(Operation, [Id; 3])> {
        match *self.graph.graph().nodes().get(node)? {
            Node::Apply(operation, [a, b]) => Some((operation, [node, a, b])),
            _ => None,
        }
    }

    fn narrowed(&mut self, node: Id, ranges: [Range; 3]) -> Option<[Range; 3]> {
        self.work += NARROWING;
        self.graph.narrow(node, ranges)
    }

    fn move_end(&mut self, node: Id, side: usize, end: f64, cause: Cause) {
        let before = self.latest[node][side];
        self.trail.push(Step::Moved { node: node as u32, side: side as u8, end, before, cause });
        self.put(node, side, self.trail.len() as Place - 1);
        self.enqueue(node);
        self.work += QUEUE_WORK * f64::from(self.firsts[node + 1] - self.firsts[node]);
        (self.firsts[node]..self.firsts[node + 1]).for_each(|k| self.enqueue(self.parents[k as usize] as Id));
    }

    fn put(&mut self, node: Id, side: usize, place: Place) {
        self.latest[node][side] = place;
        self.ranges[node] = self.range_from(node, self.latest[node]);
    }

    fn range_from(&self, node: Id, places: [Place; 2]) -> Range {
        let end = |place: Place, unassumed: f64| match self.trail[place as usize] {
            Step::Moved { end, .. } => end,
            Step::Defined { .. } => unassumed,
        };
        let Interval { low, high } = self.graph.constants()[node];
        Interval { low: end(places[0], low), high: end(places[1], high) }
    }

    fn enqueue(&mut self, node: Id) {
        if self.defined_by[node] != 0 && !std::mem::replace(&mut self.is_queued[node], true) {
            self.queue.push_back(node);
        }
    }

    /// The step that has brought the node's equation into force, if it could fail to hold.
    fn definition(&self, node: Id) -> Place {
        let could_fail =
            |(operation, [_, _, b]): (Operation, [Id; 3])| is_partial(operation, self.graph.constants()[b]);
        if self.equation(node).is_some_and(could_fail) { self.defined_by[node] } else { 0 }
    }

    /// Those of the `sources` without which the node's equation would not give what `follows`. The latest go first.
    fn needed_sources(
        &mut self,
        node: Id,
        mut sources: Sources,
        follows: impl Fn(Option<[Range; 3]>) -> bool,
    ) -> Sources {
        let Some((_, nodes)) = self.equation(node) else { return sources };
        let mut order = [0, 1, 2, 3, 4, 5];
        order.sort_by_key(|&k| std::cmp::Reverse(sources[k / 2][k % 2]));
        for k in order {
            let mut without = sources;
            without[k / 2][k % 2] = 0;
            if without != sources
                && follows(self.narrowed(node, [0, 1, 2].map(|k| self.range_from(nodes[k], without[k]))))
            {
                sources = without;
            }
        }
        sources
    }

    /// The premises that the steps at these places rest on. `proof` gets the trail from those to them.
    fn derive(&mut self, places: Vec<Place>, proof: impl FnOnce(Vec<Id>) -> Proof) -> Derivation {
        let mut premises: BTreeMap<Premise, Sides> = BTreeMap::new();
        let mut trail = Vec::new();
        let mut waiting = BinaryHeap::from(places);
        while let Some(place) = waiting.pop().filter(|&place| place > 0) {
            if waiting.peek() == Some(&place) {
                continue;
            }
            match self.trail[place as usize] {
                Step::Defined { premise, .. } => _ = premises.entry(premise).or_default(),
                Step::Moved { side, cause: Cause::Assumed(premise), .. } => {
                    premises.entry(premise).or_default()[usize::from(side)] = true;
                }
                Step::Moved { cause: Cause::Narrowed { by, .. }, .. } => {
                    waiting.extend(self.traced(place).into_iter().flatten().filter(|&source| source > 0));
                    waiting.push(self.definition(by as Id));
                    trail.push(by as Id);
                    self.work += NARROWING;
                }
            }
        }
        trail.reverse();
        Derivation { premises, proof: proof(trail) }
    }

    /// The sources that the narrowing at this place needs.
    fn traced(&mut self, place: Place) -> Sources {
        let Step::Moved { node, side, end, before, cause } = self.trail[place as usize] else {
            return Sources::default();
        };
        let Cause::Narrowed { by, mut sources, is_traced } = cause else { return Sources::default() };
        if !is_traced {
            let nodes = self.equation(by as Id).map(|(_, nodes)| nodes).unwrap_or_default();
            let k = nodes.iter().position(|&other| other == node as Id).unwrap_or(0);
            let is_as_tight = |range: Range| if side == 0 { range.low >= end } else { range.high <= end };
            sources = self.needed_sources(by as Id, sources, |narrowed| {
                narrowed.is_none_or(|ranges| is_as_tight(ranges[k]))
            });
            let cause = Cause::Narrowed { by, sources, is_traced: true };
            self.trail[place as usize] = Step::Moved { node, side, end, before, cause };
        }
        sources
    }
}
