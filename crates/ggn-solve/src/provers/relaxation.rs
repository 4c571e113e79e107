//! The linear relaxation of some rows, in which each nonlinear term is a variable of its own, and cuts tie it to its
//! arguments.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use ggn_graph::{Bounds, Id, Limit};
use ggn_proof::{Cut, Effort, Inequality, Interval, LinearRow, NARROWING, Proof, Verifier, Work};
use itertools::Itertools;

use super::{
    contractor::{Contractor, Derivation, Premise},
    cuts::{self, Fixed},
};
use crate::{
    budget::Budget,
    linear::{Multipliers, Polytope, Row},
};

/// What an entry takes to work out exactly, and to hand to the engine.
const WORK_PER_ENTRY: Work = 20.0 * NARROWING;
const SETUP_PER_ENTRY: Work = 5.0 * NARROWING;
/// About so many are in the cuts of a nonlinear term.
const ENTRIES_PER_TERM: usize = 10;
/// An interval that is this narrow is known, and a sum that has cancelled this far is meant to be 0.
const NEGLIGIBLE: f64 = 1e-9;
/// A point misses a row, or a term's true value, if it is off by this share of the numbers at hand.
const MISS: f64 = 1e-6;

type Known = Rc<(Inequality, LinearRow)>;

pub(super) struct Relaxation<'a> {
    fixed: Fixed<'a>,
    /// The rows, and the cuts that hold in any intervals.
    lasting: Vec<Known>,
    /// Cuts that hold in the present intervals, and so in all narrower ones.
    pub tangents: Vec<Known>,
    /// The nonlinear terms.
    terms: Vec<Id>,
    /// The arguments of those, as sums of terms.
    arguments: BTreeMap<Id, LinearRow>,
    /// The rows that have a convex part, each with the members of its pairs.
    convex: Vec<(usize, Vec<Id>)>,
}

/// The relaxation in the intervals of one moment.
pub(super) struct Snapshot {
    rows: Vec<Known>,
    /// The term of each column, in ascending order.
    pub columns: Vec<Id>,
    pub polytope: Polytope,
}

/// A value for each column of a snapshot.
#[derive(Clone)]
pub(super) struct Point(Vec<(Id, f64)>);

impl Point {
    pub fn of(&self, term: Id) -> Option<f64> {
        self.0.binary_search_by_key(&term, |&(term, _)| term).ok().map(|place| self.0[place].1)
    }

    /// The row's value, and the size of its terms.
    fn sum(&self, row: &LinearRow) -> Option<(f64, f64)> {
        let mut terms = row.terms.iter().map(|&(term, a)| Some(a * self.of(term)?));
        terms.try_fold((row.constant, row.constant.abs()), |(sum, size), term| {
            Some((sum + term?, size + term?.abs()))
        })
    }

    fn misses(&self, row: &LinearRow) -> bool {
        self.sum(row)
            .is_some_and(|(sum, size)| (row.range.0 - sum).max(sum - row.range.1) > MISS * size.max(MISS))
    }
}

impl Snapshot {
    pub fn point(&self, x: Vec<f64>) -> Point {
        Point(self.columns.iter().copied().zip(x).collect())
    }
}

