//! How well measurements must fit.

use statrs::distribution::{ChiSquared, ContinuousCDF};

/// The chance that honest measurements fit.
const CONFIDENCE: f64 = 0.999;

/// The χ² below which measurements fit: its 99.9% point, with this `count` of degrees of freedom.
pub fn chi_square_limit(count: usize) -> f64 {
    ChiSquared::new(count as f64).map_or(0.0, |distribution| distribution.inverse_cdf(CONFIDENCE))
}

#[cfg(test)]
mod tests {
    /// The usual table of critical values.
    #[test]
    fn limits_match_the_table() {
        for (count, limit) in [
            (1, 10.828),
            (2, 13.816),
            (5, 20.515),
            (14, 36.123),
            (100, 149.449),
            (1000, 1143.917),
            (1_000_000, 1_004_375.948),
        ] {
            assert!((super::chi_square_limit(count) - limit).abs() < 1e-3, "{count}");
        }
    }
}
