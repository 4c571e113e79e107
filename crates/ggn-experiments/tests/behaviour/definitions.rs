//! What a definition may say.

use std::{fs, path::Path};

use ggn_experiments::Definition;
use tempfile::tempdir;

use crate::{changed, rows, run};

#[test]
fn faults_name_their_key_and_line_before_any_work() {
    let cases = [
        ("runz = 3", "test.toml:8: `runz` is an unknown key here: for `runz`, did you mean `runs`?"),
        (
            "methods = [\n'md',\n'gesper']",
            "test.toml:9: `methods` has an error: unknown method: for `gesper`, did you mean `gespar`?",
        ),
        ("methods = []", "`methods` is empty"),
        ("methods = ['md', 'md']", "`md` twice"),
        ("methods = [{ name = 'md', settings = { armijo = 2 } }]", "`armijo` must lie"),
        ("methods = [{ name = 'md', settings = { armjo = 0.1 } }]", "armjo"),
        ("family = 'cubic'", ":7: `family` is unknown"),
        ("m = []", ":7: `m` has no values"),
        ("n = { from = 2, below_m = 9 }", ":7: `n` has no values"),
        ("n = { from = 2, to = 4, step = 0 }", "`n` needs a `step`"),
        ("n = [19]", ":7: `n` must satisfy n + s ≤ unknowns"),
        ("n = [-1]", ":7: `n` is invalid"),
        ("p = 1", ":8: `p` does not suit `quadratic`"),
        ("unknowns = 1000000", ":7: `unknowns` = 1000000 with `m` = 8 needs about"),
        ("m = { from = 1, to = 9000000000000000000 }", "`m` has more values than the limit"),
        ("runs = 9000000000", "`runs` makes more rows than the limit"),
        ("amplitude = 0,5", "decimal comma"),
        ("noise = [0.1, -1]", ":8: `noise` is a standard deviation, at least 0, and cannot be -1"),
        ("noise = nan", ":8: `noise` is a standard deviation"),
        ("n = { shares_of_m = [0.5, 2] }", ":7: `n` needs shares"),
        ("methods = [{ name = 'md', grid = { armjo = [0.1] } }]", ":7: `methods` has an error in its `grid`"),
        ("methods = [{ name = 'md', grid = { armijo = [0.1, 2] } }]", "`armijo` must lie"),
        (
            "methods = [{ name = 'md', grid = { armijo = [] } }]",
            ":7: `methods` has a `grid` whose `armijo` has no values",
        ),
        ("methods = [{ name = 'md', grid = { inner_steps = { from = 1, to = 9999999999 } } }]", "too large"),
        ("time_limit = -1", "`time_limit` must be"),
        ("[[part]]\nrunz = 1", ":9: `runz` is an unknown key"),
    ];
    let out = tempdir().unwrap();
    for (changes, expected) in cases {
        let message = format!("{:#}", run(changes, &out.path().join("new")).unwrap_err());
        assert!(message.contains(expected), "{message}");
        assert!(!out.path().join("new").exists());
    }
}

#[test]
fn a_file_from_a_word_processor_means_the_same() {
    let folder = tempdir().unwrap();
    let text =
        format!("\u{feff}# the résumé's − sign\n{}", changed("amplitude = 5e−1").replace(' ', "\u{a0}"))
            .replace('\n', "\r\n");
    fs::write(
        folder.path().join("odd.toml"),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    let definition = Definition::load(folder.path().join("odd.toml")).unwrap();
    ggn_experiments::sweep(&definition, folder.path(), &Default::default()).unwrap();
    assert_eq!(run("amplitude = 0.5", folder.path()).unwrap(), 0);
}

#[test]
fn parameters_and_settings_can_be_swept() {
    let out = tempdir().unwrap();
    let changes = "s = [1, 3]\nm = [8]\nmethods = ['md', { name = 'md', label = 'short', settings = { max_iterations = 2 } }]";
    assert_eq!(run(changes, out.path()).unwrap(), 12);
    let rows = rows(out.path());
    assert_eq!(rows.iter().filter(|row| row[11] == "3").count(), 6);
    assert!(rows.iter().all(|row| row[6] == if row[4] == "short" { "iteration-limit" } else { "converged" }));
}

#[test]
fn no_method_gains_from_the_planted_variables_being_first() {
    for family in ["quadratic", "exponential"] {
        let out = tempdir().unwrap();
        let methods = "methods = ['search', 'md', 'om', 'l1', 'iht', 'grasp', 'gpnp', 'gespar']";
        run(&format!("family = '{family}'\nunknowns = 30\nm = [16]\nn = [4]\nshuffle = [false, true]\nruns = 40\n{methods}"), out.path()).unwrap();
        let recovered =
            |row: &Vec<String>| i32::from(row[6] == "converged" && row[7].parse::<usize>().unwrap() <= 4);
        let rows = rows(out.path());
        let (plain, shuffled) = rows.split_at(rows.len() / 2);
        for (plain, shuffled) in plain.chunks(40).zip(shuffled.chunks(40)) {
            // A shuffled instance is the plain one reordered, so this is a sign test on pairs.
            let gains: Vec<i32> =
                plain.iter().zip(shuffled).map(|(a, b)| recovered(a) - recovered(b)).collect();
            let discordant = gains.iter().filter(|&&gain| gain != 0).count() as f64;
            assert_eq!((&*plain[0][14], &*shuffled[0][14]), ("false", "true"));
            assert!(
                f64::from(gains.iter().sum::<i32>()) <= 2.5 * discordant.sqrt(),
                "{} on {family}",
                plain[0][4]
            );
        }
    }
}

#[test]
fn the_shipped_definitions_are_valid() {
    let paths = fs::read_dir(Path::new("../../experiments")).unwrap().map(|entry| entry.unwrap().path());
    let definitions = paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml"));
    let loaded: Vec<_> = definitions.map(|path| Definition::load(path).unwrap()).collect();
    assert!(loaded.len() >= 10);
}

#[test]
fn a_part_inherits_only_the_parameters_of_its_family() {
    let out = tempdir().unwrap();
    run("s = 3\namplitude = 0.5\nruns = 1\nm = 8\npart = [{}, { family = 'phase-retrieval' }]", out.path())
        .unwrap();
    let parameters: Vec<String> =
        rows(out.path()).iter().step_by(2).map(|row| [0, 11, 13].map(|i| &*row[i]).join(",")).collect();
    assert_eq!(parameters, ["phase-retrieval,,0.5", "quadratic,3,0.5"]);
    let error = run("p = 3\npart = [{}, { family = 'phase-retrieval' }]", out.path()).unwrap_err();
    assert!(error.to_string().contains("`p` does not suit"), "{error}");
}

#[test]
fn a_definition_with_retired_switches_gives_the_rows_of_one_without() {
    let old = tempdir().unwrap();
    let new = tempdir().unwrap();
    let retired = "methods = [{ name = 'search', settings = { narrow = false, repair = false } }]";
    assert_eq!(run(retired, old.path()).unwrap(), 6);
    assert_eq!(run(retired, old.path()).unwrap(), 0);
    run("methods = ['search']", new.path()).unwrap();
    assert_eq!(rows(old.path()), rows(new.path()));
}
