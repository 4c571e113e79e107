//! Which figures a sweep gets, and their names.

use std::sync::Arc;

use anyhow::Result;

use crate::{
    figure::{self, Figure, Results, Slices, Statistic},
    problem::Problem,
};

/// Problems beyond this many get curves and tables, but no maps.
const MOST_MAPS: usize = 6;

pub(crate) type Named = Vec<(String, Figure)>;

/// The second of a kind is `name-2`.
fn numbered(kinds: impl IntoIterator<Item = (&'static str, Vec<Figure>)>) -> Named {
    let name = |kind: &str, page: usize| if page == 1 { kind.into() } else { format!("{kind}-{page}") };
    kinds.into_iter().flat_map(|(kind, pages)| (1..).map(move |page| name(kind, page)).zip(pages)).collect()
}

/// Those with a curve for each method. The first few are against the column `x`.
pub(super) fn curves(results: &Results<'_>, x: Option<&str>) -> Result<Named> {
    let slices = Slices::along(results, x)?;
    Ok(numbered([
        ("recovery", figure::curves(&slices, Statistic::Recovery)),
        ("nonzeros", figure::curves(&slices, Statistic::Nonzeros)),
        ("error", figure::curves(&slices, Statistic::Error)),
        ("seconds", figure::curves(&slices, Statistic::Seconds)),
        ("cost-profile", figure::cost_profiles(results)),
        ("time", figure::recovery_in_time(results)),
        ("profile", figure::performance_profiles(results)),
        ("data-profile", figure::data_profiles(results)),
        ("convergence-evaluations", figure::convergence(results, false)),
        ("convergence-time", figure::convergence(results, true)),
    ]))
}

/// Those over m and n together.
pub(super) fn maps(results: &Results<'_>) -> Named {
    let families = || results.problems.iter().filter(|problem| !problem.is_suite());
    let areas = || families().filter(|problem| results.covers_an_area(problem)).take(MOST_MAPS);
    let is_scored = |problem: &&Arc<Problem>| results.of(problem).any(|(.., summary)| summary.scored > 0);
    let phases = families()
        .filter(is_scored)
        .filter(|problem| problem.family == "linear" || results.varies_both_sizes(problem));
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
