//! `search` on kinds of model that are hard for a local method.

use ggn_core::{Report, Search, Solver};
use ggn_model::Model;

use crate::{grid::grid, residuals};

fn solve(text: &str, effort: f64) -> (Model, Report) {
    let mut model = Model::parse("test", text).unwrap();
    let (options, mut search) = (model.options(), Search::default());
    search.effort = effort;
    let report = search.solve_with(&mut model, &options).unwrap();
    (model, report)
}

#[test]
fn awkward_models_get_their_sparsest_root() {
    let cases = [
        ("undefined start", 1, "var a b\n1/a + b^2 = 0.25\na + b = 4"),
        ("infinite slope", 1, "var a b c\nsqrt(a) + b + c^2 = 3\na - b = 9"),
        ("kink", 1, "var a b c\nabs(a) + abs(b) = 2\na + c^2 = -2"),
        ("products only", 3, "var a b c d e\na*b*c = -6\na + d*e*b = 1"),
        ("products in odd units", 2, "var a b c\n1e-9*a + c^2 = -2\n(1e-9*a)*sin(1e12*b) + c = 1"),
        ("false minimum", 1, "var a b\na^3 - 2*a + 2 + b^2 = 0\na*b = 0"),
        ("distant root", 1, "var a b\n(a - 1)^2*(a - 300)/300 - b^2 = 1\na*b = 0"),
        ("narrow basin", 1, "var a b\nexp(-(a - 9)^2) + 0.1*sin(b)^2 = 1"),
        ("double exponential", 1, "var a b\nexp(exp(a)) + sin(b) = 1e100"),
        ("double root", 2, "var a b c\na^2 - 2*a + 1 + (b - 2)^2 = 0\nc*a = 0"),
        ("flat and tiny", 1, "var a b\n1e30*a^2 + 1e-30*b^2 = 4\n1e45*a^3 + b = -8"),
        ("distant start", 1, "var a = 50\nvar b\nexp(a) + b^2 = 2"),
        ("root at zero", 1, "var a = 1\nvar b = 2\na^2*b = 0\na + b = 2"),
        ("root on the bounds", 2, "var a b in [0, 1]\nvar c in [0, 0.1]\na + b + c = 2"),
        ("flat free variables", 0, "free v w\nvar a\nv^2 + a = 4\nv*w + a^2 = 1"),
        ("rounding at the start", 0, "var a = 0.1\nvar b = 0.2\na + b = 0.3"),
        ("large offset", 1, "var a b\na + 1e12 = 1e12 + 5"),
    ];
    for (kind, nonzeros, text) in cases {
        let (mut model, report) = solve(text, 1.0);
        assert_eq!((report.converged(), report.support.len()), (true, nonzeros), "{kind}: {report:?}");
        let scale = if kind == "double exponential" { 1e100 } else { 1.0 };
        assert!(
            residuals(&mut model, &report.x).iter().all(|f| f.abs() < 1e-9 * scale),
            "{kind}: {report:?}"
        );
    }
}

#[test]
fn a_root_whose_values_span_twenty_decades_is_accepted() {
    let text = std::fs::read_to_string("../../experiments/cutest/semicon1.ggn").unwrap();
    let (_, report) = solve(&text, 0.3);
    assert!(report.converged() && report.support.len() <= 9, "{report:?}");
}

#[test]
fn a_flat_sum_of_many_variables_is_solved_within_the_budget() {
    let names: Vec<String> = (0..20_000).map(|j| format!("x{j}")).collect();
    let (_, report) = solve(&format!("var {}\n{}^2 = 5", names.join(" "), names.join("^2 + ")), 0.1);
    assert_eq!((report.converged(), report.support.len()), (true, 1));
}

#[test]
fn near_misses_are_not_roots() {
    let cases = [
        "var a b\nexp(a) + b^2 = 0",
        "var a = 1\n1/a = 0",
        "var a b\na + b = 1\na + b = 1.000001",
        "var a b\nsin(a) + cos(b) = 2.0001",
        "var a in [0, 1]\na = 1.0000001",
        "var a b\na*b = 1\na = 0",
        "var a\nsqrt(-1 - a^2) = 1",
    ];
    for text in cases {
        let (_, report) = solve(text, 0.1);
        assert!(!report.converged(), "{text}: {report:?}");
    }
}

#[test]
fn changed_loads_are_found_in_a_grid_with_500_unknowns() {
    let (buses, changes) = (168, [(23, 0.3), (61, -0.15), (97, 0.2), (140, 0.1)]);
    let load = |i: usize| changes.iter().find(|change| change.0 == i).map_or(0.0, |change| change.1);
    let known = (1..buses).fold(grid(buses), |text, i| {
        text.replace(&format!("var load{i}\n"), &format!("let load{i} = {}\n", load(i)))
    });
    let (_, flow) = solve(&known, 1.0);
    assert!(flow.converged());

    let measured: String = (2..buses).step_by(5).map(|i| format!("a{i} = {}\n", flow.x[2 * i - 1])).collect();
    let (model, report) = solve(&(grid(buses) + &measured), 1.0);
    let moved: Vec<&str> = report.support.iter().map(|&j| model.variables()[j].name.as_str()).collect();
    assert_eq!((report.x.len(), report.converged()), (501, true));
    assert_eq!(moved, ["load23", "load61", "load97", "load140"]);
}
