//! Each strategy alone, given only a dense root.

use std::ops::ControlFlow;

use super::*;
use crate::{
    Iteration, Options, Run, from_fn,
    search::{
        budget::Budget,
        meter::{Meter, Progress},
        pool::Pool,
        round::{Round, Strategy},
        scheduler::Scheduler,
    },
};

/// Hands in its root once, unpruned.
#[derive(Clone)]
struct Given(Option<[f64; 5]>);

impl Strategy for Given {
    fn share(&self, _: &Pool) -> f64 {
        f64::from(self.0.is_some())
    }

    fn attempt(&mut self, round: &mut Round<'_, '_, '_>) -> Progress {
        round.descent.place(&self.0.take().unwrap());
        round.hand_in().map(drop)
    }
}

/// The variables that move in the best root, once the subsolver has had its turn.
fn moved_after(subsolver: impl FnOnce(&Problem) -> Vec<Subsolver>) -> Vec<usize> {
    // Either each equation's own variable moves, or just the last, to 2.
    let mut system = from_fn(4, 5, |x, f| {
        for (i, f) in f.iter_mut().enumerate() {
            *f = x[i] + x[4] + i as f64 * (x[4] * x[4] - 4.0) / 20.0 - 2.0;
        }
    });
    let (options, mut observer) = (Options::default(), |_: &Iteration<'_>| ControlFlow::Continue(()));
    let (problem, mut run) = (Problem::new(4, 5, &options), Run::new(&mut system, &options, &mut observer));
    let base = problem.start();
    let descent = Descent::new(Meter::new(&mut run, &problem), &problem, &base);
    let budget = Budget::new(&problem, descent.prices, 0.05, false);
    let mut scheduler = Scheduler::new(&problem, &base, descent, budget, 0, true);
    scheduler.run(&mut [Subsolver::new(Given(Some([2.0, 2.2, 2.4, 2.6, 0.0])))]).unwrap();
    scheduler.run(&mut subsolver(&problem)).ok();
    problem.variables_of(&scheduler.pool.incumbent().unwrap().changes)
}

#[test]
fn without_a_strategy_the_dense_root_stays() {
    assert_eq!(moved_after(|_| Vec::new()), [0, 1, 2, 3]);
}

#[test]
fn each_strategy_alone_finds_the_sparse_root() {
    type Maker = fn(&Problem) -> Subsolver;
    let makers: [(&str, Maker); 8] = [
        ("regrow", |problem| Subsolver::new(Regrow::new(&problem.start()))),
        ("reweight", |_| Subsolver::new(Reweight::default())),
        ("propagate", |_| Subsolver::new(Propagate::new(1.0))),
        ("tangents", |_| Subsolver::new(Tangents::new(1.0))),
        ("exchange", |_| Subsolver::new(Exchange::default())),
        ("pivot", |_| Subsolver::new(Pivot::default())),
        ("rest", |_| Subsolver::new(Rest::default())),
        ("enumerate", |problem| Subsolver::new(Enumerate::new(1.0, problem))),
    ];
    for (name, make) in makers {
        assert_eq!(moved_after(|problem| vec![make(problem)]), [4], "{name}");
    }
}
