//! Systems that give a pattern, and searches on several threads.

use std::cell::Cell;

use ggn_core::{Error, Evaluation, Feature, Greedy, Options, Search, Solver, System, from_fn};

/// Equation i ties unknowns 2i to 2i + 3 together. It holds where those in `PLANTED` are 1, and all others 0.
#[derive(Clone)]
struct Band {
    equations: usize,
    is_shared: bool,
}

const PLANTED: [usize; 3] = [10, 140, 300];

fn band(i: usize, x: impl Fn(usize) -> f64) -> f64 {
    x(2 * i) + 2.0 * x(2 * i + 1).sin() + 3.0 * x(2 * i + 2) * (1.0 + x(2 * i + 3)) + x(2 * i + 3).powi(3)
        - x(2 * i + 3) / 2.0
}

impl System for Band {
    fn equations(&self) -> usize {
        self.equations
    }

    fn unknowns(&self) -> usize {
        2 * self.equations + 2
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        for (i, f) in f.iter_mut().enumerate() {
            *f = band(i, |j| x[j]) - band(i, |j| f64::from(PLANTED.contains(&j)));
        }
        Ok(())
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        Some((0..self.equations).flat_map(|i| (2 * i..2 * i + 4).map(move |j| (i, j))).collect())
    }

    fn fork(&self) -> Option<Box<dyn System + Send>> {
        self.is_shared.then(|| Box::new(self.clone()) as Box<dyn System + Send>)
    }
}

#[test]
fn coloured_differences_match_the_closed_form_in_few_evaluations() {
    let (n, calls) = (2000, Cell::new(0));
    let pattern: Vec<(usize, usize)> = (0..n - 1).flat_map(|i| [(i, i), (i, i + 1)]).collect();
    let mut system = from_fn(n - 1, n, |x, f| {
        calls.set(calls.get() + 1);
        f.iter_mut().enumerate().for_each(|(i, f)| *f = x[i].exp() * x[i + 1].sin());
    })
    .with_pattern(pattern);
    let (x, mut entries): (Vec<f64>, _) = ((0..n).map(|j| (j as f64).cos()).collect(), vec![0.0; 2 * n - 2]);
    system.sparse_jacobian(&x, &mut entries).unwrap();
    for (i, pair) in entries.chunks(2).enumerate() {
        let exact = [x[i].exp() * x[i + 1].sin(), x[i].exp() * x[i + 1].cos()];
        assert!((pair[0] - exact[0]).abs() < 1e-6 && (pair[1] - exact[1]).abs() < 1e-6, "{i}: {pair:?}");
    }
    assert!(calls.get() < 100, "{}", calls.get());
}

#[test]
fn a_system_whose_dense_jacobian_would_take_gigabytes_is_solved() {
    let mut system = Band { equations: 20_000, is_shared: false };
    let report = Search::default().solve(&mut system).unwrap();
    assert!(report.converged() && report.support == PLANTED, "{:?}", report.support);
    assert!(matches!(Greedy::md().solve(&mut system), Err(Error::Unsupported(Feature::LargeSparseSystems))));
}

#[test]
fn the_dense_and_the_sparse_form_find_the_same_root() {
    let (mut sparse, mut search) = (Band { equations: 160, is_shared: false }, Search::default());
    search.target = Some(PLANTED.len());
    let mut hidden = sparse.clone();
    let mut dense = from_fn(sparse.equations(), sparse.unknowns(), |x, f| hidden.residual(x, f));
    for report in [search.solve(&mut sparse).unwrap(), search.solve(&mut dense).unwrap()] {
        assert_eq!(report.support, PLANTED);
        assert!(PLANTED.iter().all(|&j| (report.x[j] - 1.0).abs() < 1e-12));
    }
}

#[test]
fn threads_do_not_change_the_answer_or_the_counts() {
    let solve = |threads: usize, is_shared: bool| {
        let (mut options, mut search) = (Options::seeded(3), Search::default());
        options.threads = threads;
        // With these out of reach, the search needs more changes and has to work for them.
        options.bounds =
            (0..322).map(|j| if PLANTED.contains(&j) { (0.0, 0.0) } else { (-9.0, 9.0) }).collect();
        search.effort = 0.3;
        let report = search.solve_with(&mut Band { equations: 160, is_shared }, &options).unwrap();
        assert!(report.converged() && report.restarts > 20, "{}", report.restarts);
        (report.x, report.alternatives, report.iterations, report.residual_evaluations, report.factorizations)
    };
    let alone = solve(1, true);
    assert!([solve(2, true), solve(5, true), solve(2, false)].iter().all(|other| *other == alone));
}
