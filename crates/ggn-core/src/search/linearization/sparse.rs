//! The sparse form. Nothing in it has an entry for every equation and variable.

use std::{borrow::Cow, rc::Rc, sync::Arc};

use faer::Mat;
use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    complement::{Complement, WIDTH, side_by_side},
    frame::Frame,
    matching::unmatched,
    seam::{Functional, Linearization},
    structure::Structure,
};
use crate::{
    Candidate,
    clock::Clock,
    linalg::{Analysis, Augmented, LEAST_DAMPING, add_scaled, dot, norm, vectorized},
    search::{
        jacobian::Jacobian,
        meter::{Meter, Odometer},
    },
};

/// A column with less than this share of its length outside a span counts as inside it.
const SPAN_TOLERANCE: f64 = 1e-7;
/// A move of 1 that keeps more than this after L's row space is taken out shows a null space.
const NULL_TOLERANCE: f64 = 1e-5;
/// The most random vectors that estimate what lies outside L's span, for a scan and for a reduced system.
const SCAN_VECTORS: usize = 32;
const REDUCING_VECTORS: usize = 160;
/// The most dependent columns that one look at the values finds.
const NULL_VECTORS: usize = 8;
/// What an analysis costs, for each entry of its matrix.
const ANALYSIS_WORK: f64 = 400.0;

pub(super) struct Sparse {
    frame: Frame,
    structure: Arc<Structure>,
    /// A's entries, which are zero in the rows that are not active, and the lengths of its columns.
    entries: Vec<f64>,
    lengths: Vec<f64>,
    is_active: Vec<bool>,
    current: bool,
    /// Made when a solve first needs them. The inner `None` is a failure, after which L counts as zero.
    factors: Option<Option<Rc<Augmented>>>,
    /// The last analysis that was for L's columns alone.
    own_analysis: Option<(Vec<usize>, Option<Arc<Analysis>>)>,
    rank: Option<usize>,
    /// The last right side, and its solution.
    solved: Option<(Vec<f64>, Vec<f64>)>,
    /// While L is ahead of its factors: how many columns those have, and what the others add to their span.
    pushed: Option<(usize, Vec<Vec<f64>>)>,
    unexplained: Vec<f64>,
    candidates: Vec<Candidate>,
    clock: Clock,
    odometer: Rc<Odometer>,
}

impl Sparse {
    pub fn new(structure: Arc<Structure>, meter: &Meter<'_, '_>) -> Self {
        let pattern = &structure.pattern;
        let (m, n) = (pattern.rows(), pattern.columns());
        Self {
            frame: Frame::new(Jacobian::sparse(pattern.clone()), m, n),
            entries: vec![0.0; pattern.entries()],
            structure,
            lengths: vec![0.0; n],
            is_active: vec![true; m],
            current: false,
            factors: None,
            own_analysis: None,
            rank: None,
            solved: None,
            pushed: None,
            unexplained: vec![0.0; m],
            candidates: (0..n).map(|index| Candidate { index, ..Candidate::default() }).collect(),
            clock: meter.clock().clone(),
            odometer: meter.odometer(),
        }
    }

    fn column(&self, j: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let pattern = &self.structure.pattern;
        pattern.rows_of(j).iter().map(|&i| i as usize).zip(self.entries[pattern.range(j)].iter().copied())
    }

    fn spread(&self, j: usize) -> Vec<f64> {
        let mut column = vec![0.0; self.is_active.len()];
        self.add_column(j, 1.0, &mut column);
        column
    }

    /// What takes column `j` to length 1.
    fn shrinkage(&self, j: usize) -> f64 {
        Some(self.lengths[j].recip()).filter(|factor| *factor < 1e150).unwrap_or(0.0)
    }

    fn drop_factors(&mut self) {
        (self.factors, self.rank, self.solved, self.pushed) = (None, None, None, None);
    }

