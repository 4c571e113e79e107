//! The paper's claims about its two families, judged at each value of the parameters that it leaves open.

use itertools::Itertools;

use crate::{
    figure::{Results, Sensitivity},
    problem::Problem,
    row::{Outcome, Rows},
};

const METHODS: [&str; 2] = ["md", "om"];
/// What "few" and "insignificant" are taken to mean.
const FEW: f64 = 0.05;

/// What MD and OM did on one problem's grid.
struct Measures<'a> {
    problem: &'a Problem,
    /// Whether nonzeros − n, at the largest m, rises from below 1 and falls again by a third.
    has_ridge: [bool; 2],
    failed: [f64; 2],
    restarted: [f64; 2],
    /// The n up to which runs recover, over m / (2 ln N), summed over the grid's values of m.
    over_bound: [f64; 2],
    /// The share of the cells in which each has fewer nonzeros than the other.
    sparser: [f64; 2],
}

impl<'a> Measures<'a> {
    fn of(problem: &'a Problem, rows: &Rows, results: &Results<'_>) -> Self {
        let own = rows.iter().filter(|(key, _)| *key.cell.problem == *problem).collect_vec();
        let cells = own.iter().map(|(key, _)| &key.cell).dedup().collect_vec();
        let share = |holds: &dyn Fn(&Outcome) -> bool| {
            METHODS.map(|method| {
                let runs = own.iter().filter(|(key, _)| key.method == method);
                runs.clone().filter(|(_, outcome)| holds(outcome)).count() as f64 / runs.count() as f64
            })
        };
        let recovered = share(&Outcome::has_recovered);
        let step =
            cells.iter().map(|cell| cell.n).sorted().dedup().tuple_windows().next().map_or(1, |(a, b)| b - a);
        let bound = cells.iter().map(|cell| cell.m).dedup().sum::<usize>() as f64
            / (2.0 * (problem.unknowns as f64).ln());
        let has_ridge = |method: &str| {
            let last = results
                .of(problem)
                .filter(|own| own.1 == method && Some(own.0.m) == cells.last().map(|cell| cell.m));
            let excess =
                last.filter_map(|(cell, _, summary)| Some(summary.nonzeros? - cell.n as f64)).collect_vec();
            let crest = excess.iter().copied().fold(0.0, f64::max);
            matches!(excess[..], [first, .., last] if first < 1.0 && crest >= 1.5 * last.max(1.0))
        };
        Self {
            problem,
            has_ridge: METHODS.map(has_ridge),
            failed: share(&|outcome| !outcome.converged()),
            restarted: share(&|outcome| outcome.restarts > 0),
            over_bound: recovered.map(|rate| rate * (cells.len() * step) as f64 / bound),
            sparser: results.cells_led(problem, METHODS).map(|count| count as f64 / cells.len() as f64),
        }
    }

    fn parameter(&self, name: &str) -> &str {
        self.problem.parameter(name)
    }
}

/// A family, a claim with what it is taken to mean, and its test. The test also gets the quadratic
/// family's measures at the same amplitude.
type Claim = (&'static str, &'static str, fn(&Measures<'_>, &Measures<'_>) -> bool);

const CLAIMS: [Claim; 8] = [
    (
        "quadratic",
        "nonzeros − n is 0 but for a ridge (it rises from below 1, and falls again by a third)",
        |own, _| own.has_ridge == [true; 2],
    ),
    ("quadratic", "both do better than n = m / (2 ln N)", |own, _| {
        own.over_bound.iter().all(|&ratio| ratio > 1.0)
    }),
    ("quadratic", "MD is sparser than OM in more cells than the reverse", |own, _| {
        own.sparser[0] > own.sparser[1]
    }),
    ("quadratic", "restarts are insignificant (5% of runs)", |own, _| {
        own.restarted.iter().all(|&share| share <= FEW)
    }),
    ("exponential", "OM's sparsity is close to m / (2 ln N) (within a factor of 2)", |own, _| {
        (0.5..=2.0).contains(&own.over_bound[1])
    }),
    ("exponential", "MD beats OM at all sizes (OM is sparser in 5% of cells at most)", |own, _| {
        own.sparser[1] <= FEW && own.sparser[0] > own.sparser[1]
    }),
    ("exponential", "restarts are more frequent than on the quadratic family", |own, quadratic| {
        own.restarted.iter().sum::<f64>() > quadratic.restarted.iter().sum()
    }),
    ("exponential", "only a few runs fail (5%)", |own, _| own.failed.iter().all(|&share| share <= FEW)),
];

