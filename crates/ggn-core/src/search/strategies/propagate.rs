//! Moves every variable, and weighs for each the odds that it need not, by expectation propagation on the
//! linearized equations. Unlike a greedy rule, it settles all choices together.

use std::ops::Range;

use faer::Mat;
use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::forks::{self, Fork};
use crate::{
    linalg::{dot, norm},
    search::{
        beliefs::{Belief, Normal, Prior, propagate},
        descent::{Plan, shrink},
        meter::Progress,
        pool::Pool,
        round::{Round, Strategy},
    },
};

/// A round starts about this many e-folds of a unit from the reference.
const START: Range<f64> = -3.0..-0.5;
/// The moves that it expects, and those that it hands to a greedy descent, as shares of the rank.
const EXPECTED: Range<f64> = 0.35..0.7;
const KEPT: Range<f64> = 0.6..0.95;
/// The odds and sizes that it expects differ at random, by up to so many e-folds, so that rounds differ.
const ODDS_JITTER: Range<f64> = 0.0..1.0;
const SIZE_JITTER: Range<f64> = 0.5..1.2;
const MOST_STEPS: usize = 100;
/// How far a step refits each stand-in.
const DAMPING: f64 = 0.7;
/// A stand-in's variance stays within these multiples of the mean doubt, and of the mean squared move.
const VARIANCES: (f64, f64) = (1e-4, 6.0);
/// It ends when the mean doubt is this share of the mean squared move.
const SURE: f64 = 5e-3;
/// A step may raise the weighted residual up to this, since it has to follow a curved set of roots.
const SLACK: f64 = 0.3;
/// Its share is so many times higher with forks, which mislead every other strategy.
const FORKED: f64 = 5.0;

#[derive(Clone)]
pub struct Propagate {
    share: f64,
    /// Measured in the first round.
    forks: Option<Vec<Fork>>,
}

impl Propagate {
    pub fn new(share: f64) -> Self {
        Self { share, forks: None }
    }
}

