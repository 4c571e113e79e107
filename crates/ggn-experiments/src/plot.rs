//! `ggn plot`: everything that comes from stored rows, without a solve.

use std::path::Path;

use anyhow::Result;

use crate::{PlotOptions, folder, report, reproduce};

/// Makes the summaries, figures and report of `folder` from its runs.csv, and returns a short table
/// for the terminal. It also takes a folder that [`reproduce`](crate::reproduce()) has written.
pub fn plot(folder: &Path) -> Result<String> {
    plot_with(folder, &PlotOptions::default())
}

/// Like [`plot`], with a choice of what to draw.
pub fn plot_with(folder: &Path, options: &PlotOptions) -> Result<String> {
    if reproduce::has_written(folder) {
        return reproduce::redraw(folder, options);
    }
    let (rows, manifest) = folder::stored(folder)?;
    report::write(folder, &rows, manifest.as_ref(), options)
}
