//! Why a model has no solution: a small set of constraints and bounds that cannot hold together.

mod examiner;
mod explanation;
mod shortfall;

use ggn_core::{Error, Options, Search};
use ggn_model::Model;
use itertools::Itertools;

use self::examiner::{Examiner, Limits, Outcome, Proof};
pub use self::explanation::{Explanation, Member, Side};
use crate::{Answer, Limit, Suspects, means::Means, suspects::crossed, task::Task};

/// The most sets that are tried in making a conflict smaller.
const MOST_TESTS: usize = 400;

/// Finds a solution with every variable free, or else a conflict. Soft constraints play no part, since they may be
/// broken.
///
/// ```
/// use ggn_core::Search;
/// use ggn_model::Model;
///
/// let model = Model::parse("mixer.ggn", "var hot cold in [0, 4]\nflow: hot + cold = 10\nhot >= cold")?;
/// let explanation = ggn_solve::explain(&Search::default(), &model, &model.options())?;
/// assert!(explanation.is_proved && explanation.is_irreducible && explanation.conflict.len() == 3);
/// assert_eq!(explanation.reason.unwrap(), "hot + cold is at most 8, and flow needs 10");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(search: &Search, model: &Model, options: &Options) -> Result<Explanation, Error> {
    ggn_core::Solver::validate(search)?;
    let (mut options, size) = (options.clone(), (model.sources().len(), model.variables().len()));
    let soft: Limits =
        options.soft.drain(..).flat_map(|group| group.members).map(Limit::Constraint).collect();
    let (broken, firm): (Vec<Limit>, Vec<Limit>) = crossed(&options).partition(|limit| soft.contains(limit));
    if let Some(&limit) = firm.first() {
        return Ok(Explanation::of_proof(Proof { sides: [(limit, [true; 2])].into(), is_irreducible: true }));
    }
    broken.into_iter().for_each(|limit| _ = limit.open(&mut options));

    let task = Task::of_repair(size, &options, Suspects::all(&options, size.0, size.1).0)?;
    let limits = task.changes.iter().flat_map(|change| &change.limits).copied();
    let all: Limits = limits.filter(|limit| !soft.contains(limit)).collect();
    let mut means = Means::new(search.clone(), &options);
    means.search.alternatives = 0;
    let examiner = Examiner::new(model.function(), &task, means);
    let mut explanation = match examiner.examine(&all, true)? {
        Outcome::Solved(x) => return Ok(Explanation { solution: Some(x), ..Explanation::default() }),
        Outcome::Refuted(proof) => shrunk(&examiner, proof.sides.keys().copied().collect(), Some(proof))?,
        Outcome::Open(answer) if answer.was_cut_short() => return Ok(Explanation::default()),
        Outcome::Open(answer) => shrunk(&examiner, by_suspicion(all, &answer, &task), None)?,
    };
    explanation.reason = shortfall::in_numbers(&explanation, model, &examiner);
    Ok(explanation)
}

/// Those that the best point meets with room to spare first, and the one that it misses most last.
fn by_suspicion(limits: Limits, best: &Answer, task: &Task) -> Vec<Limit> {
    let mut suspicion = vec![0.0; task.ranges.len() + task.start.len()];
    best.misses.iter().for_each(|&(i, miss)| suspicion[i] = miss.abs());
    for (j, x) in best.report.x.iter().enumerate() {
        let is_tight = [task.bounds[j].0, task.bounds[j].1].contains(x);
        suspicion[task.place(Limit::Bounds(j))] = if is_tight { f64::MIN_POSITIVE } else { -1.0 };
    }
    limits
        .into_iter()
        .sorted_by(|&a, &b| suspicion[task.place(a)].total_cmp(&suspicion[task.place(b)]))
        .collect()
}

/// A deletion filter: it drops members for as long as the others still conflict. With a proof, they must be proved to.
/// Without one, it drops half at a time, and then fewer.
fn shrunk(
    examiner: &Examiner<'_>,
    mut untried: Vec<Limit>,
    mut proof: Option<Proof>,
) -> Result<Explanation, Error> {
    // Those that have stayed, and whether the others have a solution without each.
    let (mut stayed, mut batch) = (Vec::<(Limit, bool)>::new(), untried.len() / 2);
    for _ in 0..MOST_TESTS {
        if untried.is_empty()
            || examiner.is_out_of_time()
            || proof.as_ref().is_some_and(|proof| proof.is_irreducible)
        {
            break;
        }
        batch = if proof.is_some() { 1 } else { batch.min(untried.len() / 2).max(1) };
        let rest = untried[batch..].iter().copied().chain(stayed.iter().map(|&(limit, _)| limit)).collect();
        match examiner.examine(&rest, false)? {
            Outcome::Refuted(smaller) => {
                untried.retain(|limit| smaller.sides.contains_key(limit));
                stayed.retain(|(limit, _)| smaller.sides.contains_key(limit));
                proof = Some(smaller);
            }
            Outcome::Open(answer) if proof.is_none() && !answer.was_cut_short() => _ = untried.drain(..batch),
            _ if batch > 1 => batch /= 2,
            outcome => stayed.push((untried.remove(0), matches!(outcome, Outcome::Solved(_)))),
        }
    }
    let each_is_needed = untried.is_empty() && stayed.iter().all(|&(_, is_needed)| is_needed);
    Ok(match proof {
        Some(proof) => {
            Explanation::of_proof(Proof { is_irreducible: proof.is_irreducible || each_is_needed, ..proof })
        }
        None => {
            let limits = untried.into_iter().chain(stayed.into_iter().map(|(limit, _)| limit)).sorted();
            let conflict = limits.map(|limit| Member::new(limit, examiner.finite_sides(limit))).collect();
            Explanation { conflict, ..Explanation::default() }
        }
    })
}
