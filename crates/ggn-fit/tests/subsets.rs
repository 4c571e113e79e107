//! Best subset selection, against brute force and closed forms.

use ggn_core::{FnSystem, Group, Mat, Options, from_fn, linalg::least_squares};
use ggn_fit::{Fit, Fitted};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

fn normal(rng: &mut ChaCha8Rng) -> f64 {
    (-2.0 * rng.random::<f64>().ln()).sqrt() * (std::f64::consts::TAU * rng.random::<f64>()).cos()
}

struct Regression {
    a: Mat<f64>,
    y: Vec<f64>,
}

impl Regression {
    /// Neighbouring columns have a correlation of 0.95, and y = a₁ − a₂ + 2a₅ + noise.
    fn new(seed: u64, rows: usize, columns: usize, noise: f64) -> Self {
        let rng = &mut rng(seed);
        let mut a = Mat::from_fn(rows, columns, |_, _| normal(rng));
        (1..columns)
            .cartesian_product(0..rows)
            .for_each(|(j, i)| a[(i, j)] = 0.95 * a[(i, j - 1)] + 0.31 * a[(i, j)]);
        let y = (0..rows).map(|i| a[(i, 1)] - a[(i, 2)] + 2.0 * a[(i, 5)] + noise * normal(rng)).collect();
        Self { a, y }
    }

    /// The rows, and then the sum of x less 2.
    fn system(&self, with_sum: bool) -> FnSystem<'_> {
        from_fn(self.y.len() + usize::from(with_sum), self.a.ncols(), |x, f| {
            f.fill(x.iter().sum::<f64>() - 2.0);
            for (i, y) in self.y.iter().enumerate() {
                f[i] = self.a.row(i).iter().zip(x).map(|(a, x)| a * x).sum::<f64>() - y;
            }
        })
    }

    /// The squares and the coefficients of the plain fit on these columns. A sum of 2 eliminates the last.
    fn plain(&self, columns: &[usize], with_sum: bool) -> (f64, Vec<f64>) {
        let (rows, own) = (self.y.len(), &columns[..columns.len() - usize::from(with_sum)]);
        let last = |i: usize| if with_sum { self.a[(i, columns[own.len()])] } else { 0.0 };
        let a = Mat::from_fn(rows, own.len(), |i, c| self.a[(i, own[c])] - last(i));
        let y = (0..rows).map(|i| self.y[i] - 2.0 * last(i)).collect_vec();
        let mut x = if own.is_empty() { Vec::new() } else { least_squares(a.as_ref(), &y) };
        let squares = (0..rows)
            .map(|i| (a.row(i).iter().zip(&x).map(|(a, x)| a * x).sum::<f64>() - y[i]).powi(2))
            .sum();
        x.extend(with_sum.then(|| 2.0 - x.iter().sum::<f64>()));
        (squares, x)
    }
}

fn fit(system: &mut FnSystem<'_>, options: &Options) -> Fitted {
    Fit::default().run(system, options).unwrap()
}

fn assert_near(a: f64, b: f64) {
    assert!((a - b).abs() <= 1e-7 * b.abs(), "{a} is not {b}");
}

#[test]
fn the_path_is_that_of_brute_force() {
    for seed in 0..10 {
        let data = Regression::new(seed, 200, 12, 2.0);
        let fitted = fit(&mut data.system(false), &Options::default());
        assert!(fitted.is_linear && fitted.path.len() == 13);
        for size in 1..=5 {
            let all = (0..12).combinations(size).map(|support| (data.plain(&support, false).0, support));
            let (squares, support) = all.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            assert!(fitted.path[size].support == support && fitted.path[size].is_exhaustive);
            assert_near(fitted.path[size].squares, squares);
        }
    }
}

/// The best fit with no negative coefficient is the plain fit on its own support.
#[test]
fn so_it_is_with_bounds_and_an_exact_sum() {
    for (seed, (is_signed, with_sum)) in
        (0..6).cartesian_product([(true, false), (false, true), (true, true)])
    {
        let (data, mut options) = (Regression::new(seed, 40, 9, 1.0), Options::default());
        options.bounds = vec![(if is_signed { 0.0 } else { f64::NEG_INFINITY }, f64::INFINITY); 9];
        options.deviations = [1.0; 40].into_iter().chain(with_sum.then_some(0.0)).collect();
        let (fitted, mut least) = (fit(&mut data.system(with_sum), &options), f64::INFINITY);
        assert!(fitted.path[0].x.is_empty() == with_sum && fitted.violation < 1e-13);
        for size in 1..=6 {
            let all = (0..9).combinations(size).map(|support| data.plain(&support, with_sum));
            least = all
                .filter(|(_, x)| !is_signed || x.iter().all(|&x| x >= 0.0))
                .map(|fit| fit.0)
                .fold(least, f64::min);
            assert_near(fitted.path[size].squares, least);
        }
    }
}

