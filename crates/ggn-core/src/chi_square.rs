//! How well measurements must fit.

/// The chance that honest measurements fit.
const CONFIDENCE: f64 = 0.999;

/// The χ² below which `count` measurements fit: its 99.9% point, with one degree of freedom for each.
pub fn chi_square_limit(count: usize) -> f64 {
    if count == 0 {
        return 0.0;
    }
    let a = count as f64 / 2.0;
    let odd = if count.is_multiple_of(2) { 0.0 } else { std::f64::consts::PI.ln() / 2.0 };
    let log_gamma = odd + (1..=count).rev().step_by(2).map(|k| (k as f64 / 2.0).ln()).sum::<f64>();
    // The series of the incomplete gamma function, where `log_gamma` is ln Γ(a + 1).
    let below = |x: f64| {
        let terms = (1..).scan(1.0, |term, k| Some(std::mem::replace(term, *term * x / (a + f64::from(k)))));
        (a * x.ln() - x - log_gamma).exp() * terms.take_while(|&term| term > 1e-17).sum::<f64>()
    };
    let (mut low, mut high) = (a, a + 6.0 * a.sqrt() + 6.0);
    for _ in 0..50 {
        let middle = low.midpoint(high);
        *(if below(middle) < CONFIDENCE { &mut low } else { &mut high }) = middle;
    }
    2.0 * low
}

#[cfg(test)]
mod tests {
    /// The usual table of critical values.
    #[test]
    fn limits_match_the_table() {
        for (count, limit) in
            [(1, 10.828), (2, 13.816), (5, 20.515), (14, 36.123), (100, 149.449), (1000, 1143.917)]
        {
            assert!((super::chi_square_limit(count) - limit).abs() < 1e-3, "{count}");
        }
    }
}
