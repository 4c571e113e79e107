//! What a file says about optimizing. ggn has no use for it, but hands it back when it writes the model.

use crate::polynomial::Polynomial;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Optimization {
    /// The model's own name.
    pub name: Option<String>,
    pub is_maximized: bool,
    /// The first is the one that counts, unless they are ranked.
    pub objectives: Vec<Objective>,
    /// The points of a piecewise-linear objective: a variable, its value and its cost.
    pub breakpoints: Vec<(usize, f64, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Objective {
    pub name: Option<String>,
    /// None if it is not even quadratic.
    pub polynomial: Option<Polynomial>,
    /// Its [`RANKING`] among several.
    pub ranking: Option<[f64; 4]>,
}

/// What Gurobi and CPLEX say of each of several objectives, and the defaults.
pub(crate) const RANKING: [(&str, f64); 4] =
    [("Priority", 0.0), ("Weight", 1.0), ("AbsTol", 0.0), ("RelTol", 0.0)];

impl Optimization {
    pub fn has_objective(&self) -> bool {
        let varies = |objective: &Objective| {
            let polynomial = objective.polynomial.as_ref();
            polynomial
                .is_none_or(|polynomial| polynomial.monomials().any(|(coefficient, _)| coefficient != 0.0))
        };
        self.objectives.iter().any(varies) || !self.breakpoints.is_empty()
    }
}
