//! Walks over the vertices of a root's linear model, and descends from the cheapest that it meets.
//!
//! A pivot costs far less than a descent. Where the equations are nearly linear, long walks hold good.

use rand::RngExt;

use crate::search::{
    descent::{Plan, shrink},
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// The longest walk, in steps for each variable.
const LONGEST: f64 = 40.0;
/// As a share of the cheapest change.
const TEMPERATURES: std::ops::Range<f64> = 0.1..0.35;
/// The linear model's error is unknown, so what counts as a tie is drawn between these powers of 10.
const BLURS: std::ops::Range<f64> = -8.0..-1.5;
/// The most changes beyond the old cost that the descent may take on.
const SPARE: u32 = 3;
/// Its tableau is dense, and is built without a look at the clock.
pub const MOST_ENTRIES: usize = 500_000;

#[derive(Clone)]
pub struct Pivot {
    /// Where the walks have come to, and the best cost when they got there.
    current: Option<(Vec<f64>, f64)>,
    /// Steps for each variable. It grows while walks end at roots, and shrinks while they do not.
    length: f64,
}

impl Default for Pivot {
    fn default() -> Self {
        Self { current: None, length: 4.0 }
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
        let root = self.current.as_ref().filter(|(_, cost)| *cost == best.cost).map_or(&best.x, |(x, _)| x);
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
        let ceiling = best.cost + problem.least_cost * (0.5 + f64::from(round.rng.random_range(0..=SPARE)));
        let plan = Plan { impatient: true, ..Plan::growing(ceiling, 1, 0.0) };
        let is_as_good =
            round.descend(&plan)? && problem.cost(&problem.made(round.descent.x())) <= round.pool.to_match();
        if is_as_good {
            self.current = Some((round.descent.x().to_vec(), best.cost));
        }
        self.length = (self.length * if is_as_good { 1.5 } else { 0.6 }).clamp(0.02, LONGEST);
        Ok(())
    }
}
