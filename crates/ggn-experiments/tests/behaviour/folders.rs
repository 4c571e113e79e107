//! Resuming, extending, refusing and merging.

use std::{
    fs,
    path::{Path, PathBuf},
};

use ggn_experiments::{Definition, RowFilter, SweepOptions, merge, plot, replay, sweep};
use ggn_solve::Registry;
use tempfile::tempdir;

use crate::{Record, read, records, rows, run, run_with};

#[test]
fn only_what_is_new_is_computed() {
    let (grown, direct) = (tempdir().unwrap(), tempdir().unwrap());
    assert_eq!(run("", grown.path()).unwrap(), 12);
    assert_eq!(run("m = [10, 8]\nmethods = ['om', 'md']\ns = 2", grown.path()).unwrap(), 0);
    assert_eq!(run("methods = ['search']", grown.path()).unwrap(), 6);
    let all = "methods = ['md', 'search', 'om']\nruns = 4\nn = [2, 3]";
    assert_eq!(run(all, grown.path()).unwrap(), 48 - 18);

    let mut options = SweepOptions::default();
    options.threads = 1;
    run_with(all, direct.path(), options).unwrap();
    assert_eq!(rows(grown.path()), rows(direct.path()));
}

#[test]
fn a_torn_line_is_computed_again() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    let (expected, text) = (rows(out.path()), read(out.path(), "runs.csv"));
    for (kept, missing) in [(text.len() - 1, 1), (text.len() - 22, 1), (30, 12), (0, 12)] {
        fs::write(out.path().join("runs.csv"), &text[..kept]).unwrap();
        assert_eq!(run("", out.path()).unwrap(), missing);
        assert_eq!(rows(out.path()), expected);
    }
}

#[test]
fn other_results_are_refused_and_left_alone() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    let state = || ["runs.csv", "manifest.toml"].map(|name| read(out.path(), name));
    let refusal = |changes: &str| {
        let before = state();
        let message = format!("{:#}", run(changes, out.path()).unwrap_err());
        assert_eq!(state(), before);
        message
    };
    assert!(refusal("seed = 2").contains("its `seed` is 1, not 2"));
    assert!(refusal("s = 3").contains("not quadratic, N = 20, s = 3"));
    assert!(refusal("family = 'exponential'").contains("`family`"));
    assert!(refusal("methods = [{ name = 'om', label = 'md' }]").contains("another `label`"));

    let [runs, manifest] = state();
    fs::write(out.path().join("runs.csv"), runs.replacen(",8,2,om,1,", ",8,two,om,1,", 1)).unwrap();
    assert!(refusal("").contains("runs.csv:6: `n` is `two`"));
    fs::write(out.path().join("manifest.toml"), manifest.replace("format = 1", "format = 2")).unwrap();
    assert!(refusal("").contains("newer ggn"));
}

/// The first was written by the release 17c8858, and the second by dcb0cf5. They must open in every later one.
#[test]
fn released_folders_plot_resume_and_grow() {
    for (name, shard) in [("format-1", None), ("format-1-shard", "2/3".parse().ok())] {
        let (out, mut options) = (tempdir().unwrap(), SweepOptions::default());
        for file in ["manifest.toml", "runs.csv"] {
            fs::copy(Path::new("tests").join(name).join(file), out.path().join(file)).unwrap();
        }
        let (before, manifest) = (records(out.path(), "runs.csv"), read(out.path(), "manifest.toml"));
        plot(out.path()).unwrap();
        assert!(out.path().join("figures/recovery.pdf").exists());

        options.shard = shard;
        let text = manifest.parse::<toml::Table>().unwrap()["definition"].as_str().unwrap().to_owned();
        for (text, added) in
            [(text.clone(), 0), (text.replace("methods = [", "methods = ['l1', "), before.len() / 2)]
        {
            sweep(&Definition::parse(name, &text).unwrap(), out.path(), &options).unwrap();
            let after = records(out.path(), "runs.csv");
            assert_eq!(after.len(), before.len() + added);
            let is_kept = |old: &Record| {
                after.iter().any(|new| old.iter().all(|(column, value)| new[column] == *value))
            };
            assert!(before.iter().all(is_kept) && !out.path().join("runs-as-edited-1.csv").exists());
        }
    }
}

