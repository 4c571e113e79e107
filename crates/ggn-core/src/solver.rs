//! The one trait that every method implements.

use std::ops::ControlFlow;

use crate::{Error, Feature, Iteration, Observer, Options, Report, Run, Search, Status, System};

/// The most equations × unknowns for which a system with a [pattern](System::pattern) is given to a method
/// that stores its Jacobian densely.
pub const MAX_DENSE_ENTRIES: usize = 50_000_000;

/// A method for sparse roots. Implement [`iterate`](Self::iterate); call
/// [`solve`](Self::solve) or one of its variants.
pub trait Solver: Send + Sync {
    /// Moves `x` from the start towards a sparse root. `Ok` claims that `x` is one, and `Err`
    /// says why not. [`Run`] does the counting and keeps the limits.
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status>;

    /// Whether the method honours `feature`. A solve that needs one it does not is refused.
    fn supports(&self, feature: Feature) -> bool {
        let _ = feature;
        false
    }

    /// Its settings, if it is a [`Search`]. Only that is helped by other means: any other method runs as published.
    fn as_search(&self) -> Option<&Search> {
        None
    }

    /// Checks the method's settings.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// Solves from the origin with the default [`Options`].
    fn solve(&self, system: &mut dyn System) -> Result<Report, Error> {
        self.solve_with(system, &Options::default())
    }

    /// Solves with the given options.
    fn solve_with(&self, system: &mut dyn System, options: &Options) -> Result<Report, Error> {
        self.solve_observed(system, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))
    }

    /// Solves, and shows every iterate to `observer`.
    fn solve_observed(
        &self,
        system: &mut dyn System,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Report, Error> {
        run(self, system, options, observer, |run, x| self.iterate(run, x))
    }
}

/// Checks the request, and has `iterate` serve it.
pub(crate) fn run<S: Solver + ?Sized>(
    solver: &S,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
    iterate: impl FnOnce(&mut Run<'_>, &mut [f64]) -> Result<(), Status>,
) -> Result<Report, Error> {
    solver.validate()?;
    Error::require(system.equations() > 0, "equations", "be at least 1")?;
    Error::require(system.unknowns() > 0, "unknowns", "be at least 1")?;
    let entries = system.equations().saturating_mul(system.unknowns());
    let is_sparse = entries > MAX_DENSE_ENTRIES && system.pattern().is_some();
    if is_sparse && !solver.supports(Feature::LargeSparseSystems) {
        return Err(Error::Unsupported(Feature::LargeSparseSystems));
    }
    Error::require(
        is_sparse || entries <= u32::MAX as usize,
        "equations × unknowns",
        "be below 2³², unless the system has a pattern",
    )?;
    options.validate(system.equations(), system.unknowns())?;
    if let Some(feature) = options.features().find(|&feature| !solver.supports(feature)) {
        return Err(Error::Unsupported(feature));
    }
    let mut run = Run::new(system, options, observer);
    let mut x = run.start();
    let outcome = iterate(&mut run, &mut x);
    Ok(run.into_report(x, outcome))
}
