//! How the residual falls with the work done, and with time.

use itertools::Itertools;

use super::{
    axes::Axes,
    canvas::Figure,
    pages::{MOST_PANELS, pages},
    results::Results,
    scale::Scale,
};
use crate::{coordinates::Coordinates, meter::Milestone, row::Outcome, summary::median};

/// Of each problem, so many cells get a panel.
const CELLS: usize = 3;
const SAMPLES: i32 = 60;
const FLOOR: f64 = 1e-16;

/// Against `seconds`, or else against evaluations, of which a Jacobian counts as N.
pub(crate) fn convergence(results: &Results<'_>, against_seconds: bool) -> Vec<Figure> {
    let work = |at: &Milestone, unknowns: usize| {
        if against_seconds { at.seconds } else { (at.evaluations + unknowns * at.jacobians) as f64 }
    };
    let mut panels = Vec::new();
    for problem in &results.problems {
        let mut instances = results.instances(problem);
        instances
            .retain(|instance| instance.outcomes.iter().flatten().any(|outcome| outcome.history.len() > 1));
        // A suite is one panel, since each model has few runs.
        let cells = instances.chunk_by(|a, b| a.cell == b.cell || problem.is_suite()).collect_vec();
        let shown = (0..CELLS)
            .map(|k| (2 * k + 1) * cells.len() / (2 * CELLS))
            .dedup()
            .filter_map(|index| cells.get(index));
        for runs in shown {
            let mut place = runs[0].cell.coordinates();
            place.remove("model");
            let of_method = |index: usize| {
                let own = runs.iter().filter_map(|run| Some((run.outcomes[index]?, run.cell.unknowns())));
                own.filter_map(|(outcome, unknowns)| relative(outcome, |at| work(at, unknowns))).collect_vec()
            };
            panels.push((place, (0..results.methods.len()).map(of_method).collect_vec()));
        }
    }
    let common = Coordinates::common(panels.iter().map(|(place, _)| place));
    let places = panels.iter().take(MOST_PANELS).map(|(place, _)| place.clone()).collect_vec();
    let panels = panels
        .into_iter()
        .map(|(place, runs)| (place.among(places.iter()).without(&common).to_string(), runs))
        .collect_vec();
    let title = format!("Median of the least residual so far: {common}");
    let label = if against_seconds { "seconds" } else { "evaluations; J counts N" };
    pages(
        results.look,
        title.trim_end_matches([':', ' ']),
        &panels,
        &results.legend(),
        |figure, frame, methods| {
            let works = Scale::logarithmic(methods.iter().flatten().flatten().map(|point| point.0));
            let samples = (0..=SAMPLES).map(|k| {
                10.0_f64.powf(works.low + (works.high - works.low) * f64::from(k) / f64::from(SAMPLES))
            });
            let curve = |runs: &Vec<Vec<(f64, f64)>>| {
                let reached = |work: f64, run: &Vec<(f64, f64)>| {
                    run.iter().take_while(|point| point.0 <= work).last().map_or(1.0, |point| point.1)
                };
                samples
                    .clone()
                    .filter_map(|work| Some((work, median(runs.iter().map(|run| reached(work, run)))?)))
                    .collect_vec()
            };
            let curves = methods.iter().map(curve).collect_vec();
            let residuals = Scale::logarithmic(curves.iter().flatten().map(|point| point.1)).padded();
            let axes = Axes::new(figure, frame, (works, label), (residuals, "relative residual"));
            for (method, curve) in results.methods.iter().zip(curves).rev() {
                results.style(method).curve(figure, axes.points(curve));
            }
        },
    )
}

/// The work at each milestone, and its residual over the start's. `None` if the run has no history.
fn relative(outcome: &Outcome, work: impl Fn(&Milestone) -> f64) -> Option<Vec<(f64, f64)>> {
    let start = outcome.history.first().filter(|start| start.residual > 0.0 && outcome.work(1).is_some())?;
    Some(outcome.history.iter().map(|at| (work(at), (at.residual / start.residual).max(FLOOR))).collect())
}
