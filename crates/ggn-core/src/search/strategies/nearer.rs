//! Looks for a smaller move on the best root's support.

use rand::RngExt;

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::{Pool, Root},
    round::{Round, Strategy},
};

/// It ends after this many starts in a row that come no nearer.
const STARTS: usize = 40;
/// Sliding along a set of roots ends when pulls of this share gain nothing.
const LAST_PULL: f64 = 1e-7;

#[derive(Clone, Default)]
pub struct Nearer {
    /// The best root's distance when it was last seen.
    distance: Option<[f64; 2]>,
    /// The share of the way to the reference by which the next slide pulls.
    pull: f64,
    sliding: bool,
    starts: usize,
}

impl Strategy for Nearer {
    fn share(&self, pool: &Pool) -> f64 {
        let Some(best) =
            pool.incumbent().filter(|best| best.distance != [0.0; 2] && best.chi_square.is_none())
        else {
            return 0.0;
        };
        f64::from(self.distance != Some(best.distance) || self.starts < STARTS)
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        let Some(best) = round.pool.incumbent() else { return Ok(()) };
        if self.distance.replace(best.distance) != Some(best.distance) {
            self.pull = if self.sliding { (2.0 * self.pull).min(1.0) } else { 1.0 };
            self.starts = 0;
        }
        let support = [&round.problem.pinned[..], &round.problem.variables_of(&best.changes)].concat();
        self.sliding = self.pull >= LAST_PULL;
        if self.sliding {
            self.slide(round, best, &support)
        } else {
            self.starts += 1;
            restart_within(round, best, &support, self.starts)
        }
    }
}

impl Nearer {
    /// Pulls towards the reference, and returns to the roots by the shortest way.
    fn slide(&mut self, round: &mut Round<'_, '_, '_>, best: &Root, support: &[usize]) -> Progress {
        let problem = round.problem;
        let pulled = |j: usize| problem.clamp(j, best.x[j] + self.pull * (problem.reference[j] - best.x[j]));
        round.descent.restart()?;
        round.descent.place_on(&(0..best.x.len()).map(pulled).collect::<Vec<_>>(), support);
        let common = support.iter().map(|&j| round.descent.scaling().steps[j]).fold(f64::INFINITY, f64::min);
        // Free variables give way first.
        let scales =
            (0..best.x.len()).map(|j| if problem.is_free(j) { 1e3 * common } else { common }).collect();
        let plan = Plan { scales, ..Plan::default() };
        let holds = round.descent.descend(&plan)?;
        let gap = round.descent.x().iter().zip(&best.x).fold(0.0_f64, |gap, (a, b)| gap.hypot(a - b));
        // A root that a pull leads straight back to is isolated, or the nearest of its set.
        let is_back = holds && gap <= 1e-8 * self.pull * best.distance[0].hypot(best.distance[1]);
        if holds && round.hand_in()? {
            return Ok(());
        }
        self.pull = if is_back && self.pull < 1.0 { 0.0 } else { self.pull / 4.0 };
        Ok(())
    }
}

/// Descends cautiously from a start that is nearer than the best root.
fn restart_within(round: &mut Round<'_, '_, '_>, best: &Root, support: &[usize], attempt: usize) -> Progress {
    let (problem, rng) = (round.problem, &mut *round.rng);
    round.descent.restart()?;
    let radius = if best.distance[0] > 0.0 { best.distance[0] } else { best.distance[1] };
    let mut point = problem.start();
    if attempt % 3 == 2 {
        // Roots often differ in one variable alone, as x² = 4 has two.
        point.copy_from_slice(&best.x);
        let j = support[rng.random_range(0..support.len())];
        point[j] = problem.clamp(
            j,
            problem.reference[j] + (best.x[j] - problem.reference[j]) * rng.random_range(-1.0..1.0),
        );
    } else {
        let shrink = if attempt == 1 { 0.0 } else { rng.random::<f64>().powi(1 + attempt as i32 % 4) };
        for &j in support {
            let reach = (best.x[j] - problem.reference[j]).abs().max(if attempt.is_multiple_of(3) {
                radius / (support.len() as f64).sqrt()
            } else {
                0.0
            });
            point[j] = problem.clamp(j, round.base[j] + shrink * reach * rng.random_range(-1.0..1.0));
        }
    }
    round.descent.place_on(&point, support);
    if round.descent.descend(&Plan { cautious: true, ..Plan::default() })? {
        round.hand_in()?;
    }
    Ok(())
}
