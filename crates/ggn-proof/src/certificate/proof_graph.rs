//! A problem's graph, as certificates speak of it.

use std::sync::{Arc, OnceLock};

use ggn_graph::{Graph, Id, Limit};

use super::Inequality;
use crate::{
    arithmetic::{
        interval::Interval,
        narrowing::ALL,
        rational::{Form, Rationals, float},
    },
    check::enclosure::Everywhere,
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
    is_angle: OnceLock<Vec<bool>>,
    rationals: OnceLock<Rationals>,
    forms: Vec<OnceLock<Form>>,
}

/// A row of a linear relaxation in floats: the `constant` plus the `terms`.
#[derive(Clone, Debug)]
pub struct LinearRow {
    /// Multiples of nodes. Each is a variable, or is not linear in its arguments.
    pub terms: Vec<(Id, f64)>,
    /// See above.
    pub constant: f64,
}

impl ProofGraph {
    pub(crate) fn new(graph: &Arc<Graph>, is_linear: bool) -> Self {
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
        Self {
            graph,
            horner_forms,
            variables,
            constants,
            is_angle: OnceLock::new(),
            rationals: OnceLock::new(),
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

    /// The interval of each node with nothing assumed. Only a constant's is finite.
    pub fn constants(&self) -> &[Interval<f64>] {
        &self.constants
    }

    /// Whether every row has the period 2π in variable `j`.
    pub fn is_angle(&self, j: usize) -> bool {
        let is_angle = self.is_angle.get_or_init(|| {
            let mut is_angle = vec![false; self.variables.len()];
            self.graph.angles().into_iter().for_each(|j| is_angle[j] = true);
            is_angle
        });
        is_angle[j]
    }

    /// The left side of an inequality, unless it is a cut that does not suit its node.
    pub fn linear_row(&self, inequality: Inequality) -> Option<LinearRow> {
        let in_floats = |form: &Form| LinearRow {
            terms: form.terms.iter().map(|(node, a)| (*node, float(a))).collect(),
            constant: float(&form.constant),
        };
        match inequality {
            Inequality::Constraint(i) => Some(in_floats(self.form(i))),
            Inequality::Cut(cut) => cut.form(self).as_ref().map(in_floats),
        }
    }

    pub(super) fn rationals(&self) -> &Rationals {
        self.rationals.get_or_init(|| Rationals::of(&self.graph))
    }

    pub(super) fn form(&self, i: usize) -> &Form {
        self.forms[i].get_or_init(|| self.rationals().form(&self.graph, self.graph.rows()[i]))
    }
}
