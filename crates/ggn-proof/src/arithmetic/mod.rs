//! Numbers that are exact, or whose errors are bounded.

pub(crate) mod big;
pub(crate) mod doubles;
pub(crate) mod interval;
pub(crate) mod kernel;
pub(crate) mod narrowing;
pub(crate) mod rational;
#[cfg(test)]
mod tests;