    /// Factors L, with its columns taken to length 1 and this part of D for each.
    fn factor_with(&mut self, damping: impl Fn(&Self, usize) -> f64) -> Option<Augmented> {
        let (columns, pattern) = (&self.frame.factored, &self.structure.pattern);
        if columns.is_empty() || self.clock.check().is_err() {
            return None;
        }
        let analysis = self.structure.whole_for(columns).or_else(|| {
            // Charged even if it is at hand, since that depends on what this thread did before.
            self.odometer
                .add(ANALYSIS_WORK * columns.iter().map(|&j| pattern.range(j).len()).sum::<usize>() as f64);
            if self.own_analysis.as_ref().is_none_or(|(analysed, _)| analysed != columns) {
                self.own_analysis =
                    Some((columns.clone(), Analysis::new(pattern, columns.clone()).map(Arc::new)));
            }
            self.own_analysis.as_ref()?.1.clone()
        })?;
        self.odometer.count_factorization(analysis.work);
        let column = |j: usize| {
            let factor = self.shrinkage(j);
            (self.entries[pattern.range(j)].iter().map(move |entry| entry * factor), damping(self, j))
        };
        Augmented::new(analysis, pattern, columns, column, &self.clock)
    }

    fn factors(&mut self) -> Option<Rc<Augmented>> {
        if self.pushed.is_some() || self.factors.is_none() {
            self.drop_factors();
            self.factors = Some(self.factor_with(|_, _| LEAST_DAMPING).map(Rc::new));
        }
        self.factors.clone()?
    }

    /// From lengths of 1 back to A's columns.
    fn unshrunk(&self, mut step: Vec<f64>) -> Vec<f64> {
        step.iter_mut().zip(&self.frame.factored).for_each(|(p, &j)| *p *= self.shrinkage(j));
        step
    }

    fn active_part(&self, r: &[f64]) -> Vec<f64> {
        r.iter()
            .zip(&self.is_active)
            .map(|(&entry, &is_active)| if is_active { entry } else { 0.0 })
            .collect()
    }

    fn solve_with(&self, factors: Option<&Augmented>, r: &[f64]) -> Vec<f64> {
        let Some(factors) = factors else { return vec![0.0; self.frame.factored.len()] };
        let (step, passes) = factors.solve(&self.active_part(r));
        self.odometer.add(passes as f64 * factors.pass_work());
        self.unshrunk(step)
    }

    /// r − L·`step`, in the active rows.
    fn remainder(&self, r: &[f64], step: &[f64]) -> Vec<f64> {
        let mut left = self.active_part(r);
        self.frame.factored.iter().zip(step).for_each(|(&j, &p)| self.add_column(j, -p, &mut left));
        left
    }

    fn outside_span(&mut self, r: &[f64]) -> Vec<f64> {
        let step = self.solve(r);
        self.remainder(r, &step)
    }

    fn nearest(&self, factors: Option<&Augmented>, y: &mut [[f64; WIDTH]], g: &[[f64; WIDTH]]) {
        if let Some(factors) = factors.filter(|_| self.clock.check().is_ok()) {
            self.odometer.add(2.5 * factors.nearest(y, g) as f64 * factors.pass_work());
        }
    }

    fn complement(&mut self, rows: &[usize], most: usize) -> Complement {
        let (factors, m) = (self.factors(), self.is_active.len());
        let complement = Complement::new(m, rows, most, |y| self.nearest(factors.as_deref(), y, &[]));
        let count = complement.basis.nrows() + WIDTH;
        self.odometer.add((m * count * (30 + count / 2) + 3 * count.pow(3)) as f64);
        complement
    }

