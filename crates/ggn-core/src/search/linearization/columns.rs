//! The columns of a dense linear model. A descent that stays on a small support needs only a few, so the whole matrix is
//! made when more are asked for.

use faer::Mat;

const MOST_APART: usize = 32;

/// A column that has not been written is zero.
pub(super) struct Columns {
    count: usize,
    zeros: Vec<f64>,
    apart: Vec<(usize, Vec<f64>)>,
    whole: Option<Mat<f64>>,
}

impl Columns {
    pub fn zeros(rows: usize, count: usize) -> Self {
        Self { count, zeros: vec![0.0; rows], apart: Vec::new(), whole: None }
    }

    #[inline]
    pub fn get(&self, j: usize) -> &[f64] {
        match &self.whole {
            Some(whole) => whole.col_as_slice(j),
            None => self.apart.iter().find(|(own, _)| *own == j).map_or(&self.zeros, |(_, column)| column),
        }
    }

    #[inline]
    pub fn get_mut(&mut self, j: usize) -> &mut [f64] {
        if self.whole.is_some() || self.apart.len() >= MOST_APART {
            return self.whole().col_as_slice_mut(j);
        }
        let place = self.apart.iter().position(|(own, _)| *own == j).unwrap_or(self.apart.len());
        if place == self.apart.len() {
            self.apart.push((j, self.zeros.clone()));
        }
        &mut self.apart[place].1
    }

    #[inline]
    pub fn whole(&mut self) -> &mut Mat<f64> {
        self.whole.get_or_insert_with(|| {
            let mut whole = Mat::zeros(self.zeros.len(), self.count);
            self.apart.drain(..).for_each(|(j, column)| whole.col_as_slice_mut(j).copy_from_slice(&column));
            whole
        })
    }
}
