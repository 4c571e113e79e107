//! A model that is written and read again is the same model.

use std::{fs, path::Path};

use ggn_graph::Limit;
use ggn_model::{LoadOptions, Margin, Model};
use ggn_proof::{Relaxation, Side};
use itertools::Itertools;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{linear::rows, nl, residuals};

const NAMES: &str = "x end gen bin st free inf e1 20ft NY-LA NY_LA $budget *floor RHS BOUND NAME obj row1 1 2 \
    x[1,a] x(1,a) a:b a<=b Malmö sin part var cost a\\b #1 .5 x_2 [ semi subject to bounds max";
const NUMBERS: [f64; 9] = [1.0, -1.0, 0.7, -0.1, 1e12, -1e12, 3e-9, 47191.8485, 1.0 / 3.0];

fn load(path: &Path) -> Model {
    let mut options = LoadOptions::default();
    options.relax_integers = true;
    options.to_repair = true;
    Model::load_with(path, &options)
        .unwrap_or_else(|error| panic!("{error}\n{}", fs::read_to_string(path).unwrap()))
}

/// An MPS file of which 0 is a solution.
fn drawn(rng: &mut ChaCha8Rng) -> String {
    let names = NAMES.split_whitespace().collect_vec();
    let rows = names.sample(rng, 5).collect_vec();
    let columns = names.sample(rng, 4).collect_vec();
    let number = |rng: &mut ChaCha8Rng| *NUMBERS.choose(rng).unwrap();
    let kinds = ["N"].into_iter().chain((1..5).map(|_| *["L", "G", "E"].choose(rng).unwrap())).collect_vec();
    let sense = ["MAX", "MIN"].choose(rng).unwrap();
    let mut text = format!("NAME drawn\nOBJSENSE {sense}\nROWS\n");
    text.extend(kinds.iter().zip(&rows).map(|(kind, row)| format!(" {kind} {row}\n")));
    text += "COLUMNS\n";
    for column in &columns {
        text += &format!(" m 'MARKER' '{}'\n", ["INTORG", "INTEND"].choose(rng).unwrap());
        text.extend(
            rows.sample(rng, 3).collect_vec().iter().map(|row| format!(" {column} {row} {}\n", number(rng))),
        );
    }
    let mut ranges = String::from("RANGES\n");
    text += "RHS\n";
    for (kind, row) in kinds.iter().zip(&rows) {
        let size = number(rng).abs();
        text += &format!(
            " v {row} {}\n",
            if ["E", "N"].contains(kind) {
                0.0
            } else if *kind == "G" {
                -size
            } else {
                size
            }
        );
        if rng.random_bool(0.3) {
            ranges += &format!(" v {row} {}\n", size + number(rng).abs());
        }
    }
    text += &(ranges + "BOUNDS\n");
    for column in &columns {
        text += &match rng.random_range(0..4) {
            0 => format!(" FR v {column}\n"),
            1 => format!(" MI v {column}\n UP v {column} {}\n", number(rng).abs()),
            2 => format!(" LO v {column} {}\n", -number(rng).abs()),
            _ => String::new(),
        };
    }
    for (heading, pair) in [("QUADOBJ".into(), 0), (format!("QSECTION {}", rows[1]), 1)] {
        if rng.random_bool(0.3) {
            text += &format!(
                "{heading}\n {0} {0} {1}\n {0} {2} {3}\n",
                columns[pair],
                number(rng),
                columns[3],
                number(rng)
            );
        }
    }
    text + "ENDATA\n"
}

/// Each finite end of each row, with its coefficients. An LP file has a row for each end of a range.
fn ends(model: &mut Model) -> Vec<(Vec<f64>, usize, f64)> {
    let of_row = |row: Vec<f64>| [0, 1].map(|side| (row[..4].to_vec(), side, row[4 + side]));
    rows(model).into_iter().flat_map(of_row).filter(|(.., end)| end.is_finite()).collect()
}

