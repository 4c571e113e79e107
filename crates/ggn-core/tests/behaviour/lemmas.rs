//! The paper's lemmas, against faer's SVD.

use ggn_core::{Greedy, Mat, Options, linalg::norm};

use crate::systems::{Bent, iterates};

/// (I − LL⁺)f, with L the chosen columns of the Jacobian at `x`.
fn linear_residual(system: &Bent, x: &[f64], columns: &[usize]) -> Mat<f64> {
    let values = system.at(x);
    let f = Mat::from_fn(values.len(), 1, |i, _| values[i]);
    let svd =
        Mat::from_fn(values.len(), columns.len(), |i, c| system.slope(x, i, columns[c])).thin_svd().unwrap();
    &f - svd.U() * (svd.U().transpose() * &f)
}

/// Linear, with a right side that needs all 12 columns.
fn dense_linear(seed: u64) -> Bent {
    Bent::planted(seed, 12, 30, 30, 0.0)
}

#[test]
fn steps_satisfy_the_descent_identity() {
    for (seed, method) in (0..20).zip([Greedy::md, Greedy::om].into_iter().cycle()) {
        let mut system = Bent::planted(seed, 12, 30, 30, 0.02);
        let (seen, _) = iterates(&method(), &mut system, &Options::default());
        for pair in seen[..10].windows(2) {
            // −pᵀJᵀf = fᵀLL⁺f, and steps are full on so mild a bend.
            let (x, f) = (&pair[0].x, system.at(&pair[0].x));
            let along =
                |i: usize| (0..30).map(|j| system.slope(x, i, j) * (pair[1].x[j] - x[j])).sum::<f64>();
            let descent: f64 = (0..12).map(|i| -along(i) * f[i]).sum();
            let projected =
                norm(&f).powi(2) - linear_residual(&system, x, &pair[1].support).squared_norm_l2();
            assert!(
                descent > 0.0 && (descent - projected).abs() < 1e-10 * norm(&f).powi(2),
                "{descent} {projected}"
            );
        }
    }
}

#[test]
fn md_adds_the_column_that_brute_force_finds_best() {
    for seed in 0..20 {
        let mut system = Bent::planted(seed, 12, 30, 30, 0.2);
        let (seen, _) = iterates(&Greedy::md(), &mut system, &Options::default());
        for pair in seen[..11].windows(2) {
            let left = |j: &usize| {
                linear_residual(&system, &pair[0].x, &[&pair[0].support[..], &[*j]].concat()).norm_l2()
            };
            let best =
                (0..30).filter(|j| !pair[0].support.contains(j)).min_by(|a, b| left(a).total_cmp(&left(b)));
            assert_eq!(pair[1].support.last().copied(), best, "seed {seed}");
        }
    }
}

#[test]
fn md_leaves_no_more_than_om_and_om_no_more_than_the_cheap_step() {
    let mut strictly = [0, 0];
    for seed in 0..50 {
        // Free variables give all three the same support to extend.
        let mut options = Options::default();
        options.free = (0..6).collect();
        let mut cheap = Greedy::om();
        cheap.settings.cheap_step = true;
        let left = [Greedy::md(), Greedy::om(), cheap]
            .map(|method| iterates(&method, &mut dense_linear(seed), &options).0[1].residual);
        for i in 0..2 {
            assert!(left[i] <= left[i + 1] * (1.0 + 1e-12), "seed {seed}: {left:?}");
            strictly[i] += usize::from(left[i] < 0.999 * left[i + 1]);
        }
    }
    assert!(strictly[0] > 5 && strictly[1] > 40, "{strictly:?}");
}

#[test]
fn convergence_is_quadratic_near_a_root() {
    let mut checked = 0;
    for (seed, method) in (0..20).zip([Greedy::md, Greedy::om].into_iter().cycle()) {
        let (seen, report) =
            iterates(&method(), &mut Bent::planted(seed, 25, 40, 3, 0.3), &Options::default());
        assert!(report.converged());
        for pair in seen.windows(2).filter(|pair| pair[0].residual < 1e-2 && pair[1].residual > 1e-14) {
            assert!(
                pair[1].residual < 2.0 * pair[0].residual.powi(2),
                "{} then {}",
                pair[0].residual,
                pair[1].residual
            );
            checked += 1;
        }
    }
    assert!(checked >= 20);
}
