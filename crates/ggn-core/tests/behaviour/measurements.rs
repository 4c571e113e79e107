//! Noisy data, against the statistics that it was drawn with.

use ggn_core::{Error, Feature, Greedy, Group, Options, Report, Search, Solver, from_fn};
use rand::RngExt;

use crate::systems::{Bent, rng};

const SD: f64 = 0.01;

/// The true support with its values, and the answer for noisy data.
fn measured(seed: u64, nonzeros: usize) -> (Vec<(usize, f64)>, Report) {
    let (mut system, rng) = (Bent::planted(seed, 14, 20, 0, 0.3), &mut rng(!seed));
    let mut truth = [0.0; 20];
    for j in rand::seq::index::sample(rng, 20, nonzeros) {
        truth[j] = rng.random_range(0.3..1.0);
    }
    let mut normal =
        || (-2.0 * rng.random::<f64>().ln()).sqrt() * (std::f64::consts::TAU * rng.random::<f64>()).cos();
    system.data = system.at(&truth).iter().map(|value| value + SD * normal()).collect();
    let (mut options, mut search) = (Options::seeded(seed), Search::default());
    (options.deviations, search.effort) = (vec![SD; 14], 0.005);
    (
        truth.into_iter().enumerate().filter(|&(_, value)| value != 0.0).collect(),
        search.solve_with(&mut system, &options).unwrap(),
    )
}

#[test]
fn the_true_support_is_found_with_honest_errors() {
    let (mut found, mut scores, mut chi_square) = (0, Vec::new(), 0.0);
    for (truth, report) in (0..200).map(|seed| measured(seed, 3)) {
        if report.converged() && report.support.iter().eq(truth.iter().map(|(j, _)| j)) {
            found += 1;
            chi_square += report.chi_square.unwrap();
            scores.extend(truth.iter().map(|&(j, value)| (report.x[j] - value) / report.standard_errors[j]));
        }
    }
    let spread = (scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64).sqrt();
    // Fourteen measurements less three fitted values.
    let mean = chi_square / f64::from(found);
    assert!(
        found >= 196 && (0.9..1.1).contains(&spread) && (10.0..12.0).contains(&mean),
        "{found} {spread} {mean}"
    );
}

#[test]
fn pure_noise_moves_nothing() {
    assert!((0..200).filter(|&seed| measured(seed, 0).1.support.is_empty()).count() >= 198);
}

/// v = 2a exactly, and v is measured twice: a is half their mean, with an error of sd / (2√2).
#[test]
fn exact_equations_do_not_give_way_to_measurements() {
    let mut system = from_fn(3, 2, |x, f| f.copy_from_slice(&[x[1] - 2.0 * x[0], x[1] - 3.0, x[1] - 3.2]));
    let mut options = Options::default();
    (options.free, options.deviations) = (vec![1], vec![0.0, 0.1, 0.1]);
    let report = Search::default().solve_with(&mut system, &options).unwrap();
    assert!(
        report.residual < 1e-14
            && (report.x[0] - 1.55).abs() < 1e-6
            && (report.chi_square.unwrap() - 2.0).abs() < 1e-6,
        "{report:?}"
    );
    assert!((report.standard_errors[0] * 8.0_f64.sqrt() - 0.1).abs() < 1e-6, "{report:?}");
}

#[test]
fn other_methods_refuse_the_new_features_and_bad_ones_are_errors() {
    let refusal = |change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        Greedy::md().solve_with(&mut Bent::planted(0, 2, 3, 1, 0.0), &options).unwrap_err()
    };
    assert_eq!(refusal(|o| o.ranges = vec![(0.0, 1.0); 2]), Error::Unsupported(Feature::Inequalities));
    assert_eq!(refusal(|o| o.costs = vec![2.0; 3]), Error::Unsupported(Feature::Costs));
    assert_eq!(refusal(|o| o.groups = vec![Group::new([0, 1], 1.0)]), Error::Unsupported(Feature::Groups));
    assert_eq!(
        refusal(|o| o.soft = vec![Group::new([1], 1.0)]),
        Error::Unsupported(Feature::SoftConstraints)
    );
    assert_eq!(refusal(|o| o.deviations = vec![0.0, 1.0]), Error::Unsupported(Feature::Measurements));
    assert!(matches!(refusal(|o| o.costs = vec![-1.0; 3]), Error::Invalid { name: "costs", .. }));
    assert!(matches!(refusal(|o| o.soft = vec![Group::new([2], 1.0)]), Error::Invalid { name: "soft", .. }));
    assert!(matches!(
        refusal(|o| o.groups = vec![Group::new([1, 1], 1.0)]),
        Error::Invalid { name: "groups", .. }
    ));
    assert!(matches!(refusal(|o| o.ranges = vec![(1.0, 0.0); 2]), Error::Invalid { name: "ranges", .. }));
}

