//! MPS and LP files.

use std::{fs, io::Write};

use flate2::{Compression, write::GzEncoder};
use ggn_core::{Mat, System};
use ggn_model::{LoadOptions, Model};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

const FREE: &str = "* A comment
NAME mix
OBJSENSE
    MAX
ROWS
 N cost
 L cap
 G RHS $ a name like a heading
 E band
 N other
COLUMNS
 x[1,a] cap 1 RHS 2.5
 x[1,a] cost 3
 y cap -1 band 1D1
 y other 7
 z band 1 $ a comment
 idle cost 1
RHS
 set cap 4 RHS -1
 band 6
 set cost 9
RANGES
 set band -2
BOUNDS
 UP set x[1,a] 8
 LO x[1,a] 2
 MI set y
 UP set y -1
 FR z
 UP set idle 1e30
ENDATA
";

const LP: &str = r"\ A comment
Maximize
 cost: 3 x[1,a] + 0 y + 0 z + idle + [ y ^2 ] / 2
Subject To
 cap: x[1,a] - y <= 4
 end: 2x[1,a] + 5e-1 x[1,a]
   >= -1
 band: 4 <= 10 y + z <= 6
Bounds
 2 <= x[1,a] <= 8
 -inf <= y <= -1
 z Free
 idle >= 0
End
";

pub fn load_with(name: &str, bytes: &[u8], relax_integers: bool) -> Result<Model, String> {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), LoadOptions::default());
    options.relax_integers = relax_integers;
    fs::write(folder.path().join(name), bytes).unwrap();
    Model::load_with(folder.path().join(name), &options).map_err(|error| error.to_string())
}

fn load(name: &str, text: &str) -> Result<Model, String> {
    load_with(name, text.as_bytes(), false)
}

fn zipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Each row's coefficients, and then its limits.
pub fn rows(model: &mut Model) -> Vec<Vec<f64>> {
    let (m, n) = (model.equations(), model.unknowns());
    let (mut matrix, mut f) = (Mat::zeros(m, n), vec![0.0; m]);
    model
        .jacobian(&vec![0.0; n], matrix.as_mut())
        .and_then(|()| model.residual(&vec![0.0; n], &mut f))
        .unwrap();
    let limits = |i: usize| <[f64; 2]>::from(model.sources()[i].range).map(|end| end - f[i]);
    (0..m).map(|i| matrix.row(i).iter().copied().chain(limits(i)).collect()).collect()
}

#[test]
fn both_formats_mean_what_they_say_however_they_are_saved() {
    for (name, text) in [("m.mps", FREE), ("M.LP", LP)] {
        let windows: Vec<u8> = format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        let forms = [
            (name.to_owned(), text.into()),
            (name.into(), windows),
            (format!("{name}.gz"), zipped(text.as_bytes())),
        ];
        for (name, bytes) in forms {
            let mut model = load_with(&name, &bytes, false).unwrap();
            let expected = [
                [1.0, -1.0, 0.0, 0.0, -INF, 4.0],
                [2.5, 0.0, 0.0, 0.0, -1.0, INF],
                [0.0, 10.0, 1.0, 0.0, 4.0, 6.0],
            ];
            assert_eq!(rows(&mut model), expected, "{name}");
            let variables =
                model.variables().iter().map(|variable| (&*variable.name, variable.start, variable.bounds));
            let expected = [
                ("x[1,a]", 2.0, (2.0, 8.0)),
                ("y", -1.0, (-INF, -1.0)),
                ("z", 0.0, (-INF, INF)),
                ("idle", 0.0, (0.0, INF)),
            ];
            assert!(variables.eq(expected) && model.notes()[0].contains("objective is ignored"), "{name}");
            assert_eq!(
                (model.sources()[0].label.as_deref(), model.sources()[0].line),
                (Some("cap"), if text == LP { 5 } else { 7 })
            );
        }
    }
}

#[test]
fn fixed_columns_let_names_hold_spaces() {
    let text = "NAME\nROWS\n G  MY ROW\nCOLUMNS\n    MY X      MY ROW    2.0\nRHS\n              MY ROW    3.0\nENDATA\n";
    let mut model = load("m.mps", text).unwrap();
    assert_eq!((rows(&mut model), &*model.variables()[0].name), (vec![vec![2.0, 3.0, INF]], "MY X"));
}

#[test]
fn integers_count_unless_they_are_relaxed() {
    let marked = FREE.replace(" z band", " m 'MARKER' 'INTORG'\n z band").replace(" FR z\n", "");
    for (name, text) in
        [("m.mps", marked), ("m.lp", LP.replace(" z Free\n", "").replace("End\n", "Binaries\n z\nEnd\n"))]
    {
        let options = load(name, &text).unwrap().options();
        assert!(options.integers.contains(&2) && options.binaries == [2], "{options:?}");
        let model = load_with(name, text.as_bytes(), true).unwrap();
        assert!(model.variables()[2].bounds == (0.0, 1.0) && model.notes()[0].contains("taken as real"));
        assert!(model.relaxes_integers() && !model.options().has_integers());
    }
}

