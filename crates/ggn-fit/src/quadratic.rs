//! Linear least squares within linear limits.

use faer::{Mat, MatRef, Par, linalg::triangular_solve::*};
use ggn_core::linalg::{Qr, add_scaled, dot, least_squares, norm};
use itertools::Itertools;

/// With limits, this much damping makes up for columns that depend on each other.
const LEAST_DAMPING: f64 = 1e-14;
/// A limit holds to this share of its terms; or to the second, if it depends on those that are active.
const HOLDS: f64 = 1e-12;
const NEARLY_HOLDS: f64 = 1e-7;
const DEPENDENT: f64 = 1e-10;

/// `normal` · p ≥ `least`.
pub(crate) struct HalfSpace {
    pub normal: Vec<f64>,
    pub least: f64,
}

impl HalfSpace {
    /// One for each finite end of the range.
    pub fn around(normal: Vec<f64>, (low, high): (f64, f64)) -> impl Iterator<Item = Self> {
        let above =
            high.is_finite().then(|| Self { normal: normal.iter().map(|a| -a).collect(), least: -high });
        low.is_finite().then_some(Self { normal, least: low }).into_iter().chain(above)
    }

    /// By what share of its terms `p` misses it.
    fn shortfall(&self, p: &[f64], length: f64) -> f64 {
        (self.least - dot(&self.normal, p)) / (self.least.abs() + length).max(f64::MIN_POSITIVE)
    }
}

/// R of [A r] = QR, or the matrix itself if that is no taller. ‖Ap + r‖ is the same for both.
pub(crate) fn reduced(a: MatRef<'_, f64>, r: &[f64]) -> Mat<f64> {
    let mut joined = Mat::zeros(a.nrows(), a.ncols() + 1);
    joined.subcols_mut(0, a.ncols()).copy_from(a);
    joined.col_as_slice_mut(a.ncols()).copy_from_slice(r);
    if joined.nrows() > joined.ncols() { triangle(&joined) } else { joined }
}

pub(crate) fn triangle(matrix: &Mat<f64>) -> Mat<f64> {
    matrix.qr().thin_R().to_owned()
}

/// The p that minimizes ‖Ap + r‖² + `damping`·‖p‖² within the limits, if they leave any. `system` is [A r], and the
/// limits' normals have the length 1 or 0.
pub(crate) fn solve(system: &Mat<f64>, damping: f64, limits: &[HalfSpace]) -> Option<Vec<f64>> {
    let rows = system.nrows();
    let count = system.ncols() - 1;
    let damped = |damping: f64| {
        let below = |i: usize, j: usize| if i - rows == j { damping.sqrt() } else { 0.0 };
        Mat::from_fn(rows + count, count + 1, |i, j| if i < rows { system[(i, j)] } else { below(i, j) })
    };
    let whole = damped(damping);
    let target = whole.col(count).iter().map(|r| -r).collect_vec();
    let p = if count == 0 { Vec::new() } else { least_squares(whole.subcols(0, count), &target) };
    match limits.iter().all(|limit| limit.shortfall(&p, norm(&p)) <= HOLDS) {
        true => Some(p),
        false => within(&triangle(&damped(damping.max(LEAST_DAMPING))), limits),
    }
}

/// Goldfarb and Idnani's dual method, in y = Rp + c, where [R c] is the `triangle`. There it is the shortest y that
/// is sought.
fn within(triangle: &Mat<f64>, limits: &[HalfSpace]) -> Option<Vec<f64>> {
    let count = triangle.ncols() - 1;
    let factor = triangle.submatrix(0, 0, count, count);
    let point = |y: &[f64]| {
        let mut p = Mat::from_fn(count, 1, |i, _| y[i] - triangle[(i, count)]);
        solve_upper_triangular_in_place(factor, p.as_mut(), Par::Seq);
        p.col_as_slice(0).to_vec()
    };
    let mut y = vec![0.0; count];
    let mut is_waived = vec![false; limits.len()];
    // The normal of each active limit, with its multiplier.
    let mut active = Vec::<(Vec<f64>, f64)>::new();
    let mut qr = Qr::new(count.max(1), count.max(1));
    let mut longest = 0.0_f64;
    for _ in 0..10 * (limits.len() + 1) {
        let p = point(&y);
        longest = longest.max(norm(&p));
        let shortfalls =
            (0..limits.len()).filter(|&l| !is_waived[l]).map(|l| (l, limits[l].shortfall(&p, longest)));
        let Some((l, share)) = shortfalls.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|worst| worst.1 > HOLDS)
        else {
            return Some(p);
        };
        let mut normal = Mat::from_fn(count, 1, |i, _| limits[l].normal[i]);
        solve_lower_triangular_in_place(factor.transpose(), normal.as_mut(), Par::Seq);
        let length = Some(normal.norm_l2()).filter(|&length| length > 0.0)?;
        let normal = normal.col(0).iter().map(|a| a / length).collect_vec();
        let mut gap = (limits[l].least - dot(&limits[l].normal, &p)) / length;
        let mut multiplier = 0.0;
        loop {
            let mut direction = vec![0.0; count];
            let mut parts = vec![0.0; active.len()];
            qr.project_out(&normal, &mut direction);
            qr.solve(&normal, &mut parts);
            let square = Some(dot(&direction, &direction)).filter(|&square| square > DEPENDENT * DEPENDENT);
            if square.is_none() && share <= NEARLY_HOLDS {
                is_waived[l] = true;
                break;
            }
            let leaving =
                (0..parts.len()).filter(|&k| parts[k] > 0.0).map(|k| (Some(k), active[k].1 / parts[k]));
            let entering = square.map(|square| (None, gap / square));
            let (left, step) = entering.into_iter().chain(leaving).min_by(|a, b| a.1.total_cmp(&b.1))?;
            if let Some(square) = square {
                add_scaled(&mut y, step, &direction);
                gap -= step * square;
            }
            active.iter_mut().zip(parts).for_each(|((_, multiplier), part)| *multiplier -= step * part);
            multiplier += step;
            let Some(k) = left else {
                qr.push(&normal);
                active.push((normal, multiplier));
                break;
            };
            active.remove(k);
            qr = Qr::new(count, count);
            active.iter().for_each(|(normal, _)| qr.push(normal));
        }
    }
    None
}
