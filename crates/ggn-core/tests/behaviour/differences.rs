//! The default Jacobian, against closed forms at every scale.

use ggn_core::{Greedy, Mat, Options, Search, Solver, System, from_fn};

fn slope(f: impl Fn(f64) -> f64, at: f64) -> f64 {
    let mut out = Mat::zeros(1, 1);
    from_fn(1, 1, |x, value| value[0] = f(x[0])).jacobian(&[at], out.as_mut()).unwrap();
    out[(0, 0)]
}

#[test]
fn steps_follow_the_variables_scale() {
    for scale in [1e-30, 1e-9, 1e-3, 1.0, 1e4, 1e12, 1e25] {
        for at in [0.0, 1e-17, 0.3, -2.0] {
            let estimates = [
                (slope(|x| (x / scale).exp() - 5.0, at * scale), f64::exp(at)),
                (slope(|x| (x / scale).tanh() + 0.5, at * scale), f64::cosh(at).powi(-2)),
            ];
            for (estimate, exact) in estimates {
                assert!((estimate * scale / exact - 1.0).abs() < 1e-4, "{scale} {at}: {estimate}");
            }
        }
    }
}

#[test]
fn a_minimum_has_no_slope_and_an_edge_has_one_side() {
    assert_eq!(slope(|x| x * x - 4.0, 0.0), 0.0);
    assert_eq!(slope(f64::abs, 0.0), 0.0);
    assert!((slope(|x| if x < 1.0 { f64::NAN } else { 3.0 * x }, 1.0) - 3.0).abs() < 1e-9);
}

#[test]
fn a_steep_equation_is_solved_without_a_jacobian() {
    let mut options = Options::default();
    options.reference = vec![1e-9];
    let mut md = Greedy::md();
    md.settings.zero_threshold = 0.0;
    for method in [&md as &dyn Solver, &Search::default()] {
        let mut system = from_fn(1, 1, |x, f| f[0] = (1e9 * x[0]).exp() - 5.0);
        let report = method.solve_with(&mut system, &options).unwrap();
        assert!(report.converged() && (1e9 * report.x[0] - 5.0_f64.ln()).abs() < 1e-12, "{report:?}");
    }
}

#[test]
fn f_is_never_called_outside_the_bounds() {
    let bounds = [(0.0, 1.0), (2.0, 2.0), (-1e-9, 1e-9), (5.0, f64::INFINITY)];
    for has_pattern in [false, true] {
        // The third variable is idle, so that ever longer steps are tried on it.
        let system = from_fn(2, 4, |x, f| {
            assert!(x.iter().zip(bounds).all(|(value, (low, high))| (low..=high).contains(value)), "{x:?}");
            f.copy_from_slice(&[x[0] * x[1] - 2.0, x[3] * x[3] - 36.0]);
        });
        let pattern = vec![(0, 0), (0, 1), (0, 2), (1, 3)];
        let mut system = if has_pattern { system.with_pattern(pattern) } else { system };
        let mut options = Options::default();
        options.bounds = bounds.into();
        assert_eq!(Search::default().solve_with(&mut system, &options).unwrap().x, [1.0, 2.0, 0.0, 6.0]);
    }
}
