//! Rows that hold to rounding and may yet have no root. tanh(u) = 1 truly holds to any precision from some u on, and
//! at a = 1e9 the rounding of a² − a·a = 1e-8 swamps its constant.

use std::sync::Arc;

use ggn_graph::Statement;

use super::{
    Flaw,
    case::{Case, Row},
    enclosure::Claim,
    newton::{Ending, Pace},
    saturation::{Saturation, saturations},
};

/// Newton's method on its way to an exact root nearby, and to one that may be multiple or far.
const TO_A_ROOT: Pace = Pace { goal: 1e-26, reach: 1e-3, patience: 1, equilibrates: false };
const TO_THE_LIMIT: Pace = Pace { reach: 20.0, patience: 4, equilibrates: true, ..TO_A_ROOT };
/// What is left below this share of a row's rounding is too small to come from rounded constants.
const BELOW_ROUNDING: f64 = 1e-6;
/// Higher precision is slow, so it sees only the rows in doubt and so many of their neighbours.
const NEIGHBOURS: usize = 24;

/// Has Newton's method look at the rows that are saturated, swamped or loose.
pub(crate) fn require_exact_root_where_in_doubt(case: &mut Case<'_>, is_linear: bool) -> Result<(), Flaw> {
    let saturations = if is_linear { Vec::new() } else { saturations(&case.scope, &case.near) };
    let is_saturated = case.scope.graph.dependents(saturations.iter().map(|saturation| saturation.node));
    let is_doubted =
        |row: &Row| is_saturated[row.node] || is_swamped(case, row) || (case.gap(row) > 0.0 && !is_linear);
    let Some(rows) = with_neighbours(case, is_doubted) else { return Ok(()) };

    let nodes = || rows.iter().map(|row| row.node);
    let unknowns = case.graph.unknowns_within(nodes());
    let graph = Arc::new(case.graph.part(nodes().collect(), &unknowns, &[]));
    let cap = |row: &Row| row.most_explained.filter(|_| is_swamped(case, row)).unwrap_or(f64::MAX);
    let capped: Vec<Row> =
        rows.iter().zip(graph.rows()).map(|(row, &node)| Row { node, cap: cap(row), ..*row }).collect();
    let uncapped: Vec<Row> = capped.iter().map(|&row| Row { cap: f64::MAX, ..row }).collect();
    let moved = case.moved();
    let (x, moved): (Vec<f64>, Vec<bool>) = unknowns.iter().map(|&j| (case.claim.x[j], moved[j])).unzip();
    let variables = unknowns.iter().map(|&j| case.claim.statement.variables[j]).collect();
    let statement = Statement { variables, ..Statement::default() };
    let claim = Claim { x: &x, statement: &statement, stop: case.claim.stop };

    let [mut capped, mut uncapped] = [&capped, &uncapped].map(|rows| Case::of(&graph, claim, rows));
    let flaw = swamped_gap(&mut capped, &moved).map(Flaw::Spurious);
    let flaw = flaw.or_else(|| Some(Flaw::Runaway(unknowns[runaway(&mut uncapped, moved)?])));
    case.bits.work += capped.bits.work + uncapped.bits.work;
    flaw.map_or(Ok(()), Err)
}

fn is_swamped(case: &Case<'_>, row: &Row) -> bool {
    row.most_explained.is_some_and(|most| case.near(row.node).width() > most)
}

/// The tight rows that are in doubt, if there are any, and then the nearest of the others.
fn with_neighbours(case: &Case<'_>, is_doubted: impl Fn(&Row) -> bool) -> Option<Vec<Row>> {
    let (mut chosen, mut others): (Vec<Row>, Vec<Row>) = case.tight_rows().partition(|row| is_doubted(row));
    let most = chosen.first().map(|_| chosen.len() + NEIGHBOURS)?;
    let (graph, moved) = (case.scope.graph, case.moved());
    let mut variables = vec![Vec::new(); graph.rows().len()];
    graph.pattern().into_iter().filter(|&(_, j)| moved[j]).for_each(|(i, j)| variables[i].push(j));
    let (mut is_reached, mut next) = (vec![false; moved.len()], 0);
    while next < chosen.len() && chosen.len() < most {
        chosen[next..].iter().flat_map(|row| &variables[row.index]).for_each(|&j| is_reached[j] = true);
        next = chosen.len();
        let neighbours = others.extract_if(.., |row| variables[row.index].iter().any(|&j| is_reached[j]));
        chosen.extend(neighbours.take(most - next));
    }
    Some(chosen)
}

/// A swamped row, if the best that the moved variables can do leaves more than rounded constants explain.
fn swamped_gap(case: &mut Case<'_>, moved: &[bool]) -> Option<usize> {
    let swamped = case.rows.iter().find(|row| is_swamped(case, row))?;
    match case.follow(&[], moved, Pace { goal: BELOW_ROUNDING, ..TO_A_ROOT }) {
        Ending::Arrived(_) | Ending::Stalled { last: ..=1.0, .. } => None,
        _ => Some(swamped.index),
    }
}

/// The variable that runs away, if the rows hold only in the limit of a saturated operation, or a loose row does.
fn runaway(case: &mut Case<'_>, moved: Vec<bool>) -> Option<usize> {
    let (graph, x, saturations) = (case.scope.graph, case.claim.x, saturations(&case.scope, &case.near));
    let is_loose = case.rows.iter().any(|row| case.gap(row) > 0.0);
    let involved = graph.unknowns_within(saturations.iter().map(|saturation| saturation.node));
    // What the start or another equation saturates, as in a blocking diode, any variable's last digit may make up for.
    let held = held_variables(case, &saturations);
    let has_run = involved.iter().any(|j| moved[*j] && held.binary_search(j).is_err());
    let furthest = involved.into_iter().max_by_key(|&j| (moved[j], x[j].abs().to_bits()));
    let may_move = if is_loose || has_run { moved } else { vec![true; x.len()] };

    // With each just short of its limit, an asymptote leaves a gap that is too small for rounded constants.
    case.scope.pins = saturations.iter().map(|saturation| (saturation.node, saturation.pin)).collect();
    let needs_limit = !saturations.is_empty()
        && matches!(case.follow(&[], &may_move, TO_A_ROOT), Ending::Stalled { best: ..BELOW_ROUNDING, .. });
    if !needs_limit && !is_loose {
        return None;
    }

    // So does a multiple root, such as that of 1 + x² = 1. But there the limit can be reached.
    let mut bases = Vec::new();
    for saturation in &saturations {
        if let Some((pin, nodes)) = saturation.vanishing(graph) {
            case.scope.pins.insert(saturation.node, pin);
            bases.extend(nodes);
        } else if !saturation.is_deep {
            case.scope.pins.remove(&saturation.node);
        }
    }
    match case.follow(&bases, &may_move, TO_THE_LIMIT) {
        Ending::Runaway(j) => Some(j),
        Ending::Stalled { .. } if needs_limit => furthest,
        _ => None,
    }
}

/// Those of the equations in which nothing is saturated.
fn held_variables(case: &Case<'_>, saturations: &[Saturation]) -> Vec<usize> {
    let is_saturated = case.scope.graph.dependents(saturations.iter().map(|saturation| saturation.node));
    let firm = case.rows.iter().filter(|row| row.range.0 == row.range.1 && !is_saturated[row.node]);
    case.graph.unknowns_within(firm.map(|row| row.node))
}
