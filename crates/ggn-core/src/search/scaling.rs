//! A scaling in which every equation and variable matters alike. Rescaling the system rescales the
//! scaling with it, so the search sees the same numbers.

use super::jacobian::Column;
use crate::{
    linalg::{norm, vectorized},
    problem::Problem,
};

/// Sweeps of the scaling: as a rule, and on a sparse system with more than so many equations and variables.
const SWEEPS: usize = 60;
const FEW_SWEEPS: usize = 4;
const LARGE: usize = 250;
/// An entry this far below both its row and its column, in natural logarithms, is rounding noise.
const NOISE: f64 = 9.0;
/// Twins are looked for among so many columns. One is at this share of the angle that chance would give.
const SAMPLES: usize = 7;
const TWIN: f64 = 0.6;

#[derive(Clone)]
pub(super) struct Scaling {
    /// Multiplies each equation, so that the weighted residual at the start has norm 1.
    pub weights: Vec<f64>,
    /// For each variable, a move that changes the weighted residual by about 1.
    pub steps: Vec<f64>,
    /// Whether nearly every variable affects nearly every equation.
    pub dense: bool,
    /// Whether, in a dense system with noise, most columns have a near twin, as a smooth kernel's do. A few wrong
    /// ones can then pass for a right one.
    pub coherent: bool,
    /// Whether the derivatives had no zero row or column, and whether they were all zero.
    pub complete: bool,
    pub flat: bool,
    /// The equations that hold and have no derivative, so that nothing tells their scale.
    pub silent: Vec<usize>,
}

impl Scaling {
    pub fn plain(equations: usize, unknowns: usize) -> Self {
        Self {
            weights: vec![1.0; equations],
            steps: vec![1.0; unknowns],
            dense: false,
            coherent: false,
            complete: false,
            flat: false,
            silent: Vec::new(),
        }
    }

    /// The scaling that balances `derivatives`, the columns of a Jacobian or of a table of secants at a point with residual
    /// `f`.
    pub fn balancing(derivatives: &[Column<'_>], f: &[f64], problem: &Problem) -> Self {
        let (m, n) = (f.len(), derivatives.len());
        // Columns of zeros need not be gone through again.
        let is_zero = |column: &Column<'_>| {
            // Any bit but the sign makes a number nonzero.
            vectorized(
                #[inline(always)]
                || column.derivatives.iter().fold(0, |bits, derivative| bits | derivative.to_bits()),
            ) << 1
                == 0
        };
        let derivatives =
            if derivatives.iter().all(is_zero) { &vec![Column::dense(&[]); n] } else { derivatives };
        let nonzeros =
            |column: &Column<'_>| column.derivatives.iter().filter(|&&derivative| derivative != 0.0).count();
        let zeros = m * n - derivatives.iter().map(nonzeros).sum::<usize>();
        let dense = 20 * zeros <= m * n;
        let mut has_entry = vec![zeros == 0; m];
        for column in derivatives.iter().filter(|_| zeros > 0) {
            column.entries().for_each(|(i, derivative)| has_entry[i] |= derivative != 0.0);
        }
        let complete = !has_entry.contains(&false)
            && (zeros == 0 || derivatives.iter().all(|column| nonzeros(column) > 0));
        let silent = (0..m).filter(|&i| f[i] == 0.0 && !has_entry[i]).collect();
        // A tolerance on ‖f‖ needs the equations in proportion, and χ² the measurements.
        let mut weights =
            match (problem.tolerance.is_some(), dense && zeros == 0 && n > 16 && !problem.has_inequalities) {
                (true, _) => vec![1.0; m],
                (_, true) => equal_norm_weights(derivatives, f),
                _ => geometric_weights(derivatives, f, !dense && m + n > LARGE),
            };
        let measured = &problem.measurements;
        let typical = (measured.iter().map(|&(i, sd)| (weights[i] * sd).ln()).sum::<f64>()
            / measured.len() as f64)
            .exp();
        measured.iter().for_each(|&(i, sd)| weights[i] = typical / sd);
        let weighted: Vec<f64> = f.iter().zip(&weights).map(|(f, w)| f * w).collect();
        let factor = reciprocal(norm(&weighted)).unwrap_or(1.0);
        weights.iter_mut().for_each(|w| *w = Some(*w * factor).filter(|w| w.is_normal()).unwrap_or(1.0));
        let coherent = dense && !problem.is_plain() && is_coherent(derivatives, &weights);
        Self {
            steps: steps_for(derivatives, &weights),
            weights,
            dense,
            coherent,
            complete,
            flat: zeros == m * n,
            silent,
        }
    }
}

fn reciprocal(value: f64) -> Option<f64> {
    Some(value.abs().recip()).filter(|r| r.is_normal())
}

