//! Cuts the results along one swept quantity: a slice for each value of all the others.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use ggn_model::text::suggestion;
use itertools::Itertools;

use super::{results::Results, style::Style};
use crate::{
    cell::Cell,
    coordinates::{Coordinates, Level},
    row::{Key, Outcome},
    summary::Summary,
};

/// Of a family with more than twice so many slices, so many are shown.
const SOME: usize = 6;
/// Each may follow from those before it, as when m is half of N.
const SIZES: [&str; 3] = ["unknowns", "m", "n"];

pub(crate) struct Slices {
    pub(super) x: String,
    /// What all of them share, as the end of a title.
    pub(super) common: String,
    pub(super) slices: Vec<Slice>,
}

pub(super) struct Slice {
    pub title: String,
    /// Those of x, in ascending order.
    pub values: Vec<String>,
    pub curves: Vec<Curve>,
    /// Whether a point stands for many models.
    pub is_pooled: bool,
}

pub(super) struct Curve {
    pub label: String,
    pub style: Style,
    /// Each at the index of one of the slice's values.
    pub points: Vec<(usize, Summary)>,
}

impl Slice {
    pub fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.curves.iter().flat_map(|curve| &curve.points).map(|(_, summary)| summary)
    }
}

/// The runs of each method, at each value of x if a cell has one.
type Runs<'a> = BTreeMap<&'a str, BTreeMap<Option<Level>, Vec<(&'a Key, &'a Outcome)>>>;

impl Slices {
    /// Along the column `x`, or else the quantity with the most values.
    pub fn along(results: &Results<'_>, x: Option<&str>) -> Result<Self> {
        let Some(x) = choose(results, x)? else {
            return Ok(Self { x: String::new(), common: String::new(), slices: Vec::new() });
        };
        let setting = results.own.settings.get(&x).copied();
        let tied = tied_sizes(results, &x);
        let mut groups: BTreeMap<Coordinates, Runs<'_>> = BTreeMap::new();
        for (cell, rows) in &results.rows.iter().chunk_by(|(key, _)| &key.cell) {
            let (rest, value) = place(cell, &x, &tied);
            if value.is_none() && setting.is_none() {
                continue;
            }
            let runs = groups.entry(rest).or_default();
            for (key, outcome) in rows {
                runs.entry(&key.method).or_default().entry(value.clone()).or_default().push((key, outcome));
            }
        }
        let (count, shown) = (groups.len(), thinned(groups.into_iter().collect()));
        let common = Coordinates::common(shown.iter().map(|(rest, _)| rest));
        let slice = |(rest, runs): &(Coordinates, Runs<'_>)| {
            let (values, curves) = curves(results, runs, setting);
            let is_pooled = rest.is_of_a_suite() && x != "model";
            Slice {
                title: rest.clone().among(shown.iter().map(|(rest, _)| rest)).without(&common).to_string(),
                values,
                curves,
                is_pooled,
            }
        };
        let part =
            if shown.len() < count { format!("; {} of {count} panels", shown.len()) } else { String::new() };
        let named = Some(common.to_string()).filter(|text| !text.is_empty()).map(|text| format!(": {text}"));
        Ok(Self { common: named.unwrap_or_default() + &part, slices: shown.iter().map(slice).collect(), x })
    }
}

fn choose(results: &Results<'_>, asked: Option<&str>) -> Result<Option<String>> {
    let mut levels: BTreeMap<(String, &str), BTreeSet<String>> = BTreeMap::new();
    for cell in results.cells() {
        for (name, level) in cell.coordinates().iter() {
            levels.entry((name.into(), &cell.problem.family)).or_default().insert(level.to_string());
        }
    }
    for ((column, key), method) in results.own.settings.iter().cartesian_product(&results.methods) {
        let value = results.variant(method).and_then(|variant| variant.settings.get(*key));
        if let Some(value) = value {
            levels.entry((column.clone(), "")).or_default().insert(value.clone());
        }
    }
    levels.retain(|(name, _), _| name != "family");
    let names = levels.keys().map(|(name, _)| name.as_str()).dedup().collect_vec();
    match asked {
        Some(asked) => match [asked.into(), format!("settings.{asked}")]
            .into_iter()
            .find(|name: &String| names.contains(&&**name))
        {
            None => bail!("--x needs a column that the sweep can vary: {}", suggestion(asked, &names)),
            found => Ok(found),
        },
        None => {
            let candidates = levels.iter().filter(|((name, _), _)| name != "model");
            let merit = |((name, _), levels): &(&(String, &str), &BTreeSet<String>)| {
                (makes_curves(results, name), levels.len(), SIZES.iter().position(|size| size == name))
            };
            Ok(candidates.max_by_key(merit).map(|((name, _), _)| name.clone()))
        }
    }
}

