//! Equally cheap repairs: that all are listed, and their order.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{names, repair};

const VARIABLES: usize = 4;
const ROWS: usize = 9;

/// x_a − x_b ≤ c. Such rows can hold unless they make a cycle whose constants add up to less than 0.
type Row = (usize, usize, i32);

fn has_negative_cycle(rows: &[Row]) -> bool {
    let mut x = [0; VARIABLES];
    for &(a, b, c) in rows.iter().cycle().take(VARIABLES * rows.len()) {
        x[a] = x[a].min(x[b] + c);
    }
    rows.iter().any(|&(a, b, c)| x[a] - x[b] > c)
}

/// The rows of each smallest set of `changes` that leaves no such cycle.
fn by_brute_force(rows: &[Row], changes: &[Vec<usize>]) -> BTreeSet<Vec<usize>> {
    let mends = |made: &Vec<usize>| {
        let kept = (0..ROWS).filter(|i| !made.iter().any(|&k| changes[k].contains(i)));
        !has_negative_cycle(&kept.map(|i| rows[i]).collect_vec())
    };
    let of_size = |size| (0..changes.len()).combinations(size).filter(mends).collect::<BTreeSet<_>>();
    (0..).map(of_size).find(|sets| !sets.is_empty()).unwrap()
}

#[test]
fn the_listed_repairs_are_all_that_brute_force_finds_with_groups_and_integers_too() {
    let mut with_several = 0;
    for seed in 0..90 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut row = |_| {
            let a = rng.random_range(0..VARIABLES);
            (a, (a + rng.random_range(1..VARIABLES)) % VARIABLES, rng.random_range(-5..4))
        };
        let rows = (0..ROWS).map(&mut row).collect_vec();
        let has_group = seed % 3 == 1;
        let kind = if seed % 3 == 2 { "in [-99, 99] integer" } else { "" };
        let lines =
            rows.iter().enumerate().map(|(i, (a, b, c))| format!("r{i}: x{a} - x{b} <= {c}")).join("\n");
        let (_, answer) = repair(&format!("var x0 x1 x2 x3 {kind}\n{lines}"), false, |patterns| {
            patterns.keep_bounds = true;
            patterns.together.extend(has_group.then(|| "r[0-2]".into()));
        });

        let grouped = if has_group { 3 } else { 1 };
        let changes =
            [(0..grouped).collect()].into_iter().chain((grouped..ROWS).map(|i| vec![i])).collect_vec();
        let change = |i: usize| changes.iter().position(|rows| rows.contains(&i)).unwrap();
        let made = |own: &Vec<ggn_solve::Relaxation>| {
            own.iter().map(|one| change(one.limit.row().unwrap())).dedup().collect()
        };
        let listed: BTreeSet<Vec<usize>> = answer.relaxations().iter().map(made).collect();
        assert_eq!(listed, by_brute_force(&rows, &changes), "seed {seed}:\n{lines}");
        assert!(answer.has_all_alternatives(), "seed {seed}");
        with_several += usize::from(listed.len() > 1 && answer.report.changes > 1);
    }
    assert!(with_several >= 20, "{with_several}");
}

#[test]
fn independent_mistakes_give_every_combination() {
    let found = repair("var a b\na1: a >= 2\na2: a <= 1\nb1: b^3 >= 8\nb2: b <= 1", false, |_| {});
    assert_eq!(names(&found).into_iter().sorted().collect_vec(), ["a1 b1", "a1 b2", "a2 b1", "a2 b2"]);
}

#[test]
fn a_number_that_is_unlike_its_peers_comes_first_even_if_another_would_change_less() {
    let lines = |t: usize| {
        let load = if t == 5 { 900 } else { 88 + t };
        format!("var a{t} b{t}\nload{t}: a{t} + b{t} = {load}\nsmall{t}: a{t} <= 20\nlarge{t}: b{t} <= 300")
    };
    // The load has to fall by a factor of 2.8, and the large plant to rise by 2.9; then by 1.8 and 1.8.
    for large in ["300", "490"] {
        let text = (0..9).map(lines).join("\n").replace("300", large).replace("<= 20", "<= 0.5");
        assert_eq!(names(&repair(&text, false, |_| {}))[0], "load5");
    }
}

#[test]
fn a_bound_of_zero_comes_last() {
    let text = "var spill in [0, inf]\nvar used\nwater: used + spill <= 1\nneed: used >= 1e6";
    let found = repair(text, false, |_| {});
    assert_eq!((names(&found).len(), names(&found)[2].as_str()), (3, "spill"));
}
