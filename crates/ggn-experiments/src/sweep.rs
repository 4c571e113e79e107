//! Runs a definition into a result folder.

use std::{
    fmt,
    path::Path,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use anyhow::{Context, Result, bail};
use ggn_model::text::suggestion;
use itertools::Itertools;

use crate::{
    Definition, PlotOptions, SweepOptions,
    agenda::{Agenda, Task},
    cell::Cell,
    folder::{Folder, Manifest, processor},
    memory::{Gate, keep_freed_memory},
    report,
    row::Key,
    runner::{Order, Runner},
};

/// The error of a sweep that [`SweepOptions::stop`] ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted; the finished rows are saved, and the same command carries on")
    }
}

impl std::error::Error for Interrupted {}

/// Computes the rows that `out` lacks, writes its tables, figures and report, and returns a short
/// table for the terminal.
pub fn sweep(definition: &Definition, out: &Path, options: &SweepOptions) -> Result<String> {
    let labels = definition.methods.iter().map(|method| method.label.as_str()).collect_vec();
    let grids = definition.methods.iter().filter_map(|method| Some(method.variant.as_ref()?.of.as_str()));
    let labels = grids.chain(labels).collect_vec();
    if let Some(unknown) = options.redo.iter().find(|label| !labels.contains(&label.as_str())) {
        bail!("--redo needs a label of the definition: {}", suggestion(unknown, &labels));
    }
    let (folder, notices) = fill(definition, out, options)?;
    Ok(report::write(out, &folder.rows, Some(&folder.manifest), &PlotOptions::default())? + &notices)
}

/// Computes the missing rows. Returns the folder, and what the user should know about its older rows.
pub(crate) fn fill(definition: &Definition, out: &Path, options: &SweepOptions) -> Result<(Folder, String)> {
    check_settings(definition, options)?;
    let mut notices = definition.audit()?;
    let manifest = Manifest::new(definition, options.shard).with_fingerprints(definition);
    let mut folder = Folder::open(out, manifest, &options.redo)?;
    let agenda = Agenda::new(definition, options.shard, &folder.rows, options.retry_failed);
    let runner = Runner::new(definition, options);
    for index in agenda.methods().unique() {
        let started = runner.workers[index].start_first();
        if options.stop.load(Relaxed) {
            return Err(Interrupted.into());
        }
        started.map_err(|error| {
            definition.method_error(index, format_args!("has a command that does not start: {error:#}"))
        })?;
    }
    let total = agenda.methods().count();
    folder.manifest.processors.extend((total > 0).then(processor::name));
    notices += &folder.begin()?;

    let sweeper = Sweeper {
        definition,
        options,
        runner,
        total,
        memory: Gate::new(),
        too_large: OnceLock::new(),
        state: Mutex::new((&mut folder, 0)),
    };
    let worked = sweeper.work_through(agenda);
    let too_large = sweeper.too_large.get().map(|cell| definition.out_of_memory(cell));
    drop(sweeper);
    let noted = folder.note_outputs(definition);
    worked.and(noted)?;
    folder.finish()?;
    too_large.map_or(Ok((folder, notices)), Err)
}

fn check_settings(definition: &Definition, options: &SweepOptions) -> Result<()> {
    // A model has no n to tell a method.
    let kinds = definition.samples().unique_by(|cell| cell.model.is_some()).collect_vec();
    let registered =
        definition.methods.iter().enumerate().filter(|(_, method)| method.recipe.registered().is_some());
    for ((index, method), cell) in registered.cartesian_product(&kinds) {
        if let Err(error) = definition.solver(cell, &method.recipe, &options.registry) {
            let place = if method.variant.is_some() { " in its `grid` or settings" } else { "" };
            return Err(definition.method_error(index, format_args!("has an error{place}: {error}")));
        }
    }
    Ok(())
}

struct Sweeper<'a> {
    definition: &'a Definition,
    options: &'a SweepOptions,
    runner: Runner<'a>,
    total: usize,
    memory: Gate,
    /// The first cell that did not fit. The others are still computed.
    too_large: OnceLock<Cell>,
    /// The folder, and the rows added to it.
    state: Mutex<(&'a mut Folder, usize)>,
}

impl Sweeper<'_> {
    fn work_through(&self, mut agenda: Agenda) -> Result<()> {
        keep_freed_memory();
        self.report_progress(0);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.options.threads).build();
        let pool =
            pool.context("cannot start the threads, perhaps for lack of memory; try fewer --threads")?;
        loop {
            let tasks = agenda.next_batch(&self.state.lock().unwrap_or_else(PoisonError::into_inner).0.rows);
            if tasks.is_empty() {
                return Ok(());
            }
            let next = AtomicUsize::new(0);
            let has_failed = AtomicBool::new(false);
            // One loop on each thread: stolen work would start a solve inside another's timing.
            let outcomes = pool.broadcast(|thread| {
                let mut own = std::iter::from_fn(|| tasks.get(next.fetch_add(1, Relaxed)))
                    .take_while(|_| !has_failed.load(Relaxed));
                own.try_for_each(|task| self.run(task, thread.index()))
                    .inspect_err(|_| has_failed.store(true, Relaxed))
            });
            outcomes.into_iter().collect::<Result<()>>()?;
        }
    }

    fn run(&self, &Task { ref cell, run, ref methods }: &Task, thread: usize) -> Result<()> {
        let Some(_room) = self.memory.enter(self.definition.bytes(cell)) else {
            self.too_large.get_or_init(|| cell.clone());
            return Ok(());
        };
        let mut kept = None;
        for &method in methods {
            let outcome = self.runner.run(&Order { cell: cell.clone(), run, method }, thread, &mut kept)?;
            // A solve that was cut short is not a result.
            if self.options.stop.load(Relaxed) {
                return Err(Interrupted.into());
            }
            let key = Key { cell: cell.clone(), method: self.definition.methods[method].label.clone(), run };
            let (folder, done) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
            folder.append(key, outcome)?;
            *done += 1;
            self.report_progress(*done);
        }
        Ok(())
    }

    fn report_progress(&self, done: usize) {
        if let Some(progress) = &self.options.progress {
            progress(done, self.total);
        }
    }
}
