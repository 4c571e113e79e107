//! What `search` honours, and why it says it stopped.

use std::ops::ControlFlow;

use ggn_core::{Iteration, Mat, Options, Report, Search, SearchEnd, Solver, System, from_fn};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::systems::{Bent, iterates};

fn solve(system: &mut dyn System, change: impl FnOnce(&mut Options)) -> Report {
    let mut options = Options::default();
    change(&mut options);
    Search::default().solve_with(system, &options).unwrap()
}

fn brief() -> Search {
    let mut search = Search::default();
    search.effort = 0.02;
    search
}

#[test]
fn moves_are_counted_from_the_reference() {
    let mut system = from_fn(2, 3, |x, f| {
        f.copy_from_slice(&[x[0] * x[1] + x[2] - 1.7, x[1] * x[1] - x[0] * x[2] - 15.87])
    });
    let report = solve(&mut system, |o| o.reference = vec![0.1, 1.0, 1.3]);
    assert_eq!((report.support, report.x[0], report.x[2]), (vec![1], 0.1, 1.3));
    assert!((report.x[1] - 4.0).abs() < 1e-13);
}

#[test]
fn free_variables_are_not_counted() {
    let mut system =
        from_fn(2, 3, |x, f| f.copy_from_slice(&[x[0] + x[1].powi(3) - 8.0, x[0] + x[2] - x[1]]));
    let report = solve(&mut system, |o| o.free = vec![1, 2]);
    assert_eq!((report.support.len(), report.search_end), (0, Some(SearchEnd::Minimal)));
    assert!((report.x[2] - 2.0).abs() < 1e-13);
}

#[test]
fn bounds_hold_at_every_iterate() {
    let mut options = Options::default();
    options.bounds = vec![(0.0, 1.0); 20];
    options.bounds[7] = (0.25, 1.0);
    let (seen, report) =
        iterates(&brief(), &mut from_fn(1, 20, |x, f| f[0] = x.iter().sum::<f64>() - 3.5), &options);
    assert!(report.converged() && report.support.len() == 4 && report.support.contains(&7));
    for x in seen.iter().map(|iterate| &iterate.x).chain([&report.x]) {
        assert!(x.iter().zip(&options.bounds).all(|(x, (low, high))| (low..=high).contains(&x)));
    }
}

#[test]
fn a_root_may_need_more_than_m_nonzeros() {
    let report = solve(&mut from_fn(1, 5, |x, f| f[0] = x[0] * x[2] * x[4] + 6.0), |_| ());
    assert_eq!((report.support, report.search_end), (vec![0, 2, 4], Some(SearchEnd::SmallerSupportsTried)));
}

#[test]
fn more_equations_than_unknowns_are_fine() {
    let report = solve(&mut Bent::planted(4, 30, 20, 7, 0.5), |_| ());
    assert_eq!((report.support.len(), report.search_end), (7, Some(SearchEnd::BelowRank)));
}

#[test]
fn a_tolerance_admits_noisy_data() {
    let mut system = Bent::planted(5, 15, 30, 3, 0.3);
    let exact = solve(&mut system, |_| ()).support;
    system.data.iter_mut().enumerate().for_each(|(i, value)| *value += 1e-3 * (i as f64).sin());
    let mut options = Options::default();
    options.tolerance = Some(5e-3);
    let report = brief().solve_with(&mut system, &options).unwrap();
    assert!(report.converged() && report.residual <= 5e-3);
    assert_eq!(report.support, exact);
}

#[test]
fn without_evidence_it_says_so() {
    let mut system = Bent::planted(6, 10, 40, 40, 0.1);
    let report = brief().solve(&mut system).unwrap();
    assert_eq!(
        (report.converged(), report.support.len(), report.search_end),
        (true, 10, Some(SearchEnd::Budget))
    );
    assert_eq!(report, brief().solve(&mut system).unwrap());

    let mut search = brief();
    search.target = Some(10);
    assert_eq!(search.solve(&mut system).unwrap().search_end, Some(SearchEnd::Target));
}

