//! Applies the test for runaways to a point where the equations hold, and weighs its support.

use itertools::Itertools;

use super::{Descent, Plan};
use crate::search::{
    acceptance::{Off, Rounding, Weak, runaway::runs_away},
    meter::Progress,
};

/// A variable is suspect if rounding leaves its move uncertain by this share.
const LOOSE: f64 = 1e-7;
/// The most that even a regular equation may be off, as a share of how much it varies.
const COARSEST: f64 = 1e-5;
/// A move is swallowed if it changes an equation by less than this many times its rounding.
const SWALLOWED: f64 = 1e4;
/// A variable is inflated beyond this many times its start and its unit.
const INFLATED: f64 = 30.0;
const MOST_SUSPECTS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::search) enum Verdict {
    Root,
    /// The equations hold only as this variable goes to its limit.
    Runaway(usize),
}

impl Descent<'_, '_> {
    /// Judges the present point, where the equations must hold. It stays there, even on an error.
    pub fn verdict(&mut self) -> Progress<Verdict> {
        if self.problem.tolerance.is_some() {
            return Ok(Verdict::Root);
        }
        if let Some(j) = self.magnifier() {
            return Ok(Verdict::Runaway(j));
        }
        let mut rounding = self.rounding();
        let (meter, site) = self.site();
        let Weak { numb, coarse, multiple, tight } = rounding.weak(meter, site);
        // They hold no variable in place, whatever their slopes say.
        numb.iter().for_each(|&i| rounding.allowed[i] = f64::MAX);
        let problem = self.problem;
        let reference = &problem.reference;
        // Each suspect, and where it is to slide back to.
        let mut suspects: Vec<(usize, f64)> =
            self.loose(&rounding).into_iter().map(|j| (j, reference[j])).collect();
        // Roots that merely form a line are loose too. Rounding hides something only where it swallows a
        // variable's move, or where a variable has grown out of all proportion.
        if numb.is_empty() {
            suspects.retain(|&(j, _)| !self.is_dust(j, &rounding));
        }
        if numb.is_empty() && !suspects.iter().any(|&(j, _)| self.is_swallowed(j, &rounding)) {
            suspects
                .retain(|&(j, origin)| self.at.x[j].abs() > INFLATED * origin.abs().max(self.units.steps[j]));
        }
        for variables in self.stranded(&numb) {
            let x = &self.at.x;
            suspects.extend(variables.iter().filter(|&&j| x[j] != reference[j]).map(|&j| (j, reference[j])));
            // The start itself may lie on the asymptote.
            suspects.extend(
                variables.iter().filter(|_| variables.iter().all(|&j| x[j] != 0.0)).map(|&j| (j, 0.0)),
            );
        }
        let suspects: Vec<(usize, f64)> =
            suspects.into_iter().unique_by(|&(j, origin)| (j, origin.to_bits())).collect();
        // Coarse equations prove a root only if a true one must be near, as it is where the rows are independent.
        let is_regular = self.linear.rank() + numb.len() >= self.linear.active_rows();
        if let Some(&(i, _)) = coarse.iter().find(|&&(_, share)| !is_regular || share > COARSEST) {
            let carried = |&j: &usize| {
                self.linear.jacobian().column(j).get(i).map_or(0.0, |slope| (slope * self.at.x[j]).abs())
            };
            let largest = (0..self.at.x.len()).max_by(|a, b| carried(a).total_cmp(&carried(b)));
            return Ok(Verdict::Runaway(largest.unwrap_or_default()));
        }
        if let Some(j) = self.swamper(&multiple, tight) {
            return Ok(Verdict::Runaway(j));
        }
        if suspects.is_empty() {
            return Ok(Verdict::Root);
        }
        let (x, support) = (self.at.x.clone(), self.support.clone());
        let unmoved = support.iter().copied().filter(|&j| x[j] == reference[j]);
        let variables: Vec<usize> = suspects.iter().map(|&(j, _)| j).chain(unmoved).collect();
        for &(j, origin) in
            suspects.iter().take(if numb.is_empty() { MOST_SUSPECTS / 2 } else { MOST_SUSPECTS })
        {
            for companions in [Vec::new(), self.companions(j, &variables, &rounding)].into_iter().dedup() {
                let slides = self.slides_away(j, origin, &companions, &numb);
                self.place_on(&x, &support);
                if slides? {
                    return Ok(Verdict::Runaway(j));
                }
            }
        }
        Ok(Verdict::Root)
    }

