//! What is asked. A question becomes a problem here, once, and all the rest is the same for each.

use std::ops::ControlFlow;

use ggn_core::{Error, Feature, Iteration, Observer, Options, Search, Solver, System};
use ggn_graph::{Change, Problem, Statement};
use ggn_model::{Function, Model, statement_of};
use ggn_proof::Verifier;

use crate::{
    Answer, Explanation, Subject, Suspects,
    budget::{Budget, Settings},
    explain::explanation,
    finish,
    options::{moves, soft_changes},
    pipeline,
    ranking::note_peers,
};

/// Where limits are shared, the rest of the time is for making their new ones the least.
const TIME_BEFORE_LEVELLING: f64 = 0.8;

/// What is asked of a system and its options.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Question {
    /// The cheapest moves of variables, and breaks of soft constraints, that give a solution.
    Solve,
    /// The fewest constraints and bounds to relax, with every variable free. [`Suspects`] narrows the choice.
    Repair,
    /// Any solution, with every variable free and soft constraints broken at will, or else a small conflict.
    Explain,
}

impl Question {
    /// Has `solver` look for the answer, and verifies what it finds.
    pub fn answer<'a>(
        self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
    ) -> Result<Answer, Error> {
        self.answer_observed(solver, subject, options, &mut |_: &Iteration<'_>| ControlFlow::Continue(()))
    }

    /// Like [`answer`](Self::answer), and shows every iterate to `observer`.
    pub fn answer_observed<'a>(
        self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        self.ask(None, solver, subject.into(), options, observer)
    }

    fn ask(
        self,
        suspects: Option<&Suspects>,
        solver: &dyn Solver,
        mut subject: Subject<'_>,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        solver.validate()?;
        let search = solver.as_search();
        if search.is_none() && options.has_integers() {
            return Err(Error::Unsupported(Feature::Integers));
        }
        let settings = Settings { search: search.cloned().unwrap_or_default(), seed: options.seed };
        let budget = Budget::new(&settings.search, options);
        let verifier = self.verifier(suspects, &mut subject, options, search.is_some())?;
        let model = if let Subject::Model(model) = subject { Some(model) } else { None };
        let mut function = Function::of(&verifier);
        let system: &mut dyn System = match (&mut function, subject) {
            (Some(function), _) => function,
            (None, Subject::Callbacks(system)) => system,
            (None, Subject::Model(_)) => unreachable!("a model has a function"),
        };

        let mut has_observed = false;
        let mut noting = |at: &Iteration<'_>| {
            has_observed = true;
            let flow = observer(at);
            if flow.is_break() {
                budget.interrupt();
            }
            flow
        };
        // A target says that its giver wants no more than a search, but that knows no integers.
        let has_target = settings.search.target.is_some() || options.target_cost.is_some();
        let shared = suspects.map_or(&[][..], |suspects| &suspects.shared);
        let mut state = if search.is_none() || (has_target && !options.has_integers()) {
            pipeline::run_alone(
                solver,
                options.target_cost,
                verifier,
                system,
                &settings,
                &budget,
                &mut noting,
            )?
        } else {
            let time = if shared.is_empty() { 1.0 } else { TIME_BEFORE_LEVELLING };
            pipeline::solve(verifier, system, &settings, &budget.share(time), &mut noting)?
        };
        if self == Self::Repair {
            finish::level(&mut state, system, shared, &settings, &budget);
            finish::shorten_parameters(&mut state, system, &budget);
        }
        let mut answer = Answer::new(&state, system, shared, search.is_some(), &budget);
        if self == Self::Explain {
            answer.explanation = Some(explanation(&state, &answer.misses, model, &settings, &budget));
        }
        if !has_observed {
            let _ = observer(&answer.report.iteration());
        }
        Ok(answer)
    }

    /// That of its problem. Only a search has a use for the expressions of a linear callback.
    pub(crate) fn verifier(
        self,
        suspects: Option<&Suspects>,
        subject: &mut Subject<'_>,
        options: &Options,
        is_search: bool,
    ) -> Result<Verifier, Error> {
        let (equations, unknowns) = subject.size();
        Error::require(equations > 0, "equations", "be at least 1")?;
        Error::require(unknowns > 0, "unknowns", "be at least 1")?;
        let mut uncrossed = options.clone();
        if self != Self::Solve {
            for (low, high) in
                uncrossed.bounds.iter_mut().chain(&mut uncrossed.ranges).filter(|(low, high)| low > high)
            {
                std::mem::swap(low, high);
            }
        }
        uncrossed.validate(equations, unknowns)?;

        let mut statement =
            Statement { counts_moves: self == Self::Solve, ..statement_of(options, equations, unknowns) };
        if let Some((graph, constants)) = subject.expressions(is_search) {
            statement.graph = Some(graph);
            statement.constants = constants;
        }
        match (self, suspects) {
            (Self::Solve, _) => {
                statement.changes =
                    moves(options, unknowns).into_iter().chain(soft_changes(options)).collect()
            }
            (Self::Repair, Some(suspects)) => suspects.pose(&mut statement)?,
            (Self::Repair, None) => Suspects::all(options, equations, unknowns).pose(&mut statement)?,
            (Self::Explain, _) => {
                statement.changes =
                    soft_changes(options).map(|change| Change { cost: 0.0, ..change }).collect();
            }
        }
        if let (Self::Repair, Subject::Model(model)) = (self, subject) {
            note_peers(&mut statement, model.families());
        }
        Ok(Verifier::new(Problem::new(statement)))
    }
}

impl Suspects {
    /// Has `solver` look for the cheapest of these changes that give a solution, and verifies what it finds.
    /// `observer` sees the solver's iterates.
    pub fn repair<'a>(
        &self,
        solver: &dyn Solver,
        subject: impl Into<Subject<'a>>,
        options: &Options,
        observer: &mut Observer<'_>,
    ) -> Result<Answer, Error> {
        Question::Repair.ask(Some(self), solver, subject.into(), options, observer)
    }
}

/// Asks [`Question::Explain`] of a model.
///
/// ```
/// use ggn_core::Search;
/// use ggn_model::Model;
///
/// let model = Model::parse("mixer.ggn", "var hot cold in [0, 4]\nflow: hot + cold = 10\nhot >= cold")?;
/// let explanation = ggn_solve::explain(&Search::default(), &model, &model.options())?;
/// assert!(explanation.is_proved && explanation.is_irreducible && explanation.conflict.len() == 3);
/// assert_eq!(explanation.reason.unwrap(), "hot + cold is at most 8, and flow needs 10");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn explain(search: &Search, model: &Model, options: &Options) -> Result<Explanation, Error> {
    Ok(Question::Explain.answer(search, model, options)?.explanation.unwrap_or_default())
}
