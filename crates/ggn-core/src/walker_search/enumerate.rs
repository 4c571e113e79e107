//! Rounds that go through every support below the best size, where there are few enough.

use itertools::{Combinations, Itertools};
use rand::RngExt;

use super::{Progress, Searcher};
use crate::SearchEnd;

/// With at most this many optional variables, only trying the smaller supports counts as evidence.
const SMALL: usize = 12;
/// Sizes with more supports than this are left out.
pub(super) const MOST_SUPPORTS: f64 = 5000.0;
/// The search ends when every smaller support has had this many starts,
const STARTS: usize = 150;
/// and if the budget ends it first, this many still count as evidence.
const FEWEST_STARTS: usize = 10;

/// The progress through the supports with one number of optional variables.
pub(super) struct Tour {
    size: usize,
    remaining: Combinations<std::vec::IntoIter<usize>>,
    /// How often it has been through them all.
    laps: usize,
    spent: f64,
}

pub(super) fn binomial(n: usize, k: usize) -> f64 {
    (0..k).map(|i| (n - i) as f64 / (i + 1) as f64).product()
}

impl Searcher<'_, '_> {
    pub(super) fn is_small(&self) -> bool {
        self.settings.enumerate && self.walker.optional().count() <= SMALL
    }

    /// One for each size from 0 up, as far as is affordable.
    pub(super) fn plan_tours(&self) -> Vec<Tour> {
        let optional: Vec<usize> = self.walker.optional().collect();
        let sizes = (0..=optional.len()).take_while(|&size| binomial(optional.len(), size) <= MOST_SUPPORTS);
        sizes
            .map(|size| Tour {
                size,
                remaining: optional.clone().into_iter().combinations(size),
                laps: 0,
                spent: 0.0,
            })
            .collect()
    }

    /// The optional variables of the best root.
    fn best_size(&self) -> usize {
        self.archive.root().map_or(usize::MAX, |root| {
            self.walker.optional().filter(|&j| root[j] != self.walker.run.reference(j)).count()
        })
    }

    fn has_toured(&self, laps: usize) -> bool {
        self.tours.get(..self.best_size()).is_some_and(|smaller| smaller.iter().all(|tour| tour.laps >= laps))
    }

    /// What an end on the budget amounts to.
    pub(super) fn credit_tours(&self, end: SearchEnd) -> SearchEnd {
        if end == SearchEnd::Budget && self.has_toured(FEWEST_STARTS) {
            SearchEnd::SmallerSupportsTried
        } else {
            end
        }
    }

    /// Whether touring can still end in evidence or in a first root. In a larger system, a root
    /// far smaller than the best would have been found by any greedy pass.
    pub(super) fn is_worth_touring(&self) -> bool {
        self.best_size() <= self.tours.len() + 1 || self.archive.root().is_none()
    }

    /// Tries one support, of the size that has had the least work.
    pub(super) fn enumerate(&mut self) -> Progress {
        let best = self.best_size();
        let open = self.tours.iter_mut().take(best).filter(|tour| tour.laps < STARTS || best == usize::MAX);
        if let Some(tour) = open.min_by(|a, b| a.spent.total_cmp(&b.spent)) {
            let (size, lap, before) = (tour.size, tour.laps, self.walker.budget.spent());
            match tour.remaining.next() {
                Some(chosen) => self.try_support(&chosen, lap % STARTS)?,
                None => {
                    (tour.remaining, tour.laps) =
                        (self.walker.optional().collect_vec().into_iter().combinations(size), lap + 1)
                }
            }
            self.tours[size].spent += self.walker.budget.spent() - before + 1.0;
        }
        if self.has_toured(STARTS) { Err(SearchEnd::SmallerSupportsTried) } else { Ok(()) }
    }

    /// Descends on `chosen` and the pinned variables. The first start is the reference, the second
    /// the best root, and the rest are random, over an ever wider range of scales.
    pub(super) fn try_support(&mut self, chosen: &[usize], start: usize) -> Progress {
        let walker = &mut self.walker;
        let support = [&walker.partition().0, chosen].concat();
        let mut point = walker.run.start();
        let width = 1.0 + (start as f64).sqrt() / 1.5;
        let common = width * walker.rng.random_range(-0.7..1.0);
        for &j in &support {
            point[j] = match (start, self.archive.root()) {
                (0, _) => walker.base[j],
                (1, Some(root)) => root[j],
                _ => {
                    let own = if start.is_multiple_of(3) {
                        width * walker.rng.random_range(-0.7..0.7)
                    } else {
                        0.0
                    };
                    walker.random_value(j, (common + own).exp())
                }
            };
        }
        walker.return_to(&point, &support);
        self.descend_and_record()
    }
}
