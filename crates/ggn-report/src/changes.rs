//! The changes of a repair in words: each old limit, and a new one that works if it is typed in.

use ggn_model::{Margin, Model, decimal::shown};
use ggn_solve::{Limit, Relaxation};
use itertools::Itertools;

use crate::{
    runs::runs,
    wording::{at_least, exactly, excerpt, excess, on_line, place},
};

/// The new limits that are shown for a run of names.
const SHOWN: usize = 12;

pub struct Changes<'a> {
    pub model: &'a Model,
    pub margin: Margin,
}

impl Changes<'_> {
    /// The lines for each limit, or for each run of them.
    pub fn in_full(&self, relaxations: &[Relaxation]) -> Vec<String> {
        let lines = |(names, run): (String, Vec<Relaxation>)| match (run[0].limit, run.len()) {
            (Limit::Constraint(i), 1) => {
                let place = place(&self.model.sources()[i]);
                vec![format!("{place}: {}{}", self.of_constraint(run[0]), excerpt(self.model, i, " in "))]
            }
            (Limit::Bounds(j), 1) => vec![self.of_bound(j, run[0], self.model.variables()[j].line)],
            (Limit::Start(j), _) => vec![self.of_parameter(j, run[0], self.model.variables()[j].line)],
            _ if run[0].amount.is_nan() || self.has_one_limit(&run) => vec![self.of_run(&names, &run)],
            _ => vec![self.of_run(&names, &run), format!("  {}", self.limits_of_run(&run))],
        };
        runs(self.model, relaxations).into_iter().flat_map(lines).collect()
    }

    /// The same in one phrase each, without the places and the texts.
    pub fn in_brief(&self, relaxations: &[Relaxation]) -> Vec<String> {
        let words = |(names, run): (String, Vec<Relaxation>)| match (run[0].limit, run.len()) {
            (Limit::Constraint(_), 1) => format!("{names}: {}", self.of_constraint(run[0])),
            (Limit::Bounds(j), 1) => self.of_bound(j, run[0], 0),
            (Limit::Start(j), _) => self.of_parameter(j, run[0], 0),
            _ => self.of_run(&names, &run),
        };
        runs(self.model, relaxations).into_iter().map(words).collect()
    }

    fn of_constraint(&self, relaxation: Relaxation) -> String {
        if relaxation.amount.is_nan() {
            return excess(relaxation.amount);
        }
        format!("{}, so {}", excess(relaxation.amount), self.old_and_new(relaxation))
    }

    fn of_bound(&self, j: usize, relaxation: Relaxation, line: usize) -> String {
        let variable = &self.model.variables()[j];
        let side = if relaxation.amount > 0.0 { "upper" } else { "lower" };
        let crossed = if variable.bounds.0 > variable.bounds.1 { ", whose bounds are crossed" } else { "" };
        format!(
            "the {side} bound of {}{}{crossed}: {}",
            variable.name,
            on_line(line),
            self.old_and_new(relaxation)
        )
    }

    fn of_parameter(
        &self,
        j: usize,
        Relaxation { old_limit, new_limit, .. }: Relaxation,
        line: usize,
    ) -> String {
        format!(
            "{}{}: {} -> {}",
            self.model.variables()[j].name,
            on_line(line),
            exactly(old_limit),
            exactly(new_limit)
        )
    }

    fn has_one_limit(&self, run: &[Relaxation]) -> bool {
        run.iter().map(|&relaxation| self.old_and_new(relaxation)).all_equal()
    }

    /// With its one new limit, or else with the least and the greatest amount.
    fn of_run(&self, names: &str, run: &[Relaxation]) -> String {
        let what = match (run[0].limit, run[0].amount > 0.0) {
            (Limit::Constraint(_), _) => "",
            (_, true) => "the upper bounds of ",
            (_, false) => "the lower bounds of ",
        };
        if !run[0].amount.is_nan() && self.has_one_limit(run) {
            return format!("{what}{names}: each {}", self.old_and_new(run[0]));
        }
        let extremes =
            run.iter().map(|relaxation| relaxation.amount).minmax_by(|a, b| a.abs().total_cmp(&b.abs()));
        let (least, most) = extremes.into_option().unwrap_or_default();
        let most = (excess(least) != excess(most)).then(|| format!(" to {}", at_least(most.abs(), 6)));
        format!("{what}{names}: {}{}", excess(least), most.unwrap_or_default())
    }

    fn limits_of_run(&self, run: &[Relaxation]) -> String {
        let each = run.iter().map(|&relaxation| self.old_and_new(relaxation)).collect_vec();
        match each.len().saturating_sub(SHOWN) {
            0 => each.join(", "),
            more => format!("{}, and {more} more; --json gives all", each[..SHOWN].join(", ")),
        }
    }

    fn old_and_new(&self, relaxation: Relaxation) -> String {
        let Some(edit) = self.model.edits(&[relaxation], self.margin).pop() else { return String::new() };
        let (low, high) = edit.new;
        let new = match edit.is_equation {
            true if low == high => exactly(low),
            true => format!("[{}, {}]", exactly(low), exactly(high)),
            false if relaxation.amount < 0.0 => shown(low),
            false => shown(high),
        };
        let is_plain = edit.limit.row().is_none_or(|i| self.model.has_plain_limits(i));
        format!(
            "{} -> {new}{}",
            exactly(relaxation.old_limit),
            if is_plain { "" } else { " for left minus right" }
        )
    }
}
