//! One module for each behaviour, in one binary.

mod definitions;
mod families;
mod folders;
mod mishaps;
mod reports;
mod studies;
mod suites;

use std::{
    collections::BTreeMap,
    fs,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use anyhow::Result;
use ggn_experiments::{Definition, SweepOptions, sweep};

const BASE: &str =
    "family = 'quadratic'\nunknowns = 20\nm = [8, 10]\nn = [2]\nruns = 3\nseed = 1\nmethods = ['md', 'om']\n";

/// `BASE`, with the lines of `changes` in place of those with the same key.
fn changed(changes: &str) -> String {
    let key = |line: &str| line.split(" =").next().unwrap().to_owned();
    let kept = BASE.lines().filter(|line| changes.lines().all(|change| key(change) != key(line)));
    kept.chain(changes.lines()).map(|line| format!("{line}\n")).collect()
}

/// The table for the terminal, and the number of solves.
fn run_with(changes: &str, out: &Path, mut options: SweepOptions) -> Result<(String, usize)> {
    let solves = Arc::new(AtomicUsize::new(0));
    let counter = solves.clone();
    options.progress = Some(Box::new(move |done, _| counter.store(done, Ordering::Relaxed)));
    let table = sweep(&Definition::parse("test.toml", &changed(changes))?, out, &options)?;
    Ok((table, solves.load(Ordering::Relaxed)))
}

fn run(changes: &str, out: &Path) -> Result<usize> {
    Ok(run_with(changes, out, SweepOptions::default())?.1)
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

type Record = BTreeMap<String, String>;

fn records(folder: &Path, name: &str) -> Vec<Record> {
    csv::Reader::from_path(folder.join(name)).unwrap().into_deserialize().map(Result::unwrap).collect()
}

fn column(records: &[Record], name: &str) -> Vec<f64> {
    records.iter().map(|record| record[name].parse().unwrap()).collect()
}

/// The rows without their times.
fn rows(folder: &Path) -> Vec<Vec<String>> {
    let records = csv::Reader::from_path(folder.join("runs.csv")).unwrap().into_records();
    records
        .map(|record| {
            record
                .unwrap()
                .iter()
                .enumerate()
                .filter(|&(i, _)| i != 11)
                .map(|(_, field)| field.into())
                .collect()
        })
        .collect()
}
