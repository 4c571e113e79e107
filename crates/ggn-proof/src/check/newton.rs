//! Newton's method in higher precision, from a point that holds to rounding. Near a root its steps shrink. On
//! an asymptote they do not, and where there is a gap they gain nothing.

use ggn_graph::{Id, Node, Operation};

use super::{
    allowance::ROUNDING,
    enclosure::{Claim, Enclosure, Pin, Scope},
    linear_algebra::damped_least_squares,
};
use crate::arithmetic::{
    big::{Big, Bits},
    interval::End,
};

/// Enough for a multiple root, at which each step gains only a factor.
const MOST_STEPS: usize = 200;
/// A residual, or a step, has shrunk if it is below this share of the last.
const SHRUNK: f64 = 0.9;
/// So many steps in a row that do not shrink make an asymptote.
const STRIDES: usize = 6;
/// A divisor vanishes if it falls to this share of what it was.
const VANISHED: f64 = 1e-3;
/// Keeps a step short in the variables' own scales where the targets leave it a choice.
const LEAST_DAMPING: f64 = 1e-10;
/// How often a step is taken anew, without the variables that it presses against their bounds.
const PASSES: usize = 4;

/// A node that must lie in a range.
pub(crate) struct Target {
    pub node: Id,
    pub range: (f64, f64),
    /// The unit of its excess.
    pub unit: f64,
}

/// How far to go.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    /// The excess at which it has arrived.
    pub goal: f64,
    /// No step is meant to move a variable by more than this many times its size.
    pub reach: f64,
    /// The steps since the best point that may gain nothing.
    pub patience: usize,
    /// Whether every target gets a derivative of 1, so that one whose derivatives have faded is followed too. Otherwise none
    /// gets more weight than its rounding gives it.
    pub equilibrates: bool,
}

/// Where the steps have led.
pub(crate) enum Ending {
    /// No excess is above the goal, at this distance in roundings of the variables.
    Arrived(f64),
    /// The steps gain nothing. These are the largest excess at the best point, and at the last.
    Stalled { best: f64, last: f64 },
    /// The steps of this variable do not shrink.
    Runaway(usize),
    /// A divisor vanishes on the way.
    Pole,
}

pub(crate) struct Newton<'a, 'clock> {
    pub scope: &'a Scope<'a>,
    pub bits: &'a mut Bits<'clock>,
    pub claim: Claim<'a>,
    pub targets: &'a [Target],
    pub may_move: &'a [bool],
    pub pace: Pace,
}

impl Newton<'_, '_> {
    pub fn follow(&mut self) -> Ending {
        let Pace { goal, mut patience, .. } = self.pace;
        let mut point: Vec<Big> = self.claim.x.iter().map(|&value| self.bits.as_written(value)).collect();
        let mut is_active: Vec<bool> =
            self.targets.iter().map(|target| target.range.0 == target.range.1).collect();
        let mut best = f64::INFINITY;
        let mut last_excess = f64::INFINITY;
        let mut lengths = Vec::new();
        let mut first_divisors = None;
        let mut first_excess = 0.0;
        let mut fastest = 0;
        while lengths.len() < MOST_STEPS {
            let values = self.scope.at(self.bits, point.iter().cloned());
            let divisors = self.divisors(&values);
            let first = first_divisors.get_or_insert_with(|| divisors.clone());
            if divisors.iter().zip(first).any(|(now, first)| *now < VANISHED * *first) {
                return Ending::Pole;
            }
            let Some(excesses) = self.excesses(&values) else { break };
            let excess = largest(&excesses).1;
            if excess <= goal {
                return Ending::Arrived(lengths.iter().sum());
            }
            if lengths.is_empty() {
                first_excess = excess;
            }
            if excess < SHRUNK * best {
                patience = self.pace.patience;
            }
            best = best.min(excess);
            let mut has_gained = excess < SHRUNK * std::mem::replace(&mut last_excess, excess);
            for i in (0..excesses.len()).filter(|&i| excesses[i] != 0.0) {
                // The last step knew nothing of an inequality that it has broken.
                has_gained |= !std::mem::replace(&mut is_active[i], true);
            }
            patience -= usize::from(!has_gained);
            let step = (patience > 0).then(|| self.step(&point, &values, &excesses, &is_active)).flatten();
            let Some((moves, scales)) = step.filter(|(moves, _)| largest(moves).1 > 0.0) else { break };

            let length;
            (fastest, length) = largest(&moves);
            lengths.push(length);
            if lengths
                .last_chunk::<STRIDES>()
                .is_some_and(|last| last.windows(2).all(|pair| pair[1] > SHRUNK * pair[0]))
            {
                return Ending::Runaway(fastest);
            }
            for j in (0..point.len()).filter(|&j| moves[j] != 0.0) {
                let moved = &point[j] + Big::exactly(moves[j] * scales[j]);
                point[j] = self.bound_reached(j, &moved, moves[j]).unwrap_or(moved);
            }
        }
        // On a slow asymptote the derivatives fade before the steps have shown that they do not shrink.
        let has_run_far = ROUNDING * lengths.iter().sum::<f64>() > 1.0 && last_excess < 0.5 * first_excess;
        if has_run_far { Ending::Runaway(fastest) } else { Ending::Stalled { best, last: last_excess } }
    }

