//! Covers of conflicts, against brute force.

use std::collections::BTreeSet;

use ggn_core::Conflicts;
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[test]
fn the_cover_is_the_cheapest_and_with_little_work_the_bound_still_holds() {
    let (mut rng, mut weaker) = (ChaCha8Rng::seed_from_u64(0), 0);
    for dearest in [1, 4].repeat(150) {
        let costs = [(); 10].map(|()| f64::from(rng.random_range(1 - dearest / 4..=dearest)));
        let mut conflicts = Conflicts::new(&costs);
        for _ in 0..rng.random_range(0..25) {
            conflicts.add((0..rng.random_range(2..5)).map(|_| rng.random_range(0..10)));
        }
        let cost = |changes: &BTreeSet<usize>| changes.iter().map(|&k| costs[k]).sum::<f64>();
        let covers =
            (0..10).powerset().map(BTreeSet::from_iter).filter(|changes| conflicts.are_met_by(changes));
        let least = covers.map(|changes| cost(&changes)).fold(f64::INFINITY, f64::min);

        let [hasty, exact] = [20, 1_000_000].map(|work| conflicts.cover(work).unwrap());
        assert!(conflicts.are_met_by(&hasty.changes) && conflicts.are_met_by(&exact.changes));
        assert!(
            cost(&exact.changes) == least && exact.bound == least && hasty.bound <= least,
            "{conflicts:?}"
        );
        assert_eq!(conflicts.reach(&exact.changes, &hasty), hasty.bound == least);
        weaker += usize::from(hasty.bound < least);
    }
    assert!(weaker > 20, "{weaker}");
}

#[test]
fn an_empty_conflict_has_no_cover() {
    let mut conflicts = Conflicts::new(&[1.0]);
    conflicts.add([]);
    assert!(conflicts.cover(100).is_none());
}
