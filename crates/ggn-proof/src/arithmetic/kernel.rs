//! An exact solution of sparse homogeneous linear equations, by Gaussian elimination in whole numbers.

use std::collections::BTreeSet;

use dashu_int::{
    IBig, UBig,
    ops::{Gcd, UnsignedAbs},
};
use dashu_ratio::RBig;
use itertools::{EitherOrBoth, Itertools};

use super::rational::bits;
use crate::effort::{Effort, NARROWING, Work};

/// (unknown, coefficient), by ascending unknown. They add up to 0.
type Equation = Vec<(usize, IBig)>;

/// Sets as many of the `values` as the `equations` determine, given the others, and returns how many others there
/// are. None if the `effort` runs out.
pub(crate) fn solve(
    equations: Vec<Vec<(usize, RBig)>>,
    values: &mut [RBig],
    effort: &mut Effort<'_>,
) -> Option<usize> {
    let mut equations = equations.into_iter().map(whole).collect_vec();
    let mut occurrences = vec![BTreeSet::new(); values.len()];
    for (e, equation) in equations.iter().enumerate() {
        equation.iter().for_each(|(unknown, _)| _ = occurrences[*unknown].insert(e));
    }
    // Markowitz's rule: the shortest equation, and its rarest unknown.
    let mut waiting: BTreeSet<(usize, usize)> = equations.iter().map(Vec::len).zip(0..).collect();
    let mut solved = Vec::new();
    while let Some((_, e)) = waiting.pop_first() {
        let equation = std::mem::take(&mut equations[e]);
        equation.iter().for_each(|(unknown, _)| _ = occurrences[*unknown].remove(&e));
        let Some(pivot) = equation.iter().min_by_key(|(unknown, _)| occurrences[*unknown].len()).cloned()
        else {
            continue;
        };
        for other in std::mem::take(&mut occurrences[pivot.0]) {
            waiting.remove(&(equations[other].len(), other));
            equations[other].iter().for_each(|(unknown, _)| _ = occurrences[*unknown].remove(&other));
            equations[other] = eliminated(&equations[other], &equation, &pivot);
            equations[other].iter().for_each(|(unknown, _)| _ = occurrences[*unknown].insert(other));
            waiting.insert((equations[other].len(), other));
            effort.spend(equations[other].iter().map(|(_, a)| work_with(a)).sum())?;
        }
        solved.push((pivot, equation));
    }
    for ((unknown, pivot), equation) in solved.iter().rev() {
        let others = equation.iter().filter(|(other, _)| other != unknown);
        values[*unknown] = -others.fold(RBig::ZERO, |sum, (other, a)| sum + &values[*other] * a) / pivot;
        effort.spend(4.0 * equation.len() as f64 * work_with(values[*unknown].numerator()))?;
    }
    Some(values.len() - solved.len())
}

fn work_with(number: &IBig) -> Work {
    NARROWING * (2 + (bits(number) / 256).pow(2)) as f64
}

fn whole(equation: Vec<(usize, RBig)>) -> Equation {
    let multiple = equation
        .iter()
        .fold(UBig::ONE, |multiple, (_, a)| a.denominator() / (&multiple).gcd(a.denominator()) * multiple);
    equation.into_iter().map(|(unknown, a)| (unknown, (a * &multiple).trunc())).collect()
}

/// The `target` without the pivot's unknown, and without a common factor.
fn eliminated(target: &Equation, equation: &Equation, (unknown, pivot): &(usize, IBig)) -> Equation {
    let factor = target.iter().find(|(other, _)| other == unknown).map_or(IBig::ZERO, |(_, a)| a.clone());
    let combined = target.iter().merge_join_by(equation, |a, b| a.0.cmp(&b.0)).map(|pair| match pair {
        EitherOrBoth::Left((k, a)) => (*k, a * pivot),
        EitherOrBoth::Right((k, b)) => (*k, -(b * &factor)),
        EitherOrBoth::Both((k, a), (_, b)) => (*k, a * pivot - b * &factor),
    });
    let mut combined = combined.filter(|(_, a)| !a.is_zero()).collect_vec();
    let common =
        combined.iter().fold(
            UBig::ZERO,
            |common, (_, a)| if common.is_one() { common } else { common.gcd(a.unsigned_abs()) },
        );
    combined.iter_mut().filter(|_| !common.is_one()).for_each(|(_, a)| *a /= &common);
    combined
}
