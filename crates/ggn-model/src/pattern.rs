//! Names by pattern.

use glob::Pattern;
use itertools::Itertools;

/// The places of the `names` that match.
///
/// `*` stands for any text and `?` for one character. Brackets stand for themselves, as in `load[*]`, unless
/// nothing matches so; then `[1-3]` is one of these characters.
pub fn matching<'a>(pattern: &str, names: impl Iterator<Item = &'a str> + Clone) -> Vec<usize> {
    // To a glob, two stars are a path of folders.
    let stars: String = pattern.chars().dedup_by(|a, b| *a == '*' && *b == '*').collect();
    let readings = [stars.replace('[', "[[]"), stars].into_iter().filter_map(|text| Pattern::new(&text).ok());
    let mut matches =
        readings.map(|reading| names.clone().positions(|name| reading.matches(name)).collect_vec());
    matches.find(|places| !places.is_empty()).unwrap_or_default()
}
