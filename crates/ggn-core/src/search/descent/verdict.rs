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
/// A move of fewer units than this is no runaway.
const SLIGHT: f64 = 1e-3;
/// At a regular root f is linear over this many times the move that its rounding hides, but for this share.
const STRAIGHT: f64 = 300.0;
const BENT: f64 = 0.1;
/// No term has grown out of proportion while its rounding is below this, in the search's units.
const FINE: f64 = 1e-9;
/// The most variables that are made to slide, and that are looked at as their companions.
const MOST_SUSPECTS: usize = 6;
const MOST_LOOSE: usize = 300;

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
        let reference = &self.problem.reference;
        let loose = self.suspects(&rounding, numb.is_empty());
        // Each suspect, and where it is to slide back to.
        let mut suspects: Vec<(usize, f64)> = loose.into_iter().map(|j| (j, reference[j])).collect();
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
            let carried = |&j: &usize| (self.linear.jacobian().column(j).get(i) * self.at.x[j]).abs();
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

    /// The loose variables that may have run away. The equations are firm if none is numb.
    fn suspects(&mut self, rounding: &Rounding, is_firm: bool) -> Vec<usize> {
        // A large system always has loose variables, and sliding them is dear.
        let (mut loose, is_straight) =
            self.loose(rounding, is_firm && self.problem.sparse_pattern().is_some());
        if !is_firm {
            return loose;
        }
        // Roots that merely form a line are loose too. Rounding hides something only where it swallows a
        // variable's move, or where a variable has grown out of all proportion.
        let is_inflated = |this: &Self, j: usize, factor: f64| {
            this.at.x[j].abs() > factor * this.problem.reference[j].abs().max(this.units.steps[j])
        };
        if is_straight {
            // Only a variable's own equations can hide its move.
            let is_fine = |(i, _): (usize, f64)| rounding.allowed[i] * self.units.weights[i] < FINE;
            let factor = |j: usize| match self.linear.jacobian().column(j).entries().all(is_fine) {
                true => INFLATED.powi(3),
                false => INFLATED,
            };
            let is_idle =
                |j: usize| self.offset(j).abs() > SLIGHT && self.swallowing(j, rounding).all(|is_so| is_so);
            loose.retain(|&j| is_inflated(self, j, factor(j)) || is_idle(j));
        } else if !loose.iter().any(|&j| self.is_swallowed(j, rounding) && !self.is_dust(j, rounding)) {
            loose.retain(|&j| is_inflated(self, j, INFLATED));
        }
        loose.into_iter().filter(|&j| !self.is_dust(j, rounding)).take(MOST_LOOSE).collect()
    }

    /// The variables that the equations barely hold in place, loosest first: an error the size of rounding
    /// takes much of their move to make up for. That is also so at a regular root for those that have hardly
    /// moved, so if `asked` it says too whether f is [straight](Self::is_straight) there.
    fn loose(&mut self, rounding: &Rounding, asked: bool) -> (Vec<usize>, bool) {
        self.use_local_units(rounding, &Plan { by_rounding: true, ..Plan::default() });
        self.fetch_support();
        let moved: Vec<usize> = self.support.iter().copied().filter(|&j| self.offset(j) != 0.0).collect();
        self.linear.factor(&moved);

        let irregular = |k: usize| ((k as f64 * 0.618).fract() + 0.5) * if k % 3 == 1 { -1.0 } else { 1.0 };
        let errors: Vec<f64> = (0..self.at.f.len())
            .map(|i| if self.problem.is_measured(i) { 0.0 } else { f64::EPSILON * irregular(i) })
            .collect();
        let mut uncertainties = self.linear.solve(&errors);
        let step = self.spread(&uncertainties);
        if self.linear.rank() < moved.len().min(self.linear.active_rows()) {
            // Neither rows nor columns are independent, so what lies in the null space is unchecked.
            let probe: Vec<f64> = moved.iter().map(|&j| self.offset(j) * irregular(j)).collect();
            for (uncertainty, unseen) in uncertainties.iter_mut().zip(self.linear.null_part(probe)) {
                *uncertainty = uncertainty.abs() + unseen.abs();
            }
        }
        let mut loose: Vec<(f64, usize)> = moved
            .iter()
            .zip(uncertainties)
            .map(|(&j, uncertainty)| ((uncertainty / self.offset(j)).abs(), j))
            .filter(|&(share, _)| share > LOOSE || share.is_nan())
            .collect();
        loose.sort_by(|a, b| b.0.total_cmp(&a.0));
        let is_regular = asked && !loose.is_empty() && self.is_straight(&step);
        self.use_fixed_units();
        (loose.into_iter().map(|(_, j)| j).collect(), is_regular)
    }

    /// Whether f follows its slopes on both sides, far beyond the `step` that makes up for its rounding. Then a
    /// true root is near. On an asymptote it does not.
    fn is_straight(&mut self, step: &[f64]) -> bool {
        let [mut values, mut expected, mut terms] = [(); 3].map(|()| vec![0.0; self.at.f.len()]);
        [STRAIGHT, -STRAIGHT].into_iter().all(|length| {
            let (x, scales, weights) = (&self.at.x, self.linear.scales(), self.linear.weights());
            let point: Vec<f64> =
                (0..x.len()).map(|j| self.problem.clamp(j, x[j] + length * step[j] * scales[j])).collect();
            let moves = point.iter().zip(x).map(|(new, old)| new - old).collect_vec();
            self.linear.jacobian().times(&moves, &mut expected);
            self.linear.jacobian().times_absolute(&moves, &mut terms);
            let follows = |i: usize, value: f64| {
                (value - self.at.values[i] - expected[i]).abs()
                    <= BENT * terms[i] + 4.0 * f64::EPSILON / weights[i]
            };
            self.meter.residual(&point, &mut values)
                && values.iter().enumerate().all(|(i, &value)| follows(i, value))
        })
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

    /// For each equation in which variable `j` has a slope, whether rounding swallows its move.
    fn swallowing(&self, j: usize, rounding: &Rounding) -> impl Iterator<Item = bool> {
        let (column, distance) = (self.linear.jacobian().column(j), self.at.x[j] - self.problem.reference[j]);
        let effects = column.entries().filter(|&(_, slope)| slope != 0.0);
        effects.map(move |(i, slope)| (slope * distance).abs() < SWALLOWED * rounding.allowed[i] + 1e-250)
    }

    fn is_swallowed(&self, j: usize, rounding: &Rounding) -> bool {
        self.swallowing(j, rounding).reduce(|any, is_so| any || is_so).unwrap_or(true)
    }

    /// The variables of each of the `numb` equations.
    fn stranded(&mut self, numb: &[usize]) -> Vec<Vec<usize>> {
        if numb.is_empty() {
            return Vec::new();
        }
        let (pattern, mut sets) = (self.pattern(), vec![Vec::new(); numb.len()]);
        for (j, equations) in pattern.iter().enumerate() {
            equations.iter().filter_map(|i| numb.binary_search(i).ok()).for_each(|set| sets[set].push(j));
        }
        if sets.iter().any(Vec::is_empty) {
            // Far enough out, even the slope underflows.
            sets.push((0..pattern.len()).filter(|&j| self.at.x[j] != 0.0 && pattern[j].is_empty()).collect());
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
        self.linear.fetch(&mut self.meter, &self.at.x, &order);
        let mut companions = self.linear.dependent(&order, 1e-6);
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
        // A change that the root does not make could hide that it has none without.
        let made = problem.made(&x);
        let may_move = |k: &usize| problem.change_of(*k).is_none_or(|c| made.binary_search(&c).is_ok());
        let followers: Vec<usize> = self
            .support
            .iter()
            .copied()
            .filter(may_move)
            .filter(|&k| k != j && !companions.contains(&k))
            .collect();
        self.fetch_support();
        let underflows =
            self.linear.jacobian().column(j).slopes.iter().all(|slope| (slope * x[j]).abs() < 1e-250);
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
            self.linear.fetch(&mut self.meter, &self.at.x, &[j]);
            self.linear.is_independent(j)
        })
    }
}
