//! Rounds that redo one neighbourhood of a sparse system, and keep the rest.

use rand::{RngExt, seq::SliceRandom};

use super::{Progress, Searcher, walker::Walker};

/// The most counted variables in a neighbourhood.
const WIDEST: usize = 12;

/// Which variables occur in which equations, and the root that these rounds have come to.
pub(super) struct Workshop {
    variables: Vec<Vec<usize>>,
    equations: Vec<Vec<usize>>,
    /// As sparse as the best. Drifting among such roots leads to sparser ones.
    root: Vec<f64>,
}

impl Workshop {
    /// Looks at a random point, since a derivative may vanish at the start by chance.
    fn new(walker: &mut Walker<'_, '_>) -> Self {
        if !(0..10).any(|_| walker.jump_at_random(0.1)) {
            walker.jump(&walker.base.clone());
        }
        walker.fetch_all();
        let (m, n) = walker.jacobian.shape();
        let occurs = |i: usize, j: usize| walker.jacobian[(i, j)] != 0.0;
        Self {
            variables: (0..m).map(|i| (0..n).filter(|&j| occurs(i, j)).collect()).collect(),
            equations: (0..n).map(|j| (0..m).filter(|&i| occurs(i, j)).collect()).collect(),
            root: Vec::new(),
        }
    }

    /// About `size` counted variables near `equation`, and the free ones on the way to them.
    fn neighbourhood(&self, walker: &mut Walker<'_, '_>, equation: usize, size: usize) -> Vec<usize> {
        let (mut equations, mut found, mut counted) = (vec![equation], Vec::new(), 0);
        let mut next = 0;
        while next < equations.len() && counted < size {
            let mut variables = self.variables[equations[next]].clone();
            variables.shuffle(&mut walker.rng);
            for j in variables {
                if counted < size && !found.contains(&j) {
                    found.push(j);
                    counted += usize::from(!walker.run.is_free(j));
                    let unseen: Vec<usize> =
                        self.equations[j].iter().copied().filter(|i| !equations.contains(i)).collect();
                    equations.extend(unseen);
                }
            }
            next += 1;
        }
        found
    }
}

impl Searcher<'_, '_> {
    /// Works on a root around one of its variables, or else on the best point around a bad equation.
    pub(super) fn repair(&mut self) -> Progress {
        let (walker, best) = (&mut self.walker, self.archive.nonzeros());
        let workshop = self.workshop.get_or_insert_with(|| Workshop::new(walker));
        let mut point = match self.archive.root() {
            Some(_) if !workshop.root.is_empty() && walker.run.moved(&workshop.root).len() == best => {
                workshop.root.clone()
            }
            Some(root) => root.to_vec(),
            None => walker.closest.clone(),
        };
        walker.jump(&point);
        let mut weights: Vec<f64> = walker.f.iter().map(|f| f.abs()).collect();
        if self.archive.root().is_some() {
            weights.fill(1e-3);
            walker
                .run
                .moved(&point)
                .into_iter()
                .flat_map(|j| &workshop.equations[j])
                .for_each(|&i| weights[i] = 1.0);
        }
        let draws = weights.iter().map(|weight| weight * walker.rng.random::<f64>().powi(2)).enumerate();
        let equation = draws.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);

        let (size, shaken) = (walker.rng.random_range(2..=WIDEST), walker.rng.random_range(0.0..0.7));
        let spread = walker.rng.random_range(-1.5..0.7_f64).exp();
        for j in workshop.neighbourhood(walker, equation, size) {
            if !walker.run.is_free(j) || self.archive.root().is_none() {
                point[j] = if walker.rng.random_bool(shaken) {
                    walker.random_value(j, spread)
                } else {
                    walker.base[j]
                };
            }
        }
        walker.jump(&point);
        if walker.descend_with(best.saturating_add(1), 1, 0.5)? {
            self.record()?;
            if let Some(workshop) = self.workshop.as_mut().filter(|_| self.walker.counted() <= best) {
                workshop.root.clone_from(&self.walker.x);
            }
        }
        Ok(())
    }
}
