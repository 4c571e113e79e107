//! The minimum-weight hitting set: the cheapest elements that hit each of some sets, by branch and reduce.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use itertools::Itertools;

use crate::effort::{Effort, NARROWING};

/// A sum of costs that are scaled to integers.
pub(crate) type Units = u128;

/// Elements, in ascending order.
type Set = Vec<usize>;

/// The work is spent.
struct Spent;

/// A hitting set of the `sets`, none of which is empty, and what every one costs at least. The two agree unless the
/// `effort` runs out.
pub(crate) fn cheapest(sets: Vec<Set>, costs: &[Units], effort: &mut Effort<'_>) -> (Set, Units) {
    let mut brancher = Brancher { costs, shares: costs.to_vec(), effort };
    let mut hitters = Vec::new();
    let mut bound = 0;
    for sets in components(sets) {
        let greedy = brancher.greedy(&sets);
        let packed = brancher.packing(&sets);
        let cost = brancher.cost(&greedy);
        let cheaper = if packed < cost { brancher.below(sets, cost) } else { Ok(None) };
        let is_exact = cheaper.is_ok();
        let best = cheaper.ok().flatten().unwrap_or(greedy);
        bound += if is_exact { brancher.cost(&best) } else { packed };
        hitters.extend(best);
    }
    hitters.sort_unstable();
    (hitters, bound)
}

struct Brancher<'a, 'stop> {
    costs: &'a [Units],
    shares: Vec<Units>,
    effort: &'a mut Effort<'stop>,
}

impl Brancher<'_, '_> {
    fn cost(&self, hitters: &[usize]) -> Units {
        hitters.iter().map(|&e| self.costs[e]).sum()
    }

    /// The cheapest hitting set, if it costs less than `limit`.
    fn below(&mut self, mut sets: Vec<Set>, limit: Units) -> Result<Option<Set>, Spent> {
        let mut hitters = self.reduce(&mut sets)?;
        let parts = components(sets).into_iter().map(|sets| (self.packing(&sets), sets)).collect_vec();
        let least = self.cost(&hitters) + parts.iter().map(|(packed, _)| packed).sum::<Units>();
        let Some(mut slack) = limit.checked_sub(least).filter(|&slack| slack > 0) else { return Ok(None) };
        for (packed, sets) in parts {
            let Some(part) = self.branch(sets, packed + slack)? else { return Ok(None) };
            slack -= self.cost(&part) - packed;
            hitters.extend(part);
        }
        Ok(Some(hitters))
    }

    /// With the commonest element, and without it. No set has it alone.
    fn branch(&mut self, mut sets: Vec<Set>, limit: Units) -> Result<Option<Set>, Spent> {
        let commonest = occurrences(&sets).into_iter().max_by_key(|(_, met)| met.len()).map_or(0, |(e, _)| e);
        let others = sets.iter().filter(|set| set.binary_search(&commonest).is_err()).cloned().collect();
        let mut with = self.below(others, limit.saturating_sub(self.costs[commonest]))?;
        with.iter_mut().for_each(|hitters| hitters.push(commonest));
        sets.iter_mut().for_each(|set| set.retain(|&e| e != commonest));
        Ok(self.below(sets, with.as_ref().map_or(limit, |hitters| self.cost(hitters)))?.or(with))
    }

    /// Takes the elements that stand alone, and drops the sets and elements that others make needless.
    fn reduce(&mut self, sets: &mut Vec<Set>) -> Result<Set, Spent> {
        let mut taken = Vec::new();
        let size = |sets: &[Set]| sets.iter().map(Vec::len).sum::<usize>();
        loop {
            let before = size(sets);
            self.spend(before)?;
            let alone =
                sets.iter().filter(|set| set.len() == 1).map(|set| set[0]).sorted().dedup().collect_vec();
            sets.retain(|set| set.iter().all(|e| alone.binary_search(e).is_err()));
            taken.extend(alone);
            self.drop_supersets(sets)?;
            self.drop_dominated(sets)?;
            if size(sets) == before {
                return Ok(taken);
            }
        }
    }