    /// The variables that the equations barely hold in place, loosest first. There are none at a
    /// regular root, where an error the size of rounding is made up for by a tiny move.
    fn loose(&mut self, rounding: &Rounding) -> Vec<usize> {
        self.use_local_units(rounding, &Plan { by_rounding: true, ..Plan::default() });
        self.fetch_support();
        let moved: Vec<usize> = self.support.iter().copied().filter(|&j| self.offset(j) != 0.0).collect();
        self.linear.factor(&moved);

        let irregular = |k: usize| ((k as f64 * 0.618).fract() + 0.5) * if k % 3 == 1 { -1.0 } else { 1.0 };
        let errors: Vec<f64> = (0..self.at.f.len())
            .map(|i| if self.problem.is_measured(i) { 0.0 } else { f64::EPSILON * irregular(i) })
            .collect();
        let mut uncertainties = self.linear.solve(&errors);
        if self.linear.rank() < moved.len().min(self.linear.active_rows()) {
            // Neither rows nor columns are independent, so what lies in the null space is unchecked.
            let probe: Vec<f64> = moved.iter().map(|&j| self.offset(j) * irregular(j)).collect();
            let mut image = vec![0.0; errors.len()];
            moved.iter().zip(&probe).for_each(|(&j, &amount)| self.linear.add_column(j, amount, &mut image));
            let seen = self.linear.solve(&image);
            for (c, uncertainty) in uncertainties.iter_mut().enumerate() {
                *uncertainty = uncertainty.abs() + (probe[c] - seen[c]).abs();
            }
        }
        let mut loose: Vec<(f64, usize)> = moved
            .iter()
            .zip(uncertainties)
            .map(|(&j, uncertainty)| ((uncertainty / self.offset(j)).abs(), j))
            .filter(|&(share, _)| share > LOOSE || share.is_nan())
            .collect();
        loose.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.use_fixed_units();
        loose.into_iter().map(|(_, j)| j).collect()
    }

    /// Whether the move of variable `j` is tiny, and the equations would not miss it.
    fn is_dust(&mut self, j: usize, rounding: &Rounding) -> bool {
        if self.offset(j).abs() > LOOSE * self.units.steps[j] {
            return false;
        }
        let (mut x, mut values) = (self.at.x.clone(), vec![0.0; self.at.f.len()]);
        x[j] = self.problem.reference[j];
        let (meter, site) = self.site();
        meter.residual(&x, &mut values);
        // An inequality that holds with the variable at its start has no need of the move either.
        let is_content = |i: usize| {
            let (low, high) = site.problem.ranges[i];
            (low..=high).contains(&values[i]) || (values[i] - site.values[i]).abs() <= rounding.allowed[i]
        };
        (0..values.len()).all(is_content)
    }

    fn is_swallowed(&self, j: usize, rounding: &Rounding) -> bool {
        let (column, distance) = (self.linear.jacobian().column(j), self.at.x[j] - self.problem.reference[j]);
        let mut effects = column.iter().zip(&rounding.allowed).filter(|(slope, _)| **slope != 0.0).peekable();
        effects.peek().is_none()
            || effects.any(|(slope, allowed)| (slope * distance).abs() < SWALLOWED * allowed + 1e-250)
    }

    /// The variables of each of the `numb` equations.
    fn stranded(&mut self, numb: &[usize]) -> Vec<Vec<usize>> {
        if numb.is_empty() {
            return Vec::new();
        }
        self.fetch_all();
        let x = &self.at.x;
        let column = |j: usize| self.linear.jacobian().column(j);
        let in_equation = |i: usize| (0..x.len()).filter(|&j| column(j)[i] != 0.0).collect::<Vec<_>>();
        let mut sets: Vec<Vec<usize>> = numb.iter().copied().map(in_equation).collect();
        if sets.iter().any(Vec::is_empty) {
            // Far enough out, even the slope underflows.
            sets.push(
                (0..x.len())
                    .filter(|&j| x[j] != 0.0 && column(j).iter().all(|&slope| slope == 0.0))
                    .collect(),
            );
        }
        sets
    }

