//! Rows that hold to rounding and may yet have no root. tanh(u) = 1 truly holds to any precision from some u on, at
//! a = 1e9 the rounding of a² − a·a = 1e-8 is larger than its constant, and sin(a)/a = 1 is flat on the way to its pole.

use std::sync::Arc;

use ggn_graph::{Evaluator, Id, Node, Statement};
use itertools::Itertools;

use super::{
    Flaw,
    allowance::is_long,
    case::{Case, Row},
    enclosure::Claim,
    newton::{Ending, Pace},
    saturation::{Saturation, pins, saturations},
};

/// Newton's method on its way to an exact root nearby, and to one that may be multiple or far.
const TO_A_ROOT: Pace = Pace { goal: 1e-26, reach: 1e-3, patience: 1, equilibrates: false };
const TO_THE_LIMIT: Pace = Pace { reach: 20.0, patience: 4, equilibrates: true, ..TO_A_ROOT };
/// What is left below this share of a row's rounding is too small to come from rounded constants.
const BELOW_ROUNDING: f64 = 1e-6;
/// A row is flat if its variables must move by this share to change it by its rounding. Likewise a divisor has
/// cancelled if its rounding is this share of it.
const FLAT: f64 = 1e-9;
/// Where rounding is this far beyond the constant of a nonlinear row, no precision at hand would see its gap.
const DROWNED: f64 = 1e17;
/// Higher precision is slow, so it sees only the rows in doubt and so many of their neighbours.
const NEIGHBOURS: usize = 24;

/// Has Newton's method look at the rows that are saturated, lost to cancellation, flat or loose.
pub(crate) fn require_exact_root_where_in_doubt(case: &mut Case<'_>, is_linear: bool) -> Result<(), Flaw> {
    let saturations = if is_linear { Vec::new() } else { saturations(&case.scope, &case.near) };
    let is_saturated = case.graph.dependents(saturations.iter().map(|saturation| saturation.node));
    let is_flat = if is_linear { vec![false; case.graph.rows().len()] } else { flat_rows(case) };
    let is_loose = |row: &Row| case.gap(row) > 0.0 && !is_linear;
    let is_doubted = |row: &Row| {
        is_saturated[row.node] || is_flat[row.index] || is_lost_to_cancellation(case, row) || is_loose(row)
    };
    let Some(rows) = with_neighbours(case, is_doubted) else { return Ok(()) };
    let needs_exact_root =
        |row: &&Row| !is_linear && (is_flat[row.index] || is_lost_to_cancellation(case, row));
    let unclear = rows.iter().find(needs_exact_root).map(|row| row.index);
    let is_drowned =
        |row: &&Row| row.most_explained.is_some_and(|most| case.near(row.node).width() > DROWNED * most);
    if let Some(row) = rows.iter().filter(needs_exact_root).find(is_drowned) {
        return Err(Flaw::Spurious(row.index));
    }
    if let Some(row) = rows.iter().find(|row| is_flat[row.index] && divides_by_round_off(case, row)) {
        return Err(Flaw::Undefined(row.index, "0/0"));
    }

    let nodes = || rows.iter().map(|row| row.node);
    let unknowns = case.graph.unknowns_within(nodes());
    let graph = Arc::new(case.graph.part(nodes().collect(), &unknowns, &[]));
    let feasibility_tolerance =
        |row: &Row| row.most_explained.filter(|_| is_lost_to_cancellation(case, row)).unwrap_or(f64::MAX);
    let strict = rows
        .iter()
        .zip(graph.rows())
        .map(|(row, &node)| Row { node, feasibility_tolerance: feasibility_tolerance(row), ..*row })
        .collect_vec();
    let loose = strict.iter().map(|&row| Row { feasibility_tolerance: f64::MAX, ..row }).collect_vec();
    let moved = case.moved();
    let (x, moved): (Vec<f64>, Vec<bool>) = unknowns.iter().map(|&j| (case.claim.x[j], moved[j])).unzip();
    let variables = unknowns.iter().map(|&j| case.claim.statement.variables[j]).collect();
    let statement = Statement { variables, ..Statement::default() };
    let claim = Claim { x: &x, statement: &statement, stop: case.claim.stop };

    let mut cases = [&strict, &loose, &strict].map(|rows| Case::of(&graph, claim, rows));
    let flaw = cancelled_gap(&mut cases[0], &moved)
        .or_else(|| runaway(&mut cases[1], &moved).map(Flaw::Runaway))
        .or_else(|| lack_of_exact_root(&mut cases[2], &moved, unclear?));
    case.bits.work += cases.iter().map(|case| case.bits.work).sum::<f64>();
    match flaw {
        Some(Flaw::Runaway(j)) => Err(Flaw::Runaway(unknowns[j])),
        flaw => flaw.map_or(Ok(()), Err),
    }
}

