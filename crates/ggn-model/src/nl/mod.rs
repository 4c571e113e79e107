//! The .nl files that Pyomo, JuMP and AMPL write, and the .sol files that they read.
//!
//! [`Model::load`](crate::Model::load) reads the text and the binary form, with names from the .row and .col
//! files beside it. The format is described in D. M. Gay, *Writing .nl Files* (2005).

mod assembly;
mod expression;
mod header;
mod names;
mod segments;
mod solution;
mod source;

use std::path::Path;

pub use solution::Solution;

use crate::{
    ModelError,
    parts::{LoadOptions, Parts},
};
use header::Header;
use names::Names;
use segments::Segments;
use source::Source;

/// Errors name it `file`. Its names are looked for beside `path`.
pub(crate) fn parse(
    file: &str,
    bytes: &[u8],
    path: Option<&Path>,
    options: &LoadOptions,
) -> Result<Parts, ModelError> {
    let mut source = Source::new(file, bytes)?;
    let header = Header::read(&mut source)?;
    let names = Names::beside(path, &header);
    let segments = Segments::read(&mut source, &header, &names, options.crossed())?;
    assembly::assemble(segments, &header, names).map_err(|cause| ModelError::of_file(file, cause))
}
