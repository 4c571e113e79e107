//! Best subset selection on noisy data. docs/models/fit.md explains it.

mod branch;
mod data;
mod errors;
mod knee;
mod linear;
mod local;
mod observing;
mod quadratic;
mod report;
mod restarts;
mod settings;
mod stepwise;
mod subsets;
mod table;

use std::collections::HashSet;

use ggn_core::{Clock, Error, Feature, MAX_DENSE_ENTRIES, Options, System, problem::Problem, refine};
use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub use observing::observing;
pub use report::{Fitted, Subset};
pub use settings::{Criterion, Fit};
pub use table::{DecimalMark, Layout, Table};

use data::{Data, Jacobians, Point, RoundOff};
use errors::standard_errors;
use knee::knee;
use linear::Linear;
use local::{Precision, minimize};
use stepwise::Stepwise;
use subsets::Subsets;

/// A system is linear only if its true residual differs from what was foreseen by no more than this share of it, and so
/// many times its rounding.
const AS_FORESEEN: (f64, f64) = (1e-8, 1e3);
/// The path goes to twice the criterion's choice and at least so much further, for a linear system and for another.
const BEYOND: [usize; 2] = [15, 5];
/// What ruling subsets out may take, in multiply-adds: at the chosen size, and at the others. Their bounds are weak, so they
/// get as much only if the variables are few, or the path is asked for.
const BRANCHING: f64 = 2e8;
const BRIEF_BRANCHING: f64 = 3e6;
const FEW: usize = 32;
/// For each size of a nonlinear fit.
const RESTARTS: f64 = 30.0;

/// One fit in progress. Sizes count optional changes.
struct Selection<'a> {
    settings: &'a Fit,
    problem: &'a Problem,
    clock: &'a Clock,
    /// The observations that the free variables leave.
    spare: usize,
    start: Point,
    round_off: RoundOff,
}

/// For each size the best point, and the sizes at which none is better.
type Path = (Vec<Option<Point>>, Vec<usize>);

impl Fit {
    /// Fits the system. It counts changes, so it refuses costs that differ, and soft equations.
    pub fn run(&self, system: &mut dyn System, options: &Options) -> Result<Fitted, Error> {
        let equations = system.equations();
        let unknowns = system.unknowns();
        options.validate(equations, unknowns)?;
        if options.has_integers() {
            return Err(Error::Unsupported(Feature::Integers));
        }
        if !options.soft.is_empty() {
            return Err(Error::Unsupported(Feature::SoftConstraints));
        }
        if !costs(options, unknowns).all_equal() {
            return Err(Error::Unsupported(Feature::Costs));
        }
        Error::require(self.effort.is_finite() && self.effort > 0.0, "effort", "be a positive number")?;
        let is_small = (1..=MAX_DENSE_ENTRIES).contains(&equations.saturating_mul(unknowns));
        Error::require(
            is_small,
            "equations × unknowns",
            format_args!("be from 1 to {MAX_DENSE_ENTRIES} for a fit"),
        )?;
        let problem = &Problem::new(equations, unknowns, options);
        let clock = &Clock::start(options);
        let changes = problem.forced + problem.changes.len();
        Error::require(
            self.size <= Some(changes),
            "size",
            format_args!("be at most {changes}, the number of changes"),
        )?;

        let mut data = Data::new(system, options);
        Error::require(!data.observations.is_empty(), "observations", "include an equation")?;
        let start = data.at(problem.start()).map_err(Error::Undefined)?;
        let rng = &mut ChaCha8Rng::seed_from_u64(options.seed);
        let (jacobians, seems_linear) = Linear::probe(&mut data, &start, rng);
        let free = options.free.iter().copied().unique().collect_vec();
        let spare = data.observations.len() - standard_errors(jacobians.of(&free), &data.ranges).1;
        let round_off = RoundOff::new(&start, &jacobians);
        let selection = Selection { settings: self, problem, clock, spare, start, round_off };
        let linear = seems_linear.then(|| selection.linear_path(&mut data, &jacobians)).flatten();
        let jacobians = linear.is_some().then_some(jacobians);
        let path = linear.unwrap_or_else(|| selection.path(Data::new(data.system, options), Some(rng)));
        Ok(selection.report(&mut data, path, jacobians))
    }
}

