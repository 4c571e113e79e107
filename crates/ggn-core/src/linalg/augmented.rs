//! Sparse least squares, by faer's LDLᵀ factors of [I L; Lᵀ −D].
//!
//! A small diagonal D lets any order of elimination work, whatever the shape and rank of L. So the order is
//! chosen once, for sparsity alone. Iteration then takes out the error that D brings.

use std::{array::from_fn, sync::Arc};

use faer::{
    Conj, MatMut, Par, Side,
    dyn_stack::{MemBuffer, MemStack},
    linalg::cholesky::ldlt::factor::LdltRegularization,
    sparse::{
        SparseColMatRef,
        linalg::cholesky::{SymbolicCholeskyRaw, supernodal::SupernodalLdltRef},
    },
};

use super::{Analysis, add_scaled, analysis::ABSENT, dot, norm, vectorized};
use crate::{clock::Clock, pattern::Pattern};

/// D, for columns of length 1. Rounding disturbs the factors by about 1e-16 over this.
pub(crate) const LEAST_DAMPING: f64 = 1e-13;
/// A solve ends when it gains less than this share of what is left, or leaves this share of what there was.
const LEAST_GAIN: f64 = 1e-7;
const EXACT: f64 = 1e-12;
/// A direction that L shrinks to this share is in its null space.
const NULL: f64 = 1e-11;
const MOST_PASSES: usize = 8;
/// [`Augmented::nearest`] ends when its next correction would be about this share of its answer.
const SETTLED: f64 = 1e-10;

/// The factors for one matrix L, whose columns have length 1 or 0.
pub(crate) struct Augmented {
    analysis: Arc<Analysis>,
    /// The entries of L that are not zero, as (turn of the row, value), and where each column's end.
    entries: Vec<(u32, f64)>,
    ends: Vec<usize>,
    /// The turn of each of L's columns.
    turns: Vec<u32>,
    factor: Vec<f64>,
}

impl Augmented {
    /// `column(j)` gives the pattern's entries for one of the `columns`, which the analysis must cover, and its
    /// part of D. `None` if that fails, or the clock runs out.
    pub fn new<I: Iterator<Item = f64>>(
        analysis: Arc<Analysis>,
        pattern: &Pattern,
        columns: &[usize],
        column: impl Fn(usize) -> (I, f64),
        clock: &Clock,
    ) -> Option<Self> {
        let (starts, first) = (analysis.upper.col_ptr(), analysis.rows.len());
        let mut values = vec![0.0; analysis.upper.row_idx().len()];
        values[..first].fill(1.0);
        starts[first + 1..].iter().for_each(|&end| values[end as usize - 1] = -1.0);
        let nodes = analysis.symbolic.perm()?.arrays().0;
        let turns: Vec<u32> = columns.iter().map(|&j| analysis.column_turns[j]).collect();
        let (mut entries, mut ends) = (Vec::with_capacity(values.len()), vec![0]);
        for (&j, &turn) in columns.iter().zip(&turns) {
            let ((derivatives, damping), rows) = (column(j), pattern.rows_of(j));
            let values = &mut values[starts[nodes[turn as usize] as usize] as usize..][..=rows.len()];
            values[rows.len()] = -damping;
            for ((value, derivative), &i) in
                values.iter_mut().zip(derivatives).zip(rows).filter(|((_, s), _)| *s != 0.0)
            {
                *value = derivative;
                entries.push((analysis.row_turns[i as usize], derivative));
            }
            ends.push(entries.len());
        }
        let shared = analysis.clone();
        let factor = clock.race(analysis.work, move || factorize(&shared, &values)).ok()??;
        Some(Self { analysis, entries, ends, turns, factor })
    }

    /// What one pass of a solve costs.
    pub fn pass_work(&self) -> f64 {
        (8 * (self.factor.len() + self.entries.len()) + 60 * self.nodes()) as f64
    }

    fn nodes(&self) -> usize {
        self.analysis.rows.len() + self.analysis.columns.len()
    }

    fn columns(&self) -> impl Iterator<Item = (usize, &[(u32, f64)])> {
        self.turns
            .iter()
            .zip(self.ends.windows(2))
            .map(|(&turn, ends)| (turn as usize, &self.entries[ends[0]..ends[1]]))
    }

