//! The question of what to give up, where a system has no solution.

use std::{marker::PhantomData, ops::DerefMut, sync::Arc};

use faer::{MatMut, reborrow::ReborrowMut};

use crate::{Check, Claim, Evaluation, Group, Options, System, Verdict};

/// A system with its bounds as further equations, after its own. With its [`options`](Self::options),
/// every variable is free and every equation soft, so a search finds the fewest to relax.
///
/// ```
/// use ggn_core::{Options, Repair, Search, Solver, from_fn};
///
/// let mut system = from_fn(2, 1, |x, f| f.copy_from_slice(&[x[0] - 3.0, x[0] * x[0] - 9.0]));
/// let mut options = Options::default();
/// options.bounds = vec![(0.0, 1.0)];
/// let mut repair = Repair::new(&mut system, &options);
/// let options = repair.options().clone();
/// let report = Search::default().solve_with(&mut repair, &options)?;
/// let (equation, amount) = report.broken[0];
/// assert!(report.changes == 1 && repair.bounded(equation) == Some(0) && (amount - 2.0).abs() < 1e-12);
/// # Ok::<(), ggn_core::Error>(())
/// ```
pub struct Repair<'a, S = &'a mut dyn System> {
    system: S,
    /// The variables that have bounds.
    bounded: Vec<usize>,
    options: Options,
    lifetime: PhantomData<&'a ()>,
}

impl<'a> Repair<'a> {
    /// What is soft in `options` already keeps its cost. All else costs 1.
    pub fn new(system: &'a mut dyn System, options: &Options) -> Self {
        let own = system.equations();
        let mut options = options.clone();
        let mut bounds = std::mem::take(&mut options.bounds);
        bounds.truncate(system.unknowns());
        let bounded: Vec<usize> =
            (0..bounds.len()).filter(|&j| bounds[j].0.is_finite() || bounds[j].1.is_finite()).collect();
        let all = own + bounded.len();
        options.ranges.resize(own, (0.0, 0.0));
        options.ranges.extend(bounded.iter().map(|&j| bounds[j]));
        options.deviations.resize(all, 0.0);
        let soft: std::collections::HashSet<usize> = options.soft_equations().collect();
        options.soft.extend((0..all).filter(|i| !soft.contains(i)).map(|i| Group::new([i], 1.0)));
        options.broken_may_be_undefined = true;
        options.free = (0..system.unknowns()).collect();
        options.costs = Vec::new();
        options.groups = Vec::new();
        Self { system, bounded, options, lifetime: PhantomData }
    }

    /// The options to solve it with.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The variable whose bounds this equation stands for, unless it is one of the system's own.
    pub fn bounded(&self, equation: usize) -> Option<usize> {
        self.bounded.get(equation.checked_sub(self.system.equations())?).copied()
    }
}

impl<S: DerefMut<Target: System>> System for Repair<'_, S> {
    fn equations(&self) -> usize {
        self.system.equations() + self.bounded.len()
    }

    fn unknowns(&self) -> usize {
        self.system.unknowns()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        let (own, values) = f.split_at_mut(self.system.equations());
        values.iter_mut().zip(&self.bounded).for_each(|(value, &j)| *value = x[j]);
        self.system.residual(x, own)
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        let (own, mut derivatives) = jacobian.split_at_row_mut(self.system.equations());
        derivatives.rb_mut().fill(0.0);
        self.bounded.iter().enumerate().for_each(|(i, &j)| derivatives[(i, j)] = 1.0);
        self.system.jacobian(x, own)
    }

    fn cost(&self) -> usize {
        self.system.cost()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        let (own, values) = sizes.split_at_mut(self.system.equations());
        values.iter_mut().zip(&self.bounded).for_each(|(size, &j)| *size = x[j].abs());
        self.system.term_sizes(x, own);
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        self.system.domain(x, margin)
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        let mut pattern = self.system.pattern()?;
        pattern.extend((self.system.equations()..).zip(self.bounded.iter().copied()));
        Some(pattern)
    }

    fn needs_probing(&self) -> bool {
        self.system.needs_probing()
    }

    fn pattern_is_certain(&self) -> bool {
        self.system.pattern_is_certain()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        let (own, derivatives) = entries.split_at_mut(entries.len() - self.bounded.len());
        derivatives.fill(1.0);
        self.system.sparse_jacobian(x, own)
    }

    fn check(&self) -> Option<Arc<dyn Check>> {
        let inner = self.system.check()?;
        let bounded = self.bounded.clone();
        Some(Arc::new(RepairCheck { inner, own: self.system.equations(), bounded }))
    }

    fn fork(&self) -> Option<Box<dyn System + Send>> {
        let system = self.system.fork()?;
        let bounded = self.bounded.clone();
        Some(Box::new(Repair { system, bounded, options: Options::default(), lifetime: PhantomData }))
    }
}

/// The system's check, for which the bounds that are kept are bounds again.
struct RepairCheck {
    inner: Arc<dyn Check>,
    own: usize,
    bounded: Vec<usize>,
}

impl Check for RepairCheck {
    fn feasibility_tolerance(&self, equation: usize) -> f64 {
        if equation < self.own { self.inner.feasibility_tolerance(equation) } else { f64::INFINITY }
    }

    fn judge(&self, claim: &Claim<'_>) -> Verdict {
        let mut options = claim.options.clone();
        let mut x = claim.x.to_vec();
        options.bounds.resize(x.len(), (f64::NEG_INFINITY, f64::INFINITY));
        for (i, &j) in (self.own..).zip(&self.bounded).filter(|(i, _)| claim.broken.binary_search(i).is_err())
        {
            let (low, high) = claim.options.ranges[i];
            (options.bounds[j], x[j]) = ((low, high), x[j].clamp(low, high));
            // As an equation, a bound holds only to rounding, or to the tolerance.
            if (x[j] - claim.x[j]).abs() > options.tolerance.unwrap_or(32.0 * f64::EPSILON * x[j].abs()) {
                return Verdict::new(false);
            }
        }
        self.inner.judge(&Claim { x: &x, options: &options, ..*claim })
    }
}
