//! Takes each amount of a solution back as far as it can. Continuation does so in steps that each end at a root, and
//! a short search from other starts then looks for a better branch.

use ggn_core::{Error, System};
use ggn_graph::{Bounds, Limit, Problem, UNBOUNDED};
use ggn_proof::{Relaxation, Solution, Work};
use itertools::Itertools;

use super::{SMALL, is_mostly_free, method::search_for_any};
use crate::{
    driver::{Subsolver, Turn},
    polish::{root_near, with_intervals},
    state::{Candidate, Found, Place, State},
};

/// A solution that relaxes more limits is left as it is, since each takes many solves.
const MOST_LIMITS: usize = 4;
/// Continuation ends when this share of an amount, or of the new limit if that is smaller, cannot be taken back.
const PRECISION: f64 = 1e-4;
const MOST_STEPS: usize = 60;
/// A search has this effort to take this share of an amount back, so many times at most.
const SEARCH_EFFORT: f64 = 0.003;
const SEARCH_GAIN: f64 = 0.01;
const SEARCHES: usize = 3;
/// With integers, there are so many at most.
const BISECTIONS: usize = 24;
/// An amount below this share of the point's size is seldom needed at all.
const ROUND_OFF: f64 = 1e-7;

pub(crate) struct Amounts;

impl Subsolver for Amounts {
    fn name(&self) -> &'static str {
        "amounts"
    }

    fn applies(&self, state: &State) -> bool {
        let has_amounts = state.incumbent().is_some_and(|best| !best.relaxations().is_empty());
        state.is_closing && has_amounts && state.problem().is_separable()
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let problem = turn.state.problem();
        // Linear programs have found the least, and a search makes moves small while that takes few steps.
        let is_linear = system.is_linear();
        let lessens_moves = problem.counts_moves && (is_mostly_free(problem) || problem.has_integers());
        let is_repair = problem.is_repair();
        let solutions =
            turn.state.solutions().iter().take(1 + turn.budget.alternatives).cloned().collect_vec();
        let mut lessening = Lessening { turn, system, work: 0.0 };
        for (place, found) in solutions.into_iter().enumerate() {
            let mut found = lessening.tidied(found);
            let limits = found.solution.relaxed().collect_vec();
            if !is_linear && limits.len() <= MOST_LIMITS {
                let is_lessened = |limit: &Limit| {
                    is_repair || !matches!(limit, Limit::Start(_)) || (lessens_moves && place == 0)
                };
                found = limits
                    .into_iter()
                    .filter(is_lessened)
                    .fold(found, |found, limit| lessening.least(found, limit));
            }
            lessening.turn.state.keep(found, Place::Same);
        }
        Ok(lessening.work)
    }
}

struct Lessening<'a, 'b, 's> {
    turn: &'a mut Turn<'b, 's>,
    system: &'a mut dyn System,
    work: Work,
}