    /// The entries of `r`, which has one for each row of the pattern, by turn.
    fn gather<T: Copy>(&self, r: &[T], zero: T) -> Vec<T> {
        let mut nodes = vec![zero; self.nodes()];
        self.analysis.rows.iter().for_each(|&i| nodes[self.analysis.row_turns[i] as usize] = r[i]);
        nodes
    }

    /// (LᵀL + D)⁻¹Lᵀr.
    pub fn solve_damped(&self, r: &[f64]) -> Vec<f64> {
        let mut nodes = self.gather(r, 0.0);
        self.substitute::<1>(nodes.as_chunks_mut().0);
        self.turns.iter().map(|&turn| nodes[turn as usize]).collect()
    }

    /// L⁺r, and the passes that it took. Each pass finds a direction with the factors, and the step is the
    /// best in the span of all so far.
    pub fn solve(&self, r: &[f64]) -> (Vec<f64>, usize) {
        let (mut left, mut step) = (self.gather(r, 0.0), vec![0.0; self.turns.len()]);
        let (length, mut nodes) = (norm(&left), left.clone());
        // Directions, with their images under L, which are orthonormal.
        let mut found: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
        while found.len() < MOST_PASSES && norm(&left) > EXACT * length {
            self.substitute::<1>(nodes.as_chunks_mut().0);
            let mut direction: Vec<f64> = self.turns.iter().map(|&turn| nodes[turn as usize]).collect();
            let mut image = vec![0.0; left.len()];
            for ((_, entries), amount) in self.columns().zip(&direction) {
                entries.iter().for_each(|&(row, value)| image[row as usize] += amount * value);
            }
            for (earlier, earlier_image) in &found {
                let overlap = dot(&image, earlier_image);
                add_scaled(&mut image, -overlap, earlier_image);
                add_scaled(&mut direction, -overlap, earlier);
            }
            let size = norm(&image);
            if !(size.is_normal() && size > NULL * norm(&direction)) {
                break;
            }
            direction.iter_mut().chain(&mut image).for_each(|entry| *entry /= size);
            let gain = dot(&image, &left);
            add_scaled(&mut step, gain, &direction);
            add_scaled(&mut left, -gain, &image);
            found.push((direction, image));
            if gain.abs() <= LEAST_GAIN * norm(&left) {
                break;
            }
            // From here on it solves for the gradient, which vanishes at the answer however rough the factors are.
            nodes.fill(0.0);
            for (turn, entries) in self.columns() {
                nodes[turn] = entries.iter().map(|&(row, value)| value * left[row as usize]).sum();
            }
        }
        (step, found.len().max(1))
    }

    /// Moves `W` vectors y, side by side, the shortest way to Lᵀy = g. An empty `g` is zero. Returns the passes.
    pub fn nearest<const W: usize>(&self, y: &mut [[f64; W]], g: &[[f64; W]]) -> usize {
        let (mut tops, mut nodes) = (self.gather(y, [0.0; W]), vec![[0.0; W]; self.nodes()]);
        let (mut passes, mut last) = (0, 0.0);
        while passes < MOST_PASSES {
            passes += 1;
            nodes.fill([0.0; W]);
            vectorized(
                #[inline(always)]
                || {
                    for (c, (turn, entries)) in self.columns().enumerate() {
                        nodes[turn] = less_products(
                            g.get(c).copied().unwrap_or([0.0; W]),
                            &tops,
                            entries.iter().copied(),
                        );
                    }
                },
            );
            self.substitute(&mut nodes);
            self.analysis
                .columns
                .iter()
                .for_each(|&j| nodes[self.analysis.column_turns[j] as usize] = [0.0; W]);
            add_scaled(tops.as_flattened_mut(), 1.0, nodes.as_flattened());
            let (change, size) = (norm(nodes.as_flattened()), norm(tops.as_flattened()));
            let rate = if passes == 1 { 1.0 } else { change / last };
            if change * rate <= SETTLED * size.max(1.0) || (passes > 1 && (rate > 0.5 || rate.is_nan())) {
                break;
            }
            last = change;
        }
        for (y, &turn) in y.iter_mut().zip(&self.analysis.row_turns).filter(|(_, turn)| **turn != ABSENT) {
            *y = tops[turn as usize];
        }
        passes
    }

