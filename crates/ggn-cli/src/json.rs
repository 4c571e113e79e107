//! An answer as JSON, with the model's names in place of indices.

use ggn_model::{Model, Variable};
use ggn_solve::Answer;
use serde_json::{Map, Value, json};

/// The answer's fields that have these `keys`.
pub fn fields(model: &Model, answer: &Answer, keys: &[&str]) -> Map<String, Value> {
    let mut all = json!(answer);
    let name = |index: &Value| json!(index.as_u64().map(|j| &model.variables()[j as usize].name));
    let named = |key: &str, value: Value| match (key, value) {
        ("x", Value::Array(x)) => by_name(model.variables(), &x),
        ("moved", Value::Array(moved)) => moved.iter().map(name).collect(),
        ("runaway", index) => name(&index),
        ("broken" | "alternatives_broken", entries) => located(model, entries),
        (_, value) => value,
    };
    keys.iter().map(|&key| (key.into(), named(key, all[key].take()))).collect()
}

/// Each entry with the line and the name of its limit.
pub fn located(model: &Model, entries: Value) -> Value {
    let mut entry = match entries {
        Value::Array(entries) => return entries.into_iter().map(|entry| located(model, entry)).collect(),
        Value::Object(entry) => entry,
        other => return other,
    };
    let index = entry.shift_remove("index").and_then(|index| index.as_u64()).unwrap_or(0) as usize;
    let (line, label, variable) = if entry.shift_remove("kind") == Some("constraint".into()) {
        (model.sources()[index].line, model.sources()[index].label.as_ref(), None)
    } else {
        (model.variables()[index].line, None, Some(&model.variables()[index].name))
    };
    let place = [("line", json!(line)), ("label", json!(label)), ("variable", json!(variable))];
    place.into_iter().map(|(key, value)| (key.to_owned(), value)).chain(entry).collect()
}

/// A point, by the names of its variables.
pub fn by_name(variables: &[Variable], x: &[impl Clone + Into<Value>]) -> Value {
    variables.iter().map(|variable| variable.name.clone()).zip(x.iter().cloned()).collect()
}

pub fn pretty(fields: Map<String, Value>) -> String {
    format!("{:#}\n", Value::Object(fields))
}
