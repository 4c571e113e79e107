//! Large solves, and faer's own matrix product to hold them against. docs/reference/performance.md reads
//! the figures.

use divan::{AllocProfiler, Bencher, counter::ItemsCount};
use faer::ColRef;
use ggn_core::{
    Access, Evaluation, Greedy, Mat, MatMut, Solver, System,
    linalg::{add_scaled, dot, multiply, norm},
};
use rand::{RngExt, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

const EQUATIONS: usize = 1000;
const NONZEROS: usize = 100;

fn main() {
    divan::main();
}

/// f(x) = A(x + x³/10) − b. Column j of J is column j of A, scaled.
struct Cubic {
    a: Mat<f64>,
    lengths: Vec<f64>,
    data: Vec<f64>,
    access: Access,
    /// The fewest columns that a thread fills.
    grain: usize,
}

fn slope(x: f64) -> f64 {
    1.0 + 0.3 * x * x
}

impl Cubic {
    fn new(unknowns: usize, access: Access) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let a = Mat::from_fn(EQUATIONS, unknowns, |_, _| rng.random_range(-1.0..1.0));
        let mut data = vec![0.0; EQUATIONS];
        for j in index::sample(&mut rng, unknowns, NONZEROS) {
            add_scaled(&mut data, rng.random_range(-1.0..1.0), a.col_as_slice(j));
        }
        Self {
            lengths: (0..unknowns).map(|j| norm(a.col_as_slice(j))).collect(),
            a,
            data,
            access,
            grain: 256,
        }
    }
}

impl System for Cubic {
    fn equations(&self) -> usize {
        EQUATIONS
    }

    fn unknowns(&self) -> usize {
        self.a.ncols()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        f.iter_mut().zip(&self.data).for_each(|(f, b)| *f = -b);
        for (j, x) in x.iter().enumerate().filter(|&(_, &x)| x != 0.0) {
            add_scaled(f, x + 0.1 * x.powi(3), self.a.col_as_slice(j));
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Evaluation {
        self.jacobian_columns(x, &(0..x.len()).collect::<Vec<_>>(), out)
    }

    fn access(&self) -> Access {
        self.access
    }

    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> Evaluation {
        out.col_iter_mut()
            .collect::<Vec<_>>()
            .into_par_iter()
            .zip(columns)
            .with_min_len(self.grain)
            .for_each(|(mut column, &j)| {
                let source = ColRef::from_slice(self.a.col_as_slice(j));
                faer::zip!(&mut column, source).for_each(|faer::unzip!(entry, a)| *entry = a * slope(x[j]));
            });
        Ok(())
    }

    fn jacobian_products(
        &mut self,
        x: &[f64],
        r: &[f64],
        products: &mut [f64],
        norms: &mut [f64],
    ) -> Evaluation {
        products.par_iter_mut().zip(norms).enumerate().for_each(|(j, (product, norm))| {
            (*product, *norm) = (slope(x[j]) * dot(self.a.col_as_slice(j), r), slope(x[j]) * self.lengths[j]);
        });
        Ok(())
    }
}

/// Times whole solves. The items are what `count` makes of the iterations.
fn solves(
    bencher: Bencher<'_, '_>,
    method: &Greedy,
    mut system: Cubic,
    threads: usize,
    count: fn(usize) -> usize,
) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let report = method.solve(&mut system).unwrap();
    assert_eq!(report.support.len(), NONZEROS);
    bencher
        .counter(ItemsCount::new(count(report.iterations)))
        .bench_local(|| pool.install(|| method.solve(&mut system).is_ok()));
}

/// Items are iterations.
#[divan::bench(args = [1000, 2000, 5000, 10000], sample_count = 3)]
fn md_by_unknowns(bencher: Bencher<'_, '_>, unknowns: usize) {
    solves(bencher, &Greedy::md(), Cubic::new(unknowns, Access::Whole), 1, |steps| steps);
}

/// Items are the floating-point operations that the whole of QᵀJ would take, on 0 to 99 columns of Q.
#[divan::bench(args = [1, 2], sample_count = 3)]
fn md_by_threads(bencher: Bencher<'_, '_>, threads: usize) {
    solves(bencher, &Greedy::md(), Cubic::new(10000, Access::Whole), threads, |_| {
        EQUATIONS * 10000 * NONZEROS * (NONZEROS - 1)
    });
}

/// The system's own callback uses one thread.
#[divan::bench(args = [1, 2], sample_count = 3)]
fn md_serial_jacobian_by_threads(bencher: Bencher<'_, '_>, threads: usize) {
    solves(
        bencher,
        &Greedy::md(),
        Cubic { grain: 10000, ..Cubic::new(10000, Access::Whole) },
        threads,
        |steps| steps,
    );
}

#[divan::bench(args = [1, 2], sample_count = 3)]
fn om_by_threads(bencher: Bencher<'_, '_>, threads: usize) {
    solves(bencher, &Greedy::om(), Cubic::new(10000, Access::Whole), threads, |steps| steps);
}

#[divan::bench(args = [1, 2], sample_count = 3)]
fn om_matrix_free_by_threads(bencher: Bencher<'_, '_>, threads: usize) {
    solves(bencher, &Greedy::om(), Cubic::new(10000, Access::MatrixFree), threads, |steps| steps);
}

/// On this thread, which is the one that the allocation profile covers. J takes 80 MB.
#[divan::bench(sample_count = 1)]
fn md_memory(bencher: Bencher<'_, '_>) {
    let mut system = Cubic::new(10000, Access::Whole);
    bencher.bench_local(|| Greedy::md().solve(&mut system).is_ok());
}

/// Items are floating-point operations.
#[divan::bench(sample_count = 10)]
fn faer_product(bencher: Bencher<'_, '_>) {
    let (a, mut out) = (Mat::from_fn(1000, 1000, |i, j| (i + j) as f64), Mat::zeros(1000, 1000));
    bencher
        .counter(ItemsCount::new(2_000_000_000_u64))
        .bench_local(|| multiply(out.as_mut(), a.as_ref(), a.as_ref()));
}
