//! Room for the parameters of a repair. Unlike a limit, one that moves further may leave no solution.

use ggn_core::{Error, Options, Search};
use ggn_graph::{Limit, UNBOUNDED};
use ggn_model::{Margin, Model, decimal::outward};
use ggn_proof::Relaxation;

use crate::Question;

/// A solution in which each of the `parameters` that `x` moves lies this `margin` further out, if one is found. The
/// other `relaxations` of `x` need be no larger there.
pub fn with_margin(
    model: &Model,
    options: &Options,
    parameters: &[usize],
    (x, relaxations): (&[f64], &[Relaxation]),
    margin: Margin,
) -> Result<Option<Vec<f64>>, Error> {
    let mut options = options.clone();
    options.bounds.resize(x.len(), UNBOUNDED);
    options.ranges.resize(model.sources().len(), (0.0, 0.0));
    options.soft.clear();
    for &Relaxation { limit, amount, .. } in relaxations {
        let (low, high) = match limit {
            Limit::Constraint(i) => &mut options.ranges[i],
            Limit::Bounds(j) => &mut options.bounds[j],
            Limit::Start(_) => continue,
        };
        let is_equation = low == high && limit.row().is_some();
        *low += if is_equation { amount } else { amount.min(0.0) };
        *high += if is_equation { amount } else { amount.max(0.0) };
    }
    let mut further = x.to_vec();
    for &j in parameters {
        let change = x[j] - options.reference_of(j);
        if change != 0.0 {
            let (low, high) = options.bounds[j];
            let value = outward(margin.beyond(x[j], change), change);
            let is_integer = options.integers.contains(&j);
            let whole = change.signum() * (change.signum() * value).ceil();
            further[j] = if is_integer { whole } else { value }.clamp(low, high);
        }
        options.bounds[j] = (further[j], further[j]);
    }
    options.reference = further;
    let answer = Question::Explain.answer(&Search::default(), model, &options)?;
    Ok(answer.solution().map(|solution| solution.x().into()))
}
