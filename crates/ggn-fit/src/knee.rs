//! The knee of a path: where the squares stop falling fast.

/// The size, up to `most`, at which the logarithm of the `squares` bends most: its fall into that size, less its fall out
/// of it. Where the path ends it falls no further.
pub(crate) fn knee(squares: &[f64], most: usize) -> usize {
    let fall = |size: usize| squares.get(size).map_or(0.0, |after| (squares[size - 1] / after).ln());
    let sizes = (1..=most).filter(|&size| fall(size).is_finite());
    let bends = sizes.map(|size| (size, fall(size) - fall(size + 1)));
    bends.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(most, |(size, _)| size)
}
