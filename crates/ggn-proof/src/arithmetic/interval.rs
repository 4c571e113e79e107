//! Interval arithmetic, with ends of any precision.

use std::ops::Neg;

use ggn_graph::{Constant, Operation, Operation::*};

/// An end of an interval.
pub trait End: Clone + PartialOrd + Neg<Output = Self> {
    /// `value` must be finite.
    fn exactly(value: f64) -> Self;

    fn nearest_float(&self) -> f64;

    /// The largest float that is not above it.
    fn float_below(&self) -> f64 {
        let nearest = self.nearest_float().clamp(f64::MIN, f64::MAX);
        if Self::exactly(nearest) > *self { nearest.next_down() } else { nearest }
    }

    /// The difference, as the nearest float.
    fn minus(&self, other: &Self) -> f64;
}

/// Encloses single numbers. `None` means that there is no such number, or none within reach.
pub(crate) trait Precision {
    type End: End;

    fn constant(&mut self, constant: Constant<'_>) -> Option<Interval<Self::End>>;

    /// The result of an operation that [`apply`] does not make up of others.
    fn at(&mut self, operation: Operation, a: &Self::End, b: &Self::End) -> Option<Interval<Self::End>>;
}

/// The numbers from one end to the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<E> {
    /// The lower end.
    pub low: E,
    /// The upper end.
    pub high: E,
}

impl From<Interval<f64>> for (f64, f64) {
    fn from(interval: Interval<f64>) -> Self {
        (interval.low, interval.high)
    }
}

fn lesser<E: End>(a: E, b: E) -> E {
    if b < a { b } else { a }
}

fn greater<E: End>(a: E, b: E) -> E {
    if b > a { b } else { a }
}

impl<E: End> Interval<E> {
    pub(crate) fn point(value: E) -> Self {
        Self { low: value.clone(), high: value }
    }

    pub(crate) fn holds(&self, value: f64) -> bool {
        self.meets((value, value))
    }

    /// Whether it shares a number with `range`, whose ends may be infinite.
    pub(crate) fn meets(&self, (low, high): (f64, f64)) -> bool {
        (low.is_infinite() || self.high >= E::exactly(low))
            && (high.is_infinite() || self.low <= E::exactly(high))
    }

    /// With each end moved into `range`.
    pub(crate) fn clamped(self, (low, high): (f64, f64)) -> Self {
        let clamp = |end: E| {
            let end = if low.is_finite() { greater(end, E::exactly(low)) } else { end };
            if high.is_finite() { lesser(end, E::exactly(high)) } else { end }
        };
        Self { low: clamp(self.low), high: clamp(self.high) }
    }

    /// The furthest that one of its numbers is above `range`, or below it if negative.
    pub(crate) fn excess(&self, range: (f64, f64)) -> f64 {
        let inside = self.clone().clamped(range);
        let [below, above] = [self.low.minus(&inside.low), self.high.minus(&inside.high)];
        if above.abs() > below.abs() { above } else { below }
    }

    pub(crate) fn whole(&self) -> Option<f64> {
        let value = self.low.nearest_float();
        (value.fract() == 0.0 && *self == Self::point(E::exactly(value))).then_some(value)
    }

    pub(crate) fn abs(&self) -> Self {
        let Self { low, high } = self.clone();
        Self { low: greater(greater(low.clone(), -high.clone()), E::exactly(0.0)), high: greater(-low, high) }
    }

    pub(crate) fn hull(self, other: Self) -> Self {
        Self { low: lesser(self.low, other.low), high: greater(self.high, other.high) }
    }

    pub(crate) fn negated(&self) -> Self {
        Self { low: -self.high.clone(), high: -self.low.clone() }
    }

    fn ends(&self) -> impl Iterator<Item = &E> {
        [&self.low, &self.high].into_iter().take(if self.low == self.high { 1 } else { 2 })
    }
}

