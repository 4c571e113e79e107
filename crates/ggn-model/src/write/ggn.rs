//! A model of any format as a .ggn file, from its graph.

use std::collections::BTreeMap;

use ggn_graph::{Bounds, Graph, Id, Node, Operation, UNBOUNDED};
use itertools::Itertools;

use super::{
    draft::{Draft, Written},
    names::{GGN, Names, renamings},
    wording::{comparison, number, sum},
};
use crate::{Integrality, MAX_NESTING, Model, Variable, functions::FUNCTIONS, optimization::Optimization};

/// A file needs a constraint.
pub(super) const NO_CONSTRAINT: &str = "0 = 0";

pub(super) fn write(draft: &Draft<'_>) -> Written {
    let model = draft.model;
    let mut names = Names::new(&GGN, draft.columns.keys().map(|&j| model.variables()[j].name.as_str()));
    let mut labels = Names::new(&GGN, draft.rows.keys().filter_map(|&i| model.sources()[i].label.as_deref()));
    let variables: BTreeMap<usize, String> =
        draft.columns.keys().map(|&j| (j, names.own(&model.variables()[j].name))).collect();
    let remarks =
        draft.optimization.map(|optimization| remarks(optimization, &variables)).unwrap_or_default();

    let mut lines = remarks.clone();
    lines.extend(
        draft.columns.iter().map(|(&j, &bounds)| declaration(&variables[&j], &model.variables()[j], bounds)),
    );
    let roots = draft.rows.values().map(|&(left, _)| left).collect_vec();
    let (definitions, sides) = expressions(model.graph(), &roots, &variables, &mut names);
    lines.extend(definitions);
    let options = model.options();
    let soft: BTreeMap<usize, f64> =
        options.soft.iter().flat_map(|group| group.members.iter().map(|&i| (i, group.cost))).collect();
    for ((&i, &(_, range)), side) in draft.rows.iter().zip(sides) {
        let equation = &model.sources()[i];
        let heading = match (equation.label.as_deref().map(|label| labels.own(label)), soft.get(&i)) {
            (Some(label), Some(&cost)) => format!("soft {label} cost {}: ", number(cost)),
            (Some(label), None) => format!("{label}: "),
            (None, _) => String::new(),
        };
        let deviation = equation.deviation.map(|deviation| format!(" sd {}", number(deviation)));
        lines.push(heading + &comparison(&side, range) + &deviation.unwrap_or_default());
    }
    lines.extend(draft.rows.is_empty().then(|| NO_CONSTRAINT.into()));
    for group in model.groups().iter().filter(|_| draft.optimization.is_some()) {
        let members = group.members.iter().map(|j| &variables[j]).join(" ");
        lines.push(format!("group {} cost {}: {members}", labels.fresh(&group.name), number(group.cost)));
    }

    let (comments, mut notes) = renamings([&names, &labels], '#');
    if !remarks.is_empty() {
        notes.push("A .ggn file has no objective, so that is only a comment there.".into());
    }
    Written { text: comments + &lines.join("\n") + "\n", notes }
}

pub(super) fn declaration(name: &str, variable: &Variable, bounds: Bounds) -> String {
    let mut text = format!("{} {name}", if variable.free { "free" } else { "var" });
    // After a bare name, a type could be read as another name.
    if variable.start != 0.0 || variable.integrality != Integrality::Real {
        text += &format!(" = {}", number(variable.start));
    }
    // A repair of the relaxation may have widened a binary's bounds.
    let is_binary = variable.integrality == Integrality::Binary && bounds.0 >= 0.0 && bounds.1 <= 1.0;
    if bounds != UNBOUNDED && !(is_binary && bounds == (0.0, 1.0)) {
        text += &format!(" in [{}, {}]", number(bounds.0), number(bounds.1));
    }
    if variable.integrality != Integrality::Real {
        text += if is_binary { " binary" } else { " integer" };
    }
    if variable.cost != 1.0 && !variable.free {
        text += &format!(" cost {}", number(variable.cost));
    }
    text
}

fn remarks(optimization: &Optimization, variables: &BTreeMap<usize, String>) -> Vec<String> {
    let sense = if optimization.is_maximized { "maximize" } else { "minimize" };
    let mut lines = Vec::new();
    for objective in optimization.objectives.iter().filter(|_| optimization.has_objective()) {
        let terms = objective.polynomial.as_ref().map(|polynomial| sum(polynomial, |j| &variables[&j]));
        lines.push(format!("# {sense} {}", terms.as_deref().unwrap_or("a nonlinear objective")));
    }
    lines
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Sign,
    Power,
    #[default]
    Atom,
}

#[derive(Clone, Default)]
struct Expression {
    text: String,
    binding: Binding,
    /// At least the depth that a parser reaches in it.
    depth: usize,
}

impl Expression {
    fn atom(text: String) -> Self {
        Self { binding: if text.starts_with('-') { Binding::Sign } else { Binding::Atom }, text, depth: 1 }
    }

