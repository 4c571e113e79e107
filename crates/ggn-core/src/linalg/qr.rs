//! A reusable QR factorization on faer's kernels: it grows by a column, pivots only when rank
//! is in doubt, and gives minimum-norm solutions.

use faer::{
    ColMut, Conj, Mat, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack, StackReq},
    linalg::{
        householder,
        qr::{col_pivoting, no_pivoting},
    },
    reborrow::ReborrowMut,
};

use super::{add_scaled, dot, norm};

/// Pivots below this share of the first count as zero.
const RANK_TOLERANCE: f64 = 1e-12;
/// An unpivoted diagonal can overstate the smallest singular value, so doubt begins earlier.
const DOUBT_TOLERANCE: f64 = 1e-9;
/// Reflectors per block, from `BLOCKED_FROM` columns on. Below that, blocks cost more to build
/// than they save.
const BLOCK: usize = 16;
const BLOCKED_FROM: usize = 32;

/// L = QR for the columns L most recently given. Nothing is allocated while they fit the capacity.
pub(crate) struct Qr {
    /// L itself, for a second attempt with pivoting.
    columns: Mat<f64>,
    /// R on and above the diagonal, the reflectors below it.
    factors: Mat<f64>,
    /// faer's block factors of the first `blocked` reflectors.
    blocks: Mat<f64>,
    block_size: usize,
    blocked: usize,
    /// Reflector i is I − vvᵀ/τᵢ.
    taus: Vec<f64>,
    len: usize,
    rank: usize,
    pivoted: bool,
    order: Vec<usize>,
    inverse_order: Vec<usize>,
    /// The transposed leading rows of a rank-deficient R, for the complete orthogonal factorization.
    trapezoid: Vec<f64>,
    vector: Vec<f64>,
    scratch: MemBuffer,
    rank_tolerance: f64,
}

impl Qr {
    pub fn new(rows: usize, capacity: usize) -> Self {
        Self {
            columns: Mat::zeros(rows, capacity),
            factors: Mat::zeros(rows, capacity),
            blocks: Mat::zeros(BLOCK, capacity),
            block_size: 1,
            blocked: 0,
            taus: vec![0.0; capacity],
            len: 0,
            rank: 0,
            pivoted: false,
            order: vec![0; capacity],
            inverse_order: vec![0; capacity],
            trapezoid: Vec::with_capacity(capacity * rows.min(capacity)),
            vector: vec![0.0; rows.max(capacity)],
            scratch: Self::scratch(capacity),
            rank_tolerance: RANK_TOLERANCE,
        }
    }

    fn scratch(capacity: usize) -> MemBuffer {
        MemBuffer::new(StackReq::new_aligned::<f64>(2 * BLOCK * (capacity + BLOCK), 128))
    }

    pub fn with_rank_tolerance(mut self, tolerance: f64) -> Self {
        self.rank_tolerance = tolerance;
        self
    }

    pub fn of(a: MatRef<'_, f64>) -> Self {
        let mut qr = Self::new(a.nrows(), a.ncols());
        qr.load(a.ncols()).copy_from(a);
        qr.factor();
        qr
    }

    pub fn rows(&self) -> usize {
        self.columns.nrows()
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Column `i` of L.
    pub fn column(&self, i: usize) -> &[f64] {
        self.columns.col_as_slice(i)
    }

    fn reserve(&mut self, len: usize) {
        if len > self.columns.ncols() {
            let (rows, capacity) = (self.rows(), len + len / 2);
            self.columns.resize_with(rows, capacity, |_, _| 0.0);
            self.factors.resize_with(rows, capacity, |_, _| 0.0);
            self.blocks.resize_with(BLOCK, capacity, |_, _| 0.0);
            self.taus.resize(capacity, 0.0);
            self.order.resize(capacity, 0);
            self.inverse_order.resize(capacity, 0);
            self.vector.resize(rows.max(capacity), 0.0);
            self.scratch = Self::scratch(capacity);
        }
    }

    /// Room for `len` new columns. Fill it, then call [`factor`](Self::factor).
    pub fn load(&mut self, len: usize) -> MatMut<'_, f64> {
        self.reserve(len);
        self.len = len;
        self.columns.subcols_mut(0, len)
    }

    /// Loads and factors the chosen columns of `matrix`.
    pub fn factor_columns(&mut self, matrix: &Mat<f64>, chosen: &[usize]) {
        self.load(chosen.len());
        for (i, &j) in chosen.iter().enumerate() {
            self.columns.col_as_slice_mut(i).copy_from_slice(matrix.col_as_slice(j));
        }
        self.factor();
    }

    pub fn factor(&mut self) {
        (self.rank, self.blocked, self.pivoted) = (0, 0, false);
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
        for i in 0..self.len {
            self.factors.col_as_slice_mut(i).copy_from_slice(self.columns.col_as_slice(i));
        }
    }