    /// `vectors` times these columns, and then times `last`.
    fn products(&self, vectors: &Mat<f64>, variables: &[usize], last: &[f64]) -> Mat<f64> {
        let mut products = Mat::zeros(vectors.nrows(), variables.len() + 1);
        let mut add = |c: usize, (i, entry): (usize, f64)| {
            add_scaled(products.col_as_slice_mut(c), entry, vectors.col_as_slice(i));
        };
        variables.iter().enumerate().for_each(|(c, &j)| self.column(j).for_each(|entry| add(c, entry)));
        self.active_part(last).into_iter().enumerate().for_each(|entry| add(variables.len(), entry));
        self.odometer.add((3 * vectors.nrows() * (variables.len() * 4 + last.len())) as f64);
        products
    }

    fn random_null_part(&mut self, rng: &mut ChaCha8Rng) -> Vec<f64> {
        let factored = self.frame.factored.clone();
        let moves = factored.iter().map(|&j| rng.random_range(-1.0..1.0) * self.unit(j)).collect();
        self.null_part(moves).into_iter().zip(factored).map(|(p, j)| p / self.unit(j)).collect()
    }

    /// A move of variable `j` whose effect has length 1, if it has any.
    fn unit(&self, j: usize) -> f64 {
        Some(self.shrinkage(j)).filter(|&factor| factor > 0.0).unwrap_or(1.0)
    }

    /// The places of the last few dependent columns, by elimination on random vectors of the null space.
    fn last_dependent(&mut self, share: f64) -> Vec<usize> {
        let (mut rng, mut found) = (ChaCha8Rng::seed_from_u64(0), Vec::<(usize, Vec<f64>)>::new());
        while found.len() < NULL_VECTORS {
            let mut null = self.random_null_part(&mut rng);
            for (place, earlier) in &found {
                let factor = null[*place] / earlier[*place];
                add_scaled(&mut null, -factor, earlier);
            }
            let largest = null.iter().fold(0.0_f64, |largest, p| largest.max(p.abs()));
            let last = null.iter().rposition(|p| p.abs() > NULL_TOLERANCE.max(1e2 * share * largest));
            let Some(place) = last else { break };
            found.push((place, null));
        }
        found.into_iter().map(|(place, _)| place).sorted().collect()
    }
}

impl Linearization for Sparse {
    fn frame(&self) -> &Frame {
        &self.frame
    }

    fn reframe(&mut self) -> &mut Frame {
        (self.current, self.frame.fresh) = (false, false);
        &mut self.frame
    }

    fn reset(&mut self) {
        self.reframe().active = None;
        self.factor(&[]);
    }