impl<'a> Relaxation<'a> {
    /// The work is the contractor's.
    pub fn new(contractor: &mut Contractor, verifier: &Verifier, rows: &[usize], fixed: Fixed<'a>) -> Self {
        let graph = contractor.graph();
        let with_row = |inequality: Inequality| graph.linear_row(&inequality).map(|row| (inequality, row));
        let mut lasting = Vec::new();
        for &i in rows {
            let range = verifier.widened(Limit::Constraint(i));
            lasting.extend(
                with_row(Inequality::Constraint(i)).map(|(own, row)| (own, LinearRow { range, ..row })),
            );
            // If the left side takes only multiples of a step, its interval is rounded, and so says more.
            let sides = verifier.problem().sides(i).filter(|&(left, side)| {
                graph
                    .step(left)
                    .is_some_and(|step| (side / step.low - (side / step.low).round()).abs() > MISS)
            });
            lasting.extend(sides.and_then(|(left, _)| with_row(Inequality::Node(left))));
        }

        let mut terms = BTreeSet::new();
        let mut arguments = BTreeMap::new();
        let mut waiting = lasting.iter().flat_map(|(_, row)| &row.terms).map(|&(term, _)| term).collect_vec();
        while let Some(term) = waiting.pop() {
            if graph.graph().unknown(term).is_none() && terms.insert(term) {
                for (argument, row) in graph
                    .graph()
                    .arguments(term)
                    .iter()
                    .filter_map(|&id| Some((id, graph.linear_row(&Inequality::Node(id))?)))
                {
                    waiting.extend(row.terms.iter().map(|&(term, _)| term));
                    arguments.insert(argument, row);
                }
            }
        }

        let is_open =
            |id: Id| cuts::fixing(graph, id, fixed).is_none() && graph.graph().constant(id).is_none();
        let products = terms
            .iter()
            .copied()
            .filter(|&term| graph.factors(term).is_some_and(|[_, a, b]| is_open(a) && is_open(b)))
            .collect_vec();
        let parts = rows
            .iter()
            .filter(|_| products.len() > 1)
            .filter_map(|&i| Some((i, graph.convex_part(i)?)))
            .collect_vec();
        let equations = lasting.iter().filter_map(|(inequality, row)| match *inequality {
            Inequality::Constraint(i)
                if verifier.problem().constraints[i].range.0 == verifier.problem().constraints[i].range.1 =>
            {
                Some((graph.graph().rows()[i], row))
            }
            _ => None,
        });
        let pairs = parts.iter().flat_map(|(_, part)| &part.terms).map(|&(pair, _)| pair);
        let expansions = cuts::expansions(graph, &products, pairs, &equations.collect_vec());
        // The pair of an equation and a variable is 0, and needs no cuts.
        let is_plain = |id: &Id| terms.contains(id) || graph.graph().unknown(*id).is_some();
        let pairs = expansions.iter().flat_map(|(_, row)| &row.terms).map(|&(term, _)| term);
        let pairs = pairs
            .filter(|&term| graph.members_of_pair(term).is_some_and(|members| members.iter().all(is_plain)))
            .collect_vec();
        terms.extend(pairs);
        lasting.extend(expansions);

        let members = |part: &LinearRow| {
            part.terms
                .iter()
                .flat_map(|&(pair, _)| graph.members_of_pair(pair))
                .flatten()
                .sorted()
                .dedup()
                .collect()
        };
        let convex = parts.iter().map(|(i, part)| (*i, members(part))).collect();
        let entries: usize =
            lasting.iter().map(|(_, row)| row).chain(arguments.values()).map(|row| row.terms.len()).sum();
        contractor.work += WORK_PER_ENTRY * entries as f64;
        Self {
            fixed,
            lasting: lasting.into_iter().map(Rc::new).collect(),
            tangents: Vec::new(),
            terms: terms.into_iter().collect(),
            arguments,
            convex,
        }
    }

    pub fn is_linear(&self) -> bool {
        self.terms.is_empty()
    }

    /// The variables that are in a nonlinear term.
    pub fn nonlinear_variables(&self, contractor: &Contractor) -> Vec<usize> {
        let graph = contractor.graph();
        graph
            .graph()
            .unknowns_within(self.terms.iter().copied().filter(|&term| graph.members_of_pair(term).is_none()))
    }

