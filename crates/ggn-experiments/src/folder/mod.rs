//! A result folder: its lock, its manifest and its rows.

mod details;
mod fields;
mod fingerprint;
mod lock;
mod manifest;
pub(crate) mod processor;
mod read;
mod scripts;
pub(crate) mod write;

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use itertools::Itertools;

use details::Details;
pub(crate) use lock::Lock;
pub(crate) use manifest::Manifest;
use write::Layout;

use crate::{
    Definition,
    files::{make_folder, replace},
    row::{Key, Outcome, Rows, mark_recovered},
};

pub(crate) const RUNS: &str = "runs.csv";
/// A killed process loses no row. A power cut loses those of about this long.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

/// A folder that this process alone may write to.
pub(crate) struct Folder {
    path: PathBuf,
    pub manifest: Manifest,
    pub rows: Rows,
    /// Whether runs.csv is not as ggn wrote it. It may then hold columns that rewriting would lose.
    is_edited: bool,
    /// The rows that are to be computed again, until [`begin`](Self::begin) has saved them.
    replaced: Rows,
    /// For each label among those, the user's code that has changed.
    edits: BTreeMap<String, BTreeSet<String>>,
    /// runs.csv and the details, open for appending; `None` after a failed write, so that a torn line stays last.
    log: Option<(File, Vec<(Details, File)>)>,
    synced: Instant,
    lock: Lock,
}

impl Folder {
    /// Reads what is there, and checks that it fits `manifest`. The rows of the labels to `redo` are left out,
    /// and so are those that came from other code of the user's. No result is touched yet.
    pub fn open(path: &Path, mut manifest: Manifest, redo: &[String]) -> Result<Self> {
        make_folder(path)?;
        let lock = Lock::take(path)?;
        let refusal =
            || format!("{} holds other results, and was left as it is; choose another --out", path.display());
        let mut replaced = Rows::new();
        let mut edits = BTreeMap::new();
        let mut is_edited = false;
        let rows = match Manifest::read(path)? {
            Some(mut earlier) => {
                let headers = Layout::of(Some(&earlier)).headers()?;
                let is_own = |bytes: Vec<u8>| {
                    headers.iter().any(|own| bytes.starts_with(own) || own.starts_with(&bytes))
                };
                is_edited = !fs::read(path.join(RUNS)).map_or(true, is_own);
                let mut rows = finished_rows(path, &earlier)?;
                let is_redone = |key: &Key| redo.iter().any(|name| earlier.is_called(&key.method, name));
                (replaced, rows) = rows.into_iter().partition(|(key, _)| is_redone(key));
                edits = set_aside_outdated(&mut earlier, &manifest, &mut rows, &mut replaced);
                manifest.continue_from(&earlier, &rows).with_context(refusal)?;
                rows
            }
            None => {
                ensure!(!path.join(RUNS).exists(), "{}: it has a {RUNS} but no manifest", refusal());
                Rows::new()
            }
        };
        Ok(Self {
            path: path.into(),
            manifest,
            rows,
            is_edited,
            replaced,
            edits,
            log: None,
            synced: Instant::now(),
            lock,
        })
    }

    /// Writes the manifest, and makes runs.csv ready for more rows. Returns what the user should know about the older ones.
    pub fn begin(&mut self) -> Result<String> {
        let path = self.path.join(RUNS);
        if self.is_edited {
            fs::copy(&path, self.unused_name("runs-as-edited"))?;
        }
        let copy = (!self.replaced.is_empty()).then(|| self.unused_name("runs-replaced"));
        if let Some(copy) = &copy {
            // In this order, no crash loses a row or leaves an old one under the new manifest.
            let replaced = std::mem::take(&mut self.replaced);
            replace(copy, &Layout::of(Some(&self.manifest)).runs(&replaced)?)?;
            if replaced.values().any(|outcome| outcome.x.is_some()) {
                replace(
                    &copy.with_extension("points.csv"),
                    &Details::Points.whole(&self.manifest, &replaced)?,
                )?;
            }
            self.finish()?;
        }
        self.manifest.write(&self.path)?;
        self.finish()?;
        let open =
            |path: &Path| File::options().append(true).open(path).with_context(|| path.display().to_string());
        let details = Details::of(&self.manifest)
            .iter()
            .map(|&details| Ok((details, open(&self.path.join(details.file()))?)));
        self.log = Some((open(&path)?, details.collect::<Result<_>>()?));

        let edited = self.edits.iter().map(|(label, names)| {
            format!("`{label}` had rows from another version of {}.\n", names.iter().join(" and "))
        });
        let saved = copy.map(|copy| format!("The rows that were replaced are in {}.\n", copy.display()));
        let kept = self.manifest.mixed().into_iter().map(|(label, how)| {
            format!("`{label}` keeps rows that came from {how}. `--redo {label:?}` computes them again.\n")
        });
        Ok(edited.chain(saved).chain(kept).collect())
    }

