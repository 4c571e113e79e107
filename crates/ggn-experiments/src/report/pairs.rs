//! Each two methods on the same instances.

use std::cmp::Ordering;

use anyhow::Result;
use itertools::Itertools;
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::{
    cell::Cell,
    columns::{NOISE, PARAMETERS},
    figure::{Instance, Results},
    folder::write,
    row::Outcome,
};

/// With more lines than this, there is no table by cell.
const MOST_LINES: usize = 1_000_000;

/// The exact two-sided sign test, which on recoveries is McNemar's.
fn p_value(wins: usize, losses: usize) -> f64 {
    let chance = Binomial::new(0.5, (wins + losses) as u64);
    chance.map_or(1.0, |chance| (2.0 * chance.cdf(wins.min(losses) as u64)).min(1.0))
}

/// `Greater` if the first has won: by recovering where the other has not, or on a model by a cheaper root.
fn contest(cell: &Cell, first: &Outcome, second: &Outcome) -> Option<Ordering> {
    if cell.model.is_some() && first.scored_by.is_none() {
        return Some(second.compare(first));
    }
    Some(first.recovered?.cmp(&second.recovered?))
}

/// The runs of one model are not independent, so together they are one contest, which the majority decides.
fn contests(instances: &[Instance<'_>], first: usize, second: usize) -> Vec<Ordering> {
    let units = instances.chunk_by(|a, b| a.cell == b.cell && a.cell.model.is_some());
    let decide = |runs: &[Instance<'_>]| {
        let each = runs
            .iter()
            .filter_map(|run| Some(contest(run.cell, run.outcomes[first]?, run.outcomes[second]?)? as i64));
        each.reduce(|a, b| a + b).map(|lead| lead.cmp(&0))
    };
    units.filter_map(decide).collect()
}

/// pairs.csv, over all cells of each problem; and the same for each cell, unless that is too long.
pub(super) fn to_csv(results: &Results<'_>) -> Result<(Vec<u8>, Option<Vec<u8>>)> {
    let pairs = (0..results.methods.len()).tuple_combinations().collect_vec();
    let table = |sizes: &[&str]| {
        let own = results.own.parameters.iter().map(String::as_str);
        let further = PARAMETERS.into_iter().chain([NOISE]).chain(own).collect_vec();
        let counts = ["method_a", "method_b", "instances", "wins", "losses", "ties", "p_value"];
        let places = [&["family", "unknowns"], sizes].concat();
        let mut records =
            vec![[&places[..], &counts, &further].concat().into_iter().map(write::text).collect_vec()];
        for problem in &results.problems {
            let instances = results.instances(problem);
            for (group, &(first, second)) in
                instances.chunk_by(|a, b| sizes.is_empty() || a.cell == b.cell).cartesian_product(&pairs)
            {
                let (cell, contests) = (group[0].cell, contests(group, first, second));
                let [wins, losses, ties] = [Ordering::Greater, Ordering::Less, Ordering::Equal]
                    .map(|order| contests.iter().filter(|&&found| found == order).count());
                let is_pooled = |name: &str| name == "unknowns" && sizes.is_empty() && problem.is_suite();
                let value = |name: &&str| {
                    if is_pooled(name) { String::new() } else { write::value(&cell.column(name)) }
                };
                let mut record = places.iter().map(value).collect_vec();
                record.extend([first, second].map(|index| write::text(&results.methods[index])));
                record.extend([contests.len(), wins, losses, ties].map(|count| count.to_string()));
                record.push(format!("{:.6e}", p_value(wins, losses)));
                record.extend(further.iter().map(value));
                records.extend((!contests.is_empty()).then_some(record));
            }
        }
        write::csv(records)
    };
    let is_short = results.cells().count() * pairs.len() <= MOST_LINES;
    Ok((table(&[])?, is_short.then(|| table(&["m", "n", "model"])).transpose()?))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_test_is_that_of_a_fair_coin() {
        for (wins, losses, expected) in
            [(0, 0, 1.0), (5, 5, 1.0), (6, 0, 2.0 / 64.0), (2, 8, 2.0 * 56.0 / 1024.0)]
        {
            assert!((super::p_value(wins, losses) - expected).abs() < 1e-12, "{wins} to {losses}");
        }
    }
}