/// Whether a slice along `x` has more than one point.
fn makes_curves(results: &Results<'_>, x: &str) -> bool {
    let tied = tied_sizes(results, x);
    let mut places = results.cells().filter(|cell| cell.model.is_none()).map(|cell| place(cell, x, &tied).0);
    results.own.settings.contains_key(x) || !places.all_unique()
}

/// The slice that a cell belongs to, and its value of `x`.
fn place(cell: &Cell, x: &str, tied: &[(&str, &str)]) -> (Coordinates, Option<Level>) {
    let mut rest = cell.coordinates();
    let value = rest.remove(x);
    let own = tied.iter().filter(|(family, _)| *family == cell.problem.family);
    own.map(|(_, name)| *name).chain(["model"]).for_each(|name| drop(rest.remove(name)));
    (rest, value)
}

/// For each family, the sizes that vary only with `x`. They belong to a curve's points, not to its slice.
fn tied_sizes<'a>(results: &'a Results<'_>, x: &str) -> Vec<(&'a str, &'static str)> {
    let families = results.cells().into_group_map_by(|cell| cell.problem.family.as_str());
    let later = SIZES.into_iter().skip_while(|&size| size != x).skip(1);
    let is_tied = |cells: &[&Cell], size: &str| {
        let pairs: BTreeSet<_> = cells.iter().map(|cell| (cell.column(x), cell.column(size))).collect();
        pairs.iter().map(|pair| &pair.0).all_unique() && !pairs.iter().map(|pair| &pair.1).all_equal()
    };
    let pairs = families.iter().cartesian_product(later);
    pairs
        .filter(|((_, cells), size)| is_tied(cells, size))
        .map(|((family, _), size)| (*family, size))
        .collect()
}

fn thinned<T>(groups: Vec<(Coordinates, T)>) -> Vec<(Coordinates, T)> {
    let families = groups.into_iter().chunk_by(|(rest, _)| rest.get("family").cloned());
    let thin = |own: Vec<_>| {
        let stride = if own.len() > 2 * SOME { own.len().div_ceil(SOME) } else { 1 };
        own.into_iter().rev().step_by(stride).rev()
    };
    families.into_iter().flat_map(|(_, own)| thin(own.collect())).collect()
}

/// The values of x, and the curves. If x is a `setting`, the points of a grid join up, and a method that does not
/// vary it is level.
fn curves(results: &Results<'_>, runs: &Runs<'_>, setting: Option<&str>) -> (Vec<String>, Vec<Curve>) {
    let mut points = Vec::new();
    for method in results.methods.iter().filter(|method| runs.contains_key(method.as_str())) {
        let varied = setting
            .zip(results.variant(method))
            .and_then(|(key, variant)| Some((variant.label(key), Level::new(variant.settings.get(key)?))));
        for (value, outcomes) in &runs[method.as_str()] {
            let (label, value) =
                varied.clone().map_or((method.clone(), value.clone()), |(label, value)| (label, Some(value)));
            points.push((label, method, value, Summary::of(outcomes.iter().copied())));
        }
    }
    let values = points.iter().filter_map(|point| point.2.clone()).sorted().dedup().collect_vec();
    let curve = |label: &String| {
        let own = points.iter().filter(|point| point.0 == *label).collect_vec();
        let at = |(index, value): (usize, &Level)| {
            Some((index, own.iter().find(|point| point.2.as_ref().is_none_or(|own| own == value))?.3.clone()))
        };
        // A grid that is one curve is drawn as its method would be.
        let is_named = Style::reserved(label).is_some() && !results.methods.contains(label);
        let style = if is_named { Style::of(label) } else { results.style(own[0].1) };
        Curve { label: label.clone(), style, points: values.iter().enumerate().filter_map(at).collect() }
    };
    let curves = points.iter().map(|point| &point.0).unique().map(curve).collect();
    (values.iter().map(Level::to_string).collect(), curves)
}