    fn drop_supersets(&mut self, sets: &mut Vec<Set>) -> Result<(), Spent> {
        let met = occurrences(sets);
        let mut stays = vec![true; sets.len()];
        for (s, set) in sets.iter().enumerate() {
            let Some(others) = set.iter().map(|e| &met[e]).min_by_key(|met| met.len()).filter(|_| stays[s])
            else {
                continue;
            };
            self.spend(others.len() / 8)?;
            others.iter().filter(|&&t| t != s && is_subset(set, &sets[t])).for_each(|&t| stays[t] = false);
        }
        let mut stays = stays.into_iter();
        sets.retain(|_| stays.next() == Some(true));
        Ok(())
    }

    /// An element is dominated by one that is no dearer, and hits all that it does.
    fn drop_dominated(&mut self, sets: &mut [Set]) -> Result<(), Spent> {
        let mut met = occurrences(sets);
        for e in met.keys().rev().copied().collect_vec() {
            let others = met[&e].iter().map(|&s| &sets[s]).min_by_key(|set| set.len()).into_iter().flatten();
            let dominates = |&f: &usize| {
                f != e
                    && self.costs[f] <= self.costs[e]
                    && met.get(&f).is_some_and(|of| is_subset(&met[&e], of))
            };
            let mut looks = 0;
            if others.inspect(|_| looks += 1).any(dominates) {
                met.remove(&e);
            }
            self.spend(looks / 8)?;
        }
        sets.iter_mut().for_each(|set| set.retain(|e| met.contains_key(e)));
        Ok(())
    }

    fn spend(&mut self, elements: usize) -> Result<(), Spent> {
        self.effort.spend(2.0 * NARROWING * elements as f64).ok_or(Spent)
    }

    /// A bound by dual ascent: each set in turn takes what is left of its cheapest element's cost from all of its
    /// elements. With equal costs, this counts sets that share no element.
    fn packing(&mut self, sets: &[Set]) -> Units {
        sets.iter().flatten().for_each(|&e| self.shares[e] = self.costs[e]);
        let take = |set: &Set| {
            let share = set.iter().map(|&e| self.shares[e]).min().unwrap_or(0);
            set.iter().for_each(|&e| self.shares[e] -= share);
            share
        };
        sets.iter().sorted_by_key(|set| set.len()).map(take).sum()
    }

    /// Each time the element that hits the most sets for its cost; then none that the others make needless.
    fn greedy(&self, sets: &[Set]) -> Set {
        let met = occurrences(sets);
        let mut hits = vec![0; sets.len()];
        let mut hitters = Vec::new();
        let gain = |e: usize, hits: &[usize]| {
            (met[&e].iter().filter(|&&s| hits[s] == 0).count() as f64 / self.costs[e] as f64).to_bits()
        };
        let mut queue: BinaryHeap<_> = met.keys().map(|&e| (gain(e, &hits), Reverse(e))).collect();
        while let Some((before, Reverse(e))) = queue.pop().filter(|&(gain, _)| gain > 0) {
            match gain(e, &hits) {
                now if now < before => queue.push((now, Reverse(e))),
                _ => {
                    met[&e].iter().for_each(|&s| hits[s] += 1);
                    hitters.push(e);
                }
            }
        }
        hitters.retain(|e| {
            let is_needed = met[e].iter().any(|&s| hits[s] == 1);
            met[e].iter().filter(|_| !is_needed).for_each(|&s| hits[s] -= 1);
            is_needed
        });
        hitters
    }
}

fn is_subset(small: &[usize], large: &[usize]) -> bool {
    small.len() <= large.len() && small.iter().all(|e| large.binary_search(e).is_ok())
}

/// The sets that each element hits.
fn occurrences(sets: &[Set]) -> BTreeMap<usize, Set> {
    let mut met: BTreeMap<usize, Set> = BTreeMap::new();
    for (s, set) in sets.iter().enumerate() {
        set.iter().for_each(|&e| met.entry(e).or_default().push(s));
    }
    met
}

/// The families of sets that share no element with each other, smallest first.
fn components(mut sets: Vec<Set>) -> Vec<Vec<Set>> {
    let mut joined = petgraph::unionfind::UnionFind::new(sets.len());
    for (&s, &t) in occurrences(&sets).values().flat_map(|met| met.iter().tuple_windows()) {
        joined.union(s, t);
    }
    let mut families = vec![Vec::new(); sets.len()];
    joined.into_labeling().into_iter().zip(sets.drain(..)).for_each(|(root, set)| families[root].push(set));
    families.into_iter().filter(|sets| !sets.is_empty()).sorted_by_key(Vec::len).collect()
}
