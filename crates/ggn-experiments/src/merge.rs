//! Joins the folders of a sharded sweep.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use itertools::Itertools;

use crate::{
    Definition, PlotOptions, Shard,
    folder::{Folder, Lock, Manifest, finished_rows},
    report,
    row::{Rows, combine},
};

/// Faults of one kind that a message lists.
const LISTED: usize = 20;

struct Part<'a> {
    path: &'a Path,
    manifest: Manifest,
    rows: Rows,
}

/// Merges `folders` into `out`, and returns a short table for the terminal. Conflicts are an
/// error, and so are missing rows unless `partial`.
pub fn merge(folders: &[PathBuf], out: &Path, partial: bool) -> Result<String> {
    let (mut parts, mut gaps) = (Vec::new(), Vec::new());
    for path in folders {
        match Manifest::read(path)? {
            Some(manifest) => parts.push(Part { path, rows: finished_rows(path, &manifest)?, manifest }),
            None => gaps.push(format!("{} is missing, or is no result folder", path.display())),
        }
    }
    let first = parts.first().with_context(|| format!("nothing to merge:\n  {}", gaps.join("\n  ")))?;
    let definition = first.manifest.definition()?;
    let mut manifest = Manifest::new(&definition, None);
    let mut rows = Rows::new();
    for (index, part) in parts.iter().enumerate() {
        let conflict = || format!("{} conflicts with {}", part.path.display(), first.path.display());
        if let Some((label, names)) =
            part.manifest.edits(&first.manifest).first_key_value().filter(|_| index > 0)
        {
            bail!("{}: `{label}` ran with another version of {}", conflict(), names.iter().join(" and "));
        }
        manifest.absorb(&part.manifest, &part.rows).with_context(conflict)?;
        add(&mut rows, part, &parts[..index])?;
    }
    gaps.extend(missing(&parts, &definition, &rows)?);
    let gaps = gaps.iter().take(LISTED).join("\n  ") + if gaps.len() > LISTED { "\n  and more" } else { "" };
    ensure!(
        partial || gaps.is_empty(),
        "the sweep is not complete, so nothing was written; --partial merges what there is:\n  {gaps}"
    );

    let mut folder = Folder::open(out, manifest, &[])?;
    for (key, outcome) in rows {
        ensure!(
            combine(&mut folder.rows, key.clone(), outcome),
            "{} already has a conflicting result for {key}",
            out.display()
        );
    }
    let notices = folder.begin()?;
    let table = report::write(out, &folder.rows, Some(&folder.manifest), &PlotOptions::default())? + &notices;
    Ok(if gaps.is_empty() { table } else { format!("{table}\nNot complete:\n  {gaps}\n") })
}

fn add(rows: &mut Rows, part: &Part<'_>, earlier: &[Part<'_>]) -> Result<()> {
    for (key, outcome) in &part.rows {
        if !combine(rows, key.clone(), outcome.clone()) {
            let other = earlier.iter().find(|other| other.rows.contains_key(key)).unwrap_or(part);
            bail!(
                "{} conflicts with {}: they have different results for {key}",
                part.path.display(),
                other.path.display()
            );
        }
    }
    Ok(())
}

/// Names the shards that are absent or unfinished.
fn missing(parts: &[Part<'_>], definition: &Definition, rows: &Rows) -> Result<Vec<String>> {
    let (mut gaps, mut shards) = (Vec::new(), Vec::new());
    for part in parts {
        let shard = part.manifest.shard()?;
        shards.extend(shard);
        let count = part.manifest.definition()?.missing(shard, rows);
        if count > 0 {
            let name = shard.map_or("the sweep".into(), |shard| format!("shard {shard}"));
            let state = if Lock::take(part.path).is_ok() { "unfinished" } else { "still running" };
            gaps.push(format!("{name} in {} is {state}: {count} rows are missing", part.path.display()));
        }
    }
    let count = definition.missing(None, rows);
    if count > 0 {
        let expected = shards
            .iter()
            .map(|shard| shard.count)
            .unique()
            .flat_map(|count| (1..=count).map(move |index| Shard { index, count }));
        gaps.extend(
            expected.filter(|shard| !shards.contains(shard)).map(|shard| format!("shard {shard} is missing")),
        );
        if gaps.is_empty() {
            gaps.push(format!("{count} rows are missing: the shards come from different definitions"));
        }
    }
    Ok(gaps)
}
