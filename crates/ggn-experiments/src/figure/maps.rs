//! Figures over the whole grid of one problem.

use itertools::Itertools;
use plotters::style::WHITE;

use super::{
    axes::Axes,
    canvas::{Figure, Frame},
    colour::{BAR, Bands, NO_ROOT},
    contour,
    field::Field,
    results::Results,
    surface::{self, BOUND, bound_ends},
};
use crate::problem::Problem;

const MOST_METHODS: usize = 6;
const SURFACE: f64 = 112.0;
const MAP: f64 = 96.0;

struct Panel {
    title: String,
    field: Field,
    bands: Bands,
    /// In a panel of nonzeros, the cells where no run has converged.
    rootless: Option<Field>,
}

/// Orthogonal matching pursuit recovers n = m / (2 ln N) nonzeros of a random linear system.
fn bound_slope(problem: &Problem) -> f64 {
    0.5 / (problem.unknowns as f64).ln()
}

/// The methods that get a panel, and a title that says so if there are more.
pub(super) fn heading<'a>(results: &'a Results<'_>, problem: &Problem, what: &str) -> (Vec<&'a str>, String) {
    let mut methods = results.methods_of(problem);
    let runs = results.of(problem).map(|own| own.2.runs).minmax().into_option().unwrap_or_default();
    let mut title = format!("{what} {} runs: {problem}", [runs.0, runs.1].iter().dedup().join(" to "));
    if methods.len() > MOST_METHODS {
        title += &format!("; the first {MOST_METHODS} of {} methods", methods.len());
        methods.truncate(MOST_METHODS);
    }
    (methods, title)
}

/// Nonzeros less n for each method, on one scale. Two methods also get the paper's lower panels.
fn statistics(results: &Results<'_>, problem: &Problem, methods: &[&str]) -> Vec<Panel> {
    // Where no run has converged, m nonzeros give the surface a height but no colour.
    let excess = |method: &&str| {
        results.field(problem, method, |cell, summary| {
            Some(summary.nonzeros.unwrap_or(cell.m as f64) - cell.n as f64)
        })
    };
    let fields = methods.iter().map(excess).collect_vec();
    let bands = Bands::up_to(fields.iter().map(Field::largest_magnitude).fold(0.0, f64::max));
    let panel = |(method, field): (&&str, Field)| Panel {
        title: format!("nonzeros − n, {method}"),
        field,
        bands: bands.clone(),
        rootless: Some(results.field(problem, method, |_, summary| (summary.converged == 0).then_some(0.0))),
    };
    let mut panels = methods.iter().zip(fields).map(panel).collect_vec();
    if let [first, second] = *methods {
        panels.push(iterations_of(results, problem, first));
        panels.push(Panel {
            title: format!("{first} against {second}, %"),
            field: results.lead(problem, first, second),
            bands: Bands::lead(),
            rootless: None,
        });
    }
    panels
}

/// On a scale of its own, since one method's iteration is not another's.
fn iterations_of(results: &Results<'_>, problem: &Problem, method: &str) -> Panel {
    let field = results.field(problem, method, |_, summary| Some(summary.iterations));
    Panel {
        title: format!("iterations, {method}"),
        bands: Bands::up_to(field.largest_magnitude()),
        field,
        rootless: None,
    }
}

fn layout(title: &str, panels: &[Panel], height: f64) -> (Figure, Vec<Frame>) {
    let (mut figure, titles) = (Figure::new(title), panels.iter().map(|panel| &panel.title).collect_vec());
    let (columns, height) = if panels.len() == 1 { (1, 1.7 * height) } else { (2, height) };
    let frames = figure.panels(&titles, columns, height + BAR);
    let frames =
        panels.iter().zip(frames).map(|(panel, frame)| panel.bands.bar(&mut figure, frame)).collect();
    (figure, frames)
}

fn notes(bound: &str, methods: &[&str], panels: &[Panel]) -> String {
    let mut notes = format!("{bound}: n = m / (2 ln N). Nonzeros are of the converged runs.");
    if panels.iter().flat_map(|panel| &panel.rootless).any(|cells| cells.vertices().next().is_some()) {
        notes += " Grey: none converged.";
    }
    if let [first, second] = methods {
        notes += &format!(
            " Last panel: the runs in which {first} is the sparser (blue), less those of {second} (orange)."
        );
    }
    notes
}

pub(crate) fn surfaces(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = statistics(results, problem, &methods);
    let ((mut figure, frames), nowhere) = (layout(&title, &panels, SURFACE), Field::default());
    for (Panel { field, bands, rootless, .. }, frame) in panels.iter().zip(frames) {
        let slope = rootless.is_some().then(|| bound_slope(problem));
        surface::draw(&mut figure, frame, field, rootless.as_ref().unwrap_or(&nowhere), bands, slope);
    }
    figure.paragraph(&notes("Red plane", &methods, &panels));
    figure
}

/// Filled contours of each panel, which `mark` may draw on.
fn filled(title: &str, panels: &[Panel], mark: impl Fn(&mut Figure, &Axes, &Panel)) -> Figure {
    let (mut figure, frames) = layout(title, panels, MAP);
    for (panel, frame) in panels.iter().zip(frames) {
        let [m, n] = panel.field.scales();
        let axes = Axes::new(&mut figure, frame, (m, "equations, m"), (n, "sparsity, n"));
        contour::fill(&mut figure, &axes, &panel.field.faces(), &panel.bands);
        for [m, n, value] in panel.field.isolated() {
            figure.dot(axes.at(m, n), panel.bands.colour_of(value), 1.5);
        }
        mark(&mut figure, &axes, panel);
        axes.border(&mut figure);
    }
    figure
}

fn bound(figure: &mut Figure, axes: &Axes, problem: &Problem) {
    if let Some(ends) = bound_ends([&axes.x, &axes.y], bound_slope(problem)) {
        figure.dashed(axes.points(ends), BOUND, 0.8, &[3.0, 1.5]);
    }
}

pub(crate) fn contours(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = statistics(results, problem, &methods);
    let mut figure = filled(&title, &panels, |figure, axes, panel| {
        if let Some(rootless) = &panel.rootless {
            let faces = panel.field.faces().into_iter().map(|face| {
                face.into_iter()
                    .map(|[m, n, z]| [m, n, f64::from(rootless.get([m, n, z]).is_some())])
                    .collect()
            });
            contour::cover(figure, axes, &faces.collect_vec(), 0.5, NO_ROOT);
            bound(figure, axes, problem);
        }
    });
    figure.paragraph(&notes("Dashes", &methods, &panels));
    figure
}

pub(crate) fn iteration_map(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = methods.iter().map(|method| iterations_of(results, problem, method)).collect_vec();
    let mut figure = filled(&title, &panels, |_, _, _| {});
    figure.paragraph("Each method has a scale of its own.");
    figure
}

pub(crate) fn recovery_map(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Share recovered of");
    let panel = |&method: &&str| Panel {
        title: method.into(),
        field: results.field(problem, method, |_, summary| summary.rate()),
        bands: Bands::shares(),
        rootless: None,
    };
    let mut figure = filled(&title, &methods.iter().map(panel).collect_vec(), |figure, axes, panel| {
        contour::level_line(figure, axes, &panel.field.faces(), 0.5, WHITE);
        bound(figure, axes, problem);
    });
    figure.paragraph("White line: 50%. Dashes: n = m / (2 ln N).");
    figure
}
