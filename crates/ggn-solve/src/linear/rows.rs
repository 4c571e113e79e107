//! The coefficients of a graph's linear rows.

use std::sync::Arc;

use ggn_graph::{Evaluator, Graph, Problem};

/// `constant` plus the sum of the `entries`, which are (variable, coefficient). None is 0, and no variable has two.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
}

/// None for a row that is not linear, or has a number that is not finite.
pub(crate) fn linear_rows(graph: &Arc<Graph>) -> Vec<Option<Row>> {
    let mut at_origin = Evaluator::new(graph.clone());
    at_origin.move_to(&vec![0.0; graph.unknowns()]);
    let mut rows: Vec<Row> =
        at_origin.values().map(|constant| Row { entries: Vec::new(), constant }).collect();
    at_origin.jacobian(|i, j, a| rows[i].entries.extend((a != 0.0).then_some((j, a))));
    let checked = |(mut row, is_linear): (Row, bool)| {
        row.entries.sort_by_key(|&(j, _)| j);
        let is_finite = row.constant.is_finite() && row.entries.iter().all(|(_, a)| a.is_finite());
        (is_linear && is_finite).then_some(row)
    };
    rows.into_iter().zip(graph.linear_rows()).map(checked).collect()
}

/// Those of the problem, with each variable that cannot move in the constant, so that it does not set their scale.
pub(crate) fn rows_of_open_variables(problem: &Problem) -> Option<Vec<Option<Row>>> {
    let mut rows = linear_rows(problem.graph.as_ref()?);
    for Row { entries, constant } in rows.iter_mut().flatten() {
        let fixed = entries.extract_if(.., |&mut (j, _)| problem.domain(j).0 == problem.domain(j).1);
        *constant += fixed.map(|(j, a)| a * problem.domain(j).0).sum::<f64>();
    }
    Some(rows)
}
