//! What z = operation(a, b) says of each of its three numbers, given intervals for all. Ends may be infinite, and
//! are rounded outwards. `None` is the empty interval.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use ggn_graph::{Operation, Operation::*};

use super::{
    doubles::Doubles,
    interval::{Interval, apply, closed_domain, corners},
};

type Range = Interval<f64>;

/// An argument within its rounding of the edge of a closed domain counts as on that edge, if it is also this near.
pub(crate) const EDGE: f64 = 1e-7;

const fn between(low: f64, high: f64) -> Range {
    Interval { low, high }
}

pub(crate) const ALL: Range = between(f64::NEG_INFINITY, f64::INFINITY);
const POSITIVE: Range = between(0.0, f64::INFINITY);
const NEGATIVE: Range = between(f64::NEG_INFINITY, 0.0);
const UNIT: Range = between(-1.0, 1.0);
const ONE: Range = between(1.0, 1.0);

/// Up to this angle, adding whole turns in floats is off by less than the slack.
const LARGEST_ANGLE: f64 = 1e5;
const ANGLE_SLACK: f64 = 1e-10;

impl Range {
    pub(crate) fn within(self, other: Self) -> Option<Self> {
        Some(between(self.low.max(other.low), self.high.min(other.high))).filter(|both| both.low <= both.high)
    }

    /// The hull of its parts in these pieces.
    fn within_any(self, pieces: impl IntoIterator<Item = Self>) -> Option<Self> {
        pieces.into_iter().filter_map(|piece| self.within(piece)).reduce(Self::hull)
    }
}

/// All of [z, a, b] that can meet z = operation(a, b), or None if nothing can. This is one step of HC4, or bound
/// tightening. `is_unary` says that a and b are one node.
pub fn narrow(
    operation: Operation,
    [z, a, b]: [Interval<f64>; 3],
    is_unary: bool,
) -> Option<[Interval<f64>; 3]> {
    if !is_unary {
        return narrow_beside_edges(operation, [z, a, b]);
    }
    let [z, first, second] = match operation {
        Multiply => narrow_exactly(Power, [z, a, Interval::point(2.0)]).map(|[z, a, _]| [z, a, a]),
        _ => narrow_beside_edges(operation, [z, a, a]),
    }?;
    first.within(second).map(|a| [z, a, a])
}

/// As for the check, an `a` beside the edge of a closed domain may count as on it.
fn narrow_beside_edges(operation: Operation, [z, a, b]: [Range; 3]) -> Option<[Range; 3]> {
    let Some((low, high)) = closed_domain(operation, &b) else { return narrow_exactly(operation, [z, a, b]) };
    let beside = |edge: f64| between(edge - 2.0 * EDGE, edge + 2.0 * EDGE);
    let edges = [low, high].into_iter().filter(|&edge| edge.is_finite() && a.within(beside(edge)).is_some());
    let [z, inner, b] =
        narrow_exactly(operation, [z, edges.clone().map(Interval::point).fold(a, Range::hull), b])?;
    Some([z, a.within_any(edges.filter(|&edge| inner.holds(edge)).map(beside).chain([inner]))?, b])
}

fn narrow_exactly(operation: Operation, [z, a, b]: [Range; 3]) -> Option<[Range; 3]> {
    let values = image(operation, a, b)?;
    let z =
        if operation == Divide && b.holds(0.0) { z.within_any(quotients(a, b))? } else { z.within(values)? };
    if z == values && !is_partial(operation, b) {
        return Some([z, a, b]);
    }
    let (a, b) = match operation {
        Add => (a.within(total(Subtract, z, b))?, b.within(total(Subtract, z, a))?),
        Subtract => (a.within(total(Add, z, b))?, b.within(total(Subtract, a, z))?),
        Multiply => (factor(a, z, b)?, factor(b, z, a)?),
        Divide => (a.within(total(Multiply, z, b))?, factor(b, a, z)?),
        Power => (base(a, z, b)?, exponent(b, z, a)?),
        Min => (lesser(a, z, b)?, lesser(b, z, a)?),
        Max => {
            let [z, a, b] = narrow_exactly(Min, [z, a, b].map(|range| range.negated()))?;
            return Some([z, a, b].map(|range| range.negated()));
        }
        Atan2 => (a, b),
        _ => (argument(operation, a, z)?, b),
    };
    Some([z, a, b])
}

/// Whether some first argument gives it no value, with the second in `b`.
pub fn is_partial(operation: Operation, b: Interval<f64>) -> bool {
    match operation {
        Divide => b.holds(0.0),
        Power => b.whole().is_none_or(|n| n < 0.0),
        _ => matches!(operation, Tan | Asin | Acos | Acosh | Atanh | Log | Log10 | Sqrt),
    }
}

