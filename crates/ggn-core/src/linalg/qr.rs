//! A reusable QR factorization on faer's kernels: it grows by a column, pivots only when rank
//! is in doubt, and gives minimum-norm solutions.

use faer::{
    ColMut, Mat, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack, StackReq},
    linalg::{
        householder,
        qr::{col_pivoting, no_pivoting},
    },
};

use super::{
    add_scaled, dot, norm, padded,
    reflectors::{PANEL, Reflectors},
    vectorized,
};
use crate::clock::Clock;

/// Pivots below this share of the first count as zero.
const RANK_TOLERANCE: f64 = 1e-12;
/// An unpivoted diagonal can overstate the smallest singular value, so doubt begins earlier.
const DOUBT_TOLERANCE: f64 = 1e-9;
/// From this many columns on, faer's blocked algorithm beats factoring panel by panel.
const BLOCKED_FROM: usize = 192;
const BLOCK: usize = 32;

/// L = QR for the columns L most recently given. Nothing is allocated while they fit the capacity.
///
/// Once its clock has run out, its results mean nothing.
pub struct Qr {
    /// L itself, for a second attempt with pivoting.
    columns: Mat<f64>,
    /// R on and above the diagonal, in padded columns.
    factors: Mat<f64>,
    reflectors: Reflectors,
    /// Where faer leaves the reflectors' τ.
    blocks: Mat<f64>,
    len: usize,
    rank: usize,
    pivoted: bool,
    order: Vec<usize>,
    inverse_order: Vec<usize>,
    /// The transposed leading rows of a rank-deficient R, for the complete orthogonal factorization.
    trapezoid: Vec<f64>,
    vector: Vec<f64>,
    projected: Projected,
    scratch: MemBuffer,
    rank_tolerance: f64,
    clock: Clock,
}

/// The last b that was projected. A solve for the same b goes on from there.
struct Projected {
    b: Vec<f64>,
    /// What the first `reflectors` made of it.
    rotated: Vec<f64>,
    reflectors: usize,
}

impl Qr {
    /// For columns of so many `rows`, with room for so many of them.
    pub fn new(rows: usize, capacity: usize) -> Self {
        Self {
            columns: Mat::zeros(rows, capacity),
            factors: Mat::zeros(padded(rows), capacity),
            reflectors: Reflectors::new(rows, capacity),
            blocks: Mat::zeros(BLOCK, capacity),
            len: 0,
            rank: 0,
            pivoted: false,
            order: vec![0; capacity],
            inverse_order: vec![0; capacity],
            trapezoid: Vec::with_capacity(capacity * rows.min(capacity)),
            vector: vec![0.0; padded(rows).max(capacity)],
            projected: Projected { b: vec![0.0; rows], rotated: vec![0.0; padded(rows)], reflectors: 0 },
            scratch: Self::scratch(capacity),
            rank_tolerance: RANK_TOLERANCE,
            clock: Clock::default(),
        }
    }

    fn scratch(capacity: usize) -> MemBuffer {
        MemBuffer::new(StackReq::new_aligned::<f64>(2 * BLOCK * (capacity + BLOCK), 128))
    }

    /// With this relative tolerance for the numerical rank.
    pub fn with_rank_tolerance(mut self, tolerance: f64) -> Self {
        self.rank_tolerance = tolerance;
        self
    }

    pub(crate) fn with_clock(mut self, clock: Clock) -> Self {
        self.clock = clock;
        self
    }

    pub(crate) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The factors of `a`.
    pub fn of(a: MatRef<'_, f64>) -> Self {
        let mut qr = Self::new(a.nrows(), a.ncols());
        // Seeded instances are made with it, so its rounding must never change.
        qr.reflectors.in_panels = false;
        qr.load(a.ncols()).copy_from(a);
        qr.factor();
        qr
    }

    pub(crate) fn rows(&self) -> usize {
        self.columns.nrows()
    }

    /// The numerical rank of L.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Column `i` of L.
    pub fn column(&self, i: usize) -> &[f64] {
        self.columns.col_as_slice(i)
    }

