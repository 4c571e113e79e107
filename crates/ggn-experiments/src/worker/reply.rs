//! What a command sends during a solve and at its end.

use ggn_core::{MAX_DENSE_ENTRIES, System};
use itertools::Itertools;
use serde_json::{Value, json};

use super::process::Failure;
use crate::meter::{Meter, Milestone, Tally, advance};

/// The field `name`, or `None` if the command has given up: with `null` for it, or for an entry that is not finite.
pub(super) fn point(message: &Value, name: &str, unknowns: usize) -> Result<Option<Vec<f64>>, Failure> {
    match &message[name] {
        Value::Null => Ok(None),
        Value::Array(x)
            if x.len() == unknowns && x.iter().all(|entry| entry.is_number() || entry.is_null()) =>
        {
            Ok(x.iter().map(Value::as_f64).collect())
        }
        _ => Err(Failure::Broken(format!("`{name}` is not a list of {unknowns} finite numbers"))),
    }
}

/// The answer to a message that asks for the `residual` or the `jacobian`. What is undefined becomes `null`.
pub(super) fn evaluate(system: &mut Meter, message: &Value) -> Result<Value, Failure> {
    let (m, unknowns) = (system.equations(), system.unknowns());
    let name = if message.get("residual").is_some() { "residual" } else { "jacobian" };
    let x = point(message, name, unknowns)?.unwrap_or_else(|| vec![f64::NAN; unknowns]);
    if name == "residual" {
        let mut f = vec![0.0; m];
        system.residual(&x, &mut f).unwrap_or_else(|_| f.fill(f64::NAN));
        return Ok(json!({ "f": f }));
    }
    if m * unknowns > MAX_DENSE_ENTRIES && system.pattern().is_none() {
        return Err(Failure::Broken("the Jacobian is too large to send".into()));
    }
    let (entries, outcome) = system.entries(&x);
    let (rows, columns, mut entries): (Vec<usize>, Vec<usize>, Vec<f64>) = entries.into_iter().multiunzip();
    outcome.unwrap_or_else(|_| entries.fill(f64::NAN));
    Ok(json!({ "rows": rows, "columns": columns, "entries": entries }))
}

pub(super) fn count(value: &Value) -> Option<usize> {
    value.as_u64().map(|count| count.min(u32::MAX.into()) as usize)
}

/// What a command says of the calls that it has computed by itself. Its history goes on from `start`.
pub(super) fn reading(answer: &Value, mut history: Vec<Milestone>) -> Option<(Tally, Vec<Milestone>)> {
    let tally = Tally {
        evaluations: count(&answer["evaluations"])?,
        jacobians: count(&answer["jacobians"]).unwrap_or(0),
    };
    let milestone = |at: &Value| {
        let seconds = at[2].as_f64().filter(|seconds| (0.0..1e12).contains(seconds))?;
        Some(Milestone {
            evaluations: count(&at[0])?,
            jacobians: count(&at[1])?,
            seconds,
            residual: at[3].as_f64()?,
        })
    };
    answer["history"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(milestone)
        .for_each(|at| advance(&mut history, at));
    Some((tally, history))
}
