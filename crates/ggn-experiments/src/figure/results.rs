//! What the figures and tables of a sweep show.

use std::{cmp::Ordering, collections::BTreeMap, sync::Arc};

use itertools::Itertools;

use super::{field::Field, style::Style};
use crate::{
    Definition,
    cell::Cell,
    problem::Problem,
    row::{Outcome, Rows},
    summary::{Summaries, Summary, summarize},
};

/// The rows and their summaries, and the order in which to show them.
pub(crate) struct Results<'a> {
    pub rows: &'a Rows,
    pub summaries: Summaries,
    pub problems: Vec<Arc<Problem>>,
    /// In the definition's order, as far as it names them.
    pub methods: Vec<String>,
    styles: BTreeMap<String, Style>,
}

/// What each of the results' methods did on one instance.
pub(crate) struct Instance<'a> {
    pub cell: &'a Cell,
    pub outcomes: Vec<Option<&'a Outcome>>,
}

impl<'a> Results<'a> {
    pub fn new(rows: &'a Rows, definition: Option<&Definition>) -> Self {
        let summaries = summarize(rows);
        let place = |label: &String| {
            definition
                .and_then(|d| d.methods.iter().position(|method| method.label == *label))
                .unwrap_or(usize::MAX)
        };
        let methods = summaries.keys().map(|(_, method)| method).unique().sorted().cloned();
        let methods = methods.sorted_by_cached_key(place).collect_vec();
        Self {
            rows,
            problems: summaries.keys().map(|(cell, _)| cell.problem.clone()).dedup().collect(),
            styles: methods.iter().cloned().zip(Style::for_each(&methods)).collect(),
            methods,
            summaries,
        }
    }

    pub(super) fn style(&self, method: &str) -> Style {
        self.styles[method]
    }

    pub(super) fn legend(&self) -> Vec<(&str, Style)> {
        self.methods.iter().map(|method| (method.as_str(), self.style(method))).collect()
    }

    /// The summaries of a problem, each with its cell and method.
    pub fn of<'b>(&'b self, problem: &'b Problem) -> impl Iterator<Item = (&'b Cell, &'b str, &'b Summary)> {
        let own = self.summaries.range((Cell::first_of(problem), String::new())..);
        let own = own.take_while(move |((cell, _), _)| *cell.problem == *problem);
        own.map(|((cell, method), summary)| (cell, method.as_str(), summary))
    }

    pub fn methods_of(&self, problem: &Problem) -> Vec<&str> {
        let present: std::collections::HashSet<&str> = self.of(problem).map(|own| own.1).collect();
        self.methods.iter().map(String::as_str).filter(|method| present.contains(method)).collect()
    }

    pub fn instances(&self, problem: &Problem) -> Vec<Instance<'a>> {
        let (places, mut instances): (BTreeMap<&String, usize>, _) =
            (self.methods.iter().zip(0..).collect(), BTreeMap::new());
        let first = crate::row::Key { cell: Cell::first_of(problem), method: String::new(), run: 0 };
        for (key, outcome) in self.rows.range(first..).take_while(|(key, _)| *key.cell.problem == *problem) {
            if let Some(&place) = places.get(&key.method) {
                instances.entry((&key.cell, key.run)).or_insert_with(|| vec![None; places.len()])[place] =
                    Some(outcome);
            }
        }
        instances.into_iter().map(|((cell, _), outcomes)| Instance { cell, outcomes }).collect()
    }

    /// One statistic of one method, over the problem's whole grid.
    pub(super) fn field(
        &self,
        problem: &Problem,
        method: &str,
        value: impl Fn(&Cell, &Summary) -> Option<f64>,
    ) -> Field {
        let own = self.of(problem).filter(|own| own.1 == method);
        self.on_grid(problem, own.filter_map(|(cell, _, summary)| Some((cell, value(cell, summary)?))))
    }

    /// In per cent of each cell's runs: where `first` has the sparser root, less where `second` has.
    pub(super) fn lead(&self, problem: &Problem, first: &str, second: &str) -> Field {
        let [first, second] =
            [first, second].map(|label| self.methods.iter().position(|method| method == label));
        let instances = self.instances(problem);
        let leads = instances.chunk_by(|a, b| a.cell == b.cell).filter_map(|runs| {
            let order = |run: &Instance<'_>| Some(run.outcomes[first?]?.compare(run.outcomes[second?]?));
            let orders = runs.iter().filter_map(order).collect_vec();
            let count = |wanted| orders.iter().filter(|&&order| order == wanted).count() as f64;
            let lead = count(Ordering::Less) - count(Ordering::Greater);
            (!orders.is_empty()).then(|| (runs[0].cell, 100.0 * lead / orders.len() as f64))
        });
        self.on_grid(problem, leads)
    }

    fn on_grid<'b>(&self, problem: &Problem, values: impl Iterator<Item = (&'b Cell, f64)>) -> Field {
        let values = values.map(|(cell, value)| ((cell.m, cell.n), value)).collect();
        Field::new(self.of(problem).map(|(cell, ..)| (cell.m, cell.n)), values)
    }

    /// Whether the grid is more than lines and points, so that maps make sense.
    pub fn covers_an_area(&self, problem: &Problem) -> bool {
        !self.on_grid(problem, self.of(problem).map(|(cell, ..)| (cell, 0.0))).faces().is_empty()
    }
}
