//! Figures over the whole grid of one problem.

use itertools::Itertools;
use plotters::style::WHITE;

use super::{
    axes::Axes,
    canvas::{Figure, Frame},
    colour::{BAR, Bands, NO_ROOT},
    contour,
    field::Field,
    look::Look,
    results::Results,
    surface::{self, BOUND, Paint, bound_line},
};
use crate::{cell::Cell, problem::Problem};

const MOST_METHODS: usize = 6;
const SURFACE: f64 = 112.0;
const MAP: f64 = 96.0;

struct Panel {
    title: String,
    field: Field,
    bands: Bands,
    /// The cells that are grey, since no run has converged.
    rootless: Field,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Nonzeros − n, which comes with the bound.
    Excess,
    /// Each cell has one colour, so that the cells can be counted.
    Lead,
    Other,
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
            let excess = summary.nonzeros.unwrap_or(cell.m as f64) - cell.n as f64;
            // A method that gives up unless it finds n nonzeros would look perfect everywhere.
            Some(if 2 * summary.converged < summary.runs { excess.max(1.0) } else { excess })
        })
    };
    let fields = methods.iter().map(excess).collect_vec();
    let bands = Bands::excess(fields.iter().map(Field::largest_magnitude).fold(0.0, f64::max));
    let panel = |(method, field): (&&str, Field)| Panel {
        title: format!("nonzeros − n, {method}"),
        field,
        bands: bands.clone(),
        rootless: results.field(problem, method, |_, summary| (summary.converged == 0).then_some(0.0)),
        kind: Kind::Excess,
    };
    let mut panels = methods.iter().zip(fields).map(panel).collect_vec();
    if let [first, second] = *methods {
        panels.push(iterations_of(results, problem, first));
        let lead = |cell: &Cell| results.lead(cell, [first, second]);
        let field = results.field(problem, first, |cell, _| Some(lead(cell).unwrap_or(0.0)));
        panels.push(Panel {
            title: format!("nonzeros, {} − {}", results.look.name(second), results.look.name(first)),
            bands: Bands::lead(field.largest_magnitude()),
            field,
            rootless: results.field(problem, first, |cell, _| lead(cell).is_none().then_some(0.0)),
            kind: Kind::Lead,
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
        rootless: Field::default(),
        kind: Kind::Other,
    }
}

fn layout(look: &Look, title: &str, panels: &[Panel], height: f64) -> (Figure, Vec<Frame>) {
    let mut figure = Figure::new(look, title);
    let titles = panels.iter().map(|panel| &panel.title).collect_vec();
    let (columns, height) = if panels.len() == 1 { (1, 1.7 * height) } else { (2, height) };
    let frames = figure.panels(&titles, columns, height + BAR);
    let frames =
        panels.iter().zip(frames).map(|(panel, frame)| panel.bands.bar(&mut figure, frame)).collect();
    (figure, frames)
}

fn notes(
    results: &Results<'_>,
    problem: &Problem,
    bound: &str,
    methods: &[&str],
    panels: &[Panel],
) -> String {
    let mut notes = format!(
        "Nonzeros are of the converged runs. Pale blue: most runs converge, and attain n. {bound}: n = m / (2 ln N)."
    );
    if panels.iter().any(|panel| panel.rootless.vertices().next().is_some()) {
        notes += " Dark grey: none converged.";
    }
    if let [first, second] = *methods {
        let [ahead, behind] = results.cells_led(problem, [first, second]);
        let [first, second] = [first, second].map(|method| results.look.name(method));
        notes += &format!(
            " Last panel: {first} is the sparser in {ahead} cells (blue), and {second} in {behind} (orange)."
        );
    }
    notes
}

pub(crate) fn surfaces(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = statistics(results, problem, &methods);
    let (mut figure, frames) = layout(results.look, &title, &panels, SURFACE);
    for (Panel { field, bands, rootless, kind, .. }, frame) in panels.iter().zip(frames) {
        let slope = (*kind == Kind::Excess).then(|| bound_slope(problem));
        let paint = Paint { bands, rootless, by_cell: *kind == Kind::Lead };
        surface::draw(&mut figure, frame, field, &paint, slope);
    }
    figure.paragraph(&notes(results, problem, "Red plane", &methods, &panels));
    figure
}

/// Filled contours of each panel, which `mark` may draw on.
fn filled(look: &Look, title: &str, panels: &[Panel], mark: impl Fn(&mut Figure, &Axes, &Panel)) -> Figure {
    let (mut figure, frames) = layout(look, title, panels, MAP);
    for (panel @ Panel { field, bands, rootless, kind, .. }, frame) in panels.iter().zip(frames) {
        let [m, n] = field.scales();
        let axes = Axes::new(&mut figure, frame, (m, look.axis("m")), (n, look.axis("n")));
        let faces = field.faces();
        if *kind == Kind::Lead {
            contour::tiles(&mut figure, &axes, &faces, |vertex| Some(bands.colour_of(vertex[2])));
        } else {
            contour::fill(&mut figure, &axes, &faces, bands);
        }
        contour::tiles(&mut figure, &axes, &faces, |vertex| rootless.get(vertex).map(|_| NO_ROOT));
        for [m, n, value] in field.isolated() {
            figure.dot(axes.at(m, n), bands.colour_of(value), 1.5);
        }
        mark(&mut figure, &axes, panel);
        axes.border(&mut figure);
    }
    figure
}

fn bound(figure: &mut Figure, axes: &Axes, problem: &Problem) {
    figure.dashed(axes.points(bound_line([&axes.x, &axes.y], bound_slope(problem))), BOUND, 0.8, &[3.0, 1.5]);
}

pub(crate) fn contours(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = statistics(results, problem, &methods);
    let mut figure = filled(results.look, &title, &panels, |figure, axes, panel| {
        if panel.kind == Kind::Excess {
            bound(figure, axes, problem);
        }
    });
    figure.paragraph(&notes(results, problem, "Dashes", &methods, &panels));
    figure
}

pub(crate) fn iteration_map(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Means of");
    let panels = methods.iter().map(|method| iterations_of(results, problem, method)).collect_vec();
    let mut figure = filled(results.look, &title, &panels, |_, _, _| {});
    figure.paragraph("Each method has a scale of its own.");
    figure
}

pub(crate) fn recovery_map(results: &Results<'_>, problem: &Problem) -> Figure {
    let (methods, title) = heading(results, problem, "Share recovered of");
    let panel = |&method: &&str| Panel {
        title: method.into(),
        field: results.field(problem, method, |_, summary| summary.rate()),
        bands: Bands::shares(),
        rootless: Field::default(),
        kind: Kind::Other,
    };
    let mut figure =
        filled(results.look, &title, &methods.iter().map(panel).collect_vec(), |figure, axes, panel| {
            contour::level_line(figure, axes, &panel.field.faces(), 0.5, WHITE);
            bound(figure, axes, problem);
        });
    figure.paragraph("White line: 50%. Dashes: n = m / (2 ln N).");
    figure
}
