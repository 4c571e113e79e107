//! Room beyond a new limit.

use std::str::FromStr;

/// How far beyond what a repair needs each new limit is put. It is read from `1%` or `0.5`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Margin {
    /// This share of the new limit or, where that is 0, of the change.
    Share(f64),
    /// So much, in the limit's units.
    Amount(f64),
}

impl Margin {
    /// No room.
    pub const NONE: Self = Self::Amount(0.0);

    /// The `limit` moved on in the direction of the `change` that has led to it.
    pub fn beyond(self, limit: f64, change: f64) -> f64 {
        let room = match self {
            Self::Share(share) if limit == 0.0 => share * change,
            Self::Share(share) => share * limit,
            Self::Amount(amount) => amount,
        };
        limit + room.copysign(change)
    }
}

impl FromStr for Margin {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let percent = text.trim().strip_suffix('%');
        match percent.unwrap_or(text).trim().parse::<f64>() {
            Ok(size @ 0.0..=f64::MAX) if percent.is_some() => Ok(Self::Share(size / 100.0)),
            Ok(size @ 0.0..=f64::MAX) => Ok(Self::Amount(size)),
            _ => Err(format!("a margin is a share such as 1% or an amount such as 0.5, not `{text:.40}`")),
        }
    }
}
