//! Checks, in rational arithmetic, that multiples of some rows add up to a contradiction.
//!
//! The multipliers come from a linear program, in floats, and are not trusted. A term without bounds has to cancel
//! exactly, so they are first corrected until it does.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use dashu_ratio::RBig;
use ggn_graph::{Graph, Id};

use crate::{
    envelope::{Cut, envelope},
    kernel,
    rational::{Form, Rationals},
};

/// A coefficient below this share of those that it is the sum of is taken to be meant as 0.
const CANCELLED: f64 = 1e-9;

/// A row or a cut, with the interval that it is to lie in and the factor that it is to be added with.
pub type Multiple = (usize, (f64, f64), f64);

/// The sum of the `rows` equals a constant plus that of the `terms`. The one is at least `needed` and the other at
/// most `possible`, which is less.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Certificate {
    /// Each with its factor: a positive one takes the lower end of its range, and a negative one the upper.
    pub rows: Vec<(usize, f64)>,
    /// Nodes, each with its factor: a positive one takes the upper end of its range, and a negative one the lower.
    pub terms: Vec<(Id, f64)>,
    /// The ends of nodes that the cuts among the rows rest on, and the quotients that they need to have a value.
    pub premises: Vec<(Id, bool)>,
    /// See [`premises`](Self::premises).
    pub quotients: Vec<Id>,
    /// With the constant taken over.
    pub needed: f64,
    /// By the ranges of the terms.
    pub possible: f64,
    /// Whether these rows cancel all other terms in no other proportion.
    pub is_unique: bool,
}

/// A row or a cut in floats: the `constant` plus multiples of nodes lies in the `range`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LinearRow {
    /// That of a row. The cuts are counted on from there.
    pub index: usize,
    /// Each node is an unknown, or is not linear in its arguments.
    pub terms: Vec<(Id, f64)>,
    /// See above.
    pub constant: f64,
    /// See above.
    pub range: (f64, f64),
}

/// Makes [`Certificate`]s about one graph.
pub struct Certifier {
    graph: Arc<Graph>,
    rationals: Rationals,
    forms: HashMap<usize, Form>,
    /// Those of the last relaxation.
    cuts: Vec<Cut>,
    /// What it may still spend, in about tenths of a microsecond.
    pub work: usize,
}

impl Certifier {
    /// With this much work to spend.
    pub fn new(graph: Arc<Graph>, work: usize) -> Self {
        Self { rationals: Rationals::of(&graph), graph, forms: HashMap::new(), cuts: Vec::new(), work }
    }

    /// A linear relaxation of these rows, each with its range: they themselves, and *cuts* that tie products to their
    /// factors while each node is in its `range`. The cuts serve certificates until the next relaxation.
    pub fn relax(
        &mut self,
        rows: impl Iterator<Item = (usize, (f64, f64))>,
        range: impl Fn(Id) -> (f64, f64),
    ) -> Vec<LinearRow> {
        let in_floats = |index, form: &Form, range| LinearRow {
            index,
            terms: form.terms.iter().map(|(node, a)| (*node, float(a))).collect(),
            constant: float(&form.constant),
            range,
        };
        let mut relaxation: Vec<LinearRow> = rows.map(|(i, ends)| in_floats(i, self.form(i), ends)).collect();
        let mut waiting: BTreeSet<Id> =
            relaxation.iter().flat_map(|row| &row.terms).map(|&(node, _)| node).collect();
        self.cuts.clear();
        while let Some(node) = waiting.pop_last() {
            // One that is known already gains nothing by cuts.
            let (low, high) = range(node);
            if high - low <= CANCELLED * low.abs().min(high.abs()) && (high - low).is_finite() {
                continue;
            }
            for cut in envelope(&self.graph, &self.rationals, node, &range) {
                waiting.extend(cut.form.terms.iter().map(|&(part, _)| part).filter(|&part| part < node));
                relaxation.push(in_floats(self.graph.rows().len() + self.cuts.len(), &cut.form, cut.range()));
                self.cuts.push(cut);
            }
        }
        relaxation
    }

