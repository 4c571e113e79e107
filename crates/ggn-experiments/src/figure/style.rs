//! How each method is drawn, and the legend that says so.

use itertools::Itertools;
use plotters::style::{RGBColor, WHITE};

use super::{
    canvas::{Align, Figure, Point},
    font::{self, LINE},
};

/// These have the first styles, in this order, in every figure of every sweep.
const BUILT_IN: [&str; 9] = ["search", "md", "om", "l1", "iht", "grasp", "gpnp", "gespar", "md-restarts"];
/// These share the styles of all other labels, and take ones that stand apart from the first.
const PURSUITS: [(&str, usize); 4] = [("nhtp", 9), ("htp", 10), ("grahtp", 11), ("spectral-htp", 15)];
/// Okabe and Ito's colours, which colour-blind readers can tell apart, and then some of Tol's.
const COLOURS: [u32; 17] = [
    0xd55e00, 0x0072b2, 0x009e73, 0x000000, 0x999999, 0x56b4e9, 0xe69f00, 0xcc79a7, 0x8c510a, 0xaa3377,
    0x332288, 0x999933, 0x882255, 0x44aa99, 0x6a3d9a, 0xee3377, 0x225522,
];
const DASHES: [&[f64]; 7] = [
    &[],
    &[4.0, 1.5],
    &[1.0, 1.2],
    &[5.0, 1.2, 1.0, 1.2],
    &[2.2, 2.2],
    &[4.0, 1.0, 1.0, 1.0, 1.0, 1.0],
    &[8.0, 1.5],
];
/// As corners, turn and radius. Each comes filled and hollow.
const MARKERS: [(u32, f64, f64); 5] =
    [(12, 0.0, 1.6), (4, 0.125, 2.0), (3, 0.0, 2.3), (4, 0.0, 2.0), (3, 0.5, 2.3)];
const STROKE: f64 = 0.8;
/// The length of a legend's lines.
const SAMPLE: f64 = 20.0;

/// A colour, a dash and a marker. The last two tell 70 styles apart in grey.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Style(pub(super) usize);

impl Style {
    /// One for each label. It follows from the label alone, unless an earlier one has taken it.
    pub fn for_each(labels: &[String]) -> Vec<Self> {
        let (mut styles, others) = (Vec::new(), COLOURS.len() - BUILT_IN.len());
        for label in labels {
            let hash = label.bytes().fold(0_usize, |hash, byte| (31 * hash + usize::from(byte)) % 65_521);
            let choices =
                (0..others).map(|step| BUILT_IN.len() + (hash + step) % others).chain(COLOURS.len()..);
            let choices = Self::reserved(label).into_iter().chain(choices);
            styles.push(choices.map(Self).find(|style| !styles.contains(style)).unwrap_or(Self(0)));
        }
        styles
    }

    pub(super) fn reserved(label: &str) -> Option<usize> {
        BUILT_IN.into_iter().zip(0..).chain(PURSUITS).find(|(name, _)| *name == label).map(|(_, index)| index)
    }

    pub(super) fn of(label: &str) -> Self {
        Self::for_each(&[label.into()])[0]
    }

    pub(super) fn colour(self) -> RGBColor {
        let [_, red, green, blue] = COLOURS[self.0 % COLOURS.len()].to_be_bytes();
        RGBColor(red, green, blue)
    }

    pub(super) fn line(self, figure: &mut Figure, points: Vec<Point>) {
        figure.dashed(points, self.colour(), STROKE, DASHES[self.0 % DASHES.len()]);
    }

    pub(super) fn marker(self, figure: &mut Figure, at: Point) {
        let (corners, turn, radius) = MARKERS[self.0 % MARKERS.len()];
        figure.regular(at, radius, (corners, turn), self.colour());
        if self.0 / MARKERS.len() % 2 == 1 {
            figure.regular(at, 0.55 * radius, (corners, turn), WHITE);
        }
    }

    /// A line, with a marker at each point, or at some if they would crowd.
    pub(super) fn curve(self, figure: &mut Figure, points: Vec<Point>) {
        self.line(figure, points.clone());
        let stride = points.len().div_ceil(12).max(1);
        points.into_iter().skip(self.0 % stride).step_by(stride).for_each(|point| self.marker(figure, point));
    }
}

impl Figure {
    /// Adds the entries at the foot, in as many columns as fit.
    pub(super) fn legend(&mut self, entries: &[(&str, Style)]) {
        let look = self.look.clone();
        let room = look.width - SAMPLE - 10.0;
        let entries =
            entries.iter().map(|&(label, style)| (font::wrap(look.name(label), room), style)).collect_vec();
        let widest =
            entries.iter().flat_map(|(lines, _)| lines).map(|line| font::width(line)).fold(0.0, f64::max);
        let width = SAMPLE + widest + 8.0;
        let columns = ((look.width / width) as usize).min(entries.len()).max(1);
        for row in entries.chunks(columns) {
            let y = self.grow(LINE * row.iter().map(|(lines, _)| lines.len()).max().unwrap_or(0) as f64)
                + LINE / 2.0;
            for (column, (lines, style)) in row.iter().enumerate() {
                let x = (look.width - columns as f64 * width) / 2.0 + column as f64 * width + 2.0;
                style.line(self, vec![(x, y), (x + SAMPLE, y)]);
                style.marker(self, (x + SAMPLE / 2.0, y));
                for (index, line) in lines.iter().enumerate() {
                    self.text((x + SAMPLE + 3.0, y + index as f64 * LINE), line, Align::Left);
                }
            }
        }
        self.grow(2.0);
    }
}
