//! The share of a solve's time that goes to the check: `cargo bench --bench check -- MODEL...`.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use ggn_core::{Check, Claim, Evaluation, MatMut, Search, Solver, System, Verdict};
use ggn_model::Model;

struct TimedCheck(Arc<dyn Check>, Mutex<Duration>);

impl Check for TimedCheck {
    fn feasibility_tolerance(&self, equation: usize) -> f64 {
        self.0.feasibility_tolerance(equation)
    }

    fn judge(&self, claim: &Claim<'_>) -> Verdict {
        let (began, verdict) = (Instant::now(), self.0.judge(claim));
        *self.1.lock().unwrap() += began.elapsed();
        verdict
    }
}

struct Timed(Model, Arc<TimedCheck>);

impl System for Timed {
    fn equations(&self) -> usize {
        self.0.equations()
    }

    fn unknowns(&self) -> usize {
        self.0.unknowns()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.0.residual(x, f)
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        self.0.jacobian(x, jacobian)
    }

    fn cost(&self) -> usize {
        self.0.cost()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.0.term_sizes(x, sizes);
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        self.0.pattern()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        self.0.sparse_jacobian(x, entries)
    }

    fn check(&self) -> Option<Arc<dyn Check>> {
        Some(self.1.clone())
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        self.0.domain(x, margin)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (mut solving, mut checking) = (0.0, 0.0);
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let model = Model::load(&path)?;
        let (options, check) = (model.options(), model.check().ok_or("the model has no check")?);
        let mut timed = Timed(model, Arc::new(TimedCheck(check, Mutex::default())));
        let (began, report) = (Instant::now(), Search::default().solve_with(&mut timed, &options)?);
        let (all, check) = (began.elapsed().as_secs_f64(), timed.1.1.lock().unwrap().as_secs_f64());
        println!(
            "{path}: {} changes in {all:.3} s, {:.1}% in the check",
            report.changes,
            100.0 * check / all
        );
        (solving, checking) = (solving + all, checking + check);
    }
    println!("in all: {solving:.1} s, {:.1}% in the check", 100.0 * checking / solving);
    Ok(())
}