    /// The other `suspects` that could simply undo a move of variable `j`. They have to slide with it, or
    /// tanh(a − b) = 1 would pass for a line of roots.
    fn companions(&mut self, j: usize, suspects: &[usize], rounding: &Rounding) -> Vec<usize> {
        let weights: Vec<f64> = rounding
            .reach
            .iter()
            .map(|reach| Some(reach.recip()).filter(|w| w.is_normal()).unwrap_or(0.0))
            .collect();
        let scales: Vec<f64> =
            self.at.x.iter().zip(&self.units.steps).map(|(value, step)| value.abs().max(*step)).collect();
        self.use_units(&weights, &scales);
        let order: Vec<usize> = [j].into_iter().chain(suspects.iter().copied()).unique().collect();
        self.linear.fetch(&mut self.meter, &self.at.x, order.iter().copied());
        let mut companions = self.linear.factor_independent(&order, 1e-6);
        self.use_fixed_units();
        companions.retain(|&k| k != j);
        companions
    }

    /// Slides variable `j` and its `companions`, with the rest of the support following as best it can.
    fn slides_away(&mut self, j: usize, origin: f64, companions: &[usize], numb: &[usize]) -> Progress<bool> {
        let mut plan =
            Plan { local: true, by_rounding: true, emphasis: vec![1.0; self.at.f.len()], ..Plan::default() };
        // It follows by the firm equations, so that the numb ones show what the slide does.
        numb.iter().for_each(|&i| plan.emphasis[i] = 0.0);
        let (problem, x, mut start) = (self.problem, self.at.x.clone(), self.at.x.clone());
        let followers: Vec<usize> =
            self.support.iter().copied().filter(|&k| k != j && !companions.contains(&k)).collect();
        self.fetch_support();
        let underflows = self.linear.jacobian().column(j).iter().all(|slope| (slope * x[j]).abs() < 1e-250);
        runs_away(origin, start[j], underflows || !numb.is_empty(), |value| {
            let share = (value - origin) / (x[j] - origin);
            start[j] = problem.clamp(j, value);
            for &k in companions {
                start[k] = problem.clamp(k, problem.reference[k] + share * (x[k] - problem.reference[k]));
            }
            if !self.place(&start) && !self.at.residual.is_finite() {
                return Ok(None);
            }
            self.support.drain(..).for_each(|k| self.in_support[k] = false);
            self.support.extend(&followers);
            followers.iter().for_each(|&k| self.in_support[k] = true);
            let mut off = Off::default();
            if !self.descend(&plan)? {
                let (rounding, f) = (self.rounding(), &self.at.f);
                off = rounding.worst(f, numb.iter().copied());
                off = if off.misfit > 1.0 { off } else { rounding.worst(f, 0..f.len()) };
            }
            if off.misfit < 1e6 {
                start.copy_from_slice(&self.at.x);
            }
            Ok(Some(off))
        })
    }

    /// The equations that are off by far more than any test would excuse.
    pub fn surely_violated(&mut self) -> Vec<usize> {
        let (problem, rounding) = (self.problem, self.rounding());
        let mut excused: Vec<f64> =
            (0..problem.equations).map(|i| problem.tolerance.unwrap_or(rounding.most_excused(i))).collect();
        problem.measurements.iter().for_each(|&(i, sd)| excused[i] = sd * problem.chi_square_limit.sqrt());
        (0..excused.len()).filter(|&i| self.at.f[i].abs() > excused[i]).collect()
    }

    /// Whether the support has fewer than m columns, and they span less than the Jacobian's.
    pub fn is_below_rank(&mut self) -> bool {
        if self.support.len() >= self.at.f.len() || self.problem.has_inequalities {
            return false;
        }
        self.fetch_support();
        // In the order of the last factors, if they are of the support, so that those serve again.
        let last = self.linear.factored().iter().filter(|&&j| self.in_support[j]);
        let order: Vec<usize> = if last.clone().count() == self.support.len() {
            last.copied().collect()
        } else {
            self.support.clone()
        };
        self.linear.factor(&order);
        // Nearly always the first column tried settles it.
        (0..self.at.x.len()).filter(|&j| !self.in_support[j]).any(|j| {
            self.linear.fetch(&mut self.meter, &self.at.x, j..j + 1);
            self.linear.is_independent(j)
        })
    }
}
