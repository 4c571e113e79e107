//! Methods that lie, panic, hang or crash become rows.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use ggn_core::{Greedy, Run, Solver, Status};
use ggn_experiments::SweepOptions;
use serde::Deserialize;
use tempfile::tempdir;

use crate::{rows, run, run_with};

static MENDED: AtomicBool = AtomicBool::new(false);

#[derive(Deserialize)]
struct Faulty {
    fault: String,
}

impl Solver for Faulty {
    fn iterate(&self, run: &mut Run<'_>, x: &mut [f64]) -> Result<(), Status> {
        match self.fault.as_str() {
            "panic" if MENDED.load(Ordering::Relaxed) => return Greedy::md().iterate(run, x),
            "panic" => panic!("=oops,\nagain"),
            "hang" => thread::sleep(Duration::from_secs(3600)),
            _ => {}
        }
        Ok(())
    }
}

fn faulty(fault: &str, retry: bool) -> (String, SweepOptions) {
    let mut options = SweepOptions::default();
    options.registry.add::<Faulty>("faulty", "fails on purpose");
    options.retry_failed = retry;
    (
        format!(
            "m = [8]\nruns = 2\nmethods = [{{ name = 'faulty', settings = {{ fault = '{fault}' }} }}, 'md']"
        ),
        options,
    )
}

#[test]
fn a_panic_is_reported_on_every_run_until_it_is_retried() {
    let out = tempdir().unwrap();
    let sweep = |retry| {
        let (changes, options) = faulty("panic", retry);
        run_with(&changes, out.path(), options).unwrap()
    };
    for solves in [4, 0] {
        let (table, solved) = sweep(false);
        assert!(solved == solves && table.contains("2 × panicked"), "{table}");
    }
    assert_eq!(rows(out.path())[0][15], "'=oops, again");
    MENDED.store(true, Ordering::Relaxed);
    assert_eq!(sweep(true).1, 2);
    assert!(rows(out.path()).iter().map(|row| &row[6]).eq(["converged"; 4]));
}

#[test]
fn an_outside_method_on_unshuffled_columns_is_warned_of() {
    for (shuffle, is_warned) in [(false, true), (true, false)] {
        let (out, (changes, options)) = (tempdir().unwrap(), faulty("lie", false));
        let (table, _) = run_with(&format!("{changes}\nshuffle = {shuffle}"), out.path(), options).unwrap();
        assert_eq!(table.contains("so `faulty` may gain by favouring low indices"), is_warned, "{table}");
    }
}

#[test]
fn lies_and_hangs_are_caught() {
    for (fault, status) in [("lie", "not-a-root"), ("hang", "time-limit")] {
        let (out, (changes, options)) = (tempdir().unwrap(), faulty(fault, false));
        run_with(&format!("{changes}\ntime_limit = 1"), out.path(), options).unwrap();
        assert!(rows(out.path()).iter().map(|row| &row[6]).eq([status, status, "converged", "converged"]));
    }
}

/// A worker in the shell, which does `action` for each solve and logs its starts and requests.
#[cfg(unix)]
fn worker(action: &str, time_limit: f64) -> (Vec<Vec<String>>, String) {
    let out = tempdir().unwrap();
    let script = format!(
        r#"echo started >> "$0"; echo a banner; echo '{{"ready": true}}'
        while read -r request; do echo "$request" >> "$0"; echo '{{"loaded": true}}'; read -r start; {action}; done"#
    );
    let log = out.path().join("log");
    let method = format!("methods = [{{ label = 'outside', command = ['sh', '-c', {script:?}, {log:?}] }}]");
    let mut options = SweepOptions::default();
    options.threads = 1;
    run_with(&format!("m = [8]\ntime_limit = {time_limit}\n{method}"), out.path(), options).unwrap();
    (rows(out.path()), crate::read(out.path(), "log"))
}

#[cfg(unix)]
#[test]
fn a_worker_is_kept_alive_and_its_answer_is_checked() {
    let (rows, log) = worker(&format!(r#"echo '{{"x": [2{}], "iterations": 7}}'"#, ", 0".repeat(19)), 60.0);
    assert!(
        rows.len() == 3 && rows.iter().all(|row| [&row[6], &row[7], &row[9]] == ["not-a-root", "1", "7"])
    );
    assert_eq!((log.matches("started").count(), log.matches(r#""sparsity":null"#).count()), (1, 3));
}

#[cfg(unix)]
#[test]
fn a_workers_faults_become_rows() {
    let cases = [
        ("exit 3", "worker-failed", "3", 3),
        (r#"echo '{"error": "singular"}'"#, "worker-failed", "singular", 1),
        (r#"echo '{"x": [1]}'"#, "worker-failed", "20 finite numbers", 1),
        (r#"echo '{"x": [NaN]}'"#, "worker-failed", "not JSON", 3),
        (r#"echo '{ "x": [NaN]}'"#, "worker-failed", "not JSON", 3),
        (r#"echo '{"x": null}'"#, "not-a-root", "no finite point", 1),
        ("sleep 600", "time-limit", "no answer", 3),
    ];
    for (action, status, message, starts) in cases {
        let (rows, log) = worker(action, if status == "time-limit" { 0.2 } else { 60.0 });
        assert!(rows.iter().all(|row| row[6] == status && row[15].contains(message)), "{rows:?}");
        assert_eq!(log.matches("started").count(), starts, "{action}");
    }
}

#[cfg(unix)]
#[test]
fn a_worker_can_speak_through_files_and_outlives_an_error_in_loading() {
    let out = tempdir().unwrap();
    let script = r#"cd "$GGN_EXCHANGE"; got=0; sent=0
        say() { sent=$((sent + 1)); echo "$1" > part; mv part answer-$sent.json; }
        hear() { got=$((got + 1)); until [ -e request-$got.json ]; do sleep 0.01; done; }
        say '{"ready": true}'; hear; say '{"error": "unreadable"}'
        while hear; do say '{"loaded": true}'; hear; say "{\"x\": null, \"iterations\": $got}"; done"#;
    let mut options = SweepOptions::default();
    options.threads = 1;
    let method =
        format!("methods = [{{ label = 'outside', command = ['sh', '-c', {script:?}], files = true }}]");
    run_with(&format!("m = [8]\n{method}"), out.path(), options).unwrap();
    let ends: Vec<String> = rows(out.path()).iter().map(|row| format!("{} {}", row[6], row[9])).collect();
    assert_eq!(ends, ["worker-failed 0", "not-a-root 3", "not-a-root 5"]);
}

#[test]
fn a_command_that_cannot_start_is_bad_input() {
    let out = tempdir().unwrap();
    let error =
        run("methods = ['md', { label = 'x', command = ['./no such program'] }]", out.path()).unwrap_err();
    assert!(error.to_string().contains("test.toml:7: `methods` has a command that does not start"));
    assert!(!out.path().join("runs.csv").exists());
}
