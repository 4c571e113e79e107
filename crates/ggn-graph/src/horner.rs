//! Rows with their common factors taken out. Intervals enclose x·(1 + x) far better than x + x², above all where x
//! has no bounds.

use std::collections::BTreeMap;

use crate::{
    Graph,
    operation::Operation::{self, *},
    tape::{Id, Node, Tape},
};

/// A row is left alone if taking it apart visits more nodes than this.
const MOST_VISITS: usize = 1000;
const HIGHEST_POWER: f64 = 16.0;

/// A constant node, times powers of other nodes.
#[derive(Clone)]
struct Term {
    coefficient: Id,
    powers: BTreeMap<Id, u32>,
}

impl Graph {
    /// The same rows, and after them the Horner forms of those that have a common factor. For each row it gives the
    /// place of its Horner form, which has the same value wherever the row has one.
    pub fn with_horner_forms(&self) -> (Self, Vec<Option<usize>>) {
        let mut rows = self.rows().to_vec();
        let mut tape = self.tape.pruned(&mut rows);
        let add_form = |i: usize| {
            let terms = terms(&mut tape, rows[i]).filter(|terms| commonest(terms).is_some())?;
            rows.push(horner(&mut tape, terms));
            Some(rows.len() - 1)
        };
        let places = (0..self.rows().len()).map(add_form).collect();
        (Self::new(tape, rows, self.unknowns()), places)
    }
}

fn apply(tape: &mut Tape, operation: Operation, a: Id, b: Id) -> Id {
    tape.push(Node::Apply(operation, [a, b]))
}

/// Those that the row is the sum of. A sum within a product stays one factor.
fn terms(tape: &mut Tape, row: Id) -> Option<Vec<Term>> {
    let mut terms = Vec::new();
    let mut sums = vec![(row, tape.number(1.0))];
    let mut visits = 0..MOST_VISITS;
    while let Some((node, mut coefficient)) = sums.pop() {
        let mut powers = BTreeMap::new();
        let mut factors = vec![node];
        while let Some(factor) = factors.pop() {
            visits.next()?;
            let whole = |b: Id| {
                Some(tape.constant(b)?)
                    .filter(|&n| matches!(tape.node(b), Node::Number(_)) && n.fract() == 0.0)
            };
            match tape.node(factor) {
                _ if !tape.varies[factor] => coefficient = apply(tape, Multiply, coefficient, factor),
                Node::Apply(Multiply, arguments) => factors.extend(arguments),
                Node::Apply(Divide, [a, b]) if !tape.varies[b] => {
                    coefficient = apply(tape, Divide, coefficient, b);
                    factors.push(a);
                }
                Node::Apply(Negate, [a, _]) => factors.extend([a, tape.number(-1.0)]),
                Node::Apply(Power, [a, b])
                    if whole(b).is_some_and(|n| (1.0..=HIGHEST_POWER).contains(&n)) =>
                {
                    *powers.entry(a).or_default() += tape.values[b] as u32;
                }
                _ => *powers.entry(factor).or_default() += 1,
            }
        }
        let alone = powers.first_key_value().filter(|&(_, &power)| powers.len() == 1 && power == 1);
        match alone.map(|(&factor, _)| tape.node(factor)) {
            Some(Node::Apply(Add, [a, b])) => sums.extend([(a, coefficient), (b, coefficient)]),
            Some(Node::Apply(Subtract, [a, b])) => {
                sums.extend([(a, coefficient), (b, apply(tape, Negate, coefficient, coefficient))])
            }
            _ => terms.push(Term { coefficient, powers }),
        }
    }
    Some(terms)
}

/// The factor of the most terms, if several share one.
fn commonest(terms: &[Term]) -> Option<Id> {
    let mut counts: BTreeMap<Id, usize> = BTreeMap::new();
    terms
        .iter()
        .flat_map(|term| term.powers.keys())
        .for_each(|&factor| *counts.entry(factor).or_default() += 1);
    counts
        .into_iter()
        .max_by_key(|&(_, count)| count)
        .filter(|&(_, count)| count > 1)
        .map(|(factor, _)| factor)
}

fn horner(tape: &mut Tape, mut terms: Vec<Term>) -> Id {
    let mut parts = Vec::new();
    while let Some(factor) = commonest(&terms) {
        let mut within: Vec<Term> = terms.extract_if(.., |term| term.powers.contains_key(&factor)).collect();
        let least = within.iter().map(|term| term.powers[&factor]).min().unwrap_or(1);
        for term in &mut within {
            term.powers.entry(factor).and_modify(|power| *power -= least);
            term.powers.retain(|_, power| *power > 0);
        }
        let inner = horner(tape, within);
        parts.push(times(tape, inner, factor, least));
    }
    for Term { coefficient, powers } in terms {
        parts.push(
            powers
                .into_iter()
                .fold(coefficient, |product, (factor, power)| times(tape, product, factor, power)),
        );
    }
    parts.into_iter().reduce(|sum, part| apply(tape, Add, sum, part)).unwrap_or_else(|| tape.number(0.0))
}

fn times(tape: &mut Tape, product: Id, factor: Id, power: u32) -> Id {
    let exponent = tape.number(power.into());
    let factor = if power == 1 { factor } else { apply(tape, Power, factor, exponent) };
    apply(tape, Multiply, product, factor)
}
