//! The path of a fit: the squares at each size, and the terms that each size takes.

use std::path::Path;

use anyhow::Result;
use itertools::Itertools;
use plotters::style::BLACK;

use super::{
    axes::{Axes, HAIRLINE},
    canvas::{Align, Figure},
    font::LINE,
    look::Look,
    scale::Scale,
    style::Style,
};

/// So many terms get a row, in the order in which they first come in, and so many characters of their names are shown.
const MOST_TERMS: usize = 24;
const LONGEST_NAME: usize = 16;

/// What the figure of a fit shows.
pub struct FitPath<'a> {
    /// Its heading.
    pub title: &'a str,
    /// For each size from 0, the squares and the names of the terms.
    pub subsets: Vec<(f64, Vec<&'a str>)>,
    /// Sizes to mark, each with a word.
    pub marks: Vec<(usize, &'a str)>,
}

impl FitPath<'_> {
    /// Saves it as PNG, SVG or PDF, by the extension of `path`.
    pub fn plot(&self, path: &Path) -> Result<()> {
        let style = Style::of("search");
        let mut figure = Figure::new(&Look::default(), self.title);
        let terms = self.subsets.iter().flat_map(|(_, names)| names).unique().take(MOST_TERMS).collect_vec();
        let sizes = || (Scale::of([-0.5, self.subsets.len() as f64 - 0.5]).whole(), "size");

        let frame = figure.panels(&["the least squares of each size"], 1, 110.0)[0];
        let fitted = self.subsets.iter().enumerate().filter(|(_, (squares, _))| squares.is_normal());
        let points = fitted.map(|(size, &(squares, _))| (size as f64, squares)).collect_vec();
        let squares = Scale::logarithmic(points.iter().map(|point| point.1)).padded();
        let axes = Axes::new(&mut figure, frame, sizes(), (squares, "sum of squares"));
        style.curve(&mut figure, axes.points(points));
        for (&(size, word), place) in self.marks.iter().zip(1..) {
            let left = self.mark(&mut figure, &axes, size);
            let (shift, align) =
                if 2 * size < self.subsets.len() { (2.0, Align::Left) } else { (-2.0, Align::Right) };
            figure.text((left + shift, axes.area.top + (f64::from(place) - 0.3) * LINE), word, align);
        }

        if !terms.is_empty() {
            let height = (terms.len() + 4) as f64 * LINE;
            let frame = figure.panels(&["the terms of each size"], 1, height)[0];
            let row = |place: usize| (terms.len() - place) as f64;
            let names = terms
                .iter()
                .enumerate()
                .map(|(place, name)| (row(place), name.chars().take(LONGEST_NAME).collect()));
            let names = Scale::listed(names.rev().collect(), false).widened(0.6 / terms.len() as f64);
            let axes = Axes::new(&mut figure, frame, sizes(), (names, ""));
            self.marks.iter().for_each(|&(size, _)| _ = self.mark(&mut figure, &axes, size));
            for (size, (_, names)) in self.subsets.iter().enumerate() {
                for place in terms.iter().positions(|term| names.contains(term)) {
                    figure.dot(axes.at(size as f64, row(place)), style.colour(), 2.0);
                }
            }
        }
        figure.save_as(path)
    }

    /// Draws a line at this size, and returns where.
    fn mark(&self, figure: &mut Figure, axes: &Axes, size: usize) -> f64 {
        let left = axes.at(size as f64, 1.0).0;
        let ends = vec![(left, axes.area.top), (left, axes.area.top + axes.area.height)];
        figure.dashed(ends, BLACK, HAIRLINE, &[2.0, 1.5]);
        left
    }
}
