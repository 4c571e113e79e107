//! Chooses a symbolic factorization for each set of columns, and keeps the one that most sets use.

use std::sync::{Arc, OnceLock};

use crate::{linalg::Analysis, pattern::Pattern};

/// Columns with less than this share of the entries get an analysis of their own.
const OWN_BELOW: f64 = 0.25;
/// So do all, if the whole pattern's factor has more than this many times its entries.
const MOST_FILL: usize = 40;

pub(super) struct Structure {
    pub pattern: Arc<Pattern>,
    whole: OnceLock<Option<Arc<Analysis>>>,
}

impl Structure {
    pub fn new(pattern: Arc<Pattern>) -> Self {
        Self { pattern, whole: OnceLock::new() }
    }

    /// The analysis of the whole pattern, if it suits these columns. That depends on them alone, so neither
    /// does the rounding.
    pub fn whole_for(&self, columns: &[usize]) -> Option<Arc<Analysis>> {
        let pattern = &*self.pattern;
        let entries: usize = columns.iter().map(|&j| pattern.range(j).len()).sum();
        if (entries as f64) < OWN_BELOW * pattern.entries() as f64 {
            return None;
        }
        let analyse = || Analysis::new(pattern, (0..pattern.columns()).collect()).map(Arc::new);
        let is_lean = |whole: &Arc<Analysis>| {
            whole.entries() <= MOST_FILL * pattern.entries() || 10 * entries >= 9 * pattern.entries()
        };
        self.whole.get_or_init(analyse).clone().filter(is_lean)
    }
}
