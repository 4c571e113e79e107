//! One module for each behaviour, in one binary.

mod alternatives;
mod answers;
mod cutest;
mod cuts;
mod enumeration;
mod families;
mod generated;
mod integers;
mod linear;
mod parameters;
mod presolve;
mod relax_and_fix;
mod verifier;

use std::ops::ControlFlow;

use ggn_core::{Iteration, Options, Search};
use ggn_model::Model;
use ggn_solve::{Answer, Patterns, Question};

fn ask(question: Question, text: &str, change: impl FnOnce(&mut Options)) -> Answer {
    let model = Model::parse("test", text).unwrap();
    let mut search = Search::default();
    let mut options = model.options();
    change(&mut options);
    search.effort = 0.05;
    question.answer(&search, &model, &options).unwrap()
}

fn solve(text: &str) -> Answer {
    ask(Question::Solve, text, |_| {})
}

/// The model with its suspects as variables, and the answer with up to 50 alternatives.
fn repair(text: &str, by_families: bool, choose: impl FnOnce(&mut Patterns)) -> (Model, Answer) {
    let mut patterns = Patterns::default();
    choose(&mut patterns);
    let written = Model::parse("test", text).unwrap();
    let model = patterns.opened(&written).unwrap().unwrap_or(written);
    let options = model.options();
    let suspects = patterns.suspects(&model, &options).unwrap();
    let suspects = if by_families { suspects.by_families(&model) } else { suspects };
    let mut search = Search::default();
    search.alternatives = 50;
    let answer =
        suspects.repair(&search, &model, &options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()));
    (model, answer.unwrap())
}

/// What each repair changes, the best first.
fn names((model, answer): &(Model, Answer)) -> Vec<String> {
    let names = |own: &Vec<ggn_solve::Relaxation>| {
        own.iter().map(|one| model.name_of(one.limit)).collect::<Vec<_>>().join(" ")
    };
    answer.relaxations().iter().map(names).collect()
}
