//! Small models with every feature, against brute force.
//!
//! Each is linear in y = x + x³/4, so a linear program settles exactly whether a set of changes will do.

use ggn_core::{Repair, Search, SearchEnd, Solver, chi_square_limit};
use ggn_model::Model;
use good_lp::{Expression, ProblemVariables, SolverModel, microlp, variable};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Variable 0 is free, 1 and 2 are a group, and the rest are single. Rows 0 and 1 are soft, and 2 is measured.
const UNKNOWNS: usize = 7;
const ROWS: usize = 6;
const CHANGES: usize = 7;
const SD: f64 = 0.05;
const SEEDS: u64 = 100;

fn bent(x: f64) -> f64 {
    x + x.powi(3) / 4.0
}

struct Mixed {
    starts: [f64; UNKNOWNS],
    bounds: [(f64, f64); UNKNOWNS],
    rows: Vec<([f64; UNKNOWNS], (f64, f64))>,
    /// Of the group, the single variables, and the soft rows.
    costs: [f64; CHANGES],
}

impl Mixed {
    fn new(rng: &mut ChaCha8Rng) -> Self {
        let starts = [(); UNKNOWNS].map(|()| rng.random_range(-1.0..1.0));
        let bounds = [(); UNKNOWNS].map(|()| (rng.random_range(-3.0..-0.7), rng.random_range(0.7..3.0)));
        let planted = bounds.map(|(low, high)| bent(rng.random_range(low..high) / 2.0));
        let row = |i: usize| {
            let slopes = [(); UNKNOWNS]
                .map(|()| if rng.random_bool(0.45) { rng.random_range(-2.0..2.0) } else { 0.0 });
            let value = slopes.iter().zip(planted).map(|(a, y)| a * y).sum::<f64>()
                + if i < 2 { rng.random_range(-2.0..2.0) } else { 0.0 };
            let (below, above) = match if i == 2 { 0 } else { rng.random_range(0..4) } {
                0 => (0.0, 0.0),
                1 => (f64::INFINITY, 0.2),
                2 => (0.2, f64::INFINITY),
                _ => (0.1, 0.3),
            };
            (slopes, (value - below, value + above))
        };
        let rows = (0..ROWS).map(row).collect();
        Self { starts, bounds, rows, costs: [(); CHANGES].map(|()| f64::from(rng.random_range(0..=8)) / 2.0) }
    }

    fn text(&self) -> String {
        let mut lines = Vec::new();
        for (j, (start, (low, high))) in self.starts.iter().zip(self.bounds).enumerate() {
            let cost = if j > 2 { format!("cost {}", self.costs[j - 2]) } else { String::new() };
            lines.push(format!(
                "{} x{j} = {start} in [{low}, {high}] {cost}",
                if j == 0 { "free" } else { "var" }
            ));
        }
        lines.push(format!("group g cost {}: x1 x2", self.costs[0]));
        for (i, (slopes, (low, high))) in self.rows.iter().enumerate() {
            let terms = slopes
                .iter()
                .enumerate()
                .filter(|(_, a)| **a != 0.0)
                .map(|(j, a)| format!(" + {a}*(x{j} + x{j}^3/4)"));
            let sum = "0".to_owned() + &terms.collect::<String>();
            lines.push(match i {
                0 | 1 => format!("soft s{i} cost {}: {low} <= {sum} <= {high}", self.costs[5 + i]),
                2 => format!("{sum} = {low} sd {SD}"),
                _ => format!("{low} <= {sum} <= {high}"),
            });
        }
        lines.join("\n")
    }

    /// The interval that row `i` must lie in.
    fn range(&self, i: usize) -> (f64, f64) {
        let ((low, high), room) =
            (self.rows[i].1, if i == 2 { SD * chi_square_limit(1).sqrt() } else { 0.0 });
        (low - room, high + room)
    }

