//! Encloses f(a) − s·a, for a function f of one argument and a slope s. That gives its tangents and secants.
//!
//! Where f′ − s keeps one sign, the values lie between those at the ends. Any other piece is split until it is small.

use std::collections::VecDeque;

use ggn_graph::{Operation, Operation::*};

use crate::arithmetic::{
    interval::{Interval, closed_domain},
    narrowing::{ALL, EDGE, image, narrow},
};

type Range = Interval<f64>;

/// The first pieces end this share to either side of a given point. There are at most so many splits after that.
const BESIDE: f64 = 1e-6;
const SPLITS: usize = 80;

/// An operation in which one argument varies.
#[derive(Clone, Copy)]
pub(super) struct Curve {
    pub operation: Operation,
    /// The place of that argument, and an interval around the other.
    pub place: usize,
    pub constant: Range,
}

impl Curve {
    /// Over the part of `a` where f has a value. It is tight soonest if f′ is the `slope` at the point `near`.
    pub fn less_line(self, slope: f64, near: f64, a: Range) -> Option<Range> {
        let beside = BESIDE * near.abs().max(BESIDE);
        let mut ends = vec![a.low, a.high];
        ends.extend(
            [0.0, self.first_smooth(), near - beside, near + beside]
                .into_iter()
                .filter(|&end| a.low < end && end < a.high),
        );
        ends.sort_by(f64::total_cmp);
        let mut pieces =
            VecDeque::from_iter(ends.windows(2).map(|pair| Interval { low: pair[0], high: pair[1] }));
        let mut found: Option<Range> = None;
        let mut splits = 0;
        while let Some(piece) = pieces.pop_front() {
            let Some(plain) = self.plainly(slope, piece) else { continue };
            let middle = f64::midpoint(piece.low, piece.high);
            let derivative = self.derivative(piece);
            let values = match derivative {
                Some(derivative) if derivative.low >= slope => self.between(slope, piece.low, piece.high),
                Some(derivative) if derivative.high <= slope => self.between(slope, piece.high, piece.low),
                Some(_) if splits < SPLITS && middle.is_finite() && piece.width() > 1e-2 * beside => {
                    splits += 1;
                    pieces.extend([Interval { high: middle, ..piece }, Interval { low: middle, ..piece }]);
                    continue;
                }
                _ => plain,
            };
            found = Some(found.map_or(values, |found| found.hull(values)));
        }
        found
    }

    /// By interval arithmetic alone.
    fn plainly(self, slope: f64, a: Range) -> Option<Range> {
        let [first, second] = if self.place == 0 { [a, self.constant] } else { [self.constant, a] };
        let narrowed = narrow(self.operation, [ALL, first, second], false)?;
        image(Subtract, narrowed[0], image(Multiply, Interval::point(slope), narrowed[1 + self.place])?)
    }

    /// If it rises all the way from one end to the other.
    fn between(self, slope: f64, least: f64, most: f64) -> Range {
        // At a pole, and without end, it may be anything.
        let at = |end: f64| {
            end.is_finite().then(|| self.plainly(slope, Interval::point(end))).flatten().unwrap_or(ALL)
        };
        Interval { low: at(least).low, high: at(most).high }
    }

    /// Beside the edge of a closed domain, an argument may count as on it.
    fn first_smooth(self) -> f64 {
        let domain = closed_domain(self.operation, &self.constant).filter(|_| self.place == 0);
        domain.map_or(f64::NEG_INFINITY, |(low, _)| low + 2.0 * EDGE)
    }

    /// Of a piece that does not pass 0. None unless f is continuous within it.
    fn derivative(self, a: Range) -> Option<Range> {
        let one = Interval::point(1.0);
        let of = |operation: Operation, a: Range| image(operation, a, one);
        let square = |a: Range| image(Power, a, Interval::point(2.0));
        let c = self.constant;
        if a.low < self.first_smooth() {
            return None;
        }
        match (self.operation, self.place) {
            (Exp, 0) => of(Exp, a),
            (Log, 0) if a.low >= 0.0 => image(Divide, one, a),
            (Log10, 0) if a.low >= 0.0 => {
                image(Divide, one, image(Multiply, a, of(Log, Interval::point(10.0))?)?)
            }
            (Sqrt, 0) => image(Divide, Interval::point(0.5), of(Sqrt, a)?),
            (Abs, 0) => Some(Interval::point(if a.low >= 0.0 { 1.0 } else { -1.0 })),
            (Sin, 0) => of(Cos, a),
            (Cos, 0) => of(Negate, of(Sin, a)?),
            (Sinh, 0) => of(Cosh, a),
            (Cosh, 0) => of(Sinh, a),
            (Tanh, 0) => image(Subtract, one, square(of(Tanh, a)?)?),
            (Atan, 0) => image(Divide, one, image(Add, one, square(a)?)?),
            (Power, 0) => {
                let less = match c.whole() {
                    Some(n) if n.abs() < 1e9 => Interval::point(n - 1.0),
                    _ => image(Subtract, c, one)?,
                };
                image(Multiply, c, image(Power, a, less)?)
            }
            (Power, 1) if c.low > 0.0 => image(Multiply, of(Log, c)?, image(Power, c, a)?),
            (Divide, 1) => of(Negate, image(Divide, c, square(a)?)?),
            _ => None,
        }
    }
}
