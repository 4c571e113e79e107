//! Looks for other supports as small as the best.

use itertools::Itertools;

use super::{
    Progress, Searcher,
    enumerate::{MOST_SUPPORTS, binomial},
};
use crate::SearchEnd;

/// Only a column with at most this share outside the support's span can stand in for one of them.
const NEARBY: f64 = 0.3;
/// Starts on each support of the same size, where there are few.
const STARTS: usize = 30;

impl Searcher<'_, '_> {
    /// Returns why the search ended: still `end`, unless it was cut short or met a sparser root.
    pub(super) fn find_alternatives(&mut self, end: SearchEnd) -> SearchEnd {
        let before = self.archive.nonzeros();
        self.walker.budget.extend();
        match self.swap_and_enumerate() {
            _ if self.archive.nonzeros() == before => end,
            Err(later) => later,
            Ok(()) => SearchEnd::Budget,
        }
    }

    fn swap_and_enumerate(&mut self) -> Progress {
        let Some(root) = self.archive.root().map(<[f64]>::to_vec) else { return Ok(()) };
        let walker = &mut self.walker;
        walker.jump(&root);
        let (support, ranked) = (walker.support.clone(), walker.ranked());
        // Measured against the free variables' span, which hides much of every column.
        let (pinned, optional) = walker.partition();
        let [visible, outside] = [&pinned, &support].map(|columns| {
            walker.qr.factor_columns(&walker.jacobian, columns);
            walker.scan();
            walker.scanner.candidates.iter().map(|candidate| candidate.projected_norm).collect::<Vec<_>>()
        });
        let mut nearby: Vec<(f64, usize)> = (0..root.len())
            .map(|j| (outside[j] / visible[j], j))
            .filter(|&(share, _)| share <= NEARBY)
            .collect();
        nearby.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, added) in nearby {
            for &removed in &ranked {
                if self.archive.alternative_count() >= self.settings.alternatives {
                    return Ok(());
                }
                let kept: Vec<usize> =
                    support.iter().map(|&j| if j == removed { added } else { j }).collect();
                self.walker.jump(&root);
                self.walker.trade(&[removed], &kept);
                self.descend_and_record()?;
            }
        }

        if !self.settings.enumerate
            || ranked.is_empty()
            || binomial(optional.len(), ranked.len()) > MOST_SUPPORTS
        {
            return Ok(());
        }
        self.walker.measure_units_by_probing()?;
        for (start, chosen) in (0..STARTS).cartesian_product(optional.into_iter().combinations(ranked.len()))
        {
            if self.archive.alternative_count() >= self.settings.alternatives {
                break;
            }
            self.walker.begin_round()?;
            self.try_support(&chosen, start)?;
        }
        Ok(())
    }
}
