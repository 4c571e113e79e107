//! What the segments mean.

use std::collections::BTreeMap;

use ggn_graph::{Graph, Id, Tape};

use super::{header::Header, names::Names, segments::Segments};
use crate::{
    optimization::Objective,
    parts::{IGNORED_OBJECTIVE, Integrality, NamedGroup, Parts, Variable},
    polynomial::Polynomial,
};

pub(super) fn assemble(mut segments: Segments, header: &Header, names: Names) -> Result<Parts, String> {
    let mut parts = Parts { is_generated: true, ..Parts::default() };
    add_variables(&mut parts, &segments, &names);
    parts.tape = std::mem::take(&mut segments.expressions.tape);
    for i in 0..header.constraints {
        add_constraint(&mut parts, &segments, i, names.constraint(i))?;
    }
    parts.optimization.is_maximized = segments.is_maximized;
    for &j in &header.integers {
        let variable = &mut parts.variables[j];
        // The format tells a binary from an integer only if it is in no nonlinear term.
        variable.integrality =
            if variable.bounds == (0.0, 1.0) { Integrality::Binary } else { Integrality::Integer };
    }
    if header.objectives > 0 {
        let polynomial = segments.objective.ok().and_then(|id| expanded(&parts.tape, id, header.variables));
        parts.optimization.objectives.push(Objective {
            name: names.objective.clone(),
            polynomial,
            ranking: None,
        });
    }
    parts.tape = parts.tape.pruned(&mut parts.residuals);
    parts.notes = names.notes;
    parts.notes.extend((header.objectives > 0).then(|| IGNORED_OBJECTIVE.into()));
    Ok(parts)
}

fn expanded(tape: &Tape, id: Id, variables: usize) -> Option<Polynomial> {
    let mut roots = [id];
    let graph = Graph::new(tape.pruned(&mut roots), roots.into(), variables);
    Polynomial::of(&graph, roots[0])
}

fn add_variables(parts: &mut Parts, segments: &Segments, names: &Names) {
    let mut groups = BTreeMap::new();
    for (j, &bounds) in segments.bounds.iter().enumerate() {
        let suffix = |name| segments.suffixes[0].get(&(name, j)).copied();
        let free = suffix("cost") == Some(0.0) || suffix("free").is_some_and(|free| free > 0.0);
        let cost = suffix("cost").filter(|_| !free).unwrap_or(1.0);
        // JuMP fixes a variable by equal bounds, whatever start it writes.
        let start = if bounds.0 == bounds.1 { bounds.0 } else { segments.starts[j].unwrap_or(0.0) };
        parts.variables.push(Variable { start, bounds, free, cost, ..Variable::new(names.variable(j), 0) });
        if let Some(number) = suffix("group").filter(|&number| number > 0.0 && !free) {
            let empty = || NamedGroup { name: format!("group {number}"), members: Vec::new(), cost };
            let group = groups.entry(number.to_bits()).or_insert_with(empty);
            group.members.push(j);
            group.cost = group.cost.max(cost);
        }
    }
    parts.groups = groups.into_values().collect();
}

fn add_constraint(parts: &mut Parts, segments: &Segments, i: usize, name: String) -> Result<(), String> {
    let Segments { bodies, ranges, suffixes, .. } = segments;
    let (low, high) = ranges[i];
    let body = match bodies[i] {
        _ if low.is_infinite() && high.is_infinite() => parts.tape.number(0.0),
        body => body.map_err(|what| format!("`{name:.60}` uses {what}, which is not supported"))?,
    };
    let suffix = |name| suffixes[1].get(&(name, i)).copied().filter(|&value| value > 0.0);
    let deviation = suffix("sd");
    if deviation.is_some() && low < high {
        return Err(format!("`{name:.60}` has an `sd`, but only an equation can be a measurement"));
    }
    parts.soft.extend(suffix("cost").map(|cost| NamedGroup { name: name.clone(), members: vec![i], cost }));
    parts.add_row(body, (low, high), 0, Some(name));
    parts.equations[i].deviation = deviation;
    Ok(())
}
