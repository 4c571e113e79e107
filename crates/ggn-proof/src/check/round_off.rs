//! A difference that is 0 but for rounding must not be what makes a row hold. It could flip a condition, or be
//! magnified by a variable that has run away, as in c·(a − b) = 1 with a = b.

use ggn_graph::{Constants, Id, Operation::*};

use super::{
    Flaw,
    case::Case,
    enclosure::{Enclosure, Pin, Scope},
};
use crate::arithmetic::doubles::Doubles;

/// A value is round-off within so many times its rounding of 0, since that of a chain of rows adds up.
const MARGIN: f64 = 8.0;

/// With 0 in place of each, every row still comes within its tolerance.
pub(crate) fn require_no_reliance_on_round_off(case: &Case<'_>) -> Result<(), Flaw> {
    let is_round_off = |near: &Enclosure<f64>, id: Id| {
        near[id].is_some_and(|value| !value.is_beyond_floats() && value.abs().high < MARGIN * value.width())
    };
    let mut scope = Scope::of(case.graph, case.exact_rows().map(|row| row.node));
    let mut pinned = None;
    // A condition in doubt is a factor that may be 0, so those are settled first.
    for is_condition in [true, false] {
        let near = pinned.as_ref().unwrap_or(&case.near);
        let pin = |(id, operation, arguments): (Id, _, [Id; 2])| {
            let places = match operation {
                Step if is_condition => 0..1,
                Multiply if !is_condition => 0..2,
                Divide if !is_condition => 0..1,
                _ => 0..0,
            };
            let place = places.into_iter().find(|&place| is_round_off(near, arguments[place]))?;
            (is_condition || case.graph.bends(id)).then_some((id, Pin::Argument(place, 0.0)))
        };
        let pins: Vec<(Id, Pin)> = scope.operations().filter_map(pin).collect();
        if !pins.is_empty() {
            scope.pins.extend(pins);
            pinned = Some(scope.around(&mut Doubles, &case.claim, Constants::AsWritten));
        }
    }
    let Some(pinned) = pinned else { return Ok(()) };
    let spurious = case.exact_rows().find(|row| {
        let slack = row.feasibility_tolerance + case.gap(row);
        !pinned[row.node].is_some_and(|value| value.meets((row.range.0 - slack, row.range.1 + slack)))
    });
    spurious.map_or(Ok(()), |row| Err(Flaw::Spurious(row.index)))
}
