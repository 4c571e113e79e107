//! `--report`. A page has both a conflict and repairs, so the question that was not asked is answered too.

use std::{
    collections::HashMap,
    path::Path,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use ggn_core::Options;
use ggn_model::{Model, text};
use ggn_report::{ConflictText, Page, RepairText};
use ggn_solve::Explanation;
use itertools::Itertools;

use crate::arguments::Common;

/// The other question may take this long, or so many times as long as the first.
const LEAST_TIME: Duration = Duration::from_secs(20);
const TIMES_THE_FIRST: u32 = 2;

/// A model may have any name.
pub fn require_destination(report: Option<&Path>, model: &Path) -> Result<()> {
    let is_model = report
        .is_some_and(|path| path.canonicalize().is_ok_and(|path| Some(path) == model.canonicalize().ok()));
    ensure!(!is_model, "{}: the report must not replace the model itself", model.display());
    Ok(())
}

/// Those for the other question, within what is left of the time limit since the command `began`.
pub fn further_options(mut options: Options, first: &Options, common: &Common, began: Instant) -> Options {
    let own = LEAST_TIME.max(TIMES_THE_FIRST * began.elapsed());
    options.time_limit = Some(common.time_limit.map_or(own, |limit| limit.saturating_sub(began.elapsed())));
    options.seed = first.seed;
    options.tolerance = first.tolerance;
    options.threads = first.threads;
    options.stop.clone_from(&first.stop);
    options
}

pub fn write(
    path: &Path,
    (file, model): (&Path, &Model),
    explanations: &[Explanation],
    repair: Option<RepairText<'_>>,
) -> Result<()> {
    let constants = explanations.iter().map(|explanation| ConflictText { model, explanation }.constants());
    let page = Page {
        title: &file.file_name().unwrap_or_default().to_string_lossy(),
        model,
        explanations,
        constants: &constants.collect_vec(),
        repair,
        texts: &HashMap::new(),
        most_members: usize::MAX,
    };
    text::replace(path, page.html().as_bytes()).with_context(|| format!("{}: not written", path.display()))
}
