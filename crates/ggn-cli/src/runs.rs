//! Names that count up, as one range: `load[3]` to `load[17]` are `load[3..17]`.

use std::collections::HashMap;

/// Fewer in a row are left as they are.
const SHORTEST: usize = 3;

/// Joins the items that are of one kind and whose names count up by one in their last number, in the order in which
/// each run begins.
pub fn runs<K: Eq + std::hash::Hash, T>(
    items: impl IntoIterator<Item = (String, K, T)>,
) -> Vec<(String, Vec<T>)> {
    let (mut runs, mut awaited) = (Vec::<Vec<(String, T)>>::new(), HashMap::new());
    for (name, kind, item) in items {
        let mut place = runs.len();
        if let Some((before, digits, after)) = split(&name)
            && let Ok(number) = digits.parse::<u32>().map(u64::from)
        {
            let mut key = (before.to_owned(), number, after.to_owned(), kind);
            place = awaited.remove(&key).unwrap_or(place);
            key.1 += 1;
            awaited.insert(key, place);
        }
        runs.resize_with(runs.len().max(place + 1), Vec::new);
        runs[place].push((name, item));
    }
    let joined = |run: Vec<(String, T)>| match (split(&run[0].0), split(&run[run.len() - 1].0)) {
        (Some((before, first, after)), Some((_, last, _))) if run.len() >= SHORTEST => {
            vec![(format!("{before}{first}..{last}{after}"), run.into_iter().map(|(_, item)| item).collect())]
        }
        _ => run.into_iter().map(|(name, item)| (name, vec![item])).collect(),
    };
    runs.into_iter().flat_map(joined).collect()
}

/// Around its last number.
fn split(name: &str) -> Option<(&str, &str, &str)> {
    let end = name.rfind(|c: char| c.is_ascii_digit())? + 1;
    let before = name[..end].trim_end_matches(|c: char| c.is_ascii_digit());
    Some((before, &name[before.len()..end], &name[end..]))
}

#[cfg(test)]
mod tests {
    #[test]
    fn runs_may_interleave_and_end_at_a_gap_or_another_kind() {
        let names = "a[8] b1 a[9] b2 a[10] b3 a[12] é c1 c2 c3".split(' ');
        let runs = super::runs(names.map(|name| (name.to_owned(), name == "c3", ())));
        let names: Vec<&str> = runs.iter().map(|(name, _)| name.as_str()).collect();
        assert_eq!(names, ["a[8..10]", "b1..3", "a[12]", "é", "c1", "c2", "c3"]);
    }
}
