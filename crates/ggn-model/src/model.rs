//! A parsed model, as a system to solve.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
};

use ggn_core::{Check, Evaluation, Group, MatMut, Options, System};
use ggn_graph::{Bounds, Constants, Graph, Limit};
use ggn_proof::Checker;
use itertools::Itertools;

use crate::{
    MAX_JACOBIAN_ENTRIES, MAX_NONZEROS, ModelError,
    check::{ExactCheck, statement_of},
    error::Fault,
    families::{Entry, Families},
    format::Format,
    function::Function,
    lines::Statement,
    load, nl,
    optimization::Optimization,
    parts::{Crossed, Equation, Integrality, LoadOptions, NamedConstant, NamedGroup, Parts, Variable},
    roles::Roles,
    statement,
};

/// Equations and unknowns from a model file. Each residual is the left side minus the right, or
/// the middle of a range between constants.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) variables: Vec<Variable>,
    equations: Vec<Equation>,
    groups: Vec<NamedGroup>,
    soft: Vec<NamedGroup>,
    pub(crate) named_constants: Vec<NamedConstant>,
    notes: Vec<String>,
    function: Function,
    constants: Constants,
    pub(crate) relaxes_integers: bool,
    /// It is made when a solver first asks for it.
    checker: OnceLock<Arc<Checker>>,
    families: OnceLock<Arc<Families>>,
    /// That of a .ggn file.
    pub(crate) text: Option<Arc<str>>,
    pub(crate) optimization: Arc<Optimization>,
    /// Of its file, which a write must not replace.
    pub(crate) path: Option<PathBuf>,
    pub(crate) format: Option<Format>,
}

