//! Branch and bound over the subsets of a linear model, after Furnival and Wilson, on a triangular factor.
//!
//! No subset fits better than a superset does, and no fit within limits better than one without.

use faer::Mat;
use itertools::Itertools;

use crate::{quadratic::triangle, subsets::Subsets};

/// Beyond so many variables the first levels alone would take all the work.
const MOST_VARIABLES: usize = 128;

/// R of [A b] = QR, for the open variables, with those that are taken projected out.
#[derive(Clone)]
struct Node {
    variables: Vec<usize>,
    rows: Vec<Vec<f64>>,
}

impl Node {
    /// Clears the entry of row `i + 1` in this column, by a Givens rotation with row `i`.
    fn rotate(&mut self, i: usize, column: usize) {
        let [upper, lower] = self.rows.get_disjoint_mut([i, i + 1]).expect("they are two rows");
        let length = (upper[column].powi(2) + lower[column].powi(2)).sqrt();
        if lower[column] != 0.0 && length > 0.0 {
            let c = upper[column] / length;
            let s = lower[column] / length;
            let pairs = upper[column..].iter_mut().zip(&mut lower[column..]);
            pairs.for_each(|(a, b)| (*a, *b) = (c * *a + s * *b, c * *b - s * *a));
            lower[column] = 0.0;
        }
    }

    fn place(&self, j: usize) -> usize {
        self.variables.iter().position(|&other| other == j).expect("the variable is open")
    }

    fn take(&mut self, j: usize) {
        let place = self.place(j);
        self.variables.remove(place);
        self.rows.iter_mut().for_each(|row| row[..=place].rotate_right(1));
        (0..place).rev().for_each(|i| self.rotate(i, 0));
        self.rows.remove(0);
        self.rows.iter_mut().for_each(|row| _ = row.remove(0));
    }

    fn leave(&mut self, j: usize) {
        let place = self.place(j);
        self.variables.remove(place);
        self.rows.iter_mut().for_each(|row| _ = row.remove(place));
        (place..self.rows.len() - 1).for_each(|i| self.rotate(i, i));
        self.rows.pop();
    }

    /// The squares with all open variables, which is a bound for every subset of them.
    fn bound(&self) -> f64 {
        self.rows[self.variables.len()][self.variables.len()].powi(2)
    }

    /// The squares with none of them.
    fn squares(&self) -> f64 {
        self.rows.iter().map(|row| row[self.variables.len()].powi(2)).sum()
    }

    /// The variable that alone takes most off those, and how much.
    fn strongest(&self) -> Option<(usize, f64)> {
        let count = self.variables.len();
        let mut sums = vec![(0.0, 0.0); count];
        for (i, row) in self.rows[..count].iter().enumerate() {
            sums[i..]
                .iter_mut()
                .zip(&row[i..])
                .for_each(|(sum, a)| *sum = (sum.0 + a * row[count], sum.1 + a * a));
        }
        let gains =
            sums.into_iter().map(|(pull, square)| if square > 0.0 { pull * pull / square } else { 0.0 });
        self.variables.iter().copied().zip(gains).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

struct Tree<'s, 'a> {
    subsets: &'s mut Subsets<'a>,
    /// For each size, what a better subset has to beat.
    to_beat: Vec<f64>,
    limit: f64,
}

/// Returns the size up to which no better subset is left. It doubles that for as long as the `work` lasts.
pub(crate) fn exhaust(subsets: &mut Subsets<'_>, most: usize, work: f64) -> usize {
    let problem = subsets.problem;
    let count = subsets.problem.unknowns();
    let Some(start) =
        subsets.data.at(problem.start()).ok().filter(|_| problem.optional.len() <= MOST_VARIABLES)
    else {
        return 0;
    };
    let system = subsets.penalized(&start, |_, (low, high)| low == high);
    let variables = [&problem.pinned[..], &problem.optional, &[count]].concat();
    let pinned = problem.pinned.len();
    let entry = |i: usize, c: usize| if i < system.nrows() { system[(i, variables[c])] } else { 0.0 };
    let factor = triangle(&Mat::from_fn(system.nrows().max(count + 1), count + 1, entry));
    let rows = (pinned..=count).map(|i| (pinned..=count).map(|c| factor[(i, c)]).collect()).collect();
    let root = Node { variables: problem.optional.clone(), rows };

    let mut tree = Tree { limit: subsets.data.work + work, subsets, to_beat: Vec::new() };
    let mut done = 0;
    while done < most {
        let size = (2 * done).clamp(1, most);
        tree.note_incumbents(size);
        if tree.branch(root.clone(), &mut Vec::new()).is_none() {
            break;
        }
        done = size;
    }
    done
}

impl Tree<'_, '_> {
    fn note_incumbents(&mut self, most: usize) {
        let squares = |size| self.subsets.within(size).map_or(f64::INFINITY, |best| best.point.squares);
        self.to_beat = (0..=most).map(|size| self.subsets.to_beat(squares(size))).collect_vec();
    }

    fn is_open(&self, size: usize, squares: f64) -> bool {
        self.to_beat.get(size).is_some_and(|&least| squares < least)
    }

    /// Looks at the subsets that add open changes to those `taken`. None if the work or the time runs out.
    fn branch(&mut self, mut node: Node, taken: &mut Vec<usize>) -> Option<()> {
        let problem = self.subsets.problem;
        let size = taken.len() + 1;
        let has_groups = problem.changes.len() < problem.optional.len();
        while let Some((j, gain)) = node.strongest().filter(|_| self.is_open(size, node.bound())) {
            self.subsets.data.work += (5 * node.rows.len() * (node.rows.len() + 20)) as f64;
            if self.subsets.data.work >= self.limit || self.subsets.clock.check().is_err() {
                return None;
            }
            let goes_deeper = self.is_open(size + 1, node.bound());
            if !goes_deeper && !has_groups && !self.is_open(size, node.squares() - gain) {
                break;
            }
            let c = problem.change_of(j)?;
            let mut child = node.clone();
            problem.changes[c].variables.iter().for_each(|&j| child.take(j));
            taken.push(c);
            if self.is_open(size, child.squares()) {
                self.subsets.attempt(taken, &problem.start());
                self.note_incumbents(self.to_beat.len() - 1);
            }
            if goes_deeper {
                self.branch(child, taken)?;
            }
            taken.pop();
            problem.changes[c].variables.iter().for_each(|&j| node.leave(j));
        }
        Some(())
    }
}
