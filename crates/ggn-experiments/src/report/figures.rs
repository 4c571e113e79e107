//! Which figures a sweep gets, and their names.

use std::sync::Arc;

use anyhow::Result;
use itertools::Itertools;

use crate::{
    figure::{self, Figure, Results, Slices, Statistic},
    problem::Problem,
};

/// Problems beyond this many get curves and tables, but no maps.
const MOST_MAPS: usize = 6;

pub(crate) type Named = Vec<(String, Figure)>;

/// The second of a kind is `name-2`.
fn numbered<'a>(kinds: impl IntoIterator<Item = (&'a str, Vec<Figure>)>) -> Named {
    let name = |kind: &str, page: usize| if page == 1 { kind.into() } else { format!("{kind}-{page}") };
    kinds.into_iter().flat_map(|(kind, pages)| (1..).map(move |page| name(kind, page)).zip(pages)).collect()
}

/// Those with a curve for each method. The first few are against the column `x`, also those of the 50% `lines`.
pub(super) fn curves(results: &Results<'_>, lines: &Results<'_>, x: Option<&str>) -> Result<Named> {
    let slices = Slices::along(results, x)?;
    let along_x = |statistic| figure::curves(results.look, &slices, statistic);
    let line_slices = Slices::along(lines, x.filter(|&x| x != "n" && !lines.rows.is_empty()))?;
    let mut kinds = vec![
        ("transition", figure::curves(results.look, &line_slices, Statistic::Transition)),
        ("recovery", along_x(Statistic::Recovery)),
    ];
    kinds.extend(results.own.metrics.iter().map(|name| (name.as_str(), along_x(Statistic::Metric(name)))));
    kinds.extend([
        ("nonzeros", along_x(Statistic::Nonzeros)),
        ("error", along_x(Statistic::Error)),
        ("seconds", along_x(Statistic::Seconds)),
        ("cost-profile", figure::cost_profiles(results)),
        ("time", figure::recovery_in_time(results)),
        ("profile", figure::performance_profiles(results)),
        ("data-profile", figure::data_profiles(results)),
        ("convergence-evaluations", figure::convergence(results, false)),
        ("convergence-time", figure::convergence(results, true)),
    ]);
    Ok(numbered(kinds))
}

/// Those over m and n together.
pub(super) fn maps(results: &Results<'_>) -> Named {
    let families = || results.problems.iter().filter(|problem| !problem.is_suite());
    let areas = || families().filter(|problem| results.covers_an_area(problem)).take(MOST_MAPS);
    let is_scored = |problem: &&Arc<Problem>| results.of(problem).any(|(.., summary)| summary.scored > 0);
    // On linear systems even a few cells are worth seeing beside the theory.
    let has_theory =
        |problem: &Problem| problem.family == "linear" && !results.of(problem).map(|own| own.0).all_equal();
    let phases =
        families().filter(is_scored).filter(|problem| has_theory(problem) || results.covers_an_area(problem));
    numbered([
        (
            "phase-transition",
            phases.take(MOST_MAPS).map(|problem| figure::phase_transition(results, problem)).collect(),
        ),
        (
            "recovery-map",
            areas().filter(is_scored).map(|problem| figure::recovery_map(results, problem)).collect(),
        ),
        ("surfaces", areas().map(|problem| figure::surfaces(results, problem)).collect()),
        ("contours", areas().map(|problem| figure::contours(results, problem)).collect()),
        ("iterations", areas().map(|problem| figure::iteration_map(results, problem)).collect()),
    ])
}