/// Says where each claim holds, and where all of a family's do. Also gives the curves for the figure.
pub(super) fn judge(rows: &Rows, results: &Results<'_>) -> (String, Vec<Sensitivity>) {
    let all = results.problems.iter().map(|problem| Measures::of(problem, rows, results)).collect_vec();
    let holds = |(_, _, test): &Claim, own: &Measures<'_>| {
        let is_peer = |other: &&Measures<'_>| {
            other.problem.family == "quadratic" && other.parameter("amplitude") == own.parameter("amplitude")
        };
        test(own, all.iter().find(is_peer).unwrap_or(own))
    };
    let mut text = String::new();
    for (family, claims) in &CLAIMS.iter().chunk_by(|claim| claim.0) {
        let (claims, own) =
            (claims.collect_vec(), all.iter().filter(|own| own.problem.family == family).collect_vec());
        text +=
            &format!("The paper's claims on the {family} family, and the amplitudes at which they hold\n");
        for claim in &claims {
            text += &format!("  {}: {}\n", claim.1, places(&own, |own| holds(claim, own)));
        }
        text += &format!(
            "  all of these at once: {}\n",
            places(&own, |own| claims.iter().all(|claim| holds(claim, own)))
        );
    }
    (text, all.iter().flat_map(curves).collect())
}

/// The amplitudes at which something holds, with the s and p where it does so for only some.
fn places(settings: &[&Measures<'_>], holds: impl Fn(&Measures<'_>) -> bool) -> String {
    let amplitudes = settings.iter().chunk_by(|own| own.parameter("amplitude"));
    let places = amplitudes.into_iter().filter_map(|(amplitude, group)| {
        let (yes, no): (Vec<&Measures<'_>>, Vec<_>) = group.partition(|own| holds(own));
        let pairs =
            yes.iter().map(|own| format!("({}, {})", own.parameter("s"), own.parameter("p"))).join(" ");
        (!yes.is_empty()).then(|| {
            if no.is_empty() { amplitude.into() } else { format!("{amplitude} for (s, p) = {pairs}") }
        })
    });
    Some(places.collect_vec().join("; ")).filter(|text| !text.is_empty()).unwrap_or("none".into())
}

fn curves(own: &Measures<'_>) -> [Sensitivity; 2] {
    [0, 1].map(|method| Sensitivity {
        family: own.problem.family.clone(),
        method: METHODS[method],
        others: [own.parameter("s"), own.parameter("p")].join(" "),
        amplitude: own.parameter("amplitude").parse().unwrap_or(f64::NAN),
        values: [own.failed[method], own.restarted[method], own.over_bound[method]],
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::{cell::Cell, row::Key};

    #[test]
    fn a_claim_holds_where_its_rows_say() {
        let mut rows = Rows::new();
        for (amplitude, s, method) in itertools::iproduct!([0.5, 1.0], [2, 4], METHODS) {
            let problem = Problem::new(
                "exponential",
                100,
                &format!("amplitude = {amplitude:?}\ns = {s}\np = 2").parse().unwrap(),
            );
            let status = if amplitude == 1.0 && s == 4 { "stalled" } else { "converged" };
            let key = Key { cell: Cell::new(Arc::new(problem), 20, 2), method: method.into(), run: 0 };
            rows.insert(key, Outcome { status: status.into(), nonzeros: Some(2), ..Outcome::default() });
        }
        let (text, _) = judge(&rows, &Results::new(&rows, None, None, &Default::default()));
        assert!(
            text.contains("runs fail (5%): 0.5; 1 for (s, p) = (2, 2)\n  all of these at once: none"),
            "{text}"
        );
    }
}
