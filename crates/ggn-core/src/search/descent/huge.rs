//! Points so far out that their rounding excuses any residual. They show when the huge variables are put back.

use super::Descent;
use crate::search::acceptance::{Rounding, Site};

/// A variable is huge beyond this many times its start and its unit.
const HUGE: f64 = 1e3;
/// It does some good only if it leaves less than this share of an equation's residual.
const MENDED: f64 = 1e-7;
/// A residual of this share of an equation's other terms swamps them.
const SWAMPED: f64 = 1e-6;
const MOST_TRIED: usize = 6;

impl Descent<'_, '_> {
    /// A huge variable that does not mend an equation, but widens its rounding until the residual is
    /// excused, as k does in k·(a − b) = 1 at a = b.
    pub(super) fn magnifier(&mut self) -> Option<usize> {
        let (f, huge) = (self.at.f.clone(), self.huge());
        huge.into_iter().take(MOST_TRIED).find(|&j| {
            self.without(&[j], |site, rounding| {
                (0..f.len()).any(|i| {
                    let (with, without) = (f[i].abs(), site.f[i].abs());
                    let excused = rounding.most_excused(i).max(f64::MIN_POSITIVE);
                    with.min(without) > HUGE * excused && with > MENDED * without
                })
            })
        })
    }

    /// The variable that has grown most, if the point leaves a residual that swamps what an equation is
    /// without the moves, as in (a − b²)² + 1 = 0 at b = 1e10.
    ///
    /// Independent equations that change sign and fix the variables have a true root nearby all the same. So
    /// this is asked of the `multiple` ones, and of all where the `tight` ones are dependent or leave play.
    /// The moved variables must have been factored.
    pub(super) fn swamper(&mut self, multiple: &[usize], tight: usize) -> Option<usize> {
        let (f, huge, support) = (self.at.f.clone(), self.huge(), self.support.clone());
        let rank = self.linear.rank();
        let (dependent, has_play) = (rank < tight, rank < self.linear.factored().len());
        let doubts_all = has_play || (dependent && !huge.is_empty());
        let doubted: Vec<usize> = (0..f.len())
            .filter(|&i| f[i] != 0.0 && (doubts_all || multiple.binary_search(&i).is_ok()))
            .collect();
        let swamps = |site: Site<'_>, rounding: &Rounding, by_terms: bool| {
            // A contradiction can be pushed into an equation that has no constant of its own.
            let shared =
                site.f.iter().map(|f| f.abs()).filter(|&f| f > 0.0 && dependent && has_play).reduce(f64::min);
            doubted.iter().any(|&i| {
                let own = site.values[i].abs().max(if by_terms { rounding.terms(i) } else { 0.0 });
                let rest = if own > 0.0 { Some(own) } else { shared };
                rest.is_some_and(|rest| f[i].abs() > (SWAMPED * rest).max(HUGE * rounding.most_excused(i)))
            })
        };
        let is_swamped = !doubted.is_empty()
            && (self.without(&support, |site, rounding| swamps(site, rounding, false))
                || (!huge.is_empty() && self.without(&huge, |site, rounding| swamps(site, rounding, true))));
        support.into_iter().filter(|_| is_swamped).max_by(|&a, &b| self.growth(a).total_cmp(&self.growth(b)))
    }

    fn growth(&self, j: usize) -> f64 {
        self.at.x[j].abs() / self.problem.reference[j].abs().max(self.units.steps[j])
    }

    /// Largest first. None where every equation holds exactly.
    fn huge(&self) -> Vec<usize> {
        let mut huge: Vec<usize> = self
            .support
            .iter()
            .copied()
            .filter(|&j| self.at.residual > 0.0 && self.growth(j) > HUGE)
            .collect();
        huge.sort_by(|&a, &b| self.growth(b).total_cmp(&self.growth(a)));
        huge
    }

    /// Whether f is defined with these variables at their start, and passes `test` there.
    fn without(&mut self, variables: &[usize], test: impl Fn(Site<'_>, &Rounding) -> bool) -> bool {
        let (x, support) = (self.at.x.clone(), self.support.clone());
        let mut point = x.clone();
        variables.iter().for_each(|&j| point[j] = self.problem.clamp(j, self.problem.reference[j]));
        let passes = self.place(&point) && {
            let rounding = self.rounding();
            test(self.site().1, &rounding)
        };
        self.place_on(&x, &support);
        passes
    }
}
