//! Hitting sets, against brute force.

use ggn_graph::Changes;
use ggn_proof::{Costs, Effort};
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[test]
fn the_hitting_set_is_the_cheapest_and_with_little_work_the_bound_still_holds() {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut weaker = 0;
    for dearest in [1, 4].repeat(150) {
        let prices = [(); 10].map(|()| f64::from(rng.random_range(1 - dearest / 4..=dearest)));
        let count = rng.random_range(0..25);
        let mut draw =
            || (0..rng.random_range(2..5)).map(|_| rng.random_range(0..10)).sorted().dedup().collect_vec();
        let sets = (0..count).map(|_| draw()).collect_vec();
        let hits_all = |changes: &Changes| sets.iter().all(|set| set.iter().any(|k| changes.contains(k)));
        let price = |changes: &Changes| changes.iter().map(|&k| prices[k]).sum::<f64>();
        let all = (0..10).powerset().map(Changes::from_iter).filter(hits_all);
        let least = all.map(|changes| price(&changes)).fold(f64::INFINITY, f64::min);

        let costs = Costs::new(&prices);
        let [hasty, exact] =
            [4e3, 2e8].map(|work| costs.hitting_set(sets.clone(), &mut Effort::new(work, &|| false)));
        assert!(hits_all(&hasty.changes) && hits_all(&exact.changes));
        assert!(price(&exact.changes) == least && exact.bound == costs.of(&exact.changes), "{sets:?}");
        assert!(hasty.bound <= exact.bound, "{sets:?}");
        weaker += usize::from(!costs.are_within(&exact.changes, hasty.bound));
    }
    assert!(weaker > 20, "{weaker}");
}