/// That of each change.
fn costs(options: &Options, unknowns: usize) -> impl Iterator<Item = f64> {
    let members = options.groups.iter().flat_map(|group| &group.members);
    let uncounted: HashSet<usize> = members.chain(&options.free).copied().collect();
    let alone = (0..unknowns).filter(move |j| !uncounted.contains(j));
    alone
        .map(|j| options.costs.get(j).copied().unwrap_or(1.0))
        .chain(options.groups.iter().map(|group| group.cost))
}

impl Selection<'_> {
    /// None unless the system is linear, as far as can be seen.
    fn linear_path(&self, data: &mut Data<'_>, jacobians: &Jacobians) -> Option<Path> {
        let (mut linear, options) = Linear::of(data, &self.start, jacobians.clone(), self.clock)?;
        let (points, exhausted) = self.path(Data::new(&mut linear, &options), None);
        let mut in_truth = |foreseen: Point| {
            let point = data.at(foreseen.x).ok()?;
            let near =
                AS_FORESEEN.0 * point.squares.sqrt() + AS_FORESEEN.1 * self.round_off.at(&point.x).sqrt();
            let is_foreseen = (point.squares.sqrt() - foreseen.squares.sqrt()).abs() <= near;
            (data.system.is_linear() || is_foreseen).then_some(point)
        };
        let points =
            points.into_iter().map(|point| point.map_or(Some(None), |point| in_truth(point).map(Some)));
        Some((points.collect::<Option<_>>()?, exhausted))
    }

    /// Only a nonlinear system gets a generator.
    fn path<'d>(&'d self, data: Data<'d>, mut rng: Option<&mut ChaCha8Rng>) -> Path {
        let Self { settings, problem, clock, .. } = *self;
        let is_linear = rng.is_none();
        let mut subsets = Subsets {
            data,
            problem,
            clock,
            round_off: &self.round_off,
            best: Default::default(),
            unexplored: Default::default(),
        };
        let mut stepwise = Stepwise::new(&mut subsets);
        subsets.attempt(&[], &self.start.x);
        let mut next = 0;
        let mut last = 0;
        while next <= last {
            stepwise.explore(&mut subsets, last);
            if let Some(rng) = rng.as_deref_mut() {
                for size in (next..=last).filter(|&size| size + problem.pinned.len() > 0) {
                    restarts::restart(
                        &mut subsets,
                        size,
                        (RESTARTS * settings.effort).min(1e6).ceil() as usize,
                        rng,
                    );
                    stepwise.explore(&mut subsets, last);
                }
            }
            next = last + 1;
            last = self.last_size(&subsets, is_linear).max(last);
        }
        let wants_path = settings.max_size.is_some() || problem.optional.len() <= FEW;
        let work = [BRANCHING, if wants_path { BRANCHING } else { BRIEF_BRANCHING }]
            .map(|work| work * settings.effort);
        let choice =
            settings.size.map_or(self.choice(&subsets), |size| size.saturating_sub(problem.forced)).min(last);
        let mut exhausted =
            if is_linear { branch::exhaust(&mut subsets, choice, last, work) } else { Vec::new() };
        stepwise.explore(&mut subsets, last);

        let mut polished = |size: usize| {
            let best = subsets.within(size)?.clone();
            let columns = subsets.columns(&best.changes);
            let precision = Precision { share: 1e-15, floor: 0.0 };
            let (point, holds) = minimize(&mut subsets.data, best.point.clone(), &columns, precision, clock);
            Some(if holds { point } else { best.point })
        };
        let points = (0..=last).map(&mut polished).collect();
        exhausted.retain(|_| clock.check().is_ok());
        (points, exhausted)
    }

    /// The size that the criterion would choose so far.
    fn choice(&self, subsets: &Subsets<'_>) -> usize {
        let feasible = subsets.best.iter().filter(|(_, best)| best.violation == 0.0);
        let values = feasible.map(|(&size, best)| (size, self.criterion(&best.point)));
        let choice = values.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(size, _)| size);
        choice.or(subsets.best.last_key_value().map(|(&size, _)| size)).unwrap_or(0)
    }

    fn last_size(&self, subsets: &Subsets<'_>, is_linear: bool) -> usize {
        let Fit { size, max_size, .. } = self.settings;
        let problem = self.problem;
        let choice = self.choice(subsets);
        let own = (choice + choice.max(BEYOND[usize::from(!is_linear)]))
            .min(self.spare + subsets.data.constraints.len());
        size.max(max_size).map_or(own, |last| last.saturating_sub(problem.forced)).min(problem.changes.len())
    }

    fn support(&self, x: &[f64]) -> Vec<usize> {
        (0..x.len()).filter(|&j| x[j] != self.problem.reference[j] && !self.problem.is_free(j)).collect()
    }

    fn criterion(&self, point: &Point) -> f64 {
        let [made, open] = [self.problem.made(&point.x).len(), self.problem.changes.len()];
        let counts = [self.spare, self.support(&point.x).len(), made, open];
        self.settings.criterion.value(point.squares + self.round_off.at(&point.x), counts)
    }

    /// The point, or one beside it, if it meets the constraints by the test that a root has to pass.
    fn confirmed(&self, data: &mut Data<'_>, point: Point) -> Option<Point> {
        if data.constraints.is_empty() {
            return Some(point);
        }
        let mut options = data.options.clone();
        options.deviations.clear();
        options.time_limit = None;
        options.stop = None;
        options.ranges.resize(data.system.equations(), (0.0, 0.0));
        data.observations.iter().for_each(|&(i, _)| options.ranges[i] = (f64::NEG_INFINITY, f64::INFINITY));
        let x = refine(data.system, &options, &point.x)?;
        data.at(x).ok()
    }

    /// A linear system comes with its `jacobians`.
    fn report(&self, data: &mut Data<'_>, (points, exhausted): Path, jacobians: Option<Jacobians>) -> Fitted {
        let none = Subset {
            support: Vec::new(),
            x: Vec::new(),
            squares: f64::INFINITY,
            criterion: f64::INFINITY,
            is_exhaustive: true,
        };
        let mut path = vec![none.clone(); self.problem.forced];
        for (size, point) in points.into_iter().enumerate() {
            let is_exhaustive = exhausted.contains(&size);
            path.push(match point.map(|point| self.confirmed(data, point)) {
                Some(Some(point)) => {
                    let support = self.support(&point.x);
                    let criterion = self.criterion(&point);
                    Subset { support, criterion, squares: point.squares, x: point.x, is_exhaustive }
                }
                Some(None) => Subset { is_exhaustive: false, ..path.last().unwrap_or(&none).clone() },
                None => Subset { is_exhaustive, ..none.clone() },
            });
        }
        // A larger size that makes no more changes is no other choice.
        let sizes = (0..path.len()).filter(|&k| !path[k].x.is_empty()).unique_by(|&k| &path[k].support);
        let by_criterion = sizes.min_by(|&a, &b| path[a].criterion.total_cmp(&path[b].criterion));
        let squares = path.iter().map(|subset| subset.squares + self.round_off.at(&subset.x)).collect_vec();
        let knee = by_criterion.map(|most| knee(&squares, most));
        let by_criterion = if self.settings.criterion == Criterion::Knee { knee } else { by_criterion };
        let size = self.settings.size.or(by_criterion).filter(|&size| !path[size].x.is_empty());

        let observations = data.observations.len();
        let mut fitted = Fitted {
            standard_errors: Vec::new(),
            degrees_of_freedom: observations,
            noise: f64::INFINITY,
            violation: f64::INFINITY,
            cut_short: self.clock.check().err(),
            path,
            size,
            knee,
            observations,
            is_linear: jacobians.is_some(),
        };
        if let Some(point) = fitted.chosen().and_then(|chosen| data.at(chosen.x.clone()).ok()) {
            let columns = (0..point.x.len())
                .filter(|&j| self.problem.is_free(j) || point.x[j] != self.problem.reference[j])
                .collect_vec();
            let own = jacobians.map_or_else(|| data.jacobians(&point.x, &columns), |all| all.of(&columns));
            let (errors, used) = standard_errors(own, &data.ranges);
            fitted.degrees_of_freedom -= used;
            fitted.noise = (point.squares / fitted.degrees_of_freedom as f64).sqrt().min(f64::INFINITY);
            fitted.violation = data.violations(&point.values).into_iter().map(f64::abs).fold(0.0, f64::max);
            fitted.standard_errors = vec![0.0; point.x.len()];
            for (j, error) in columns.into_iter().zip(errors) {
                fitted.standard_errors[j] = (fitted.noise * error).min(f64::INFINITY);
            }
        }
        fitted
    }
}
