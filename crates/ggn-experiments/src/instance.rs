//! One run's system, and what is asked of it.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ggn_core::{Options, System, chi_square_limit, linalg::norm};
use ggn_model::Model;
use ggn_problems::{Attachment, Size};

use crate::{
    Definition,
    cell::Cell,
    family,
    meter::{Meter, Source},
    row::panic_text,
};

pub(crate) struct Instance {
    pub cell: Cell,
    pub system: Meter,
    pub options: Options,
    /// Empty if no root is known.
    pub planted: Vec<f64>,
    /// Times the planted point, they give the sparsest roots: none if it is not unique, and two if its sign is open.
    pub signs: &'static [f64],
    pub is_sparse: bool,
    pub attachment: Option<Attachment>,
    /// Of a model file.
    pub path: Option<PathBuf>,
    /// The residual at the start.
    pub initial: f64,
}

/// The seed of a solver's own choices. It fits 31 bits, which every language's generator takes.
fn solver_seed(seed: u64, run: usize) -> u64 {
    (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ run as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33
}

impl Definition {
    pub(crate) fn instance(&self, cell: &Cell, run: usize) -> Result<Instance> {
        self.instance_with_noise(cell, run, cell.problem.noise())
    }

    /// With the standard deviation `sd` in place of the cell's.
    pub(crate) fn instance_with_noise(&self, cell: &Cell, run: usize, sd: f64) -> Result<Instance> {
        let mut instance =
            cell.model().map_or_else(|| self.draw(cell, run, sd), |name| self.load_model(cell, name))?;
        instance.options.seed = solver_seed(self.seed, run);
        instance.options.time_limit = self.time_limit;
        instance.initial = instance.residual(&instance.start(), &[]);
        Ok(instance)
    }

    fn load_model(&self, cell: &Cell, name: &str) -> Result<Instance> {
        let path = self.here.join(name);
        let model = Model::load(&path)?;
        ensure!(
            (model.equations(), model.unknowns()) == (cell.m, cell.unknowns()),
            "{name} has changed its size"
        );
        let options = model.options();
        Ok(Instance {
            cell: cell.clone(),
            system: Meter::new(Source::Model(Box::new(model)), Vec::new(), options.ranges.clone()),
            options,
            planted: Vec::new(),
            signs: &[],
            is_sparse: false,
            attachment: None,
            path: Some(path),
            initial: f64::NAN,
        })
    }

    fn draw(&self, cell: &Cell, run: usize, sd: f64) -> Result<Instance> {
        let family = self.family(&cell.problem)?;
        let size = cell.size();
        let failure = || format!("cannot make run {run} of {cell}; the finished rows are saved");
        let drawn = match catch_unwind(AssertUnwindSafe(|| family.instance(size, self.seed, run as u64))) {
            Ok(drawn) => drawn.with_context(failure)?,
            // faer panics where it cannot allocate.
            Err(_) if family::built_in(&cell.problem.family).is_some() => {
                return Err(self.out_of_memory(cell));
            }
            Err(panic) => bail!("{}: {}", failure(), panic_text(&*panic)),
        };
        let shape = (drawn.system.equations(), drawn.system.unknowns());
        let is_planted = !drawn.planted.is_empty();
        let mut options = drawn.options;
        // Constraints may come on top of the m equations.
        ensure!(
            shape.1 == size.unknowns && (shape.0 == size.m || !options.ranges.is_empty()),
            "{}: it has {} equations in {} unknowns",
            failure(),
            shape.0,
            shape.1
        );
        ensure!(
            !is_planted || drawn.planted.len() == shape.1,
            "{}: its planted point has {} entries",
            failure(),
            drawn.planted.len()
        );

        options.validate(shape.0, shape.1).with_context(failure)?;

        let mut noise = Vec::new();
        if sd > 0.0 {
            options.tolerance = Some(sd * chi_square_limit(shape.0).sqrt());
            let draws = Size { m: shape.0, ..size }.noise(self.seed, run as u64);
            noise.extend(draws.into_iter().map(|draw| sd * draw));
        }
        let is_unique = is_planted && drawn.root_directions.ncols() == 0;
        let signs: &[f64] = match (is_unique, drawn.is_even) {
            (false, _) => &[],
            (true, false) => &[1.0],
            (true, true) => &[1.0, -1.0],
        };
        Ok(Instance {
            cell: cell.clone(),
            system: Meter::new(Source::Family(drawn.system), noise, options.ranges.clone()),
            options,
            planted: drawn.planted,
            signs,
            is_sparse: drawn.is_sparse,
            attachment: drawn.attachment,
            path: None,
            initial: f64::NAN,
        })
    }

    /// The memory that an instance and its solver take.
    pub(crate) fn bytes(&self, cell: &Cell) -> f64 {
        self.family(&cell.problem).map_or(0.0, |family| cell.bytes(&*family))
    }

    pub(crate) fn out_of_memory(&self, cell: &Cell) -> anyhow::Error {
        anyhow!(
            "{}, m = {} needs about {:.0} MiB of memory, which is more than this job may use (see `ulimit -v`, or the \
             job's memory request); the finished rows are saved, and the same command carries on",
            cell.problem,
            cell.m,
            self.bytes(cell) / f64::from(1 << 20)
        )
    }
}

impl Instance {
    /// The norm of what the equations are off by, but for the `broken` ones.
    pub fn residual(&mut self, x: &[f64], broken: &[usize]) -> f64 {
        let mut f = vec![0.0; self.system.equations()];
        let Ok(()) = self.system.residual(x, &mut f) else { return f64::NAN };
        f.iter_mut().enumerate().for_each(|(i, value)| *value = self.options.violation(i, *value));
        broken.iter().for_each(|&i| f[i] = 0.0);
        norm(&f)
    }

    pub fn start(&self) -> Vec<f64> {
        (0..self.cell.unknowns()).map(|j| self.options.reference_of(j)).collect()
    }
}
