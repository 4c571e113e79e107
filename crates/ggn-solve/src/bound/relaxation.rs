//! Conflicts of nonlinear rows by a linear program, in which each nonlinear term is a variable of its own. Linear rows
//! enter as they are.

use ggn_proof::{Certifier, Contractor, Reason};
use itertools::Itertools;

use crate::{limit::Ends, linear, means::Means, rows::Row};

/// What an entry of the relaxation takes to make.
const WORK_PER_ENTRY: usize = 20;

/// Those of the `rows` that are proved to fail in the contractor's intervals, with their factors, and the reason for those intervals. The
/// work is the contractor's, and ends at the `limit`.
pub(super) fn refute(
    certifier: &mut Certifier,
    contractor: &mut Contractor,
    rows: impl Iterator<Item = (usize, Ends)>,
    limit: usize,
    means: &Means,
) -> Option<(Vec<(usize, f64)>, Reason)> {
    let relaxation = certifier.relax(rows, |node| contractor.range(node));
    let terms = relaxation.iter().flat_map(|row| &row.terms).map(|&(node, _)| node).collect_vec();
    contractor.work += WORK_PER_ENTRY * terms.len();
    (relaxation.len() > 1 && contractor.work + relaxation.len().pow(2) < limit).then_some(())?;

    let nodes = terms.into_iter().sorted().dedup().collect_vec();
    let row = |row: &ggn_proof::LinearRow| Row {
        entries: row
            .terms
            .iter()
            .map(|&(node, a)| (nodes.partition_point(|&other| other < node), a))
            .collect(),
        constant: row.constant,
    };
    let (rows, ranges) = relaxation.iter().map(|linear| (row(linear), linear.range)).unzip();
    let (rays, work) = linear::contradiction(
        rows,
        ranges,
        nodes.iter().map(|&node| contractor.range(node)).collect(),
        means,
    )?;
    contractor.work += work;

    let allowed = limit.saturating_sub(contractor.work);
    certifier.work = allowed;
    let certificate = rays.into_iter().find_map(|ray| {
        let multiples = ray
            .into_iter()
            .filter_map(|(limit, y)| limit.row().map(|i| (relaxation[i].index, relaxation[i].range, y)));
        certifier.certify(&multiples.collect_vec(), |node| contractor.range(node))
    });
    contractor.work += allowed - certifier.work;
    certificate.map(|certificate| (certificate.rows.clone(), contractor.reason_for(&certificate)))
}
