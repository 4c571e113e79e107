//! The loop: linearize, grow the support if it cannot do the job, and step.

use super::{Descent, Plan, grow, line_search, local, newton};
use crate::{linalg::norm, search::meter::Progress};

/// The support grows while it leaves more than this share of the residual in the linear model.
const UNEXPLAINED: f64 = 0.1;
/// A step is slow if it adds no column and leaves more than this share of the residual.
const SLOW: f64 = 0.9;
/// Below this weighted residual the point may be a root.
const NEAR: f64 = 1e-7;

/// In local scaling, what is unexplained of a residual this small may be rounding.
const NOISY: f64 = 1e-10;

/// When a descent gives up: after so many steps on one support, or so many slow ones in a row.
struct StallLimit {
    steps: usize,
    slow_steps: usize,
}

const IN_FIXED_SCALING: StallLimit = StallLimit { steps: 100, slow_steps: 4 };
const IN_LOCAL_SCALING: StallLimit = StallLimit { steps: 300, slow_steps: 10 };

impl Descent<'_, '_> {
    /// Descends as planned. True if it comes to a point where every equation holds.
    pub fn descend(&mut self, plan: &Plan) -> Progress<bool> {
        let mut outcome = self.descend_in_any_scaling(plan);
        while outcome == Ok(true)
            && let Some(limit) = self.exceeded_limit()
        {
            self.set_fit_limit(limit);
            outcome = self.descend_in_any_scaling(plan);
        }
        self.set_fit_limit(self.problem.chi_square_limit);
        self.use_fixed_scaling();
        outcome
    }

    fn descend_in_any_scaling(&mut self, plan: &Plan) -> Progress<bool> {
        if !plan.local {
            if !plan.scales.is_empty() {
                self.use_scaling(&self.scaling.weights.clone(), &plan.scales);
            }
            if self.iterate(plan, false)? {
                return Ok(true);
            }
            if plan.impatient && self.at.norm > NEAR && !self.fits() {
                return Ok(false);
            }
            if !self.at.norm.is_finite()
                || (self.at.norm > NEAR
                    && !self.fits()
                    && (self.scaling.dense || !local::has_stale_scaling(self)))
            {
                return Ok(self.at.norm < 0.1 && self.holds());
            }
        }
        Ok(self.iterate(plan, true)? || self.snap() || self.is_excused()?)
    }

    pub(super) fn iterate(&mut self, plan: &Plan, local: bool) -> Progress<bool> {
        let stall_limit = if local { IN_LOCAL_SCALING } else { IN_FIXED_SCALING };
        let by_factors = if local { &plan.by_factors[..] } else { &[] };
        let mut peaks =
            if local { self.problem.reference.iter().map(|value| value.abs()).collect() } else { Vec::new() };
        let (mut slow, mut steps, mut perturbations, mut strikes, mut widest) =
            (0, 0, 0, 0, self.support.len());
        while self.at.norm.is_finite() || (local && self.at.residual.is_finite()) {
            if self.has_arrived(plan, local) {
                return Ok(true);
            }
            if steps >= stall_limit.steps
                || (!local && (self.at.norm < self.linear.resolution() || self.fits()))
            {
                break;
            }

            let mut newton = newton::factor_support(self);
            // Which rows and bounds the step meets decides what is left to explain.
            let is_constrained = self.problem.has_inequalities || self.problem.has_bounds;
            if is_constrained {
                newton::complete(self, &mut newton, by_factors)?;
            }
            self.linear.project(&newton.left);
            let (room, unexplained) =
                (grow::room(self, plan), norm(&self.linear.unexplained()) / self.at.norm);
            let (can_grow, is_short) =
                (room.fits(self.problem.least_cost), unexplained > UNEXPLAINED && !self.will_fit());
            let scan = can_grow && (is_short || slow > 0);
            self.charge_step(self.linear.factored().len(), scan)?;
            // One step may end before it has met all the rows and bounds that matter.
            strikes += usize::from(
                plan.impatient && !can_grow && is_short && !self.fits() && !(local && self.at.norm < NOISY),
            );
            if strikes > usize::from(is_constrained && unexplained < SLOW) {
                break;
            }
            let has_added = scan && grow::grow(self, plan, room);
            if has_added || !is_constrained {
                newton::complete(self, &mut newton, by_factors)?;
            }
            self.meter.check()?;

            let before = self.at.norm;
            let moved = match (local, plan.cautious) {
                (true, _) => line_search::careful_step(self, &newton.step, by_factors),
                (false, true) => line_search::cautious_step(self, &newton.step),
                (false, false) => line_search::step(self, &newton.step),
            };
            if moved && local {
                local::sweep_to_zero(self, &mut peaks);
            }
            if moved {
                self.observe()?;
            }

            // A change that a bound keeps throwing out is no growth.
            let grew = self.support.len() > widest;
            (widest, steps) = (widest.max(self.support.len()), steps + usize::from(!grew));
            let is_excused = moved && (grew || (plan.cautious && unexplained < SLOW));
            slow = if is_excused || self.at.norm < SLOW * before { 0 } else { slow + 1 };
            // Near a minimum that is no root, the linear model itself promises nothing.
            if slow >= stall_limit.slow_steps || (slow > 0 && (!moved || (unexplained > SLOW && !has_added)))
            {
                perturbations += 1;
                if !can_grow || perturbations > self.at.f.len() || !grow::perturb(self, room)? {
                    return Ok(local && moved && self.holds());
                }
                slow = 0;
            }
        }
        Ok(false)
    }

    /// Whether the equations hold. If not, and the scaling is `local`, it takes that anew.
    fn has_arrived(&mut self, plan: &Plan, local: bool) -> bool {
        if !local {
            return (self.at.norm < NEAR || self.problem.tolerance.is_some()) && self.holds();
        }
        let mut rounding = local::rounding(self);
        let holds = !self.fitting && self.is_explained_by(&mut rounding);
        if !holds {
            local::use_local_scaling(self, &rounding, plan);
        }
        holds
    }

    /// Takes a root on to the least residual that its support allows.
    pub fn polish(&mut self) {
        for _ in 0..IN_FIXED_SCALING.slow_steps {
            let rounding = local::rounding(self);
            if self.problem.tolerance.is_none() && self.at.residual == 0.0 {
                break;
            }
            let root = self.at.x.clone();
            local::use_local_scaling(self, &rounding, &Plan::default());
            let (mut newton, before) = (newton::factor_support(self), self.at.norm);
            if newton::complete(self, &mut newton, &[]).is_err() {
                break;
            }
            self.best.norm = before;
            line_search::attempt(self, &newton.step, 1.0, &[]);
            let lower = line_search::accept_best(self, before);
            if lower && !self.holds() && self.problem.check.is_none() {
                self.move_to(&root);
                break;
            }
            if self.at.norm > 0.5 * before {
                break;
            }
        }
        self.use_fixed_scaling();
    }
}
