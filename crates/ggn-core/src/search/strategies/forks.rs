//! Equations that bend only along their own gradient, as a parabola. The roots of one are two parallel planes,
//! and its tangent at a point is a poor guess at either.

use itertools::Itertools;

use crate::{
    linalg::{dot, norm},
    search::{descent::shrink, meter::Progress, round::Round},
};

/// The parabola is fitted to one random point, and must foresee the bend at this many more, to this share.
const CHECKS: usize = 3;
const AGREEMENT: f64 = 0.02;
/// A bend below this share of the change is rounding.
const STRAIGHT: f64 = 1e-4;

/// The equation holds where the offsets' component along the unit vector `direction` has one of two `values`.
#[derive(Clone)]
pub struct Fork {
    pub equation: usize,
    pub direction: Vec<f64>,
    pub values: [f64; 2],
}

/// Those that it finds among the equations, if every variable is optional.
pub fn measure(round: &mut Round<'_, '_, '_>) -> Progress<Vec<Fork>> {
    let (problem, descent) = (round.problem, &mut *round.descent);
    if !problem.pinned.is_empty() {
        return Ok(Vec::new());
    }
    let mut samples = Vec::new();
    for _ in 0..CHECKS + 2 {
        if !descent.place_at_random(round.rng, (problem.unknowns() as f64).sqrt().recip()) {
            return Ok(Vec::new());
        }
        samples.push((descent.offsets(), descent.weighted().to_vec()));
    }
    let (system, (here, residuals)) = (shrink::reduced(descent)?, samples.pop().unwrap_or_default());
    let noise = descent.noise_level().unwrap_or(0.0);
    let fork = |equation: usize| {
        let gradient = system.row(equation).iter().take(here.len()).copied().collect_vec();
        let (derivative, residual) = (norm(&gradient), residuals[equation]);
        let direction = gradient.iter().map(|entry| entry / derivative).collect_vec();
        let origin = dot(&direction, &here);
        // How far each sample is along the gradient, and how far its residual is from the tangent.
        let bends = samples.iter().map(|(offsets, residuals)| {
            let along = dot(&direction, offsets) - origin;
            (along, residuals[equation] - residual - derivative * along)
        });
        let (along, bend) = bends.clone().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        let curvature = bend / (along * along);
        let is_parabola = bend.abs() > STRAIGHT * (derivative * along).abs()
            && bends
                .clone()
                .all(|(along, bend)| (curvature * along * along - bend).abs() <= AGREEMENT * bend.abs());
        let discriminant = derivative * derivative - 4.0 * curvature * residual;
        // Noise may lift a parabola off zero, and then its vertex is what fits.
        let (reaches_zero, width) =
            (discriminant > -4.0 * curvature.abs() * noise, discriminant.max(0.0).sqrt());
        let values = [-width, width].map(|width| origin + (width - derivative) / (2.0 * curvature));
        (is_parabola && reaches_zero).then_some(Fork { equation, direction, values })
    };
    Ok((0..system.nrows()).filter_map(fork).collect())
}