    /// Solves with the factors for `W` right sides, which lie side by side so that one pass serves them all.
    fn substitute<const W: usize>(&self, nodes: &mut [[f64; W]]) {
        let plain = match self.analysis.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(plain) => plain,
            SymbolicCholeskyRaw::Supernodal(blocked) => {
                let mut scratch = MemBuffer::new(blocked.solve_in_place_scratch::<f64>(W, Par::Seq));
                let sides = MatMut::from_row_major_slice_mut(nodes.as_flattened_mut(), self.nodes(), W);
                let factors = SupernodalLdltRef::new(blocked, &self.factor);
                return factors.solve_in_place_with_conj(
                    Conj::No,
                    sides,
                    Par::Seq,
                    MemStack::new(&mut scratch),
                );
            }
        };
        // Each column begins with its pivot.
        let (starts, rows, factor) = (plain.col_ptr(), plain.row_idx(), &self.factor[..]);
        let below = |k: usize| {
            let range = starts[k] as usize + 1..starts[k + 1] as usize;
            rows[range.clone()].iter().copied().zip(factor[range].iter().copied())
        };
        vectorized(
            #[inline(always)]
            || {
                for k in 0..nodes.len() {
                    let own = nodes[k];
                    for (row, value) in below(k) {
                        let node = &mut nodes[row as usize];
                        *node = from_fn(|w| node[w] - value * own[w]);
                    }
                }
                for k in (0..nodes.len()).rev() {
                    let inverse = factor[starts[k] as usize].recip();
                    nodes[k] = less_products(from_fn(|w| nodes[k][w] * inverse), nodes, below(k));
                }
            },
        );
    }
}

#[inline(always)]
fn less_products<const W: usize>(
    mut sum: [f64; W],
    nodes: &[[f64; W]],
    entries: impl Iterator<Item = (u32, f64)>,
) -> [f64; W] {
    for (row, value) in entries {
        let node = &nodes[row as usize];
        sum = from_fn(|w| sum[w] - value * node[w]);
    }
    sum
}

fn factorize(analysis: &Analysis, values: &[f64]) -> Option<Vec<f64>> {
    let (symbolic, mut factor) = (&analysis.symbolic, Vec::new());
    factor.try_reserve_exact(symbolic.len_val()).ok()?;
    factor.resize(symbolic.len_val(), 0.0);
    let mut scratch =
        MemBuffer::try_new(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()))
            .ok()?;
    // Rounding can take a pivot across zero.
    let signs = [vec![1; analysis.rows.len()], vec![-1; analysis.columns.len()]].concat();
    let regularization = LdltRegularization {
        dynamic_regularization_signs: Some(&signs),
        dynamic_regularization_delta: 1.0,
        // With 0 here, the blocked form would mend no pivot.
        dynamic_regularization_epsilon: f64::MIN_POSITIVE,
    };
    let matrix = SparseColMatRef::new(analysis.upper.as_ref(), values);
    let stack = MemStack::new(&mut scratch);
    symbolic
        .factorize_numeric_ldlt(
            &mut factor,
            matrix,
            Side::Upper,
            regularization,
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
    Some(factor)
}

#[cfg(test)]
mod tests {
    use itertools::iproduct;

    use super::*;

    #[test]
    fn a_zero_pivot_is_mended_in_blocked_factors_too() {
        // Each of some orthogonal columns of ±1/32 comes twice, so that the second's pivot is exactly 0.
        let (rows, columns) = (1024, 400);
        let entry = |i: usize, j: usize| {
            if (i & (j / 2)).count_ones().is_multiple_of(2) { 0.03125 } else { -0.03125 }
        };
        let pattern =
            Pattern::new(rows, columns, &iproduct!(0..rows, 0..columns).collect::<Vec<_>>()).unwrap();
        let all: Vec<usize> = (0..columns).collect();
        let analysis = Analysis::new(&pattern, all.clone()).unwrap();
        assert!(matches!(analysis.symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)));

        let column = |j: usize| ((0..rows).map(move |i| entry(i, j)), 0.0);
        let factors = Augmented::new(analysis.into(), &pattern, &all, column, &Clock::default()).unwrap();
        let target: Vec<f64> = (0..rows).map(|i| 3.0 * entry(i, 14)).collect();
        let (step, _) = factors.solve(&target);
        for (i, wanted) in target.into_iter().enumerate() {
            assert!((all.iter().map(|&j| entry(i, j) * step[j]).sum::<f64>() - wanted).abs() < 1e-12);
        }
    }
}