    fn fetch_entries(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], _: &[usize]) {
        self.frame.jacobian.fetch(meter, x, std::iter::empty());
    }

    fn fetch(&mut self, meter: &mut Meter<'_, '_>, x: &[f64], wanted: &[usize]) {
        self.fetch_entries(meter, x, wanted);
        if std::mem::replace(&mut self.current, true) {
            return;
        }
        let Frame { jacobian, weights, scales, active, .. } = &self.frame;
        self.is_active.fill(active.is_none());
        active.iter().flatten().for_each(|&i| self.is_active[i] = true);
        let weights = self.active_part(weights);
        for (j, scale) in scales.iter().enumerate() {
            let column = &mut self.entries[self.structure.pattern.range(j)];
            let mut square = 0.0;
            for (entry, (i, derivative)) in column.iter_mut().zip(jacobian.column(j).entries()) {
                *entry = derivative * weights[i] * scale;
                square += *entry * *entry;
            }
            self.lengths[j] = if square < 1e300 { square.sqrt() } else { 0.0 };
            if self.lengths[j] == 0.0 {
                column.fill(0.0);
            }
        }
        self.odometer.add(12.0 * self.entries.len() as f64);
    }

    fn length(&self, j: usize) -> f64 {
        self.lengths[j]
    }

    fn dot(&self, j: usize, r: &[f64]) -> f64 {
        self.column(j).map(|(i, entry)| entry * r[i]).sum()
    }

    fn add_column(&self, j: usize, amount: f64, r: &mut [f64]) {
        self.column(j).for_each(|(i, entry)| r[i] += amount * entry);
    }

    fn factor(&mut self, variables: &[usize]) {
        if !std::mem::replace(&mut self.frame.fresh, true) || self.frame.factored != variables {
            variables.clone_into(&mut self.frame.factored);
            self.drop_factors();
        }
    }

    fn dependent(&mut self, variables: &[usize], share: f64) -> Vec<usize> {
        let rows = |c: usize| {
            let least = share * self.lengths[variables[c]];
            self.column(variables[c]).filter(move |(_, entry)| entry.abs() > least).map(|(i, _)| i)
        };
        let mut places = unmatched(self.is_active.len(), variables.len(), rows);
        self.odometer.add(100.0 * self.entries.len() as f64);
        if places.is_empty() {
            self.factor(variables);
            places = self.last_dependent(share);
        }
        places.into_iter().map(|c| variables[c]).collect()
    }

    fn push(&mut self, j: usize, rescan: bool) {
        let (count, mut added) = self.pushed.take().unwrap_or((self.frame.factored.len(), Vec::new()));
        if rescan {
            let (column, factors) = (self.spread(j), self.factors.clone().flatten());
            let step = self.solve_with(factors.as_deref(), &column);
            let mut direction = self.remainder(&column, &step[..count]);
            for earlier in &added {
                let overlap = dot(&direction, earlier);
                add_scaled(&mut direction, -overlap, earlier);
            }
            let length = norm(&direction);
            if length > SPAN_TOLERANCE * self.lengths[j] {
                direction.iter_mut().for_each(|entry| *entry /= length);
                let removed = dot(&direction, &self.unexplained);
                add_scaled(&mut self.unexplained, -removed, &direction);
                for k in 0..self.candidates.len() {
                    let along = self.dot(k, &direction);
                    self.candidates[k].absorb(removed, along, self.lengths[k].powi(2));
                }
                added.push(direction);
            }
            self.odometer.add((8 * self.entries.len() + 2 * added.len() * column.len()) as f64);
        }
        self.frame.factored.push(j);
        (self.pushed, self.rank, self.solved) = (Some((count, added)), None, None);
    }

    fn rank(&mut self) -> usize {
        if let Some(rank) = self.rank {
            return rank;
        }
        let (rows, columns, rng) =
            (self.active_rows(), self.frame.factored.len(), &mut ChaCha8Rng::seed_from_u64(0));
        let rank = if columns <= rows && norm(&self.random_null_part(rng)) < NULL_TOLERANCE {
            columns
        } else {
            let errors: Vec<f64> = (0..self.is_active.len()).map(|_| rng.random_range(-1.0..1.0)).collect();
            let are_rows_independent = rows < columns && self.distance_from_span(&errors) < NULL_TOLERANCE;
            if are_rows_independent { rows } else { rows.min(columns).saturating_sub(1) }
        };
        *self.rank.insert(rank)
    }

    fn solve(&mut self, r: &[f64]) -> Vec<f64> {
        let factors = self.factors();
        if let Some((_, step)) = self.solved.as_ref().filter(|(side, _)| side == r) {
            return step.clone();
        }
        let step = self.solve_with(factors.as_deref(), r);
        self.solved.insert((r.to_vec(), step)).1.clone()
    }

    fn solve_damped(&mut self, r: &[f64], damping: f64) -> Option<Vec<f64>> {
        let squares: f64 = self.frame.factored.iter().map(|&j| self.lengths[j].powi(2)).sum();
        let shift = damping * squares / self.frame.factored.len() as f64;
        let factors =
            self.factor_with(|this, j| (shift * this.unit(j).powi(2)).clamp(LEAST_DAMPING, 1e100))?;
        self.odometer.add(factors.pass_work());
        Some(self.unshrunk(factors.solve_damped(&self.active_part(r))))
    }

    fn solve_regularized(&mut self, r: &[f64]) -> Option<Vec<f64>> {
        self.factor(&(0..self.lengths.len()).collect_vec());
        let factors = self.factor_with(|this, j| this.unit(j).powi(2).clamp(LEAST_DAMPING, 1e100))?;
        self.odometer.add(factors.pass_work());
        Some(self.unshrunk(factors.solve_damped(&self.active_part(r))))
    }

    /// Among many equations, the rounding of the large ones drowns the small ones early.
    fn resolution(&self) -> f64 {
        1e-7
    }

    fn distance_from_span(&mut self, b: &[f64]) -> f64 {
        norm(&self.outside_span(b))
    }

    fn is_independent(&mut self, j: usize) -> bool {
        self.distance_from_span(&self.spread(j)) > SPAN_TOLERANCE * self.lengths[j]
    }

    fn project(&mut self, r: &[f64]) {
        self.unexplained = self.outside_span(r);
    }

    fn unexplained(&self) -> Cow<'_, [f64]> {
        self.unexplained[..].into()
    }

    /// What a column has in the rows that L does not touch is outside its span, and the rest is estimated.
    fn scan(&mut self, skipped: &[bool]) {
        let mut is_touched = vec![false; self.is_active.len()];
        let entries = self.frame.factored.iter().flat_map(|&j| self.column(j));
        entries.for_each(|(i, entry)| is_touched[i] |= entry != 0.0);
        let touched: Vec<usize> = is_touched.iter().copied().positions(|is_touched| is_touched).collect();
        let Complement { basis, dimension } = self.complement(&touched, SCAN_VECTORS);
        let (gain, mut coordinates) = (dimension / basis.nrows().max(1) as f64, vec![0.0; basis.nrows()]);
        let mut candidates = std::mem::take(&mut self.candidates);
        vectorized(
            #[inline(always)]
            || {
                for (j, candidate) in candidates.iter_mut().enumerate() {
                    let mut square = 0.0;
                    coordinates.fill(0.0);
                    for (i, entry) in self.column(j).filter(|_| !skipped[j]) {
                        square += if is_touched[i] { 0.0 } else { entry * entry };
                        coordinates
                            .iter_mut()
                            .zip(basis.col_as_slice(i))
                            .for_each(|(sum, z)| *sum += entry * z);
                    }
                    let outside =
                        (square + gain * dot(&coordinates, &coordinates)).sqrt().min(self.lengths[j]);
                    candidate.projected_norm =
                        if outside > SPAN_TOLERANCE * self.lengths[j] { outside } else { 0.0 };
                    (candidate.correlation, candidate.norm) =
                        (self.dot(j, &self.unexplained), self.lengths[j]);
                }
            },
        );
        self.candidates = candidates;
        self.odometer.add((20 * self.entries.len() + 100 * skipped.len()) as f64);
    }

    fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    fn reduce(&mut self, variables: &[usize], last: &[f64]) -> Mat<f64> {
        let rows: Vec<usize> = self.is_active.iter().copied().positions(|is_active| is_active).collect();
        let basis = self.complement(&rows, REDUCING_VECTORS).basis;
        self.products(&basis, variables, last)
    }

    /// One transposed solve for each g.
    fn follow(&mut self, functionals: &[Functional], variables: &[usize], last: &[f64]) -> Mat<f64> {
        let (factors, m) = (self.factors(), self.is_active.len());
        let solve_block = |functionals: &[Functional]| {
            let (mut y, mut g) = (vec![[0.0; WIDTH]; m], vec![[0.0; WIDTH]; self.frame.factored.len()]);
            for (w, functional) in functionals.iter().enumerate() {
                functional
                    .iter()
                    .for_each(|&(c, entry)| g[c][w] = entry * self.shrinkage(self.frame.factored[c]));
            }
            self.nearest(factors.as_deref(), &mut y, &g);
            y
        };
        let blocks: Vec<_> = functionals.chunks(WIDTH).map(solve_block).collect();
        let mut products = self.products(&side_by_side(m, &blocks), variables, last);
        products.truncate(functionals.len(), products.ncols());
        products
    }
}
