//! The search, in pieces that each use only the earlier ones.

mod acceptance;
mod budget;
mod descent;
mod domain;
mod jacobian;
mod linearization;
mod meter;
mod pool;
mod problem;
mod round;
mod scheduler;
mod starts;
mod strategies;
mod survey;
mod units;
