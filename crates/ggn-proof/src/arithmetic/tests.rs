//! The two kinds of interval against each other, against std's floats, and against differences.

use ggn_graph::{Constant, Operation, Operation::*};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    big::{Big, Bits},
    doubles::Doubles,
    interval::{End, Interval, Precision, apply},
    narrowing::{image, narrow},
};

type Plain = fn(f64, f64) -> f64;
const OPERATIONS: [(Operation, Plain); 27] = [
    (Add, |a, b| a + b),
    (Subtract, |a, b| a - b),
    (Multiply, |a, b| a * b),
    (Divide, |a, b| a / b),
    (Power, f64::powf),
    (Atan2, f64::atan2),
    (Min, f64::min),
    (Max, f64::max),
    (Negate, |a, _| -a),
    (Sin, |a, _| a.sin()),
    (Cos, |a, _| a.cos()),
    (Tan, |a, _| a.tan()),
    (Asin, |a, _| a.asin()),
    (Acos, |a, _| a.acos()),
    (Atan, |a, _| a.atan()),
    (Sinh, |a, _| a.sinh()),
    (Cosh, |a, _| a.cosh()),
    (Tanh, |a, _| a.tanh()),
    (Asinh, |a, _| a.asinh()),
    (Acosh, |a, _| a.acosh()),
    (Atanh, |a, _| a.atanh()),
    (Exp, |a, _| a.exp()),
    (Log, |a, _| a.ln()),
    (Log10, |a, _| a.log10()),
    (Sqrt, |a, _| a.sqrt()),
    (Abs, |a, _| a.abs()),
    (Step, |a, _| f64::from(a >= 0.0)),
];

fn number(rng: &mut ChaCha8Rng) -> f64 {
    let size = match rng.random_range(0..4) {
        0 => f64::from(rng.random_range(0..4)),
        1 => 10.0_f64.powf(rng.random_range(-300.0..300.0)),
        _ => 10.0_f64.powf(rng.random_range(-2.0..2.0)),
    };
    if rng.random() { size } else { 0.0 - size }
}

fn precisely(bits: &mut Bits<'_>, operation: Operation, a: Big, b: Big) -> Option<Interval<Big>> {
    apply(bits, operation, &Interval::point(a), &Interval::point(b))
}

#[test]
fn an_interval_of_floats_holds_the_precise_result_at_each_of_its_points() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut enclosed = 0;
    let bits = &mut Bits::new(192, &|| false);
    for (operation, plain) in OPERATIONS.into_iter().cycle().take(OPERATIONS.len() * 300) {
        let [a, b] = [(); 2].map(|()| number(rng));
        let [first, second] = [a, b].map(|value| {
            let other = if rng.random() { value } else { value + number(rng) };
            Interval { low: value.min(other), high: value.max(other) }
        });
        let Some(floats) = apply(&mut Doubles, operation, &first, &second) else { continue };
        let inside = f64::midpoint(first.low, first.high);
        for a in [a, inside] {
            assert!(!plain(a, b).is_nan(), "{operation:?} {a} {b}");
            let Some(precise) = precisely(bits, operation, Big::exactly(a), Big::exactly(b)) else {
                continue;
            };
            let value = precise.low.nearest_float();
            let expected = plain(a, b);
            assert!(
                precise.meets((floats.low, floats.high)),
                "{operation:?} {a:e} {b:e}: {value:e} {floats:?}"
            );
            assert!(
                value == expected || (value - expected).abs() <= 1e-12 * expected.abs() + 1e-320,
                "{operation:?} {a:e} {b:e}"
            );
            enclosed += 1;
        }
    }
    assert!(enclosed > 10_000, "{enclosed}");
}

#[test]
fn precise_partials_agree_with_differences() {
    let bits = &mut Bits::new(192, &|| false);
    for ((operation, _), argument) in
        OPERATIONS.into_iter().flat_map(|entry| (0..entry.0.arity()).map(move |k| (entry, k)))
    {
        let mut at = [bits.of(if operation == Acosh { 1.7 } else { 0.7 }), bits.of(1.9)];
        let value = precisely(bits, operation, at[0].clone(), at[1].clone()).unwrap().low;
        let partial = bits.partial(operation, argument, [&at[0], &at[1], &value]).unwrap().nearest_float();
        at[argument] += Big::exactly(1e-20);
        let after = precisely(bits, operation, at[0].clone(), at[1].clone()).unwrap().low;
        assert!((after.minus(&value) / 1e-20 - partial).abs() < 1e-14, "{operation:?} {argument}");
    }
}

