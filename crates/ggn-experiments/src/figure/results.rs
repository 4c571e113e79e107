//! What the figures and tables of a sweep show.

use std::{
    cmp::Ordering,
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use itertools::Itertools;

use super::{field::Field, style::Style};
use crate::{
    Definition,
    cell::Cell,
    definition::Variant,
    folder::{Manifest, write::OwnColumns},
    problem::Problem,
    row::{Key, Outcome, Rows},
    summary::{Summaries, Summary, summarize},
};

/// The rows and their summaries, and the order in which to show them.
pub(crate) struct Results<'a> {
    pub rows: &'a Rows,
    manifest: Option<&'a Manifest>,
    pub own: OwnColumns<'a>,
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
    pub fn new(rows: &'a Rows, manifest: Option<&'a Manifest>, definition: Option<&Definition>) -> Self {
        let summaries = summarize(rows);
        let listed =
            definition.into_iter().flat_map(|definition| &definition.methods).map(|method| &method.label);
        let present: BTreeSet<&String> = summaries.keys().map(|(_, method)| method).collect();
        let known = manifest.into_iter().flat_map(|manifest| manifest.methods.keys());
        // Styles go to every label, so that they stay when only some are shown.
        let all = listed.chain(known).chain(present.iter().copied()).unique().cloned().collect_vec();
        let problems = summaries.keys().map(|(cell, _)| cell.problem.clone()).dedup();
        Self {
            rows,
            manifest,
            own: OwnColumns::of(manifest, rows),
            problems: problems
                .sorted_by_cached_key(|problem| Cell::first_of(problem).coordinates())
                .collect(),
            methods: all.iter().filter(|label| present.contains(label)).cloned().collect(),
            styles: all.iter().cloned().zip(Style::for_each(&all)).collect(),
            summaries,
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.summaries.keys().map(|(cell, _)| cell).dedup()
    }

    pub(super) fn variant(&self, method: &str) -> Option<&'a Variant> {
        self.manifest?.variants.get(method)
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
        let present: BTreeSet<&str> = self.of(problem).map(|own| own.1).collect();
        self.methods.iter().map(String::as_str).filter(|method| present.contains(method)).collect()
    }

    pub fn instances(&self, problem: &Problem) -> Vec<Instance<'a>> {
        let (places, mut instances): (BTreeMap<&String, usize>, _) =
            (self.methods.iter().zip(0..).collect(), BTreeMap::new());
        let first = Key { cell: Cell::first_of(problem), method: String::new(), run: 0 };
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

    /// Whether two values of m have several of n each.
    pub fn varies_both_sizes(&self, problem: &Problem) -> bool {
        let columns = self
            .of(problem)
            .map(|(cell, ..)| (cell.m, cell.n))
            .dedup()
            .dedup_by_with_count(|a, b| a.0 == b.0);
        columns.filter(|&(count, _)| count > 1).count() > 1
    }

    /// Whether the grid is more than lines and points, so that maps make sense.
    pub fn covers_an_area(&self, problem: &Problem) -> bool {
        !self.on_grid(problem, self.of(problem).map(|(cell, ..)| (cell, 0.0))).faces().is_empty()
    }
}
