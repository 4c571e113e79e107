//! A short cut for a flat start, where each equation may be a square: fᵢ = fᵢ(start) ± (aᵢᵀd)² for the moves d. That is phase
//! retrieval. One Jacobian then gives every aᵢ, and hard thresholding pursuit from a spectral start (Cai, Li, Lu and You 2022)
//! needs no further call. It is not told the sparsity, so it keeps more entries from round to round.

use std::iter::successors;

use faer::Mat;
use itertools::{Itertools, izip};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{descent::Descent, jacobian::Column, meter::Progress, scaling::Scaling};
use crate::{
    linalg::{add_scaled, dot, leading_eigenvector, least_squares, norm, vectorized, weighted_squares},
    problem::Problem,
};

/// It begins with m / (this · ln N) entries, adds one and this share in each round, and ends at this share of m.
const MEASUREMENTS_PER_ENTRY: f64 = 8.0;
const GROWTH: f64 = 0.08;
const MOST_KEPT: f64 = 1.0 / 3.0;
/// It tries starts with these multiples of that first number.
const STARTS: [f64; 3] = [1.0, 0.25, 2.5];
/// The rounds with the most entries, and in all.
const LAST_ROUNDS: usize = 5;
const MOST_ROUNDS: usize = 40;
/// The length of a gradient step, for columns of length 1. A long one lets a wrong support go.
const STEP: f64 = 2.0;
/// Of Sinkhorn's iteration, on about so many columns.
const SWEEPS: usize = 2;
const SAMPLE: usize = 100;
/// As shares of the residual at the start: how well the squares must match f, and what a root may leave.
const AGREEMENT: f64 = 1e-5;
const LEFT: f64 = 1e-7;
/// With noise, a descent can do the rest from so many times the tolerance, if that is at most this share of the start's.
const NOISY: (f64, f64) = (10.0, 0.1);
/// An entry below this share of the largest is rounding.
const NEGLIGIBLE: f64 = 1e-6;

/// (Au)² = b, where A = diag(`rows`)·J·diag(`units`) has columns of length 1, and rows of about one length.
struct Squares<'a> {
    jacobian: Vec<&'a [f64]>,
    rows: Vec<f64>,
    units: Vec<f64>,
    b: Vec<f64>,
    /// Equation i of f is (Au)ᵢ² − bᵢ over this.
    weights: Vec<f64>,
    /// The diagonal of Aᵀ diag(b) A, which is large where a root has moved.
    diagonal: Vec<f64>,
}

/// A sparse u, and its image Au.
struct Iterate {
    support: Vec<usize>,
    values: Vec<f64>,
    image: Vec<f64>,
}

/// A point at or near a sparse root, and a scaling in place of a survey's. The descent stands at a flat `base`, and must be
/// placed anew.
pub(super) fn sparse_root(
    descent: &mut Descent<'_, '_>,
    problem: &Problem,
    base: &[f64],
    mut rng: ChaCha8Rng,
) -> Progress<Option<(Vec<f64>, Scaling)>> {
    let is_simple = !problem.has_inequalities && !problem.has_bounds && problem.changes.len() == base.len();
    if !is_simple || !problem.measurements.is_empty() || !problem.soft.is_empty() {
        return Ok(None);
    }
    let f = descent.residuals().to_vec();
    let moves = base.iter().map(|base| base.abs().max(1.0) * rng.random_range(-1.0..1.0)).collect_vec();
    let elsewhere = base.iter().zip(&moves).map(|(base, moved)| base + moved).collect_vec();
    let (meter, columns) = descent.derivatives_at(&elsewhere);
    let pass = (f.len() * base.len()) as f64;
    meter.charge(3.0 * pass)?;
    let Some(squares) = Squares::read(&columns, &moves, &f) else { return Ok(None) };

    let most = (MOST_KEPT * f.len().min(base.len()) as f64).ceil() as usize;
    let usual = f.len() as f64 / (MEASUREMENTS_PER_ENTRY * (base.len() as f64).ln());
    for first in STARTS.map(|share| ((share * usual) as usize).clamp(1, most)).into_iter().unique() {
        let mut iterate = squares.spectral_start(first);
        let mut values = vec![0.0; f.len()];
        meter.residual(&squares.point(base, &iterate), &mut values);
        if !squares
            .foresees(&iterate, values.iter().zip(&problem.ranges).map(|(value, range)| value - range.0))
        {
            return Ok(None);
        }
        let counts = successors(Some(first), |&count| Some(count + 1 + (GROWTH * count as f64) as usize));
        for count in counts.take_while(|&count| count < most).chain([most; LAST_ROUNDS]).take(MOST_ROUNDS) {
            meter.charge(pass + (2 * f.len() * count * count) as f64)?;
            iterate = squares.pursue(&iterate, count);
            if squares.is_near_root(&iterate, problem.tolerance, norm(&f)) {
                return Ok(Some((squares.point(base, &iterate), squares.scaling(&f, problem))));
            }
        }
    }
    Ok(None)
}

