//! The random draws behind an instance.

use ggn_core::Mat;
use rand::{RngExt, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

use crate::Size;

pub(crate) const STEP: f64 = 1.0 / 2_147_483_648.0;
/// Streams that no built-in family uses.
pub(crate) const OWN_FAMILY: u64 = 1 << 32;
pub(crate) const NOISE: u64 = 2 << 32;

/// Uniform on (−1, 1), in 2³² steps.
#[inline(always)]
pub(crate) fn uniform_of(word: i32) -> f64 {
    (f64::from(word) + 0.5) * STEP
}

/// Stored results rely on the order of draws: changing it changes every instance.
pub(crate) struct Draws(ChaCha8Rng);

/// A stream of its own for each family, size, seed and run.
pub(crate) fn generator(family: u64, size: Size, seed: u64, run: u64) -> ChaCha8Rng {
    let words = [seed, run, size.unknowns as u64, (size.m as u64) << 32 | size.n as u64];
    let mut rng = ChaCha8Rng::from_seed(std::array::from_fn(|i| words[i / 8].to_le_bytes()[i % 8]));
    rng.set_stream(family);
    rng
}

impl Draws {
    pub fn new(family: u64, size: Size, seed: u64, run: u64) -> Self {
        Self(generator(family, size, seed, run))
    }

    /// Draws for [`uniform_of`].
    pub fn fill_words(&mut self, out: &mut [i32]) {
        self.0.fill(out);
    }

    pub fn fill_uniform(&mut self, out: &mut [f64]) {
        let mut words = [0; 256];
        for chunk in out.chunks_mut(words.len()) {
            self.fill_words(&mut words[..chunk.len()]);
            chunk.iter_mut().zip(&words).for_each(|(value, &word)| *value = uniform_of(word));
        }
    }

    pub fn uniform(&mut self, rows: usize, columns: usize) -> Mat<f64> {
        let mut matrix = Mat::zeros(rows, columns);
        (0..columns).for_each(|j| self.fill_uniform(matrix.col_as_slice_mut(j)));
        matrix
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    /// The place of each of the construction's variables. The draw is made in any case, so that
    /// a shuffled instance is the plain one reordered.
    pub fn places(&mut self, unknowns: usize, shuffle: bool) -> Vec<usize> {
        let mut places: Vec<usize> = (0..unknowns).collect();
        places.shuffle(&mut self.0);
        if !shuffle {
            places.sort_unstable();
        }
        places
    }

    /// A Gaussian matrix, and a point with n Gaussian entries at random places.
    pub fn gaussian(&mut self, Size { unknowns, m, n }: Size, amplitude: f64) -> (Mat<f64>, Vec<f64>) {
        let mut planted = vec![0.0; unknowns];
        for &j in &self.places(unknowns, true)[..n] {
            planted[j] = amplitude * self.normal();
        }
        let mut a = Mat::zeros(m, unknowns);
        (0..unknowns).for_each(|j| a.col_as_slice_mut(j).fill_with(|| self.normal()));
        (a, planted)
    }

    /// A point with uniform entries at the given places.
    pub fn planted(&mut self, unknowns: usize, places: &[usize], amplitude: f64) -> Vec<f64> {
        let values = self.uniform(places.len(), 1);
        let mut point = vec![0.0; unknowns];
        for (i, &j) in places.iter().enumerate() {
            point[j] = amplitude * values[(i, 0)];
        }
        point
    }
}