impl Strategy for Propagate {
    fn share(&self, _: &Pool) -> f64 {
        self.share * if self.forks.as_ref().is_some_and(|forks| !forks.is_empty()) { FORKED } else { 1.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.restart()?;
        let forks = match &mut self.forks {
            Some(forks) => forks,
            none => none.insert(forks::measure(round)?),
        };
        let (rank, count) = (round.problem.rank_bound(), round.problem.optional.len());
        let spread = round.rng.random_range(START).exp() / (count as f64).sqrt();
        // Where f is steep, even that is too far.
        let is_near = |k: i32| {
            round.descent.place_at_random(round.rng, spread / 4.0_f64.powi(k))
                && norm(round.descent.weighted()) < 1.5
        };
        if rank == 0 || count == 0 || !(0..8).any(is_near) {
            return Ok(());
        }
        settle(round, forks)?;

        let most = (round.rng.random_range(KEPT) * rank as f64).ceil() as usize;
        round.keep_weightiest(most);
        round.descend(&Plan::growing(round.pool.to_beat(), 3, 0.0)).map(drop)
    }
}

/// Updates the beliefs and moves to what they expect, by turns.
fn settle(round: &mut Round<'_, '_, '_>, forks: &[Fork]) -> Progress {
    let (problem, descent) = (round.problem, &mut *round.descent);
    let (mut offsets, mut system) = (descent.offsets(), with_forks(shrink::reduced(descent)?, forks));
    let (count, mut doubt) = (offsets.len(), mean_square(&offsets, forks));
    let means = offsets.iter().copied().chain(forks.iter().map(|_| 0.0));
    let mut beliefs = means.map(|mean| Belief::new(Normal { mean, variance: doubt })).collect_vec();
    beliefs[count..].iter_mut().for_each(|side| side.stand_in.variance *= VARIANCES.1);
    if propagate(&mut beliefs, &system, descent.meter.clock()).is_none() {
        return Ok(());
    }
    let density = round.rng.random_range(EXPECTED) * problem.rank_bound().min(count) as f64 / count as f64;
    let guesses = Guess::for_each(&beliefs[..count], density, round.rng);
    beliefs.iter_mut().zip(&guesses).for_each(|(belief, guess)| belief.stand_in.variance *= guess.size);

    // Forks hold everywhere, and need no new linearization.
    let is_curved = forks.len() < problem.equations;
    let work = if is_curved { 1.5 } else { 0.5 } * (system.nrows().pow(2) * count) as f64;
    for step in 0..MOST_STEPS {
        descent.meter.charge(work)?;
        if propagate(&mut beliefs, &system, descent.meter.clock()).is_none() {
            break;
        }
        let (moves, sides) = beliefs.split_at_mut(count);
        offsets = moves.iter().map(Belief::value).collect();
        if is_curved {
            if !shrink::steer(descent, &offsets, SLACK)? {
                break;
            }
            offsets = descent.offsets();
        }

        let (square, least) = (mean_square(&offsets, forks), VARIANCES.0 * doubt);
        // Forks say nothing about the moves until they have leant to a side.
        let (for_moves, for_sides) =
            if step == 0 && !forks.is_empty() { (0.0, 1.0) } else { (DAMPING, DAMPING) };
        let refit = |(belief, guess): (&mut Belief, &Guess)| {
            let prior = Prior::Sparse { log_odds: guess.log_odds, variance: guess.size * square / density };
            belief.refit(prior, (least, VARIANCES.1 * guess.size * square), for_moves).variance
        };
        doubt = moves.iter_mut().zip(&guesses).map(refit).sum::<f64>() / count as f64;
        for (side, fork) in sides.iter_mut().zip(forks) {
            side.refit(Prior::Either(fork.values), (least, VARIANCES.1 * square), for_sides);
        }
        if doubt < SURE * square {
            break;
        }
        if is_curved {
            system = with_forks(shrink::reduced(descent)?, forks);
        }
    }
    let mut point = descent.x().to_vec();
    problem.optional.iter().zip(offsets).for_each(|(&j, offset)| point[j] = descent.at_offset(j, offset));
    descent.place(&point);
    Ok(())
}

/// What one round expects of a variable: the odds that it moves, and its squared move against the others'.
struct Guess {
    log_odds: f64,
    size: f64,
}

impl Guess {
    /// The sizes give all variables the same say. Otherwise those with long columns would win in every round.
    fn for_each(beliefs: &[Belief], density: f64, rng: &mut ChaCha8Rng) -> Vec<Self> {
        let typical = beliefs.iter().map(Belief::precision).sum::<f64>() / beliefs.len() as f64;
        let (odds, sizes) = (rng.random_range(ODDS_JITTER), rng.random_range(SIZE_JITTER));
        let mut jitter = |most: f64| most * rng.random_range(-1.0..1.0);
        let guess = |belief: &Belief| Self {
            log_odds: (density / (1.0 - density)).ln() + jitter(odds),
            size: (typical / belief.precision()).min(100.0) * jitter(sizes).exp(),
        };
        beliefs.iter().map(guess).collect()
    }
}

/// Of the offsets at a root: as far as the forks lie, or else as these are.
fn mean_square(offsets: &[f64], forks: &[Fork]) -> f64 {
    if forks.is_empty() {
        return dot(offsets, offsets) / offsets.len() as f64;
    }
    forks.iter().map(|fork| dot(&fork.values, &fork.values)).sum::<f64>() / (2 * forks.len()) as f64
}

/// [B c], in which the row of each fork says that a new unknown is the offsets' component along it.
fn with_forks(system: Mat<f64>, forks: &[Fork]) -> Mat<f64> {
    if forks.is_empty() {
        return system;
    }
    let count = system.ncols() - 1;
    let mut wider = Mat::zeros(system.nrows(), count + forks.len() + 1);
    wider.subcols_mut(0, count).copy_from(system.subcols(0, count));
    wider.col_mut(count + forks.len()).copy_from(system.col(count));
    for (k, fork) in forks.iter().enumerate() {
        wider.row_mut(fork.equation).fill(0.0);
        fork.direction.iter().enumerate().for_each(|(c, &entry)| wider[(fork.equation, c)] = entry);
        wider[(fork.equation, count + k)] = -1.0;
    }
    wider
}
