//! An iteration of the greedy method allocates nothing. This is a binary of its own, since the
//! allocator counts all threads.

use std::{alloc::System as Allocator, ops::ControlFlow};

use ggn_core::{Greedy, Iteration, Mat, Options, Solver, from_fn};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<Allocator> = &INSTRUMENTED_SYSTEM;

#[test]
fn iterations_allocate_nothing() {
    let (m, n) = (36, 48);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let a = Mat::from_fn(m, n, |_, _| rng.random_range(-1.0..1.0));
    // With no root, the run goes through full supports and restarts too.
    let residual = |x: &[f64], f: &mut [f64]| {
        f.iter_mut()
            .enumerate()
            .for_each(|(i, f)| *f = (0..n).map(|j| a[(i, j)] * x[j].sin()).sum::<f64>() - 1.0);
        f[0] = 2.0 + f[0].sin();
    };
    for method in [Greedy::md(), Greedy::om()] {
        let mut system = from_fn(m, n, residual);
        // faer sizes its packing buffer, and the differences theirs, on first use.
        method.solve(&mut system).unwrap();
        let (mut counts, mut widest) = (Vec::with_capacity(200), 0);
        let mut observer = |at: &Iteration<'_>| {
            counts.push(ALLOCATOR.stats().allocations + ALLOCATOR.stats().reallocations);
            widest = widest.max(at.support.len());
            ControlFlow::Continue(())
        };
        let report = method.solve_observed(&mut system, &Options::default(), &mut observer).unwrap();
        assert!(report.iterations == 199 && report.restarts > 0 && widest > m / 2, "{widest} {report:?}");
        assert!(counts[0] > 0 && counts.iter().all(|&count| count == counts[0]), "{counts:?}");
    }
}
