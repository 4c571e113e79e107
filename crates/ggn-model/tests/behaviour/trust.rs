//! No false root, whatever the units and offsets. The answers are checked in the original units, by
//! arithmetic of the test's own.

use ggn_core::{Report, Search, Solver, from_fn};
use ggn_model::Model;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const UNKNOWNS: usize = 4;

/// A term in two variables, as text and as a function.
type Form = (&'static str, fn(f64, f64) -> f64);
const FORMS: [Form; 6] = [
    ("A", |a, _| a),
    ("A^2", |a, _| a * a),
    ("A*B", |a, b| a * b),
    ("exp(A)", |a, _| a.exp()),
    ("sin(A - B)", |a, b| (a - b).sin()),
    ("A/(1 + B^2)", |a, b| a / (1.0 + b * b)),
];

/// Σ coefficient·form = `right`, to be written times `scale` and with `offset` on both sides.
struct Equation {
    terms: Vec<(f64, Form, [usize; 2])>,
    right: f64,
    scale: f64,
    offset: f64,
}

impl Equation {
    fn values(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        self.terms.iter().map(move |&(coefficient, form, [a, b])| coefficient * form.1(x[a], x[b]))
    }

    fn text(&self) -> String {
        let term = |&(coefficient, form, [a, b]): &(f64, Form, [usize; 2])| {
            format!(
                " + {coefficient:e}*{}",
                form.0.replace('A', &format!("x{a}")).replace('B', &format!("x{b}"))
            )
        };
        let (Self { right, scale, offset, .. }, sum) =
            (self, self.terms.iter().map(term).collect::<String>());
        format!("{scale:e}*({offset:e}{sum}) = {scale:e}*({offset:e} + {right:e})\n")
    }
}

fn magnitude(rng: &mut ChaCha8Rng, decades: f64) -> f64 {
    10.0_f64.powf(rng.random_range(-decades..decades))
}

/// Declares the unknowns u, with x = unit·u.
fn declarations(units: &[f64]) -> String {
    units.iter().enumerate().map(|(j, unit)| format!("var u{j}\nlet x{j} = {unit:e}*u{j}\n")).collect()
}

/// By the model's exact derivatives, and as a black box.
fn solve_both_ways(text: &str, seed: u64, effort: f64) -> [Report; 2] {
    let (mut model, mut search) = (Model::parse("test", text).unwrap(), Search::default());
    let mut options = model.options();
    (options.seed, search.effort) = (seed, effort);
    let exact = search.solve_with(&mut model, &options).unwrap();
    let (m, n) = (model.sources().len(), model.variables().len());
    let mut black_box = from_fn(m, n, |x, f| ggn_core::System::residual(&mut model, x, f));
    [exact, search.solve_with(&mut black_box, &options).unwrap()]
}

#[test]
fn units_and_offsets_give_no_false_root() {
    let mut solved = 0;
    for seed in 0..60 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let planted = [rng.random_range(0.3..2.0), rng.random_range(-2.0..-0.3), 0.0, 0.0];
        let equations = [(); 3].map(|()| {
            let mut term = |_| {
                let variables = [(); 2].map(|()| rng.random_range(0..UNKNOWNS));
                (rng.random_range(-2.0..2.0), FORMS[rng.random_range(0..FORMS.len())], variables)
            };
            let terms = (0..4).map(&mut term).collect();
            let offset = if seed % 2 == 0 { 0.0 } else { 1e6 * magnitude(rng, 4.0) };
            let equation = Equation { terms, right: 0.0, scale: magnitude(rng, 30.0), offset };
            Equation { right: equation.values(&planted).sum(), ..equation }
        });
        let units = [(); UNKNOWNS].map(|()| magnitude(rng, 30.0));
        let text = declarations(&units) + &equations.iter().map(Equation::text).collect::<String>();

        let reports = solve_both_ways(&text, seed, 0.05);
        solved += usize::from(reports[0].converged() && reports[0].support.len() <= 2);
        for report in reports.iter().filter(|report| report.converged()) {
            let x: Vec<f64> = report.x.iter().zip(units).map(|(u, unit)| u * unit).collect();
            for equation in &equations {
                let terms = equation.values(&x).map(f64::abs).sum::<f64>() + equation.right.abs();
                let off = equation.values(&x).sum::<f64>() - equation.right;
                assert!(
                    off.abs() <= 1e-11 * terms + 1e-14 * equation.offset,
                    "off by {off:e} at {x:?} in\n{text}"
                );
            }
        }
    }
    // About 95% of such systems are solved at this effort, so this is two standard deviations below the mean.
    assert!(solved >= 54, "{solved}");
}