    fn factor_unpivoted(&mut self) {
        self.restore();
        self.block_size = if self.len >= BLOCKED_FROM { BLOCK } else { 1 };
        let blocks = self.blocks.submatrix_mut(0, 0, self.block_size, self.len);
        let info = no_pivoting::factor::qr_in_place(
            self.factors.subcols_mut(0, self.len),
            blocks,
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        self.set_rank(info.rank);
    }

    fn factor_pivoted(&mut self) {
        self.restore();
        let (len, size) = (self.len, self.len.min(self.rows()));
        (self.block_size, self.pivoted) = (1, true);
        let columns = self.factors.subcols_mut(0, len);
        // faer divides by the longest column.
        let longest = (0..len).map(|i| norm(self.columns.col_as_slice(i))).fold(0.0, f64::max);
        if !longest.is_normal() {
            return self.set_rank(0);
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
        self.set_rank((0..size).take_while(|&i| self.factors[(i, i)].abs() > floor).count());
    }

    fn set_rank(&mut self, rank: usize) {
        (self.rank, self.blocked) = (rank, rank);
        for i in 0..rank {
            self.taus[i] = self.blocks[(i % self.block_size, i)];
        }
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
            self.factor_pivoted();
        } else if self.rank_in_doubt() {
            self.factor_pivoted();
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
        reflected.copy_from_slice(&self.vector[..column.len()]);
        let (head, tail) = reflected.split_at_mut(k + 1);
        self.taus[k] = householder::make_householder_in_place(&mut head[k], ColMut::from_slice_mut(tail)).tau;
        (self.len, self.rank) = (k + 1, k + 1);
        true
    }

    /// Leaves Qᵀb in `self.vector`.
    fn rotate(&mut self, b: &[f64]) {
        let rotated = &mut self.vector[..b.len()];
        rotated.copy_from_slice(b);
        for i in 0..self.rank {
            reflect(self.factors.col_as_slice(i), i, self.taus[i], rotated);
        }
    }

    /// ‖(I − LL⁺)b‖.
    pub fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        self.rotate(b);
        norm(&self.vector[self.rank..b.len()])
    }

    /// `out` ← (I − LL⁺)b.
    pub fn project_out(&mut self, b: &[f64], out: &mut [f64]) {
        self.rotate(b);
        out[..self.rank].fill(0.0);
        out[self.rank..].copy_from_slice(&self.vector[self.rank..b.len()]);
        for i in (0..self.rank).rev() {
            reflect(self.factors.col_as_slice(i), i, self.taus[i], out);
        }
    }

    /// Fills `out` with the columns of Q from `first` on. The first `rank` columns span L.
    pub fn columns_of_q(&mut self, first: usize, mut out: MatMut<'_, f64>) {
        out.fill(0.0);
        for c in 0..out.ncols() {
            out[(first + c, c)] = 1.0;
        }
        let mut end = self.rank;
        while end > 0 {
            let single = end > self.blocked;
            let start = if single { end - 1 } else { (end - 1) / self.block_size * self.block_size };
            let size = end - start;
            let factor = if single {
                MatRef::from_column_major_slice(&self.taus[start..end], 1, 1)
            } else {
                self.blocks.submatrix(0, start, size, size)
            };
            // Unit vectors above these reflectors' rows are still untouched.
            let untouched = start.saturating_sub(first).min(out.ncols());
            householder::apply_block_householder_on_the_left_in_place_with_conj(
                self.factors.get(start.., start..end),
                factor,
                Conj::No,
                out.rb_mut().get_mut(start.., untouched..),
                Par::Seq,
                MemStack::new(&mut self.scratch),
            );
            end = start;
        }
    }

    /// `p` ← L⁺b.
    pub fn solve(&mut self, b: &[f64], p: &mut [f64]) {
        if self.rank == 0 {
            return p.fill(0.0);
        }
        self.rotate(b);
        if self.rank == self.len {
            for i in (0..self.rank).rev() {
                let column = self.factors.col_as_slice(i);
                let value = self.vector[i] / column[i];
                self.vector[i] = value;
                add_scaled(&mut self.vector[..i], -value, &column[..i]);
            }
        } else {
            self.solve_trapezoid();
        }
        for i in 0..self.len {
            p[if self.pivoted { self.order[i] } else { i }] = self.vector[i];
        }
    }

    /// Replaces c in `self.vector` by the shortest y with [R₁₁ R₁₂]y = c, through a QR
    /// factorization of the transpose.
    fn solve_trapezoid(&mut self) {
        let (len, rank) = (self.len, self.rank);
        self.trapezoid.clear();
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

/// Applies the reflector stored below entry `i` of `column` to `b`.
fn reflect(column: &[f64], i: usize, tau: f64, b: &mut [f64]) {
    let (head, tail) = b.split_at_mut(i + 1);
    let scale = (head[i] + dot(&column[i + 1..], tail)) / tau;
    head[i] -= scale;
    add_scaled(tail, -scale, &column[i + 1..]);
}
