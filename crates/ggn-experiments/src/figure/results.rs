//! What the figures and tables of a sweep show.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use itertools::Itertools;

use super::{colour::TIE, field::Field, look::Look, style::Style};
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
    pub look: &'a Look,
    /// But for those that only have 50% lines, whose runs are no fair sample.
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
    pub fn new(
        rows: &'a Rows,
        manifest: Option<&'a Manifest>,
        definition: Option<&Definition>,
        look: &'a Look,
    ) -> Self {
        let summaries = summarize(rows);
        let listed =
            definition.into_iter().flat_map(|definition| &definition.methods).map(|method| &method.label);
        let present: BTreeSet<&String> = summaries.keys().map(|(_, method)| method).collect();
        let known = manifest.into_iter().flat_map(|manifest| manifest.methods.keys());
        // Styles go to every label, so that they stay when only some are shown.
        let all = listed.chain(known).chain(present.iter().copied()).unique().cloned().collect_vec();
        let problems = summaries.keys().map(|(cell, _)| cell.problem.clone()).dedup();
        let mut searched: BTreeSet<_> =
            definition.iter().flat_map(|own| &own.transitions).map(|cell| &cell.problem).collect();
        for cell in definition.iter().flat_map(|own| &own.cells) {
            searched.remove(&cell.problem);
        }
        let problems = problems.filter(|problem| !searched.contains(problem));
        Self {
            rows,
            look,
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

    /// How many fewer nonzeros `first` has than `second`, in the mean of their converged runs. `None` if one has none.
    pub(super) fn lead(&self, cell: &Cell, methods: [&str; 2]) -> Option<f64> {
        let [first, second] =
            methods.map(|method| self.summaries.get(&(cell.clone(), method.into()))?.nonzeros);
        Some(second? - first?)
    }

    /// The cells in which each of two methods has the lead.
    pub fn cells_led(&self, problem: &Problem, methods: [&str; 2]) -> [usize; 2] {
        let cells = self.of(problem).map(|own| own.0).dedup();
        let leads = cells.filter_map(|cell| self.lead(cell, methods)).collect_vec();
        [1.0, -1.0].map(|sign| leads.iter().filter(|&lead| sign * lead > TIE).count())
    }

    fn on_grid<'b>(&self, problem: &Problem, values: impl Iterator<Item = (&'b Cell, f64)>) -> Field {
        let values = values.map(|(cell, value)| ((cell.m, cell.n), value)).collect();
        Field::new(self.of(problem).map(|(cell, ..)| (cell.m, cell.n)), values)
    }

    /// Whether the grid is more than lines and points, so that maps make sense: two values of m have several of n each.
    pub fn covers_an_area(&self, problem: &Problem) -> bool {
        let sizes = self.of(problem).map(|(cell, ..)| (cell.m, cell.n)).dedup();
        sizes.dedup_by_with_count(|a, b| a.0 == b.0).filter(|&(count, _)| count > 1).count() > 1
    }
}