    /// In brackets, unless it binds at least so tightly.
    fn within(self, least: Binding) -> Self {
        if self.binding >= least {
            self
        } else {
            Self { depth: self.depth + 1, ..Self::atom(format!("({})", self.text)) }
        }
    }

    /// It is read back as the same tree, and so has the same rounding.
    fn joined(operation: Operation, [a, b]: [Self; 2]) -> Self {
        let (symbol, binding, [first, second]) = match operation {
            Operation::Add => (" + ", Binding::Sum, [Binding::Sum, Binding::Product]),
            Operation::Subtract => (" - ", Binding::Sum, [Binding::Sum, Binding::Product]),
            Operation::Multiply => ("*", Binding::Product, [Binding::Product, Binding::Sign]),
            Operation::Divide => ("/", Binding::Product, [Binding::Product, Binding::Sign]),
            Operation::Power => ("^", Binding::Power, [Binding::Atom, Binding::Atom]),
            Operation::Negate => {
                let a = a.within(Binding::Power);
                return Self { text: format!("-{}", a.text), binding: Binding::Sign, depth: a.depth + 1 };
            }
            _ => return Self::call(operation, [a, b]),
        };
        let a = a.within(first);
        let b = b.within(second);
        let text = match b.text.strip_prefix('-').filter(|_| operation == Operation::Add) {
            Some(size) => a.text + " - " + size,
            None => a.text + symbol + &b.text,
        };
        Self { text, binding, depth: a.depth.max(b.depth + 1) }
    }

    fn call(operation: Operation, [a, b]: [Self; 2]) -> Self {
        let text = match FUNCTIONS.iter().find(|&&(_, known)| known == operation) {
            Some((name, _)) if operation.arity() == 2 => format!("{name}({}, {})", a.text, b.text),
            Some((name, _)) => format!("{name}({})", a.text),
            None => format!("if({} >= 0, 1, 0)", a.text),
        };
        Self { depth: a.depth.max(b.depth) + 1, ..Self::atom(text) }
    }
}

/// One node in the model's own names, unless it is too long to read.
pub(super) fn formula(model: &Model, id: Id) -> Option<String> {
    const MOST_NODES: usize = 300;
    fn expression(model: &Model, id: Id, room: &mut usize) -> Option<Expression> {
        *room = room.checked_sub(1)?;
        Some(match model.graph().nodes()[id] {
            Node::Variable(j) => Expression::atom(model.variables()[j].name.clone()),
            Node::Apply(operation, [a, b]) => {
                let first = expression(model, a, room)?;
                let second =
                    if operation.arity() == 2 { expression(model, b, room)? } else { Expression::default() };
                Expression::joined(operation, [first, second])
            }
            _ => Expression::atom(number(model.graph().constant(id)?)),
        })
    }
    Some(expression(model, id, &mut { MOST_NODES })?.text)
}

/// The `let`s that the `roots` need, and the text of each. What is long and used twice, or nested deeply, gets a name.
fn expressions(
    graph: &Graph,
    roots: &[Id],
    variables: &BTreeMap<usize, String>,
    names: &mut Names,
) -> (Vec<String>, Vec<String>) {
    const LONG: usize = 60;
    let is_needed = graph.within(roots.iter().copied());
    let needed = || (0..is_needed.len()).filter(|&id| is_needed[id]);
    let mut uses = vec![0_usize; is_needed.len()];
    needed().flat_map(|id| graph.arguments(id)).chain(roots).for_each(|&id| uses[id] += 1);
    let mut known = vec![Expression::default(); is_needed.len()];
    // The last use takes the text, so that a long sum is not copied for each term.
    let used = |known: &mut [Expression], uses: &mut [usize], id: Id| {
        uses[id] -= 1;
        if uses[id] == 0 { std::mem::take(&mut known[id]) } else { known[id].clone() }
    };
    let mut definitions = Vec::new();
    for id in needed() {
        let mut expression = match graph.nodes()[id] {
            Node::Variable(j) => Expression::atom(variables[&j].clone()),
            Node::Apply(operation, [a, b]) => {
                let first = used(&mut known, &mut uses, a);
                let second = if operation.arity() == 2 {
                    used(&mut known, &mut uses, b)
                } else {
                    Expression::default()
                };
                Expression::joined(operation, [first, second])
            }
            _ => Expression::atom(number(graph.constant(id).unwrap_or(f64::NAN))),
        };
        let is_repeated = uses[id] > 1 && expression.text.len() > LONG && !graph.arguments(id).is_empty();
        if is_repeated || expression.depth > MAX_NESTING / 2 {
            let name = names.fresh("part");
            definitions.push(format!("let {name} = {}", expression.text));
            expression = Expression::atom(name);
        }
        known[id] = expression;
    }
    (definitions, roots.iter().map(|&id| used(&mut known, &mut uses, id).text).collect())
}