#[test]
fn an_interrupted_search_returns_its_best_root() {
    let mut observer = |at: &Iteration<'_>| {
        if at.restarts == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let report = Search::default()
        .solve_observed(&mut Bent::planted(6, 10, 40, 40, 0.1), &Options::default(), &mut observer)
        .unwrap();
    assert!(report.converged() && report.residual < 1e-12);
    assert_eq!(report.search_end, Some(SearchEnd::Interrupted));
}

#[test]
fn twin_columns_show_as_an_alternative() {
    let mut system = Bent::planted(7, 15, 40, 3, 0.3);
    let support = solve(&mut system, |_| ()).support;
    let twin = (0..40).find(|j| !support.contains(j)).unwrap();
    for i in 0..15 {
        (system.a[(i, twin)], system.b[(i, twin)]) = (system.a[(i, support[0])], system.b[(i, support[0])]);
    }
    let mut search = Search::default();
    search.alternatives = 5;
    let report = search.solve(&mut system).unwrap();
    let mut found = [report.alternatives, vec![report.support]].concat();
    let mut expected = vec![support.clone(), vec![twin, support[1], support[2]]];
    expected[1].sort_unstable();
    expected.sort();
    found.sort();
    assert_eq!(found, expected);
}

#[test]
fn a_near_miss_on_a_nearly_full_support_is_not_a_root() {
    let mut system = Bent::planted(8, 20, 20, 16, 0.0);
    let support = solve(&mut system, |_| ()).support;
    let extra = (0..20).find(|j| !support.contains(j)).unwrap();
    (0..20).for_each(|i| system.data[i] += 5e-11 * system.a[(i, extra)]);
    let report = solve(&mut system, |_| ());
    assert!(report.converged() && report.residual < 1e-12 && report.support.contains(&extra), "{report:?}");
}

#[test]
fn a_vanishing_residual_is_not_a_root() {
    let residuals: [fn(&[f64]) -> f64; 3] = [
        |x| 1.0 / (1.0 + x[0] * x[0]),
        |x| 1e-20 * (1.0 + x[0] * x[0]),
        |x| (x[0] - 1.0).powi(2) + x[1] * x[1] + 1e-7,
    ];
    for residual in residuals {
        let report = brief().solve(&mut from_fn(1, 2, |x, f| f[0] = residual(x))).unwrap();
        assert!(!report.converged(), "{report:?}");
    }
}