#[test]
fn integer_and_binary_are_types_unless_the_model_uses_them_as_names() {
    let options = |text: &str| Model::parse("test", text).unwrap().options();
    let typed =
        options("var a b integer\nvar c binary cost 3\nfree d = 2 in [0, 9] integer\ninteger: a + b = c + d");
    assert!(typed.integers == [0, 1, 2, 3] && typed.binaries == [2] && typed.costs[2] == 3.0, "{typed:?}");
    let named = options("var a integer\nvar b binary\nvar c = 0 integer\na + integer = b*binary + c");
    assert!(named.integers == [4] && named.binaries.is_empty(), "{named:?}");
}

#[test]
fn faults_and_other_features_are_named_with_their_line() {
    let cases = [
        (FREE, " y cap -1", " y cpa -1", ":14: `cpa` is not among the ROWS"),
        (FREE, "RHS 2.5", "RHS 2,5", ":12: `2,5` is not a number"),
        (FREE, " y other 7", " y cap 7", ":15: `y` has two entries"),
        (FREE, " LO x[1,a] 2", " LO x[1,a] 9", ":26: `x[1,a]` has an empty range"),
        (FREE, " FR z", " SC set z 3", ":29: semi-continuous"),
        (FREE, "ENDATA", "SOS\n S1 one\nENDATA", ":32: special ordered sets"),
        (FREE, "ENDATA", "QCMATRIX cap\n y z 1\nENDATA", ":32: this entry has no mirror image"),
        (FREE, " band 6", " peak band 6", ":20: `peak` is a second vector"),
        (FREE, " FR z", " FR other z", ":29: `other` is a second vector"),
        (FREE, " FR z", " UP y 3", ":29: `y` has the bound 3 here and -1 on line 28"),
        (FREE, " MI set y\n", "", ":27: `y` has an upper bound below 0"),
        (FREE, "ENDATA", "", ":30: the file ends without ENDATA"),
        (LP, "- y", "- y * z", ":5: expected `<=`, `>=` or `=`, but found `*`; quadratic terms"),
        (LP, "- y", "- [ y ^3 ]", ":5: expected a square"),
        (LP, "- y", "- 2 (y + z)", ":5: expected a variable"),
        (LP, " z Free", " z <= 5\n z Free", ":13: `z` is free after its bound on line 12"),
        (LP, "Bounds", "Bounds:", ":9: this may be the heading of the bounds, or the label"),
        (LP, "Bounds", "End", ":10: the model goes on after the `End` on line 9"),
        (LP, "End", "Generals\n bin z\nEnd", ":15: `bin` may be a variable in this list, or a heading"),
        (LP, "- y", "- y + 1", ":5: constants on the left side"),
        (LP, "cap: ", "cap: z = 1 -> ", ":5: indicator constraints"),
        (LP, "y <= 4", "y <= 4 z", ":5: expected the end of the constraint"),
        (LP, "y <= 4", "y <= z", ":5: expected a number, but found `z`"),
        (LP, "+ z <= 6", "+ z >= 6", ":8: the two comparisons"),
        (LP, "End", "Semi-Continuous\n z\nEnd", ":15: semi-continuous"),
        (LP, "End", "", ":13: the file ends without `End`"),
    ];
    for (text, old, new, expected) in cases {
        let message = load(if text == LP { "m.lp" } else { "m.mps" }, &text.replace(old, new)).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_gzip_bomb_and_a_damaged_file_are_refused() {
    let bomb = zipped(&vec![b' '; 1 << 20]).repeat(2000);
    assert!(load_with("m.lp.gz", &bomb, false).unwrap_err().contains("unzipped, the file is larger"));
    assert!(load_with("m.lp.gz", &zipped(LP.as_bytes())[..60], false).unwrap_err().contains("damaged"));
}

#[test]
fn no_mangled_file_causes_a_panic() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let extras = [
        "\n",
        "-",
        "inf",
        "nan",
        "1e999",
        "[",
        "(",
        ":",
        "<=",
        "=",
        "é",
        "−",
        ".",
        "$",
        "'MARKER'",
        "        ",
        "st",
        "end",
        "]",
        "^",
        "*",
        "/",
        "20ft",
        "a-b",
        "x:",
        "Generals\n",
        "PWLObj\n",
        "QCMATRIX cap\n",
        "QUADOBJ\n",
        "multi-objectives",
        "≤",
    ];
    let mut loaded = 0;
    for (name, text) in [("m.mps", FREE), ("m.lp", LP)].into_iter().cycle().take(6000) {
        let mut words: Vec<&str> = text.split_inclusive([' ', '\n']).collect();
        for _ in 0..rng.random_range(1..4) {
            let (place, word) = (
                rng.random_range(0..words.len()),
                *if rng.random() { &extras[..] } else { &words[..] }.choose(&mut rng).unwrap(),
            );
            match rng.random_range(0..3) {
                0 => words[place] = "",
                1 => words[place] = word,
                _ => words.insert(place, word),
            }
        }
        if let Ok(mut model) = load(name, &words.concat()) {
            assert!(rows(&mut model).concat().iter().all(|number| !number.is_nan()), "{}", words.concat());
            loaded += 1;
        }
    }
    assert!(loaded > 500, "{loaded}");
}
