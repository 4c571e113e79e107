//! The ℓ1 method on problems with known answers.

use ggn_core::{Solver, Status, from_fn};
use ggn_l1::{L1, Objective};
use ggn_problems::{Exponential, Family, Quadratic, Size, Small};

#[test]
fn it_reaches_the_small_problems_root() {
    let report = L1::default().solve(&mut Small).unwrap();
    assert_eq!((report.converged(), report.support), (true, vec![4, 5]));
    assert!((report.x[4] + 0.1).abs() < 1e-14 && (report.x[5] - 0.05).abs() < 1e-14);
}

fn nonzeros(method: &L1, family: &dyn Family, m: usize, n: usize) -> Vec<usize> {
    let solve = |run| {
        let report = method
            .solve(&mut *family.instance(Size { unknowns: 100, m, n }, 3, run).unwrap().system)
            .unwrap();
        assert!(report.converged() && report.residual < 1e-11, "run {run}: {}", report.status);
        report.support.len()
    };
    (0..20).map(solve).collect()
}

#[test]
fn nonzeros_pile_up_as_in_the_paper() {
    let counts = nonzeros(&L1::default(), &Quadratic::default(), 20, 6);
    assert!((53..=59).contains(&(counts.iter().sum::<usize>() / 20)), "{counts:?}");
}

#[test]
fn rank_deficient_jacobians_are_fine() {
    assert!(nonzeros(&L1::default(), &Exponential::default(), 20, 2).iter().all(|&count| count >= 2));
}

#[test]
fn minimizing_the_point_recovers_sparse_roots() {
    let mut method = L1::default();
    method.minimize = Objective::Point;
    let counts = nonzeros(&method, &Exponential::default(), 40, 4);
    assert!(counts.iter().filter(|&&count| count <= 4).count() >= 18, "{counts:?}");
}

#[test]
fn a_zero_jacobian_stalls() {
    assert_eq!(L1::default().solve(&mut from_fn(2, 3, |_, f| f.fill(1.0))).unwrap().status, Status::Stalled);
}