fn shards(root: &Path, changes: &str) -> Vec<PathBuf> {
    let shard = |index: usize| {
        let (path, mut options) = (root.join(format!("shard-{index}")), SweepOptions::default());
        options.shard = format!("{index}/3").parse().ok();
        assert_eq!(run_with(changes, &path, options).unwrap().1, 4);
        path
    };
    (1..=3).map(shard).collect()
}

#[test]
fn merged_shards_equal_a_whole_run_and_faults_are_named() {
    let root = tempdir().unwrap();
    let (parts, out, whole) =
        (shards(root.path(), ""), root.path().join("merged"), root.path().join("whole"));
    let refusal = |parts: &[PathBuf]| format!("{:#}", merge(parts, &out, false).unwrap_err());
    assert!(refusal(&parts[..2]).contains("shard 3/3 is missing"));
    assert!(!out.exists());

    merge(&parts, &out, false).unwrap();
    run("", &whole).unwrap();
    assert_eq!(rows(&out), rows(&whole));
    assert_eq!(run("", &out).unwrap(), 0);

    let text = read(&parts[1], "runs.csv");
    fs::write(parts[1].join("runs.csv"), &text[..text.len() - 5]).unwrap();
    assert!(refusal(&parts).contains("shard 2/3 in") && refusal(&parts).contains("1 rows are missing"));
    assert!(merge(&parts, &root.path().join("partial"), true).unwrap().contains("Not complete"));
    fs::write(parts[1].join("runs.csv"), text.replacen("converged", "stalled", 1)).unwrap();
    assert!(refusal(&[whole, parts[1].clone()]).contains("different results for md on quadratic"));
    run("seed = 2", &root.path().join("other")).unwrap();
    assert!(refusal(&[parts[0].clone(), root.path().join("other")]).contains("`seed`"));
}

#[test]
fn a_row_replays_with_its_trace() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    let mut filter = RowFilter::default();
    filter.columns =
        [("method", "om"), ("m", "10")].map(|(column, value)| (column.into(), value.into())).into();
    assert!(
        replay(out.path(), &filter, out.path(), &Registry::default())
            .unwrap_err()
            .to_string()
            .contains("3 rows match")
    );
    filter.columns.push(("run".into(), "2".into()));
    replay(out.path(), &filter, out.path(), &Registry::default()).unwrap();
    let (row, trace) = (rows(out.path()).pop().unwrap(), read(out.path(), "trace.csv"));
    assert!(trace.lines().last().unwrap().starts_with(&format!("{},", row[9])));
    assert!(read(out.path(), "run.svg").contains(&format!("{} nonzeros", row[7])));

    filter.columns[0].1 = "md".into();
    assert!(replay(out.path(), &filter, out.path(), &Registry::default()).unwrap().contains("trace-2.csv"));
    assert!(read(out.path(), "trace.csv") == trace && read(out.path(), "run-2.svg").contains("md on"));
}

#[test]
fn released_noisy_rows_stay_whole_but_count_in_no_rate() {
    let out = tempdir().unwrap();
    for file in ["manifest.toml", "runs.csv", "histories.csv"] {
        fs::copy(Path::new("tests/format-1-noise").join(file), out.path().join(file)).unwrap();
    }
    let before = records(out.path(), "runs.csv");
    assert!(before.iter().any(|row| row["noise"] == "10" && row["recovered"] == "true"));
    let text = read(out.path(), "manifest.toml").parse::<toml::Table>().unwrap()["definition"].clone();
    let definition = Definition::parse("noise", text.as_str().unwrap()).unwrap();
    let noisy_rates = || -> Vec<String> {
        let summary = records(out.path(), "summary.csv").into_iter();
        summary.filter(|row| row["noise"] == "10").map(|row| row["recovered"].clone()).collect()
    };
    let mut options = SweepOptions::default();
    for table in [plot(out.path()).unwrap(), sweep(&definition, out.path(), &options).unwrap()] {
        assert!(table.contains("6 rows count in no rate") && table.contains("--redo \"om\""), "{table}");
        assert_eq!(noisy_rates(), ["", ""]);
        assert!(records(out.path(), "pairs.csv").iter().all(|row| row["noise"] == "0"));
    }
    let after = records(out.path(), "runs.csv");
    assert!(
        before.iter().zip(&after).all(|(old, new)| old.iter().all(|(column, value)| new[column] == *value))
    );
    assert!(!out.path().join("runs-as-edited-1.csv").exists());

    options.redo = vec!["md".into(), "om".into()];
    assert!(!sweep(&definition, out.path(), &options).unwrap().contains("no rate"));
    assert_eq!(noisy_rates(), ["0", "0"]);
}

