//! Every statement about random models with integers, against enumeration in exact arithmetic.

use ggn_core::Search;
use ggn_model::Model;
use ggn_solve::{Answer, Limit, Patterns, Question};
use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

const INTEGERS: usize = 3;
/// The one real variable comes after them, and is linear. Each of its coefficients divides this.
const PARTS: i128 = 6;
/// A variable without bounds is tried this far.
const FAR: i128 = 7;

type Whole = [i128; INTEGERS];
type Ends = [Option<i128>; 2];

struct Row {
    /// Each a coefficient, and the integers that it multiplies.
    terms: Vec<(i128, Vec<usize>)>,
    of_real: i128,
    ends: Ends,
}

struct Drawn {
    /// None for a binary.
    bounds: [Option<(i128, i128)>; INTEGERS],
    starts: Whole,
    real_bounds: Ends,
    rows: Vec<Row>,
}

impl Row {
    fn draw(rng: &mut ChaCha8Rng, is_linear: bool, has_real: bool) -> Self {
        let factor = *[1, 1, 2, 4].choose(rng).unwrap();
        let mut terms = Vec::new();
        for _ in 0..rng.random_range(1..4) {
            let degree = if is_linear { 1 } else { rng.random_range(1..4) };
            terms.push((
                factor * rng.random_range(-4..5),
                (0..degree).map(|_| rng.random_range(0..INTEGERS)).collect(),
            ));
        }
        let mut end = rng.random_range(-9..10);
        if rng.random_bool(0.25) {
            let big = *[-1, 1].choose(rng).unwrap() * 10_i128.pow(rng.random_range(3..=12));
            terms.push((big, vec![0]));
            end += big * rng.random_range(0..2);
        }
        let ends = *[[Some(end); 2], [Some(end), None], [None, Some(end)], [Some(end), Some(end + 1)]]
            .choose(rng)
            .unwrap();
        Self { terms, of_real: if has_real { rng.random_range(-3..4) } else { 0 }, ends }
    }

    fn text(&self) -> String {
        let terms = self
            .terms
            .iter()
            .map(|(a, factors)| format!("{a}*{}", factors.iter().map(|j| format!("k{j}")).join("*")));
        let body = terms.chain((self.of_real != 0).then(|| format!("{}*y", self.of_real))).join(" + ");
        match self.ends {
            [Some(low), Some(high)] if low == high => format!("{body} = {low}"),
            [Some(low), Some(high)] => format!("{low} <= {body} <= {high}"),
            [low, high] => {
                format!("{body} {} {}", if low.is_some() { ">=" } else { "<=" }, low.or(high).unwrap())
            }
        }
    }

    fn whole_part(&self, k: &Whole) -> i128 {
        self.terms.iter().map(|(a, factors)| a * factors.iter().map(|&j| k[j]).product::<i128>()).sum()
    }

    /// How far it is from its range, in sixths, where the real is so many sixths.
    fn miss(&self, k: &Whole, sixths: i128) -> i128 {
        let value = PARTS * self.whole_part(k) + self.of_real * sixths;
        let [below, above] =
            [self.ends[0].map(|low| PARTS * low - value), self.ends[1].map(|high| value - PARTS * high)];
        below.max(above).unwrap_or(0).max(0)
    }
}

impl Drawn {
    fn new(rng: &mut ChaCha8Rng) -> Self {
        let is_linear = rng.random();
        let has_real = rng.random();
        // The first is the switch of the big-M terms.
        let bounds = [0, 1, 2].map(|j| {
            (j > 0 && rng.random_bool(0.6)).then(|| (rng.random_range(-3..1), rng.random_range(0..4)))
        });
        Self {
            bounds,
            starts: [(); INTEGERS].map(|()| rng.random_range(0..2)),
            real_bounds: [
                rng.random_bool(0.7).then_some(0),
                rng.random_bool(0.5).then(|| rng.random_range(1..9)),
            ],
            rows: (0..rng.random_range(1..6)).map(|_| Row::draw(rng, is_linear, has_real)).collect(),
        }
    }

