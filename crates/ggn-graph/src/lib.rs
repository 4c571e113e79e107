//! A model's expressions as one immutable graph, with its values and derivatives, and the [`Problem`] that is
//! posed about it.
//!
//! A reader writes expressions onto a [`Tape`], and makes a [`Graph`] of it.
//!
//! ```
//! use ggn_graph::{Evaluator, Graph, Node, Operation, Tape};
//!
//! let mut tape = Tape::default();
//! let arguments = [tape.push(Node::Variable(0)), tape.number(3.0)];
//! let cube = tape.push(Node::Apply(Operation::Power, arguments));
//! let mut evaluator = Evaluator::new(Graph::new(tape, vec![cube], 1).into());
//! evaluator.move_to(&[2.0]);
//! assert!(evaluator.values().eq([8.0]));
//! ```

mod arithmetic;
mod block;
mod derivative;
mod domain;
mod evaluator;
mod graph;
mod horner;
mod operation;
mod problem;
mod program;
mod recording;
mod tape;

pub use arithmetic::{Arithmetic, Constant};
pub use block::Block;
pub use evaluator::Evaluator;
pub use graph::Graph;
pub use operation::Operation;
pub use problem::{
    Bounds, Change, Changes, Constants, Constraint, Limit, Peers, Problem, Statement, UNBOUNDED, Variable,
    intersection, sides,
};
pub use tape::{Id, Node, Tape};
