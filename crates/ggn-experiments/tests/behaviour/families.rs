//! Families of one's own.

use ggn_core::{Error, Evaluation, System};
use ggn_experiments::{Definition, Extensions, RowFilter, SweepOptions, plot, replay, sweep};
use ggn_problems::{Family, Instance, Size, TestSystem};
use serde::{Deserialize, Serialize};
use tempfile::tempdir;

use crate::{changed, read, records};

/// Its root is `shift` in the last unknown.
#[derive(Default, Serialize, Deserialize)]
struct Shifted {
    shift: f64,
    kind: String,
    fails_at: Option<u64>,
}

struct Powers(Size, f64);

impl System for Powers {
    fn equations(&self) -> usize {
        self.0.m
    }

    fn unknowns(&self) -> usize {
        self.0.unknowns
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        let row = |i: usize| x.iter().enumerate().map(|(j, x)| x * ((i * (j + 1)) as f64).cos()).sum::<f64>();
        (0..f.len()).for_each(|i| f[i] = row(i) - self.1 * ((i * x.len()) as f64).cos());
        Ok(())
    }
}

impl TestSystem for Powers {}

impl Family for Shifted {
    fn instance(&self, size: Size, _: u64, run: u64) -> Result<Instance, Error> {
        assert!(self.fails_at != Some(run), "a bug of mine");
        let planted = (1..=size.unknowns).map(|j| if j == size.unknowns { self.shift } else { 0.0 });
        Ok(Instance::new(Powers(size, self.shift), planted.collect()))
    }
}

fn extensions() -> Extensions {
    let mut extensions = Extensions::default();
    extensions.add_family::<Shifted>("Mine");
    extensions
}

fn definition(changes: &str) -> anyhow::Result<Definition> {
    Definition::parse_with("test.toml", &changed(&format!("family = 'Mine'\n{changes}")), &extensions())
}

#[test]
fn its_parameters_are_swept_and_its_folder_opens_without_it() {
    let (out, definition) =
        (tempdir().unwrap(), definition("shift = [-0.5, 2]\nkind = ['=a, b', '1.0']").unwrap());
    sweep(&definition, out.path(), &SweepOptions::default()).unwrap();
    let (runs, rows) = (read(out.path(), "runs.csv"), records(out.path(), "runs.csv"));
    assert!(rows.len() == 48 && rows.iter().all(|row| row["error"].parse::<f64>().unwrap() < 1e-9));
    assert_eq!([&rows[0]["shift"], &rows[0]["kind"], &rows[47]["kind"]], ["-0.5", "1", "'=a, b"]);
    plot(out.path()).unwrap();
    sweep(&definition, out.path(), &SweepOptions::default()).unwrap();
    assert_eq!(read(out.path(), "runs.csv"), runs);

    let mut filter = RowFilter::default();
    let row = [("method", "md"), ("m", "8"), ("run", "0"), ("shift", "2"), ("kind", "1")];
    filter.columns = row.map(|(column, value)| (column.into(), value.into())).into();
    let again = |filter: &RowFilter| replay(out.path(), filter, out.path(), &Default::default());
    assert!(format!("{:#}", again(&filter).unwrap_err()).contains("only the program that defines"));
    filter.extensions = extensions();
    assert!(again(&filter).unwrap().contains("replayed: converged, 1 nonzeros"));
}

#[test]
fn its_faults_are_named_and_lose_no_row() {
    for (changes, expected) in [
        ("shfit = 1", ":8: `shfit` is an unknown key here: for `shfit`, did you mean `shift`"),
        ("shift = 'a'", ":8: `shift` does not suit"),
    ] {
        let message = definition(changes).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let (out, mut options) = (tempdir().unwrap(), SweepOptions::default());
    options.threads = 1;
    let error = sweep(&definition("shift = 1\nfails_at = 2").unwrap(), out.path(), &options).unwrap_err();
    assert!(error.to_string().contains("a bug of mine"), "{error}");
    assert_eq!(records(out.path(), "runs.csv").len(), 8);
    sweep(&definition("shift = 1\nfails_at = 2\nruns = 2").unwrap(), out.path(), &options).unwrap();
    assert_eq!(records(out.path(), "runs.csv").len(), 8);
}