    /// The size of each, and about that of the cosine that each tangent divides by.
    fn divisors(&self, values: &Enclosure<Big>) -> Vec<f64> {
        let size = |id: Id| values[id].as_ref().map_or(f64::NAN, |value| value.abs().high.nearest_float());
        let tangents = self.scope.operations().filter(|&(_, operation, _)| operation == Operation::Tan);
        let cosines = tangents.map(|(id, ..)| (1.0 + size(id)).recip());
        self.scope.divisions().map(|(_, divisor)| size(divisor)).chain(cosines).collect()
    }

    /// The bound of variable `j` in this direction, if `value` is on it or beyond.
    fn bound_reached(&mut self, j: usize, value: &Big, direction: f64) -> Option<Big> {
        let (low, high) = self.claim.statement.variables[j].bounds;
        let bound = self
            .bits
            .as_written(Some(if direction > 0.0 { high } else { low }).filter(|end| end.is_finite())?);
        (if direction > 0.0 { *value >= bound } else { *value <= bound }).then_some(bound)
    }

    /// How far each target may be above its range, or below if negative, in its unit.
    fn excesses(&self, values: &Enclosure<Big>) -> Option<Vec<f64>> {
        let excess = |target: &Target| Some(values[target.node].as_ref()?.excess(target.range) / target.unit);
        self.targets.iter().map(|target| excess(target).filter(|excess| excess.is_finite())).collect()
    }

    /// A Levenberg-Marquardt step, with the damping tied to the residual so that it ends as Newton's. It comes
    /// with the scales of the variables that it is in.
    fn step(
        &mut self,
        point: &[Big],
        values: &Enclosure<Big>,
        excesses: &[f64],
        is_active: &[bool],
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let x = self.claim.x;
        let mut entries = self.jacobian(values, is_active);
        // A variable at 0 has no rounding of its own, but its equations have.
        let mut scales: Vec<f64> =
            x.iter().map(|&value| ROUNDING * if value == 0.0 { 1.0 } else { value.abs() }).collect();
        for &(_, j, entry) in entries.iter().filter(|&&(_, j, _)| x[j] == 0.0) {
            scales[j] = scales[j].min(entry.abs().recip());
        }
        let mut lengths = vec![0.0_f64; excesses.len()];
        entries.iter().for_each(|&(i, j, entry)| lengths[i] = lengths[i].hypot(entry * scales[j]));
        // A target that is out of its variables' reach must not drown the others.
        let is_in_reach =
            |i: usize| lengths[i] > 1e-300 && ROUNDING * excesses[i].abs() < self.pace.reach * lengths[i];
        let weight = |i: usize| lengths[i].max(if self.pace.equilibrates { 0.0 } else { 1.0 }).recip();
        let weights: Vec<f64> =
            (0..excesses.len()).map(|i| if is_in_reach(i) { weight(i) } else { 0.0 }).collect();
        entries.iter_mut().for_each(|(i, j, entry)| *entry *= weights[*i] * scales[*j]);
        let wanted: Vec<f64> =
            excesses.iter().zip(&weights).map(|(excess, weight)| -excess * weight).collect();

        let damping = (0.3 / self.pace.reach * ROUNDING * largest(&wanted).1).max(LEAST_DAMPING);
        let mut moves = Vec::new();
        for _ in 0..PASSES {
            let (solution, work) = damped_least_squares(x.len(), &entries, &wanted, damping)?;
            moves = solution;
            self.bits.work += work;
            let is_pressed: Vec<bool> =
                (0..x.len()).map(|j| self.bound_reached(j, &point[j], moves[j]).is_some()).collect();
            if entries.extract_if(.., |&mut (_, j, _)| is_pressed[j]).count() == 0 {
                break;
            }
        }
        moves.iter().all(|step| step.is_finite()).then_some((moves, scales))
    }

    /// The derivatives of the active targets in their units, for the variables that may move.
    fn jacobian(&mut self, values: &Enclosure<Big>, is_active: &[bool]) -> Vec<(usize, usize, f64)> {
        let active: Vec<usize> = (0..is_active.len()).filter(|&i| is_active[i]).collect();
        let nodes: Vec<Id> = active.iter().map(|&i| self.targets[i].node).collect();
        let scope = self.scope;
        let one = self.bits.of(1.0);
        let mut partial = |id: Id, argument: usize| {
            let Node::Apply(operation, [a, b]) = scope.graph.nodes()[id] else { return None };
            let [a, b, value] = [a, b, id].map(|id| values[id].as_ref().map(|value| &value.low));
            match scope.pins.get(&id) {
                Some(&Pin::Argument(pinned, _)) if pinned == argument => None,
                Some(Pin::LesserExponential(_)) => self.bits.partial_of_greater_exponential(operation, a?),
                _ => self.bits.partial(operation, argument, [a?, b?, value?]),
            }
        };
        let entries =
            scope.graph.jacobian(&nodes, one, |id, argument| partial(id, argument).unwrap_or_default());
        let scaled = entries
            .into_iter()
            .map(|(row, j, entry)| (active[row], j, entry.nearest_float() / self.targets[active[row]].unit));
        scaled
            .filter(|&(_, j, entry)| {
                self.may_move[j] && !self.claim.statement.variables[j].is_integer && entry.is_normal()
            })
            .collect()
    }
}

/// The place and the size of the largest entry.
fn largest(entries: &[f64]) -> (usize, f64) {
    entries.iter().map(|entry| entry.abs()).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
