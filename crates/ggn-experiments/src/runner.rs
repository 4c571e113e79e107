//! Makes one row: the instance, the solve and the scores. Another process can do that for a sweep.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use crate::{
    Definition,
    cell::Cell,
    instance::Instance,
    options::SweepOptions,
    row::{Outcome, panic_text},
    trial,
    worker::{self, Workers},
};

#[derive(Serialize, Deserialize)]
pub(crate) struct Order {
    pub cell: Cell,
    pub run: usize,
    /// Its place among the definition's.
    pub method: usize,
}

/// The instance of the last order, with its run, for the next method to use.
pub(crate) type Kept = Option<(Instance, usize)>;

pub(crate) struct Runner<'a> {
    definition: &'a Definition,
    options: &'a SweepOptions,
    /// For each method.
    pub workers: Vec<Workers<'a>>,
}

/// Answers the orders of a sweep's [`delegate`](SweepOptions::delegate), until `receive` has no more.
pub fn serve(
    definition: &Definition,
    options: &SweepOptions,
    mut receive: impl FnMut() -> Option<String>,
    mut send: impl FnMut(String),
) -> Result<()> {
    let runner = Runner::new(definition, options);
    let mut kept = None;
    while let Some(order) = receive() {
        // TOML, since JSON has no NaN.
        send(toml::to_string(&runner.run_here(&toml::from_str(&order)?, &mut kept)?)?);
    }
    Ok(())
}

impl<'a> Runner<'a> {
    pub fn new(definition: &'a Definition, options: &'a SweepOptions) -> Self {
        let methods = definition.methods.iter();
        let workers =
            methods.map(|method| Workers::new(&method.recipe, &definition.here, &options.stop)).collect();
        Self { definition, options, workers }
    }

    /// For the sweep's `thread` of this number.
    pub fn run(&self, order: &Order, thread: usize, kept: &mut Kept) -> Result<Outcome> {
        match &self.options.delegate {
            Some(delegate) => Ok(toml::from_str(&delegate(thread, &toml::to_string(order)?)?)?),
            None => self.run_here(order, kept),
        }
    }

    /// A method's panic becomes a row. That of a family's system may also come while an answer is judged.
    fn run_here(&self, order: &Order, kept: &mut Kept) -> Result<Outcome> {
        catch_unwind(AssertUnwindSafe(|| self.solve(order, kept))).unwrap_or_else(|panic| {
            let Order { cell, run, .. } = order;
            bail!("run {run} of {cell} panicked: {}; the finished rows are saved", panic_text(&*panic))
        })
    }

    fn solve(&self, &Order { ref cell, run, method }: &Order, kept: &mut Kept) -> Result<Outcome> {
        let Self { definition, options, workers } = self;
        let recipe = &definition.methods[method].recipe;
        let same = kept.take().filter(|(instance, its_run)| instance.cell == *cell && *its_run == run);
        let mut instance =
            same.map_or_else(|| definition.instance(cell, run), |(instance, _)| Ok(instance))?;
        let function = recipe.function().and_then(|name| definition.extensions.function(name));
        let (mut outcome, instance) = if let Some((function, _)) = function {
            worker::call(function.clone(), recipe, instance, &options.stop)
        } else if recipe.command.is_empty() {
            trial::solve(definition.solver(cell, recipe, &options.registry)?, instance, options.stop.clone())
        } else {
            (workers[method].solve(&mut instance)?, Some(instance))
        };
        definition.score(cell, recipe, instance.as_ref(), &mut outcome);
        if !definition.save_x {
            outcome.x = None;
        }
        *kept = instance.map(|instance| (instance, run));
        Ok(outcome)
    }
}
