//! Proofs as values, which anyone may propose.

mod convex;
mod envelope;
mod farkas;
mod lattice;
mod line;
mod proof_graph;
mod replay;

use ggn_graph::{Id, Limit, intersection};

pub use self::{
    envelope::Cut,
    proof_graph::{LinearRow, ProofGraph},
    replay::DEEPEST,
};
use crate::{
    conflict::{Members, Sum},
    effort::Effort,
    verifier::Verifier,
};

/// Why some limits cannot hold together, each [widened](Verifier::widened) by what rounding excuses.
#[derive(Clone, Debug)]
pub enum Certificate {
    /// Two limits of one variable have no value of its type in common. They may be the same, or one crossed constraint.
    Disjoint(Limit, Limit),
    /// No variable is free, and the check finds the start to miss the constraints.
    Start,
    /// Multiples of constraints add up to a contradiction within these bounds, by Farkas's lemma. A positive multiplier
    /// takes a constraint's lower end. They need only be near the exact ones, and what is not needed is left out.
    Farkas {
        /// (row, multiplier).
        multipliers: Vec<(usize, f64)>,
        /// Bounds and starts.
        bounds: Vec<Limit>,
    },
    /// Reasoning on intervals.
    Intervals {
        /// What it assumes.
        members: Members,
        /// Variables in which every row has the period 2π, and which are taken to lie within one turn.
        angles: Vec<usize>,
        /// The steps from there.
        proof: Proof,
    },
}

/// Steps from assumptions to a contradiction. A *trail* lists nodes of the [`ProofGraph`], each of which
/// [narrows](ProofGraph::narrow) the intervals of itself and its arguments in turn.
#[derive(Clone, Debug)]
pub enum Proof {
    /// An interval gets empty along this trail.
    Propagation(Vec<Id>),
    /// After the trail, multiples of linear inequalities add up to a contradiction.
    Relaxation {
        /// It gives the intervals that the cuts and the sum rest on.
        trail: Vec<Id>,
        /// Each with its multiplier.
        multiples: Vec<(Inequality, f64)>,
    },
    /// There is a contradiction where the variable is at most a value, and one where it is at least that. An
    /// integer's cases are rounded inward, as every interval of it is.
    Branch {
        /// Its index.
        variable: usize,
        /// The value.
        at: f64,
        /// The proofs below and above.
        cases: Box<[Proof; 2]>,
    },
}

/// A row of a linear relaxation.
#[derive(Clone, Debug)]
pub enum Inequality {
    /// The constraint with this index, with each nonlinear term as a variable of its own.
    Constraint(usize),
    /// The node with this index, taken apart in the same way, lies in its interval.
    Node(Id),
    /// One that ties such a term to its factors.
    Cut(Cut),
}

pub(crate) struct Proved {
    pub members: Members,
    pub is_irreducible: bool,
    pub sum: Option<Sum>,
}

impl From<Members> for Proved {
    fn from(members: Members) -> Self {
        Self { members, is_irreducible: false, sum: None }
    }
}

pub(crate) fn verify(
    certificate: &Certificate,
    verifier: &Verifier,
    effort: &mut Effort<'_>,
) -> Option<Proved> {
    match certificate {
        Certificate::Disjoint(a, b) => disjoint(verifier, *a, *b),
        Certificate::Start => start(verifier).map(Proved::from),
        Certificate::Farkas { multipliers, bounds } => {
            farkas::verify_linear(verifier, multipliers, bounds, effort)
        }
        Certificate::Intervals { members, angles, proof } => {
            replay::verify(verifier, members, angles, proof, effort).map(|()| members.clone().into())
        }
    }
}

/// Whether the problem has such a limit.
fn exists(verifier: &Verifier, limit: Limit) -> bool {
    let problem = verifier.problem();
    match limit {
        Limit::Constraint(i) => i < problem.constraints.len(),
        Limit::Bounds(j) | Limit::Start(j) => j < problem.variables.len(),
    }
}

fn disjoint(verifier: &Verifier, a: Limit, b: Limit) -> Option<Proved> {
    let is_one_quantity = a == b || (a.variable().is_some() && a.variable() == b.variable());
    if !is_one_quantity || !exists(verifier, a) {
        return None;
    }
    let problem = verifier.problem();
    // A tolerance lets a constraint miss both of its ends.
    let interval = |limit: Limit| {
        let tolerance = limit.row().and(problem.tolerance).unwrap_or(0.0);
        (problem.interval(limit).0 - tolerance, problem.interval(limit).1 + tolerance)
    };
    let common = intersection(interval(a), interval(b));
    if common
        .is_some_and(|common| a.variable().is_none_or(|j| problem.variables[j].values_in(common).is_some()))
    {
        return None;
    }
    let (low, high) = verifier.widened(a);
    let least_miss = a.row().map(|_| (low - high) / 2.0).filter(|&miss| miss > 0.0);
    let sum = least_miss.map(|least_miss| Sum { least_miss, multipliers: Default::default() });
    Some(Proved { members: [(a, [true; 2]), (b, [true; 2])].into(), is_irreducible: false, sum })
}

fn start(verifier: &Verifier) -> Option<Members> {
    let problem = verifier.problem();
    let rows = Vec::from_iter(0..problem.constraints.len());
    let members = verifier.at_start(&rows, &Vec::from_iter(0..problem.variables.len()))?;
    let x: Vec<f64> = problem.variables.iter().map(|variable| variable.start).collect();
    verifier.checker()?.surely_misses(problem, &x).then_some(members)
}
