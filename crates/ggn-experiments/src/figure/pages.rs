//! Panels of curves, in figures that each fit on a page.

use itertools::Itertools;

use super::{
    canvas::{Figure, Frame},
    look::{COLUMN, Look},
    style::Style,
};

const ON_A_PAGE: usize = 6;
pub(super) const MOST_PANELS: usize = 24;
const MOST_ENTRIES: usize = 24;

/// `draw` fills each of the `panels`, which come with their titles.
pub(super) fn pages<T>(
    look: &Look,
    title: &str,
    panels: &[(String, T)],
    legend: &[(&str, Style)],
    draw: impl Fn(&mut Figure, Frame, &T),
) -> Vec<Figure> {
    let page = |(index, own): (usize, &[(String, T)])| {
        let (first, count) = (index * ON_A_PAGE + 1, panels.len());
        let part = format!("; panels {first} to {} of {count}", first + own.len() - 1);
        let mut figure = Figure::new(look, &format!("{title}{}", if count > ON_A_PAGE { &part } else { "" }));
        let (columns, height) = match count {
            1 => (1, 150.0),
            4 => (2, 96.0),
            _ if look.width >= 1.5 * COLUMN => (count.min(3), 96.0),
            2 | 3 => (1, 108.0),
            _ => (2, 96.0),
        };
        let frames = figure.panels(&own.iter().map(|panel| &panel.0).collect_vec(), columns, height);
        own.iter().zip(frames).for_each(|((_, panel), frame)| draw(&mut figure, frame, panel));
        figure.legend(&legend[..legend.len().min(MOST_ENTRIES)]);
        if legend.len() > MOST_ENTRIES {
            figure.paragraph(&format!("and {} more; --methods picks some", legend.len() - MOST_ENTRIES));
        }
        figure
    };
    panels.chunks(ON_A_PAGE).take(MOST_PANELS / ON_A_PAGE).enumerate().map(page).collect()
}
