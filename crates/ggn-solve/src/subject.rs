//! What a question is about.

use std::sync::Arc;

use ggn_core::System;
use ggn_graph::{Constants, Graph, Node, Operation, Tape};
use ggn_model::Model;

/// The equations of a question. A `&mut Model` or a `&mut dyn System` turns into one.
#[non_exhaustive]
pub enum Subject<'a> {
    /// Those of a model file, which can be taken apart and reasoned about.
    Model(&'a Model),
    /// Those that can only be evaluated.
    Callbacks(&'a mut dyn System),
}

impl Subject<'_> {
    /// The equations and the unknowns.
    pub fn size(&self) -> (usize, usize) {
        match self {
            Self::Model(model) => (model.graph().rows().len(), model.graph().unknowns()),
            Self::Callbacks(system) => (system.equations(), system.unknowns()),
        }
    }

    /// A callback that says that it is linear gives away its expressions, if they are `wanted`.
    pub(crate) fn expressions(&mut self, wanted: bool) -> Option<(Arc<Graph>, Constants)> {
        match self {
            Self::Model(model) => Some((model.graph().clone(), model.constants())),
            Self::Callbacks(system) if wanted => Some((linear_graph(*system)?.into(), Constants::Rounded)),
            Self::Callbacks(_) => None,
        }
    }
}

fn linear_graph(system: &mut dyn System) -> Option<Graph> {
    if !system.is_linear() {
        return None;
    }
    let pattern = system.pattern()?;
    let origin = vec![0.0; system.unknowns()];
    let mut constants = vec![0.0; system.equations()];
    let mut coefficients = vec![0.0; pattern.len()];
    system.residual(&origin, &mut constants).ok()?;
    system.sparse_jacobian(&origin, &mut coefficients).ok()?;
    if !constants.iter().chain(&coefficients).all(|number| number.is_finite()) {
        return None;
    }
    let mut tape = Tape::default();
    let mut rows: Vec<_> = constants.into_iter().map(|constant| tape.number(constant)).collect();
    for ((i, j), coefficient) in pattern.into_iter().zip(coefficients) {
        let factors = [tape.number(coefficient), tape.push(Node::Variable(origin.get(j).map(|_| j)?))];
        let term = tape.push(Node::Apply(Operation::Multiply, factors));
        rows[i] = tape.push(Node::Apply(Operation::Add, [*rows.get(i)?, term]));
    }
    Some(Graph::new(tape, rows, origin.len()))
}

impl<'a> From<&'a Model> for Subject<'a> {
    fn from(model: &'a Model) -> Self {
        Self::Model(model)
    }
}

impl<'a> From<&'a mut Model> for Subject<'a> {
    fn from(model: &'a mut Model) -> Self {
        Self::Model(model)
    }
}

impl<'a> From<&'a mut dyn System> for Subject<'a> {
    fn from(system: &'a mut dyn System) -> Self {
        Self::Callbacks(system)
    }
}
