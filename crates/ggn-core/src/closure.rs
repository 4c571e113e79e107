//! Closures as systems.

use faer::{MatMut, reborrow::ReborrowMut};

use crate::{Evaluation, EvaluationError, System, differences, system::fallback_jacobian};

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
    pattern: Option<Vec<(usize, usize)>>,
    sparse_jacobian: Option<Box<Residual<'a>>>,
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
        pattern: None,
        sparse_jacobian: None,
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

    /// Adds the [pattern](System::pattern): every (equation, unknown) where the Jacobian can be nonzero.
    #[must_use]
    pub fn with_pattern(self, pattern: Vec<(usize, usize)>) -> Self {
        Self { pattern: Some(pattern), ..self }
    }

    /// Adds the pattern, and `jacobian(x, entries)`, which writes an entry for each of its pairs.
    #[must_use]
    pub fn with_sparse_jacobian<R: IntoEvaluation>(
        mut self,
        pattern: Vec<(usize, usize)>,
        mut jacobian: impl FnMut(&[f64], &mut [f64]) -> R + 'a,
    ) -> Self {
        self.sparse_jacobian = Some(Box::new(move |x, entries| jacobian(x, entries).into_evaluation()));
        self.with_pattern(pattern)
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
            None => fallback_jacobian(self, x, out),
        }
    }

    fn takes_differences(&self) -> bool {
        self.jacobian.is_none() && self.pattern.is_none()
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        self.pattern.clone()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        if let Some(jacobian) = &mut self.sparse_jacobian {
            return jacobian(x, entries);
        }
        let pattern = self.pattern().ok_or("the system has no pattern")?;
        differences::coloured(self.equations(), |x, f| self.residual(x, f), x, &pattern, entries)
    }
}
