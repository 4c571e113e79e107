//! Tries every support in order of size, where there are few enough.

use itertools::Itertools;
use rand::RngExt;

use super::{Progress, Searcher};
use crate::SearchEnd;

/// With at most this many optional variables, only trying the smaller supports counts as evidence.
const SMALL: usize = 12;
/// Starts on each support: as many as the budget allows, within these limits.
const STARTS: (f64, f64) = (3.0, 200.0);
/// What a failed descent usually takes.
const STEPS_PER_START: f64 = 8.0;

impl Searcher<'_, '_> {
    pub(super) fn is_small(&self) -> bool {
        self.settings.enumerate && self.walker.optional().count() <= SMALL
    }

    /// Tries the sizes below the best root's that a part of the budget covers, and ends the search
    /// if that is all of them.
    pub(super) fn try_smaller_supports(&mut self) -> Progress {
        let optional = self.walker.optional().count();
        let forced = self.walker.run.moved(&self.walker.run.start()).len();
        while self.settings.enumerate && self.archive.exhausted_below + forced < self.archive.nonzeros() {
            let size = self.archive.exhausted_below;
            if size > optional || !self.try_supports(size, false)? {
                return Ok(());
            }
            self.archive.exhausted_below += 1;
        }
        if self.settings.enumerate { Err(SearchEnd::SmallerSupportsTried) } else { Ok(()) }
    }

    /// Tries every support with `size` optional variables, until the first root unless `all`.
    /// False if there are too many.
    pub(super) fn try_supports(&mut self, size: usize, all: bool) -> Progress<bool> {
        let optional: Vec<usize> = self.walker.optional().collect();
        let pinned: Vec<usize> = (0..self.walker.x.len()).filter(|&j| self.walker.is_pinned(j)).collect();
        let supports: f64 = (0..size).map(|i| (optional.len() - i) as f64 / (i + 1) as f64).product();
        // Among many variables a tiny root is found by any greedy pass, so little is spent on it.
        let share = if self.is_small() {
            0.5
        } else if self.walker.is_generic() && self.archive.nonzeros() > size + 3 {
            0.0
        } else {
            0.1
        };
        let starts =
            share * self.walker.budget.steps_left(size + pinned.len()) / (supports * STEPS_PER_START);
        if starts < STARTS.0 {
            return Ok(false);
        }
        let before = self.archive.nonzeros();
        let starts = if size + pinned.len() == 0 {
            1
        } else {
            starts.min(if self.is_small() {
                STARTS.1
            } else if pinned.is_empty() {
                STARTS.1 / 10.0
            } else {
                STARTS.0
            }) as usize
        };
        for start in 0..starts {
            for chosen in optional.iter().copied().combinations(size) {
                let support = [&pinned[..], &chosen].concat();
                self.try_support(&support, start)?;
                if !all
                    && self.archive.nonzeros() < before
                    && self.walker.run.moved(&self.walker.run.start()).len() + size >= self.archive.nonzeros()
                {
                    return Ok(true);
                }
            }
        }
        Ok(true)
    }

    /// The first start is the reference, the second the best root, and the rest are random, ever
    /// more widely spread.
    fn try_support(&mut self, support: &[usize], start: usize) -> Progress {
        let walker = &mut self.walker;
        walker.begin_round()?;
        let mut point = walker.run.start();
        let width = 1.0 + (start as f64).sqrt() / 1.5;
        let common = width * walker.rng.random_range(-0.7..1.0);
        for &j in support {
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
        walker.jump(&point);
        support.iter().for_each(|&j| walker.include(j));
        self.descend_and_record()
    }
}
