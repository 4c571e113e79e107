//! The sizes beyond which a model is refused.

/// The deepest nesting of brackets, signs and powers.
pub const MAX_NESTING: usize = 200;
/// The most equations × unknowns for a dense Jacobian, as all methods but `search` need.
pub const MAX_JACOBIAN_ENTRIES: usize = ggn_core::MAX_DENSE_ENTRIES;
/// The most nonzeros in the Jacobian of a larger model.
pub const MAX_NONZEROS: usize = 10_000_000;
/// The largest model file.
pub const MAX_FILE_BYTES: u64 = 256 << 20;
/// Programs write an end this large for none.
pub(crate) const NO_LIMIT: f64 = 1e20;
