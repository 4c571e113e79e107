//! The factorization, against faer's SVD.

use ggn_core::linalg::{least_squares, norm, range_basis};

use crate::systems::{random_matrix, rng};

#[test]
fn solutions_are_the_pseudoinverses_at_any_shape_and_rank() {
    let mut rng = rng(0);
    for (m, n, rank) in [
        (1, 1, 1),
        (9, 4, 4),
        (4, 9, 4),
        (13, 13, 13),
        (20, 11, 7),
        (11, 20, 3),
        (50, 37, 36),
        (230, 200, 200),
        (230, 200, 150),
    ] {
        let a = random_matrix(&mut rng, m, rank) * random_matrix(&mut rng, rank, n);
        let b = random_matrix(&mut rng, m, 1);
        let svd = a.thin_svd().unwrap();
        let mut coordinates = svd.U().subcols(0, rank).transpose() * &b;
        (0..rank).for_each(|i| coordinates[(i, 0)] /= svd.S()[i]);
        let expected = svd.V().subcols(0, rank) * coordinates;
        let solution = least_squares(a.as_ref(), b.col_as_slice(0));
        assert!(
            (0..n).all(|j| (solution[j] - expected[(j, 0)]).abs() < 1e-8 * expected.norm_l2()),
            "{m} × {n} of rank {rank}"
        );

        let basis = range_basis(a.as_ref());
        assert_eq!(basis.ncols(), rank);
        assert!((&a - &basis * (basis.transpose() * &a)).norm_l2() < 1e-12 * a.norm_l2());
    }
}

#[test]
fn norms_survive_extreme_scales() {
    for scale in [1e-300, 1.0, 1e300] {
        assert!((norm(&[3.0 * scale, 4.0 * scale]) / (5.0 * scale) - 1.0).abs() < 1e-15);
    }
}