    fn unused_name(&self, stem: &str) -> PathBuf {
        (1..)
            .map(|number| self.path.join(format!("{stem}-{number}.csv")))
            .find(|name| !name.exists())
            .unwrap_or_default()
    }

    pub fn append(&mut self, key: Key, mut outcome: Outcome) -> Result<()> {
        let rounded = |seconds: f64| (seconds * 1e7).round() / 1e7;
        // As the file has it, so that a later `plot` draws the same figures.
        outcome.seconds = rounded(outcome.seconds);
        outcome.history.iter_mut().for_each(|at| at.seconds = rounded(at.seconds));
        outcome.mark_recovered(&key.cell, f64::INFINITY);
        let failure = || {
            format!(
                "cannot write {}; the rows so far are saved, and the same command carries on",
                self.path.join(RUNS).display()
            )
        };
        let Some((mut log, mut others)) = self.log.take() else { return Ok(()) }; // Another thread reports the cause.
        self.lock.confirm()?;
        for (details, file) in &mut others {
            file.write_all(&details.lines(&self.manifest, &key, &outcome)?).with_context(failure)?;
        }
        log.write_all(&Layout::of(Some(&self.manifest)).run(&key, &outcome)?).with_context(failure)?;
        if self.synced.elapsed() > SYNC_INTERVAL {
            log.sync_data().with_context(failure)?;
            self.synced = Instant::now();
        }
        self.log = Some((log, others));
        self.rows.insert(key, outcome);
        Ok(())
    }

    /// For the end of a sweep of this `definition`, however that has come.
    pub fn note_outputs(&mut self, definition: &Definition) -> Result<()> {
        self.lock.confirm()?;
        self.manifest.forget_outputs(definition);
        self.manifest.write(&self.path)
    }

    /// Rewrites the tables in order, without the rows that were retried.
    pub fn finish(&mut self) -> Result<()> {
        self.log = None;
        self.lock.confirm()?;
        mark_recovered(&mut self.rows);
        for details in Details::of(&self.manifest) {
            replace(&self.path.join(details.file()), &details.whole(&self.manifest, &self.rows)?)?;
        }
        replace(&self.path.join(RUNS), &Layout::of(Some(&self.manifest)).runs(&self.rows)?)
    }
}

/// Moves the `rows` that came from other code than the `present` manifest's to those `aside`. Returns, for each of their
/// labels, the code that has changed.
fn set_aside_outdated(
    earlier: &mut Manifest,
    present: &Manifest,
    rows: &mut Rows,
    aside: &mut Rows,
) -> BTreeMap<String, BTreeSet<String>> {
    let edits = earlier.edits(present);
    let models: BTreeSet<String> = rows.keys().filter_map(|key| Some(key.cell.model()?.into())).collect();
    let mut found: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (key, outcome) in std::mem::take(rows) {
        let names = edits.get(&key.method).into_iter().flatten();
        let names =
            names.filter(|&name| fingerprint::concerns(name, &key.cell, models.contains(name))).collect_vec();
        if names.is_empty() {
            rows.insert(key, outcome);
        } else {
            found.entry(key.method.clone()).or_default().extend(names.into_iter().cloned());
            aside.insert(key, outcome);
        }
    }
    for (label, names) in &edits {
        names.iter().for_each(|name| earlier.forget(label, name));
    }
    found
}

/// The rows of a folder that may have none yet, without one that a crash has torn.
pub(crate) fn finished_rows(path: &Path, manifest: &Manifest) -> Result<Rows> {
    let runs = path.join(RUNS);
    let mut rows = if runs.exists() { read::rows(&runs, Some(manifest), true)? } else { Rows::new() };
    details::read(path, Some(manifest), &mut rows)?;
    Ok(rows)
}

/// The rows of a folder, and its manifest if it has one.
pub(crate) fn stored(path: &Path) -> Result<(Rows, Option<Manifest>)> {
    let manifest = Manifest::read(path)?;
    let mut rows = read::rows(&path.join(RUNS), manifest.as_ref(), false)?;
    details::read(path, manifest.as_ref(), &mut rows)?;
    ensure!(!rows.is_empty(), "{} has no rows", path.join(RUNS).display());
    Ok((rows, manifest))
}