    pub(crate) fn columns(&self) -> MatRef<'_, f64> {
        self.columns.subcols(0, self.len)
    }

    /// Whether the norm of each column of L is. An unpivoted factorization has shown that already.
    pub fn is_finite(&self) -> bool {
        let is_shown = !self.pivoted && (0..self.len).all(|i| self.factors[(i, i)].is_finite());
        is_shown || (0..self.len).all(|i| norm(self.column(i)).is_finite())
    }

    fn reserve(&mut self, len: usize) {
        if len > self.columns.ncols() {
            let (rows, capacity) = (self.rows(), len + len / 2);
            self.columns.resize_with(rows, capacity, |_, _| 0.0);
            self.factors.resize_with(padded(rows), capacity, |_, _| 0.0);
            self.blocks.resize_with(BLOCK, capacity, |_, _| 0.0);
            self.reflectors.reserve(rows, capacity);
            self.order.resize(capacity, 0);
            self.inverse_order.resize(capacity, 0);
            self.vector.resize(padded(rows).max(capacity), 0.0);
            self.scratch = Self::scratch(capacity);
        }
    }

    /// Room for `len` new columns. Fill it, then call [`factor`](Self::factor).
    pub fn load(&mut self, len: usize) -> MatMut<'_, f64> {
        self.reserve(len);
        (self.len, self.projected.reflectors) = (len, 0);
        self.columns.subcols_mut(0, len)
    }

    /// Loads and factors these columns.
    pub fn factor_columns<'a>(&mut self, columns: impl ExactSizeIterator<Item = &'a [f64]>) {
        self.load(columns.len());
        for (i, column) in columns.enumerate() {
            self.columns.col_as_slice_mut(i).copy_from_slice(column);
        }
        self.factor();
    }

    /// Factors the columns that were loaded.
    pub fn factor(&mut self) {
        self.against_clock(Self::factor_either_way);
    }

    /// Does a long factorization on a copy, which can be given up.
    fn against_clock(&mut self, factor: fn(&mut Self)) {
        self.projected.reflectors = 0;
        let (rows, len) = (self.rows(), self.len);
        let work = (rows * len) as f64 * rows.min(len) as f64;
        if !self.clock.could_overrun(work) {
            return factor(self);
        }
        (self.rank, self.pivoted) = (0, true);
        if self.clock.check().is_err() {
            return;
        }
        let (columns, tolerance) = (self.columns.subcols(0, len).to_owned(), self.rank_tolerance);
        let factored = self.clock.race(work, move || {
            let mut copy = Self::new(rows, len).with_rank_tolerance(tolerance);
            (copy.columns, copy.len) = (columns, len);
            factor(&mut copy);
            copy.factor_trapezoid();
            copy
        });
        if let Ok(copy) = factored {
            *self = copy.with_clock(self.clock.clone());
        }
    }

    fn factor_either_way(&mut self) {
        (self.rank, self.pivoted) = (0, false);
        if self.len == 0 {
            return;
        }
        if self.len <= self.rows() {
            self.factor_unpivoted();
        }
        if self.rank < self.len || self.rank_in_doubt() {
            self.factor_pivoted();
        }
    }

    fn restore(&mut self) {
        let rows = self.rows();
        for i in 0..self.len {
            let factors = self.factors.col_as_slice_mut(i);
            // A column that was not finite leaves NaN in the padding.
            factors.last_chunk_mut::<8>().into_iter().for_each(|last| *last = [0.0; 8]);
            factors[..rows].copy_from_slice(self.columns.col_as_slice(i));
        }
    }

    /// Stops at the first panel that faer finds rank-deficient.
    fn factor_unpivoted(&mut self) {
        self.restore();
        let rows = self.rows();
        let (step, block) = if self.len >= BLOCKED_FROM { (self.len, BLOCK) } else { (PANEL, 1) };
        for first in (0..self.len).step_by(step) {
            let width = step.min(self.len - first);
            let panel = self.factors.submatrix_mut(first, first, rows - first, width);
            let blocks = self.blocks.submatrix_mut(0, first, block, width);
            let stack = MemStack::new(&mut self.scratch);
            if no_pivoting::factor::qr_in_place(panel, blocks, Par::Seq, stack, Default::default()).rank
                < width
            {
                return;
            }
            self.keep_reflectors(first + width, block);
            self.reflectors.apply(first..self.rank, self.factors.get_mut(.., self.rank..self.len));
        }
    }

    fn factor_pivoted(&mut self) {
        self.restore();
        let (len, size) = (self.len, self.len.min(self.rows()));
        (self.rank, self.pivoted) = (0, true);
        self.trapezoid.clear();
        let columns = self.factors.submatrix_mut(0, 0, self.columns.nrows(), len);
        // faer divides by the longest column.
        let longest = (0..len).map(|i| norm(self.columns.col_as_slice(i))).fold(0.0, f64::max);
        if !longest.is_normal() {
            return;
        }
        col_pivoting::factor::qr_in_place(
            columns,
            self.blocks.submatrix_mut(0, 0, 1, size),
            &mut self.order[..len],
            &mut self.inverse_order[..len],
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        let floor = self.rank_tolerance * longest;
        self.keep_reflectors((0..size).take_while(|&i| self.factors[(i, i)].abs() > floor).count(), 1);
    }

    /// Raises the rank, taking the new reflectors from faer's output.
    fn keep_reflectors(&mut self, rank: usize, block: usize) {
        for i in self.rank..rank {
            self.reflectors.set(i, self.factors.col_as_slice(i), self.blocks[(i % block, i)]);
        }
        self.rank = rank;
    }

    fn rank_in_doubt(&self) -> bool {
        let diagonal = (0..self.rank).map(|i| self.factors[(i, i)].abs());
        let (least, most) = diagonal.fold((f64::INFINITY, 0.0_f64), |(a, b), d| (a.min(d), b.max(d)));
        least <= DOUBT_TOLERANCE.max(self.rank_tolerance) * most
    }

    /// Appends a column to L, at the cost of one reflection while the rank is not in doubt.
    pub fn push(&mut self, column: &[f64]) {
        if self.pivoted || !self.push_if_independent(column, 0.0) {
            self.reserve(self.len + 1);
            self.columns.col_as_slice_mut(self.len).copy_from_slice(column);
            self.len += 1;
            self.against_clock(Self::factor_pivoted);
        } else if self.rank_in_doubt() {
            self.against_clock(Self::factor_pivoted);
        }
    }

    /// Appends a column to an unpivoted L if more than `share` of its length is outside L's span.
    pub fn push_if_independent(&mut self, column: &[f64], share: f64) -> bool {
        debug_assert!(!self.pivoted);
        let k = self.len;
        self.reserve(k + 1);
        if k == self.rows() || self.distance_from_span(column) <= share * norm(column) {
            return false;
        }
        self.columns.col_as_slice_mut(k).copy_from_slice(column);
        let reflected = self.factors.col_as_slice_mut(k);
        reflected.copy_from_slice(&self.vector[..padded(column.len())]);
        let (head, tail) = reflected.split_at_mut(k + 1);
        let tau = householder::make_householder_in_place(&mut head[k], ColMut::from_slice_mut(tail)).tau;
        self.reflectors.set(k, reflected, tau);
        (self.len, self.rank) = (k + 1, k + 1);
        true
    }

    /// Leaves Qᵀb in `self.vector`.
    fn rotate(&mut self, b: &[f64]) {
        let rotated = &mut self.vector[..padded(b.len())];
        let last = &self.projected;
        if last.reflectors > 0 && last.b == b {
            rotated.copy_from_slice(&last.rotated);
            return self.reflectors.apply(last.reflectors..self.rank, as_column(rotated));
        }
        rotated[..b.len()].copy_from_slice(b);
        rotated[b.len()..].fill(0.0);
        self.reflectors.apply(0..self.rank, as_column(rotated));
    }

    /// ‖(I − LL⁺)b‖.
    pub fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        self.rotate(b);
        norm(&self.vector[self.rank..b.len()])
    }

    /// `out` ← (I − LL⁺)b.
    pub fn project_out(&mut self, b: &[f64], out: &mut [f64]) {
        self.rotate(b);
        self.projected.b.copy_from_slice(b);
        self.projected.rotated.copy_from_slice(&self.vector[..padded(b.len())]);
        self.projected.reflectors = self.rank;
        self.vector[..self.rank].fill(0.0);
        self.reflectors.undo(0..self.rank, as_column(&mut self.vector[..padded(b.len())]));
        out.copy_from_slice(&self.vector[..b.len()]);
    }

    /// Fills `out`, whose rows are [`padded`], with the columns of Q from `first` on. The first
    /// `rank` columns of Q span L.
    pub fn columns_of_q(&self, first: usize, mut out: MatMut<'_, f64>) {
        out.fill(0.0);
        let long = self.clock.could_overrun((out.nrows() * out.ncols()) as f64 * self.rank as f64);
        (0..out.ncols()).for_each(|c| out[(first + c, c)] = 1.0);
        for start in (0..self.rank).step_by(PANEL).rev().take_while(|_| !long || self.clock.check().is_ok()) {
            // These reflectors leave the earlier unit vectors alone.
            let untouched = start.saturating_sub(first).min(out.ncols());
            self.reflectors.undo(start..self.rank.min(start + PANEL), out.as_mut().get_mut(.., untouched..));
        }
    }

    /// `p` ← L⁺b.
    pub fn solve(&mut self, b: &[f64], p: &mut [f64]) {
        if self.rank == 0 {
            return p.fill(0.0);
        }
        self.rotate(b);
        if self.rank == self.len {
            self.back_substitute();
        } else {
            self.solve_trapezoid();
        }
        for i in 0..self.len {
            p[if self.pivoted { self.order[i] } else { i }] = self.vector[i];
        }
    }

    fn back_substitute(&mut self) {
        vectorized(
            #[inline(always)]
            || {
                for i in (0..self.rank).rev() {
                    let column = self.factors.col_as_slice(i);
                    let value = self.vector[i] / column[i];
                    self.vector[i] = value;
                    self.vector[..i].iter_mut().zip(column).for_each(|(y, r)| *y -= value * r);
                }
            },
        );
    }

    /// Factors the transpose of [R₁₁ R₁₂], if the rank is short and that is still to do.
    fn factor_trapezoid(&mut self) {
        let (len, rank) = (self.len, self.rank);
        if rank == 0 || rank == len || !self.trapezoid.is_empty() {
            return;
        }
        for i in 0..rank {
            self.trapezoid.extend((0..len).map(|j| if j < i { 0.0 } else { self.factors[(i, j)] }));
        }
        // A pivoted factorization uses only the first row of `blocks`.
        let taus = self.blocks.submatrix_mut(1, 0, 1, rank);
        let transposed = MatMut::from_column_major_slice_mut(&mut self.trapezoid, len, rank);
        no_pivoting::factor::qr_in_place(
            transposed,
            taus,
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
    }

    /// Replaces c in `self.vector` by the shortest y with [R₁₁ R₁₂]y = c.
    fn solve_trapezoid(&mut self) {
        self.factor_trapezoid();
        let (len, rank) = (self.len, self.rank);
        let y = &mut self.vector[..len];
        for (i, column) in self.trapezoid.chunks(len).enumerate() {
            y[i] = (y[i] - dot(&column[..i], &y[..i])) / column[i];
        }
        y[rank..].fill(0.0);
        for (i, column) in self.trapezoid.chunks(len).enumerate().rev() {
            reflect(column, i, self.blocks[(1, i)], y);
        }
    }
}

fn as_column(entries: &mut [f64]) -> MatMut<'_, f64> {
    ColMut::from_slice_mut(entries).as_mat_mut()
}

/// Applies the reflector stored below entry `i` of `column` to `b`.
fn reflect(column: &[f64], i: usize, tau: f64, b: &mut [f64]) {
    let (head, tail) = b.split_at_mut(i + 1);
    let scale = (head[i] + dot(&column[i + 1..], tail)) / tau;
    head[i] -= scale;
    add_scaled(tail, -scale, &column[i + 1..]);
}