fn is_lost_to_cancellation(case: &Case<'_>, row: &Row) -> bool {
    row.most_explained.is_some_and(|most| case.near(row.node).width() > most)
}

/// Whether each row is nonlinear, and is flat or has a divisor that has cancelled.
fn flat_rows(case: &Case<'_>) -> Vec<bool> {
    let x = case.claim.x;
    let mut reaches = vec![0.0; case.graph.rows().len()];
    let mut evaluator = Evaluator::new(case.graph.clone());
    evaluator.move_to(x);
    evaluator.jacobian(|i, j, slope| reaches[i] += (slope * if x[j] == 0.0 { 1.0 } else { x[j] }).abs());
    let near_poles = case.scope.divisions().filter(|&(_, divisor)| has_cancelled(case, divisor));
    let is_near_pole = case.graph.dependents(near_poles.map(|(id, _)| id));
    let rows = case.graph.rows().iter().zip(reaches).zip(case.graph.linear_rows());
    rows.map(|((&node, reach), is_linear)| {
        !is_linear && (is_near_pole[node] || case.near(node).width() > FLAT * reach)
    })
    .collect()
}

fn has_cancelled(case: &Case<'_>, node: Id) -> bool {
    case.near(node).width() > FLAT * case.near(node).abs().low
}

/// No precision could follow sin(a)/a to its pole from a = 1e-200.
fn divides_by_round_off(case: &Case<'_>, row: &Row) -> bool {
    let is_round_off = |&(id, divisor): &(Id, Id)| {
        // One that has cancelled can be followed, unless what it divides is lost too.
        let dividend = case.graph.arguments(id)[0];
        let is_lost = dividend != divisor
            && case.graph.constant(dividend).is_none()
            && case.near(dividend).abs().high < FLAT.cbrt();
        case.near(divisor).abs().high < FLAT && (is_lost || !has_cancelled(case, divisor))
    };
    let mut round_off = case.scope.divisions().filter(is_round_off).peekable();
    round_off.peek().is_some() && case.graph.dependents(round_off.map(|(id, _)| id))[row.node]
}

/// The tight rows that are in doubt, if there are any, and then the nearest of the others.
fn with_neighbours(case: &Case<'_>, is_doubted: impl Fn(&Row) -> bool) -> Option<Vec<Row>> {
    let (mut chosen, mut others): (Vec<Row>, Vec<Row>) = case.tight_rows().partition(|row| is_doubted(row));
    let most = chosen.first().map(|_| chosen.len() + NEIGHBOURS)?;
    let moved = case.moved();
    let mut variables = vec![Vec::new(); case.graph.rows().len()];
    case.graph.pattern().into_iter().filter(|&(_, j)| moved[j]).for_each(|(i, j)| variables[i].push(j));
    let mut is_reached = vec![false; moved.len()];
    let mut next = 0;
    while next < chosen.len() && chosen.len() < most {
        chosen[next..].iter().flat_map(|row| &variables[row.index]).for_each(|&j| is_reached[j] = true);
        next = chosen.len();
        let neighbours = others.extract_if(.., |row| variables[row.index].iter().any(|&j| is_reached[j]));
        chosen.extend(neighbours.take(most - next));
    }
    Some(chosen)
}

/// A row that is lost to cancellation, if the best that the moved variables can do leaves more than rounded constants explain.
fn cancelled_gap(case: &mut Case<'_>, moved: &[bool]) -> Option<Flaw> {
    let cancelled = case.rows.iter().find(|row| is_lost_to_cancellation(case, row))?;
    match case.follow(&[], moved, Pace { goal: BELOW_ROUNDING, ..TO_A_ROOT }) {
        Ending::Arrived(_) | Ending::Stalled { last: ..=1.0, .. } => None,
        Ending::Pole => Some(Flaw::Undefined(cancelled.index, "0/0")),
        _ => Some(Flaw::Spurious(cancelled.index)),
    }
}