impl Model {
    /// Reads a model file: .ggn, .mps, .lp or [.nl](crate::nl). Each may be gzipped.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ModelError> {
        Self::load_with(path, &LoadOptions::default())
    }

    /// Like [`load`](Self::load), with these options.
    pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self, ModelError> {
        Self::load_as(path, options, &Roles::default())
    }

    /// Like [`load_with`](Self::load_with), with these roles in place of the file's.
    pub fn load_as(path: impl AsRef<Path>, options: &LoadOptions, roles: &Roles) -> Result<Self, ModelError> {
        let file = path.as_ref().display().to_string();
        let mut parts = load::parts(path.as_ref(), options)?;
        roles.assign(&mut parts).map_err(|cause| ModelError::of_file(&file, cause))?;
        let path = path.as_ref();
        let relaxed = parts
            .variables
            .iter()
            .find(|variable| variable.integrality != Integrality::Real && options.relax_integers);
        let relaxes_integers = relaxed.is_some();
        if let Some(Variable { name, .. }) = relaxed {
            let note = format!(
                "Integer variables, such as `{name:.60}`, are taken as real, so the answer may not be whole."
            );
            // It matters more than any other.
            parts.notes.insert(0, note);
        }
        let model = Self::assemble(&file, parts)?;
        Ok(Self { path: path.canonicalize().ok(), format: Format::of(path), relaxes_integers, ..model })
    }

    /// Parses `text`. Errors name it `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self, ModelError> {
        Self::assemble(file, statement::parse(file, text, Crossed::Refuse)?)
    }

    /// Parses the `bytes` of an [.nl file](crate::nl), with no names. Errors name it `file`.
    pub fn parse_nl(file: &str, bytes: &[u8]) -> Result<Self, ModelError> {
        Self::assemble(file, nl::parse(file, bytes, None, &LoadOptions::default())?)
    }

    pub(crate) fn assemble(file: &str, parts: Parts) -> Result<Self, ModelError> {
        let Parts {
            tape,
            variables,
            equations,
            residuals,
            groups,
            soft,
            named_constants,
            notes,
            is_generated,
            text,
            optimization,
        } = parts;
        let graph = Arc::new(Graph::new(tape, residuals, variables.len()));
        if equations.len().saturating_mul(variables.len()) > MAX_JACOBIAN_ENTRIES
            && let Some(i) = graph.row_beyond(MAX_NONZEROS)
        {
            let cause = format!(
                "the Jacobian has more than {MAX_NONZEROS} nonzeros, which is beyond the limit for a model of over {MAX_JACOBIAN_ENTRIES} equations × unknowns"
            );
            let statement = Statement { line: equations[i].line, code: equations[i].text.clone() };
            let fault = Fault { span: 0..statement.code.len(), cause };
            return Err(ModelError::in_statement(file, &statement, fault));
        }
        let constants = if is_generated { Constants::Rounded } else { Constants::AsWritten };
        let function = Function::unchecked(graph);
        Ok(Self {
            variables,
            equations,
            groups,
            soft,
            named_constants,
            notes,
            function,
            constants,
            relaxes_integers: false,
            checker: OnceLock::new(),
            families: OnceLock::new(),
            text,
            optimization: optimization.into(),
            path: None,
            format: None,
        })
    }

    /// The unknowns, in the order of x.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The equations, in the order of f.
    pub fn sources(&self) -> &[Equation] {
        &self.equations
    }

    /// The expressions: one row for each of the [`sources`](Self::sources).
    pub fn graph(&self) -> &Arc<Graph> {
        self.function.graph()
    }

    /// Whether a program has rounded its constants.
    pub fn constants(&self) -> Constants {
        self.constants
    }

    /// Whether it has integer variables, and [takes them as real](LoadOptions::relax_integers).
    pub fn relaxes_integers(&self) -> bool {
        self.relaxes_integers
    }

    /// The groups of variables.
    pub fn groups(&self) -> &[NamedGroup] {
        &self.groups
    }

    /// Those that the labels of its constraints, and the names of its variables, show.
    pub fn families(&self) -> &Families {
        self.families.get_or_init(|| {
            let labels = self.equations.iter().map(|equation| equation.label.as_deref().unwrap_or_default());
            let names = self.variables.iter().map(|variable| variable.name.as_str());
            let limits = (0..self.equations.len()).map(Limit::Constraint).chain((0..).map(Limit::Bounds));
            let entry = |(limit, name)| Entry { limit, name, ends: self.written_interval(limit) };
            Families::new(&limits.zip(labels.chain(names)).map(entry).collect_vec()).into()
        })
    }

    /// The name of a constraint, or of a variable.
    pub fn name_of(&self, limit: Limit) -> String {
        match limit {
            Limit::Constraint(i) => self.equations[i].name(),
            Limit::Bounds(j) | Limit::Start(j) => self.variables[j].name.clone(),
        }
    }

    /// The numbers that it is written with: for a constraint, those that its left side must lie between.
    pub fn written_interval(&self, limit: Limit) -> Bounds {
        match limit {
            Limit::Constraint(i) => self.left_side(i).1,
            Limit::Bounds(j) => self.variables[j].bounds,
            Limit::Start(j) => (self.variables[j].start, self.variables[j].start),
        }
    }

    /// What the user should know about how the file was read, such as that its objective is ignored.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// All that the file declares besides f: starts, bounds, ranges, costs and so on.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.free = (0..self.variables.len()).filter(|&j| self.variables[j].free).collect();
        if !self.relaxes_integers {
            let types = self.variables.iter().map(|variable| variable.integrality);
            options.integers =
                types.clone().positions(|integrality| integrality != Integrality::Real).collect();
            options.binaries = types.positions(|integrality| integrality == Integrality::Binary).collect();
        }
        if self.variables.iter().any(|variable| variable.start != 0.0) {
            options.reference = self.variables.iter().map(|variable| variable.start).collect();
        }
        if self
            .variables
            .iter()
            .any(|variable| variable.bounds.0.is_finite() || variable.bounds.1.is_finite())
        {
            options.bounds = self.variables.iter().map(|variable| variable.bounds).collect();
        }
        if self.variables.iter().any(|variable| variable.cost != 1.0) {
            options.costs = self.variables.iter().map(|variable| variable.cost).collect();
        }
        if self.equations.iter().any(|equation| equation.range != (0.0, 0.0)) {
            options.ranges = self.equations.iter().map(|equation| equation.range).collect();
        }
        if self.equations.iter().any(|equation| equation.deviation.is_some()) {
            options.deviations =
                self.equations.iter().map(|equation| equation.deviation.unwrap_or(0.0)).collect();
        }
        [options.groups, options.soft] = [&self.groups, &self.soft]
            .map(|groups| groups.iter().map(|group| Group::new(group.members.clone(), group.cost)).collect());
        options
    }

    /// Calls `visit(equation, unknown, derivative)` for each entry of the Jacobian that can be nonzero.
    pub fn jacobian_entries(&mut self, x: &[f64], visit: impl FnMut(usize, usize, f64)) -> Evaluation {
        self.function.jacobian_entries(x, visit)
    }
}

impl System for Model {
    fn equations(&self) -> usize {
        self.function.equations()
    }

    fn unknowns(&self) -> usize {
        self.function.unknowns()
    }

    fn residual(&mut self, x: &[f64], f: &mut [f64]) -> Evaluation {
        self.function.residual(x, f)
    }

    fn jacobian(&mut self, x: &[f64], jacobian: MatMut<'_, f64>) -> Evaluation {
        self.function.jacobian(x, jacobian)
    }

    fn cost(&self) -> usize {
        self.function.cost()
    }

    fn term_sizes(&mut self, x: &[f64], sizes: &mut [f64]) {
        self.function.term_sizes(x, sizes);
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        self.function.pattern()
    }

    fn is_linear(&self) -> bool {
        self.function.is_linear()
    }

    fn sparse_jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> Evaluation {
        self.function.sparse_jacobian(x, entries)
    }

    fn fork(&self) -> Option<Box<dyn System + Send>> {
        Some(Box::new(self.function.clone().with_check(self.check()?)))
    }

    fn check(&self) -> Option<Arc<dyn Check>> {
        let checker = self.checker.get_or_init(|| {
            let mut statement = statement_of(&self.options(), self.equations(), self.unknowns());
            statement.constants = self.constants;
            Arc::new(Checker::new(self.graph().clone(), &statement))
        });
        Some(Arc::new(ExactCheck { checker: checker.clone(), constants: self.constants }))
    }

    fn domain(&self, x: &[f64], margin: f64) -> Option<Box<dyn System>> {
        self.function.domain(x, margin)
    }
}
