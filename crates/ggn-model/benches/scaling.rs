//! Parsing and evaluation of grids with 500 and 5,000 unknowns.

#[path = "../tests/behaviour/grid.rs"]
mod grid;

use divan::Bencher;
use ggn_core::System;
use ggn_model::Model;

const BUSES: [usize; 2] = [168, 1668];

fn main() {
    divan::main();
}

#[divan::bench(args = BUSES, sample_count = 20)]
fn parse(bencher: Bencher<'_, '_>, buses: usize) {
    let text = grid::grid(buses);
    bencher.bench_local(|| Model::parse("grid", &text));
}

#[divan::bench(args = BUSES)]
fn residual_and_jacobian(bencher: Bencher<'_, '_>, buses: usize) {
    let mut model = Model::parse("grid", &grid::grid(buses)).unwrap();
    let (mut x, mut f) = (model.options().reference, vec![0.0; model.equations()]);
    bencher.bench_local(|| {
        x.iter_mut().enumerate().for_each(|(j, x)| *x += 1e-7 * j as f64);
        let mut sum = 0.0;
        model
            .residual(&x, &mut f)
            .and_then(|()| model.jacobian_entries(&x, |_, _, slope| sum += slope))
            .map(|()| sum)
            .unwrap()
    });
}
