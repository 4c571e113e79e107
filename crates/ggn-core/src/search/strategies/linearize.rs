//! Searches the linearized problem, where free variables make a Jacobian dear.
//!
//! With those eliminated the problem is small, so trying thousands of supports costs a few outer steps. A descent
//! tries the best, and the next round linearizes where that ended, which is nearer the truth.

use std::{collections::BTreeMap, ops::Range};

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::{
    linalg::norm,
    problem::Problem,
    search::{
        descent::{Descent, Limit, Plan, condense},
        meter::Progress,
        pool::{Pool, Root},
        round::{Round, Strategy},
        subset::{Aim, Columns, Linear, Rows, Walk},
    },
};

/// The work of a search among supports, in outer steps: at first, and at most.
const FIRST_STEPS: f64 = 3.0;
const MOST_STEPS: f64 = 8.0;
const LEAST_WORK: f64 = 2e6;
/// The linear model's error is unknown, so each round draws what a change must gain,
const GAINS: Range<f64> = 2.0..4.0;
/// or this power of it, where the model is near the truth or its rows have room.
const MILDER: f64 = 0.3;
/// These are drawn as powers of 10: the loss that counts as none, for equations and for inequalities,
const FLOORS: [Range<f64>; 2] = [-14.0..-8.0, -8.0..-3.0];
const FIRST_FLOORS: [f64; 2] = [1e-7, 3e-4];
/// the ridge in whitening, and the model's error as a share of the residual, after a move of the usual length.
const RIDGES: Range<f64> = -8.0..-5.0;
const CURVATURES: Range<f64> = -6.0..-2.0;
const SPREADING_RIDGE: f64 = 0.1;
/// A true loss is weighed against this share of the floor.
const TRUE_FLOOR: f64 = 1e-4;
/// One round in so many takes as many changes as the linear model asks for.
const LAVISH_ROUNDS: u32 = 4;
/// The chance of judging measurements by χ² itself, which can tell near a root which supports will do.
const UNWHITENED: f64 = 0.6;
/// While there is no root, such a round goes on to add changes, so many at a time. It may do that once for
/// each round so far, since a descent that crawls would otherwise take the whole budget.
const BATCH: usize = 12;
/// The others of its kind join the leader after this many failures.
const LONE_ROUNDS: usize = 4;
/// A root that meets inequalities with more changes than this is too dear to start from.
const MOST_GUIDING: usize = 100;
/// A proposal that multiplies the start's residual by this is not followed up.
const WILD: f64 = 1e3;
/// Limits join the linear problem as proposals break them: so many at a time, so often, and so many in all.
const NEW_LIMITS: usize = 64;
const MOST_PASSES: usize = 6;
const MOST_LIMITS: usize = 400;

#[derive(Clone)]
pub struct Linearize {
    share: f64,
    /// Only one of its kind works at first, since each round then builds on the last.
    leads: bool,
    rounds: u32,
    /// For each number of changes, the point that has come nearest to a root, and the square of what it leaves.
    nearest: BTreeMap<usize, (Vec<f64>, f64)>,
    /// The limits that have mattered, oldest first.
    limits: Vec<Limit>,
}

impl Linearize {
    pub fn new(share: f64, leads: bool) -> Self {
        Self { share, leads, rounds: 0, nearest: BTreeMap::new(), limits: Vec::new() }
    }

    /// Takes on the worst of the `broken` limits that are new, and returns how many.
    fn watch(&mut self, mut broken: Vec<Limit>) -> usize {
        broken.retain(|limit| !self.limits.contains(limit));
        broken.truncate(NEW_LIMITS);
        self.limits.extend(&broken);
        broken.len()
    }

    /// What this round asks of a support.
    fn aim<'r>(&self, problem: &Problem, pool: &'r Pool, rng: &mut ChaCha8Rng) -> Aim<'r> {
        let (has_root, kind) = (guide(problem, pool).is_some(), usize::from(problem.has_inequalities));
        let is_lavish = match has_root {
            true => rng.random_ratio(1, LAVISH_ROUNDS + 1),
            false => self.rounds.is_multiple_of(LAVISH_ROUNDS),
        };
        let gain = rng.random_range(GAINS).powf(if has_root || !problem.is_plain() { MILDER } else { 1.0 });
        let is_first = self.rounds == 1 && !has_root;
        let floor = if is_first { FIRST_FLOORS[kind] } else { power_of_ten(FLOORS[kind].clone(), rng) };
        let (gain, floor) = if is_lavish { (1.0, 0.0) } else { (gain, floor) };
        Aim { cost: pool.to_beat() - problem.forced_cost, gain, floor, tried: &pool.failed }
    }

    /// The point that suits the `aim` best. It is in about the state of the answer, and has nearly its Jacobian.
    fn vantage<'r>(&'r self, aim: Aim<'_>, guide: Option<&'r Root>) -> Option<&'r Vec<f64>> {
        let aim = Aim { floor: TRUE_FLOOR * aim.floor, ..aim };
        let root = guide.map(|best| (&best.x, aim.demerit(0.0, best.changes.len())));
        let others = self.nearest.iter().map(|(&size, (x, loss))| (x, aim.demerit(*loss, size)));
        root.into_iter().chain(others).min_by(|a, b| a.1.total_cmp(&b.1)).map(|(x, _)| x)
    }

    /// The changes that do best in the linear model at the descent's point, and the point that they should lead to.
    fn propose(
        &mut self,
        round: &mut Round<'_, '_, '_>,
        aim: Aim<'_>,
    ) -> Progress<Option<(Vec<usize>, Vec<f64>)>> {
        let Some((equations, tolerance)) = equations(round)? else { return Ok(None) };
        let (problem, descent, rng) = (round.problem, &mut *round.descent, &mut *round.rng);
        let columns = columns(problem, descent, power_of_ten(CURVATURES, rng));
        let steps = (FIRST_STEPS * (1.0 + f64::from(self.rounds) / 4.0)).min(MOST_STEPS);
        let work = steps * descent.prices.step(problem.pinned.len(), true).max(LEAST_WORK);

        self.limits.drain(..self.limits.len().saturating_sub(MOST_LIMITS));
        if self.limits.is_empty() {
            self.watch(condense::foresee(descent, &[]).1);
        }
        let (mut rows, mut known, mut proposal) = (equations, 0, None);
        let mut hint = problem.made(descent.x());
        for _ in 0..MOST_PASSES {
            if known < self.limits.len() {
                rows = rows.joined(&condense::limits(descent, &self.limits[known..])?.normalized());
                known = self.limits.len();
            }
            let walk = Walk::new(Linear::new(&rows, &columns, tolerance), aim);
            let Some(fit) = walk.search(hint, work, &mut descent.meter, rng)? else { break };
            let (point, broken) = condense::foresee(descent, &fit.moves);
            hint = fit.changes.clone();
            proposal = Some((fit.changes, point));
            if self.watch(broken) == 0 {
                break;
            }
        }
        Ok(proposal)
    }
}

