//! The Jacobian by automatic differentiation, in time proportional to the model and its nonzeros.
//!
//! Shared nodes cut the tape into trees. One reverse sweep of each tree gives its root's gradient
//! in the variables and in earlier shared nodes. A short gradient is substituted where it is used
//! (forward mode, good for long recurrences in few variables). A long one is left for each equation
//! to expand (reverse mode, good for running sums of many).
//!
//! Which numbers are multiplied and added does not depend on the point. So the sweeps can be
//! [recorded](crate::recording) once, by an [`Accumulator`] that only takes notes.

use std::{
    collections::BinaryHeap,
    ops::{Add, ControlFlow, Mul},
};

use crate::tape::{Id, Node, Tape};

/// The longest gradient that is substituted.
const SHORT: usize = 64;

pub(crate) trait Accumulator {
    type Number: Copy;

    const ONE: Self::Number;

    /// The derivative of node `id` in one of its arguments.
    fn partial(&mut self, id: Id, argument: usize) -> Self::Number;

    /// `sum` + `outer`·`inner`.
    fn add_product(
        &mut self,
        sum: Option<Self::Number>,
        outer: Self::Number,
        inner: Self::Number,
    ) -> Self::Number;

    /// Takes an entry of the Jacobian, and may end the sweeps.
    fn entry(&mut self, equation: usize, unknown: usize, partial: Self::Number) -> ControlFlow<()>;
}

/// A product in which zero beats infinity, so that x·sqrt(y) has derivative 0 in y where x = 0.
#[inline(always)]
pub(crate) fn chain(outer: f64, inner: f64) -> f64 {
    if outer == 0.0 || inner == 0.0 { 0.0 } else { outer * inner }
}

/// Computes as it goes, from the derivatives that [`Program::partials`](crate::program::Program::partials) wrote.
pub(crate) struct Direct<'a, F>(pub &'a [f64], pub F);

impl<F: FnMut(usize, usize, f64) -> ControlFlow<()>> Accumulator for Direct<'_, F> {
    type Number = f64;

    const ONE: f64 = 1.0;

    fn partial(&mut self, id: Id, argument: usize) -> f64 {
        self.0[2 * id + argument]
    }

    fn add_product(&mut self, sum: Option<f64>, outer: f64, inner: f64) -> f64 {
        sum.unwrap_or(0.0) + chain(outer, inner)
    }

    fn entry(&mut self, equation: usize, unknown: usize, partial: f64) -> ControlFlow<()> {
        self.1(equation, unknown, partial)
    }
}

/// Computes with numbers that cannot be copied, by their places in a list that begins with 1.
pub(crate) struct Stored<N, F> {
    pub partial: F,
    pub numbers: Vec<N>,
    pub entries: Vec<(usize, usize, N)>,
}

impl<N: Clone, F: FnMut(Id, usize) -> N> Accumulator for Stored<N, F>
where
    for<'a> &'a N: Add<Output = N> + Mul<Output = N>,
{
    type Number = usize;

    const ONE: usize = 0;

    fn partial(&mut self, id: Id, argument: usize) -> usize {
        self.numbers.push((self.partial)(id, argument));
        self.numbers.len() - 1
    }

    fn add_product(&mut self, sum: Option<usize>, outer: usize, inner: usize) -> usize {
        let product = &self.numbers[outer] * &self.numbers[inner];
        self.numbers.push(if let Some(sum) = sum { &self.numbers[sum] + &product } else { product });
        self.numbers.len() - 1
    }

    fn entry(&mut self, equation: usize, unknown: usize, partial: usize) -> ControlFlow<()> {
        self.entries.push((equation, unknown, self.numbers[partial].clone()));
        ControlFlow::Continue(())
    }
}

/// A sparse vector over the nodes, which gives up its latest node first.
struct Sums<N> {
    values: Vec<Option<N>>,
    touched: BinaryHeap<Id>,
}

impl<N: Copy> Sums<N> {
    fn add_scaled(
        &mut self,
        accumulator: &mut impl Accumulator<Number = N>,
        factor: N,
        gradient: &[(Id, N)],
    ) {
        for &(id, partial) in gradient {
            if self.values[id].is_none() {
                self.touched.push(id);
            }
            self.values[id] = Some(accumulator.add_product(self.values[id], factor, partial));
        }
    }

    fn pop(&mut self) -> Option<(Id, N)> {
        let id = self.touched.pop()?;
        Some((id, self.values[id].take()?))
    }
}

/// Whether each node is the root of a tree.
fn roots(tape: &Tape, equations: &[Id]) -> Vec<bool> {
    let mut uses = vec![0_u8; tape.nodes.len()];
    equations.iter().for_each(|&id| uses[id] = 2);
    for id in (0..uses.len()).rev() {
        if uses[id] > 0 {
            tape.arguments(id).iter().for_each(|&argument| uses[argument] = uses[argument].saturating_add(1));
        }
    }
    (0..uses.len()).map(|id| uses[id] > 1 && tape.varies[id] && !tape.arguments(id).is_empty()).collect()
}

/// Hands every entry to `accumulator`, equation by equation.
pub(crate) fn differentiate<A: Accumulator>(
    tape: &Tape,
    equations: &[Id],
    accumulator: &mut A,
) -> ControlFlow<()> {
    let is_root = roots(tape, equations);
    let mut sums = Sums { values: vec![None; is_root.len()], touched: BinaryHeap::new() };
    // Node k's gradient is `entries[starts[k]..starts[k + 1]]`.
    let mut starts = vec![0];
    let mut entries = Vec::new();
    let mut stack = Vec::new();
    for root in 0..is_root.len() {
        stack.extend(is_root[root].then_some((root, A::ONE)));
        while let Some((id, outer)) = stack.pop() {
            for (i, &argument) in tape.arguments(id).iter().enumerate().filter(|&(_, &a)| tape.varies[a]) {
                let inner = accumulator.partial(id, i);
                let gradient = &entries[starts[argument]..starts[argument + 1]];
                match tape.nodes[argument] {
                    Node::Apply(..) if gradient.len() <= SHORT => {
                        let partial = accumulator.add_product(None, outer, inner);
                        stack.extend((!is_root[argument]).then_some((argument, partial)));
                        sums.add_scaled(accumulator, partial, gradient);
                    }
                    _ => sums.add_scaled(accumulator, outer, &[(argument, inner)]),
                }
            }
        }
        entries.extend(std::iter::from_fn(|| sums.pop()));
        starts.push(entries.len());
    }
    for (i, &equation) in equations.iter().enumerate() {
        sums.add_scaled(accumulator, A::ONE, &[(equation, A::ONE)]);
        while let Some((id, partial)) = sums.pop() {
            match tape.nodes[id] {
                Node::Variable(j) => accumulator.entry(i, j, partial)?,
                _ => sums.add_scaled(accumulator, partial, &entries[starts[id]..starts[id + 1]]),
            }
        }
    }
    ControlFlow::Continue(())
}
