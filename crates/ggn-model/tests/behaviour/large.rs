//! Models that are large enough for the sparse linear algebra.

use std::{fmt::Write, fs};

use ggn_core::{Report, Search, Solver};
use ggn_model::Model;

const PLANTED: [&str; 5] = ["load10", "load150", "load163", "load306", "load356"];

fn solve(text: &str, target: Option<usize>, effort: f64) -> (Vec<String>, Report) {
    let (mut model, mut search) = (Model::parse("test", text).unwrap(), Search::default());
    (search.target, search.effort) = (target, effort);
    let options = model.options();
    let report = search.solve_with(&mut model, &options).unwrap();
    (report.support.iter().map(|&j| model.variables()[j].name.clone()).collect(), report)
}

fn grid() -> String {
    fs::read_to_string("tests/grids/locate-500.ggn").unwrap()
}

/// Rounding differs between processors, and may cost or save a step.
#[test]
fn a_grid_of_500_buses_takes_its_pinned_count_of_factorizations() {
    let (moved, report) = solve(&grid(), Some(5), 0.5);
    assert_eq!(moved, PLANTED);
    assert!(report.factorizations.abs_diff(26) <= 8, "{}", report.factorizations);
}

#[test]
fn singular_tall_and_badly_scaled_blocks_give_the_same_answer() {
    let grid = grid();
    let balances = || grid.lines().filter_map(|line| line.strip_prefix("q_bus")?.split_once(": "));
    let repeated: String = balances().take(40).map(|(_, equation)| format!("{equation}\n")).collect();
    let twins = "free idle twin other\ntwin + other = angle7\n2*twin + 2*other = 2*angle7\n";
    let mut scaled = String::new();
    for (k, line) in grid.lines().enumerate() {
        let factor = format!("1e{}", (k * 7 % 25) as i32 - 12);
        match line.split_once(": ").and_then(|(_, equation)| equation.split_once(" = ")) {
            Some((left, right)) => writeln!(scaled, "{factor}*({left}) = {factor}*({right})").unwrap(),
            None => writeln!(scaled, "{line}").unwrap(),
        }
    }
    for (kind, text) in
        [("tall", grid.clone() + &repeated), ("singular", grid.clone() + twins), ("scaled", scaled)]
    {
        let (moved, report) = solve(&text, Some(5), 0.5);
        // Bus 235 hangs on bus 306 alone, so no meter can tell their loads apart.
        let moved: Vec<String> = moved.iter().map(|name| name.replace("235", "306")).collect();
        assert!(report.converged() && moved == PLANTED, "{kind}: {moved:?}");
    }
}

#[test]
fn many_harmless_equations_hide_no_asymptote() {
    let paddings = [("var", 1), ("free", 2)].map(|(kind, square)| {
        (0..210).map(|k| format!("{kind} z{k} = 1\nz{k}^2 = {square}\n")).collect::<String>()
    });
    for padding in paddings {
        for impossible in
            ["exp(a) + b^2 = 0", "tanh(a + 2*b) = 1", "a^2/(3 + a^2) = 1", "(a - b^2)^2 + 1 = 0"]
        {
            assert!(
                !solve(&format!("var a b\n{impossible}\n{padding}"), None, 0.02).1.converged(),
                "{impossible}"
            );
        }
        // Either resistor alone only tends to it.
        let parallel = format!("var a b = 100 in [1, inf]\na*b/(a + b) = 100\n{padding}");
        let (moved, report) = solve(&parallel, None, 0.5);
        assert!(report.converged() && moved == ["a", "b"], "{moved:?}");
    }
}
