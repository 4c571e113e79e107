//! Redoes one neighbourhood of a sparse system, and keeps the rest. Its setting is `repair`.

use rand::{RngExt, seq::SliceRandom};

use crate::search::{
    descent::Plan,
    meter::Progress,
    pool::Pool,
    round::{Round, Strategy},
};

/// The most counted variables in a neighbourhood.
const WIDEST: usize = 12;

#[derive(Clone, Default)]
pub struct Neighbourhood {
    /// The variables of each equation, and the equations of each variable.
    variables: Vec<Vec<usize>>,
    equations: Vec<Vec<usize>>,
    /// A root as cheap as the best, and its cost. Drifting among such roots leads to cheaper ones.
    drifted: Option<(Vec<f64>, f64)>,
}

impl Neighbourhood {
    /// Looks at a random point, since a derivative may vanish at the start by chance.
    fn map_out(&mut self, round: &mut Round<'_, '_, '_>) {
        if !(0..10).any(|_| round.descent.place_at_random(round.rng, 0.1)) {
            round.descent.place(round.base);
        }
        self.equations = round.descent.pattern();
        self.variables = vec![Vec::new(); round.problem.equations];
        for (j, equations) in self.equations.iter().enumerate() {
            equations.iter().for_each(|&i| self.variables[i].push(j));
        }
    }

    /// About `size` counted variables near `equation`, and the free ones on the way to them.
    fn around(&self, round: &mut Round<'_, '_, '_>, equation: usize, size: usize) -> Vec<usize> {
        let (mut queue, mut found, mut counted) =
            (std::collections::VecDeque::from([equation]), Vec::new(), 0);
        let (mut is_queued, mut is_found) =
            (vec![false; self.variables.len()], vec![false; self.equations.len()]);
        while let Some(i) = queue.pop_front().filter(|_| counted < size) {
            let mut variables = self.variables[i].clone();
            variables.shuffle(round.rng);
            for j in variables {
                if counted < size && !std::mem::replace(&mut is_found[j], true) {
                    found.push(j);
                    counted += usize::from(!round.problem.is_free(j));
                    queue.extend(
                        self.equations[j].iter().filter(|&&i| !std::mem::replace(&mut is_queued[i], true)),
                    );
                }
            }
        }
        found
    }
}

impl Strategy for Neighbourhood {
    fn share(&self, _: &Pool) -> f64 {
        1.5
    }

    /// Works on a root around one of its variables, or else on the closest point around a bad equation.
    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.meter.restart()?;
        if self.equations.is_empty() {
            self.map_out(round);
        }
        let (problem, pool) = (round.problem, round.pool);
        let mut point = match (&self.drifted, pool.best()) {
            (Some((root, cost)), _) if *cost <= pool.to_match() => root.clone(),
            (_, Some(best)) => best.x.clone(),
            (_, None) => round.descent.closest().0.clone(),
        };
        round.descent.place(&point);
        let mut weights: Vec<f64> = round.descent.weighted().iter().map(|r| r.abs()).collect();
        if pool.best().is_some() {
            weights.fill(1e-3);
            let moved = problem.variables_of(&problem.made(&point));
            moved.into_iter().flat_map(|j| &self.equations[j]).for_each(|&i| weights[i] = 1.0);
        }
        let draws = weights.iter().map(|weight| weight * round.rng.random::<f64>().powi(2)).enumerate();
        let equation = draws.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(i, _)| i);

        let (size, shaken) = (round.rng.random_range(2..=WIDEST), round.rng.random_range(0.0..0.7));
        let spread = round.rng.random_range(-1.5..0.7_f64).exp();
        for j in self.around(round, equation, size) {
            if !problem.is_free(j) || pool.best().is_none() {
                point[j] = if round.rng.random_bool(shaken) {
                    round.descent.random_value(round.rng, j, spread)
                } else {
                    round.base[j]
                };
            }
        }
        round.descent.place(&point);
        if round.descend(&Plan::growing(pool.to_match() + problem.least_cost, 1, 0.5))? {
            let cost = problem.cost(&problem.made(round.descent.x()));
            if cost <= pool.to_match() {
                self.drifted = Some((round.descent.x().to_vec(), cost));
            }
        }
        Ok(())
    }
}