/// The places of the `count` largest magnitudes, in ascending order.
fn largest(values: &[f64], count: usize) -> Vec<usize> {
    let by_size = |&j: &usize| values[j].abs().to_bits();
    (0..values.len()).k_largest_by_key(count, by_size).sorted().collect()
}

impl<'a> Squares<'a> {
    /// From the Jacobian after these `moves`, which is ±2 diag(Ad) A before scaling, and from `f` at the start.
    fn read(columns: &[Column<'a>], moves: &[f64], f: &[f64]) -> Option<Self> {
        let dense = columns.iter().map(|column| column.rows.is_none().then_some(column.derivatives));
        let jacobian: Vec<&[f64]> = dense.collect::<Option<_>>()?;
        // Jd = ±2(Ad)², so this is ±4(Ad)².
        let mut factors = vec![0.0; f.len()];
        jacobian.iter().zip(moves).for_each(|(column, &moved)| add_scaled(&mut factors, 2.0 * moved, column));
        if !factors.iter().all(|factor| factor.is_normal()) {
            return None;
        }
        // The squares of `rows`. They begin where every bᵢ is 1, which does not depend on the equations' units.
        let first =
            |(factor, f): (&f64, &f64)| Some((factor * f).abs().recip()).filter(|square| square.is_normal());
        let mut squares = factors.iter().zip(f).map(|pair| first(pair).unwrap_or(0.0)).collect_vec();
        for _ in 0..SWEEPS {
            let mut sums = vec![0.0; f.len()];
            for column in jacobian.iter().step_by((jacobian.len() / SAMPLE).max(1)) {
                let unit = weighted_squares(column, &squares).sqrt().recip();
                vectorized(
                    #[inline(always)]
                    || sums.iter_mut().zip(*column).for_each(|(sum, entry)| *sum += (entry * unit).abs()),
                );
            }
            squares = sums.into_iter().map(|sum| sum.powi(-2)).collect();
        }
        let weights = squares.iter().zip(&factors).map(|(square, factor)| square * factor).collect_vec();
        let b = f.iter().zip(&weights).map(|(f, weight)| -f * weight).collect_vec();
        let by_b = squares.iter().zip(&b).map(|(square, b)| square * b.max(0.0)).collect_vec();
        let of_column = |column: &&[f64]| {
            let length = weighted_squares(column, &squares);
            (length.sqrt().recip(), weighted_squares(column, &by_b) / length)
        };
        let (units, diagonal): (Vec<f64>, Vec<f64>) = jacobian.iter().map(of_column).unzip();
        let rows = squares.into_iter().map(f64::sqrt).collect();
        units.iter().chain(&weights).all(|value| value.is_normal()).then_some(Self {
            jacobian,
            rows,
            units,
            b,
            weights,
            diagonal,
        })
    }

    fn columns(&self, support: &[usize]) -> Mat<f64> {
        let mut columns = Mat::zeros(self.b.len(), support.len());
        for (c, &j) in support.iter().enumerate() {
            let entries =
                self.jacobian[j].iter().zip(&self.rows).map(|(entry, row)| row * entry * self.units[j]);
            columns.col_as_slice_mut(c).iter_mut().zip(entries).for_each(|(place, entry)| *place = entry);
        }
        columns
    }

    fn iterate(&self, support: Vec<usize>, values: Vec<f64>) -> Iterate {
        let mut image = vec![0.0; self.b.len()];
        support
            .iter()
            .zip(&values)
            .for_each(|(&j, value)| add_scaled(&mut image, value * self.units[j], self.jacobian[j]));
        image.iter_mut().zip(&self.rows).for_each(|(image, row)| *image *= row);
        Iterate { support, values, image }
    }

    /// In the system's own variables, without what is rounding.
    fn point(&self, base: &[f64], Iterate { support, values, .. }: &Iterate) -> Vec<f64> {
        let least = NEGLIGIBLE * norm(values);
        let mut point = base.to_vec();
        for (&j, value) in support.iter().zip(values).filter(|(_, value)| value.abs() >= least) {
            point[j] += value * self.units[j];
        }
        point
    }

    /// (Au)² − b.
    fn misfit(&self, iterate: &Iterate) -> Vec<f64> {
        iterate.image.iter().zip(&self.b).map(|(image, b)| image * image - b).collect()
    }

    /// Whether the system has the values `f` at the iterate, as squares would.
    fn foresees(&self, iterate: &Iterate, f: impl Iterator<Item = f64>) -> bool {
        let errors =
            izip!(self.misfit(iterate), &self.weights, f).map(|(misfit, weight, f)| misfit - weight * f);
        norm(&errors.collect_vec()) <= AGREEMENT * norm(&self.b)
    }

    /// The leading eigenvector of Aᵀ diag(b) A on the `count` columns with the largest diagonal, at the length at which
    /// ‖Au‖² = Σb.
    fn spectral_start(&self, count: usize) -> Iterate {
        let support = largest(&self.diagonal, count);
        let b = self.b.iter().map(|b| b.max(0.0)).collect_vec();
        let direction = leading_eigenvector(&self.columns(&support), &b);
        let Iterate { support, values, image } = self.iterate(support, direction);
        let length = b.iter().sum::<f64>().sqrt() / norm(&image);
        self.iterate(support, values.into_iter().map(|value| value * length).collect())
    }

    /// One round: the signs of the image, a gradient step, its `count` largest entries, and least squares on those.
    fn pursue(&self, Iterate { support, values, image }: &Iterate, count: usize) -> Iterate {
        let amplitudes =
            self.b.iter().zip(image).map(|(b, image)| b.max(0.0).sqrt().copysign(*image)).collect_vec();
        let left = (0..image.len()).map(|i| STEP * self.rows[i] * (amplitudes[i] - image[i])).collect_vec();
        let mut stepped = self
            .jacobian
            .iter()
            .zip(&self.units)
            .map(|(column, unit)| unit * dot(column, &left))
            .collect_vec();
        support.iter().zip(values).for_each(|(&j, value)| stepped[j] += value);
        let support = largest(&stepped, count);
        let values = least_squares(self.columns(&support).as_ref(), &amplitudes);
        self.iterate(support, values)
    }

    /// `initial` is ‖f‖ at the start.
    fn is_near_root(&self, iterate: &Iterate, tolerance: Option<f64>, initial: f64) -> bool {
        let misfit = self.misfit(iterate);
        let Some(tolerance) = tolerance else { return norm(&misfit) <= LEFT * norm(&self.b) };
        let f = misfit.iter().zip(&self.weights).map(|(misfit, weight)| misfit / weight).collect_vec();
        norm(&f) <= (NOISY.0 * tolerance).max(LEFT * initial).min(NOISY.1 * initial)
    }

    /// In which `f` has the norm 1.
    fn scaling(&self, f: &[f64], problem: &Problem) -> Scaling {
        // A tolerance on ‖f‖ needs the equations in proportion.
        let weights = match problem.tolerance {
            Some(_) => vec![norm(f).recip(); f.len()],
            None => self.weights.iter().map(|weight| weight.abs() / norm(&self.b)).collect(),
        };
        // One variable alone gives squares as large as b at this distance.
        let reach = self.b.iter().map(|b| b.abs()).sum::<f64>().sqrt();
        let steps = self.units.iter().map(|unit| unit * reach).collect();
        Scaling { weights, steps, dense: true, complete: true, ..Scaling::plain(0, 0) }
    }
}