/// What keeps Newton's method from an exact root. Only a number that may have been rounded excuses a gap.
fn lack_of_exact_root(case: &mut Case<'_>, moved: &[bool], row: usize) -> Option<Flaw> {
    let Claim { x, statement, .. } = case.claim;
    let is_number = |&id: &usize| matches!(case.graph.nodes()[id], Node::Number(_) | Node::Long(_));
    let constants = (0..case.graph.nodes().len()).filter(is_number).filter_map(|id| case.graph.constant(id));
    let ranges = case.rows.iter().map(|row| row.range);
    let ends =
        ranges.chain(statement.variables.iter().map(|variable| variable.bounds)).flat_map(<[f64; 2]>::from);
    let starts = (0..x.len()).filter(|&j| !moved[j]).map(|j| x[j]);
    let may_be_rounded = constants.chain(ends).chain(starts).any(is_long);
    // Many such rows are the rounded data of a large model.
    if may_be_rounded && case.rows.len() > 4 * NEIGHBOURS && case.scope.divisions().next().is_none() {
        return None;
    }
    // In several variables the steps zigzag towards a multiple root, so a stall shows no gap.
    let unknowns =
        case.graph.unknowns_within(case.rows.iter().filter(|own| own.index == row).map(|own| own.node));
    let may_zigzag = unknowns.into_iter().filter(|&j| moved[j]).count() > 1;
    match case.follow(&[], moved, TO_THE_LIMIT) {
        Ending::Arrived(_) => None,
        Ending::Pole => Some(Flaw::Undefined(row, "0/0")),
        Ending::Runaway(j) => Some(Flaw::Runaway(j)),
        Ending::Stalled { .. } => (!may_be_rounded && !may_zigzag).then_some(Flaw::Spurious(row)),
    }
}

/// The variable that runs away, if the rows hold only in the limit of a saturated operation, or a loose row does.
fn runaway(case: &mut Case<'_>, moved: &[bool]) -> Option<usize> {
    let graph = case.scope.graph;
    let x = case.claim.x;
    let saturations = saturations(&case.scope, &case.near);
    let is_loose = case.rows.iter().any(|row| case.gap(row) > 0.0);
    let involved = graph.unknowns_within(saturations.iter().map(|saturation| saturation.node));
    // What the start or another equation saturates, as in a blocking diode, any variable's last digit may make up for.
    let held = held_variables(case, &saturations);
    let has_run = involved.iter().any(|j| moved[*j] && held.binary_search(j).is_err());
    let furthest = involved.into_iter().max_by_key(|&j| (moved[j], x[j].abs().to_bits()));
    let may_move = if is_loose || has_run { moved.into() } else { vec![true; x.len()] };

    // With each just short of its limit, an asymptote leaves a gap that is too small for rounded constants.
    let (pins, is_order_known) = pins(&saturations, case);
    if has_run && !is_order_known {
        return furthest;
    }
    case.scope.pins = pins;
    let needs_limit = !saturations.is_empty()
        && matches!(case.follow(&[], &may_move, TO_A_ROOT), Ending::Stalled { best: ..BELOW_ROUNDING, .. });
    if !needs_limit && !is_loose {
        return None;
    }

    // So does a multiple root, such as that of 1 + x² = 1. But there the limit can be reached.
    let mut bases = Vec::new();
    // One that is let go could meet the pin of a deeper one.
    let has_deep = saturations.iter().any(|saturation| saturation.is_deep);
    for saturation in &saturations {
        if let Some((pin, nodes)) = saturation.vanishing(graph) {
            case.scope.pins.insert(saturation.node, pin);
            bases.extend(nodes);
        } else if !(saturation.is_deep || (saturation.fades && has_deep)) {
            case.scope.pins.remove(&saturation.node);
        }
    }
    match case.follow(&bases, &may_move, TO_THE_LIMIT) {
        Ending::Runaway(j) => Some(j),
        Ending::Stalled { .. } | Ending::Pole if needs_limit => furthest,
        _ => None,
    }
}

/// Those of the equations in which nothing is saturated.
fn held_variables(case: &Case<'_>, saturations: &[Saturation]) -> Vec<usize> {
    let is_saturated = case.scope.graph.dependents(saturations.iter().map(|saturation| saturation.node));
    let firm = case.rows.iter().filter(|row| row.range.0 == row.range.1 && !is_saturated[row.node]);
    case.graph.unknowns_within(firm.map(|row| row.node))
}
