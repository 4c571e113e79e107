//! The paper's quadratic family.

use ggn_core::{
    Error, Mat, MatRef,
    linalg::{multiply, range_basis},
};
use serde::{Deserialize, Serialize};

use crate::{
    Family, Instance, Size,
    band::{LANES, pair},
    dense::{product, scatter_rows},
    expansion::Expansion,
    random::Draws,
};

/// fᵢ(x) = aᵢᵀd + ½ dᵀHᵢd with d = x − x̄, where x̄ has n + s nonzeros and lies in an
/// s-dimensional plane of roots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Quadratic {
    /// The dimension of the plane of roots: 2.
    pub s: usize,
    /// The planted entries are uniform within ± this: 1.
    pub amplitude: f64,
    /// Puts the unknowns in random order, where the paper has the planted ones first: false.
    pub shuffle: bool,
}

impl Default for Quadratic {
    fn default() -> Self {
        Self { s: 2, amplitude: 1.0, shuffle: false }
    }
}

impl Family for Quadratic {
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(self.s, self.amplitude)
    }

    fn bytes(&self, Size { unknowns, m, n }: Size) -> f64 {
        let (unknowns, planted) = (unknowns as f64, n as f64 + self.s as f64);
        // For each equation: the draws in 32 bits, a few rows of doubles, and the planted block with its factors.
        (m as f64 + LANES as f64) * (2.0 * unknowns * unknowns + 32.0 * unknowns + 26.0 * planted * planted)
    }

    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error> {
        self.validate(size)?;
        let Size { unknowns, m, n } = size;
        let k = n + self.s;
        let mut draws = Draws::new(1, size, seed, run);
        let places = draws.places(unknowns, self.shuffle);
        let planted = draws.planted(unknowns, &places[..k], self.amplitude);
        let q = range_basis(draws.uniform(k, k).as_ref());
        let (q1, q2) = q.split_at_col(n);

        let mut system = Expansion::zeros(m, unknowns, &places[..k]);
        let a = product(draws.uniform(m, n).as_ref(), q1.transpose());
        let block = planted_block(&mut draws, m, q1);
        for j in 0..k {
            system.set_linear(places[j], a.col_as_slice(j));
            (0..=j).for_each(|l| system.set_doubles(places[j], places[l], block.col_as_slice(pair(j, l))));
        }
        let mut words = vec![0; m * unknowns];
        for j in k..unknowns {
            system.set_linear(places[j], draws.uniform(m, 1).col_as_slice(0));
            let words = &mut words[..m * (j + 1)];
            draws.fill_words(words);
            words.chunks(m).zip(&places).for_each(|(entries, &l)| system.set_draws(places[j], l, entries));
        }
        system.move_origin_from(&planted);
        let root_directions = scatter_rows(q2, &places[..k], unknowns);
        Ok(Instance { root_directions, ..Instance::new(system, planted) })
    }
}

/// Q₁TᵢQ₁ᵀ for m random symmetric Tᵢ, in the layout of [`pair`].
fn planted_block(draws: &mut Draws, m: usize, q1: MatRef<'_, f64>) -> Mat<f64> {
    let (k, n) = q1.shape();
    let packed = draws.uniform(m, pair(n, 0));
    let mut stacked = Mat::zeros(m * n, n);
    for j in 0..n {
        for (l, entries) in stacked.col_as_slice_mut(j).chunks_mut(m).enumerate() {
            entries.copy_from_slice(packed.col_as_slice(pair(j, l)));
        }
    }
    let half = product(stacked.as_ref(), q1.transpose());
    let mut block = Mat::zeros(m, pair(k, 0));
    for j in 0..k {
        let slab = MatRef::from_column_major_slice(half.col_as_slice(j), m, n);
        multiply(block.subcols_mut(pair(j, 0), j + 1), slab, q1.subrows(0, j + 1).transpose());
    }
    block
}
