//! The names of the tables' columns.

/// The parameters of the built-in families, each a column of the tables.
pub(crate) const PARAMETERS: [&str; 4] = ["s", "p", "amplitude", "shuffle"];
/// The parameter that the harness adds to any family.
pub(crate) const NOISE: &str = "noise";

/// Those that every runs.csv has.
pub(crate) const REQUIRED: [&str; 12] = [
    "family",
    "unknowns",
    "m",
    "n",
    "method",
    "run",
    "status",
    "nonzeros",
    "residual",
    "iterations",
    "restarts",
    "seconds",
];
/// Those that follow the built-in parameters. The first releases ended at `message`.
pub(crate) const FURTHER: [&str; 8] =
    ["message", "recovered", "error", "evaluations", "jacobians", NOISE, "model", "cost"];
/// Only a folder with noise, or with a rule or metrics of the user's, has it. The metrics follow it.
pub(crate) const SCORED_BY: &str = "scored_by";
/// Those that only the other tables have.
const ELSEWHERE: [&str; 12] = [
    "runs",
    "converged",
    "recovered_low",
    "recovered_high",
    "step",
    "method_a",
    "method_b",
    "instances",
    "wins",
    "losses",
    "ties",
    "p_value",
];

/// The figures and tables that are not named for a column.
pub(crate) const FIGURES: [&str; 12] = [
    "recovery",
    "time",
    "profile",
    "data-profile",
    "cost-profile",
    "convergence-evaluations",
    "convergence-time",
    "phase-transition",
    "recovery-map",
    "surfaces",
    "contours",
    "transition",
];

/// Whether a table has such a column already, in any case of letters.
pub(crate) fn is_taken(name: &str) -> bool {
    [&REQUIRED[..], &PARAMETERS, &FURTHER, &[SCORED_BY], &ELSEWHERE]
        .concat()
        .iter()
        .any(|known| known.eq_ignore_ascii_case(name))
}

/// Whether a name or a value reads back from a table as it was written.
pub(crate) fn is_plain(text: &str) -> bool {
    (1..=60).contains(&text.chars().count()) && text.trim() == text && !text.contains(char::is_control)
}
