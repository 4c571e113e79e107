//! What defines the linear model, however it is factored.

use crate::search::jacobian::Jacobian;

/// A = WJS for diagonal weights W and scales S, of which only the active rows take part.
pub(in crate::search) struct Frame {
    pub jacobian: Jacobian,
    pub weights: Vec<f64>,
    pub scales: Vec<f64>,
    /// `None` if all are.
    pub active: Option<Vec<usize>>,
    /// The variables of L's columns, in the order of a step's entries.
    pub factored: Vec<usize>,
    /// Whether the factors belong to the present point, rows and scaling.
    pub fresh: bool,
}

impl Frame {
    pub fn new(jacobian: Jacobian, equations: usize, unknowns: usize) -> Self {
        Self {
            jacobian,
            weights: vec![1.0; equations],
            scales: vec![1.0; unknowns],
            active: None,
            factored: Vec::new(),
            fresh: false,
        }
    }

    pub fn active_rows(&self) -> usize {
        self.active.as_ref().map_or(self.weights.len(), Vec::len)
    }
}
