//! A basis of what a sparse L does not span, from random vectors with that span taken out.

use faer::Mat;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::linalg::{add_scaled, dot, multiply};

/// The vectors that are solved for side by side.
pub(super) const WIDTH: usize = 8;
/// Each dimension adds about 1 to a vector's squared length, so less than this is error.
const NOTHING: f64 = 1e-5;

pub(super) struct Complement {
    /// Orthonormal rows, with an entry for each equation.
    pub basis: Mat<f64>,
    /// The complement's dimension, which is an estimate if the basis has fewer.
    pub dimension: f64,
}

impl Complement {
    /// Within these of the `equations`, from at most `most` vectors. `project` takes L's span out of them.
    pub fn new(
        equations: usize,
        rows: &[usize],
        most: usize,
        mut project: impl FnMut(&mut [[f64; WIDTH]]),
    ) -> Self {
        let (mut rng, mut blocks, mut squares) = (ChaCha8Rng::seed_from_u64(0), Vec::new(), 0.0);
        let mut dimension = rows.len().min(1) as f64;
        // A few spare vectors show that no dimension is missed, and keep the basis accurate.
        while blocks.len() * WIDTH < most && ((blocks.len() * WIDTH) as f64) < 1.1 * dimension + 5.0 {
            let mut block = vec![[0.0; WIDTH]; equations];
            let unit = 3.0_f64.sqrt() / f64::from(i16::MAX);
            rows.iter().for_each(|&i| block[i] = rng.random::<[i16; WIDTH]>().map(|v| unit * f64::from(v)));
            project(&mut block);
            squares += dot(block.as_flattened(), block.as_flattened());
            blocks.push(block);
            dimension = squares / (blocks.len() * WIDTH) as f64;
        }
        let vectors = side_by_side(equations, &blocks);
        let count = vectors.nrows();
        let mut gram = Mat::zeros(count, count);
        multiply(gram.as_mut(), vectors.as_ref(), vectors.transpose());
        let mixtures = orthonormal_mixtures(gram);
        let mut basis = Mat::zeros(mixtures.ncols(), equations);
        multiply(basis.as_mut(), mixtures.transpose(), vectors.as_ref());
        let found = basis.nrows() as f64;
        Self { dimension: if basis.nrows() < count { found } else { dimension.max(found) }, basis }
    }
}

/// A row for each vector of these blocks.
pub(super) fn side_by_side(equations: usize, blocks: &[Vec<[f64; WIDTH]>]) -> Mat<f64> {
    let mut vectors = Mat::zeros(blocks.len() * WIDTH, equations);
    for i in 0..equations {
        let parts = vectors.col_as_slice_mut(i).as_chunks_mut().0;
        parts.iter_mut().zip(blocks).for_each(|(part, block)| *part = block[i]);
    }
    vectors
}

/// Columns that mix vectors with this Gram matrix into orthonormal ones: Gram-Schmidt, longest first.
fn orthonormal_mixtures(mut gram: Mat<f64>) -> Mat<f64> {
    let count = gram.nrows();
    let (mut mixtures, mut found) = (Mat::<f64>::identity(count, count), Vec::new());
    while let Some(longest) =
        (0..count).filter(|&c| gram[(c, c)] > NOTHING).max_by(|&a, &b| gram[(a, a)].total_cmp(&gram[(b, b)]))
    {
        let length = gram[(longest, longest)].sqrt();
        let [overlaps, mixture] = [&gram, &mixtures].map(|matrix| {
            matrix.col_as_slice(longest).iter().map(|entry| entry / length).collect::<Vec<_>>()
        });
        for (c, &overlap) in overlaps.iter().enumerate() {
            add_scaled(gram.col_as_slice_mut(c), -overlap, &overlaps);
            add_scaled(mixtures.col_as_slice_mut(c), -overlap, &mixture);
        }
        gram[(longest, longest)] = 0.0;
        found.push(mixture);
    }
    Mat::from_fn(count, found.len(), |i, c| found[c][i])
}
