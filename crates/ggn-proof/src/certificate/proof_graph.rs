//! A problem's graph, as certificates speak of it.

use std::sync::{Arc, OnceLock};

use dashu_ratio::RBig;
use ggn_graph::{Bounds, Graph, Id, Limit, Node, Operation, UNBOUNDED, Variable};

use super::{
    Inequality,
    farkas::{Multiple, contradiction},
    lattice,
};
use crate::{
    arithmetic::{
        interval::Interval,
        narrowing::{ALL, image, narrow},
        rational::{Form, Rationals, float},
    },
    check::enclosure::Everywhere,
    effort::Effort,
};

/// A larger graph gets no Horner forms.
const MOST_NODES_TO_FACTOR: usize = 50_000;

/// The graph, with a Horner form beside each row that has one, and a node for every variable.
pub struct ProofGraph {
    graph: Arc<Graph>,
    /// For each row, the place of its Horner form among the rows.
    horner_forms: Vec<Option<usize>>,
    /// One that is in no row has a node after the graph's.
    variables: Vec<Id>,
    constants: Vec<Interval<f64>>,
    /// Of each node that takes only multiples of one. It is empty without integers.
    steps: Vec<Option<Interval<f64>>>,
    is_angle: OnceLock<Vec<bool>>,
    rationals: OnceLock<Rationals>,
    forms: Vec<OnceLock<Form>>,
    convex_forms: Vec<OnceLock<Option<Box<Form>>>>,
}

/// A row of a linear relaxation in floats: the `constant` plus the `terms`.
#[derive(Clone, Debug)]
pub struct LinearRow {
    /// Multiples of nodes. Each is a variable or a pair, or is not linear in its arguments.
    pub terms: Vec<(Id, f64)>,
    /// See above.
    pub constant: f64,
    /// What a cut's sum lies in. That of a constraint or a node is not the graph's to say.
    pub range: Bounds,
}

impl ProofGraph {
    pub(crate) fn new(graph: &Arc<Graph>, types: &[Variable], is_linear: bool) -> Self {
        let rows = graph.rows().len();
        let (graph, horner_forms) = if is_linear || graph.nodes().len() > MOST_NODES_TO_FACTOR {
            (graph.clone(), vec![None; rows])
        } else {
            let (graph, forms) = graph.with_horner_forms();
            (graph.into(), forms)
        };
        let nodes = graph.nodes().len();
        let mut variables = Vec::from_iter(nodes..nodes + graph.unknowns());
        for id in 0..nodes {
            if let Some(j) = graph.unknown(id) {
                variables[j] = id;
            }
        }
        let values = graph.evaluate(&mut Everywhere, &vec![None; variables.len()]);
        let mut constants: Vec<Interval<f64>> =
            values.into_iter().map(|value| value.unwrap_or(ALL)).collect();
        constants.resize(nodes + variables.len(), ALL);
        let rationals = OnceLock::new();
        let mut steps = Vec::new();
        if types.iter().any(|variable| variable.is_integer) {
            steps = lattice::steps(&graph, types, rationals.get_or_init(|| Rationals::of(&graph)));
            steps.extend(types.iter().map(|variable| variable.is_integer.then_some(Interval::point(1.0))));
        }
        for (&node, variable) in variables.iter().zip(types) {
            let (low, high) = variable.span();
            constants[node] = Interval { low, high };
        }
        Self {
            graph,
            horner_forms,
            variables,
            constants,
            is_angle: OnceLock::new(),
            steps,
            rationals,
            convex_forms: vec![OnceLock::new(); rows],
            forms: vec![OnceLock::new(); rows],
        }
    }

    /// Its first rows are the problem's.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The node of variable `j`.
    pub fn variable(&self, j: usize) -> Id {
        self.variables[j]
    }

    /// The nodes that a limit keeps within its interval.
    pub fn nodes_of(&self, limit: Limit) -> impl Iterator<Item = Id> + use<> {
        let (own, horner_form) = match limit {
            Limit::Constraint(i) => (self.graph.rows()[i], self.horner_forms[i]),
            Limit::Bounds(j) | Limit::Start(j) => (self.variables[j], None),
        };
        [own].into_iter().chain(horner_form.map(|row| self.graph.rows()[row]))
    }

    /// The interval of each node with nothing assumed. Only a constant's is finite, and a binary's.
    pub fn constants(&self) -> &[Interval<f64>] {
        &self.constants
    }

    /// An interval around the number whose whole multiples are all that the node takes, if there is one.
    pub fn step(&self, node: Id) -> Option<Interval<f64>> {
        *self.steps.get(node)?
    }

    /// The part of the `range` from the least value that the node can take to the greatest, if there is any.
    #[inline]
    pub fn rounded(&self, node: Id, range: Interval<f64>) -> Option<Interval<f64>> {
        self.step(node).map_or(Some(range), |step| lattice::rounded(range, step))
    }

