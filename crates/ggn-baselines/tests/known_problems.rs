//! Each rival solves what it was published to solve.

use ggn_baselines::{Gespar, Gpnp, Grahtp, Grasp, Htp, Iht, MdRestarts, Nhtp, SpectralHtp};
use ggn_core::{Error, Feature, Greedy, Mat, Options, Solver, from_fn};
use ggn_problems::{Family, PhaseRetrieval, Quadratic, Size};
use rand::{RngExt, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;

fn all(n: usize) -> [Box<dyn Solver>; 8] {
    [
        Box::new(Htp::new(n)),
        Box::new(Grahtp::new(n)),
        Box::new(Nhtp::new(n)),
        Box::new(Iht::new(n)),
        Box::new(Grasp::new(n)),
        Box::new(Gpnp::new(n)),
        Box::new(Gespar::new(n)),
        Box::new(MdRestarts::new(n)),
    ]
}

#[test]
fn all_solve_linear_compressed_sensing() {
    for (index, method) in all(5).into_iter().enumerate() {
        let recovers = |&seed: &u64| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let a = Mat::from_fn(50, 100, |_, _| rng.random_range(-1.0..1.0));
            let mut planted = vec![0.0; 100];
            index::sample(&mut rng, 100, 5).into_iter().for_each(|j| planted[j] = rng.random_range(0.5..1.5));
            let residual = |x: &[f64], f: &mut [f64]| {
                (0..50).for_each(|i| f[i] = (0..100).map(|j| a[(i, j)] * (x[j] - planted[j])).sum())
            };
            let report = method
                .solve(&mut from_fn(50, 100, residual).with_jacobian(|_, mut out| out.copy_from(&a)))
                .unwrap();
            report.converged()
                && report.x.iter().zip(&planted).all(|(x, planted)| (x - planted).abs() < 1e-10)
        };
        assert!((0..20).filter(recovers).count() >= 18, "method {index}");
    }
}

fn recovered(method: &dyn Solver, family: &dyn Family, size: Size) -> usize {
    let recovers = |&run: &u64| {
        let report = method
            .solve_with(&mut *family.instance(size, 4, run).unwrap().system, &Options::seeded(run))
            .unwrap();
        report.converged() && report.support.len() <= size.n
    };
    (0..20).filter(recovers).count()
}

/// GPNP's author's code recovers 18 of 20 here.
#[test]
fn gpnp_and_gespar_solve_phase_retrieval() {
    let size = Size { unknowns: 120, m: 80, n: 10 };
    assert!(recovered(&Gpnp::new(10), &PhaseRetrieval::default(), size) >= 16);
    assert!(recovered(&Gespar::new(10), &PhaseRetrieval::default(), size) >= 16);
}

#[test]
fn spectral_htp_solves_phase_retrieval_and_refuses_other_systems() {
    let size = Size { unknowns: 300, m: 300, n: 6 };
    assert!(recovered(&SpectralHtp::new(6), &PhaseRetrieval::default(), size) >= 19);
    let size = Size { unknowns: 50, m: 20, n: 2 };
    let mut system = Quadratic::default().instance(size, 1, 0).unwrap().system;
    assert!(SpectralHtp::new(2).solve(&mut *system).unwrap().failure.unwrap().contains("not of the form"));
}

#[test]
fn the_pursuits_solve_easy_quadratic_systems() {
    let size = Size { unknowns: 100, m: 60, n: 4 };
    for (index, method) in all(4).into_iter().take(3).enumerate() {
        assert!(recovered(&*method, &Quadratic::default(), size) >= 14, "method {index}");
    }
}

#[test]
fn weighted_gespar_finds_the_same_roots() {
    let mut method = Gespar::new(6);
    method.random_weights = true;
    assert!(recovered(&method, &PhaseRetrieval::default(), Size { unknowns: 120, m: 80, n: 6 }) >= 19);
}

#[test]
fn restarts_help_md() {
    let size = Size { unknowns: 100, m: 20, n: 9 };
    assert!(
        recovered(&MdRestarts::new(9), &Quadratic::default(), size)
            > recovered(&Greedy::md(), &Quadratic::default(), size) + 5
    );
}

#[test]
fn features_are_refused_and_hopeless_systems_end() {
    let mut options = Options::default();
    options.free = vec![0];
    for method in all(2) {
        let mut system = from_fn(1, 3, |x, f| f[0] = 1.0 + x[0] * x[0]);
        assert_eq!(method.solve_with(&mut system, &options), Err(Error::Unsupported(Feature::FreeVariables)));
        assert!(!method.solve(&mut system).unwrap().converged());
    }
}

#[test]
fn gpnp_leaves_a_minimum_that_it_keeps_finding_and_keeps_to_its_steps() {
    let size = Size { unknowns: 100, m: 20, n: 2 };
    assert!(recovered(&Gpnp::new(2), &Quadratic::default(), size) >= 19);
    let mut system = Quadratic::default().instance(Size { n: 6, ..size }, 1, 0).unwrap().system;
    assert_eq!(Gpnp::new(2).solve(&mut *system).unwrap().iterations, 2000);
}
