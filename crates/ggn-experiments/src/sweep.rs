//! Runs a definition into a result folder.

use std::{
    collections::HashMap,
    fmt,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
};

use anyhow::{Context, Result, bail};
use ggn_model::text::suggestion;
use ggn_solve::Registry;
use itertools::Itertools;

use crate::{
    Definition, PlotOptions, Shard,
    cell::Cell,
    folder::{Folder, Manifest, processor},
    memory::{Gate, keep_freed_memory},
    report,
    row::{Key, panic_text},
    trial,
    worker::{self, Workers},
};

/// Hears how many solves are done, and how many this call has to do.
type Progress = dyn Fn(usize, usize) + Send + Sync;

/// How to run a sweep. None of this changes a row.
#[derive(Default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The methods that definitions can name.
    pub registry: Registry,
    /// The number of threads, or 0 for one on each core.
    pub threads: usize,
    /// Runs only this part.
    pub shard: Option<Shard>,
    /// Runs again what panicked, timed out or lost its worker.
    pub retry_failed: bool,
    /// The labels whose rows are computed again. The old rows go to a file of their own.
    pub redo: Vec<String>,
    /// Set it to stop the sweep, which then fails with [`Interrupted`].
    pub stop: Arc<AtomicBool>,
    /// Called with the solves done and the solves to do, first with none done.
    pub progress: Option<Box<Progress>>,
}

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

/// An instance, and the methods that it still needs.
struct Task<'a> {
    cell: &'a Cell,
    run: usize,
    methods: Vec<usize>,
}

/// Computes the missing rows. Returns the folder, and what the user should know about its older rows.
pub(crate) fn fill(definition: &Definition, out: &Path, options: &SweepOptions) -> Result<(Folder, String)> {
    for (index, method) in
        definition.methods.iter().enumerate().filter(|(_, method)| method.recipe.registered().is_some())
    {
        // A model has no n to tell a method.
        let mut kinds = definition.cells.iter().unique_by(|cell| cell.model.is_some());
        let checked =
            kinds.try_for_each(|cell| definition.solver(cell, &method.recipe, &options.registry).map(drop));
        checked.map_err(|error| {
            definition.method_error(
                index,
                format_args!(
                    "has an error{}: {error}",
                    if method.variant.is_some() { " in its `grid` or settings" } else { "" }
                ),
            )
        })?;
    }
    let mut notices = definition.audit()?;
    let manifest = Manifest::new(definition, options.shard).with_fingerprints(definition);
    let mut folder = Folder::open(out, manifest, &options.redo)?;
    let tasks = pending(definition, &folder, options);
    let workers: Vec<Workers<'_>> = definition
        .methods
        .iter()
        .map(|method| Workers::new(&method.recipe, &definition.here, &options.stop))
        .collect();
    for index in tasks.iter().flat_map(|task| task.methods.iter().copied()).unique() {
        let started = workers[index].start_first();
        if options.stop.load(Relaxed) {
            return Err(Interrupted.into());
        }
        started.map_err(|error| {
            definition.method_error(index, format_args!("has a command that does not start: {error:#}"))
        })?;
    }
    folder.manifest.processors.extend(tasks.first().map(|_| processor::name()));
    notices += &folder.begin()?;

    let total = tasks.iter().map(|task| task.methods.len()).sum();
    let sweeper = Sweeper {
        definition,
        options,
        workers,
        total,
        memory: Gate::new(),
        too_large: OnceLock::new(),
        state: Mutex::new((&mut folder, 0)),
    };
    keep_freed_memory();
    sweeper.report_progress(0);
    let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    // One loop on each thread: stolen work would start a solve inside another's timing.
    let outcomes = rayon::ThreadPoolBuilder::new()
        .num_threads(options.threads)
        .build()
        .context("cannot start the threads, perhaps for lack of memory; try fewer --threads")?
        .broadcast(|_| {
            let mut own = std::iter::from_fn(|| tasks.get(next.fetch_add(1, Relaxed)))
                .take_while(|_| !failed.load(Relaxed));
            own.try_for_each(|task| sweeper.run_guarded(task)).inspect_err(|_| failed.store(true, Relaxed))
        });
    let too_large = sweeper.too_large.get().map(|cell| definition.out_of_memory(cell));
    drop(sweeper);
    let noted = folder.note_outputs(definition);
    outcomes.into_iter().collect::<Result<()>>().and(noted)?;
    folder.finish()?;
    too_large.map_or(Ok((folder, notices)), Err)
}