/// The operation's values wherever it has one.
pub(crate) fn image(operation: Operation, a: Range, b: Range) -> Option<Range> {
    let monotone =
        |domain: Range| Some(corners(&mut Doubles, operation, &a.within(domain)?, &ONE).unwrap_or(ALL));
    match operation {
        Divide => ALL.within_any(quotients(a, b)),
        Power => power(a, b),
        Sqrt => monotone(POSITIVE)?.within(POSITIVE),
        Log | Log10 => monotone(POSITIVE).filter(|_| a.high > 0.0),
        Asin | Acos | Atanh => monotone(UNIT),
        Acosh => monotone(between(1.0, f64::INFINITY)),
        Sin => wave(Sin, a, FRAC_PI_2),
        Cos => wave(Cos, a, 0.0),
        Tan if may_hold(a, FRAC_PI_2, PI) => Some(ALL),
        Tan => Some(at_ends(Tan, a)),
        Atan2 => total(Atan2, a, b).within(between(-PI.next_up(), PI.next_up())),
        _ => Some(total(operation, a, b)),
    }
}

/// For an operation that has a value all over a and b. Otherwise it is every number.
#[inline]
fn total(operation: Operation, a: Range, b: Range) -> Range {
    // These take most of the time, so they round outwards without asking whether they have to.
    let sum =
        |a: f64, b: f64, outwards: fn(f64) -> f64| if a == 0.0 || b == 0.0 { a + b } else { outwards(a + b) };
    let products = |product: fn(f64, f64) -> f64| {
        let corner = |a: f64, b: f64| match product(a, b) {
            _ if a == 0.0 || (b == 0.0 && operation == Multiply) => between(0.0, 0.0),
            // ∞/∞ lies between the other corners.
            value if value.is_nan() => between(ALL.high, ALL.low),
            // What has underflowed keeps its sign.
            value if value.is_sign_positive() => between(value.next_down().max(0.0), value.next_up()),
            value => between(value.next_down(), value.next_up().min(0.0)),
        };
        corner(a.low, b.low)
            .hull(corner(a.low, b.high))
            .hull(corner(a.high, b.low))
            .hull(corner(a.high, b.high))
    };
    match operation {
        Add => between(sum(a.low, b.low, f64::next_down), sum(a.high, b.high, f64::next_up)),
        Subtract => between(sum(a.low, -b.high, f64::next_down), sum(a.high, -b.low, f64::next_up)),
        Multiply => products(|a, b| a * b),
        Divide if !b.holds(0.0) => products(|a, b| a / b),
        Power if b == between(2.0, 2.0) => total(Multiply, a.abs(), a.abs()).clamped((0.0, ALL.high)),
        _ => apply(&mut Doubles, operation, &a, &b).unwrap_or(ALL),
    }
}

fn at_ends(operation: Operation, a: Range) -> Range {
    let [low, high] = [a.low, a.high].map(|end| total(operation, between(end, end), ONE));
    low.hull(high)
}

/// Of a by the negative part of b, and by its positive part.
fn quotients(a: Range, b: Range) -> impl Iterator<Item = Range> {
    let parts = [NEGATIVE, POSITIVE].into_iter().filter_map(move |side| b.within(side));
    parts.filter(|b| b.low != 0.0 || b.high != 0.0).map(move |b| {
        if !b.holds(0.0) {
            return total(Divide, a, b);
        }
        let size = b.abs().high;
        let inverse = between(
            if size.is_finite() { total(Divide, ONE, between(size, size)).low } else { 0.0 },
            ALL.high,
        );
        total(Multiply, a, if b.low < 0.0 { inverse.negated() } else { inverse })
    })
}

/// The part of `a` that gives the `product` with the `other`.
fn factor(a: Range, product: Range, other: Range) -> Option<Range> {
    if product.holds(0.0) && other.holds(0.0) { Some(a) } else { a.within_any(quotients(product, other)) }
}

/// The part of `a` whose minimum with the `other` can be `z`.
fn lesser(a: Range, z: Range, other: Range) -> Option<Range> {
    a.within(between(z.low, if other.low > z.high { z.high } else { ALL.high }))
}

/// Whether a negative base can have a power, which takes a whole exponent.
fn may_be_signed(a: Range, b: Range) -> bool {
    a.low < 0.0 && b.low.ceil() <= b.high
}

