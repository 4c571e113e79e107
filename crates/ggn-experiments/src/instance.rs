//! One run's system, what is asked of it, and the judge of every answer.

use std::panic::{AssertUnwindSafe, catch_unwind};

use anyhow::{Context, Result, anyhow, bail, ensure};
use ggn_core::{Options, System, chi_square_limit, linalg::norm};
use itertools::Itertools;

use crate::{
    Definition,
    cell::Cell,
    family,
    meter::Meter,
    row::{CONVERGED, NOT_A_ROOT, Outcome, panic_text},
};

/// The harness accepts ‖f(x)‖ up to this share of ‖f(0)‖, or up to `ABSOLUTE`.
const RELATIVE: f64 = 1e-10;
const ABSOLUTE: f64 = 1e-13;
/// Entries no larger than this are not counted if x is a root without them.
const ZERO: f64 = 1e-8;

pub(crate) struct Instance {
    pub cell: Cell,
    pub system: Meter,
    pub options: Options,
    /// The points that count as the planted one: none if it is not unique, and two if its sign is open.
    planted: Vec<Vec<f64>>,
}

/// The seed of a solver's own choices. It fits 31 bits, which every language's generator takes.
fn solver_seed(seed: u64, run: usize) -> u64 {
    (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ run as u64).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33
}

impl Definition {
    pub(crate) fn instance(&self, cell: &Cell, run: usize) -> Result<Instance> {
        let mut instance = self.draw(cell, run)?;
        (instance.options.seed, instance.options.time_limit) = (solver_seed(self.seed, run), self.time_limit);
        Ok(instance)
    }

    fn draw(&self, cell: &Cell, run: usize) -> Result<Instance> {
        let (family, size, sd) = (self.family(&cell.problem)?, cell.size(), cell.problem.noise());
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
        ensure!(
            shape == (size.m, size.unknowns),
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

        let (mut options, mut noise) = (Options::default(), Vec::new());
        if sd > 0.0 {
            options.tolerance = Some(sd * chi_square_limit(size.m).sqrt());
            noise.extend(size.noise(self.seed, run as u64).into_iter().map(|draw| sd * draw));
        }
        let signs = [1.0].into_iter().chain(drawn.is_even.then_some(-1.0));
        let signs = signs.filter(|_| is_planted && drawn.root_directions.ncols() == 0);
        let planted = signs.map(|sign| drawn.planted.iter().map(|value| sign * value).collect()).collect();
        Ok(Instance { cell: cell.clone(), system: Meter::new(drawn.system, noise), options, planted })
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
    pub fn start(&self) -> Vec<f64> {
        vec![0.0; self.cell.unknowns()]
    }

    pub fn residual(&mut self, x: &[f64]) -> f64 {
        let mut f = vec![0.0; self.cell.m];
        self.system.residual(x, &mut f).map_or(f64::NAN, |()| norm(&f))
    }

    /// Computes the residual and the nonzeros anew. `status` stands only if it claims no root.
    pub fn judge(&mut self, x: &[f64], status: &str) -> Outcome {
        let tolerance =
            ABSOLUTE.max(RELATIVE * self.residual(&self.start())).max(self.options.tolerance.unwrap_or(0.0));
        let zeroed = x.iter().map(|&value| if value.abs() <= ZERO { 0.0 } else { value }).collect_vec();
        let (x, residual) = match self.residual(&zeroed) {
            residual if residual <= tolerance || zeroed == x => (&zeroed[..], residual),
            _ => (x, self.residual(x)),
        };
        let is_root = residual <= tolerance && residual.is_finite();
        let error = |planted: &Vec<f64>| {
            norm(&x.iter().zip(planted).map(|(a, b)| a - b).collect_vec()) / norm(planted)
        };
        Outcome {
            status: if status == CONVERGED && !is_root { NOT_A_ROOT } else { status }.into(),
            nonzeros: Some(x.iter().filter(|&&value| value != 0.0).count()),
            residual: Some(residual),
            error: self.planted.iter().map(error).filter(|error| error.is_finite()).reduce(f64::min),
            ..Outcome::default()
        }
    }
}
