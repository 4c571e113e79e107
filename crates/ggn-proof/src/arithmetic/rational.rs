//! Rows as exact linear forms, from the constants as they were written.

use std::collections::BTreeMap;

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use ggn_graph::{Arithmetic, Constant, Graph, Id, Node, Operation, Operation::*};

/// A constant with more bits than this is not worked out.
const MOST_BITS: usize = 4096;

/// A `constant`, plus multiples of nodes. Each node is an unknown, or an expression that is not taken apart.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub constant: RBig,
    pub terms: Vec<(Id, RBig)>,
}

impl Form {
    /// `scale` times the sum of the `constant` and of these multiples.
    pub fn sum<'a>(
        mut constant: RBig,
        multiples: impl Iterator<Item = (&'a Self, RBig)>,
        scale: RBig,
    ) -> Self {
        let mut terms: BTreeMap<Id, RBig> = BTreeMap::new();
        for (form, factor) in multiples {
            constant += &form.constant * &factor;
            form.terms.iter().for_each(|(node, a)| *terms.entry(*node).or_default() += a * &factor);
        }
        let terms = terms.into_iter().filter(|(_, a)| !a.is_zero()).map(|(node, a)| (node, a * &scale));
        Self { terms: terms.collect(), constant: constant * scale }
    }
}

/// The value of each node that is a rational constant.
pub(crate) struct Rationals(Vec<Option<RBig>>);

impl Rationals {
    pub fn of(graph: &Graph) -> Self {
        Self(graph.evaluate(&mut Exactly, &vec![None; graph.unknowns()]))
    }

    pub fn value(&self, node: Id) -> Option<&RBig> {
        self.0[node].as_ref()
    }

    /// By one reverse sweep over the sums, and the products with constants.
    pub fn form(&self, graph: &Graph, node: Id) -> Form {
        let mut form = Form::default();
        let mut factors = BTreeMap::from([(node, RBig::ONE)]);
        while let Some((node, factor)) = factors.pop_last() {
            let mut pass = |to: Id, factor: RBig| *factors.entry(to).or_default() += factor;
            let (operation, [a, b]) = match graph.nodes()[node] {
                Node::Apply(operation, arguments) => (Some(operation), arguments),
                _ => (None, [node; 2]),
            };
            match (&self.0[node], operation, &self.0[a], &self.0[b]) {
                _ if factor.is_zero() => {}
                (Some(value), ..) => form.constant += factor * value,
                (_, Some(Add), ..) => [a, b].into_iter().for_each(|to| pass(to, factor.clone())),
                (_, Some(Subtract), ..) => {
                    [(b, -&factor), (a, factor)].into_iter().for_each(|(to, by)| pass(to, by))
                }
                (_, Some(Negate), ..) => pass(a, -factor),
                (_, Some(Multiply), Some(value), _) => pass(b, factor * value),
                (_, Some(Multiply), _, Some(value)) => pass(a, factor * value),
                (_, Some(Divide), _, Some(value)) if !value.is_zero() => pass(a, factor / value),
                _ => form.terms.push((node, factor)),
            }
        }
        form
    }
}

struct Exactly;

impl Arithmetic for Exactly {
    type Number = Option<RBig>;

    fn constant(&mut self, _: Id, constant: Constant<'_>) -> Option<RBig> {
        match constant {
            Constant::Shortest(value) => shortest_decimal(value),
            Constant::Digits(_, text) => decimal(text),
            Constant::Pi => None,
        }
    }

    fn apply(&mut self, _: Id, operation: Operation, a: &Option<RBig>, b: &Option<RBig>) -> Option<RBig> {
        let a = a.as_ref()?;
        let b = b.as_ref()?;
        let value = match operation {
            Add => a + b,
            Subtract => a - b,
            Negate => -a,
            Multiply => a * b,
            Divide if !b.is_zero() => a / b,
            Power => (0..usize::try_from(b.clone()).ok().filter(|&n| n <= 32)?)
                .fold(RBig::ONE, |power, _| power * a),
            _ => return None,
        };
        Some(value).filter(|value| bits(value.numerator()) + bits(value.denominator().as_ibig()) <= MOST_BITS)
    }
}

pub(crate) fn bits(number: &IBig) -> usize {
    64 * number.as_sign_words().1.len()
}

/// It keeps its sign, and is not 0 unless the number is.
pub(crate) fn float(number: &RBig) -> f64 {
    match number.to_f64_fast() {
        0.0 if !number.is_zero() => f64::MIN_POSITIVE * if *number > RBig::ZERO { 1.0 } else { -1.0 },
        value => value,
    }
}

/// The shortest decimal that reads as `value`, if that is finite.
pub(crate) fn shortest_decimal(value: f64) -> Option<RBig> {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return Some((value as i64).into());
    }
    decimal(&format!("{value:e}"))
}

/// Such as `-1.5e-3`.
fn decimal(text: &str) -> Option<RBig> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.parse::<isize>().ok()?.checked_sub_unsigned(fraction.len())?;
    if text.len() + exponent.unsigned_abs() > MOST_BITS / 4 {
        return None;
    }
    let digits: IBig = format!("{whole}{fraction}").parse().ok()?;
    let power = UBig::from(10_u8).pow(exponent.unsigned_abs());
    Some(if exponent < 0 { RBig::from_parts(digits, power) } else { (digits * power).into() })
}
