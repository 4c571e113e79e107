//! What every family offers.

use ggn_core::{Error, GreedySettings, Mat, System};

/// The dimensions of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    /// N.
    pub unknowns: usize,
    /// The number of equations.
    pub m: usize,
    /// The nonzeros of the sparsest root that the construction guarantees.
    pub n: usize,
}

/// A system whose coefficients can be handed to another program.
pub trait TestSystem: System + Send {
    /// The named arrays that define f. The planted point is not among them.
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)>;
}

/// A system, and what its construction knows. Solvers get only the system.
#[non_exhaustive]
pub struct Instance {
    /// The equations.
    pub system: Box<dyn TestSystem>,
    /// A root.
    pub planted: Vec<f64>,
    /// The planted point plus any combination of these columns is a root too.
    pub root_directions: Mat<f64>,
}

/// A recipe for random instances.
pub trait Family: Send + Sync {
    /// Checks the family's parameters against a size.
    fn validate(&self, size: Size) -> Result<(), Error>;

    /// About how many bytes it takes to build an instance.
    fn bytes(&self, size: Size) -> f64;

    /// The instance that the parameters, `size`, `seed` and `run` determine.
    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error>;

    /// The paper's settings of MD and OM for this family.
    fn greedy_settings(&self, size: Size) -> GreedySettings {
        let _ = size;
        GreedySettings::default()
    }
}

impl Size {
    /// Checks what all families need, with `s` planted entries beyond n.
    pub(crate) fn validate(self, s: usize, amplitude: f64) -> Result<(), Error> {
        let Self { unknowns, m, n } = self;
        Error::require(m > 0, "m", "be at least 1")?;
        Error::require(n > 0, "n", "be at least 1")?;
        let fits = n.checked_add(s).is_some_and(|planted| planted <= unknowns);
        Error::require(
            fits,
            "n",
            format_args!("satisfy n + s ≤ unknowns, but n = {n}, s = {s} and unknowns = {unknowns}"),
        )?;
        Error::require(amplitude.is_finite() && amplitude > 0.0, "amplitude", "be a positive number")
    }
}
