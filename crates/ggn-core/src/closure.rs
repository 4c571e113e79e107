//! Closures as systems.

use faer::{MatMut, reborrow::ReborrowMut};

use crate::{Evaluation, EvaluationError, System};

/// What a closure may return: nothing, or a `Result` if it can fail.
pub trait IntoEvaluation {
    /// Converts the closure's return value.
    fn into_evaluation(self) -> Evaluation;
}

impl IntoEvaluation for () {
    fn into_evaluation(self) -> Evaluation {
        Ok(())
    }
}

impl<E: Into<EvaluationError>> IntoEvaluation for Result<(), E> {
    fn into_evaluation(self) -> Evaluation {
        self.map_err(Into::into)
    }
}

type Residual<'a> = dyn FnMut(&[f64], &mut [f64]) -> Evaluation + 'a;
type Jacobian<'a> = dyn FnMut(&[f64], MatMut<'_, f64>) -> Evaluation + 'a;

/// A [`System`] made of closures by [`from_fn`].
pub struct FnSystem<'a> {
    equations: usize,
    unknowns: usize,
    residual: Box<Residual<'a>>,
    jacobian: Option<Box<Jacobian<'a>>>,
}

/// A system whose `residual(x, f)` writes f(x) into `f`. Its Jacobian comes from finite
/// differences unless [`FnSystem::with_jacobian`] gives one.
pub fn from_fn<'a, R: IntoEvaluation>(
    equations: usize,
    unknowns: usize,
    mut residual: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
) -> FnSystem<'a> {
    FnSystem {
        equations,
        unknowns,
        residual: Box::new(move |x, f| residual(x, f).into_evaluation()),
        jacobian: None,
    }
}

impl<'a> FnSystem<'a> {
    /// Adds `jacobian(x, j)`, which writes the nonzero entries into a zeroed `j`.
    #[must_use]
    pub fn with_jacobian<R: IntoEvaluation>(
        mut self,
        mut jacobian: impl FnMut(&[f64], MatMut<'_, f64>) -> R + 'a,
    ) -> Self {
        self.jacobian = Some(Box::new(move |x, mut out| {
            out.fill(0.0);
            jacobian(x, out.rb_mut()).into_evaluation()
        }));
        self
    }
}

impl System for FnSystem<'_> {
    fn equations(&self) -> usize {
        self.equations
    }

    fn unknowns(&self) -> usize {
        self.unknowns
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        (self.residual)(x, f)
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Evaluation {
        match &mut self.jacobian {
            Some(jacobian) => jacobian(x, out),
            None => crate::differences::central(self, x, out),
        }
    }
}
