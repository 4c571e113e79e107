//! Small random models that mix every feature, and whose every question has an exact answer.
//!
//! A row is piecewise linear in three unknowns. Those are the variables or, to disguise that, their cubes.

use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

pub const UNKNOWNS: usize = 3;
const INFINITY: f64 = f64::INFINITY;

/// Each number stands for the shortest decimal that reads as it.
pub type Linear = [f64; UNKNOWNS];

#[derive(Clone, Copy)]
pub enum Piece {
    Abs(Linear),
    Max(Linear, Linear),
    /// The second if the first is above the number, and otherwise the third.
    If(Linear, f64, Linear, Linear),
}

pub struct Row {
    pub name: String,
    pub linear: Linear,
    pub piece: Option<Piece>,
    pub range: (f64, f64),
    pub soft_cost: Option<f64>,
    pub deviation: Option<f64>,
}

pub struct Variable {
    pub start: f64,
    pub bounds: (f64, f64),
    pub is_free: bool,
    pub cost: f64,
}

pub struct Model {
    pub format: &'static str,
    pub rows: Vec<Row>,
    pub variables: Vec<Variable>,
    pub is_cubed: bool,
    /// Whether the first two variables are one change, which costs 1.
    pub has_group: bool,
}

/// What could mislead a tolerance. A model has one such thing, so that no gap is as small as rounding.
#[derive(Clone, Copy, PartialEq)]
enum Hardship {
    None,
    Units,
    BigM,
    SlightGap,
    FarEnds,
}

impl Model {
    pub fn draw(rng: &mut ChaCha8Rng) -> Self {
        use Hardship::*;
        let format = *["ggn", "ggn", "ggn", "lp", "mps", "nl"].choose(rng).unwrap();
        let is_rich = format == "ggn";
        let hardship = *[None, None, Units, BigM, SlightGap, FarEnds].choose(rng).unwrap();
        let has_group = is_rich && rng.random_bool(0.15);
        let has_measurements = is_rich && rng.random_bool(0.15);
        let has_pieces = is_rich && hardship != Units && rng.random_bool(0.4);
        let variables = (0..UNKNOWNS).map(|j| variable(format, has_group && j < 2, rng)).collect();
        let mut rows: Vec<Row> = (0..rng.random_range(2..7)).map(|i| row(i, format, rng)).collect();
        for row in &mut rows {
            row.piece = (has_pieces && rng.random_bool(0.3)).then(|| piece(rng));
            row.soft_cost = (is_rich && rng.random_bool(0.15)).then(|| cost(rng));
            if has_measurements && hardship != Units && row.range.0 == row.range.1 {
                row.deviation = [0.1, 0.5, 2.0].choose(rng).copied();
            }
            if hardship == Units {
                let exponent = rng.random_range(-11..10);
                let scaled = |value: f64| format!("{value}e{exponent}").parse().unwrap_or(value);
                row.linear = row.linear.map(scaled);
                row.range = (scaled(row.range.0), scaled(row.range.1));
            }
            if hardship == FarEnds && row.range.1 == INFINITY {
                row.range.1 = *[1e10, 1e15, 1e20, 1e30].choose(rng).unwrap();
            }
        }
        let first = &mut rows[0];
        if hardship == BigM {
            first.linear[rng.random_range(0..UNKNOWNS)] = *[1e6, -1e6, 1e9, -1e9].choose(rng).unwrap();
        }
        if hardship == SlightGap {
            let moved = |value: f64| format!("{:.9}", value + 1e-9).parse().unwrap_or(value);
            first.range = (moved(first.range.0), moved(first.range.1));
        }
        let is_cubed = is_rich && matches!(hardship, None | Units | FarEnds) && rng.random_bool(0.25);
        Self { format, rows, variables, is_cubed, has_group }
    }

    pub fn is_linear(&self) -> bool {
        !self.is_cubed && self.rows.iter().all(|row| row.piece.is_none())
    }

    pub fn has_measurements(&self) -> bool {
        self.rows.iter().any(|row| row.deviation.is_some())
    }
}

fn number(rng: &mut ChaCha8Rng) -> f64 {
    if rng.random_bool(0.7) {
        f64::from(rng.random_range(-4..8))
    } else {
        f64::from(rng.random_range(-40..80)) / 10.0
    }
}

fn cost(rng: &mut ChaCha8Rng) -> f64 {
    *[1.0, 1.0, 2.0, 3.0, 0.1, 0.2, 0.3].choose(rng).unwrap()
}

fn linear(rng: &mut ChaCha8Rng) -> Linear {
    let mut coefficient = || *[0.0, 0.0, 0.0, 1.0, 1.0, -1.0, 2.0, -3.0, 0.5, 0.1].choose(rng).unwrap();
    std::iter::repeat_with(|| [(); UNKNOWNS].map(|()| coefficient()))
        .find(|drawn| *drawn != [0.0; UNKNOWNS])
        .unwrap()
}

/// Now and then its ends are crossed.
fn interval(may_cross: bool, rng: &mut ChaCha8Rng) -> (f64, f64) {
    let a = number(rng);
    let b = number(rng);
    match rng.random_range(0..40) {
        0 if may_cross => (a.max(b), a.min(b)),
        ..12 => (a.min(b), a.max(b)),
        12..22 => (a, INFINITY),
        22..30 => (-INFINITY, a),
        _ => (a, a),
    }
}

fn variable(format: &str, is_grouped: bool, rng: &mut ChaCha8Rng) -> Variable {
    let bounds = if rng.random_bool(0.6) { interval(true, rng) } else { (-INFINITY, INFINITY) };
    let is_plain = format != "ggn" || is_grouped;
    let is_free = !is_plain && rng.random_bool(0.25);
    // Those formats have no start, and in an .nl file equal bounds make a constant.
    let starts_within = matches!(format, "lp" | "mps") || (format == "nl" && bounds.0 == bounds.1);
    Variable {
        start: if starts_within { bounds.0.max(0.0).min(bounds.1) } else { number(rng) },
        bounds,
        is_free,
        cost: if is_plain || is_free { 1.0 } else { cost(rng) },
    }
}

fn row(i: usize, format: &str, rng: &mut ChaCha8Rng) -> Row {
    let name = format!("{}{i}", ["a", "b"].choose(rng).unwrap());
    Row {
        name,
        linear: linear(rng),
        piece: None,
        range: interval(format != "mps", rng),
        soft_cost: None,
        deviation: None,
    }
}

fn piece(rng: &mut ChaCha8Rng) -> Piece {
    match rng.random_range(0..3) {
        0 => Piece::Abs(linear(rng)),
        1 => Piece::Max(linear(rng), linear(rng)),
        _ => Piece::If(linear(rng), number(rng), linear(rng), linear(rng)),
    }
}
