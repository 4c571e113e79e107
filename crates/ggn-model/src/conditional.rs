//! `if` and its conditions, in operations that have a value everywhere.
//!
//! A condition c is 1 or 0, and `if(c, a, b)` is c·a + (1 − c)·b. The branch that is not taken must not make that
//! undefined, so inside a branch each argument that could be out of range gives way to a harmless one.

use ggn_graph::{Id, Node, Operation, Operation::*, Tape};

#[derive(Clone, Copy)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

/// What holds wherever the expression that is being read is used. `None` is always.
pub(crate) type Premise = Option<Id>;

pub(crate) fn push(tape: &mut Tape, operation: Operation, a: Id, b: Id) -> Id {
    tape.push(Node::Apply(operation, [a, b]))
}

pub(crate) fn compare(tape: &mut Tape, a: Id, relation: Relation, b: Id) -> Id {
    let opposite = |tape: &mut Tape, relation| {
        let other = compare(tape, a, relation, b);
        not(tape, other)
    };
    match relation {
        Relation::AtLeast => {
            let excess = if tape.constant(b) == Some(0.0) { a } else { push(tape, Subtract, a, b) };
            push(tape, Step, excess, excess)
        }
        Relation::AtMost => compare(tape, b, Relation::AtLeast, a),
        Relation::Equal => {
            let [above, below] = [Relation::AtLeast, Relation::AtMost].map(|side| compare(tape, a, side, b));
            push(tape, Min, above, below)
        }
        Relation::Less => opposite(tape, Relation::AtLeast),
        Relation::Greater => opposite(tape, Relation::AtMost),
        Relation::Unequal => opposite(tape, Relation::Equal),
    }
}

pub(crate) fn not(tape: &mut Tape, condition: Id) -> Id {
    let one = tape.number(1.0);
    push(tape, Subtract, one, condition)
}

/// The premise, and that the `condition` is true or false.
pub(crate) fn assuming(tape: &mut Tape, premise: Premise, condition: Id, is_true: bool) -> Premise {
    let own = if is_true { condition } else { not(tape, condition) };
    Some(premise.map_or(own, |premise| push(tape, Min, premise, own)))
}

pub(crate) fn choose(tape: &mut Tape, condition: Id, then: Id, otherwise: Id) -> Id {
    let opposite = not(tape, condition);
    let [first, second] = [(condition, then), (opposite, otherwise)].map(|(c, a)| push(tape, Multiply, c, a));
    push(tape, Add, first, second)
}

/// The operation where the premise holds, and some finite number where it does not.
pub(crate) fn guarded(tape: &mut Tape, premise: Premise, operation: Operation, [a, b]: [Id; 2]) -> Id {
    let Some(c) = premise else { return push(tape, operation, a, b) };
    // c·a falls back on 0, and a^c on 1.
    let (a, b) = match (operation, tape.constant(b)) {
        (Divide, divisor) if divisor.is_none_or(|divisor| divisor == 0.0) => (a, push(tape, Power, b, c)),
        (Power, Some(exponent @ 0.0..)) if exponent.fract() == 0.0 => (a, b),
        (Power, Some(0.0..)) => (push(tape, Multiply, c, a), b),
        (Power, _) => (push(tape, Power, a, c), b),
        (Log | Log10 | Acosh, _) => [push(tape, Power, a, c); 2].into(),
        (Sqrt | Asin | Acos | Atanh | Tan | Exp | Sinh | Cosh, _) => [push(tape, Multiply, c, a); 2].into(),
        _ => (a, b),
    };
    push(tape, operation, a, b)
}
