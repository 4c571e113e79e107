//! Spares MD most of its product QᵀJ on a large system, without changing its choice.
//!
//! ‖Pa‖ is the least ‖a − Lc‖ over all c, so it is at least the same minimum over the leading rows alone. That bounds
//! each column's score from above, and ‖Pa‖ ≤ ‖a‖ bounds it from below. Few columns can then still win.

use faer::Mat;

use crate::{Candidate, ColumnRule, linalg::Qr, scan::Scanner};

/// The leading rows are one in so many. The support may be half as many, beyond which the bound is too weak.
const ROWS_PER_LEADING: usize = 4;
/// With fewer rows, or a smaller support, the whole product costs little.
const FEWEST_ROWS: usize = 256;
const SMALLEST_RANK: usize = 8;
/// Columns are measured singly only if at most one in so many is left.
const COLUMNS_PER_LEFT: usize = 16;

pub(super) struct Screen {
    /// Factors the leading rows of a basis of L's span.
    leading: Qr,
    /// The places of the candidates that can still win.
    left: Vec<usize>,
    /// The iterations to sit out, since it has ruled out too few. So it does where the leading rows are not typical.
    pause: usize,
}

impl Screen {
    pub fn new(equations: usize, unknowns: usize) -> Option<Self> {
        let rows = equations / ROWS_PER_LEADING;
        (equations >= FEWEST_ROWS).then(|| Self {
            leading: Qr::new(rows, rows / 2),
            left: Vec::with_capacity(unknowns),
            pause: 0,
        })
    }

    /// Measures the candidates that can score highest, and gives the others too low a score. If it returns false,
    /// they have all yet to be measured.
    pub fn measure(
        &mut self,
        scanner: &mut Scanner,
        columns: &Mat<f64>,
        qr: &mut Qr,
        rule: &dyn ColumnRule,
        in_support: &[bool],
    ) -> bool {
        self.pause = self.pause.saturating_sub(1);
        if self.pause > 0 || !(SMALLEST_RANK..=self.leading.rows() / 2).contains(&qr.rank()) {
            return false;
        }
        let count = scanner.candidates.len();
        scanner.prepare_lower_bounds(&mut self.leading);
        scanner.measure(columns, 0..count, qr, in_support);
        scanner.prepare_projection(qr);

        // A bound of 0 says nothing: the column may lie in the span, or just outside it.
        let at_worst = |c: &Candidate| rule.score(&Candidate { projected_norm: c.norm, ..*c });
        let outside = scanner.candidates.iter().filter(|c| c.projected_norm > 0.0);
        let assured = outside.map(at_worst).fold(0.0, f64::max);
        let is_out =
            |c: &Candidate| in_support[c.index] || (c.projected_norm > 0.0 && rule.score(c) < assured);
        self.left.clear();
        self.left.extend((0..count).filter(|&slot| !is_out(&scanner.candidates[slot])));
        if COLUMNS_PER_LEFT * self.left.len() > count {
            self.pause = qr.rank() / 2;
            return false;
        }
        self.left.iter().for_each(|&slot| scanner.measure(columns, slot..slot + 1, qr, in_support));
        true
    }
}
