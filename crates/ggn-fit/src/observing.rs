//! Which of a model's equations a fit has to come near, and which it must hold.

use anyhow::{Result, ensure};
use ggn_core::Options;
use ggn_model::{Model, matching};

/// The options of a [`Fit`](crate::Fit) of the model. Its observations are the equations with an `sd`, or all if none
/// has one, but for those whose labels match a pattern to `keep`.
pub fn observing(model: &Model, keep: &[String]) -> Result<Options> {
    let mut options = model.options();
    let rows = model.sources();
    if options.deviations.is_empty() {
        options.deviations = rows.iter().map(|row| f64::from(row.range == (0.0, 0.0))).collect();
    }
    for pattern in keep {
        let mut kept = matching(pattern, rows.iter().map(|row| row.label.as_deref().unwrap_or_default()));
        kept.retain(|&i| rows[i].label.is_some());
        ensure!(!kept.is_empty(), "the `keep` pattern `{pattern}` matches no constraint's label");
        kept.into_iter().for_each(|i| options.deviations[i] = 0.0);
    }
    Ok(options)
}
