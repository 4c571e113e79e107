//! A dense quadratic map, evaluated at sparse points.

use faer::ColRef;
use ggn_core::{Access, Evaluation, Mat, MatMut, System};

use crate::{
    TestSystem,
    band::{Band, Columns, LANES, MOST_ROWS, Term},
    dense::column,
};

/// f(x) = c + Ax + ½ [xᵀHᵢx]. Expanded about the origin, it does not hold the planted point,
/// and costs time only for the nonzeros of x.
pub(crate) struct Expansion {
    constant: Vec<f64>,
    /// The equations, `height` to a band.
    bands: Vec<Band>,
    height: usize,
    /// The variables in the bands' order, and the place of each in it.
    order: Vec<usize>,
    slots: Vec<usize>,
    /// The latest point, its terms, and its nonzeros. The bands always have their columns of J.
    at: Vec<f64>,
    terms: Vec<Term>,
    nonzeros: Vec<Term>,
    /// Room for the other columns that are asked for.
    zeros: Vec<usize>,
    /// Whether the bands have those too, and whether most were asked for at this point. Then they likely will
    /// be at the next, and cost less together with the others.
    has_all: bool,
    wants_all: bool,
}

impl Expansion {
    /// The Hessians' entries among the `leading` variables are any doubles, and all others are draws.
    pub fn zeros(m: usize, unknowns: usize, leading: &[usize]) -> Self {
        let height = m.div_ceil(m.div_ceil(MOST_ROWS)).next_multiple_of(LANES);
        let band = |first| Band::zeros(height.min(m - first), leading.len(), unknowns);
        let (mut order, mut slots): (Vec<_>, Vec<_>) = (0..unknowns).map(|j| (j, j)).unzip();
        order.sort_by_cached_key(|j| !leading.contains(j));
        slots.sort_by_key(|&slot| order[slot]);
        Self {
            constant: vec![0.0; m],
            bands: (0..m).step_by(height).map(band).collect(),
            height,
            order,
            slots,
            at: vec![f64::NAN; unknowns],
            terms: Vec::with_capacity(unknowns),
            nonzeros: Vec::with_capacity(unknowns),
            zeros: Vec::with_capacity(unknowns),
            has_all: false,
            wants_all: false,
        }
    }

    /// Sets column `l` of A.
    pub fn set_linear(&mut self, l: usize, entries: &[f64]) {
        let parts = self.bands.iter_mut().zip(entries.chunks(self.height));
        parts.for_each(|(band, part)| band.set_linear(self.slots[l], part));
    }

    /// Sets entry (j, l) of every Hᵢ, for two leading variables.
    pub fn set_doubles(&mut self, j: usize, l: usize, entries: &[f64]) {
        let parts = self.bands.iter_mut().zip(entries.chunks(self.height));
        parts.for_each(|(band, part)| band.set_doubles(self.slots[j], self.slots[l], part));
    }

    /// Does so for any other two.
    pub fn set_draws(&mut self, j: usize, l: usize, entries: &[i32]) {
        let parts = self.bands.iter_mut().zip(entries.chunks(self.height));
        parts.for_each(|(band, part)| band.set_draws(self.slots[j], self.slots[l], part));
    }

    /// Turns an expansion in x − `centre` into one in x.
    pub fn move_origin_from(&mut self, centre: &[f64]) {
        let origin: Vec<f64> = centre.iter().map(|v| -v).collect();
        let (mut constant, mut linear) = (self.constant.clone(), Mat::zeros(self.equations(), centre.len()));
        self.evaluate(&origin, &mut constant);
        self.write_columns(&origin, 0..centre.len(), linear.as_mut());
        (0..centre.len()).for_each(|l| self.set_linear(l, linear.col_as_slice(l)));
        self.constant = constant;
        self.at.fill(f64::NAN);
    }

    fn move_to(&mut self, x: &[f64]) {
        if self.at != x {
            self.at.copy_from_slice(x);
            self.terms.clear();
            self.terms.extend(self.order.iter().map(|&j| x[j]).enumerate());
            self.nonzeros.clear();
            self.nonzeros.extend(self.terms.iter().filter(|term| term.1 != 0.0));
            self.has_all = std::mem::take(&mut self.wants_all);
            let columns = if self.has_all { Columns::All(&self.terms) } else { Columns::OfNonzeros };
            self.bands.iter_mut().for_each(|band| band.contract(&self.nonzeros, columns));
        }
    }

    /// f(x) = c + ½ (A + J(x))x.
    fn evaluate(&mut self, x: &[f64], f: &mut [f64]) {
        self.move_to(x);
        f.copy_from_slice(&self.constant);
        let parts = self.bands.iter().zip(f.chunks_mut(self.height));
        parts.for_each(|(band, f)| band.add_values(&self.nonzeros, f));
    }

    fn write_columns(
        &mut self,
        x: &[f64],
        columns: impl Iterator<Item = usize> + Clone,
        mut out: MatMut<'_, f64>,
    ) {
        self.move_to(x);
        self.zeros.clear();
        self.zeros.extend(columns.clone().filter(|&l| x[l] == 0.0).map(|l| self.slots[l]));
        self.wants_all |= 2 * self.zeros.len() > x.len() - self.nonzeros.len();
        for (band, first) in self.bands.iter_mut().zip((0..).step_by(self.height)) {
            if !self.has_all {
                band.contract(&self.nonzeros, Columns::Of(&self.zeros));
            }
            let rows = self.height.min(out.nrows() - first);
            for (target, l) in out.as_mut().subrows_mut(first, rows).col_iter_mut().zip(columns.clone()) {
                let (mut target, column) = (target, &band.column(self.slots[l])[..rows]);
                match target.as_mut().try_as_col_major_mut() {
                    Some(contiguous) => contiguous.as_slice_mut().copy_from_slice(column),
                    None => target.copy_from(ColRef::from_slice(column)),
                }
            }
        }
    }
}

impl System for Expansion {
    fn equations(&self) -> usize {
        self.constant.len()
    }

    fn unknowns(&self) -> usize {
        self.at.len()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.evaluate(x, f);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        self.write_columns(x, 0..x.len(), jacobian);
        Ok(())
    }

    fn access(&self) -> Access {
        Access::Columns
    }

    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> Evaluation {
        self.write_columns(x, columns.iter().copied(), out);
        Ok(())
    }
}

impl TestSystem for Expansion {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        let (m, n, Self { bands, height, slots, .. }) = (self.equations(), self.unknowns(), self);
        let linear = Mat::from_fn(m, n, |i, l| bands[i / height].linear(slots[l])[i % height]);
        let hessians = Mat::from_fn(m, n * n, |i, entry| {
            bands[i / height].hessian(i % height, slots[entry / n], slots[entry % n])
        });
        vec![("c", column(&self.constant)), ("A", linear), ("H", hessians)]
    }
}
