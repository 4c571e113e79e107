//! The greedy method's options, and what it asks of a system.

use std::{ops::ControlFlow, time::Duration};

use ggn_core::{
    Access, Candidate, ColumnRule, Greedy, GreedySettings, Iteration, Options, Solver, Status,
    check_jacobian, from_fn,
};

use crate::systems::{Bent, iterates};

fn md_with(change: impl FnOnce(&mut GreedySettings)) -> Greedy {
    let mut method = Greedy::md();
    change(&mut method.settings);
    method
}

fn system() -> Bent {
    Bent::planted(1, 30, 70, 6, 0.3)
}

#[test]
fn a_linear_system_takes_one_jacobian_and_one_residual_for_each_column() {
    let report = Greedy::md().solve(&mut Bent::planted(1, 30, 70, 4, 0.0)).unwrap();
    assert_eq!((report.support.len(), report.iterations, report.restarts), (4, 4, 0));
    // The start and the returned point are evaluated too.
    assert_eq!((report.jacobian_evaluations, report.residual_evaluations), (4, 6));
}

#[test]
fn several_columns_can_join_at_once() {
    let (seen, report) =
        iterates(&md_with(|s| s.columns_per_iteration = 3), &mut system(), &Options::default());
    assert_eq!((seen[1].support.len(), seen[2].support.len()), (3, 6));
    assert!(report.converged());
}

#[test]
fn the_first_sufficient_column_is_taken() {
    let mut system = from_fn(2, 3, |x, f| f.copy_from_slice(&[x[0] + x[1] + x[2] - 1.0, 9.0 * x[0] + x[1]]));
    let first = |method: &Greedy, system: &mut dyn ggn_core::System| {
        iterates(method, system, &Options::default()).0[1].support[0]
    };
    assert_eq!(first(&Greedy::md(), &mut system), 2);
    assert_eq!(first(&md_with(|s| s.sufficient_score = Some(0.5)), &mut system), 1);
}

#[test]
fn inner_steps_save_iterations() {
    let plain = Greedy::md().solve(&mut system()).unwrap();
    let inner = md_with(|s| s.inner_steps = 5).solve(&mut system()).unwrap();
    assert!(inner.converged() && inner.iterations < plain.iterations);
}

#[test]
fn a_user_can_bring_a_column_rule() {
    struct Last;
    impl ColumnRule for Last {
        fn score(&self, candidate: &Candidate) -> f64 {
            1.0 + candidate.index as f64
        }
    }
    let report = Greedy::new(Last).solve(&mut Bent::planted(2, 3, 9, 9, 0.0)).unwrap();
    assert_eq!((report.converged(), report.support), (true, vec![6, 7, 8]));
}

#[test]
fn partial_jacobians_give_the_same_iterates() {
    for (method, access) in
        [(Greedy::md(), Access::Columns), (Greedy::om(), Access::Columns), (Greedy::om(), Access::MatrixFree)]
    {
        let (whole, _) = iterates(&method, &mut system(), &Options::default());
        let (partial, _) = iterates(&method, &mut Bent { access, ..system() }, &Options::default());
        assert_eq!(whole.len(), partial.len());
        for (a, b) in whole.iter().zip(&partial) {
            assert!(a.x.iter().zip(&b.x).all(|(a, b)| (a - b).abs() < 1e-10));
        }
    }
}

#[test]
fn ruling_columns_out_by_their_leading_rows_changes_no_choice() {
    /// MD, but it does not say that it is monotone, so every column is measured.
    struct Unscreened;
    impl ColumnRule for Unscreened {
        fn score(&self, candidate: &Candidate) -> f64 {
            ggn_core::MaximumDescent.score(candidate)
        }
    }
    for kind in ["random", "near twins", "empty leading rows"] {
        let mut system = Bent::planted(4, 400, 800, 30, 0.0);
        let a = system.a.clone();
        system.a = ggn_core::Mat::from_fn(400, 800, |i, j| match kind {
            // Such a column scores high by a small projection, and not by its correlation.
            "near twins" if j % 40 == 1 => a[(i, j - 1)] + 1e-3 * a[(i, j)],
            "empty leading rows" if i < 100 && j % 50 == 0 => 0.0,
            _ => a[(i, j)],
        });
        system.data = (0..400)
            .map(|i| (0..60).map(|k| system.a[(i, 10 * k + k % 2)] * 0.9_f64.powi(k as i32)).sum())
            .collect();
        let [screened, whole] = [Greedy::md(), Greedy::new(Unscreened)]
            .map(|method| iterates(&method, &mut system, &Options::default()).0);
        assert!(whole.len() > 50 && whole.len() == screened.len(), "{kind}");
        assert!(whole.iter().zip(&screened).all(|(a, b)| a.x == b.x), "{kind}");
    }
}

#[test]
fn a_large_solve_is_the_same_on_any_number_of_threads() {
    let solve = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Greedy::md().solve(&mut Bent::planted(3, 200, 3000, 6, 0.1)).unwrap())
    };
    let report = solve(1);
    assert_eq!(report.support.len(), 6);
    assert_eq!(report, solve(3));
}

#[test]
fn restarts_leave_a_flat_start_and_follow_the_seed() {
    let solve = |seed| {
        let mut system = from_fn(1, 40, |x, f| f[0] = x.iter().map(|x| x * x).sum::<f64>() - 4.0);
        Greedy::md().solve_with(&mut system, &Options::seeded(seed)).unwrap()
    };
    assert!(solve(1).converged() && solve(1).restarts > 0);
    assert_eq!(solve(1), solve(1));
    assert_ne!(solve(1).x, solve(2).x);
}

#[test]
fn zeroing_small_entries_never_loses_the_root() {
    let report = Greedy::md().solve(&mut from_fn(1, 2, |x, f| f[0] = 1e12 * x[0] - 2.0)).unwrap();
    assert!(report.converged() && (report.x[0] - 2e-12).abs() < 1e-24);
}

#[test]
fn the_observer_and_the_clock_can_stop_a_run() {
    let mut observer =
        |at: &Iteration<'_>| if at.index == 2 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let report = Greedy::md().solve_observed(&mut system(), &Options::default(), &mut observer).unwrap();
    assert_eq!((report.status, report.iterations, report.support.len()), (Status::Interrupted, 2, 2));

    let mut options = Options::default();
    options.time_limit = Some(Duration::ZERO);
    assert_eq!(Greedy::md().solve_with(&mut system(), &options).unwrap().status, Status::TimeLimit);
}

#[test]
fn the_checker_finds_a_wrong_entry() {
    assert!(check_jacobian(&mut system(), &[0.3; 70]).unwrap().error < 1e-8);
    let mut wrong =
        from_fn(2, 2, |x, f| f.copy_from_slice(&[x[0], x[0] * x[1]])).with_jacobian(|x, mut j| {
            (j[(0, 0)], j[(1, 0)], j[(1, 1)]) = (1.0, x[1], -x[0]);
        });
    let check = check_jacobian(&mut wrong, &[2.0, 3.0]).unwrap();
    assert_eq!((check.equation, check.unknown, check.given), (1, 1, -2.0));
    assert!((check.estimated - 2.0).abs() < 1e-8);
}
