//! Branch and bound over the subsets of a linear model, after Furnival and Wilson, on a triangular factor.
//!
//! No subset fits better than a superset does, and no fit within limits better than one without.

use std::ops::RangeInclusive;

use faer::Mat;
use itertools::{Itertools, izip};

use crate::{quadratic::triangle, subsets::Subsets};

/// Beyond so many variables the first levels alone would take all the work.
const MOST_VARIABLES: usize = 128;

/// R of [A b] = QR, for the open variables, with those that are taken projected out. It is stored by rows of this `width`,
/// and what lies left of the diagonal means nothing.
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

    fn place(&self, j: usize) -> usize {
        self.variables.iter().position(|&other| other == j).expect("the variable is open")
    }

    /// The same with variable `j` projected out.
    fn taking(&self, j: usize) -> Self {
        let place = self.place(j);
        let end = self.rows();
        let mut entries = vec![0.0; (end - 1) * (end - 1)];
        // Rotations gather the column in this row, from the diagonal up. What they leave of the others is the child.
        let mut gathered = self.row(place).to_vec();
        for (i, own) in entries.chunks_mut(end - 1).enumerate().rev() {
            if i >= place {
                own[i..].copy_from_slice(&self.row(i + 1)[i + 1..]);
                continue;
            }
            let row = self.row(i);
            let (c, s) = rotation(row[place], gathered[place]);
            let rotate = |own: &mut [f64], row: &[f64], gathered: &mut [f64]| {
                izip!(own, row, gathered)
                    .for_each(|(own, a, b)| (*b, *own) = (c * a + s * *b, c * *b - s * a));
            };
            rotate(&mut own[i..place], &row[i..place], &mut gathered[i..place]);
            rotate(&mut own[place..], &row[place + 1..], &mut gathered[place + 1..]);
            gathered[place] = c * row[place] + s * gathered[place];
        }
        let variables = self.variables.iter().copied().filter(|&other| other != j).collect();
        Self { variables, entries, width: end - 1 }
    }

    /// Takes variable `j` out. Rotations then clear what lies below the diagonal.
    fn leave(&mut self, j: usize) {
        let place = self.place(j);
        let end = self.rows();
        for (i, row) in self.entries.chunks_mut(self.width).enumerate() {
            let first = i.max(place + 1);
            row.copy_within(first..end, first - 1);
        }
        self.variables.remove(place);
        for i in place..end - 1 {
            let (upper, lower) = self.entries[i * self.width..].split_at_mut(self.width);
            let (c, s) = rotation(upper[i], lower[i]);
            let pairs = upper[i..end - 1].iter_mut().zip(&mut lower[i..end - 1]);
            pairs.for_each(|(a, b)| (*a, *b) = (c * *a + s * *b, c * *b - s * *a));
        }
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

    /// Each variable, and how much it alone takes off those.
    fn gains(&self) -> Vec<(usize, f64)> {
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
        self.variables.iter().copied().zip(gains).collect()
    }
}

/// The cosine and the sine of the Givens rotation that takes (a, b) to (r, 0).
fn rotation(a: f64, b: f64) -> (f64, f64) {
    let length = (a * a + b * b).sqrt();
    if length > 0.0 { (a / length, b / length) } else { (1.0, 0.0) }
}

struct Tree<'s, 'a> {
    subsets: &'s mut Subsets<'a>,
    /// Those at which all other subsets are to be ruled out.
    sizes: RangeInclusive<usize>,
    /// For each size, what a better subset has to beat.
    to_beat: Vec<f64>,
    /// The variables of the fit that is to be chosen. Leaving one out raises the bound most, so they go first.
    favourites: Vec<usize>,
    limit: f64,
}

/// Returns the sizes at which no better subset is left. It spends one `work` on the size that is the `choice` alone, and
/// the other on all up to `most`, doubling their number for as long as that lasts.
pub(crate) fn exhaust(subsets: &mut Subsets<'_>, choice: usize, most: usize, work: [f64; 2]) -> Vec<usize> {
    let problem = subsets.problem;
    let count = subsets.problem.unknowns();
    let Some(start) =
        subsets.data.at(problem.start()).ok().filter(|_| problem.optional.len() <= MOST_VARIABLES)
    else {
        return vec![0];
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

    let favourites =
        subsets.within(choice).map(|best| problem.variables_of(&best.changes)).unwrap_or_default();
    let mut tree = Tree { limit: 0.0, subsets, sizes: 0..=0, to_beat: Vec::new(), favourites };
    let mut rules_out = |sizes: RangeInclusive<usize>, work_left: &mut f64| {
        tree.limit = tree.subsets.data.work + *work_left;
        tree.sizes = sizes;
        tree.note_incumbents();
        let has_finished = tree.branch(root.clone(), &mut Vec::new()).is_some();
        *work_left = tree.limit - tree.subsets.data.work;
        has_finished
    };
    let [mut for_choice, mut for_all] = work;
    let mut done = vec![0];
    done.extend((choice > 0 && rules_out(choice..=choice, &mut for_choice)).then_some(choice));
    let mut size = 0;
    while size < most {
        let sizes = size + 1..=(2 * size).clamp(1, most);
        size = *sizes.end();
        if !rules_out(sizes.clone(), &mut for_all) {
            break;
        }
        done.extend(sizes);
    }
    done
}

impl Tree<'_, '_> {
    /// A smaller subset counts only if it beats the best of one of the sizes at hand.
    fn note_incumbents(&mut self) {
        let (least, most) = self.sizes.clone().into_inner();
        self.to_beat = (0..=most).map(|size| self.subsets.to_beat_within(size.max(least))).collect();
    }

    fn is_open(&self, size: usize, squares: f64) -> bool {
        self.to_beat.get(size).is_some_and(|&least| squares < least)
    }

    /// Looks at the subsets that add open changes to those `taken`. None if the work or the time runs out.
    fn branch(&mut self, mut node: Node, taken: &mut Vec<usize>) -> Option<()> {
        let problem = self.subsets.problem;
        let size = taken.len() + 1;
        let has_groups = problem.changes.len() < problem.optional.len();
        while !node.variables.is_empty() && self.is_open(size, node.bound()) {
            self.subsets.data.work += (5 * node.rows() * (node.rows() + 20)) as f64;
            if self.subsets.data.work >= self.limit || self.subsets.clock.check().is_err() {
                return None;
            }
            let goes_deeper = self.is_open(size + 1, node.bound());
            let merit = |&(j, gain): &(usize, f64)| (goes_deeper && self.favourites.contains(&j), gain);
            let merits = node.gains().into_iter().map(|entry| (merit(&entry), entry.0));
            let ((_, gain), j) = merits.max_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
            if !goes_deeper && !has_groups && !self.is_open(size, node.squares() - gain) {
                break;
            }
            let c = problem.change_of(j)?;
            let (&first, others) = problem.changes[c].variables.split_first()?;
            let child = others.iter().fold(node.taking(first), |child, &j| child.taking(j));
            taken.push(c);
            if self.is_open(size, child.squares()) {
                self.subsets.attempt(taken, &problem.start());
                self.note_incumbents();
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
