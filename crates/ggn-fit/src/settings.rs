//! What a fit can be told, and how it chooses a size.

use serde::{Deserialize, Serialize};

/// Best subset selection: for each number of changes, the moves that leave the least squares.
///
/// The observations are the equations with a [deviation](ggn_core::Options::deviations), or all equations if none has one.
/// Only the ratios of the deviations matter, since the noise is estimated. Other rows must hold.
///
/// ```
/// use ggn_core::{Options, from_fn};
/// use ggn_fit::Fit;
///
/// let y = [1.02, 2.99, 9.01, 18.97, 33.03, 50.98];
/// let mut system = from_fn(6, 3, |x, f| {
///     (0..6).for_each(|i| f[i] = x[0] + x[1] * i as f64 + x[2] * (i * i) as f64 - y[i]);
/// });
/// let fitted = Fit::default().run(&mut system, &Options::default())?;
/// assert_eq!(fitted.chosen().unwrap().support, [0, 2]);
/// # Ok::<(), ggn_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Fit {
    /// The number of changes to choose. The default leaves that to the criterion.
    pub size: Option<usize>,
    /// Where the path ends. The default is the `size`, or else well beyond the criterion's choice.
    pub max_size: Option<usize>,
    /// What chooses the size: ebic.
    pub criterion: Criterion,
    /// Scales the work on ruling subsets out, and the restarts of a nonlinear fit: 1.
    pub effort: f64,
}

impl Default for Fit {
    fn default() -> Self {
        Self { size: None, max_size: None, criterion: Criterion::Ebic, effort: 1.0 }
    }
}

/// An information criterion: n·ln(squares / n) + penalty·n / (n − d − 1).
///
/// There are n observations beyond those that the free variables use up, and d variables make k changes out of p.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Criterion {
    /// The penalty is d·ln n + 2k·ln p, which allows for the number of subsets that were open to chance.
    Ebic,
    /// The penalty is d·ln n.
    Bic,
    /// The penalty is 2d. It aims at prediction, and keeps more variables.
    Aic,
    /// The size at which the squares stop falling fast, and at most that of [`Ebic`](Self::Ebic), whose values it shows. It is
    /// for errors that are systematic, which further terms can fit.
    Knee,
}

impl Criterion {
    pub(crate) fn value(self, squares: f64, [n, d, k, p]: [usize; 4]) -> f64 {
        if n <= d + 1 {
            return f64::INFINITY;
        }
        let [n, d, k, p] = [n, d, k, p.max(1)].map(|count| count as f64);
        let penalty = match self {
            Self::Ebic | Self::Knee => d * n.ln() + 2.0 * k * p.ln(),
            Self::Bic => d * n.ln(),
            Self::Aic => 2.0 * d,
        };
        n * (squares / n).ln() + penalty * n / (n - d - 1.0)
    }
}
