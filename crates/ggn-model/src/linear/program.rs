//! Rows and columns, as both formats have them.

use rustc_hash::FxHashMap;

use super::Read;
use crate::{
    limits::NO_LIMIT,
    optimization::{Objective, Optimization},
    parts::{IGNORED_OBJECTIVE, Integrality, LoadOptions, Parts, Variable},
    polynomial::Polynomial,
};

pub(super) struct Column<'a> {
    pub name: &'a str,
    pub line: usize,
    pub bounds: (f64, f64),
    /// The lines that set the lower and the upper bound.
    pub bounded_on: [Option<usize>; 2],
    pub is_integer: bool,
    /// Then it is from 0 to 1, however wide its bounds are.
    pub is_binary: bool,
}

pub(super) struct Row<'a> {
    pub name: Option<&'a str>,
    pub line: usize,
    pub body: Polynomial,
    pub range: (f64, f64),
}

pub(super) struct Goal<'a> {
    pub name: Option<&'a str>,
    pub body: Polynomial,
    pub ranking: Option<[f64; 4]>,
}

#[derive(Default)]
pub(super) struct Program<'a> {
    pub name: Option<&'a str>,
    pub columns: Vec<Column<'a>>,
    pub rows: Vec<Row<'a>>,
    pub is_maximized: bool,
    pub goals: Vec<Goal<'a>>,
    pub breakpoints: Vec<(usize, f64, f64)>,
    pub notes: Vec<String>,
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
                bounded_on: [None; 2],
                is_integer: false,
                is_binary: false,
            });
            self.columns.len() - 1
        })
    }

    pub fn into_parts(self, options: &LoadOptions) -> Read<Parts> {
        if self.columns.is_empty() || self.rows.is_empty() {
            return Err((0, "the model needs at least one variable and one constraint".into()));
        }
        let objective = |Goal { name, body, ranking }| Objective {
            name: name.map(String::from),
            polynomial: Some(body.collected()),
            ranking,
        };
        let optimization = Optimization {
            name: self.name.map(String::from),
            is_maximized: self.is_maximized,
            objectives: self.goals.into_iter().map(objective).collect(),
            breakpoints: self.breakpoints,
        };
        let mut parts = Parts { is_generated: true, optimization, ..Parts::default() };
        parts.notes.extend(parts.optimization.has_objective().then(|| IGNORED_OBJECTIVE.into()));
        parts.notes.extend(self.notes);
        for Column { name, line, mut bounds, bounded_on, is_integer, is_binary } in self.columns {
            if is_binary {
                bounds = (bounds.0.max(0.0), bounds.1.min(1.0));
            }
            let bounds = interval(bounds, name, bounded_on[0].max(bounded_on[1]).unwrap_or(line), options)?;
            let start = 0.0_f64.min(bounds.1).max(bounds.0);
            let integrality = match (is_binary, is_integer) {
                (true, _) => Integrality::Binary,
                (false, true) => Integrality::Integer,
                (false, false) => Integrality::Real,
            };
            parts.variables.push(Variable { start, bounds, integrality, ..Variable::new(name, line) });
        }
        for Row { name, line, body, range } in self.rows {
            if let Some((_, variables)) = body.monomials().find(|(coefficient, _)| !coefficient.is_finite()) {
                let variable = &parts.variables[variables[0]].name;
                return Err((
                    line,
                    format!("`{variable:.60}` has a coefficient that is not finite in this row"),
                ));
            }
            let body = body.push_onto(&mut parts.tape);
            let range = interval(range, name.unwrap_or("this row"), line, options)?;
            parts.add_row(body, range, line, name.map(String::from));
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
