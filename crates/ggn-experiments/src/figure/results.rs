//! What the figures of a sweep show.

use std::sync::Arc;

use itertools::Itertools;

use super::field::Field;
use crate::{
    Definition,
    problem::Problem,
    row::Rows,
    summary::{Summaries, Summary, summarize},
};

/// The summaries, and the order in which to show them.
pub(crate) struct Results {
    pub summaries: Summaries,
    pub problems: Vec<Arc<Problem>>,
    /// In the definition's order, as far as it names them.
    pub methods: Vec<String>,
}

impl Results {
    pub fn new(rows: &Rows, definition: Option<&Definition>) -> Self {
        let summaries = summarize(rows);
        let place = |label: &String| {
            definition
                .and_then(|d| d.methods.iter().position(|method| method.label == *label))
                .unwrap_or(usize::MAX)
        };
        Self {
            problems: summaries.keys().map(|(cell, _)| cell.problem.clone()).dedup().collect(),
            methods: summaries
                .keys()
                .map(|(_, method)| method.clone())
                .unique()
                .sorted()
                .sorted_by_key(place)
                .collect(),
            summaries,
        }
    }

    /// The summaries of a problem as (m, n, method, summary).
    pub(super) fn of<'a>(
        &'a self,
        problem: &'a Problem,
    ) -> impl Iterator<Item = (usize, usize, &'a str, &'a Summary)> {
        let own = self.summaries.iter().filter(move |((cell, _), _)| *cell.problem == *problem);
        own.map(|((cell, method), summary)| (cell.m, cell.n, method.as_str(), summary))
    }

    /// One statistic of one method, over the problem's whole grid.
    pub(super) fn field(
        &self,
        problem: &Problem,
        method: &str,
        value: impl Fn(&Summary) -> Option<f64>,
    ) -> Field {
        let values = self
            .of(problem)
            .filter(|own| own.2 == method)
            .filter_map(|(m, n, _, summary)| Some(((m, n), value(summary)?)));
        Field::new(self.of(problem).map(|(m, n, ..)| (m, n)), values.collect())
    }

    /// Whether the grid is more than lines and points, so that maps make sense.
    pub fn covers_an_area(&self, problem: &Problem) -> bool {
        let cells = self.of(problem).map(|(m, n, ..)| ((m, n), 0.0)).collect();
        !Field::new(self.of(problem).map(|(m, n, ..)| (m, n)), cells).faces().is_empty()
    }
}
