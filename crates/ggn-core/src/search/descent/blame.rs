//! Which single change would do most for the equations that fail.

use itertools::Itertools;

use super::Descent;

impl Descent<'_, '_> {
    /// The changes that have a slope in an equation that fails here, by how far the free variables would have to move
    /// to mend it, furthest first.
    pub fn suspects(&mut self) -> Vec<usize> {
        let problem = self.problem;
        self.linear.fetch_slopes(&mut self.meter, &self.at.x, &problem.all);
        let (jacobian, mut lengths) = (self.linear.jacobian(), vec![0.0_f64; self.at.f.len()]);
        for &j in &problem.pinned {
            jacobian.column(j).entries().for_each(|(i, slope)| lengths[i] = lengths[i].hypot(slope));
        }
        let distance = |c: usize| {
            let entries = problem.changes[c].variables.iter().flat_map(|&j| jacobian.column(j).entries());
            entries
                .filter(|&(_, slope)| slope != 0.0)
                .map(|(i, _)| self.at.f[i].abs() / lengths[i])
                .fold(0.0, f64::max)
        };
        let distances =
            (0..problem.changes.len()).map(|c| (c, distance(c))).filter(|&(_, distance)| distance > 0.0);
        distances.sorted_by(|a, b| b.1.total_cmp(&a.1)).map(|(c, _)| c).collect()
    }

    /// The present point, with each of these variables where it alone would leave the least residual.
    pub fn relieved_by(&mut self, variables: &[usize]) -> Vec<f64> {
        self.linear.fetch_slopes(&mut self.meter, &self.at.x, variables);
        let mut x = self.at.x.clone();
        for &j in variables {
            let slopes = self.linear.jacobian().column(j).entries();
            let (pull, square) =
                slopes.fold((0.0, 0.0), |(pull, square), (i, a)| (pull + a * self.at.f[i], square + a * a));
            x[j] = Some(x[j] - pull / square)
                .filter(|x| x.is_finite())
                .map_or(x[j], |x| self.problem.clamp(j, x));
        }
        x
    }
}