    fn text(&self) -> String {
        let integer = |(j, bounds): (usize, &Option<(i128, i128)>)| match bounds {
            Some((low, high)) => format!("var k{j} = {} in [{low}, {high}] integer", self.starts[j]),
            None => format!("var k{j} = {} binary", self.starts[j]),
        };
        let [low, high] = [(0, "-inf"), (1, "inf")]
            .map(|(side, none)| self.real_bounds[side].map_or(none.into(), |end| end.to_string()));
        let rows = self.rows.iter().enumerate().map(|(i, row)| format!("r{i}: {}", row.text()));
        self.bounds
            .iter()
            .enumerate()
            .map(integer)
            .chain([format!("var y in [{low}, {high}]")])
            .chain(rows)
            .join("\n")
    }

    /// Every whole point within the bounds that are `kept`, with each value of the real at which it meets an end, and 0.
    fn points(&self, is_kept: &dyn Fn(Limit) -> bool) -> Vec<(Whole, i128)> {
        let values = |j: usize| match self.bounds[j] {
            None => 0..=1,
            Some((low, high)) if is_kept(Limit::Bounds(j)) => low..=high,
            Some(_) => -FAR..=FAR,
        };
        let [low, high] = self
            .real_bounds
            .map(|end| end.filter(|_| is_kept(Limit::Bounds(INTEGERS))).map(|end| PARTS * end));
        let mut points = Vec::new();
        for k in itertools::iproduct!(values(0), values(1), values(2)).map(Whole::from) {
            let with_real = self.rows.iter().filter(|row| row.of_real != 0);
            let ends = with_real.flat_map(|row| {
                row.ends
                    .into_iter()
                    .flatten()
                    .map(move |end| PARTS * (end - row.whole_part(&k)) / row.of_real)
            });
            let reals = ends.chain(low).chain(high).chain([0]);
            points.extend(
                reals
                    .filter(|&y| low.is_none_or(|low| low <= y) && high.is_none_or(|high| y <= high))
                    .map(|y| (k, y)),
            );
        }
        points
    }

    fn broken(&self, (k, y): &(Whole, i128)) -> Vec<usize> {
        self.rows.iter().positions(|row| row.miss(k, *y) > 0).collect()
    }

    fn can_hold(&self, is_kept: &dyn Fn(Limit) -> bool) -> bool {
        self.points(is_kept)
            .iter()
            .any(|point| self.broken(point).into_iter().all(|i| !is_kept(Limit::Constraint(i))))
    }

    /// The answer's point is whole and within its bounds, and misses no other rows than it says.
    fn bears_out(&self, answer: &Answer) -> bool {
        let x = &answer.report.x;
        let k: Whole = [0, 1, 2].map(|j| x[j] as i128);
        let is_within = |j: usize| {
            let (low, high) = self.bounds[j].unwrap_or((0, 1));
            k[j] as f64 == x[j] && (low..=high).contains(&k[j])
        };
        let holds = |(i, row): (usize, &Row)| {
            let of_real = row.of_real as f64 * x[INTEGERS];
            // A solution holds to the rounding of its terms. That is at most 1e-3 here, and any true miss is 1/6 or more.
            let largest = row
                .terms
                .iter()
                .map(|(a, factors)| factors.iter().fold(*a, |term, &j| term * k[j]).abs())
                .max();
            let slack = 1e-9 + 1e-13 * of_real.abs() + 4.0 * f64::EPSILON * largest.unwrap_or(0) as f64;
            let [above_low, above_high] =
                row.ends.map(|end| end.map(|end| (row.whole_part(&k) - end) as f64 + of_real));
            answer.broken.iter().any(|&(limit, _)| limit == Limit::Constraint(i))
                || (above_low.is_none_or(|by| by >= -slack) && above_high.is_none_or(|by| by <= slack))
        };
        (0..INTEGERS).all(is_within) && self.rows.iter().enumerate().all(holds)
    }

