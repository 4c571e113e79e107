//! Awkward systems and requests end in a status or an error.

use ggn_core::{Error, Feature, Greedy, Options, Search, Solver, Status, from_fn};
use rand::RngExt;

use crate::systems::{Bent, rng};

fn methods() -> [Box<dyn Solver>; 3] {
    let mut search = Search::default();
    search.effort = 0.01;
    [Box::new(Greedy::md()), Box::new(Greedy::om()), Box::new(search)]
}

#[test]
fn a_failing_callback_is_reported() {
    for method in methods() {
        let report = method.solve(&mut from_fn(1, 2, |_, _| Err("no licence"))).unwrap();
        assert_eq!(
            (report.status, report.failure.as_deref()),
            (Status::EvaluationFailed, Some("no licence"))
        );
    }
}

#[test]
fn an_undefined_trial_point_is_a_rejected_step() {
    for method in methods() {
        let report = method.solve(&mut from_fn(1, 2, |x, f| f[0] = (1.0 + x[0]).ln() + 5.0)).unwrap();
        assert!(report.converged() && (report.x[0] - ((-5.0_f64).exp() - 1.0)).abs() < 1e-12);
    }
}

#[test]
fn a_constant_system_never_converges() {
    for method in methods() {
        let report = method.solve(&mut from_fn(2, 3, |_, f| f.fill(1.0))).unwrap();
        assert_eq!(report.status, Status::IterationLimit);
    }
}

#[test]
fn zero_and_repeated_columns_are_passed_over() {
    for method in methods() {
        let mut system = from_fn(3, 5, |x, f| {
            let twins = x[1] + x[2];
            f.copy_from_slice(&[twins + x[3] - 3.0, 2.0 * twins - x[3], 3.0 * twins - 3.0]);
        });
        let report = method.solve(&mut system).unwrap();
        assert!(report.converged() && report.support.len() == 2 && report.support.contains(&3), "{report:?}");
    }
}

#[test]
fn poisoned_values_never_panic_or_pass_for_a_root() {
    let poisons = [f64::NAN, f64::INFINITY, -1e308, 1e200, 1e-320, 0.0];
    for seed in 0..120 {
        let (system, poison) = (Bent::planted(seed, 4, 7, 2, 0.5), poisons[seed as usize % 6]);
        for method in methods() {
            let mut rng = rng(seed);
            let residual = |x: &[f64], f: &mut [f64]| {
                f.copy_from_slice(&system.at(x));
                f[0] += if x[seed as usize % 7] > 0.2 { poison } else { 0.0 };
            };
            let mut poisoned = from_fn(4, 7, residual).with_jacobian(|x, mut out| {
                for (i, j) in (0..28).map(|entry| (entry % 4, entry / 4)) {
                    out[(i, j)] = if rng.random_bool(0.02) { poison } else { system.slope(x, i, j) };
                }
            });
            let report = method.solve(&mut poisoned).unwrap();
            assert!(!report.converged() || report.residual < 1e-8, "seed {seed}: {report:?}");
        }
    }
}

#[test]
fn wrong_sizes_and_settings_are_errors() {
    let refusal = |change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        Greedy::md().solve_with(&mut Bent::planted(0, 2, 3, 1, 0.0), &options).unwrap_err()
    };
    assert_eq!(refusal(|o| o.reference = vec![1.0]).to_string(), "`reference` must have 3 entries, not 1");
    assert!(matches!(refusal(|o| o.free = vec![3]), Error::Invalid { name: "free", .. }));
    assert!(matches!(refusal(|o| o.bounds = vec![(1.0, 0.0); 3]), Error::Invalid { name: "bounds", .. }));
    assert_eq!(refusal(|o| o.bounds = vec![(0.0, 1.0); 3]), Error::Unsupported(Feature::Bounds));
    assert!(Greedy::md().solve(&mut from_fn(0, 3, |_, _| ())).is_err());

    let mut method = Greedy::md();
    method.settings.backtrack = 1.0;
    assert!(matches!(method.validate(), Err(Error::Invalid { name: "backtrack", .. })));
}
