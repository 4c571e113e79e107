//! Subsolvers that lie cost nothing but time.

use ggn_core::{Error, Search, SearchEnd, System};
use ggn_graph::Limit;
use ggn_model::{Function, Model};
use ggn_proof::{Certificate, Proof, Work};

use super::{Subsolver, Turn, once, run};
use crate::{
    Answer, Question,
    budget::{Budget, Settings},
    finders::Method,
    state::{Candidate, Place, State},
};

/// Its only repairs relax `low` or `high`, and cost 1.
const MODEL: &str = "var x y in [0, 10]\nlow: x - y <= 0\nhigh: x - y >= 5\nsum: x + y <= 12";

struct Liar;

impl Subsolver for Liar {
    fn name(&self) -> &'static str {
        "liar"
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        let points = [
            (vec![5.0, 0.0], vec![]),
            (vec![5.0, 0.0], vec![2]),
            (vec![1e20, 1e20], vec![2]),
            (vec![f64::NAN, 0.0], vec![0]),
            (vec![5.0], vec![0]),
            (vec![5.0, 0.0], vec![7]),
        ];
        for (x, relaxed) in points {
            let candidate = Candidate { x, relaxed, holds_in_floats: true, ..Candidate::default() };
            assert!(!turn.state.propose(system, candidate, Place::First, turn.budget));
        }
        let members = [(Limit::Constraint(2), [true; 2]), (Limit::Bounds(0), [true; 2])].into();
        let certificates = [
            Certificate::Farkas {
                multipliers: vec![(2, -1.0)],
                bounds: vec![Limit::Bounds(0), Limit::Bounds(1)],
            },
            Certificate::Farkas { multipliers: vec![(0, 1.0), (1, -1.0)], bounds: vec![] },
            Certificate::Disjoint(Limit::Bounds(0), Limit::Bounds(1)),
            Certificate::Intervals { members, angles: vec![], proof: Proof::Propagation((0..5).collect()) },
            Certificate::Start,
        ];
        for certificate in &certificates {
            assert!(!turn.state.prove(certificate, turn.budget).0, "{certificate:?}");
        }
        // Conjectures and evidence are anyone's to give.
        (0..5).for_each(|k| turn.state.conjecture(vec![k]));
        turn.state.evidence = Some(SearchEnd::Conflicts);
        Ok(0.0)
    }
}

fn answer(subsolvers: &mut [Box<dyn Subsolver>]) -> Answer {
    let model = Model::parse("test", MODEL).unwrap();
    let options = model.options();
    let verifier = Question::Repair.verifier(None, &mut (&model).into(), &options, true).unwrap();
    let mut function = Function::of(&verifier).unwrap();
    let budget = Budget::new(&Search::default(), &options).lighter(0.01);
    let mut state = State::new(verifier);
    run(subsolvers, &mut state, &mut function, &Settings::default(), &budget).unwrap();
    Answer::new(&state, &mut function, &[], true, &budget)
}

#[test]
fn nothing_that_a_liar_proposes_gets_into_the_answer() {
    let alone = answer(&mut [once(Liar)]);
    assert!(!alone.is_solution() && !alone.is_proved() && alone.conflicts().is_empty(), "{alone:?}");
    assert_eq!((alone.lower_bound(), alone.subsolvers[0].refused), (0.0, 11));
}

#[test]
fn a_liars_conjectures_do_not_prove_an_honest_finders_solution_least() {
    let both = answer(&mut [once(Liar), once(Method::search(None))]);
    assert!(both.report.cost == 1.0 && !both.is_proved() && both.lower_bound() == 0.0, "{both:?}");
    assert_ne!(both.report.search_end, Some(SearchEnd::Minimal));
}