    /// Whether what the answer says agrees with the `least` cost, if there is one.
    fn agrees(&self, answer: &Answer, least: Option<usize>) -> bool {
        match (answer.is_solution(), least.map(|least| least as f64)) {
            (true, Some(least)) => {
                let cost = answer.report.cost;
                self.bears_out(answer)
                    && answer.lower_bound() <= least
                    && least <= cost
                    && (cost == least || !answer.is_proved())
            }
            (false, Some(least)) => answer.lower_bound() <= least && !answer.is_proved(),
            (is_solution, None) => !is_solution,
        }
    }
}

/// Checks all three questions, and returns how many are settled.
fn check(seed: u64) -> usize {
    let drawn = Drawn::new(&mut ChaCha8Rng::seed_from_u64(seed));
    let text = drawn.text();
    let model = Model::parse("test", &text).unwrap();
    let options = model.options();
    let mut search = Search::default();
    search.effort = 0.05;
    let points = drawn.points(&|_| true);

    let solved = Question::Solve.answer(&search, &model, &options).unwrap();
    let moves = |(k, y): &(Whole, i128)| {
        (0..INTEGERS).filter(|&j| k[j] != drawn.starts[j]).count() + usize::from(*y != 0)
    };
    let fewest = points.iter().filter(|point| drawn.broken(point).is_empty()).map(moves).min();
    assert!(drawn.agrees(&solved, fewest), "solve, seed {seed}:\n{text}\n{solved:?}");

    let mut patterns = Patterns::default();
    patterns.keep_bounds = true;
    let suspects = patterns.suspects(&model, &options).unwrap();
    let repaired = suspects
        .repair(&search, &model, &options, &mut |_: &ggn_core::Iteration<'_>| {
            std::ops::ControlFlow::Continue(())
        })
        .unwrap();
    let least = points.iter().map(|point| drawn.broken(point).len()).min();
    assert!(drawn.agrees(&repaired, least), "repair, seed {seed}:\n{text}\n{repaired:?}");
    let has_least_amount = match repaired.broken[..] {
        [(Limit::Constraint(i), amount)] => {
            let misses = points
                .iter()
                .filter(|point| drawn.broken(point) == [i])
                .map(|(k, y)| drawn.rows[i].miss(k, *y));
            misses.min().is_some_and(|sixths| amount.abs() <= 1.02 * sixths as f64 / PARTS as f64)
        }
        _ => true,
    };

    let explained = Question::Explain.answer(&search, &model, &options).unwrap();
    let explanation = explained.explanation.as_ref().unwrap();
    assert!(drawn.agrees(&explained, fewest.map(|_| 0)), "explain, seed {seed}:\n{text}\n{explanation:?}");
    let members = explanation.conflict.iter().map(|member| member.limit).collect_vec();
    assert!(
        !explanation.is_proved || !drawn.can_hold(&|limit| members.contains(&limit)),
        "seed {seed}:\n{text}\n{explanation:?}"
    );
    // Only then does the enumeration miss no point.
    if explanation.is_irreducible && drawn.bounds.iter().all(Option::is_none) {
        let is_needed =
            |member: &Limit| drawn.can_hold(&|limit| limit != *member && members.contains(&limit));
        assert!(members.iter().all(is_needed), "seed {seed}:\n{text}\n{explanation:?}");
    }
    let is_decided = explanation.is_proved || explanation.solution.is_some();
    [solved.is_proved(), repaired.is_proved() && has_least_amount, is_decided]
        .into_iter()
        .filter(|&is| is)
        .count()
}

fn check_all(seeds: std::ops::Range<u64>) {
    let answers = 3 * (seeds.end - seeds.start) as usize;
    let settled: usize = seeds.into_par_iter().map(check).sum();
    println!("{settled} of {answers} answers are proved, each repair of one change with its least amount");
    assert!(100 * settled >= 98 * answers, "{settled} of {answers}");
}

#[test]
fn no_false_statement_on_400_models() {
    check_all(0..400);
}

#[test]
#[ignore = "takes minutes"]
fn no_false_statement_on_10_000_more() {
    check_all(400..10_400);
}
