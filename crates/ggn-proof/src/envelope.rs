//! Linear inequalities that a product or a quotient meets while its arguments stay in their intervals.

use dashu_ratio::RBig;
use ggn_graph::{Graph, Id, Node, Operation::*};

use crate::rational::{Form, Rationals};

/// The lower end of a node's interval, or with `true` its upper one.
type NodeEnd = (Id, bool);

/// The `form` is at least 0, or exactly 0 if it `is_equation`.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    pub form: Form,
    pub is_equation: bool,
    /// The ends that it rests on.
    pub premises: Vec<NodeEnd>,
    /// A quotient, which it needs to have a value.
    pub quotient: Option<Id>,
}

impl Cut {
    pub fn range(&self) -> (f64, f64) {
        (0.0, if self.is_equation { 0.0 } else { f64::INFINITY })
    }
}

/// McCormick's: (a − an end of a)·(b − an end of b) has a known sign, and is linear in a, b and their product.
pub(crate) fn envelope(
    graph: &Graph,
    rationals: &Rationals,
    node: Id,
    range: &impl Fn(Id) -> (f64, f64),
) -> Vec<Cut> {
    let ([product, a, b], quotient) = match graph.nodes()[node] {
        Node::Apply(Multiply, [a, b]) => ([node, a, b], None),
        Node::Apply(Power, [a, b]) if rationals.value(b) == Some(&RBig::from(2)) => ([node, a, a], None),
        Node::Apply(Divide, [a, b]) => ([a, node, b], Some(node)),
        _ => return Vec::new(),
    };
    let forms = [product, a, b].map(|node| rationals.form(graph, node));
    let end =
        |(node, is_upper): NodeEnd| RBig::try_from(if is_upper { range(node).1 } else { range(node).0 }).ok();
    let cut = |p: RBig, q: RBig, sign: i8, premises: [NodeEnd; 2]| Cut {
        form: Form::sum(&p * &q, forms.iter().zip([RBig::ONE, -q, -p]), sign.into()),
        is_equation: premises[0].0 == premises[1].0 && range(premises[0].0).0 == range(premises[0].0).1,
        premises: premises.into(),
        quotient,
    };
    // With one factor known, the other needs no bounds.
    let known = |node: Id| end((node, false)).filter(|_| range(node).0 == range(node).1);
    match (known(a), known(b)) {
        (Some(p), _) => vec![cut(p, RBig::ZERO, 1, [(a, false), (a, true)])],
        (_, Some(q)) => vec![cut(RBig::ZERO, q, 1, [(b, false), (b, true)])],
        _ => {
            let corners = [(false, false), (true, true), (false, true), (true, false)]
                .into_iter()
                .take(3 + usize::from(a != b));
            let at = |(s, t): (bool, bool)| {
                Some(cut(end((a, s))?, end((b, t))?, if s == t { 1 } else { -1 }, [(a, s), (b, t)]))
            };
            corners.filter_map(at).collect()
        }
    }
}
