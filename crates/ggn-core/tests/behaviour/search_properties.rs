//! `search` against exhaustive search, and under changes that should not matter.

use ggn_core::{
    Greedy, Mat, Search, Solver, System, from_fn,
    linalg::{least_squares, norm},
};
use itertools::Itertools;
use rand::{RngExt, seq::SliceRandom};

use crate::systems::{Bent, rng};

/// The smallest support on which plain Gauss-Newton finds a root, from any of 30 starts.
fn exhaustive(system: &Bent) -> usize {
    let (m, n) = system.a.shape();
    let mut rng = rng(0);
    let mut has_root = |support: &[usize]| {
        let mut x = vec![0.0; n];
        support.iter().for_each(|&j| x[j] = rng.random_range(-3.0..3.0));
        (0..25).any(|_| {
            let columns = Mat::from_fn(m, support.len(), |i, c| system.slope(&x, i, support[c]));
            support.iter().zip(least_squares(columns.as_ref(), &system.at(&x))).for_each(|(&j, p)| x[j] -= p);
            norm(&system.at(&x)) < 1e-11
        })
    };
    (1..=n)
        .find(|&size| (0..n).combinations(size).any(|support| (0..30).any(|_| has_root(&support))))
        .unwrap()
}

#[test]
fn it_matches_exhaustive_search_where_md_often_does_not() {
    let mut md_misses = 0;
    for seed in 0..24 {
        let mut system = Bent::planted(seed, 4, 8, 1 + seed as usize % 4, 1.0);
        let fewest = exhaustive(&system);
        let report = Search::default().solve(&mut system).unwrap();
        assert_eq!((report.converged(), report.support.len()), (true, fewest), "seed {seed}");
        md_misses += usize::from(Greedy::md().solve(&mut system).unwrap().support.len() != fewest);
    }
    assert!(md_misses > 4);
}

/// The system with its equations and variables shuffled and scaled by up to 1e±15.
fn disguised(system: &Bent, seed: u64) -> impl System {
    let mut rng = rng(seed);
    let [rows, columns] = [system.a.nrows(), system.a.ncols()].map(|count| {
        let mut places: Vec<(usize, f64)> =
            (0..count).map(|i| (i, 10.0_f64.powf(rng.random_range(-15.0..15.0)))).collect();
        places.shuffle(&mut rng);
        places
    });
    let (m, n) = (rows.len(), columns.len());
    let (rows_too, columns_too) = (rows.clone(), columns.clone());
    let original =
        |x: &[f64], columns: &[(usize, f64)]| columns.iter().map(|&(j, scale)| x[j] * scale).collect_vec();
    from_fn(m, n, move |x, f| {
        rows.iter()
            .zip(system.at(&original(x, &columns)))
            .for_each(|(&(i, scale), value)| f[i] = scale * value)
    })
    .with_jacobian(move |x, mut out| {
        let x = original(x, &columns_too);
        for ((row, &(i, weight)), (column, &(j, scale))) in
            rows_too.iter().enumerate().cartesian_product(columns_too.iter().enumerate())
        {
            out[(i, j)] = weight * scale * system.slope(&x, row, column);
        }
    })
}

#[test]
fn units_and_order_do_not_change_the_count() {
    for seed in 0..36 {
        let (m, n, nonzeros) = [(4, 8, 2), (16, 40, 6)][seed as usize % 2];
        let mut system = Bent::planted(seed, m, n, nonzeros, 0.5);
        if seed % 3 == 0 {
            // A flat start: only the squares are left, and the root has ones in front.
            system.a.fill(0.0);
            system.data = (0..m).map(|i| (0..nonzeros / 2).map(|j| system.b[(i, j)]).sum()).collect();
        }
        let plain = Search::default().solve(&mut system).unwrap();
        let changed = Search::default().solve(&mut disguised(&system, seed)).unwrap();
        assert!(plain.converged() && plain.support.len() <= nonzeros, "seed {seed}");
        assert_eq!((changed.converged(), changed.support.len()), (true, plain.support.len()), "seed {seed}");
    }
}