    /// None if the contractor's work would pass the `limit`.
    pub fn snapshot(&self, contractor: &mut Contractor, limit: Work) -> Option<Snapshot> {
        let graph = contractor.graph();
        let is_unknown = |&term: &Id| {
            let (low, high) = contractor.range(term);
            high - low > NEGLIGIBLE * low.abs().min(high.abs()) || !(high - low).is_finite()
        };
        let unknown = self.terms.iter().copied().filter(is_unknown).collect_vec();
        if contractor.work + WORK_PER_ENTRY * (ENTRIES_PER_TERM * unknown.len()) as f64 >= limit {
            return None;
        }
        let cuts = unknown.into_iter().flat_map(|term| cuts::from_intervals(contractor, term, self.fixed));
        let cuts = cuts
            .map(Inequality::Cut)
            .filter_map(|cut| graph.linear_row(&cut).map(|row| Rc::new((cut, row))))
            .collect_vec();
        let new: usize = cuts.iter().map(|known| known.1.terms.len()).sum();
        let rows = self.lasting.iter().chain(&self.tangents).cloned().chain(cuts).collect_vec();
        let terms = rows.iter().flat_map(|known| &known.1.terms).map(|&(term, _)| term).collect_vec();
        contractor.work += WORK_PER_ENTRY * new as f64 + SETUP_PER_ENTRY * terms.len() as f64;
        if contractor.work >= limit {
            return None;
        }
        let columns = terms.into_iter().sorted_unstable().dedup().collect_vec();
        let row = |known: &Known| -> (Row, Bounds) {
            let entries =
                known.1.terms.iter().map(|&(term, a)| (columns.partition_point(|&other| other < term), a));
            (Row { entries: entries.collect(), constant: known.1.constant }, range_of(known, contractor))
        };
        let bounds = columns.iter().map(|&term| contractor.range(term)).collect();
        let polytope = Polytope::new(rows.iter().map(row).collect(), bounds, limit - contractor.work);
        Some(Snapshot { rows, columns, polytope })
    }

    /// Adds the tangents that the `point` misses. False if there is none.
    pub fn separate(&mut self, contractor: &mut Contractor, point: &Point) -> bool {
        let graph = contractor.graph();
        let known = self.tangents.len();
        let missed = |cut: Cut| {
            let cut = Inequality::Cut(cut);
            graph.linear_row(&cut).filter(|row| point.misses(row)).map(|row| Rc::new((cut, row)))
        };
        let mut tried = self.convex.iter().map(|(_, members)| members.len().pow(2)).sum::<usize>();
        for (term, _) in self.errors(contractor, point) {
            let near = graph.argument(term).and_then(|argument| self.value_at(argument, point));
            let tangents = near.and_then(|near| cuts::tangents(contractor, term, near));
            tried += 10 * usize::from(tangents.is_some());
            self.tangents.extend(tangents.into_iter().flatten().find_map(missed));
        }
        for (row, members) in &self.convex {
            let point =
                members.iter().filter_map(|&term| Some((term, cuts::coarse(point.of(term)?)))).collect();
            self.tangents.extend(missed(Cut::Tangent { row: *row, point }));
        }
        contractor.work += WORK_PER_ENTRY * tried as f64;
        self.tangents.len() > known
    }

    fn value_at(&self, node: Id, point: &Point) -> Option<f64> {
        point.of(node).or_else(|| Some(point.sum(self.arguments.get(&node)?)?.0))
    }

    /// The terms whose value at the `point` is not what their arguments give, each with the share that it is off by.
    pub fn errors(&self, contractor: &Contractor, point: &Point) -> Vec<(Id, f64)> {
        let graph = contractor.graph();
        let value = |node: Id| self.value_at(node, point).unwrap_or(f64::NAN);
        let error = |term: Id| {
            let given = point.of(term)?;
            let exact = match graph.members_of_pair(term) {
                Some([a, b]) => Some(value(a) * value(b)),
                None => cuts::value_of(graph, term, value),
            };
            let share = exact.map_or(1.0, |exact| (given - exact).abs() / (given.abs() + exact.abs() + MISS));
            (share > MISS).then_some((term, share))
        };
        self.terms.iter().copied().filter_map(error).collect()
    }