fn pending<'a>(definition: &'a Definition, folder: &Folder, options: &SweepOptions) -> Vec<Task<'a>> {
    let places: HashMap<&Cell, usize> = definition.cells.iter().zip(0..).collect();
    let task = |(cell, run): (&'a Cell, usize)| {
        let is_needed = |&index: &usize| {
            let known = folder.rows.get(&Key {
                cell: cell.clone(),
                method: definition.methods[index].label.clone(),
                run,
            });
            known.is_none_or(|outcome| options.retry_failed && outcome.is_mishap())
        };
        let methods = turn_order(definition.methods.len(), places[cell] + run).filter(is_needed);
        Some(Task { cell, run, methods: methods.collect() }).filter(|task| !task.methods.is_empty())
    };
    definition.instances(options.shard).into_iter().filter_map(task).collect()
}

/// A method is faster for coming late on an instance, and after one like it. So the order follows
/// Williams's design: over the turns, each method has each place, and follows each other, equally often.
fn turn_order(count: usize, turn: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |place| {
        let place = if (turn / count).is_multiple_of(2) { place } else { count - 1 - place };
        (turn + if place.is_multiple_of(2) { count - place / 2 } else { place.div_ceil(2) }) % count
    })
}

struct Sweeper<'a> {
    definition: &'a Definition,
    options: &'a SweepOptions,
    workers: Vec<Workers<'a>>,
    total: usize,
    memory: Gate,
    /// The first cell that did not fit. The others are still computed.
    too_large: OnceLock<Cell>,
    /// The folder, and the rows added to it.
    state: Mutex<(&'a mut Folder, usize)>,
}

impl Sweeper<'_> {
    /// A method's panic becomes a row. That of a family's system may also come while an answer is judged.
    fn run_guarded(&self, task: &Task<'_>) -> Result<()> {
        catch_unwind(AssertUnwindSafe(|| self.run(task))).unwrap_or_else(|panic| {
            bail!(
                "run {} of {} panicked: {}; the finished rows are saved",
                task.run,
                task.cell,
                panic_text(&*panic)
            )
        })
    }

    fn run(&self, &Task { cell, run, ref methods }: &Task<'_>) -> Result<()> {
        let Some(_room) = self.memory.enter(self.definition.bytes(cell)) else {
            self.too_large.get_or_init(|| cell.clone());
            return Ok(());
        };
        let mut kept = None;
        for &index in methods {
            let method = &self.definition.methods[index];
            let mut instance = kept.map_or_else(|| self.definition.instance(cell, run), Ok)?;
            let mut outcome;
            let function =
                method.recipe.function().and_then(|name| self.definition.extensions.function(name));
            (outcome, kept) = if let Some((function, _)) = function {
                worker::call(function.clone(), &method.recipe, instance, &self.options.stop)
            } else if method.recipe.command.is_empty() {
                let solver = self.definition.solver(cell, &method.recipe, &self.options.registry)?;
                trial::solve(solver, instance, self.options.stop.clone())
            } else {
                (self.workers[index].solve(&mut instance)?, Some(instance))
            };
            self.definition.score(cell, &method.recipe, kept.as_ref(), &mut outcome);
            outcome.x.take_if(|_| !self.definition.save_x);
            // A solve that was cut short is not a result.
            if self.options.stop.load(Relaxed) {
                return Err(Interrupted.into());
            }
            let (folder, done) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
            folder.append(Key { cell: cell.clone(), method: method.label.clone(), run }, outcome)?;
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

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    #[test]
    fn no_method_has_a_better_place_or_predecessor() {
        for count in 2..8 {
            let orders =
                (0..2 * count).map(|turn| super::turn_order(count, turn).collect_vec()).collect_vec();
            let places = orders.iter().flat_map(|order| order.iter().enumerate()).counts();
            let neighbours = orders.iter().flat_map(|order| order.windows(2)).counts();
            assert_eq!((places.len(), neighbours.len()), (count * count, count * (count - 1)));
            assert!(places.values().chain(neighbours.values()).all(|&times| times == 2));
        }
    }
}