fn steps_for(derivatives: &[Column<'_>], weights: &[f64]) -> Vec<f64> {
    let mut scratch = Vec::new();
    derivatives.iter().map(|column| reciprocal(column.length(weights, &mut scratch)).unwrap_or(1.0)).collect()
}

/// Of N random columns of m rows, the nearest to any one makes an angle whose sine is about N^(−1/(m − 1)).
fn is_coherent(derivatives: &[Column<'_>], weights: &[f64]) -> bool {
    let (m, n, steps) = (weights.len(), derivatives.len(), steps_for(derivatives, weights));
    let sine = TWIN * (n as f64).powf(-1.0 / (m as f64 - 1.0));
    let has_twin = |j: usize| {
        let weighted: Vec<f64> =
            (0..m).map(|i| derivatives[j].get(i) * steps[j] * weights[i] * weights[i]).collect();
        let cosine = |l: usize| {
            steps[l] * derivatives[l].entries().map(|(i, derivative)| derivative * weighted[i]).sum::<f64>()
        };
        (0..n).any(|l| l != j && cosine(l).powi(2) > 1.0 - sine * sine)
    };
    2 * (0..SAMPLES).filter(|k| has_twin((2 * k + 1) * n / (2 * SAMPLES))).count() > SAMPLES
}

/// Sinkhorn's iteration, which settles at once on a dense matrix.
fn equal_norm_weights(derivatives: &[Column<'_>], f: &[f64]) -> Vec<f64> {
    let mut weights: Vec<f64> = f.iter().map(|&f| reciprocal(f).unwrap_or(0.0)).collect();
    for _ in 0..2 {
        let mut sums = vec![0.0; f.len()];
        let steps = steps_for(derivatives, &weights);
        vectorized(
            #[inline(always)]
            || {
                for (j, step) in steps.iter().enumerate() {
                    sums.iter_mut()
                        .zip(derivatives[j].derivatives)
                        .for_each(|(sum, s)| *sum += (s * step).abs());
                }
            },
        );
        weights = sums.iter().map(|&sum| reciprocal(sum).unwrap_or(1.0)).collect();
    }
    weights
}

/// Curtis and Reid's scaling, which brings the logarithms of the nonzero entries near zero.
/// Sinkhorn's would drift on a sparse matrix. The residual joins as one more column, with a small
/// say, to relate the blocks that nothing else joins.
fn geometric_weights(derivatives: &[Column<'_>], f: &[f64], is_large: bool) -> Vec<f64> {
    let (m, n) = (f.len(), derivatives.len());
    let mut entries = Vec::new();
    for (j, (column, say)) in
        derivatives.iter().map(|&column| (column, 1.0)).chain([(Column::dense(f), 0.02)]).enumerate()
    {
        let usable = column.entries().filter(|(_, value)| value.is_normal());
        entries.extend(usable.map(|(i, value)| Entry { ends: [i, m + j], log: value.abs().ln(), say }));
    }
    // Along the paths of a large graph a spanning forest drifts further than the sweeps can mend.
    let (mut logs, sweeps) = if is_large {
        (vec![0.0; m + n + 1], FEW_SWEEPS)
    } else {
        (spanning_start(&entries, m + n + 1), SWEEPS)
    };
    relax(&entries, &mut logs, sweeps);
    let mut largest = vec![f64::NEG_INFINITY; logs.len()];
    for entry in &entries {
        entry.ends.iter().for_each(|&end| largest[end] = largest[end].max(entry.scaled(&logs)));
    }
    entries.retain(|entry| entry.ends.iter().any(|&end| entry.scaled(&logs) > largest[end] - NOISE));
    relax(&entries, &mut logs, sweeps);
    logs[..m].iter().map(|log| log.exp()).collect()
}

/// A nonzero entry, as an edge between its row and its column.
struct Entry {
    ends: [usize; 2],
    log: f64,
    say: f64,
}

impl Entry {
    fn scaled(&self, logs: &[f64]) -> f64 {
        self.log + logs[self.ends[0]] + logs[self.ends[1]]
    }
}

/// Scales a spanning forest's entries to 1: a start that moves with the units. The residual's
/// column comes last, so it only joins what is otherwise apart.
fn spanning_start(entries: &[Entry], nodes: usize) -> Vec<f64> {
    let mut edges = vec![Vec::new(); nodes];
    for entry in entries {
        entry.ends.iter().for_each(|&end| edges[end].push(entry));
    }
    let mut logs = vec![f64::NAN; nodes];
    let mut queue = std::collections::VecDeque::new();
    for root in (0..nodes).rev() {
        queue.push_back((root, 0.0));
        while let Some((node, log)) = queue.pop_front() {
            if logs[node].is_nan() {
                logs[node] = log;
                for entry in &edges[node] {
                    let next = (entry.ends[0] + entry.ends[1] - node, -entry.log - log);
                    if entry.say < 1.0 { queue.push_back(next) } else { queue.push_front(next) }
                }
            }
        }
    }
    logs
}

/// Gauss-Seidel sweeps on the least-squares problem, over the columns and then the rows.
fn relax(entries: &[Entry], logs: &mut [f64], sweeps: usize) {
    let mut sums = vec![(0.0, 0.0); logs.len()];
    for _ in 0..sweeps {
        let mut largest_change = 0.0_f64;
        for side in [1, 0] {
            sums.fill((0.0, 0.0));
            for entry in entries {
                let (sum, say) = &mut sums[entry.ends[side]];
                (*sum, *say) = (*sum + entry.say * entry.scaled(logs), *say + entry.say);
            }
            for (log, &(sum, say)) in logs.iter_mut().zip(&sums).filter(|(_, sum)| sum.1 > 0.0) {
                *log -= sum / say;
                largest_change = largest_change.max((sum / say).abs());
            }
        }
        if largest_change < 1e-3 {
            break;
        }
    }
}
