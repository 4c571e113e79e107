//! What a solver may ask of f.

use std::sync::Arc;

use faer::MatMut;

use crate::{Check, Evaluation, differences};

/// How much of its Jacobian a [`System`] can supply without forming all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Only [`System::jacobian`].
    Whole,
    /// Also [`System::jacobian_columns`].
    Columns,
    /// Also [`System::jacobian_products`], so that OM never forms the Jacobian.
    MatrixFree,
}

/// A system of m equations f(x) = 0 in N unknowns.
///
/// Methods take `&mut self` so that f and J can share work at one point. A solver treats an
/// error or a non-finite value at a trial point as a rejected step.
pub trait System {
    /// The number of equations, m.
    fn equations(&self) -> usize;

    /// The number of unknowns, N.
    fn unknowns(&self) -> usize;

    /// Writes f(x) into `f`.
    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation;

    /// Writes every entry of the m × N Jacobian. The default spreads out the
    /// [sparse one](Self::sparse_jacobian) if there is a [pattern](Self::pattern). Otherwise it takes
    /// central differences, with steps that follow each variable's own scale.
    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        fallback_jacobian(self, x, jacobian)
    }

    /// True if the Jacobian comes from differences of f, so that a few of its columns cost less than all.
    fn takes_differences(&self) -> bool {
        false
    }

    /// Which of the optional Jacobian methods this system implements.
    fn access(&self) -> Access {
        Access::Whole
    }

    /// Writes column `columns[i]` of the Jacobian into column `i` of `out`.
    fn jacobian_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> Evaluation {
        let _ = (x, columns, out);
        Err("the system does not implement jacobian_columns".into())
    }

    /// Writes Jᵀr into `products` and the length of each column of J into `norms`.
    fn jacobian_products(
        &mut self,
        x: &[f64],
        r: &[f64],
        products: &mut [f64],
        norms: &mut [f64],
    ) -> Evaluation {
        let _ = (x, r, products, norms);
        Err("the system does not implement jacobian_products".into())
    }

    /// Like [`jacobian_columns`](Self::jacobian_columns), but in single precision: each column may be off by
    /// 1e-5 of its length. False if that is not on offer here.
    ///
    /// MD and OM use it to rule out columns, and ask for the few others exactly.
    fn rough_columns(&mut self, x: &[f64], columns: &[usize], out: MatMut<'_, f64>) -> bool {
        let _ = (x, columns, out);
        false
    }

    /// About how many multiply-adds one evaluation of f takes, if that is far more than m × N.
    /// [`Search`](crate::Search) counts it against its budget.
    fn cost(&self) -> usize {
        0
    }

    /// Writes the size of the terms that cancel in each equation at `x`, if known.
    ///
    /// Rounding leaves about 1e-16 of this size in f(x). [`Search`](crate::Search) uses it to
    /// tell a root from a near miss, along with an estimate from the Jacobian and the noise that it can measure.
    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        let _ = x;
        sizes.fill(0.0);
    }

    /// Every (equation, unknown) where the equation can depend on the unknown at any point, if that is known.
    ///
    /// [`Search`](crate::Search) proves lower bounds from it, so it may list too much, but never too little.
    /// It must be the same at every call.
    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        None
    }

    /// False if the [pattern](Self::pattern) is only what has been seen so far, and so proves no bound.
    fn pattern_is_certain(&self) -> bool {
        true
    }

    /// True if every equation is known to be a constant plus multiples of the unknowns. With a
    /// [pattern](Self::pattern), such a system can be repaired by linear programs.
    fn is_linear(&self) -> bool {
        false
    }

    /// Whether `search` is to probe each root for an asymptote or a removable pole, which takes about ten evaluations.
    /// One that has a [check](Self::check) is not probed.
    fn needs_probing(&self) -> bool {
        !self.is_linear()
    }

    /// Writes the Jacobian's entry for each pair of the [pattern](Self::pattern), in its order. Entries
    /// for the same pair add up. On a large sparse system, [`Search`](crate::Search) asks for nothing else.
    ///
    /// The default takes central differences, moving together the variables that share no equation.
    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        let pattern = self.pattern().ok_or("the system does not implement pattern")?;
        differences::coloured(self.equations(), |x, f| self.residual(x, f), x, &pattern, entries)
    }

    /// A copy for another thread, which must give the same values bit for bit. Without one,
    /// [`Search`](crate::Search) keeps to the calling thread.
    fn fork(&self) -> Option<Box<dyn System + Send>> {
        None
    }

    /// A judge of points that does not rely on f's floats, as a model file has.
    ///
    /// [`Search`](crate::Search) then returns only what it accepts, and goes on looking after it has rejected a point.
    fn check(&self) -> Option<Arc<dyn Check>> {
        None
    }

    /// Where f is undefined at `x`, a system in the same unknowns whose roots lead into f's domain.
    ///
    /// Each of its equations says how far an argument, such as a logarithm's, is out of range. It
    /// should aim inside the range by the share `margin` of how far outside `x` is.
    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        let _ = (x, margin);
        None
    }
}

/// The dense Jacobian of a system that has none of its own.
pub(crate) fn fallback_jacobian<S: System + ?Sized>(
    system: &mut S,
    x: &[f64],
    mut jacobian: MatMut<'_, f64>,
) -> Evaluation {
    let is_inside = |&(i, j): &(usize, usize)| i < jacobian.nrows() && j < jacobian.ncols();
    let Some(pattern) = system.pattern().filter(|pattern| pattern.iter().all(is_inside)) else {
        return differences::central(|x, f| system.residual(x, f), x, jacobian);
    };
    let mut entries = vec![0.0; pattern.len()];
    system.sparse_jacobian(x, &mut entries)?;
    jacobian.fill(0.0);
    pattern.into_iter().zip(entries).for_each(|(position, entry)| jacobian[position] += entry);
    Ok(())
}
