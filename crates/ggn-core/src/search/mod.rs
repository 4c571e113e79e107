//! The search, in pieces that each use only the earlier ones.

mod acceptance;
mod descent;
mod domain;
mod jacobian;
mod linearization;
mod meter;
mod problem;
mod survey;
mod units;
