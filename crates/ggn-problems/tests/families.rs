//! Each family is what its definition says, and the methods do on it what they are known to do.

use std::ops::ControlFlow;

use ggn_core::{
    Greedy, Iteration, Mat, Options, Search, Solver, System, check_jacobian,
    linalg::{norm, range_basis},
};
use ggn_problems::{Exponential, Family, Linear, PhaseRetrieval, Quadratic, Size, Small};

fn families(shuffle: bool) -> [Box<dyn Family>; 4] {
    let (mut quadratic, mut exponential) = (Quadratic::default(), Exponential::default());
    (quadratic.shuffle, exponential.shuffle) = (shuffle, shuffle);
    [
        Box::new(quadratic),
        Box::new(exponential),
        Box::new(PhaseRetrieval::default()),
        Box::new(Linear::default()),
    ]
}

fn residual(system: &mut dyn System, x: &[f64]) -> f64 {
    let mut f = vec![0.0; system.equations()];
    system.residual(x, &mut f).unwrap();
    norm(&f)
}

const SIZE: Size = Size { unknowns: 30, m: 13, n: 5 };

#[test]
fn jacobians_agree_with_differences() {
    let point: Vec<f64> = (0..30).map(|j| if j % 3 == 0 { 0.0 } else { 0.4 * f64::from(j).sin() }).collect();
    for family in families(false).into_iter().chain(families(true)) {
        let mut system = family.instance(SIZE, 1, 0).unwrap().system;
        let check = check_jacobian(&mut *system, &point).unwrap();
        assert!(check.error < 1e-7, "{check:?}");
        let (mut whole, mut some) = (Mat::zeros(13, 30), Mat::zeros(13, 3));
        system.jacobian_columns(&point, &[9, 1, 29], some.as_mut()).unwrap();
        system.jacobian(&point, whole.as_mut()).unwrap();
        assert!(
            [9, 1, 29].into_iter().enumerate().all(|(c, j)| (some.col(c) - whole.col(j)).norm_l2() < 1e-12)
        );
    }
    assert!(check_jacobian(&mut Small, &point[..8]).unwrap().error < 1e-7);
}

#[test]
fn the_stated_roots_solve_each_family() {
    for shuffle in [false, true] {
        for (family, s) in families(shuffle).into_iter().zip([2, 4, 0, 0]) {
            let mut instance = family.instance(SIZE, 2, 3).unwrap();
            assert_eq!(instance.planted.iter().filter(|&&value| value != 0.0).count(), SIZE.n + s);
            assert_eq!(range_basis(instance.root_directions.as_ref()).ncols(), s);
            let shift =
                |j: usize| (0..s).map(|c| instance.root_directions[(j, c)] * (c as f64 - 0.7)).sum::<f64>();
            let root: Vec<f64> = (0..30).map(|j| instance.planted[j] + shift(j)).collect();
            assert!(
                residual(&mut *instance.system, &root) < 1e-13 * residual(&mut *instance.system, &[0.0; 30])
            );
        }
    }
}

#[test]
fn the_exponential_jacobian_lacks_p_in_rank() {
    let mut jacobian = Mat::zeros(13, 30);
    Exponential::default()
        .instance(SIZE, 1, 0)
        .unwrap()
        .system
        .jacobian(&[0.1; 30], jacobian.as_mut())
        .unwrap();
    assert_eq!(range_basis(jacobian.as_ref()).ncols(), 11);
}

/// Stored result folders rely on these. A change here needs a new format version.
#[test]
fn a_seed_keeps_its_instance() {
    let starts = families(false)
        .map(|family| residual(&mut *family.instance(SIZE, 1, 0).unwrap().system, &[0.01; 30]));
    let recorded = [2.758019073818244, 26.836943541502926, 16.143950269804265];
    assert!(starts.iter().zip(recorded).all(|(now, then)| (now / then - 1.0).abs() < 1e-9), "{starts:?}");
}

#[test]
fn the_small_problem_has_the_papers_iterates() {
    for method in [Greedy::md(), Greedy::om()] {
        let mut seen = Vec::new();
        let mut observer = |at: &Iteration<'_>| {
            seen.push(at.x.to_vec());
            ControlFlow::Continue(())
        };
        let report = method.solve_observed(&mut Small, &Options::default(), &mut observer).unwrap();
        assert!(report.converged() && report.residual < 1e-15);
        assert_eq!(seen.len(), 3);
        for (x, [fifth, sixth]) in seen.iter().zip([[0.0, 0.0], [0.0, 0.05], [-0.1, 0.05]]) {
            let expected = [0.0, 0.0, 0.0, 0.0, fifth, sixth, 0.0, 0.0];
            assert!(x.iter().zip(expected).all(|(x, e)| (x - e).abs() <= 1e-15 * f64::abs(e)), "{x:?}");
        }
    }
}

