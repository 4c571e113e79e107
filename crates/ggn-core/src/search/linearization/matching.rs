//! Dependence that shows in where the entries are, whatever their values.

/// Gives each column in turn a row of its own, moving earlier columns to other rows if need be. Returns the
/// places of the columns that get none. `rows(c)` are the rows of the column at place `c`.
pub(super) fn unmatched<I: Iterator<Item = usize>>(
    equations: usize,
    columns: usize,
    rows: impl Fn(usize) -> I,
) -> Vec<usize> {
    let (mut owners, mut seen_from) = (vec![None; equations], vec![None; equations]);
    let mut owned: Vec<Option<usize>> = vec![None; columns];
    let mut left = Vec::new();
    for first in 0..columns {
        let (mut reached, mut vacant, mut next) = (Vec::new(), None, 0);
        let mut column = Some(first);
        while let Some(c) = column.filter(|_| vacant.is_none()) {
            for i in rows(c) {
                if seen_from[i].is_none() {
                    seen_from[i] = Some(c);
                    reached.push(i);
                    vacant = vacant.or(owners[i].is_none().then_some(i));
                }
            }
            (column, next) = (reached.get(next).and_then(|&i| owners[i]), next + 1);
        }
        // Rows that lead to no vacancy never will, so they stay marked.
        if vacant.is_none() {
            left.push(first);
            continue;
        }
        while let Some((i, c)) = vacant.and_then(|i| Some((i, seen_from[i]?))) {
            owners[i] = Some(c);
            vacant = owned[c].replace(i);
        }
        reached.into_iter().for_each(|i| seen_from[i] = None);
    }
    left
}

#[cfg(test)]
mod tests {
    #[test]
    fn earlier_columns_make_room_but_keep_a_row() {
        let columns: [&[usize]; 5] = [&[0, 1], &[0], &[0, 1], &[1, 2], &[2]];
        assert_eq!(super::unmatched(3, 5, |c| columns[c].iter().copied()), [2, 4]);
    }
}