/// The best root, unless it makes so many changes that any others would do as well.
fn guide<'p>(problem: &Problem, pool: &'p Pool) -> Option<&'p Root> {
    let most = if problem.has_inequalities { MOST_GUIDING } else { problem.rank_bound() / 2 + 1 };
    pool.incumbent().filter(|best| best.changes.len() <= most)
}

fn power_of_ten(exponents: Range<f64>, rng: &mut ChaCha8Rng) -> f64 {
    10.0_f64.powf(rng.random_range(exponents))
}

/// What the equations ask of the optional variables, and the squared violation at which they hold.
fn equations(round: &mut Round<'_, '_, '_>) -> Progress<Option<(Rows, f64)>> {
    let (rows, noise) = (condense::condense(round.descent)?, condense::noise(round.descent));
    let (meter, count) = (&mut round.descent.meter, rows.ranges.len());
    meter.charge((count * count * rows.matrix.ncols()) as f64)?;
    if noise > 0.0 && guide(round.problem, round.pool).is_some() && round.rng.random_bool(UNWHITENED) {
        let factor = (count as f64).sqrt() / rows.matrix.norm_l2();
        return Ok(Some((
            rows.scaled(|_| factor),
            round.problem.chi_square_limit * (noise * factor).powi(2),
        )));
    }
    let white = rows.whitened(noise, power_of_ten(RIDGES, round.rng), meter.clock());
    let spread =
        |rows: Rows| if noise > 0.0 { Some(rows) } else { rows.spread_out(SPREADING_RIDGE, meter.clock()) };
    Ok(white.and_then(spread).map(|rows| (rows, 0.0)))
}

/// The optional variables, in offsets.
fn columns(problem: &Problem, descent: &Descent<'_, '_>, curvature: f64) -> Columns {
    let offset = |j: usize, bound: f64| (bound - problem.reference[j]) / descent.scaling().steps[j];
    let places = |variables: &[usize]| {
        variables.iter().filter_map(|j| problem.optional.binary_search(j).ok()).collect()
    };
    Columns {
        bounds: problem
            .optional
            .iter()
            .map(|&j| (offset(j, problem.bounds[j].0), offset(j, problem.bounds[j].1)))
            .collect(),
        changes: problem.changes.iter().map(|change| (places(&change.variables), change.cost)).collect(),
        centre: descent.offsets(),
        curvature,
    }
}

impl Strategy for Linearize {
    fn share(&self, pool: &Pool) -> f64 {
        let is_needed =
            self.leads || self.rounds > 0 || pool.incumbent().is_some() || pool.failed.len() >= LONE_ROUNDS;
        if is_needed { self.share } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        self.rounds += 1;
        let aim = self.aim(round.problem, round.pool, round.rng);
        let vantage = self.vantage(aim, guide(round.problem, round.pool));
        let is_late = round.pool.incumbent().is_none() && !round.pool.failed.is_empty();
        let other = if is_late { round.descent.closest().0.clone() } else { round.base.to_vec() };
        round.descent.place(vantage.unwrap_or(&other));
        let Some((changes, point)) = self.propose(round, aim)? else { return Ok(()) };

        round.descent.place_on(&point, &round.problem.variables_of(&changes));
        // Any root is better than none.
        let may_grow = aim.floor == 0.0 && round.pool.incumbent().is_none();
        let count = changes.len() + BATCH * self.rounds as usize;
        let growing = Plan { count, ..Plan::growing(f64::INFINITY, BATCH, 0.0) };
        let plan = Plan { impatient: true, ..if may_grow { growing } else { Plan::default() } };
        // The weighted residual is 1 at the start.
        let holds = norm(round.descent.weighted()) < WILD && round.descent.descend(&plan)?;
        if holds && round.submit_unpruned(&plan)? {
            return Ok(());
        }
        if !holds && norm(round.descent.weighted()) <= 1.0 {
            let loss = condense::misfit(round.descent).powi(2);
            if self.nearest.get(&changes.len()).is_none_or(|(_, least)| loss < *least) {
                self.nearest.insert(changes.len(), (round.descent.x().to_vec(), loss));
            }
        }
        round.findings.failed = Some(changes);
        Ok(())
    }
}