#[test]
fn awkward_names_and_numbers_survive_in_every_format() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..300 {
        fs::write(path("drawn.mps"), drawn(&mut rng)).unwrap();
        let mut model = load(&path("drawn.mps"));
        let copy = |model: &Model, name: &str| {
            model.write_repaired(&path(name), &[], &[0.0; 4], None).unwrap_or_else(|error| {
                panic!("{error}\n{}", fs::read_to_string(path("drawn.mps")).unwrap())
            });
            load(&path(name))
        };
        for name in ["copy.mps", "copy.lp", "copy.ggn", "copy.mps.gz"] {
            let mut again = copy(&model, name);
            assert_eq!(ends(&mut again), ends(&mut model), "{name}");
            assert_eq!(again.options().bounds, model.options().bounds, "{name}");
            // The first row has the products.
            let x = [0.5, 2.0, -4.0, 8.0];
            let [rise, expected] = [&mut again, &mut model]
                .map(|model| residuals(model, &x)[0] - residuals(model, &[0.0; 4])[0]);
            assert!((rise - expected).abs() <= 1e-3 + 1e-14 * expected.abs(), "{name}");
        }
        // By way of LP, the objective and the integers come out as they do directly.
        copy(&load(&path("copy.lp")), "second.mps");
        let [direct, roundabout] = ["copy.mps", "second.mps"].map(|name| {
            let model = load(&path(name));
            model.write_repaired(&path("last.ggn"), &[], &[0.0; 4], None).unwrap();
            let mut remarks = fs::read_to_string(path("last.ggn")).unwrap();
            let names = load(&path("last.ggn"))
                .variables()
                .iter()
                .map(|variable| variable.name.clone())
                .collect_vec();
            remarks =
                remarks.lines().filter(|line| line.starts_with("# ") && !line.contains(" was ")).join("\n");
            let place = |word: &str| {
                names.iter().position(|name| name == word).map_or(word.into(), |j| format!("<{j}>"))
            };
            remarks.split([' ', '*', '^', '-', '\n']).map(place).join(" ")
        });
        assert_eq!(direct, roundabout);
    }
}

#[test]
fn all_that_is_not_relaxed_is_handed_back() {
    let folder = tempfile::tempdir().unwrap();
    let text = "Maximize\n gain: 3 x[1] - 2 y + [ 4 y ^2 ] / 2 + 5\nSubject To\n cap: x[1] + y >= 7\n cap: x[1] <= 3\n\
        wide: -1e12 <= y <= 0.7\nBounds\n y <= 9\nGenerals\n x[1]\nEnd";
    fs::write(folder.path().join("m.lp"), text).unwrap();
    let model = load(&folder.path().join("m.lp"));
    let relaxation = Relaxation { limit: Limit::Constraint(1), amount: 4.0, old_limit: 3.0, new_limit: 7.0 };
    let edits = model.edits(&[relaxation], "50%".parse::<Margin>().unwrap());
    let written = |name: &str| {
        model.write_repaired(&folder.path().join(name), &edits, &[7.0, 0.0], None).unwrap();
        fs::read_to_string(folder.path().join(name)).unwrap().split_whitespace().join(" ")
    };
    let expected = "\\ cap_2 was cap Maximize gain: + 3 x[1] - 2 y + [ 4 y ^2 ] / 2 + 5 Subject To \
        cap: + 1 x[1] + 1 y >= 7 cap_2: + 1 x[1] <= 10.5 wide: + 1 y >= -1000000000000 wide_upper: + 1 y <= 0.7 \
        Bounds 0 <= y <= 9 Generals x[1] End";
    assert_eq!(written("new.lp"), expected);
    let mps = written("new.mps");
    for part in [
        "OBJSENSE MAX",
        "'INTORG' x[1] gain 3",
        "RHS gain -5",
        "RHS wide 0.7",
        "PL BOUND x[1]",
        "QUADOBJ y y 4",
    ] {
        assert!(mps.contains(part), "{part}: {mps}");
    }
    let path = folder.path().join("portable.lp");
    load(&folder.path().join("new.mps")).write_repaired(&path, &[], &[7.0, 0.0], None).unwrap();
    let portable = fs::read_to_string(path).unwrap();
    assert!(
        portable.contains("3 x(1) - 2 y + 5 Constant") && portable.contains("1 <= Constant <= 1"),
        "{portable}"
    );
}

#[test]
fn a_nonlinear_nl_file_has_the_same_rows_as_a_ggn_file() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.nl"), nl::text()).unwrap();
    let mut model = load(&folder.path().join("m.nl"));
    let all = (0..3).map(|i| (Limit::Constraint(i), Side::Both)).collect_vec();
    model.write_conflict(&folder.path().join("m.ggn"), &all).unwrap();
    let mut again = load(&folder.path().join("m.ggn"));
    assert_eq!(residuals(&mut again, &[0.3, -1.7, 2.0]), residuals(&mut model, &[0.3, -1.7, 2.0]));
    assert_eq!(
        (again.options().deviations, again.options().costs),
        (model.options().deviations, model.options().costs)
    );
    assert_eq!(again.options().ranges[1], (-1.0, 4.0));
    let refusal = model.require_writable(&folder.path().join("m.lp")).unwrap_err();
    assert!(refusal.cause.contains("only a .ggn file can hold"), "{refusal}");
}

#[test]
fn a_write_that_fails_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("old.lp");
    fs::write(&path, "precious").unwrap();
    let model = Model::parse("m.ggn", "var x in [0, inf]\nx >= 2").unwrap();
    assert!(model.write_repaired(&path, &[], &[1.0], None).unwrap_err().cause.contains("not written"));
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    assert!(model.write_repaired(&path, &[], &[2.0], None).unwrap_err().cause.contains("read-only"));
    assert_eq!(
        (fs::read_to_string(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()),
        ("precious".into(), 1)
    );
}
