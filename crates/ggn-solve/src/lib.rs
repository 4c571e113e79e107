//! The methods by name.

mod registry;

pub use registry::Registry;
