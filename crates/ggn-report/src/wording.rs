//! Numbers and constraints as messages show them.

use ggn_core::{Report, SearchEnd};
use ggn_model::{
    Equation, Model,
    decimal::{FLOAT_ROUNDING, rounded_up, shown},
    text::shortened,
};
use ggn_solve::Answer;

/// The names, and the other answers of a solve, that are shown as text.
const LISTED: usize = 10;

/// Twelve significant digits, without trailing zeros.
pub fn short(value: f64) -> String {
    digits(value, 12)
}

/// So many significant digits.
pub fn digits(value: f64, count: usize) -> String {
    shown(format!("{value:.*e}", count - 1).parse().unwrap_or(value))
}

/// Rounded up, so that typing it in works. What is a short decimal but for the rounding of floats is shown as that.
pub fn at_least(value: f64, count: usize) -> String {
    short(rounded_up(value - FLOAT_ROUNDING * value.abs(), count))
}

/// For a value that must be met exactly: all its digits, but for those that are only the rounding of floats.
pub fn exactly(value: f64) -> String {
    let text = short(value);
    let is_near = text.parse().is_ok_and(|near: f64| (near - value).abs() <= FLOAT_ROUNDING * value.abs());
    if is_near { text } else { shown(value) }
}

/// The count, and the noun in its number.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An .nl file has no lines to speak of.
pub fn on_line(line: usize) -> String {
    if line == 0 { String::new() } else { format!(" (line {line})") }
}

/// Its line, with its label if it has one.
pub fn place(equation: &Equation) -> String {
    equation.label.as_ref().map_or_else(|| equation.name(), |label| label.clone() + &on_line(equation.line))
}

/// The text of constraint `i` after this `lead`, if it has any. A long one loses its middle, so that its limit shows.
pub fn excerpt(model: &Model, i: usize, lead: &str) -> String {
    model.constraint_text(i).map(|text| lead.to_owned() + &shortened(&text)).unwrap_or_default()
}

/// By how much a constraint is broken, and which way.
pub fn excess(amount: f64) -> String {
    if !amount.is_finite() {
        return "undefined".into();
    }
    format!("too {} by {}", if amount > 0.0 { "high" } else { "low" }, at_least(amount.abs(), 6))
}

/// A heading over one indented line for each of the first few sets.
pub fn listing(heading: &str, sets: &[Vec<String>]) -> Vec<String> {
    let more = (sets.len() > LISTED).then(|| format!("  and {} more", sets.len() - LISTED));
    let lines = sets.iter().take(LISTED).map(|names| format!("  {}", names.join(", "))).chain(more);
    (!sets.is_empty()).then(|| heading.into()).into_iter().chain(lines).collect()
}

/// A sentence on these variables, if there are any.
pub fn undetermined(names: &[&str]) -> Option<String> {
    let more =
        if names.len() > LISTED { format!(" and {} more", names.len() - LISTED) } else { String::new() };
    let shown = names[..names.len().min(LISTED)].join(", ");
    (!names.is_empty()).then(|| format!("The measurements do not determine {shown}{more}."))
}

/// Why the best point is no solution, and the tolerance that would accept it, after this `flag`.
pub fn diagnosis(model: &Model, answer: &Answer, flag: &str) -> Option<String> {
    let constraint = |i: usize| model.sources().get(i).map_or_else(|| "a bound".into(), place);
    let cause = answer.diagnosis(constraint, |j| format!("`{}`", model.variables()[j].name))?;
    let hint = answer
        .tolerance_needed
        .map(|tolerance| format!(" With {flag}{} it would count as a solution.", short(tolerance)));
    Some(format!("At the best point, {cause}.{}", hint.unwrap_or_default()))
}

/// Why a search stopped, and what that says about a cheaper answer.
pub fn ending(end: SearchEnd, report: &Report) -> String {
    let explanation = match end {
        SearchEnd::Minimal => "proved: it meets the lower bound",
        SearchEnd::BelowRank => {
            "fewer variables moved than the Jacobian's rank; strong evidence, but no proof, that none is sparser"
        }
        SearchEnd::SmallerSupportsTried => {
            "every cheaper set of changes failed from many starts; evidence, but no proof"
        }
        SearchEnd::Conflicts => {
            "every cheaper set of changes leaves a conflict, in floating point; strong evidence, but no proof"
        }
        SearchEnd::Infeasible => "proved: no point meets the constraints; `ggn explain` says why",
        SearchEnd::Target => "the answer is as sparse as asked",
        SearchEnd::Budget if report.converged() => "a cheaper answer may exist; --set effort=10 looks longer",
        SearchEnd::Budget => "a solution may still exist; --set effort=10 looks longer",
        _ => "this is the best so far",
    };
    format!("{end} ({explanation})")
}

/// What a solution is one of. With its integers taken as real, that is not the model.
pub fn subject(model: &Model) -> &'static str {
    if model.relaxes_integers() { "relaxation" } else { "model" }
}
