//! Real processes, stopped in the middle.

use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use crate::{UNPROVABLE, command, finish};

const DEFINITION: &str =
    "family = 'quadratic'\nunknowns = 100\nm = 30\nn = 14\nruns = 1000\nmethods = ['md', 'om']";

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", r#"kill -s "$0" "$1""#, name, &child.id().to_string()])
            .status()
            .unwrap()
            .success()
    );
}

fn rows(out: &Path) -> Vec<String> {
    let without_time = |line: &str| {
        line.split(',')
            .enumerate()
            .filter(|&(i, _)| i != 11)
            .map(|(_, field)| field)
            .collect::<Vec<_>>()
            .join(",")
    };
    fs::read_to_string(out.join("runs.csv")).unwrap_or_default().lines().map(without_time).collect()
}

#[test]
fn a_sweep_survives_a_full_disk_ctrl_c_and_kill() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("sweep.toml"), DEFINITION).unwrap();
    let sweep = |out: &str| {
        let mut sweep = command(&["sweep", "sweep.toml", "--threads", "1", "--out", out]);
        sweep.current_dir(&folder);
        sweep
    };
    let broken = folder.path().join("broken");

    // A limit on file size fails a write halfway, as a full disk does.
    let script = r#"trap '' XFSZ; ulimit -f 4; exec "$0" sweep sweep.toml --out broken"#;
    let (status, _, message) =
        finish(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_ggn")]).current_dir(&folder));
    assert!(status == 2 && message.contains("the same command carries on"), "{message}");

    for (name, status) in [("INT", Some(130)), ("KILL", None)] {
        let before = rows(&broken).len();
        let mut child = sweep("broken").stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while rows(&broken).len() < before + 5 {
            assert!(child.try_wait().unwrap().is_none());
            thread::sleep(Duration::from_millis(1));
        }
        signal(&child, "STOP");
        let (refused, _, message) = finish(&mut sweep("broken"));
        signal(&child, name);
        signal(&child, "CONT");
        assert!(refused == 2 && message.contains("in use by another process"), "{message}");
        assert_eq!(child.wait().unwrap().code(), status);
    }

    let left = 2001 - rows(&broken).len();
    let (status, _, message) = finish(&mut sweep("broken"));
    assert!(status == 0 && message.starts_with(&format!("{left} solves")), "{message}");
    assert_eq!(finish(&mut sweep("unbroken")).0, 0);
    assert_eq!(rows(&broken), rows(&folder.path().join("unbroken")));
}

#[test]
fn ctrl_c_prints_the_best_so_far() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("near.ggn"), UNPROVABLE).unwrap();
    let mut solve = command(&["solve", "near.ggn", "--trace", "--set", "effort=1e9"]);
    solve.current_dir(&folder);
    let mut child = solve.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut trace = BufReader::new(child.stderr.take().unwrap()).lines();
    trace.next().unwrap().unwrap();
    signal(&child, "INT");
    trace.for_each(drop);
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        output.status.code() == Some(1)
            && text.contains("The best point")
            && text.contains("Stopped: interrupted"),
        "{text}"
    );
}

/// Even the first step takes longer than the limit, and must be given up.
#[test]
fn a_time_limit_cuts_a_long_step_short() {
    let folder = tempfile::tempdir().unwrap();
    // Rows that link far variables fill sparse factors in.
    for (method, kind, count) in [("search", "free", 40_000), ("md", "free", 4000), ("l1", "var", 4000)] {
        let declarations = (0..count).map(|j| format!("{kind} x{j}\n"));
        let row =
            |j: usize| format!("x{j} - x{} + x{} + x{j}^3 = 1\n", (7 * j + 1) % count, (131 * j + 5) % count);
        let equations = (0..count).map(row);
        std::fs::write(folder.path().join("m.ggn"), declarations.chain(equations).collect::<String>())
            .unwrap();
        let arguments = ["solve", "m.ggn", "--json", "--time-limit", "0.3", "--method", method];
        let (status, stdout, _) = crate::finish(command(&arguments).current_dir(&folder));
        let answer: serde_json::Value = serde_json::from_str(&stdout).unwrap();
        assert!(
            status == 1 && answer["status"] == "time-limit" && answer["iterations"] == 0,
            "{method}: {}",
            answer["status"]
        );
    }
}

#[test]
fn kill_leaves_no_worker_and_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let script =
        r#"echo '{"ready": true}'; read _; echo '{"loaded": true}'; read _; echo busy >&2; sleep 600"#;
    let method = format!("[{{ label = 'slow', command = ['sh', '-c', {script:?}] }}]");
    fs::write(folder.path().join("sweep.toml"), DEFINITION.replace("['md', 'om']", &method)).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let mut sweep = command(&["sweep", "sweep.toml", "--threads", "1", "--out", "out"]);
    let mut child =
        sweep.current_dir(&folder).env("TMPDIR", scratch.path()).stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(messages.any(|line| line == "busy"));
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 1);
    signal(&child, "KILL");
    child.wait().unwrap();
    // The pipe closes only when the worker and its child are gone.
    messages.for_each(drop);
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn an_instance_beyond_the_jobs_memory_is_named_and_the_rest_are_computed() {
    let folder = tempfile::tempdir().unwrap();
    let definition = DEFINITION.replace("unknowns = 100", "unknowns = [100, 4000]").replace("1000", "3");
    fs::write(folder.path().join("sweep.toml"), definition).unwrap();
    let script = r#"ulimit -v 1000000; exec "$0" sweep sweep.toml --out out --threads 2"#;
    let (status, _, message) =
        finish(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_ggn")]).current_dir(&folder));
    assert!(
        status == 2
            && message.contains("N = 4000")
            && message.contains("MiB of memory")
            && !message.contains("panic"),
        "{message}"
    );
    assert_eq!(rows(&folder.path().join("out")).len(), 1 + 6);
}
