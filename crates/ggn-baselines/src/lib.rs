//! Published methods for min ½‖f(x)‖² over points with at most n nonzeros.
//!
//! All are told n. Where a Hessian is asked for they use JᵀJ, and where the gradient is zero at the
//! origin they start from a random sparse point. None honours a reference point, free variables or
//! bounds.
//!
//! ```
//! use ggn_baselines::Gpnp;
//! use ggn_core::{Solver, from_fn};
//!
//! let mut system = from_fn(2, 3, |x, f| f.copy_from_slice(&[x[0] + x[2] - 1.0, x[1] + x[2].powi(3) - 1.0]));
//! assert_eq!(Gpnp::new(1).solve(&mut system)?.support, [2]);
//! # Ok::<(), ggn_core::Error>(())
//! ```

mod gespar;
mod gpnp;
mod grahtp;
mod grasp;
mod htp;
mod iht;
mod nhtp;
mod objective;
mod restarts;
mod spectral_htp;

pub use gespar::Gespar;
pub use gpnp::Gpnp;
pub use grahtp::Grahtp;
pub use grasp::Grasp;
pub use htp::Htp;
pub use iht::Iht;
pub use nhtp::Nhtp;
pub use restarts::MdRestarts;
pub use spectral_htp::SpectralHtp;
