//! The one loop that every question goes through: an implicit hitting set method.
//!
//! Every solution makes a change of each conflict, so the cheapest changes that hit those known so far cost no more
//! than it does. Provers try to refute that hitting set, and finders to turn it, or any other changes, into a
//! solution. The work ends when the two meet, or when no subsolver has more to try.

use ggn_core::{Error, Options, System};
use ggn_model::Function;
use ggn_proof::{Verifier, Work};

use crate::{
    budget::{Budget, Settings},
    state::State,
};

/// What finding the hitting set may take: as much as the provers have left, within this range.
const HITTING_SET_WORK: (Work, Work) = (2e6, 4e7);
/// What the provers get once the finders are done: to prove the incumbent least, or to refute a problem without one.
const CLOSING_WORK: Work = 4e8;
const REFUTING_WORK: Work = 2e9;
/// The same where that is the whole question.
const DECIDING_WORK: Work = 8e9;

/// A finder proposes points, and a prover certificates. Either goes through the [`State`], and so through the
/// verifier: it can cost a good answer, but cannot give a false one.
pub(crate) trait Subsolver {
    /// As `--trace` shows it.
    fn name(&self) -> &'static str;

    /// Whether it has a step to take.
    fn applies(&self, _: &State) -> bool {
        true
    }

    /// Takes one step, and returns its work.
    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error>;

    /// What finding the hitting set may take after its step.
    fn hitting_set_work(&self, state: &State) -> Work {
        state.proof_work.clamp(HITTING_SET_WORK.0, HITTING_SET_WORK.1)
    }
}

/// One that is given a single step.
pub(crate) fn once<'s>(subsolver: impl Subsolver + 's) -> Box<dyn Subsolver + 's> {
    Box::new(Once { subsolver, is_done: false })
}

struct Once<S> {
    subsolver: S,
    is_done: bool,
}

impl<S: Subsolver> Subsolver for Once<S> {
    fn name(&self) -> &'static str {
        self.subsolver.name()
    }

    fn applies(&self, state: &State) -> bool {
        !self.is_done && self.subsolver.applies(state)
    }

    fn step(&mut self, turn: &mut Turn<'_, '_>, system: &mut dyn System) -> Result<Work, Error> {
        self.is_done = true;
        self.subsolver.step(turn, system)
    }
}

/// In the order of their priority.
pub(crate) type Subsolvers<'s> = [Box<dyn Subsolver + 's>];

/// What a subsolver works with.
pub(crate) struct Turn<'a, 's> {
    pub state: &'a mut State,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    /// Those with a higher priority.
    earlier: &'a mut Subsolvers<'s>,
    name: &'static str,
}

impl Turn<'_, '_> {
    /// Gives a solver the seed, the threads and the time.
    pub fn impose(&self, options: &mut Options) {
        options.seed = self.settings.seed;
        self.budget.impose(options);
    }

    /// Has `work` done with a `budget` of its own.
    pub fn within<T>(&mut self, budget: &Budget, work: impl FnOnce(&mut Turn<'_, '_>) -> T) -> T {
        work(&mut Turn {
            state: self.state,
            settings: self.settings,
            budget,
            earlier: self.earlier,
            name: self.name,
        })
    }

    /// Gives the provers this much `work` within a long step, to raise the lower bound as far as this `cost`.
    pub fn give_way(&mut self, work: Work, cost: f64, budget: &Budget) {
        let Some(mut function) = Function::of(self.state.verifier()) else { return };
        self.state.proof_work = work;
        self.state.cost_to_prove = cost;
        // Only a method can fail, and it has had its turn or is to come.
        run(self.earlier, self.state, &mut function, self.settings, budget).ok();
        self.state.proof_work = 0.0;
        self.state.cost_to_prove = f64::INFINITY;
        self.state.begin_turn(self.name);
    }
}

/// Gives the turn to the first subsolver that has a step to take, until none has or the time is up.
pub(crate) fn run(
    subsolvers: &mut Subsolvers<'_>,
    state: &mut State,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
) -> Result<(), Error> {
    while !budget.is_over()
        && let Some(place) = subsolvers.iter().position(|subsolver| subsolver.applies(state))
    {
        let (earlier, rest) = subsolvers.split_at_mut(place);
        let subsolver = &mut rest[0];
        let name = subsolver.name();
        state.begin_turn(name).steps += 1;
        let mut work = subsolver.step(&mut Turn { state, settings, budget, earlier, name }, system)?;
        work += state.update_hitting_set(subsolver.hitting_set_work(state), budget);
        state.proof_work = (state.proof_work - work).max(0.0);
        state.begin_turn(name).work += work;
    }
    Ok(())
}

/// The same for a problem of their own, which has a graph. The provers get this much `work`.
pub(crate) fn run_quietly(
    subsolvers: &mut Subsolvers<'_>,
    verifier: Verifier,
    work: Work,
    settings: &Settings,
    budget: &Budget,
) -> State {
    let function = Function::of(&verifier);
    let mut state = State::new(verifier);
    state.proof_work = work;
    if let Some(mut function) = function {
        run(subsolvers, &mut state, &mut function, settings, budget).ok();
    }
    state
}

/// The same once more, with work for the provers and a turn for those that wait for the end.
pub(crate) fn close(
    subsolvers: &mut Subsolvers<'_>,
    state: &mut State,
    system: &mut dyn System,
    settings: &Settings,
    budget: &Budget,
) -> Result<(), Error> {
    state.is_closing = true;
    state.proof_work = budget.work(match state.incumbent() {
        Some(_) => CLOSING_WORK,
        None if state.problem().asks_only_for_feasibility() => DECIDING_WORK,
        None => REFUTING_WORK,
    });
    run(subsolvers, state, system, settings, budget)
}

#[cfg(test)]
mod tests;
