//! The coefficients of a system's linear rows.

use itertools::Itertools;

use crate::Subject;

/// A `constant`, plus the `entries` times their variables.
#[derive(Clone, Default)]
pub(crate) struct Row {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
}

/// Each row, if it is known to be linear and its numbers are finite.
pub(crate) fn linear_rows(subject: &mut Subject<'_>) -> Vec<Option<Row>> {
    let (equations, _) = subject.size();
    let is_linear = match subject.function() {
        Some(function) => function.graph().linear_rows(),
        None => vec![subject.system().is_linear(); equations],
    };
    read(subject, &is_linear).unwrap_or_else(|| vec![None; equations])
}

fn read(subject: &mut Subject<'_>, is_linear: &[bool]) -> Option<Vec<Option<Row>>> {
    let system = is_linear.contains(&true).then(|| subject.system())?;
    let (pattern, origin) = (system.pattern()?, vec![0.0; system.unknowns()]);
    let (mut constants, mut derivatives) = (vec![0.0; is_linear.len()], vec![0.0; pattern.len()]);
    system
        .residual(&origin, &mut constants)
        .and_then(|()| system.sparse_jacobian(&origin, &mut derivatives))
        .ok()?;
    let mut rows = vec![Vec::new(); is_linear.len()];
    pattern
        .into_iter()
        .zip(derivatives)
        .filter(|&((i, _), _)| is_linear[i])
        .for_each(|((i, j), a)| rows[i].push((j, a)));

    let row = |(i, mut entries): (usize, Vec<(usize, f64)>)| {
        let constant = constants[i];
        entries.sort_by_key(|&(j, _)| j);
        let merged =
            entries.into_iter().coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let entries = merged.filter(|&(_, a)| a != 0.0).collect_vec();
        let is_finite = constant.is_finite() && entries.iter().all(|(_, a)| a.is_finite());
        (is_linear[i] && is_finite).then_some(Row { entries, constant })
    };
    Some(rows.into_iter().enumerate().map(row).collect())
}
