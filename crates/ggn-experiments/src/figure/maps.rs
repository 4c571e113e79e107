//! Figures over the whole grid of one problem.

use itertools::Itertools;
use plotters::style::{BLACK, WHITE};

use super::{
    axes::{Axes, Frame, TICK_SIZE, panels},
    canvas::Figure,
    colour::Bands,
    contour,
    field::Field,
    results::Results,
    surface::{self, BOUND, bound_ends},
};
use crate::{problem::Problem, summary::Summary};

const PANEL: (f64, f64) = (350.0, 300.0);
const MOST_METHODS: usize = 12;

struct Panel<'a> {
    title: String,
    field: Field,
    bands: Bands,
    /// The method, in a panel of its nonzeros.
    nonzeros_of: Option<&'a str>,
}

/// Orthogonal matching pursuit recovers n = m / (2 ln N) nonzeros of a random linear system.
fn bound_slope(problem: &Problem) -> f64 {
    0.5 / (problem.unknowns as f64).ln()
}

fn methods<'a>(results: &'a Results, problem: &Problem) -> Vec<&'a str> {
    let present = results.methods.iter().filter(|method| results.of(problem).any(|own| own.2 == *method));
    present.take(MOST_METHODS).map(String::as_str).collect()
}

/// Nonzeros and then iterations, each on a scale that all methods share. Two methods also get
/// their difference.
fn statistics<'a>(results: &'a Results, problem: &Problem) -> Vec<Panel<'a>> {
    let methods = methods(results, problem);
    let mut panels = Vec::new();
    for name in ["nonzeros", "iterations"] {
        let value =
            |summary: &Summary| if name == "nonzeros" { summary.nonzeros } else { Some(summary.iterations) };
        let fields = methods.iter().map(|method| results.field(problem, method, value)).collect_vec();
        let bands = Bands::up_to(fields.iter().map(Field::largest_magnitude).fold(0.0, f64::max));
        let difference = fields.iter().collect_tuple().map(|(first, second)| first.minus(second));
        for (&method, field) in methods.iter().zip(fields) {
            panels.push(Panel {
                title: format!("{name}, {method}"),
                field,
                bands,
                nonzeros_of: (name == "nonzeros").then_some(method),
            });
        }
        panels.extend(difference.map(|field| Panel {
            title: format!("{name}, {} minus {}", methods[0], methods[1]),
            bands: Bands::around_zero(field.largest_magnitude()),
            field,
            nonzeros_of: None,
        }));
    }
    panels
}

fn layout(
    results: &Results,
    problem: &Problem,
    what: &str,
    count: usize,
    note: &str,
) -> (Figure, Vec<Frame>) {
    let runs = results.of(problem).map(|own| own.3.runs).minmax().into_option().unwrap_or_default();
    let runs = [runs.0, runs.1].iter().dedup().join(" to ");
    let (mut figure, frames) = panels(&format!("{what} of {runs} runs: {problem}"), count, 3, PANEL, 28.0);
    figure.fitted_text(
        (figure.width / 2.0, figure.height - 16.0),
        note,
        TICK_SIZE + 1.0,
        figure.width - 20.0,
    );
    (figure, frames)
}

pub(crate) fn surfaces(results: &Results, problem: &Problem) -> Figure {
    let panels = statistics(results, problem);
    let note = "Red line: n = m / (2 ln N). Nonzeros are means over the converged runs, and blank where there are none.";
    let (mut figure, frames) = layout(results, problem, "Means", panels.len(), note);
    for (Panel { title, field, bands, nonzeros_of }, frame) in panels.into_iter().zip(frames) {
        let frame = bands.bar(&mut figure, frame);
        surface::draw(&mut figure, frame, &title, &field, bands, nonzeros_of.map(|_| bound_slope(problem)));
    }
    figure
}

fn filled(figure: &mut Figure, frame: Frame, title: &str, field: &Field, bands: Bands) -> Axes {
    let (frame, [m, n]) = (bands.bar(figure, frame), field.scales());
    let axes = Axes::new(figure, frame, title, (m, "equations, m"), (n, "sparsity, n"));
    contour::fill(figure, &axes, field, bands);
    axes
}

fn bound(figure: &mut Figure, axes: &Axes, problem: &Problem) {
    if let Some([from, to]) = bound_ends([axes.x, axes.y], bound_slope(problem)) {
        figure.dashes(axes.at(from.0, from.1), axes.at(to.0, to.1), BOUND, 2.0);
    }
}

pub(crate) fn contours(results: &Results, problem: &Problem) -> Figure {
    let panels = statistics(results, problem);
    let note = "Dashes: n = m / (2 ln N). Nonzeros are means over the converged runs. Dots: at most half converged. Blank: none did.";
    let (mut figure, frames) = layout(results, problem, "Means", panels.len(), note);
    for (Panel { title, field, bands, nonzeros_of }, frame) in panels.into_iter().zip(frames) {
        let axes = filled(&mut figure, frame, &title, &field, bands);
        if let Some(method) = nonzeros_of {
            bound(&mut figure, &axes, problem);
            for [m, n, _] in
                results.field(problem, method, |s| (2 * s.converged <= s.runs).then_some(0.0)).vertices()
            {
                figure.dot(axes.at(m, n), WHITE, 2.2);
                figure.dot(axes.at(m, n), BLACK, 1.4);
            }
        }
    }
    figure
}

pub(crate) fn recovery_map(results: &Results, problem: &Problem) -> Figure {
    let methods = methods(results, problem);
    let (mut figure, frames) = layout(
        results,
        problem,
        "Share recovered",
        methods.len(),
        "White line: 50%. Dashes: n = m / (2 ln N).",
    );
    for (method, frame) in methods.into_iter().zip(frames) {
        let field = results.field(problem, method, |summary| Some(summary.rate()));
        let axes = filled(&mut figure, frame, method, &field, Bands::up_to(1.0));
        contour::level_line(&mut figure, &axes, &field, 0.5, WHITE);
        bound(&mut figure, &axes, problem);
    }
    figure
}
