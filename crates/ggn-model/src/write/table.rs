//! A draft as the rows and columns that LP and MPS files have.

use std::collections::BTreeMap;

use ggn_graph::Bounds;

use super::{
    draft::{Draft, Written},
    names::{Names, Rules, renamings},
};
use crate::{Integrality, limits::NO_LIMIT, polynomial::Polynomial};

pub(super) struct Column {
    pub name: String,
    pub bounds: Bounds,
    pub is_integer: bool,
}

#[derive(Clone)]
pub(super) struct Row {
    pub name: String,
    /// Without a constant.
    pub body: Polynomial,
    pub range: Bounds,
}

pub(super) struct Goal {
    pub name: String,
    pub body: Polynomial,
    pub ranking: Option<[f64; 4]>,
}

pub(super) struct Table<'a> {
    pub name: &'a str,
    /// By the model's indices, which the polynomials use.
    pub columns: BTreeMap<usize, Column>,
    pub rows: Vec<Row>,
    pub is_maximized: bool,
    /// At least one.
    pub goals: Vec<Goal>,
    pub breakpoints: &'a [(usize, f64, f64)],
    pub column_names: Names,
    pub row_names: Names,
    /// Whether the model has a part that only a .ggn file can hold.
    has_roles: bool,
}

impl<'a> Table<'a> {
    pub fn new(draft: &Draft<'a>, rules: &'static Rules) -> Result<Self, String> {
        let Draft { model, optimization, .. } = *draft;
        let objectives = optimization.map_or(&[][..], |optimization| &optimization.objectives);
        let labels = draft.rows.keys().map(|&i| &model.sources()[i].label);
        let labels = labels.chain(objectives.iter().map(|objective| &objective.name));
        let mut row_names = Names::new(rules, labels.flatten().map(String::as_str));
        let mut column_names =
            Names::new(rules, draft.columns.keys().map(|&j| model.variables()[j].name.as_str()));
        let mut named = |name: &Option<String>, otherwise: String| match name {
            Some(name) => row_names.own(name),
            None => row_names.fresh(&otherwise),
        };

        let mut columns = BTreeMap::new();
        for (&j, &bounds) in &draft.columns {
            let name = &model.variables()[j].name;
            require_finite_or_none(bounds, name)?;
            let variable = &model.variables()[j];
            let is_integer = variable.integrality != Integrality::Real;
            columns.insert(j, Column { name: column_names.own(name), bounds, is_integer });
        }
        let mut rows = Vec::new();
        for (&i, &(left, (low, high))) in &draft.rows {
            let equation = &model.sources()[i];
            let refusal =
                |what: &str| format!("`{:.60}` is {what}, which only a .ggn file can hold", equation.name());
            if equation.deviation.is_some() {
                return Err(refusal("a measurement"));
            }
            let mut body =
                Polynomial::of(model.graph(), left).ok_or_else(|| refusal("neither linear nor quadratic"))?;
            let constant = std::mem::take(&mut body.constant);
            let range = (low - constant, high - constant);
            require_finite_or_none(range, &equation.name())?;
            rows.push(Row { name: named(&equation.label, format!("row{}", i + 1)), body, range });
        }
        // A file needs a row.
        if rows.is_empty() {
            rows.push(Row {
                name: named(&None, "nothing".into()),
                body: Polynomial::default(),
                range: (0.0, 0.0),
            });
        }
        let mut goals = Vec::new();
        for objective in objectives {
            let body = objective
                .polynomial
                .clone()
                .ok_or("the objective is neither linear nor quadratic; write a .ggn file")?;
            goals.push(Goal { name: named(&objective.name, "obj".into()), body, ranking: objective.ranking });
        }
        if goals.is_empty() {
            goals.push(Goal { name: named(&None, "obj".into()), body: Polynomial::default(), ranking: None });
        }
        let options = model.options();
        Ok(Self {
            name: optimization.and_then(|optimization| optimization.name.as_deref()).unwrap_or("model"),
            columns,
            rows,
            is_maximized: optimization.is_some_and(|optimization| optimization.is_maximized),
            goals,
            breakpoints: optimization.map_or(&[], |optimization| &optimization.breakpoints),
            column_names,
            row_names,
            has_roles: optimization.is_some()
                && !(options.soft.is_empty() && options.costs.is_empty() && options.groups.is_empty()),
        })
    }

    /// Gurobi takes a number in an objective for a name. It writes a variable that is fixed at 1, as this does.
    pub fn with_constant_as_column(mut self) -> Self {
        if self.goals.iter().any(|goal| goal.body.constant != 0.0) {
            let j = self.columns.keys().last().map_or(0, |last| last + 1);
            let name = self.column_names.fresh("Constant");
            self.columns.insert(j, Column { name, bounds: (1.0, 1.0), is_integer: false });
            for Goal { body, .. } in &mut self.goals {
                body.terms.push((j, std::mem::take(&mut body.constant)));
            }
        }
        self
    }

    /// Makes two rows, one for each end, of each range that the format `cannot_hold`.
    pub fn split_ranges(&mut self, cannot_hold: impl Fn(Bounds) -> bool) {
        for row in std::mem::take(&mut self.rows) {
            let (low, high) = row.range;
            if low.is_finite() && high.is_finite() && cannot_hold(row.range) {
                let name = self.row_names.fresh(&format!("{}_upper", row.name));
                self.rows.push(Row { range: (low, f64::INFINITY), ..row.clone() });
                self.rows.push(Row { name, range: (f64::NEG_INFINITY, high), ..row });
            } else {
                self.rows.push(row);
            }
        }
    }

    /// The file with these `lines`, whose comments begin with this `mark`.
    pub fn written(&self, lines: &[String], mark: char) -> Written {
        let (comments, mut notes) = renamings([&self.column_names, &self.row_names], mark);
        if self.has_roles {
            notes.push("Only a .ggn file has costs and groups, so they are left out, and soft constraints must hold.".into());
        }
        Written { text: comments + &lines.join("\n") + "\n", notes }
    }
}

fn require_finite_or_none((low, high): Bounds, name: &str) -> Result<(), String> {
    match [low, high].into_iter().find(|end| end.is_finite() && end.abs() >= NO_LIMIT) {
        Some(end) => {
            Err(format!("the limit {end:e} of `{name:.60}` would be read as none; write a .ggn file"))
        }
        None => Ok(()),
    }
}
