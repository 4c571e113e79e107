//! A finished tape, and the nodes that are its rows.

use std::ops::ControlFlow;

use crate::{
    derivative::{Direct, differentiate},
    program::Program,
    recording::Recording,
    tape::{Id, Node, Tape},
};

/// Expressions in some unknowns. Each *row* is one of them.
#[derive(Debug)]
pub struct Graph {
    pub(crate) tape: Tape,
    pub(crate) program: Program,
    pub(crate) recording: Option<Recording>,
    rows: Vec<Id>,
    unknowns: usize,
}

impl Graph {
    /// The tape must name only variables below `unknowns`.
    pub fn new(mut tape: Tape, rows: Vec<Id>, unknowns: usize) -> Self {
        tape.finish();
        Self { program: Program::new(&tape), recording: Recording::new(&tape, &rows), tape, rows, unknowns }
    }

    /// The node of each row.
    pub fn rows(&self) -> &[Id] {
        &self.rows
    }

    /// The number of unknowns.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// All nodes. Each comes after its arguments.
    pub fn nodes(&self) -> &[Node] {
        &self.tape.nodes
    }

    /// (row, unknown) for each entry of the Jacobian that can be nonzero, row by row.
    pub fn pattern(&self) -> Vec<(usize, usize)> {
        let mut entries = Vec::new();
        let _ = self.visit_pattern(|i, j| {
            entries.push((i, j));
            ControlFlow::Continue(())
        });
        entries
    }

    /// The row in which the Jacobian's entries pass this number, if they do.
    pub fn row_beyond(&self, most: usize) -> Option<usize> {
        let (mut count, mut last) = (0, 0);
        let note = |i, _| {
            (count, last) = (count + 1, i);
            if count > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.visit_pattern(note).is_break().then_some(last)
    }

    fn visit_pattern(&self, mut visit: impl FnMut(usize, usize) -> ControlFlow<()>) -> ControlFlow<()> {
        if let Some(recording) = &self.recording {
            return recording.pattern().try_for_each(|(i, j)| visit(i, j));
        }
        let slopes = vec![0.0; 2 * self.tape.nodes.len()];
        differentiate(&self.tape, &self.rows, &mut Direct(&slopes, |i, j, _| visit(i, j)))
    }
}
