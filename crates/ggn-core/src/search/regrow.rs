//! Rounds that keep a part of the last point, and grow the rest anew.

use rand::RngExt;

use super::{Progress, Searcher, p};

impl Searcher<'_, '_> {
    /// `chain` is where the last of these rounds ended.
    pub(super) fn regrow(&mut self, chain: &mut Vec<f64>) -> Progress {
        let limit = self.limit();
        let walker = &mut self.walker;
        let rank = walker.f.len().min(walker.x.len());
        if !walker.jump(chain) {
            walker.jump(&walker.base.clone());
        }
        let ranked = walker.ranked();
        let share = walker.rng.random_range(p("klo", 0.1)..p("khi", 0.6));
        let mut point = walker.x.clone();
        let mut kept = 0;
        let restart = walker.rng.random_bool(p("restart", 0.05));
        for (place, &j) in ranked.iter().enumerate() {
            if restart
                || place as f64 >= share * ranked.len() as f64
                || walker.rng.random_bool(p("drop", 0.2))
            {
                point[j] = walker.base[j];
            } else {
                kept += 1;
            }
        }
        if kept == 0 {
            point.clone_from(&walker.base);
            let j = walker.rng.random_range(0..point.len());
            point[j] = walker.random_value(j, 0.5);
        }
        walker.jump(&point);
        let limit = if limit < rank {
            limit.min((rank as f64 * walker.rng.random_range(p("llo", 0.4)..p("lhi", 1.0))) as usize)
        } else {
            limit
        };
        let found = walker.descend_with(limit, p("batch", 2.0) as usize, p("noise", 0.3))?;
        chain.clone_from(&walker.x);
        if found { self.record() } else { Ok(()) }
    }
}
