//! All that ggn's statements about a [problem](ggn_graph::Problem) rest on.
//!
//! A [`Verifier`] turns a point into a [`Solution`], and a [`Certificate`] into a [`Conflict`]. Nothing else makes
//! either, and it knows nothing of how they were found. [`Conflicts`] derives a lower bound from the latter.
//!
//! ```
//! use ggn_graph::{Constraint, Graph, Limit, Node, Problem, Statement, Tape, Variable};
//! use ggn_proof::{Certificate, Verifier};
//!
//! // x ≥ 3, with x in [0, 1].
//! let mut tape = Tape::default();
//! let x = tape.push(Node::Variable(0));
//! let verifier = Verifier::new(Problem::new(Statement {
//!     graph: Some(Graph::new(tape, vec![x], 1).into()),
//!     constraints: vec![Constraint { range: (3.0, f64::INFINITY), ..Constraint::default() }],
//!     variables: vec![Variable::within((0.0, 1.0))],
//!     ..Statement::default()
//! }));
//! assert!(verifier.solution(vec![1.0], &[], &|| false).is_err());
//!
//! let certificate = Certificate::Farkas { multipliers: vec![(0, 1.0)], bounds: vec![Limit::Bounds(0)] };
//! let conflict = verifier.conflict(&certificate, &mut ggn_proof::Effort::unlimited()).unwrap();
//! assert!(conflict.is_irreducible() && conflict.least_miss().unwrap() > 1.999);
//! ```

mod arithmetic;
mod certificate;
mod check;
mod conflict;
mod effort;
mod hitting_set;
mod lower_bound;
mod solution;
mod verifier;

pub use arithmetic::{
    interval::Interval,
    narrowing::{is_partial, narrow},
};
pub use certificate::{Certificate, Cut, DEEPEST, Inequality, LinearRow, Proof, ProofGraph};
pub use check::{
    Checker, Flaw, Rule, Verdict, allowance::ROUNDING, enclosure::enclose_rows, measurements::Fit,
};
pub use conflict::{Conflict, Members, Side, Sides};
pub use effort::{Effort, NARROWING, Stop, Work};
pub use lower_bound::{Conflicts, Costs, HittingSet};
pub use solution::{Evaluation, Relaxation, Solution};
pub use verifier::{Part, Verifier};
