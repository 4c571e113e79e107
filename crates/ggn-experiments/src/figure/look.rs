//! What a user can change in every figure.

use std::collections::BTreeMap;

use itertools::Itertools;

/// A journal's column of 85 mm, in points.
pub(super) const COLUMN: f64 = 240.0;
const POINTS_PER_MM: f64 = 72.0 / 25.4;
/// The key of a label that stands for each figure's title.
pub(crate) const TITLE: &str = "title";
/// What the axes call a column.
pub(crate) const AXES: [(&str, &str); 8] = [
    ("n", "sparsity, n"),
    ("m", "equations, m"),
    ("unknowns", "unknowns, N"),
    ("recovered", "share recovered"),
    ("nonzeros", "nonzeros"),
    ("error", "relative error"),
    ("seconds", "seconds"),
    ("n50", "n at which half recover"),
];

#[derive(Clone)]
pub(crate) struct Look {
    /// In points, at which a figure is printed. Its text has the same size at any width.
    pub(super) width: f64,
    labels: BTreeMap<String, String>,
}

impl Default for Look {
    fn default() -> Self {
        Self { width: COLUMN, labels: BTreeMap::new() }
    }
}

impl Look {
    pub fn new(millimetres: Option<f64>, labels: BTreeMap<String, String>) -> Self {
        Self { width: millimetres.map_or(COLUMN, |width| (width * POINTS_PER_MM).floor()), labels }
    }

    /// Of a method or a family.
    pub fn name<'a>(&'a self, key: &'a str) -> &'a str {
        self.labels.get(key).map_or(key, String::as_str)
    }

    pub(super) fn axis<'a>(&'a self, column: &'a str) -> &'a str {
        let usual = AXES.iter().find(|axis| axis.0 == column).map_or(column, |axis| axis.1);
        self.labels.get(column).map_or(usual, String::as_str)
    }

    pub(super) fn title<'a>(&'a self, usual: &'a str) -> &'a str {
        self.labels.get(TITLE).map_or(usual, String::as_str)
    }

    /// A panel's title, which is a name or has some between its commas.
    pub(super) fn heading(&self, usual: &str) -> String {
        self.labels
            .get(usual)
            .cloned()
            .unwrap_or_else(|| usual.split(", ").map(|part| self.name(part)).join(", "))
    }
}
