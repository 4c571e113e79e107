//! What either engine must do, judged by duality and by enumeration.

use std::cell::Cell;

use ggn_lp::{Allowance, Bounds, Failure, IS_EMBEDDED, Program, Solution};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INFINITY: f64 = f64::INFINITY;

#[derive(Debug)]
struct Column {
    cost: f64,
    bounds: Bounds,
    entries: Vec<(usize, f64)>,
}

fn whole(rng: &mut ChaCha8Rng, range: std::ops::Range<i32>) -> f64 {
    rng.random_range(range).into()
}

fn draw_column(rng: &mut ChaCha8Rng, rows: usize) -> Column {
    let entries = (0..rows).map(|i| (i, whole(rng, -3..4))).filter(|&(_, a)| a != 0.0).collect();
    Column { cost: whole(rng, -4..5), bounds: (whole(rng, -2..1), whole(rng, 0..3)), entries }
}

fn draw_range(rng: &mut ChaCha8Rng) -> Bounds {
    let end = whole(rng, -5..6);
    [(end, end), (end, INFINITY), (-INFINITY, end), (end, end + 2.0)][rng.random_range(0..4)]
}

fn is_feasible(x: &[f64], ranges: &[Bounds], columns: &[Column]) -> bool {
    let mut values = vec![0.0; ranges.len()];
    for (column, value) in columns.iter().zip(x) {
        column.entries.iter().for_each(|&(i, a)| values[i] += a * value);
    }
    let intervals = ranges.iter().chain(columns.iter().map(|column| &column.bounds));
    values
        .iter()
        .chain(x)
        .zip(intervals)
        .all(|(value, (low, high))| (low - 1e-6..=high + 1e-6).contains(value))
}

fn cost(x: &[f64], columns: &[Column]) -> f64 {
    columns.iter().zip(x).map(|(column, value)| column.cost * value).sum()
}

/// What the multipliers prove `weight` times the cost to be at least.
fn dual_bound(y: &[f64], weight: f64, ranges: &[Bounds], columns: &[Column]) -> f64 {
    let least = |factor: f64, (low, high): Bounds| {
        if factor.abs() < 1e-9 { 0.0 } else { (factor * low).min(factor * high) }
    };
    let reduced =
        |column: &Column| weight * column.cost - column.entries.iter().map(|&(i, a)| a * y[i]).sum::<f64>();
    let of_rows: f64 = y.iter().zip(ranges).map(|(&y, &range)| least(y, range)).sum();
    of_rows + columns.iter().map(|column| least(reduced(column), column.bounds)).sum::<f64>()
}

#[test]
fn multipliers_prove_each_optimum_and_each_ray_after_any_edits() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut optima = 0;
    let mut rays = 0;
    for _ in 0..200 {
        let ranges = Vec::from_iter((0..3).map(|_| draw_range(rng)));
        let mut program = Program::new(ranges.clone());
        let mut columns = Vec::new();
        for _ in 0..12 {
            match program.solve(Allowance::UNLIMITED) {
                Ok(Solution { x, multipliers }) => {
                    assert!(is_feasible(&x, &ranges, &columns), "{ranges:?} {columns:?}");
                    let gap = cost(&x, &columns) - dual_bound(&multipliers, 1.0, &ranges, &columns);
                    assert!(gap.abs() < 1e-7, "{ranges:?} {columns:?}");
                    optima += 1;
                }
                Err(Failure::Infeasible { ray: Some(ray) }) => {
                    assert!(dual_bound(&ray, 0.0, &ranges, &columns) > 1e-7, "{ranges:?} {columns:?}");
                    rays += 1;
                }
                Err(failure) => assert_eq!(failure, Failure::Infeasible { ray: None }),
            }
            if columns.is_empty() || rng.random_bool(0.5) {
                let column = draw_column(rng, ranges.len());
                program.add_column(column.cost, column.bounds, column.entries.clone());
                columns.push(column);
            } else {
                let j = rng.random_range(0..columns.len());
                columns[j].cost = whole(rng, -4..5);
                program.set_cost(j, columns[j].cost);
            }
        }
    }
    assert!(optima > 500 && (IS_EMBEDDED || rays > 1000), "{optima} {rays}");
}

#[test]
fn integer_optima_are_those_of_enumeration() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut optima = 0;
    for _ in 0..150 {
        let ranges = [draw_range(rng), draw_range(rng)];
        let columns = [(); 4].map(|()| draw_column(rng, 2));
        let mut program = Program::new(ranges.into());
        for column in &columns {
            program.add_integer_column(column.cost, column.bounds, column.entries.clone());
        }
        let points = (0..625).map(|k| [1, 5, 25, 125].map(|place| f64::from(k / place % 5 - 2)));
        let costs = points.filter(|x| is_feasible(x, &ranges, &columns)).map(|x| cost(&x, &columns));
        let found = program.solve(Allowance::UNLIMITED).map(|solution| cost(&solution.x, &columns).round());
        assert_eq!(found, costs.reduce(f64::min).ok_or(Failure::Infeasible { ray: None }));
        optima += usize::from(found.is_ok());
    }
    assert!(optima > 50, "{optima}");
}

/// Each of so many demands can be met by any of three sources.
fn transport(size: usize) -> Program {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mut program = Program::new([vec![(1.0, INFINITY); size], vec![(-INFINITY, 1.2); size]].concat());
    for demand in 0..size {
        for source in [demand, rng.random_range(0..size), rng.random_range(0..size)] {
            program.add_column(whole(rng, 1..5), (0.0, INFINITY), [(demand, 1.0), (size + source, 1.0)]);
        }
    }
    program
}

#[test]
fn each_way_to_end_without_a_solution_is_told_apart() {
    let mut program = Program::new(vec![(1.0, INFINITY)]);
    let column = program.add_column(-1.0, (0.0, INFINITY), [(0, 1.0)]);
    assert_eq!(program.solve(Allowance::UNLIMITED), Err(Failure::Unbounded));
    program.set_cost(column, f64::NAN);
    assert_eq!(program.solve(Allowance::UNLIMITED), Err(Failure::Failed));

    let mut program = transport(20_000);
    assert_eq!(program.solve(Allowance { work: 1e8, ..Allowance::UNLIMITED }), Err(Failure::OutOfWork));
    let looks = Cell::new(0);
    let stop = || looks.replace(looks.get() + 1) > 0;
    assert_eq!(program.solve(Allowance { stop: &stop, ..Allowance::UNLIMITED }), Err(Failure::OutOfTime));
}

#[test]
fn a_solve_of_many_slices_ends_at_the_same_vertex_each_time() {
    let solve = || transport(2500).solve(Allowance::UNLIMITED).unwrap();
    assert!(solve() == solve());
}

#[test]
fn a_new_cost_takes_less_work_than_a_new_start() {
    let mut program = transport(1000);
    program.solve(Allowance::UNLIMITED).unwrap();
    let first = program.work();
    program.set_cost(0, 9.0);
    program.solve(Allowance::UNLIMITED).unwrap();
    assert!(program.work() - first < 0.2 * first);
}
