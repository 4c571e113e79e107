//! Branch and bound over the subsets of a linear model, after Furnival and Wilson, on a triangular factor.
//!
//! No subset fits better than a superset does, and no fit within limits better than one without.

use faer::Mat;
use itertools::{Itertools, izip};

use crate::{quadratic::triangle, subsets::Subsets};

/// Beyond so many variables the first levels alone would take all the work.
const MOST_VARIABLES: usize = 128;

/// R of [A b] = QR, for the open variables, with those that are taken projected out. It is stored by rows of this `width`.
#[derive(Clone)]
struct Node {
    variables: Vec<usize>,
    entries: Vec<f64>,
    width: usize,
}

impl Node {
    /// It has as many columns.
    fn rows(&self) -> usize {
        self.variables.len() + 1
    }

    fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.width..][..self.rows()]
    }

    /// Clears the entry of row `i + 1` in this `column`, by a Givens rotation with row `i` from column `first` on.
    fn rotate(&mut self, i: usize, column: usize, first: usize) {
        let end = self.rows();
        let (upper, lower) = self.entries[i * self.width..].split_at_mut(self.width);
        let length = (upper[column].powi(2) + lower[column].powi(2)).sqrt();
        if lower[column] != 0.0 && length > 0.0 {
            let c = upper[column] / length;
            let s = lower[column] / length;
            let pairs = upper[first..end].iter_mut().zip(&mut lower[first..end]);
            pairs.for_each(|(a, b)| (*a, *b) = (c * *a + s * *b, c * *b - s * *a));
            lower[column] = 0.0;
        }
    }

    fn place(&self, j: usize) -> usize {
        self.variables.iter().position(|&other| other == j).expect("the variable is open")
    }

    fn remove_column(&mut self, place: usize) {
        let end = self.rows();
        self.entries.chunks_mut(self.width).for_each(|row| row.copy_within(place + 1..end, place));
        self.variables.remove(place);
    }

    fn take(&mut self, j: usize) {
        let place = self.place(j);
        (0..place).rev().for_each(|i| self.rotate(i, place, i));
        self.entries.drain(..self.width);
        self.remove_column(place);
    }

    fn leave(&mut self, j: usize) {
        let place = self.place(j);
        self.remove_column(place);
        (place..self.rows()).for_each(|i| self.rotate(i, i, i));
        self.entries.truncate(self.rows() * self.width);
    }

    /// The squares with all open variables, which is a bound for every subset of them.
    fn bound(&self) -> f64 {
        self.row(self.variables.len())[self.variables.len()].powi(2)
    }

    /// The squares with none of them.
    fn squares(&self) -> f64 {
        (0..self.rows()).map(|i| self.row(i)[self.variables.len()].powi(2)).sum()
    }

    /// The variable that alone takes most off those, and how much.
    fn strongest(&self) -> Option<(usize, f64)> {
        let count = self.variables.len();
        let mut pulls = vec![0.0; count];
        let mut squares = vec![0.0; count];
        for i in 0..count {
            let row = self.row(i);
            for (pull, square, a) in izip!(&mut pulls[i..], &mut squares[i..], &row[i..count]) {
                *pull += a * row[count];
                *square += a * a;
            }
        }
        let gains = pulls
            .into_iter()
            .zip(squares)
            .map(|(pull, square)| if square > 0.0 { pull * pull / square } else { 0.0 });
        self.variables.iter().copied().zip(gains).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

struct Tree<'s, 'a> {
    subsets: &'s mut Subsets<'a>,
    /// For each size, what a better subset has to beat.
    to_beat: Vec<f64>,
    limit: f64,
}

/// Returns the size up to which no better subset is left. It goes for each of the `goals` in turn, as (size, work), and
/// doubles the size on the way for as long as that work lasts.
pub(crate) fn exhaust(subsets: &mut Subsets<'_>, goals: [(usize, f64); 2]) -> usize {
    let problem = subsets.problem;
    let count = subsets.problem.unknowns();
    let Some(start) =
        subsets.data.at(problem.start()).ok().filter(|_| problem.optional.len() <= MOST_VARIABLES)
    else {
        return 0;
    };
    let model = subsets.penalized(&start, |_, (low, high)| low == high);
    let variables = [&problem.pinned[..], &problem.optional, &[count]].concat();
    let pinned = problem.pinned.len();
    let entry = |i: usize, c: usize| match variables[c] {
        _ if i >= model.target.len() => 0.0,
        j if j < count => model.columns[(i, j)],
        _ => model.target[i],
    };
    let factor = triangle(&Mat::from_fn(model.target.len().max(count + 1), count + 1, entry));
    let entries = (pinned..=count).cartesian_product(pinned..=count).map(|place| factor[place]).collect();
    let root = Node { variables: problem.optional.clone(), entries, width: count + 1 - pinned };

    let mut tree = Tree { limit: 0.0, subsets, to_beat: Vec::new() };
    let mut done = 0;
    for (most, work) in goals {
        tree.limit = tree.subsets.data.work + work;
        while done < most {
            let size = (2 * done).clamp(1, most);
            tree.note_incumbents(size);
            if tree.branch(root.clone(), &mut Vec::new()).is_none() {
                return done;
            }
            done = size;
        }
    }
    done
}

impl Tree<'_, '_> {
    fn note_incumbents(&mut self, most: usize) {
        self.to_beat = (0..=most).map(|size| self.subsets.to_beat_within(size)).collect();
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
            self.subsets.data.work += (5 * node.rows() * (node.rows() + 20)) as f64;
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