#[test]
fn a_callback_has_its_root_on_the_edge_of_its_domain_found() {
    // Two pipes in a row, and a closed tap at their end. Only the pressures and flows need move.
    for supply in [41.0, 7.3, 3e5] {
        let mut system = from_fn(4, 5, |x, f| {
            let [p1, p2, q1, q2, tap] = [0, 1, 2, 3, 4].map(|j| x[j]);
            let flows = [1.5 * (supply - p1).sqrt(), 0.9 * (p1 - p2).sqrt()];
            f.copy_from_slice(&[q1 - flows[0], q2 - flows[1], q1 - q2 - 2.0, q2 - tap]);
        });
        let mut options = Options::default();
        (options.reference, options.free) =
            (vec![0.75 * supply, 0.5 * supply, 1.0, 1.0, 0.0], vec![0, 1, 2, 3]);
        for seed in 0..10 {
            options.seed = seed;
            let report = Search::default().solve_with(&mut system, &options).unwrap();
            assert!(report.converged() && report.changes == 0, "{supply}, seed {seed}: {report:?}");
            assert!((report.x[1] / (supply - 16.0 / 9.0) - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn a_callback_that_is_defined_only_in_a_narrow_window_is_solved() {
    let mut system =
        from_fn(1, 3, |x, f| f[0] = (x[1] - 1000.0).sqrt() - (1010.0 - x[1]).sqrt() + x[0] * x[2]);
    for seed in 0..10 {
        let report = solve(&mut system, |options| options.seed = seed);
        assert!(
            report.converged() && report.support == [1] && (report.x[1] - 1005.0).abs() < 1e-9,
            "{report:?}"
        );
    }
}

/// Floats find each of these to be exactly 0 somewhere.
#[test]
fn no_asymptote_or_removable_pole_of_a_callback_is_a_root() {
    let functions: [fn(f64) -> f64; 10] = [
        |x| 90.0 - 70.0 * (-0.12 * x).exp() - 90.0,
        |x| x.tanh() - 1.0,
        |x| (-x * x).exp(),
        |x| x / (3.0 + x) - 1.0,
        |x| x.hypot(1.0) - x,
        |x| 1.0 / (1.0 + (-x).exp()) - 1.0,
        |x| (x * x - 16.0) / (x - 4.0) - 8.0,
        |x| (x * x - 2.0) / (x - 2.0_f64.sqrt()) - 8.0_f64.sqrt(),
        |x| x.sin() / x - 1.0,
        |x| (x.exp() - 1.0) / x - 1.0,
    ];
    for (k, function) in functions.into_iter().enumerate() {
        for start in [0.5, 10.0] {
            let mut alone = from_fn(1, 1, |x, f| f[0] = function(x[0]));
            let mut chained = from_fn(2, 2, |x, f| f.copy_from_slice(&[function(x[0]) - x[1], x[1]]));
            for (system, reference) in [(&mut alone, vec![start]), (&mut chained, vec![start, 1.0])] {
                let mut options = Options::default();
                options.reference.clone_from(&reference);
                let report = brief().solve_with(system, &options).unwrap();
                assert!(!report.converged(), "function {k} from {reference:?}: {:?}", report.x);
            }
        }
    }
}

#[test]
fn roots_of_a_callback_that_look_like_those_are_found() {
    let functions: [fn(f64) -> f64; 8] = [
        |x| (20.0 - x).max(0.0),
        |x| (20.0 - x).max(0.0).powi(2),
        |x| (x - 3.0).powi(4),
        |x| x.tanh() - (1.0 - 1e-9),
        |x| x.ln() + 20.0,
        |x| x - 1e-18 / x,
        |x| 1.0 / (x - 4.0) - 1e3,
        |x| (x * x - 16.0) / (x - 4.0) - 8.01,
    ];
    for (k, function) in functions.into_iter().enumerate() {
        let mut system = from_fn(1, 1, |x, f| f[0] = function(x[0]));
        let report = solve(&mut system, |options| options.reference = vec![5.0]);
        assert!(report.converged(), "function {k}: {report:?}");
    }
}

/// A survey of a flat start takes several evaluations for each unknown, and the short cut for squares none.
#[test]
fn squares_are_solved_in_a_few_evaluations_in_any_units() {
    let (m, unknowns) = (150, 200);
    for (seed, decades) in [(1, 0.0), (2, 0.0), (3, 5.0), (4, 5.0)] {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut unit = |_| 10.0_f64.powf(decades * rng.random_range(-1.0..1.0));
        let units: Vec<f64> = (0..unknowns).map(&mut unit).collect();
        let weights: Vec<f64> = (0..m).map(|i| unit(i) * if i % 2 == 0 { 1.0 } else { -1.0 }).collect();
        let a = Mat::from_fn(m, unknowns, |_, j| rng.random_range(-1.0..1.0) / units[j]);
        let row = |i: usize, x: &[f64]| (0..unknowns).map(|j| a[(i, j)] * x[j]).sum::<f64>();
        let mut planted = vec![0.0; unknowns];
        [(7, 2.0), (50, -0.7), (120, 0.3)].into_iter().for_each(|(j, size)| planted[j] = size * units[j]);
        let residual = |x: &[f64], f: &mut [f64]| {
            (0..m).for_each(|i| f[i] = weights[i] * (row(i, x).powi(2) - row(i, &planted).powi(2)));
        };
        let mut system = from_fn(m, unknowns, residual).with_jacobian(|x, mut out| {
            for i in 0..m {
                let factor = 2.0 * weights[i] * row(i, x);
                (0..unknowns).for_each(|j| out[(i, j)] = factor * a[(i, j)]);
            }
        });
        let report = solve(&mut system, |_| {});
        assert!(report.converged() && report.support == [7, 50, 120], "{seed}: {:?}", report.support);
        assert!(report.residual_evaluations < unknowns, "{seed}: {}", report.residual_evaluations);
    }
}
