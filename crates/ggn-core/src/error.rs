//! Why a solve could not begin, or f could not be evaluated.

use crate::Feature;

/// Why f or its Jacobian could not be evaluated.
pub type EvaluationError = Box<dyn std::error::Error + Send + Sync>;

/// The outcome of a call into a [`System`](crate::System).
pub type Evaluation = Result<(), EvaluationError>;

/// A request that no run can serve. A run that finds no root is a [`Report`](crate::Report).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or option is out of range.
    #[error("`{name}` must {requirement}")]
    Invalid {
        /// The setting's name.
        name: &'static str,
        /// What it must satisfy.
        requirement: String,
    },
    /// The method cannot honour a feature that the options use.
    #[error("this method cannot honour {0}")]
    Unsupported(Feature),
    /// A fit cannot begin, since this equation is not finite at the start.
    #[error("equation {0} has no finite value at the start")]
    Undefined(usize),
}

impl Error {
    /// `Ok` if `holds`, and otherwise an error that reads "`name` must `requirement`".
    pub fn require(holds: bool, name: &'static str, requirement: impl std::fmt::Display) -> Result<(), Self> {
        if holds {
            return Ok(());
        }
        Err(Self::Invalid { name, requirement: requirement.to_string() })
    }
}