    /// Whether the changes whose bits are set will do.
    fn will_do(&self, set: usize) -> bool {
        let mut variables = ProblemVariables::new();
        let mut y = Vec::new();
        for (j, (&start, &(low, high))) in self.starts.iter().zip(&self.bounds).enumerate() {
            let may_move = j == 0 || set >> j.saturating_sub(2) & 1 == 1;
            if !may_move && !(low..=high).contains(&start) {
                return false;
            }
            let (low, high) = if may_move { (low, high) } else { (start, start) };
            y.push(variables.add(variable().min(bent(low)).max(bent(high))));
        }
        let mut program = variables.minimise(0).using(microlp);
        for i in (0..ROWS).filter(|&i| i >= 2 || set >> (5 + i) & 1 == 0) {
            let (sum, (low, high)) =
                (self.rows[i].0.iter().zip(&y).map(|(&a, &y)| a * y).sum::<Expression>(), self.range(i));
            program.add_constraint(sum.clone().geq(low.max(-1e6)));
            program.add_constraint(sum.leq(high.min(1e6)));
        }
        program.solve().is_ok()
    }

    fn least_cost(&self) -> f64 {
        let cost =
            |set: usize| (0..CHANGES).filter(|c| set >> c & 1 == 1).map(|c| self.costs[c]).sum::<f64>();
        (0..1 << CHANGES).filter(|&set| self.will_do(set)).map(cost).fold(f64::INFINITY, f64::min)
    }
}

#[test]
fn the_cost_equals_brute_force_and_the_bound_never_exceeds_it() {
    let (mut hasty, mut proved) = (Search::default(), 0);
    hasty.effort = 0.05;
    for seed in 0..SEEDS {
        let mixed = Mixed::new(&mut ChaCha8Rng::seed_from_u64(seed));
        let (least, mut model) = (mixed.least_cost(), Model::parse("test", &mixed.text()).unwrap());
        let options = model.options();
        let mut report = hasty.solve_with(&mut model, &options).unwrap();
        // The default budget is what has to do, but nearly every model takes far less.
        if report.cost > least && report.search_end == Some(SearchEnd::Budget) {
            report = Search::default().solve_with(&mut model, &options).unwrap();
        }
        assert!(
            report.converged() && report.cost == least && report.lower_bound.unwrap() <= least + 1e-9,
            "{least}: {report:?} in\n{}",
            mixed.text()
        );
        for (i, (slopes, _)) in mixed.rows.iter().enumerate() {
            let (value, (low, high)) =
                (slopes.iter().zip(&report.x).map(|(a, &x)| a * bent(x)).sum::<f64>(), mixed.range(i));
            let amount = report.broken.iter().find(|broken| broken.0 == i).map_or(0.0, |broken| broken.1);
            assert!((value - value.clamp(low, high) - amount).abs() < 1e-12, "seed {seed}");
        }
        proved += u64::from(report.search_end == Some(SearchEnd::Minimal));
    }
    assert!(proved >= SEEDS / 10, "{proved}");
}

#[test]
fn nine_repairs_in_ten_break_no_more_than_was_spoilt() {
    let mut search = Search::default();
    search.effort = 0.05;
    let mut good = 0;
    for seed in 0..30 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        // Distances between points in a plane, of which the first few are wrong.
        let (points, spoilt) =
            ([(); 7].map(|()| [(); 2].map(|()| rng.random_range(0.0..5.0_f64))), 1 + seed as usize % 3);
        let mut text = String::new();
        for (p, [x, y]) in points.iter().enumerate() {
            text += &format!("var x{p} = {} in [0, 5]\nvar y{p} = {} in [0, 5]\n", x.round(), y.round());
        }
        for (k, (p, q)) in (1..7).flat_map(|gap| (0..7 - gap).map(move |p| (p, p + gap))).enumerate() {
            let square = (points[p][0] - points[q][0]).powi(2) + (points[p][1] - points[q][1]).powi(2);
            text += &format!(
                "(x{p} - x{q})^2 + (y{p} - y{q})^2 = {}\n",
                square + if k < spoilt { rng.random_range(2.0..9.0) } else { 0.0 }
            );
        }
        let mut model = Model::parse("test", &text).unwrap();
        let options = model.options();
        let mut repair = Repair::new(&mut model, &options);
        let options = repair.options().clone();
        let report = search.solve_with(&mut repair, &options).unwrap();
        assert!(report.converged() && report.changes > 0, "seed {seed}: {report:?}");
        good += usize::from(report.changes <= spoilt);
    }
    assert!(good >= 27, "{good} of 30");
}
