//! The arguments that are out of range at a point, as residuals to drive into range.

use crate::{
    operation::Operation,
    tape::{Id, Node, Tape},
};

/// Adds to `tape`, which holds a point, a residual for each end of each finite argument's range. One
/// that is out of range aims inside by the share `margin` of how far out it is, and one that is in range
/// keeps that share of its room.
pub(crate) fn add_guards(tape: &mut Tape, margin: f64) -> Vec<Id> {
    let mut guards = Vec::new();
    for id in 0..tape.nodes.len() {
        let Node::Apply(operation, [a, b]) = tape.nodes[id] else { continue };
        let Some((low, high)) = operation.domain(tape.values[b]) else { continue };
        let value = tape.values[a];
        for (end, inwards, outside) in [(low, 1.0, Operation::Min), (high, -1.0, Operation::Max)] {
            if end.is_finite() && value.is_finite() && tape.varies[a] {
                let room = if value == end { 1.0 } else { (value - end).abs().min(high - low) };
                let aim = tape.number(end + inwards * margin * room);
                let zero = tape.number(0.0);
                let excess = tape.push(Node::Apply(Operation::Subtract, [a, aim]));
                guards.push(tape.push(Node::Apply(outside, [excess, zero])));
            }
        }
    }
    guards
}