#[test]
fn another_version_of_ggn_is_reported_and_recomputes_nothing() {
    let out = tempdir().unwrap();
    run("", out.path()).unwrap();
    let manifest = read(out.path(), "manifest.toml").replace(env!("CARGO_PKG_VERSION"), "0.0.9");
    fs::write(out.path().join("manifest.toml"), manifest).unwrap();
    for _ in 0..2 {
        let (table, solves) = run_with("", out.path(), SweepOptions::default()).unwrap();
        assert!(solves == 0 && table.contains("`md` keeps rows that came from ggn 0.0.9, not"), "{table}");
    }
}

#[cfg(unix)]
#[test]
fn an_edited_script_or_helper_has_its_rows_computed_again() {
    let root = tempdir().unwrap();
    let [script, helper, log, out] =
        ["mine.sh", "helper.sh", "calls.txt", "out"].map(|name| root.path().join(name));
    let text = r#". "${0%/*}/helper.sh"; echo '{"ready": true}'
        while read -r _; do echo '{"loaded": true}'; read -r _; echo call >> "$1"; answer; done"#;
    fs::write(&script, text).unwrap();
    let sweep = |iterations: usize, runs: usize, shard: Option<&str>| {
        let answer = format!(r#"{{"x": [0{}], "iterations": {iterations}}}"#, ", 0".repeat(19));
        fs::write(&helper, format!("answer() {{ echo '{answer}'; }}")).unwrap();
        let mut options = SweepOptions::default();
        options.shard = shard.map(|shard| shard.parse().unwrap());
        let out = shard.map_or(out.clone(), |shard| root.path().join(&shard[..1]));
        let methods =
            format!("methods = ['md', {{ label = 'mine', command = ['sh', {script:?}, {log:?}] }}]");
        run_with(&format!("runs = {runs}\n{methods}"), &out, options).unwrap()
    };
    // Its log changes too, but is no code.
    assert_eq!([1, 2, 3, 3].map(|runs| sweep(1, runs, None).1), [4, 4, 4, 0]);
    let before = read(&out, "runs.csv");
    let (table, solves) = sweep(2, 4, None);
    assert!(solves == 8 + 2 && table.contains("`mine` had rows from another version of"), "{table}");
    assert!(
        read(&out, "runs-replaced-1.csv")
            .lines()
            .skip(1)
            .eq(before.lines().filter(|line| line.contains(",mine,")))
    );
    assert!(rows(&out).iter().all(|row| row[4] == "md" || row[9] == "2"));
    assert!(!sweep(2, 4, None).0.contains("another version"));

    sweep(1, 3, Some("1/2"));
    sweep(2, 3, Some("2/2"));
    let refusal = merge(&["1", "2"].map(|name| root.path().join(name)), &root.path().join("merged"), false);
    assert!(refusal.unwrap_err().to_string().contains("`mine` ran with another version of"));
}

#[test]
fn only_a_label_of_the_definition_can_be_redone() {
    let mut options = SweepOptions::default();
    options.redo = vec!["mdd".into()];
    let refusal = run_with("", tempdir().unwrap().path(), options).unwrap_err();
    assert!(refusal.to_string().contains("did you mean `md`"));
}
