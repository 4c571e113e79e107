//! No method is taken at its word: the same test decides for all whether a point is a solution.

use ggn_core::{Check, Claim, Clock, System, linalg::norm, refine};
use itertools::Itertools;

use crate::{
    instance::Instance,
    row::{CONVERGED, NOT_A_ROOT, Outcome, TIME_LIMIT},
};

/// Where a system has no check, ‖f(x)‖ may be this share of ‖f(0)‖, or `ABSOLUTE`.
const RELATIVE: f64 = 1e-10;
const ABSOLUTE: f64 = 1e-13;
/// Moves no larger than this are not counted if x is a root without them.
const ZERO: f64 = 1e-8;

impl Instance {
    /// Computes the residual and the nonzeros anew. The method may say which soft equations it has `broken`.
    pub fn judge(&mut self, x: &[f64], status: &str, broken: &[usize]) -> Outcome {
        let mut status = status;
        let mut message = String::new();
        let mut point = self.swept(x);
        let mut found = self.solves(&point, broken);
        if found.is_none()
            && status != TIME_LIMIT
            && let Some(root) = self.polished(&point)
        {
            message = format!("polished from a residual of {:.1e}", self.residual(&point, &[]));
            status = CONVERGED;
            point = root;
            found = Some(Vec::new());
        }
        if found.is_none() && point != x {
            point = x.into();
            found = self.solves(x, broken);
        }
        let moved = self.moved(&point);
        let broken = found.as_deref().unwrap_or(broken);
        let costs = self.options.costs_of(&moved, broken);
        let is_model = self.cell.model.is_some();
        Outcome {
            status: if status == CONVERGED && found.is_none() { NOT_A_ROOT } else { status }.into(),
            nonzeros: Some(if is_model { moved.len() } else { costs.len() }),
            cost: is_model.then(|| costs.iter().sum::<f64>() + 0.0),
            residual: Some(self.residual(&point, broken)),
            error: self.error(&point),
            x: Some(point),
            message,
            ..Outcome::default()
        }
    }

    /// Without the moves that are next to nothing.
    fn swept(&self, x: &[f64]) -> Vec<f64> {
        let pairs = x.iter().zip(self.start());
        pairs.map(|(&value, start)| if (value - start).abs() <= ZERO { start } else { value }).collect()
    }

    /// The root on the support of `x`, if that is sparse enough to recover. So a method is not marked down for its last
    /// digits. With noise the support alone counts, and a model's check takes an answer as it is.
    fn polished(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let changes = self.options.costs_of(&self.moved(x), &[]).len();
        let is_sparse = (1..=self.cell.sparsity()?).contains(&changes);
        if !is_sparse || self.options.tolerance.is_some() {
            return None;
        }
        self.root_near(x)
    }

    /// By Gauss-Newton steps that move only what `x` has moved.
    pub fn root_near(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let mut options = self.options.clone();
        options.time_limit = None;
        let root = refine(&mut self.system, &options, x)?;
        self.solves(&root, &[]).map(|_| root)
    }

    /// The distance to the planted point, over that point's distance from the start.
    fn error(&self, x: &[f64]) -> Option<f64> {
        let distance = |x: &[f64], sign: f64| {
            norm(&x.iter().zip(&self.planted).map(|(x, planted)| x - sign * planted).collect_vec())
        };
        let errors = self.signs.iter().map(|&sign| distance(x, sign) / distance(&self.start(), 1.0));
        errors.filter(|error| error.is_finite()).reduce(f64::min)
    }

    fn moved(&self, x: &[f64]) -> Vec<usize> {
        let mut has_moved = (0..x.len()).map(|j| x[j] != self.options.reference_of(j)).collect_vec();
        self.options.free.iter().for_each(|&j| has_moved[j] = false);
        has_moved.into_iter().positions(|has_moved| has_moved).collect()
    }

    /// The first variable that is.
    pub fn outside_bounds(&self, x: &[f64]) -> Option<usize> {
        self.options.bounds.iter().zip(x).position(|(&(low, high), value)| !(low..=high).contains(value))
    }

    /// If x is a solution, the soft equations that it breaks.
    pub fn solves(&mut self, x: &[f64], broken: &[usize]) -> Option<Vec<usize>> {
        if let Some(check) = self.system.check() {
            return self.passes(&*check, x, broken);
        }
        if self.outside_bounds(x).is_some() {
            return None;
        }
        let own = ABSOLUTE.max(RELATIVE * self.initial);
        let residual = self.residual(x, &[]);
        (residual <= own.max(self.options.tolerance.unwrap_or(0.0)) && residual.is_finite()).then(Vec::new)
    }

    fn passes(&self, check: &dyn Check, x: &[f64], broken: &[usize]) -> Option<Vec<usize>> {
        let verdict =
            |broken: &[usize]| check.judge(&Claim::new(x, &self.options, broken, &Clock::default()));
        let first = verdict(broken);
        if first.is_root {
            return Some(broken.into());
        }
        let is_soft = |i: &usize| self.options.soft.iter().any(|group| group.members.contains(i));
        let more = first
            .missed
            .into_iter()
            .filter(is_soft)
            .chain(broken.iter().copied())
            .sorted()
            .dedup()
            .collect_vec();
        (more != broken && verdict(&more).is_root).then_some(more)
    }
}