    /// All of the `ranges` of an operation and its two arguments that can meet its equation, or None if nothing can.
    /// This is one step of HC4, or bound tightening, with rounding.
    #[inline]
    pub fn narrow(&self, node: Id, ranges: [Interval<f64>; 3]) -> Option<[Interval<f64>; 3]> {
        let Node::Apply(operation, [a, b]) = self.graph.nodes()[node] else { return Some(ranges) };
        let narrowed @ [z, first, second] = narrow(operation, ranges, a == b)?;
        let rounded = [self.rounded(node, z)?, self.rounded(a, first)?, self.rounded(b, second)?];
        if rounded == narrowed { Some(rounded) } else { narrow(operation, rounded, a == b) }
    }

    /// A term that stands for the product of two nodes, whether or not the graph has that.
    pub fn pair(&self, a: Id, b: Id) -> Id {
        (1 + a.min(b)) * self.constants.len() + a.max(b)
    }

    /// Those two, if the term is a pair.
    pub fn members_of_pair(&self, term: Id) -> Option<[Id; 2]> {
        let count = self.constants.len();
        let members = [(term / count).checked_sub(1)?, term % count];
        (members[0] <= members[1] && members[1] < self.graph.nodes().len()).then_some(members)
    }

    /// Where a node or a pair lies, given the `interval` of each node.
    pub fn range(&self, term: Id, interval: impl Fn(Id) -> Interval<f64>) -> Bounds {
        let range = match self.members_of_pair(term) {
            Some([a, b]) if a == b => image(Operation::Power, interval(a), Interval::point(2.0)),
            Some([a, b]) => image(Operation::Multiply, interval(a), interval(b)),
            None => (term < self.constants.len()).then(|| interval(term)),
        };
        range.map_or(UNBOUNDED, Bounds::from)
    }

    /// Whether variable `j` is real, and every row has the period 2π in it.
    pub fn is_angle(&self, j: usize) -> bool {
        let is_angle = self.is_angle.get_or_init(|| {
            let mut is_angle = vec![false; self.variables.len()];
            self.graph.angles().into_iter().for_each(|j| {
                let node = self.variables[j];
                is_angle[j] = self.step(node).is_none() && self.constants[node] == ALL;
            });
            is_angle
        });
        is_angle[j]
    }

    /// An inequality in floats, unless it is a cut that does not suit its node.
    pub fn linear_row(&self, inequality: &Inequality) -> Option<LinearRow> {
        self.row(inequality).map(|(form, range)| in_floats(&form, range))
    }

    /// The pairs in the products of constraint `i`, if their sum is convex or concave, and not one of mere squares. They
    /// have the sign that makes it convex.
    pub fn convex_part(&self, i: usize) -> Option<LinearRow> {
        self.convex_form(i).map(|form| in_floats(form, (0.0, f64::INFINITY)))
    }

    /// Whether these multiples of inequalities, each in its range, contradict each other while each node is in its
    /// `interval`. It takes on trust that the inequalities hold, and so lets a prover try a step before it builds on it.
    pub fn adds_up(
        &self,
        multiples: &[(&Inequality, Bounds, f64)],
        interval: impl Fn(Id) -> Interval<f64>,
        effort: &mut Effort<'_>,
    ) -> Option<()> {
        let rows: Vec<(Form, Bounds)> =
            multiples.iter().map(|(inequality, ..)| self.row(inequality)).collect::<Option<_>>()?;
        let multiples =
            rows.iter().zip(multiples).map(|((form, own), &(inequality, given, multiplier))| Multiple {
                form,
                range: if matches!(inequality, Inequality::Cut(_)) { *own } else { given },
                multiplier,
            });
        contradiction(&multiples.collect::<Vec<_>>(), |term| self.range(term, &interval), effort).map(drop)
    }

    fn row(&self, inequality: &Inequality) -> Option<(Form, Bounds)> {
        match *inequality {
            Inequality::Constraint(i) => (i < self.forms.len()).then(|| (self.form(i).clone(), UNBOUNDED)),
            Inequality::Node(node) => {
                (node < self.graph.nodes().len()).then(|| (self.form_of(node), UNBOUNDED))
            }
            Inequality::Cut(ref cut) => cut.row(self),
        }
    }

    /// Of a node or a pair.
    pub(super) fn form_of(&self, term: Id) -> Form {
        if term < self.graph.nodes().len() {
            return self.rationals().form(&self.graph, term);
        }
        Form { constant: RBig::ZERO, terms: vec![(term, RBig::ONE)] }
    }

    pub(super) fn convex_form(&self, i: usize) -> Option<&Form> {
        self.convex_forms.get(i)?.get_or_init(|| self.quadratic(i).map(Box::new)).as_deref()
    }

    pub(super) fn rationals(&self) -> &Rationals {
        self.rationals.get_or_init(|| Rationals::of(&self.graph))
    }

    pub(super) fn form(&self, i: usize) -> &Form {
        self.forms[i].get_or_init(|| self.rationals().form(&self.graph, self.graph.rows()[i]))
    }
}

fn in_floats(form: &Form, range: Bounds) -> LinearRow {
    let terms = form.terms.iter().map(|(node, a)| (*node, float(a))).collect();
    LinearRow { terms, constant: float(&form.constant), range }
}
