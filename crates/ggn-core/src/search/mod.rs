//! The search, in pieces that each use only the earlier ones.

mod acceptance;
mod jacobian;
mod linearization;
mod meter;
mod problem;
mod units;