    fn form(&mut self, i: usize) -> &Form {
        match i.checked_sub(self.graph.rows().len()) {
            Some(cut) => &self.cuts[cut].form,
            None => {
                self.forms.entry(i).or_insert_with(|| self.rationals.form(&self.graph, self.graph.rows()[i]))
            }
        }
    }

    /// A certificate near these multiples, if there is one. `range` gives the interval of an unknown's node, or of one
    /// that is not linear in its arguments.
    pub fn certify(
        &mut self,
        multiples: &[Multiple],
        range: impl Fn(Id) -> (f64, f64),
    ) -> Option<Certificate> {
        let mut columns: BTreeMap<Id, Vec<(usize, RBig)>> = BTreeMap::new();
        for (k, &(i, ..)) in multiples.iter().enumerate() {
            self.form(i)
                .terms
                .iter()
                .for_each(|(node, a)| columns.entry(*node).or_default().push((k, a.clone())));
        }
        self.work = self.work.checked_sub(10 * columns.values().map(Vec::len).sum::<usize>())?;
        let must_cancel = |(node, column): &(Id, Vec<(usize, RBig)>)| {
            let terms = || column.iter().map(|(k, a)| multiples[*k].2 * float(a));
            let (sum, size, (low, high)) =
                (terms().sum::<f64>(), terms().map(f64::abs).sum::<f64>(), range(*node));
            if sum.abs() <= CANCELLED * size {
                (high - low).is_infinite()
            } else {
                if sum > 0.0 { high } else { low }.is_infinite()
            }
        };
        let (cancelled, kept): (Vec<_>, Vec<_>) = columns.into_iter().partition(must_cancel);
        let mut factors: Vec<RBig> =
            multiples.iter().map(|&(.., factor)| RBig::try_from(factor).ok()).collect::<Option<_>>()?;
        let equations = cancelled.iter().map(|(_, column)| column.clone()).collect();
        let is_unique = kernel::solve(equations, &mut factors, &mut self.work)? == 1;

        // From here on, nothing rests on how the factors were found.
        let (mut needed, mut possible, mut rows, mut terms) =
            (RBig::ZERO, RBig::ZERO, Vec::new(), Vec::new());
        for (&(i, (low, high), _), factor) in
            multiples.iter().zip(&factors).filter(|(_, factor)| !factor.is_zero())
        {
            needed += factor
                * (RBig::try_from(if *factor > RBig::ZERO { low } else { high }).ok()?
                    - &self.form(i).constant);
            rows.push((i, float(factor)));
        }
        for (node, column) in kept.into_iter().chain(cancelled) {
            let factor = column.iter().fold(RBig::ZERO, |sum, (k, a)| sum + a * &factors[*k]);
            if !factor.is_zero() {
                let (low, high) = range(node);
                possible += &factor * RBig::try_from(if factor > RBig::ZERO { high } else { low }).ok()?;
                terms.push((node, float(&factor)));
            }
        }
        let cuts = rows.extract_if(.., |(i, _)| *i >= self.graph.rows().len());
        let cuts: Vec<&Cut> = cuts.map(|(i, _)| &self.cuts[i - self.graph.rows().len()]).collect();
        (needed > possible).then(|| Certificate {
            premises: cuts.iter().flat_map(|cut| &cut.premises).copied().collect(),
            quotients: cuts.iter().filter_map(|cut| cut.quotient).collect(),
            rows,
            terms,
            needed: float(&needed),
            possible: float(&possible),
            is_unique,
        })
    }
}

/// It keeps its sign, and is not 0 unless the number is.
fn float(number: &RBig) -> f64 {
    match number.to_f64_fast() {
        0.0 if !number.is_zero() => f64::MIN_POSITIVE * if *number > RBig::ZERO { 1.0 } else { -1.0 },
        value => value,
    }
}
