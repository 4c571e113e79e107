//! The members of a conflict by their families.

use ggn_model::{Family, Model};
use ggn_solve::{Explanation, Limit, Member, Side};
use itertools::Itertools;
use serde::Serialize;

use crate::wording::{counted, digits};

/// The members that lie in one family, or in several of one stem.
pub(crate) struct Part<'a> {
    pub families: Vec<&'a Family>,
    /// Each with the number of its family among those, and its place there.
    pub members: Vec<(Member, usize, usize)>,
    pub weight: f64,
}

/// A family of a conflict, under the documented names.
#[derive(Serialize)]
#[non_exhaustive]
pub struct FamilyCount {
    /// A pattern of its labels or, for bounds, of its variables' names.
    pub name: String,
    /// `constraint` or `bounds`.
    pub kind: &'static str,
    /// Its members in the conflict.
    pub count: usize,
    /// Those in the model.
    pub size: usize,
    /// The running index of its first member in the conflict, unless it stands alone.
    pub first: Option<String>,
    /// Likewise of its last.
    pub last: Option<String>,
}

/// Those that stand alone come first, and then those with the most weight in the certificate.
pub fn family_counts(model: &Model, explanation: &Explanation) -> Vec<FamilyCount> {
    let count = |part: Part<'_>| {
        let (first, last) = part.span().map(|(first, last)| (first.to_owned(), last.to_owned())).unzip();
        FamilyCount {
            name: part.name(model),
            kind: if part.is_of_rows() { "constraint" } else { "bounds" },
            count: part.members.len(),
            size: part.size(),
            first,
            last,
        }
    };
    parts(model, &explanation.conflict, &explanation.weights, usize::MAX).into_iter().map(count).collect()
}

/// In that order. While there are more than `most`, the families of the lightest stem are joined.
pub(crate) fn parts<'a>(model: &'a Model, members: &[Member], weights: &[f64], most: usize) -> Vec<Part<'a>> {
    let families = model.families();
    let key = |(member, _): &(&Member, &f64)| {
        let (family, place) = families.place_of(member.limit);
        (family, if families.all()[family].is_alone() { place } else { 0 })
    };
    let groups =
        members.iter().zip(weights).into_group_map_by(key).into_iter().sorted_by_key(|(key, _)| *key);
    let part = |((family, _), members): ((usize, usize), Vec<(&Member, &f64)>)| Part {
        families: vec![&families.all()[family]],
        weight: members.iter().map(|(_, weight)| **weight).sum(),
        members: members
            .into_iter()
            .map(|(&member, _)| (member, 0, families.place_of(member.limit).1))
            .sorted_by_key(|&(.., place)| place)
            .collect(),
    };
    let mut stems: Vec<Vec<Part<'_>>> = Vec::new();
    for part in groups.map(part) {
        match stems.last_mut().filter(|stem| stem[0].is_akin_to(&part)) {
            Some(stem) => stem.push(part),
            None => stems.push(vec![part]),
        }
    }

    let mut count: usize = stems.iter().map(Vec::len).sum();
    let weight = |stem: &[Part<'_>]| stem.iter().map(|part| part.weight).sum::<f64>();
    // One that could never be shown whole goes first.
    stems.sort_by(|a, b| (b.len() > most).cmp(&(a.len() > most)).then(weight(a).total_cmp(&weight(b))));
    let mut parts = Vec::new();
    for stem in stems {
        if count > most {
            count -= stem.len() - 1;
            parts.extend(stem.into_iter().reduce(Part::join));
        } else {
            parts.extend(stem);
        }
    }
    parts.sort_by(|a, b| {
        let is_first = |part: &Part<'_>| (part.stands_alone(), part.stands_alone() && part.is_of_rows());
        let order = is_first(b).cmp(&is_first(a)).then(b.weight.total_cmp(&a.weight));
        order.then(a.members[0].0.limit.cmp(&b.members[0].0.limit))
    });
    parts
}

impl Part<'_> {
    pub fn is_of_rows(&self) -> bool {
        self.members[0].0.limit.row().is_some()
    }

    pub fn stands_alone(&self) -> bool {
        self.members.len() == 1 && self.families[0].is_alone()
    }

    fn is_akin_to(&self, other: &Self) -> bool {
        let stem = &self.families[0].stem;
        !stem.is_empty() && *stem == other.families[0].stem && self.is_of_rows() == other.is_of_rows()
    }

    fn join(mut self, other: Self) -> Self {
        if !self.families.last().is_some_and(|last| std::ptr::eq(*last, other.families[0])) {
            self.families.extend(other.families);
        }
        let family = self.families.len() - 1;
        self.members.extend(other.members.into_iter().map(|(member, _, place)| (member, family, place)));
        self.weight += other.weight;
        self
    }

    pub fn name(&self, model: &Model) -> String {
        match self.families[..] {
            _ if self.stands_alone() => model.name_of(self.members[0].0.limit),
            [family] => family.name.clone(),
            _ => self.families[0].stem.clone(),
        }
    }

    /// The same, and whether it is of bounds.
    pub fn title(&self, model: &Model) -> String {
        format!("{}{}", if self.is_of_rows() { "" } else { "bounds of " }, self.name(model))
    }

    /// The members of its families in the model.
    pub fn size(&self) -> usize {
        if self.stands_alone() { 1 } else { self.families.iter().map(|family| family.members.len()).sum() }
    }

    /// The running index of its first member and of its last.
    pub fn span(&self) -> Option<(&str, &str)> {
        let [family] = self.families[..] else { return None };
        let (first, last) = (self.members.first()?.2, self.members.last()?.2);
        (!self.stands_alone()).then(|| (family.indices[first].as_str(), family.indices[last].as_str()))
    }

    /// Its title, its count, where its members lie, and their limits.
    pub fn cells(&self, model: &Model) -> [String; 4] {
        let place = match self.span() {
            _ if self.stands_alone() => String::new(),
            Some((first, _)) if self.members.len() == 1 => first.into(),
            Some((first, last)) => format!("{first}..{last}"),
            None => counted(self.families.len(), "family").replace("ys", "ies"),
        };
        [self.title(model), format!("{} of {}", self.members.len(), self.size()), place, self.limits(model)]
    }

    /// The ends that take part, each kind from its least to its greatest.
    fn limits(&self, model: &Model) -> String {
        let ends = self.members.iter().flat_map(|&(Member { limit, side, .. }, ..)| {
            let (low, high) = model.written_interval(limit);
            let is_equation = low == high && !matches!(limit, Limit::Bounds(_) if side != Side::Both);
            let lower = (matches!(side, Side::Lower | Side::Both) && !is_equation).then_some((">=", low));
            let upper = (matches!(side, Side::Upper | Side::Both) && !is_equation).then_some(("<=", high));
            [is_equation.then_some(("=", low)), lower, upper]
                .into_iter()
                .flatten()
                .filter(|(_, end)| end.is_finite())
        });
        let words = |(sign, ends): (&str, Vec<f64>)| {
            let extremes = ends.into_iter().minmax_by(f64::total_cmp).into_option().unwrap_or_default();
            format!(
                "{sign} {}",
                <[f64; 2]>::from(extremes).map(|end| digits(end + 0.0, 7)).iter().dedup().join(" to ")
            )
        };
        ends.into_group_map().into_iter().sorted_by_key(|&(sign, _)| sign).rev().map(words).join(", ")
    }
}
