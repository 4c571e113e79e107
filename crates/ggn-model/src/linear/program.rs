//! Rows and columns, as both formats have them.

use ggn_graph::{Node, Operation};
use rustc_hash::FxHashMap;

use super::Read;
use crate::limits::NO_LIMIT;
use crate::parts::{IGNORED_OBJECTIVE, LoadOptions, Parts, Variable};

pub(super) struct Column<'a> {
    pub name: &'a str,
    pub line: usize,
    pub bounds: (f64, f64),
    /// The line that last set a bound.
    pub bounded_on: Option<usize>,
    /// The line that makes it an integer.
    pub integer_on: Option<usize>,
}

pub(super) struct Row<'a> {
    pub name: Option<&'a str>,
    pub line: usize,
    /// As (column, coefficient). Those of one column add up.
    pub terms: Vec<(usize, f64)>,
    pub range: (f64, f64),
}

#[derive(Default)]
pub(super) struct Program<'a> {
    pub columns: Vec<Column<'a>>,
    pub rows: Vec<Row<'a>>,
    pub has_objective: bool,
    /// On a choice that other readers may make differently.
    pub note: Option<String>,
    places: FxHashMap<&'a str, usize>,
}

impl<'a> Program<'a> {
    pub fn place_of(&self, name: &str) -> Option<usize> {
        self.places.get(name).copied()
    }

    /// The place of a column. A new one is at least 0.
    pub fn column(&mut self, name: &'a str, line: usize) -> usize {
        *self.places.entry(name).or_insert_with(|| {
            self.columns.push(Column {
                name,
                line,
                bounds: (0.0, f64::INFINITY),
                bounded_on: None,
                integer_on: None,
            });
            self.columns.len() - 1
        })
    }

    pub fn into_parts(self, options: &LoadOptions) -> Read<Parts> {
        if self.columns.is_empty() || self.rows.is_empty() {
            return Err((0, "the model needs at least one variable and one constraint".into()));
        }
        let mut parts = Parts { is_generated: true, ..Parts::default() };
        if let Some((name, line)) =
            self.columns.iter().find_map(|column| Some((column.name, column.integer_on?)))
        {
            parts.notes.push(options.about_integers(name).map_err(|cause| (line, cause))?);
        }
        parts.notes.extend(self.has_objective.then(|| IGNORED_OBJECTIVE.into()).into_iter().chain(self.note));
        for Column { name, line, bounds, bounded_on, .. } in self.columns {
            let bounds = interval(bounds, name, bounded_on.unwrap_or(line), options)?;
            let start = 0.0_f64.min(bounds.1).max(bounds.0);
            parts.variables.push(Variable { name: name.into(), line, start, bounds, free: false, cost: 1.0 });
        }
        for Row { name, line, terms, range } in self.rows {
            if let Some(&(j, _)) = terms.iter().find(|(_, coefficient)| !coefficient.is_finite()) {
                return Err((
                    line,
                    format!(
                        "`{:.60}` has a coefficient that is not finite in this row",
                        parts.variables[j].name
                    ),
                ));
            }
            let tape = &mut parts.tape;
            let mut body = None;
            for (j, coefficient) in terms.into_iter().filter(|&(_, coefficient)| coefficient != 0.0) {
                let factors = [tape.number(coefficient), tape.push(Node::Variable(j))];
                let term = if coefficient == 1.0 {
                    factors[1]
                } else {
                    tape.push(Node::Apply(Operation::Multiply, factors))
                };
                body = Some(body.map_or(term, |sum| tape.push(Node::Apply(Operation::Add, [sum, term]))));
            }
            let body = body.unwrap_or_else(|| tape.number(0.0));
            parts.add_row(
                body,
                interval(range, name.unwrap_or("this row"), line, options)?,
                line,
                name.map(String::from),
            );
        }
        Ok(parts)
    }
}

fn interval(ends: (f64, f64), name: &str, line: usize, options: &LoadOptions) -> Read<(f64, f64)> {
    let [low, high] =
        [ends.0, ends.1].map(|end| if end.abs() >= NO_LIMIT { end * f64::INFINITY } else { end + 0.0 });
    if (low <= high || options.to_repair) && low < f64::INFINITY && high > f64::NEG_INFINITY {
        Ok((low, high))
    } else {
        Err((line, format!("`{name:.60}` has an empty range, from {low} to {high}")))
    }
}
