//! Costs scaled to integers, so that their sums compare exactly, however far apart they lie.

/// A sum of costs. The largest stands for infinity.
pub(crate) type ScaledCost = u128;

/// The most decimal digits of the dearest cost. That leaves room for sums of millions.
const DIGITS: i32 = 31;

/// What one unit is worth.
#[derive(Clone, Debug)]
pub(crate) struct CostScale {
    /// Every cost is a multiple of this power of ten, if it `is_exact`.
    exponent: i32,
    pub is_exact: bool,
    /// The units in that power. A change that costs nothing gets one, so that it is not made idly, and all of
    /// those together are worth less than any difference in cost.
    units: ScaledCost,
}

/// The shortest decimal that reads as `cost`, as its digits and the power of ten of the last.
fn decimal(cost: f64) -> (ScaledCost, i32) {
    let text = format!("{cost:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or_default();
    let digits = mantissa.replace('.', "");
    (digits.parse().unwrap_or(0), exponent.parse().unwrap_or(0) + 1 - digits.len() as i32)
}

impl CostScale {
    pub fn new(costs: &[f64]) -> Self {
        let units = 1 + costs.iter().filter(|&&cost| cost == 0.0).count() as ScaledCost;
        let paid = || costs.iter().copied().filter(|&cost| cost > 0.0);
        let finest = paid().map(|cost| decimal(cost).1).min().unwrap_or(0);
        let dearest = paid().fold(f64::MIN_POSITIVE, f64::max).log10() + (units as f64).log10();
        let exponent = finest.max(dearest.ceil() as i32 - DIGITS);
        Self { exponent, is_exact: exponent == finest, units }
    }

    pub fn scaled_cost(&self, cost: f64) -> ScaledCost {
        let (digits, exponent) = decimal(cost);
        let power = ScaledCost::saturating_pow(10, exponent.abs_diff(self.exponent));
        (self.units * if exponent < self.exponent { digits / power } else { digits * power }).max(1)
    }

    /// Without the units of the changes that cost nothing.
    pub fn paid(&self, scaled_cost: ScaledCost) -> ScaledCost {
        scaled_cost / self.units
    }

    /// What that is worth.
    pub fn worth(&self, scaled_cost: ScaledCost) -> f64 {
        format!("{}e{}", self.paid(scaled_cost), self.exponent).parse().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::CostScale;

    #[test]
    fn sums_are_those_of_the_decimals() {
        let costs = [0.1, 0.2, 0.3, 1e25, 0.0, 0.0];
        let cost_scale = CostScale::new(&costs);
        let [a, b, c, dear, free, _] = costs.map(|cost| cost_scale.scaled_cost(cost));
        assert!(cost_scale.is_exact && a + b == c && dear + b + 2 * free < dear + c);
        assert_eq!(cost_scale.worth(a + b + 2 * free), 0.3);
        assert!(!CostScale::new(&[1e-30, 1e30]).is_exact);
    }
}