#[test]
fn so_it_is_with_groups_and_free_variables() {
    for seed in 0..6 {
        let (data, mut options) = (Regression::new(seed, 50, 13, 2.0), Options::default());
        (options.free, options.groups) = (vec![12], (0..6).map(|g| Group::new([g, g + 6], 1.0)).collect());
        let fitted = fit(&mut data.system(false), &options);
        for size in 0..=6 {
            let columns =
                |groups: Vec<usize>| groups.into_iter().flat_map(|g| [g, g + 6]).chain([12]).collect_vec();
            let all = (0..6).combinations(size).map(|groups| data.plain(&columns(groups), false).0);
            assert_near(fitted.path[size].squares, all.fold(f64::INFINITY, f64::min));
        }
    }
}

#[test]
fn the_true_size_is_chosen_with_honest_errors() {
    for (rows, columns, noise) in [(100, 10, 0.3), (40, 150, 0.03)] {
        let (mut found, mut scores) = (0, Vec::new());
        for seed in 0..60 {
            let fitted =
                fit(&mut Regression::new(seed, rows, columns, noise).system(false), &Options::default());
            if let Some(chosen) = fitted.chosen().filter(|chosen| chosen.support == [1, 2, 5]) {
                found += 1;
                scores.extend(
                    [(1, 1.0), (2, -1.0), (5, 2.0)]
                        .map(|(j, x)| (chosen.x[j] - x) / fitted.standard_errors[j]),
                );
            }
        }
        let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
        assert!(found >= 57 && (0.8..1.2).contains(&spread), "{found} {spread}");
    }
}

#[test]
fn data_without_noise_get_no_extra_term_and_a_fixed_size_is_kept() {
    let data = Regression::new(0, 30, 12, 0.0);
    assert_eq!(fit(&mut data.system(false), &Options::default()).chosen().unwrap().support, [1, 2, 5]);
    let mut two = Fit::default();
    two.size = Some(2);
    let fitted = two.run(&mut data.system(false), &Options::default()).unwrap();
    assert_eq!((fitted.size, fitted.path.len()), (Some(2), 3));
}

/// Neither factor of x₀·sin(x₁t) has a slope at the start.
#[test]
fn a_nonlinear_model_is_fitted_on_its_constraint() {
    let rng = &mut rng(1);
    let data = (0..60)
        .map(|i| f64::from(i) / 20.0)
        .map(|t| (t, 3.0 * (2.0 * t).sin() + 0.02 * normal(rng)))
        .collect_vec();
    let mut system = from_fn(61, 5, |x, f| {
        f[60] = x[0] * x[1] - 6.0;
        for (f, (t, y)) in f.iter_mut().zip(&data) {
            *f = x[0] * (x[1] * t).sin() + x[2] + x[3] * (x[4] * t).exp() * t - y;
        }
    });
    for range in [(0.0, 0.0), (-99.0, 99.0)] {
        let mut options = Options::default();
        options.deviations = (0..61).map(|i| f64::from(i < 60)).collect();
        options.ranges = (0..61).map(|i| if i < 60 { (0.0, 0.0) } else { range }).collect();
        let fitted = fit(&mut system, &options);
        let chosen = fitted.chosen().unwrap();
        assert!(
            !fitted.is_linear
                && !chosen.is_exhaustive
                && chosen.support == [0, 1]
                && fitted.violation < 1e-13
        );
        assert!((chosen.x[1].abs() - 2.0).abs() < 0.01 && (0.015..0.025).contains(&fitted.noise));
        assert_eq!(fitted.degrees_of_freedom, if range.0 == 0.0 { 59 } else { 58 });
    }
}

#[test]
fn what_the_data_cannot_tell_apart_is_not_determined() {
    let mut system = from_fn(4, 3, |x, f| {
        f.copy_from_slice(&[x[0] + x[1] - 1.0, x[0] + x[1] - 1.2, x[2] - 5.0, x[2] - 5.2])
    });
    let mut options = Options::default();
    options.free = vec![0, 1, 2];
    let fitted = fit(&mut system, &options);
    assert!(fitted.standard_errors[..2] == [f64::INFINITY; 2] && fitted.degrees_of_freedom == 2);
    assert_near(fitted.standard_errors[2], 0.1);
}
