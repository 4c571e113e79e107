//! Has a method propose a point, and the system's check judge it.

use std::time::Duration;

use ggn_core::{
    Claim, Clock, Error, Iteration, Observer, Options, Report, Rule, Solver, System, Verdict, refine,
};

use crate::{Answer, Limit, limit::excesses};

/// What the hint after a near miss may take, beyond any time limit.
const TIME_FOR_A_HINT: Duration = Duration::from_millis(200);

pub(crate) fn answer(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    Ok(with_hint(unhinted(solver, system, options, observer)?, system, options))
}

/// Without the tolerance that would accept a near miss.
pub(crate) fn unhinted(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<Answer, Error> {
    let (report, is_claimed) = propose(solver, system, options, observer)?;
    Ok(judged(report, is_claimed, system, options))
}

pub(crate) fn with_hint(mut answer: Answer, system: &dyn System, options: &Options) -> Answer {
    if !answer.is_solution() {
        answer.tolerance_needed = tolerance_needed(system, options, &answer.report);
    }
    answer
}

/// A point that `is_claimed` to be a root is a solution unless the system's check says otherwise.
pub(crate) fn judged(
    mut report: Report,
    is_claimed: bool,
    system: &mut dyn System,
    options: &Options,
) -> Answer {
    let misses = misses(system, options, &report);
    if is_claimed && report.verdict.is_none() {
        report.verdict = judge(system, options, &report, &Clock::default());
    }
    let in_floats = misses.first().map_or(0.0, |&(_, miss)| miss.abs().min(f64::INFINITY));
    let (rule, violation) = match &report.verdict {
        Some(Verdict { outcome: Ok(rule), violation, .. }) => (Some(*rule), *violation),
        None if is_claimed && options.tolerance.is_some() => (Some(Rule::Tolerance), in_floats),
        None if is_claimed => (Some(Rule::Floats), in_floats),
        _ => (None, in_floats),
    };
    let amounts = |(equations, x): (&Vec<usize>, &Vec<f64>)| {
        let ends = equations
            .iter()
            .map(|&i| (Limit::Constraint(i), options.ranges.get(i).copied().unwrap_or_default()));
        excesses(system, x, ends.collect())
    };
    Answer {
        rule,
        violation,
        broken: report.broken.iter().map(|&(i, amount)| (Limit::Constraint(i), amount)).collect(),
        alternatives_broken: report
            .alternatives_broken
            .iter()
            .zip(&report.alternative_points)
            .map(amounts)
            .collect(),
        misses: if rule.is_some() { Vec::new() } else { misses },
        tolerance_needed: None,
        report,
    }
}

/// The method's report, and whether its point passes the search's test of a root.
fn propose(
    solver: &dyn Solver,
    system: &mut dyn System,
    options: &Options,
    observer: &mut Observer<'_>,
) -> Result<(Report, bool), Error> {
    let mut closest = (f64::INFINITY, Vec::new());
    let report = solver.solve_observed(system, options, &mut |at: &Iteration<'_>| {
        if at.residual < closest.0 {
            closest = (at.residual, at.x.to_vec());
        }
        observer(at)
    })?;
    // Only a search judges each equation on its own scale, and returns its closest point by itself.
    let (converged, is_trusted) =
        (report.converged(), report.search_end.is_some() || options.tolerance.is_some());
    let other = match converged {
        true if !is_trusted => refine(system, options, &report.x),
        false if report.search_end.is_none() && closest.0 < report.residual => Some(closest.1),
        _ => None,
    };
    let Some(x) = other else { return Ok((report, converged && is_trusted)) };
    let (mut report, there) = (report, Report::at(system, options, x, Vec::new()));
    (report.x, report.support, report.residual) = (there.x, there.support, there.residual);
    (report.changes, report.cost) = (there.changes, there.cost);
    Ok((report, converged))
}

pub(crate) fn judge(
    system: &dyn System,
    options: &Options,
    report: &Report,
    clock: &Clock,
) -> Option<Verdict> {
    let broken: Vec<usize> = report.broken.iter().map(|&(i, _)| i).collect();
    Some(system.check()?.judge(&Claim::new(&report.x, options, &broken, clock)))
}

/// In floats, worst first. Measurements count only where the point is no solution.
fn misses(system: &mut dyn System, options: &Options, report: &Report) -> Vec<(usize, f64)> {
    let mut values = vec![0.0; system.equations()];
    if system.residual(&report.x, &mut values).is_err() {
        values.fill(f64::NAN);
    }
    let mut misses: Vec<f64> =
        values.into_iter().enumerate().map(|(i, value)| options.violation(i, value)).collect();
    report.broken.iter().for_each(|&(i, _)| misses[i] = 0.0);
    let counts = |i: usize| !report.converged() || options.deviations.get(i).is_none_or(|&sd| sd == 0.0);
    let mut misses: Vec<(usize, f64)> =
        misses.into_iter().enumerate().filter(|&(i, miss)| miss != 0.0 && counts(i)).collect();
    misses.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    misses
}

/// Two digits, a little above the residual, unless the check would reject the point even so.
fn tolerance_needed(system: &dyn System, options: &Options, report: &Report) -> Option<f64> {
    let mut options = options.clone();
    options.time_limit = Some(TIME_FOR_A_HINT);
    let clock = Clock::start(&options);
    let rounded = [1.1, 2.0, 10.0]
        .into_iter()
        .filter_map(|room| format!("{:.1e}", room * report.residual).parse().ok());
    rounded.filter(|tolerance: &f64| tolerance.is_normal()).find(|&tolerance| {
        options.tolerance = Some(tolerance);
        judge(system, &options, report, &clock)
            .map_or(report.chi_square.is_none(), |verdict| verdict.outcome.is_ok())
    })
}