#[test]
fn systems_without_a_root_get_none() {
    // Each is impossible for any positive P, Q and E, and for any A and B.
    let asymptotes = [
        "P*exp(A) = 0",
        "P*(1 - exp(-A)) = P",
        "P*tanh(A + Q*B) = P",
        "P*A^2/(Q + A^2) = P",
        "P/(A - Q) = 0",
        "sqrt(A^2 + P) = A",
        "B = P*exp(-A)\nQ + B = Q",
    ];
    let gaps = [
        "A^2 + P*B^2 = -E",
        "exp(A) + B^2 = -E",
        "sin(A) + cos(B) = 2 + 1e-9*P",
        "abs(A - P) + abs(B) = -1e-12*P",
    ];
    for seed in 0..72 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let form = *asymptotes.iter().chain(&gaps).cycle().nth(seed as usize).unwrap();
        let mut body = form.replace('A', "x0").replace('B', "x1");
        for (name, decades) in [('P', 2.0), ('Q', 2.0), ('E', 40.0)] {
            body = body.replace(name, &format!("{:e}", magnitude(rng, decades)));
        }
        let scale = magnitude(rng, 30.0);
        let scaled =
            |line: &str| format!("{scale:e}*({})\n", line.replace(" = ", &format!(") = {scale:e}*(")));
        let units = [(); 3].map(|()| magnitude(rng, 30.0));
        let text = declarations(&units) + &body.lines().map(scaled).collect::<String>() + "x2 = 1";
        // A black box cannot tell an asymptote from a root.
        for report in solve_both_ways(&text, seed, 0.01).iter().take(if gaps.contains(&form) { 2 } else { 1 })
        {
            assert!(!report.converged(), "{report:?} in\n{text}");
        }
    }
}

#[test]
fn a_huge_factor_on_a_zero_difference_excuses_nothing() {
    let mut truss = Model::load("../../experiments/cutest/tenbars1.ggn").unwrap();
    let options = truss.options();
    // x13·(x2 − x4) is 0 here, with a rounding of 1e41. The other terms of its equation come to 1e19.
    let mut x = options.reference.clone();
    (x[0], x[2]) = (-4.048847437578401e18, 4.048847437578399e18);
    (x[1], x[3]) = (3.840445718679596e19, 3.840445718679596e19);
    (x[5], x[7]) = (3.100143470796851e19, 3.100143470796851e19);
    (x[12], x[17]) = (6.242547850204743e36, 3.1555439459052547e28);
    assert_eq!(ggn_core::refine(&mut truss, &options, &x), None);
}

#[test]
fn huge_terms_that_cancel_hide_no_contradiction() {
    let differences = ["(a - b)", "(a - b^2)", "(a*b - c)", "(exp(a) - exp(b))", "(a - 3*b^3 + c)"];
    let impossible = [
        "D^2 + 1 = 0",
        "(D - 30)^2 + 0.1 = 0",
        "abs(D) + 0.01 = 0",
        "D^4 + c <= 0\nD^4 + c >= 5",
        "D^2*c = 1\nD^2*c = 2",
        "D^3 = 1\nD <= 0",
    ];
    let mut search = Search::default();
    search.effort = 0.05;
    for text in impossible.iter().flat_map(|form| differences.map(|difference| form.replace('D', difference)))
    {
        let mut model = Model::parse("test", &format!("var a b c\n{text}")).unwrap();
        let options = model.options();
        let report = search.solve_with(&mut model, &options).unwrap();
        assert!(!report.converged(), "{text}: {:?}", report.x);
    }
}
