//! An answer under its documented names. Constraints and variables go by index; a front end puts in their names.

use ggn_graph::Limit;
use ggn_proof::Relaxation;
use serde::{Serialize, Serializer};

use crate::{
    Answer, Explanation, Statistics,
    answer::{broken, moved},
};

#[derive(Serialize)]
struct Fields<'a> {
    status: String,
    /// Whether the point breaks nothing that the question asks about.
    feasible: bool,
    x: &'a [f64],
    values: &'a [f64],
    nonzeros: usize,
    cost: f64,
    lower_bound: Option<f64>,
    proved: bool,
    residual: f64,
    violation: f64,
    rule: Option<String>,
    caveat: Option<String>,
    advice: Option<&'static str>,
    moved: &'a [usize],
    broken: Vec<Broken>,
    alternatives: Vec<Vec<usize>>,
    /// The new value of each of those.
    alternative_values: Vec<Vec<f64>>,
    alternatives_broken: Vec<Vec<Broken>>,
    all_alternatives: bool,
    chi_square: Option<f64>,
    chi_square_limit: Option<f64>,
    degrees_of_freedom: Option<usize>,
    standard_errors: &'a [f64],
    stopped: Option<String>,
    tolerance_needed: Option<f64>,
    runaway: Option<usize>,
    failure: &'a Option<String>,
    #[serde(flatten)]
    explanation: Option<&'a Explanation>,
    iterations: usize,
    restarts: usize,
    factorizations: usize,
    residual_evaluations: usize,
    jacobian_evaluations: usize,
    subsolvers: &'a [Statistics],
}

#[derive(Serialize)]
struct Broken {
    #[serde(flatten)]
    of: Limit,
    amount: f64,
    limit: f64,
    new_limit: f64,
}

fn broken_by(relaxations: &[Relaxation]) -> Vec<Broken> {
    let entry = |&Relaxation { limit, amount, old_limit, new_limit }: &Relaxation| Broken {
        of: limit,
        amount,
        limit: old_limit,
        new_limit,
    };
    broken(relaxations).map(entry).collect()
}

impl Serialize for Answer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let report = &self.report;
        let explanation = self.explanation.as_ref();
        let unverified =
            |&(of, amount): &(Limit, f64)| Broken { of, amount, limit: f64::NAN, new_limit: f64::NAN };
        let fields = Fields {
            status: self.status(),
            feasible: self.is_feasible(),
            x: &report.x,
            values: &self.values,
            nonzeros: report.changes,
            cost: report.cost,
            lower_bound: report.lower_bound,
            proved: self.is_proved() && !(explanation.is_some() && self.is_solution()),
            residual: report.residual,
            violation: self.violation(),
            rule: self.rule().map(|rule| rule.to_string()),
            caveat: self.caveat(),
            advice: self.advice(),
            moved: &report.support,
            broken: self
                .relaxations()
                .first()
                .map_or_else(|| self.broken.iter().map(unverified).collect(), |best| broken_by(best)),
            alternatives: self.alternatives().iter().map(|other| moved(other).collect()).collect(),
            alternative_values: self
                .alternatives()
                .iter()
                .map(|other| moved(other).map(|j| other.x()[j]).collect())
                .collect(),
            alternatives_broken: self.relaxations().iter().skip(1).map(|other| broken_by(other)).collect(),
            all_alternatives: self.has_all_alternatives(),
            chi_square: report.chi_square,
            chi_square_limit: report.chi_square_limit(),
            degrees_of_freedom: report.degrees_of_freedom,
            standard_errors: &report.standard_errors,
            stopped: report.search_end.map(|end| end.to_string()),
            tolerance_needed: self.tolerance_needed,
            runaway: report.runaway,
            failure: &report.failure,
            explanation,
            iterations: report.iterations,
            restarts: report.restarts,
            factorizations: report.factorizations,
            residual_evaluations: report.residual_evaluations,
            jacobian_evaluations: report.jacobian_evaluations,
            subsolvers: &self.subsolvers,
        };
        fields.serialize(serializer)
    }
}
