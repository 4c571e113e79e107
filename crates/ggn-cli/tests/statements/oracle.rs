//! Whether limits can hold together, in exact fractions: by Fourier-Motzkin elimination, in each case of each piece.
//! It shares no code with ggn.

use std::collections::BTreeMap;

use dashu_int::{IBig, UBig, ops::Abs};
use dashu_ratio::RBig;
use itertools::Itertools;

use crate::model::{Linear, Model, Piece, Row, UNKNOWNS};

pub type Form = [RBig; UNKNOWNS];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Limit {
    Row(usize),
    Bounds(usize),
    Start(usize),
}

/// A lower end and an upper one, where there is any.
pub type Ends = [Option<RBig>; 2];

/// The shortest decimal that reads as the float.
pub fn exact(value: f64) -> RBig {
    let text = format!("{value:e}");
    let (digits, exponent) = text.split_once('e').unwrap();
    let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let exponent = exponent.parse::<isize>().unwrap() - places as isize;
    let whole = RBig::from(digits.replace('.', "").parse::<IBig>().unwrap());
    let power = RBig::from(UBig::from(10_u8).pow(exponent.unsigned_abs()));
    if exponent < 0 { whole / power } else { whole * power }
}

/// The form is at most the bound, or below it if that is strict.
#[derive(Clone)]
pub struct Inequality {
    pub form: Form,
    pub bound: RBig,
    pub is_strict: bool,
}

pub fn combined(a: &Form, factor: &RBig, b: &Form) -> Form {
    std::array::from_fn(|j| &a[j] + factor * &b[j])
}

fn negated(form: &Form) -> Form {
    form.clone().map(|a| -a)
}

fn can_hold(mut inequalities: Vec<Inequality>) -> bool {
    for j in 0..UNKNOWNS {
        // Of those with one direction only the tightest stays.
        let mut tightest: BTreeMap<Form, (RBig, bool)> = BTreeMap::new();
        for Inequality { form, bound, is_strict } in inequalities {
            let size = form.iter().find(|a| !a.is_zero()).map_or(RBig::ONE, |a| a.clone().abs());
            let end = (bound / &size, !is_strict);
            let known = tightest.entry(form.map(|a| a / &size)).or_insert(end.clone());
            *known = end.min(known.clone());
        }
        let all = tightest.into_iter().map(|(form, (bound, is_closed))| Inequality {
            form,
            bound,
            is_strict: !is_closed,
        });
        let (without, with): (Vec<_>, Vec<_>) = all.partition(|one| one.form[j].is_zero());
        let (above, below): (Vec<_>, Vec<_>) = with.into_iter().partition(|one| one.form[j] > RBig::ZERO);
        inequalities = without;
        inequalities.extend(above.iter().cartesian_product(&below).map(|(a, b)| Inequality {
            form: combined(&a.form, &RBig::ONE, &b.form),
            bound: &a.bound + &b.bound,
            is_strict: a.is_strict || b.is_strict,
        }));
    }
    inequalities.iter().all(|one| one.bound > RBig::ZERO || (one.bound.is_zero() && !one.is_strict))
}

/// The forms that a row has, each with where.
fn cases(row: &Row) -> Vec<(Form, Option<Inequality>)> {
    let form = |linear: Linear| linear.map(exact);
    let (condition, edge, then, otherwise) = match row.piece {
        None => return vec![(form(row.linear), None)],
        Some(Piece::Abs(a)) => (form(a), RBig::ZERO, form(a), negated(&form(a))),
        Some(Piece::Max(a, b)) => {
            (combined(&form(a), &RBig::NEG_ONE, &form(b)), RBig::ZERO, form(a), form(b))
        }
        Some(Piece::If(a, edge, b, c)) => (form(a), exact(edge), form(b), form(c)),
    };
    let above = Inequality { form: negated(&condition), bound: -edge.clone(), is_strict: true };
    let below = Inequality { form: condition, bound: edge, is_strict: false };
    [(then, above), (otherwise, below)]
        .map(|(own, case)| (combined(&form(row.linear), &RBig::ONE, &own), Some(case)))
        .into()
}

impl Model {
    pub fn limits(&self) -> impl Iterator<Item = Limit> {
        let bounded = (0..UNKNOWNS).map(Limit::Bounds).filter(|&limit| self.ends(limit) != [None, None]);
        (0..self.rows.len()).map(Limit::Row).chain(bounded)
    }

    /// As written. Only a .ggn file has ends of 1e20 and more.
    pub fn ends(&self, limit: Limit) -> Ends {
        let ends = match limit {
            Limit::Row(i) => self.rows[i].range.into(),
            Limit::Bounds(j) => self.variables[j].bounds.into(),
            Limit::Start(j) => [self.variables[j].start; 2],
        };
        ends.map(|end| (end.abs() < 1e20 || (end.is_finite() && self.format == "ggn")).then(|| exact(end)))
    }

    /// The unknown, for this value of its variable.
    fn unknown(&self, value: RBig) -> RBig {
        if self.is_cubed { value.pow(3) } else { value }
    }

    pub fn forms(&self, limit: Limit) -> Vec<(Form, Option<Inequality>)> {
        match limit {
            Limit::Row(i) => cases(&self.rows[i]),
            Limit::Bounds(j) | Limit::Start(j) => {
                vec![(std::array::from_fn(|k| RBig::from(u8::from(k == j))), None)]
            }
        }
    }

    /// Whether these limits can hold within these ends, together with the `further` inequalities.
    pub fn can_hold(&self, limits: &[(Limit, Ends)], further: &[Inequality]) -> bool {
        let cases = limits.iter().map(|&(limit, _)| self.forms(limit));
        cases.multi_cartesian_product().any(|cases| {
            let mut inequalities = further.to_vec();
            for ((limit, ends), (form, case)) in limits.iter().zip(cases) {
                let in_unknowns =
                    |end: RBig| if matches!(limit, Limit::Row(_)) { end } else { self.unknown(end) };
                let [low, high] = ends.clone().map(|end| end.map(in_unknowns));
                inequalities.extend(case);
                inequalities.extend(low.map(|low| Inequality {
                    form: negated(&form),
                    bound: -low,
                    is_strict: false,
                }));
                inequalities.extend(high.map(|bound| Inequality { form, bound, is_strict: false }));
            }
            can_hold(inequalities)
        })
    }

    /// The value that a limit is about, and the size of its terms.
    pub fn value(&self, limit: Limit, x: &[f64]) -> (RBig, RBig) {
        let (Limit::Bounds(j) | Limit::Start(j)) = limit else {
            // A condition is about the floats themselves.
            let unknowns = x.iter().map(|&value| self.unknown(RBig::try_from(value).unwrap())).collect_vec();
            let sum = |form: &Form| form.iter().zip(&unknowns).fold(RBig::ZERO, |sum, (a, y)| sum + a * y);
            let applies = |case: &Inequality| {
                sum(&case.form) < case.bound || (sum(&case.form) == case.bound && !case.is_strict)
            };
            let forms = self.forms(limit);
            let terms =
                forms.iter().flat_map(|(form, _)| form.iter().zip(&unknowns).map(|(a, y)| (a * y).abs()));
            let (form, _) = forms.iter().find(|(_, case)| case.as_ref().is_none_or(applies)).unwrap();
            return (sum(form), terms.fold(RBig::ZERO, |sum, term| sum + term));
        };
        (exact(x[j]), exact(x[j].abs()))
    }
}