    /// What the first of the `candidates` rests on that is a contradiction in the contractor's intervals, exactly.
    pub fn refutation(
        &self,
        snapshot: &Snapshot,
        candidates: &[Multipliers],
        contractor: &mut Contractor,
        limit: Work,
        budget: &Budget,
    ) -> Option<Derivation> {
        // Terms that seem to cancel are first made to, since their bounds would join the conflict.
        candidates.iter().cartesian_product([false, true]).find_map(|(multipliers, bounds_cancelled)| {
            let multiples = multipliers
                .iter()
                .map(|&(place, multiplier)| (&snapshot.rows[place], multiplier))
                .collect_vec();
            let grounds = Grounds::of(&multiples, contractor, self.fixed, bounds_cancelled);
            let interval = |node: Id| {
                let (low, high) = contractor.range(node);
                let always = contractor.graph().constants()[node];
                Interval {
                    low: if grounds.ends.contains(&(node, false)) { low } else { always.low },
                    high: if grounds.ends.contains(&(node, true)) { high } else { always.high },
                }
            };
            let ranged = multiples
                .iter()
                .map(|&(known, multiplier)| (&known.0, range_of(known, contractor), multiplier));
            // What has been found is worth a try even after the limit.
            let allowed = (limit - contractor.work).max(0.0) + 1e3 * WORK_PER_ENTRY * multiples.len() as f64;
            let stop = || budget.is_over();
            let effort = &mut Effort::new(allowed, &stop);
            let outcome = contractor.graph().adds_up(&ranged.collect_vec(), interval, effort);
            contractor.work += allowed - effort.work;
            outcome?;
            let multiples =
                multiples.iter().map(|&(known, multiplier)| (known.0.clone(), multiplier)).collect();
            let ends = Vec::from_iter(grounds.ends);
            let mut derivation = contractor
                .derive_ends(&ends, &grounds.operations, |trail| Proof::Relaxation { trail, multiples });
            grounds
                .limits
                .into_iter()
                .for_each(|(limit, sides)| derivation.add(Premise::Limit(limit), sides));
            Some(derivation)
        })
    }
}

fn range_of(known: &Known, contractor: &Contractor) -> Bounds {
    if let Inequality::Node(node) = known.0 { contractor.range(node) } else { known.1.range }
}

/// All that some multiples rest on.
#[derive(Default)]
struct Grounds {
    /// Of nodes, the upper ones with `true`.
    ends: BTreeSet<(Id, bool)>,
    /// Those that must have a value.
    operations: Vec<Id>,
    limits: Vec<(Limit, [bool; 2])>,
}

impl Grounds {
    fn of(
        multiples: &[(&Known, f64)],
        contractor: &Contractor,
        fixed: Fixed<'_>,
        bounds_cancelled: bool,
    ) -> Self {
        let graph = contractor.graph();
        let mut grounds = Self::default();
        let mut sums: BTreeMap<Id, (f64, f64)> = BTreeMap::new();
        for &(known, multiplier) in multiples {
            for &(term, a) in &known.1.terms {
                let (sum, size) = sums.entry(term).or_default();
                *sum += multiplier * a;
                *size += (multiplier * a).abs();
            }
            match known.0 {
                Inequality::Constraint(i) => {
                    grounds.limits.push((Limit::Constraint(i), [multiplier > 0.0, multiplier < 0.0]))
                }
                Inequality::Node(node) => _ = grounds.ends.insert((node, multiplier < 0.0)),
                Inequality::Cut(ref cut) => grounds.add_cut(cut, contractor, fixed),
            }
        }
        for (term, (sum, size)) in sums {
            let is_left = sum.abs() > NEGLIGIBLE * size;
            match graph.members_of_pair(term) {
                _ if !is_left && !bounds_cancelled => {}
                Some(members) => members.into_iter().for_each(|node| grounds.add_both_ends(node)),
                None if is_left => _ = grounds.ends.insert((term, sum > 0.0)),
                None => grounds.add_both_ends(term),
            }
        }
        grounds
    }

    fn add_both_ends(&mut self, node: Id) {
        self.ends.extend([(node, false), (node, true)]);
    }

    fn add_cut(&mut self, cut: &Cut, contractor: &Contractor, fixed: Fixed<'_>) {
        let graph = contractor.graph();
        let Some(node) = cut.node() else { return };
        self.operations.extend(Some(node).filter(|&node| graph.members_of_pair(node).is_none()));
        match (cut, graph.factors(node), graph.argument(node)) {
            (Cut::Corner { is_upper, .. }, Some([_, a, b]), _) => {
                self.ends.extend([(a, is_upper[0]), (b, is_upper[1])])
            }
            (&Cut::KnownFactor { factor, .. }, Some([_, a, b]), _) => {
                match cuts::fixing(graph, [a, b][factor], fixed) {
                    Some(limit) => self.limits.push((limit, [true; 2])),
                    None => self.add_both_ends([a, b][factor]),
                }
            }
            (Cut::Line { over, .. }, _, Some(argument)) => {
                let ends = [(over.0, false), (over.1, true)].into_iter().filter(|(end, _)| end.is_finite());
                self.ends.extend(ends.map(|(_, is_upper)| (argument, is_upper)));
            }
            _ => {}
        }
    }
}