fn recovered(family: &dyn Family, size: Size, solver: &dyn Solver, runs: u64) -> f64 {
    let recovers = |&run: &u64| {
        let report = solver
            .solve_with(&mut *family.instance(size, 11, run).unwrap().system, &Options::seeded(run))
            .unwrap();
        report.converged() && report.support.len() <= size.n
    };
    (0..runs).filter(recovers).count() as f64 / runs as f64
}

/// (m, n, MD's rate, OM's rate) from an independent NumPy implementation, 200 runs each, N = 100.
type Rates = [(usize, usize, f64, f64); 8];
#[rustfmt::skip]
const QUADRATIC: Rates = [
    (20, 6, 0.75, 0.595), (20, 10, 0.105, 0.02), (40, 12, 0.935, 0.91), (40, 18, 0.455, 0.25),
    (60, 26, 0.77, 0.655), (60, 34, 0.16, 0.055), (80, 50, 0.115, 0.085), (98, 60, 0.6, 0.515),
];
#[rustfmt::skip]
const EXPONENTIAL: Rates = [
    (20, 2, 0.995, 0.96), (20, 6, 0.525, 0.08), (40, 10, 0.785, 0.17), (40, 14, 0.325, 0.005),
    (60, 18, 0.81, 0.02), (60, 26, 0.16, 0.0), (96, 30, 0.99, 0.455), (96, 50, 0.63, 0.02),
];

fn assert_rates_agree(family: &dyn Family, rates: Rates) {
    for (m, n, md, om) in rates {
        let (size, runs) = (Size { unknowns: 100, m, n }, if m <= 40 { 200 } else { 30 });
        for (method, expected) in [(Greedy::md(), md), (Greedy::om(), om)] {
            let rate = recovered(family, size, &method.with_settings(family.greedy_settings(size)), runs);
            let share = expected.clamp(0.03, 0.97);
            let deviation = (share * (1.0 - share) * (1.0 / runs as f64 + 1.0 / 200.0)).sqrt();
            assert!((rate - expected).abs() < 3.5 * deviation, "m = {m}, n = {n}: {rate}, not {expected}");
        }
    }
}

#[test]
fn quadratic_rates_agree_with_an_independent_implementation() {
    assert_rates_agree(&Quadratic::default(), QUADRATIC);
}

#[test]
fn exponential_rates_agree_with_an_independent_implementation() {
    assert_rates_agree(&Exponential::default(), EXPONENTIAL);
}

#[test]
fn search_recovers_where_md_fails() {
    let cells = [(100, 20, 10), (100, 40, 18), (60, 40, 7)];
    for (family, (unknowns, m, n)) in families(true).into_iter().zip(cells) {
        let size = Size { unknowns, m, n };
        let md = Greedy::md().with_settings(family.greedy_settings(size));
        assert!(recovered(&*family, size, &md, 20) <= 0.5);
        assert!(recovered(&*family, size, &Search::default(), 20) >= 0.85, "{size:?}");
    }
}

#[test]
fn propagation_recovers_where_the_other_strategies_fail() {
    let [_, exponential, phase_retrieval, _] = families(true);
    for (family, (unknowns, m, n)) in [(exponential, (100, 60, 36)), (phase_retrieval, (120, 80, 24))] {
        let (size, mut search) = (Size { unknowns, m, n }, Search::default());
        search.effort = 0.05;
        let with = recovered(&*family, size, &search, 12);
        search.propagate = false;
        assert!(with >= recovered(&*family, size, &search, 12) + 0.25, "{size:?}");
    }
}

#[test]
fn rough_columns_never_change_a_choice() {
    /// The same rule, which does not say that it is monotone.
    struct Exact<R>(R);
    impl<R: ggn_core::ColumnRule> ggn_core::ColumnRule for Exact<R> {
        fn score(&self, candidate: &ggn_core::Candidate) -> f64 {
            self.0.score(candidate)
        }
    }
    let size = Size { unknowns: 100, m: 40, n: 14 };
    for run in 0..10 {
        let mut system = Exponential::default().instance(size, 5, run).unwrap().system;
        let mut first_choices = |mut method: Greedy| {
            // Later ones are between columns that tie, or at the mercy of rounding.
            method.settings.max_iterations = size.n;
            method.solve(&mut *system).unwrap().support
        };
        assert_eq!(first_choices(Greedy::md()), first_choices(Greedy::new(Exact(ggn_core::MaximumDescent))));
        assert_eq!(
            first_choices(Greedy::om()),
            first_choices(Greedy::new(Exact(ggn_core::OrthogonalMatching)))
        );
    }
}
