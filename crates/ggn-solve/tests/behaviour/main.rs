//! One module for each behaviour, in one binary.

mod answers;
mod cutest;
mod cuts;
mod enumeration;
mod generated;
mod integers;
mod linear;
mod presolve;
mod verifier;
mod windows;

use ggn_core::{Options, Search};
use ggn_model::Model;
use ggn_solve::{Answer, Question};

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
