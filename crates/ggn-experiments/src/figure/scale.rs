//! Ranges of values, and their ticks.

use itertools::Itertools;
use plotters::coord::{ranged1d::Ranged, types::RangedCoordf64};

/// Up to so many values get a tick each.
pub(super) const FEW: usize = 8;

/// A range of values. Those of a logarithmic scale are exponents of 10.
#[derive(Clone)]
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    is_logarithmic: bool,
    ticks: Ticks,
}

#[derive(Clone)]
enum Ticks {
    Round,
    Whole,
    Listed(Vec<(f64, String)>),
}

impl Scale {
    /// The range of the finite values, widened if it is a single point.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) =
            values.into_iter().filter(|value| value.is_finite()).minmax().into_option().unwrap_or((0.0, 1.0));
        let (low, high) = if high > low { (low, high) } else { (low - 1.0, high + 1.0) };
        Self { low, high, is_logarithmic: false, ticks: Ticks::Round }
    }

    /// Whole decades around the positive values.
    pub fn logarithmic(values: impl IntoIterator<Item = f64>) -> Self {
        let exponents =
            values.into_iter().map(f64::log10).flat_map(|exponent| [exponent.floor(), exponent.ceil()]);
        let decades = Self { is_logarithmic: true, ..Self::of(exponents).whole() };
        if decades.high - decades.low > 1.0 {
            return decades;
        }
        let ticks = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * 10.0_f64.powf(decades.low));
        Self::listed(ticks.map(|value| (value, number(value))).into(), true)
    }

    /// For ascending, distinct sizes.
    pub fn of_sizes(sizes: &[f64], is_logarithmic: bool) -> Self {
        if !is_logarithmic {
            return Self::of(sizes.iter().copied()).whole();
        }
        let range = Self::of(sizes.iter().map(|size| size.log10()));
        let round =
            (0..10).cartesian_product([1.0, 2.0, 5.0]).map(|(power, factor)| factor * 10.0_f64.powi(power));
        let ticks = match sizes {
            [first, .., last] if sizes.len() > FEW => {
                round.filter(|tick| (first..=last).contains(&tick)).collect()
            }
            _ => sizes.to_vec(),
        };
        let ticks = Ticks::Listed(ticks.into_iter().map(|tick| (tick, number(tick))).collect());
        Self { is_logarithmic: true, ticks, ..range }
    }

    /// The values at its ends.
    pub fn ends(&self) -> [f64; 2] {
        [self.low, self.high].map(|end| if self.is_logarithmic { 10.0_f64.powf(end) } else { end })
    }

    /// Just wide enough for these ticks.
    pub fn listed(ticks: Vec<(f64, String)>, is_logarithmic: bool) -> Self {
        let range =
            Self::of(ticks.iter().map(|&(value, _)| if is_logarithmic { value.log10() } else { value }));
        Self { is_logarithmic, ticks: Ticks::Listed(ticks), ..range }
    }

    /// With ticks at whole numbers only.
    pub fn whole(self) -> Self {
        Self { ticks: Ticks::Whole, ..self }
    }

    pub fn padded(self) -> Self {
        self.widened(0.04)
    }

    /// By this share at either end.
    pub fn widened(self, share: f64) -> Self {
        let margin = share * (self.high - self.low);
        Self { low: self.low - margin, high: self.high + margin, ..self }
    }

    /// From 0 at the low end to 1 at the high end, where values beyond the ends stop.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        if value.is_nan() { 1.0 } else { ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0) }
    }

    /// As many as an axis of this `length` has room for, if each label takes its `extent`.
    pub fn ticks(&self, length: f64, extent: impl Fn(&str) -> f64) -> Vec<(f64, String)> {
        let are_apart = |ticks: &Vec<(f64, String)>| {
            let gap = |a: f64, b: f64| (self.share(b) - self.share(a)) * length;
            ticks
                .iter()
                .tuple_windows()
                .all(|(a, b)| gap(a.0, b.0) >= (extent(&a.1) + extent(&b.1)) / 2.0 + 3.0)
        };
        (1..=8).rev().map(|most| self.at_most(most)).find(are_apart).unwrap_or_default()
    }

    fn at_most(&self, most: usize) -> Vec<(f64, String)> {
        let points = RangedCoordf64::from(self.low..self.high).key_points(most).into_iter();
        let tick = |point: f64| match point {
            _ if self.is_logarithmic => {
                (10.0_f64.powf(point), format!("10{}", superscript(point.round() as i32)))
            }
            _ if point.abs() < 1e-9 * (self.high - self.low) => (0.0, "0".into()),
            _ => (point, number(point)),
        };
        match &self.ticks {
            Ticks::Round => points.map(tick).collect(),
            Ticks::Whole => points.filter(|point| (point - point.round()).abs() < 1e-9).map(tick).collect(),
            Ticks::Listed(ticks) => {
                ticks.iter().step_by(ticks.len().div_ceil(most).max(1)).cloned().collect()
            }
        }
    }
}

/// The share of their range that the widest gap between ascending values takes.
pub(super) fn widest_gap(values: &[f64]) -> f64 {
    let gaps = values.windows(2).map(|pair| pair[1] - pair[0]);
    gaps.clone().fold(0.0, f64::max) / gaps.sum::<f64>()
}

/// Whether ascending values are clearly more even on a logarithmic axis.
pub(super) fn grows_by_factors(values: &[f64]) -> bool {
    let logarithms = values.iter().map(|value| value.ln()).collect_vec();
    values.len() > 2 && values[0] > 0.0 && widest_gap(&logarithms) < 0.8 * widest_gap(values)
}

fn superscript(exponent: i32) -> String {
    let raise =
        |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    exponent.to_string().chars().map(raise).collect()
}

/// Short, and without the rounding noise of a computed tick.
pub(super) fn number(value: f64) -> String {
    let rounded = format!("{value:.5e}").parse().unwrap_or(value) + 0.0;
    let text = if rounded == 0.0 || (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    #[test]
    fn sizes_that_double_are_evenly_spaced_and_those_that_add_are_too() {
        for sizes in [[100.0, 200.0, 400.0, 800.0], [2.0, 4.0, 6.0, 8.0]] {
            let scale = super::Scale::of_sizes(&sizes, super::grows_by_factors(&sizes));
            assert!((0..4).all(|k| (scale.share(sizes[k]) - k as f64 / 3.0).abs() < 1e-12), "{sizes:?}");
        }
    }
}
