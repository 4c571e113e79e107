//! How one descent is to go.

/// The default stays on the support that it is given.
#[derive(Clone, Default)]
pub(in crate::search) struct Plan {
    /// The support may grow while it costs at most this, and has at most so many optional changes.
    pub cost: f64,
    pub count: usize,
    /// The changes that it may not take on.
    pub forbidden: Vec<usize>,
    /// Changes added for each Jacobian, by scores that are off by up to the share `noise`.
    pub batch: usize,
    pub noise: f64,
    /// Gives up as soon as the support cannot grow, and leaves much unexplained.
    pub impatient: bool,
    /// Takes the scaling anew at each point, from the first step on.
    pub local: bool,
    /// Which variables then move by factors, keeping their signs. Empty means none.
    pub by_factors: Vec<bool>,
    /// The scales in which its steps are shortest, unless it is empty.
    pub scales: Vec<f64>,
    /// Takes only steps that the linear model foresees well, so that none jumps to a far root.
    pub cautious: bool,
}

impl Plan {
    /// Grows the support up to this cost, `batch` changes at a time.
    pub fn growing(cost: f64, batch: usize, noise: f64) -> Self {
        Self { cost, count: usize::MAX, batch, noise, ..Self::default() }
    }

    /// In local scaling throughout.
    pub fn local(by_factors: Vec<bool>) -> Self {
        Self { local: true, by_factors, ..Self::default() }
    }

    /// The same kind of steps, without growth.
    pub fn staying(&self) -> Self {
        Self { local: self.local, by_factors: self.by_factors.clone(), ..Self::default() }
    }
}