/// Encloses the operation's result for all a and b in these intervals. `None` unless it is defined for all.
pub(crate) fn apply<P: Precision>(
    precision: &mut P,
    operation: Operation,
    a: &Interval<P::End>,
    b: &Interval<P::End>,
) -> Option<Interval<P::End>> {
    let zero = || P::End::exactly(0.0);
    let result = match operation {
        Add => Interval {
            low: precision.at(Add, &a.low, &b.low)?.low,
            high: precision.at(Add, &a.high, &b.high)?.high,
        },
        Subtract => apply(precision, Add, a, &b.negated())?,
        Negate => a.negated(),
        Abs => a.abs(),
        Step => {
            let [low, high] = [&a.low, &a.high].map(|end| P::End::exactly(f64::from(*end >= zero())));
            Interval { low, high }
        }
        Min => Interval {
            low: lesser(a.low.clone(), b.low.clone()),
            high: lesser(a.high.clone(), b.high.clone()),
        },
        Max => apply(precision, Min, &a.negated(), &b.negated())?.negated(),
        Divide if b.holds(0.0) => return None,
        Power => match b.whole() {
            Some(n) if n < 0.0 && a.holds(0.0) => return None,
            Some(n) if n % 2.0 == 0.0 => corners(precision, Power, &a.abs(), b)?,
            Some(_) => corners(precision, Power, a, b)?,
            None if a.low < zero() || (a.low == zero() && b.low <= zero()) => return None,
            None => corners(precision, Power, a, b)?.clamped((0.0, f64::INFINITY)),
        },
        // As in C, the origin itself has the angle 0.
        Atan2 if a.whole() == Some(0.0) && b.whole() == Some(0.0) => a.clone(),
        Atan2 if a.holds(0.0) && (b.holds(0.0) || (a.low < zero() && b.low < zero())) => return None,
        Multiply | Divide if !a.holds(0.0) && !b.holds(0.0) => {
            // With the signs known, two corners do.
            let x = a.abs();
            let y = b.abs();
            let [least, most] = if operation == Multiply { [&y.low, &y.high] } else { [&y.high, &y.low] };
            let size = Interval {
                low: precision.at(operation, &x.low, least)?.low,
                high: precision.at(operation, &x.high, most)?.high,
            };
            if (a.low > zero()) == (b.low > zero()) { size } else { size.negated() }
        }
        Multiply | Divide | Atan2 => corners(precision, operation, a, b)?,
        Sin | Cos => {
            // No derivative is larger than 1.
            let width = precision.at(Add, &a.high, &-a.low.clone())?.high;
            let first = precision.at(operation, &a.low, &a.low)?;
            apply(precision, Add, &first, &Interval { low: -width.clone(), high: width })?
        }
        Tan => {
            let sine = apply(precision, Sin, a, a)?;
            let cosine = apply(precision, Cos, a, a)?;
            apply(precision, Divide, &sine, &cosine)?
        }
        Log | Log10 if a.low <= zero() => return None,
        Atanh if a.holds(1.0) || a.holds(-1.0) => return None,
        Cosh => corners(precision, Cosh, &a.abs(), &Interval::point(zero()))?,
        _ => corners(precision, operation, a, &Interval::point(zero()))?,
    };
    Some(match operation {
        Sin | Cos | Tanh => result.clamped((-1.0, 1.0)),
        Exp | Sqrt | Acos | Acosh => result.clamped((0.0, f64::INFINITY)),
        Cosh => result.clamped((1.0, f64::INFINITY)),
        _ => result,
    })
}

/// For an operation that is monotone in each argument.
pub(crate) fn corners<P: Precision>(
    precision: &mut P,
    operation: Operation,
    a: &Interval<P::End>,
    b: &Interval<P::End>,
) -> Option<Interval<P::End>> {
    let mut corners =
        a.ends().flat_map(|a| b.ends().map(move |b| (a, b))).map(|(a, b)| precision.at(operation, a, b));
    let first = corners.next()??;
    corners.try_fold(first, |hull, corner| Some(hull.hull(corner?)))
}

/// Where the first argument may lie, if the operation has a value on the edge of that.
pub(crate) fn closed_domain<E: End>(operation: Operation, b: &Interval<E>) -> Option<(f64, f64)> {
    match operation {
        Sqrt => Some((0.0, f64::INFINITY)),
        Power if b.whole().is_none() => Some((0.0, f64::INFINITY)),
        Asin | Acos => Some((-1.0, 1.0)),
        Acosh => Some((1.0, f64::INFINITY)),
        _ => None,
    }
}