#[test]
fn a_line_through_many_points_has_the_textbook_errors() {
    let times: Vec<f64> = (0..5000).map(|i| f64::from(i) / 5000.0).collect();
    let mut system = from_fn(times.len(), 2, |x, f| {
        f.iter_mut()
            .zip(&times)
            .for_each(|(f, t)| *f = x[0] + x[1] * t - 1.0 - 2.0 * t + SD * (1e5 * t).sin());
    });
    let mut options = Options::default();
    (options.deviations, options.free) = (vec![SD; times.len()], vec![0, 1]);
    let errors = Search::default().solve_with(&mut system, &options).unwrap().standard_errors;
    let (count, mean) = (times.len() as f64, times.iter().sum::<f64>() / times.len() as f64);
    let spread: f64 = times.iter().map(|t| (t - mean).powi(2)).sum();
    let expected = [SD * (1.0 / count + mean * mean / spread).sqrt(), SD / spread.sqrt()];
    assert!((0..2).all(|j| (errors[j] / expected[j] - 1.0).abs() < 1e-4), "{errors:?} {expected:?}");
}

#[test]
fn slight_noise_on_a_dense_system_takes_little_more_work() {
    let work = |declare: fn(&mut Options), noise: f64| -> usize {
        let evaluations = |seed: u64| {
            let (mut system, rng) = (Bent::planted(seed, 40, 100, 8, 0.3), &mut rng(!seed));
            system.data.iter_mut().for_each(|value| *value += noise * rng.random_range(-1.7..1.7));
            let mut options = Options::seeded(seed);
            declare(&mut options);
            let report = Search::default().solve_with(&mut system, &options).unwrap();
            assert!(report.converged() && report.support.len() == 8, "seed {seed}: {:?}", report.support);
            report.residual_evaluations + report.jacobian_evaluations
        };
        (0..20).map(evaluations).sum()
    };
    let exact = work(|_| {}, 0.0);
    assert!(work(|options| options.deviations = vec![SD; 40], SD) <= 3 * exact);
    assert!(work(|options| options.tolerance = Some(8.6 * SD), SD) <= 3 * exact);
}

/// Any few columns of a smooth kernel fit nearly anything that it makes.
#[test]
fn a_fit_by_columns_that_are_alike_is_no_evidence() {
    let kernel = |i: usize, j: usize| (-(i as f64) / 30.0 * 10.0_f64.powf(j as f64 / 30.0)).exp();
    let mut system = from_fn(30, 60, |x, f| {
        let data = |i: usize| kernel(i, 10) + kernel(i, 31) + kernel(i, 50);
        (0..30).for_each(|i| f[i] = (0..60).map(|j| kernel(i, j) * x[j]).sum::<f64>() - data(i))
    });
    let (mut options, mut search) = (Options::default(), Search::default());
    (options.tolerance, search.effort) = (Some(1e-3), 0.02);
    let report = search.solve_with(&mut system, &options).unwrap();
    assert!(report.converged() && report.search_end != Some(ggn_core::SearchEnd::BelowRank), "{report:?}");
}

/// Three meters miss their balance by 5.6 deviations. Each other one has an unknown to itself, and so checks nothing.
#[test]
fn meters_that_check_nothing_hide_no_bad_one() {
    for (idle, feed, changes, freedom) in
        [(12, 109.8, 1, 0), (12, 101.0, 0, 1), (300, 109.8, 1, 0), (300, 101.0, 0, 1)]
    {
        let readings: Vec<f64> = [feed, 60.2, 39.9].into_iter().chain((0..idle).map(f64::from)).collect();
        let count = readings.len();
        // The balance is there twice, and two more unknowns are seen only in their sum.
        let balances = [count, count + 1].into_iter().flat_map(|i| [(i, 0), (i, 1), (i, 2)]);
        let pattern = (0..count).map(|i| (i, i)).chain(balances).chain([(3, count)]).collect();
        let mut system = from_fn(count + 2, count + 1, |x, f| {
            f.fill(x[0] - x[1] - x[2]);
            (0..count).for_each(|i| f[i] = x[i] - readings[i]);
            f[3] += x[count];
        })
        .with_pattern(pattern);
        let mut options = Options::default();
        options.free = (0..=count).collect();
        options.deviations = (0..count + 2).map(|i| f64::from(i < count)).collect();
        options.soft = (0..count).map(|i| Group::new([i], 1.0)).collect();
        let report = Search::default().solve_with(&mut system, &options).unwrap();
        assert!(report.converged() && report.broken.iter().all(|&(i, _)| i < 3));
        assert_eq!((report.changes, report.degrees_of_freedom), (changes, Some(freedom)));
        assert_eq!(report.undetermined(), [3, count]);
    }
}