impl Lessening<'_, '_, '_> {
    /// Without amounts that are round-off, and with one end of each crossed limit kept, as far as that can be.
    fn tidied(&mut self, mut found: Found) -> Found {
        let size = found.solution.x().iter().fold(1.0_f64, |size, value| size.max(value.abs()));
        let problem = self.turn.state.problem();
        let relaxations = found
            .solution
            .relaxations()
            .iter()
            .filter(|relaxation| !matches!(relaxation.limit, Limit::Start(_)));
        let is_in_group =
            |limit: Limit| problem.change_of(limit).is_some_and(|k| problem.changes[k].limits.len() > 1);
        let round_off = relaxations
            .clone()
            .filter(|relaxation| relaxation.amount.abs() < ROUND_OFF * size && is_in_group(relaxation.limit));
        let mut edits = vec![
            round_off.map(|relaxation| (relaxation.limit, problem.uncrossed(relaxation.limit))).collect_vec(),
        ];
        for (a, _) in relaxations.tuple_windows().filter(|(a, b)| a.limit == b.limit).take(MOST_LIMITS) {
            let (low, high) = problem.interval(a.limit);
            edits.extend([low, high].map(|end| vec![(a.limit, (end, end))]));
        }
        for edit in edits.into_iter().filter(|edit| !edit.is_empty()) {
            let count = found.solution.relaxations().len();
            found = self
                .near(&found, &edit)
                .filter(|less| less.solution.relaxations().len() < count)
                .unwrap_or(found);
        }
        found
    }

    /// No other amount grows.
    fn least(&mut self, mut found: Found, limit: Limit) -> Found {
        if self.turn.state.problem().has_integers() {
            return self.bisected(found, limit);
        }
        for _ in 0..SEARCHES {
            found = self.continued(found, limit);
            let wanted = amount(&found.solution, limit).filter(|_| !matches!(limit, Limit::Start(_)));
            let other = wanted
                .and_then(|amount| self.on_another_branch(&found, limit, amount.abs() * (1.0 - SEARCH_GAIN)));
            let Some(other) = other else { return found };
            found = other;
        }
        self.continued(found, limit)
    }

    /// The first step tells whether there is anything to gain. Then they grow until one fails, and shrink.
    fn continued(&mut self, mut found: Found, limit: Limit) -> Found {
        let mut failed = 0.0;
        let mut share = 0.01;
        for step in 0..MOST_STEPS {
            let Some(amount) = amount(&found.solution, limit) else { break };
            let precision = precision(&found.solution, limit, amount);
            if amount.abs() - failed <= precision * amount.abs() {
                break;
            }
            let stride = if step == 0 { precision } else { share };
            let wanted = (amount.abs() * (1.0 - stride)).max(f64::midpoint(amount.abs(), failed));
            let interval = stretched(self.turn.state.problem().interval(limit), wanted.copysign(amount));
            match self.near(&found, &[(limit, interval)]) {
                Some(less) => {
                    found = less;
                    share *= if step == 0 { 1.0 } else { 4.0 };
                }
                None if step == 0 => break,
                None => failed = wanted,
            }
        }
        found
    }

    /// Other whole values may need much less, so each search asks for half of what is still in doubt.
    fn bisected(&mut self, mut found: Found, limit: Limit) -> Found {
        let mut failed = 0.0;
        for _ in 0..BISECTIONS {
            found = self.continued(found, limit);
            let Some(amount) = amount(&found.solution, limit).map(f64::abs) else { break };
            let most = amount * (1.0 - PRECISION);
            // If nothing is less at all, the first search shows it.
            let wanted = if failed == 0.0 { most } else { f64::midpoint(failed, most) };
            match self.on_another_branch(&found, limit, wanted) {
                Some(less) => {
                    found = less;
                    failed = failed.max(f64::MIN_POSITIVE);
                }
                None if wanted >= most * (1.0 - SEARCH_GAIN) => break,
                None => failed = wanted,
            }
        }
        found
    }

    /// A solution with no more than the `wanted` amount.
    fn on_another_branch(&mut self, found: &Found, limit: Limit, wanted: f64) -> Option<Found> {
        let Turn { state, settings, budget, .. } = &mut *self.turn;
        let problem = state.problem();
        if problem.graph.is_none() || problem.variables.len() > SMALL {
            return None;
        }
        let (low, high) = problem.interval(limit);
        let intervals = intervals(problem, &found.solution, &[(limit, (low - wanted, high + wanted))]);
        let tighter = state.verifier().edited(|statement| with_intervals(statement, &intervals));
        let own = search_for_any(tighter, settings, &budget.lighter(SEARCH_EFFORT));
        self.work += own.total_work();
        let candidate = Candidate::new(problem, own.incumbent()?.x().into(), found.solution.relaxed());
        state.verify(self.system, candidate, budget).ok()
    }

    /// A solution beside this one, with the `edits` to what it needs.
    fn near(&mut self, found: &Found, edits: &[(Limit, Bounds)]) -> Option<Found> {
        let Turn { state, budget, .. } = &mut *self.turn;
        let problem = state.problem();
        let intervals = intervals(problem, &found.solution, edits);
        let mut root = root_near(problem, self.system, found.solution.x(), &intervals, budget)?;
        root.relaxed.retain(|&i| !edits.contains(&(Limit::Constraint(i), problem.constraints[i].range)));
        let less = state.verify(self.system, root, budget).ok()?;
        (less.solution.is_last_resort() <= found.solution.is_last_resort()).then_some(less)
    }
}

/// That of a limit which has one end relaxed.
fn amount(solution: &Solution, limit: Limit) -> Option<f64> {
    let own = solution.relaxations().iter().filter(|relaxation| relaxation.limit == limit);
    own.exactly_one().ok().map(|relaxation| relaxation.amount).filter(|amount| amount.is_finite())
}

/// The share of its `amount` to which a limit is wanted.
fn precision(solution: &Solution, limit: Limit, amount: f64) -> f64 {
    let own = solution.relaxations().iter().find(|relaxation| relaxation.limit == limit);
    PRECISION * own.map_or(1.0, |own| (own.new_limit / amount).abs().clamp(1e-3, 1.0))
}

/// What each limit that the solution relaxes has to allow, but for the `edits`.
fn intervals(problem: &Problem, solution: &Solution, edits: &[(Limit, Bounds)]) -> Vec<(Limit, Bounds)> {
    let interval = |ends: &[Relaxation]| {
        let limit = ends[0].limit;
        let needed =
            ends.iter().fold(problem.interval(limit), |interval, end| stretched(interval, end.amount));
        edits.iter().copied().find(|edit| edit.0 == limit).unwrap_or((limit, needed))
    };
    let uncrossed = |(limit, (low, high)): (Limit, Bounds)| (limit, (low.min(high), high.max(low)));
    solution.relaxations().chunk_by(|a, b| a.limit == b.limit).map(interval).map(uncrossed).collect()
}

fn stretched((low, high): Bounds, amount: f64) -> Bounds {
    if amount.is_finite() { (low + amount.min(0.0), high + amount.max(0.0)) } else { UNBOUNDED }
}
