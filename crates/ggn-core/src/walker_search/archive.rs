//! The sparsest roots so far.

use std::collections::BTreeSet;

use super::walker::Walker;

/// Enough to show that an answer is far from unique.
const MOST_SUPPORTS: usize = 100;

#[derive(Default)]
pub(super) struct Archive {
    /// The first root of the smallest size, and its support.
    best: Option<(Vec<f64>, Vec<usize>)>,
    /// Other supports of that size.
    others: BTreeSet<Vec<usize>>,
}

impl Archive {
    pub fn root(&self) -> Option<&[f64]> {
        self.best.as_ref().map(|(x, _)| x.as_slice())
    }

    /// The best root's nonzeros, or `usize::MAX` while there is none.
    pub fn nonzeros(&self) -> usize {
        self.best.as_ref().map_or(usize::MAX, |(_, support)| support.len())
    }

    pub fn alternatives(&self) -> Vec<Vec<usize>> {
        self.others.iter().cloned().collect()
    }

    pub fn alternative_count(&self) -> usize {
        self.others.len()
    }

    /// Takes the walker's point, which must be a root.
    pub fn offer(&mut self, walker: &Walker<'_, '_>) {
        let support = walker.run.moved(&walker.x);
        match &self.best {
            Some((_, best)) if best.len() < support.len() || *best == support => {}
            Some((_, best)) if best.len() == support.len() => {
                if self.others.len() < MOST_SUPPORTS {
                    self.others.insert(support);
                }
            }
            _ => self.replace(walker),
        }
    }

    /// Makes the walker's point the best root.
    pub fn replace(&mut self, walker: &Walker<'_, '_>) {
        self.best = Some((walker.x.clone(), walker.run.moved(&walker.x)));
        self.others.clear();
    }
}
