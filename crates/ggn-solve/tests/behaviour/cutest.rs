//! Guards the headline figures with counts of work, which do not depend on the machine's speed.

use std::fs;

use ggn_core::Search;
use ggn_model::Model;
use ggn_solve::Question;
use itertools::Itertools;
use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;

/// At a twentieth of the effort: the models that miss their count, those that are proved least, and the geometric mean
/// of the work of all subsolvers.
const MISSED: usize = 11;
const PROVED: usize = 51;
const WORK: f64 = 3.1e7;

/// The model with its constraints in another order, and its best known count.
fn shuffled(text: &str, rng: &mut ChaCha8Rng) -> (Model, usize) {
    let known = text.lines().find_map(|line| line.strip_prefix("# expect: nonzeros <= ")?.parse().ok());
    let (declarations, mut constraints): (Vec<&str>, Vec<&str>) =
        text.lines().partition(|line| ["var ", "let ", "#"].iter().any(|word| line.starts_with(word)));
    constraints.shuffle(rng);
    (Model::parse("test", &[declarations, constraints].concat().join("\n")).unwrap(), known.unwrap())
}

/// Rounding differs between processors, and sends single searches other ways. So the pins have some room.
#[test]
fn shuffled_cutest_models_reach_their_known_counts_with_the_pinned_work() {
    let files = fs::read_dir("../../experiments/cutest").unwrap().map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().is_some_and(|extension| extension == "ggn")).sorted();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut search = Search::default();
    search.effort = 0.05;
    let mut missed = Vec::new();
    let mut proved = 0;
    let mut logarithms = Vec::new();
    for path in files {
        let (model, known) = shuffled(&fs::read_to_string(&path).unwrap(), &mut rng);
        let answer = Question::Solve.answer(&search, &model, &model.options()).unwrap();
        assert!(answer.lower_bound() <= answer.report.cost || !answer.is_solution(), "{path:?}");
        missed.extend((!answer.is_solution() || answer.report.changes > known).then_some(path));
        proved += usize::from(answer.is_proved());
        logarithms.push(answer.report.work.ln_1p());
    }
    let work = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp_m1();
    let found = format!("{} missed, {proved} proved, work {work:.2e}: {missed:?}", missed.len());
    assert_eq!(logarithms.len(), 94);
    assert!(
        missed.len() <= MISSED + 4 && proved + 2 >= PROVED && (work / WORK - 1.0).abs() < 0.25,
        "{found}"
    );
}

/// Only the tree finds this answer, in which two variables may go down without end.
#[test]
fn the_tree_does_not_run_out_along_an_open_interval() {
    let text = fs::read_to_string("../../experiments/cutest/lukvli4c.ggn").unwrap();
    let model = Model::parse("test", &text).unwrap();
    let report = Question::Solve.answer(&Search::default(), &model, &model.options()).unwrap().report;
    assert!(report.changes == 4 && report.x.iter().all(|value| value.abs() < 100.0), "{:?}", report.x);
}