fn power(a: Range, b: Range) -> Option<Range> {
    match b.whole() {
        Some(n) if n < 0.0 => image(Divide, ONE, total(Power, a, b.negated())),
        Some(_) => Some(total(Power, a, b)),
        None if may_be_signed(a, b) => Some(ALL),
        None => {
            // The sign of a zero would be that of its odd powers.
            let a = a.within(POSITIVE).map(|a| between(a.low.abs(), a.high.abs()))?;
            corners(&mut Doubles, Power, &a, &b).unwrap_or(ALL).within(POSITIVE)
        }
    }
}

fn base(a: Range, z: Range, b: Range) -> Option<Range> {
    let root = |z: Range| match b.whole() {
        Some(2.0) => image(Sqrt, z, ONE),
        _ => power(z.within(POSITIVE)?, total(Divide, ONE, b)),
    };
    let [positive, negative] = match b.whole() {
        _ if b.holds(0.0) => return Some(a),
        Some(n) if n % 2.0 == 0.0 => [root(z); 2],
        Some(_) => [root(z), root(z.negated())],
        None if may_be_signed(a, b) => return Some(a),
        None => [root(z), None],
    };
    a.within_any(positive.into_iter().chain(negative.map(|root| root.negated())))
}

fn exponent(b: Range, z: Range, a: Range) -> Option<Range> {
    if a.low > 0.0 && b.whole().is_none() {
        factor(b, image(Log, z, ONE)?, image(Log, a, ONE)?)
    } else {
        Some(b)
    }
}

/// The part of `a` where a function of one argument can be `z`, which is among its values.
fn argument(function: Operation, a: Range, z: Range) -> Option<Range> {
    let of_z = |inverse| image(inverse, z, ONE);
    match function {
        Negate => a.within(z.negated()),
        Abs => a.within_any([z, z.negated()]),
        Step => a.within_any(
            [(0.0, NEGATIVE), (1.0, POSITIVE)].into_iter().filter(|side| z.holds(side.0)).map(|side| side.1),
        ),
        Cosh => a.within_any([of_z(Acosh)?, of_z(Acosh)?.negated()]),
        Sqrt => a.within(total(Power, z, between(2.0, 2.0))),
        Log10 => a.within(power(between(10.0, 10.0), z)?),
        Sin => in_turns(a, [of_z(Asin)?, total(Subtract, between(PI, PI), of_z(Asin)?)], TAU),
        Cos => in_turns(a, [of_z(Acos)?, of_z(Acos)?.negated()], TAU),
        Tan => in_turns(a, [of_z(Atan)?; 2], PI),
        Asin => a.within(of_z(Sin)?),
        Acos => a.within(of_z(Cos)?),
        Atan => a.within(of_z(Tan)?),
        Sinh => a.within(of_z(Asinh)?),
        Tanh => a.within(of_z(Atanh)?),
        Asinh => a.within(of_z(Sinh)?),
        Acosh => a.within(of_z(Cosh)?)?.within(between(1.0, ALL.high)),
        Atanh => a.within(of_z(Tanh)?),
        Exp => a.within(of_z(Log)?),
        Log => a.within(of_z(Exp)?),
        _ => Some(a),
    }
}

/// Whether `a` may hold the `angle` plus whole periods.
fn may_hold(a: Range, angle: f64, period: f64) -> bool {
    a.abs().high > LARGEST_ANGLE
        || ((a.low - ANGLE_SLACK - angle) / period).ceil() <= (a.high + ANGLE_SLACK - angle) / period
}

/// A sine or cosine, which is 1 at the `crest`.
fn wave(function: Operation, a: Range, crest: f64) -> Option<Range> {
    let [has_trough, has_crest] = [crest + PI, crest].map(|angle| may_hold(a, angle, TAU));
    let ends = if has_trough && has_crest { UNIT } else { at_ends(function, a) };
    Some(between(if has_trough { -1.0 } else { ends.low }, if has_crest { 1.0 } else { ends.high }))
}

/// The part of `a` in these angles plus whole periods. They must be less than a period from 0.
fn in_turns(a: Range, angles: [Range; 2], period: f64) -> Option<Range> {
    let near = |end: f64| {
        let turns = (-2..=2).map(|k| ((end / period).round() + f64::from(k)) * period);
        let shifted =
            |by: f64| angles.map(|at| between(at.low + by - ANGLE_SLACK, at.high + by + ANGLE_SLACK));
        if end.abs() > LARGEST_ANGLE { Some(a) } else { a.within_any(turns.flat_map(shifted)) }
    };
    Some(between(near(a.low)?.low, near(a.high)?.high))
}
