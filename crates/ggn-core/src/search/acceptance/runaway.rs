//! Tells an asymptote from a root.
//!
//! In floating point, tanh(u) = 1 holds from u = 20 on. So does max(0, 20 − u) = 0, but truly. The
//! edges of the two plateaus differ: past a true one the misfit grows like a power of the distance,
//! while past a false one it was there all along, and only rises out of the rounding.

use super::rounding::Off;
use crate::search::meter::Progress;

/// How much further the variable is pushed.
const PUSHES: [f64; 3] = [2.0, 30.0, 1000.0];
/// Misfits that are surely more than rounding, and that are far more.
const EDGE: f64 = 3.0;
const BEYOND: f64 = 3000.0;
/// From one level of misfit to the next, a power up to the eighth widens its stride by more than this.
const WIDENING: f64 = 1.5;
/// Enough to place an edge to 1e-10 of the way, and to a hundredth.
const BISECTIONS: [usize; 2] = [46, 17];

/// Whether a variable that has come from `origin` to `value` holds the equations only in the limit.
///
/// `off(v)` is the least that the equations are off with the variable at v, or `None` where f is undefined.
/// `thorough` is for numb equations and underflow, where the rounding may be unknown and the edge narrow.
pub fn runs_away(
    origin: f64,
    value: f64,
    thorough: bool,
    mut off: impl FnMut(f64) -> Progress<Option<Off>>,
) -> Progress<bool> {
    let offset = value - origin;
    // The least and the most residual further out. Overflow there says nothing.
    let mut ahead: Option<(f64, f64)> = None;
    for push in PUSHES {
        let further = if value * offset < 0.0 { value / push } else { origin + offset * push };
        if let Some(off) = off(further)? {
            let residual = if off.misfit > EDGE { off.residual } else { 0.0 };
            ahead = Some(
                ahead.map_or((residual, residual), |(least, most)| (least.min(residual), most.max(residual))),
            );
        }
    }
    let (least_ahead, most_ahead) = ahead.unwrap_or_default();
    let undefined = Off { misfit: f64::INFINITY, residual: f64::INFINITY };
    let mut back = |share: f64| Ok(off(origin + share * offset)?.unwrap_or(undefined));
    let start = back(0.0)?;
    // Where terms are not declared, a last bit that flickers ahead is a great misfit.
    let flicker = if start.residual.is_finite() { 4.0 * f64::EPSILON * start.residual } else { 0.0 };
    if least_ahead > flicker {
        return Ok(false);
    }
    let bisections = BISECTIONS[usize::from(!thorough)];
    let mut edge = edge_of(start, bisections, &mut back, |off| off.misfit)?;
    if let (Edge::Cliff(first_step), true) = (&edge, thorough) {
        // There too, any residual is. The first that shows then stands for the rounding.
        let unit = (2.0 * *first_step).max(flicker).max(most_ahead.min(1e3 * first_step));
        edge = edge_of(start, bisections, &mut back, |off| off.residual / unit)?;
    }
    Ok(edge == Edge::Gentle)
}

#[derive(PartialEq)]
enum Edge {
    Gentle,
    /// A power of the distance, or no edge at all.
    Firm,
    /// The measure jumps, to this residual.
    Cliff(f64),
}

/// How `measure` rises on the way `back` from share 1, on the plateau, to `start` at share 0.
fn edge_of(
    start: Off,
    bisections: usize,
    back: &mut impl FnMut(f64) -> Progress<Off>,
    measure: impl Fn(Off) -> f64,
) -> Progress<Edge> {
    let top = measure(start).min(BEYOND);
    if top < 4.0 * EDGE || top.is_nan() {
        return Ok(Edge::Firm);
    }
    let mut crossings = [1.0_f64; 4];
    for (k, level) in [EDGE, (EDGE * top).sqrt(), 0.99 * top].into_iter().enumerate() {
        let (mut over, mut under, mut just_over) = (0.0_f64, crossings[k], start);
        for _ in 0..bisections {
            // Halving the bits finds the order of magnitude first.
            let middle = f64::from_bits(over.to_bits().midpoint(under.to_bits()));
            match back(middle)? {
                off if measure(off) > level => (over, just_over) = (middle, off),
                _ => under = middle,
            }
        }
        if measure(just_over) > 10.0 * level {
            return Ok(Edge::Cliff(just_over.residual));
        }
        crossings[k + 1] = under;
    }
    let [_, near, middle, far] = crossings;
    Ok(if middle - far < WIDENING * (near - middle) { Edge::Gentle } else { Edge::Firm })
}

#[cfg(test)]
mod tests {
    use super::{Off, runs_away};

    /// The verdict, which must not depend on whether the size of the terms is known.
    fn judge(value: f64, f: fn(f64) -> f64) -> bool {
        let [known, unknown] = [2e-15, 1e-300].map(|allowed| {
            let off = |residual: f64| Off { misfit: residual / allowed, residual };
            runs_away(0.0, value, true, |u| Ok(Some(off(((1.0 + f(u)) - 1.0).abs())))).unwrap()
        });
        assert_eq!(known, unknown);
        known
    }

    #[test]
    fn asymptotes_run_away() {
        assert!(judge(25.0, |u| u.tanh() - 1.0));
        assert!(judge(1e4, |u| (-u * u).exp()));
        assert!(judge(1e200, |u| 1.0 / (1.0 + u)));
        assert!(judge(1e6 + 50.0, |u| 1.0 / (1.0 + (u - 1e6).exp())));
    }

    #[test]
    fn roots_and_true_plateaus_do_not() {
        assert!(!judge(3.0, |u| (u - 3.0).powi(2)));
        assert!(!judge(25.0, |u| (20.0 - u).max(0.0)));
        assert!(!judge(25.0, |u| (20.0 - u).max(0.0).powi(4)));
        assert!(!judge(25.0, |_| 0.0));
    }
}
