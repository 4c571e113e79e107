//! What every family offers.

use std::{any::Any, sync::Arc};

use ggn_core::{Error, GreedySettings, Mat, Options, System};
use rand_chacha::ChaCha8Rng;

use crate::random::{self, Draws};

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
    /// The named arrays that define f. The planted point is not among them. Without any, the other
    /// program has to ask for each value.
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        Vec::new()
    }
}

/// Data of a type that only its maker knows.
pub type Attachment = Arc<dyn Any + Send + Sync>;

/// A system, and what its construction knows. No solver gets the planted point.
#[non_exhaustive]
pub struct Instance {
    /// The equations.
    pub system: Box<dyn TestSystem>,
    /// A root, or empty if none is known.
    pub planted: Vec<f64>,
    /// The planted point plus any combination of these columns is a root too.
    pub root_directions: Mat<f64>,
    /// Whether f(−x) = f(x), so that the equations cannot tell the planted point's sign.
    pub is_even: bool,
    /// The start, bounds, groups and ranges, if there are any. Solvers get these too.
    pub options: Options,
    /// Whether methods in other languages get the Jacobian as a sparse matrix.
    pub is_sparse: bool,
    /// For methods that run in the program that made the instance, in place of the system's arrays.
    pub attachment: Option<Attachment>,
}

impl Instance {
    /// A system with one planted root.
    pub fn new(system: impl TestSystem + 'static, planted: Vec<f64>) -> Self {
        Self {
            root_directions: Mat::zeros(planted.len(), 0),
            system: Box::new(system),
            planted,
            is_even: false,
            options: Options::default(),
            is_sparse: false,
            attachment: None,
        }
    }
}

/// A recipe for random instances.
pub trait Family: Send + Sync {
    /// Checks the family's parameters against a size.
    fn validate(&self, size: Size) -> Result<(), Error> {
        size.validate(0, 1.0)
    }

    /// About how many bytes it takes to build an instance.
    fn bytes(&self, size: Size) -> f64 {
        8.0 * size.unknowns as f64 * size.m as f64
    }

    /// Whether only an instance can tell that its Jacobian is sparse, so that no size is too large beforehand.
    fn may_be_sparse(&self) -> bool {
        false
    }

    /// The instance that the parameters, `size`, `seed` and `run` determine.
    fn instance(&self, size: Size, seed: u64, run: u64) -> Result<Instance, Error>;

    /// The paper's settings of MD and OM for this family.
    fn greedy_settings(&self, size: Size) -> GreedySettings {
        let _ = size;
        GreedySettings::default()
    }
}

impl Size {
    /// A generator for one instance of a family of one's own.
    pub fn generator(self, seed: u64, run: u64) -> ChaCha8Rng {
        random::generator(random::OWN_FAMILY, self, seed, run)
    }

    /// A standard normal draw for each equation, independent of the instance's own draws.
    pub fn noise(self, seed: u64, run: u64) -> Vec<f64> {
        let mut draws = Draws::new(random::NOISE, self, seed, run);
        (0..self.m).map(|_| draws.normal()).collect()
    }

    /// Checks what all families need, with `s` planted entries beyond n.
    pub(crate) fn validate(self, s: usize, amplitude: f64) -> Result<(), Error> {
        let Self { unknowns, m, n } = self;
        Error::require(m > 0, "m", "be at least 1")?;
        Error::require(n > 0, "n", "be at least 1")?;
        let fits = n.checked_add(s).is_some_and(|planted| planted <= unknowns);
        let requirement = match s {
            0 => format!("be at most unknowns, but n = {n} and unknowns = {unknowns}"),
            _ => format!("satisfy n + s ≤ unknowns, but n = {n}, s = {s} and unknowns = {unknowns}"),
        };
        Error::require(fits, "n", requirement)?;
        Error::require(amplitude.is_finite() && amplitude > 0.0, "amplitude", "be a positive number")
    }
}
