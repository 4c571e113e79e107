//! Rules for choosing the next column.

/// A column a of the Jacobian that could join the support.
///
/// With L the support's columns, P = I − LL⁺ projects away from their span, and r = Pf is the
/// residual that they cannot remove.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Candidate {
    /// The variable that the column belongs to.
    pub index: usize,
    /// rᵀa.
    pub correlation: f64,
    /// ‖a‖.
    pub norm: f64,
    /// ‖Pa‖, exactly 0 for a column in the span of L. It is NaN unless the rule
    /// [needs it](ColumnRule::needs_projection).
    pub projected_norm: f64,
}

impl Candidate {
    /// The best that it could be, if its column is off by this `share` and ‖r‖ = `residual`. A negative share
    /// gives the worst.
    pub(crate) fn at_best(mut self, share: f64, residual: f64) -> Self {
        let error = share * self.norm;
        self.correlation = (self.correlation.abs() + error * residual).max(0.0);
        self.projected_norm = (self.projected_norm - error).max(f64::MIN_POSITIVE);
        self.norm -= error;
        self
    }

    /// Follows a unit vector that joins L's span. It takes `removed` from r, and `along` from the column, whose
    /// squared length is `square`.
    #[inline(always)]
    pub(crate) fn absorb(&mut self, removed: f64, along: f64, square: f64) {
        self.correlation -= removed * along;
        let rest = self.projected_norm.powi(2) - along * along;
        self.projected_norm = if rest > 1e-12 * square { rest.sqrt() } else { 0.0 };
    }
}

/// Scores columns for [`Greedy`](crate::Greedy), which adds the best.
pub trait ColumnRule: Send + Sync {
    /// Higher is better. A score that is NaN, or at most `min_score`, is never chosen; and no
    /// column is scored once ‖r‖ itself is that small.
    fn score(&self, candidate: &Candidate) -> f64;

    /// Whether the score reads [`Candidate::projected_norm`], which costs a matrix product.
    fn needs_projection(&self) -> bool {
        true
    }

    /// Whether the score never falls as |rᵀa| grows or a norm shrinks. Then
    /// [rough columns](crate::System::rough_columns) can rule out most candidates.
    fn is_monotone(&self) -> bool {
        false
    }
}

/// MD: the column that leaves the smallest linear residual, by |rᵀa| / ‖Pa‖.
#[derive(Clone, Copy, Debug, Default)]
pub struct MaximumDescent;

impl ColumnRule for MaximumDescent {
    fn score(&self, candidate: &Candidate) -> f64 {
        ratio(candidate.correlation, candidate.projected_norm)
    }

    fn is_monotone(&self) -> bool {
        true
    }
}

/// OM: the column most nearly parallel to the linear residual, by |rᵀa| / ‖a‖.
#[derive(Clone, Copy, Debug, Default)]
pub struct OrthogonalMatching;

impl ColumnRule for OrthogonalMatching {
    fn score(&self, candidate: &Candidate) -> f64 {
        ratio(candidate.correlation, candidate.norm)
    }

    fn is_monotone(&self) -> bool {
        true
    }

    fn needs_projection(&self) -> bool {
        false
    }
}

fn ratio(correlation: f64, length: f64) -> f64 {
    if length > 0.0 { correlation.abs() / length } else { 0.0 }
}
