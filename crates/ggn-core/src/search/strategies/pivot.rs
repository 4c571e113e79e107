//! Walks over the vertices of a root's linear model, and descends from the cheapest that it meets.
//!
//! A pivot costs far less than a descent. Where the equations are nearly linear, long walks hold good.

use rand::RngExt;

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
    starts,
};

/// The longest walk, in steps for each variable.
const LONGEST: f64 = 40.0;
/// As a share of the cheapest change.
const TEMPERATURES: std::ops::Range<f64> = 0.1..0.35;
/// The linear model's error is unknown, so what counts as a tie is drawn between these powers of 10.
const BLURS: std::ops::Range<f64> = -8.0..-1.5;
/// The most changes beyond the old cost that the descent may take on.
const SPARE: u32 = 3;
/// It starts afresh after this many rounds without gain, and after a few more if that fails.
const STAGNANT: usize = 20;
const RETRY: usize = 3;
/// Its tableau is dense, and is built without a look at the clock.
pub const MOST_ENTRIES: usize = 500_000;

#[derive(Clone)]
pub struct Pivot {
    /// The root that the walks have come to, and its cost.
    current: Option<(Vec<f64>, f64)>,
    /// Rounds since that cost last fell, and the best cost then.
    stagnant: usize,
    best: f64,
    /// Steps for each variable. It grows while walks end at roots, and shrinks while they do not.
    length: f64,
}

impl Default for Pivot {
    fn default() -> Self {
        Self { current: None, stagnant: 0, best: f64::INFINITY, length: 4.0 }
    }
}

impl Pivot {
    /// Goes on from the descent's root, unless it costs more than `most`.
    fn go_on(&mut self, round: &Round<'_, '_, '_>, most: f64) -> bool {
        let cost = round.problem.cost(&round.problem.made(round.descent.x()));
        if cost < most * (1.0 - 1e-9) {
            self.stagnant = 0;
        }
        let will_do = cost <= most * (1.0 + 1e-9);
        if will_do {
            self.current = Some((round.descent.x().to_vec(), cost));
        }
        will_do
    }

    /// No walk leaves its branch of the roots, so it looks for another.
    fn start_afresh(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let all: Vec<usize> = (0..round.base.len()).collect();
        let point = starts::spread(round, &all, 0);
        round.descent.place_on(&point, &all);
        self.stagnant -= RETRY;
        if round.descend(&Plan::default())? {
            self.go_on(round, f64::INFINITY);
        }
        Ok(())
    }
}

impl Strategy for Pivot {
    fn share(&self, pool: &Pool) -> f64 {
        if pool.incumbent().is_some_and(|best| best.changes.len() > 1) { 2.0 } else { 0.0 }
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let (problem, Some(best)) = (round.problem, round.pool.incumbent()) else {
            return Ok(());
        };
        round.descent.restart()?;
        if best.cost < self.best {
            (self.current, self.stagnant, self.best) = (None, 0, best.cost);
        }
        self.stagnant += 1;
        if self.stagnant > STAGNANT {
            return self.start_afresh(round);
        }
        let (root, cost) = self.current.as_ref().map_or((&best.x, best.cost), |(x, cost)| (x, *cost));
        round.descent.place(root);
        let mut tableau = shrink::tableau(round.descent);
        let temperature = problem.least_cost * round.rng.random_range(TEMPERATURES);
        let blur = 10.0_f64.powf(round.rng.random_range(BLURS));
        let (mut rise, mut lowest) = (0.0, (0.0, tableau.offsets()));
        for _ in 0..(self.length * root.len() as f64).ceil() as usize {
            rise += tableau.step(round.rng, temperature, blur);
            round.descent.meter.charge(std::mem::take(&mut tableau.work))?;
            if rise <= lowest.0 + 1e-9 * problem.least_cost {
                lowest = (rise, tableau.offsets());
            }
        }

        let point: Vec<f64> =
            lowest.1.iter().enumerate().map(|(j, &offset)| round.descent.at_offset(j, offset)).collect();
        round.descent.place(&point);
        // Curvature may break inequalities on the way, and what mends them can often go again.
        let ceiling = cost + problem.least_cost * (0.5 + f64::from(round.rng.random_range(0..=SPARE)));
        let plan = Plan { impatient: true, ..Plan::growing(ceiling, 1, 0.0) };
        let is_as_good = round.descend(&plan)? && self.go_on(round, cost);
        self.length = (self.length * if is_as_good { 1.5 } else { 0.6 }).clamp(0.02, LONGEST);
        Ok(())
    }
}
