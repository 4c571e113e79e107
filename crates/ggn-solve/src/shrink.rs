//! The deletion filter, which makes a set smaller for as long as it keeps a property, such as being in conflict.

/// What a test says of a subset.
pub(crate) enum Outcome<T> {
    /// It has the property, and so do these of its members.
    Keeps(Vec<T>),
    /// It lacks the property, or is not known to have it.
    Loses,
    /// There is no work or time left to tell.
    Stop,
}

/// Drops the first `batch` of the `members`, and fewer at a time once that fails. `test` gets the members that are
/// left, and those that are dropped. Returns the members that stay.
pub(crate) fn shrink<T: Copy + Ord>(
    members: Vec<T>,
    mut batch: usize,
    mut test: impl FnMut(&[T], &[T]) -> Outcome<T>,
) -> Vec<T> {
    let mut untried = members;
    let mut needed = Vec::new();
    while !untried.is_empty() {
        batch = batch.min(untried.len() / 2).max(1);
        match test(&[&needed[..], &untried[batch..]].concat(), &untried[..batch]) {
            Outcome::Keeps(mut kept) => {
                kept.sort_unstable();
                untried.drain(..batch);
                untried.retain(|member| kept.binary_search(member).is_ok());
                needed.retain(|member| kept.binary_search(member).is_ok());
            }
            Outcome::Loses if batch > 1 => batch /= 2,
            Outcome::Loses => needed.push(untried.remove(0)),
            Outcome::Stop => break,
        }
    }
    [needed, untried].concat()
}
