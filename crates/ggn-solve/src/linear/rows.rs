//! A linear system's coefficients.

use std::collections::BTreeMap;

use ggn_core::{Options, System};

/// The sum of the `entries` times their variables lies in the `range`.
pub struct Row {
    pub entries: Vec<(usize, f64)>,
    pub range: (f64, f64),
}

/// None unless the system is linear, and its numbers are finite.
pub fn rows(system: &mut dyn System, options: &Options) -> Option<Vec<Row>> {
    let pattern = system.is_linear().then(|| system.pattern()).flatten()?;
    let origin = vec![0.0; system.unknowns()];
    let (mut constants, mut slopes) = (vec![0.0; system.equations()], vec![0.0; pattern.len()]);
    system
        .residual(&origin, &mut constants)
        .and_then(|()| system.sparse_jacobian(&origin, &mut slopes))
        .ok()?;
    let mut rows = vec![BTreeMap::new(); constants.len()];
    pattern.into_iter().zip(slopes).for_each(|((i, j), slope)| *rows[i].entry(j).or_insert(0.0) += slope);

    let row = |(i, (entries, constant)): (usize, (BTreeMap<usize, f64>, f64))| {
        let (low, high) = options.ranges.get(i).copied().unwrap_or_default();
        let is_finite = constant.is_finite() && entries.values().all(|a| a.is_finite());
        is_finite.then(|| Row {
            entries: entries.into_iter().filter(|&(_, a)| a != 0.0).collect(),
            range: (low - constant, high - constant),
        })
    };
    rows.into_iter().zip(constants).enumerate().map(row).collect()
}