#[test]
fn a_decimal_is_enclosed_as_written() {
    let bits = &mut Bits::new(192, &|| false);
    let ten = Interval::point(Big::exactly(10.0));
    let times_ten =
        [Constant::Shortest(0.1), Constant::Digits(0.1, "0.100000000000000000001")].map(|tenth| {
            let tenth = bits.constant(tenth).unwrap();
            apply(bits, Multiply, &tenth, &ten).unwrap()
        });
    assert!(times_ten[0].holds(1.0) && times_ten[0].excess((1.0, 1.0)).abs() < 1e-55);
    assert!((times_ten[1].excess((1.0, 1.0)) - 1e-20).abs() < 1e-35);
}

#[test]
fn narrowing_keeps_every_point_that_meets_the_equation() {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut narrower = [0; OPERATIONS.len()];
    let bits = &mut Bits::new(192, &|| false);
    for (k, (operation, _)) in OPERATIONS.into_iter().enumerate().cycle().take(OPERATIONS.len() * 400) {
        let [a, b] = [(); 2].map(|()| number(rng));
        let Some(z) = precisely(bits, operation, Big::exactly(a), Big::exactly(b)) else { continue };
        let value = z.low.nearest_float();
        let points = [(value.next_down(), value.next_up()), (a, a), (b, b)];
        for _ in (0..20).filter(|_| value.is_finite()) {
            let mut reach =
                || [0.0, f64::INFINITY, number(rng).abs(), number(rng).abs()][rng.random_range(0..4)];
            let ranges = points.map(|(low, high)| Interval { low: low - reach(), high: high + reach() });
            let narrowed = narrow(operation, ranges, false);
            let keeps = |[of_z, of_a, of_b]: [Interval<f64>; 3]| {
                z.meets((of_z.low, of_z.high)) && of_a.holds(a) && of_b.holds(b)
            };
            assert!(narrowed.is_some_and(keeps), "{operation:?} {a:e} {b:e}: {ranges:?} {narrowed:?}");
            narrower[k] += usize::from(narrowed.is_some_and(|new| {
                new[usize::from(operation != Atan2)] != ranges[usize::from(operation != Atan2)]
            }));
        }
    }
    assert!(narrower.iter().all(|&count| count > 100), "{narrower:?}");
}

/// scripts/checks/mpmath_values.py writes the table.
#[test]
fn intervals_of_any_reach_enclose_the_values_that_mpmath_gives() {
    let table = include_str!("mpmath_values.txt");
    for line in table.lines() {
        let (name, numbers) = line.split_once(' ').unwrap();
        let (operation, _) =
            OPERATIONS.into_iter().find(|(operation, _)| format!("{operation:?}") == name).unwrap();
        let (a, b, low, high) =
            numbers.split(' ').map(|number| number.parse::<f64>().unwrap()).collect_tuple().unwrap();
        let around = |at: f64| {
            let lows = [at, at.next_down(), at - 1.0, f64::NEG_INFINITY];
            let highs = [at, at.next_up(), at + 2.5, f64::INFINITY];
            lows.into_iter().cartesian_product(highs).map(|(low, high)| Interval { low, high })
        };
        let encloses = |values: Interval<f64>| values.low <= low && high <= values.high;
        for (first, second) in around(a).cartesian_product(around(b)) {
            assert!(image(operation, first, second).is_some_and(encloses), "{line}: {first:?} {second:?}");
            assert!(
                apply(&mut Doubles, operation, &first, &second).is_none_or(encloses),
                "{line}: {first:?} {second:?}"
            );
            let narrowed = narrow(operation, [Interval { low, high }, first, second], false);
            assert!(
                narrowed.is_some_and(|[_, of_a, of_b]| of_a.holds(a) && of_b.holds(b)),
                "{line}: {first:?} {second:?}"
            );
        }
    }
    assert!(table.lines().count() > 1000);
}
