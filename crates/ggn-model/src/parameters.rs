//! The named constants of a .ggn file: which limits hold them, and the model in which they may move.

use std::collections::{BTreeSet, HashMap};

use ggn_graph::Limit;
use ggn_proof::Side;
use itertools::Itertools;

use crate::{
    Model, ModelError, NamedConstant,
    lines::statements,
    parts::Crossed,
    statement,
    token::{Token, Tokens},
};

impl Model {
    /// In the order of their lines. Other formats have none.
    pub fn named_constants(&self) -> &[NamedConstant] {
        &self.named_constants
    }

    /// The same model with the named constants of these `names` as variables, which start at their values. One that
    /// follows from another stays a formula. A bound that holds one becomes a [constraint](Self::stands_for_bound).
    pub fn with_parameters(&self, names: impl IntoIterator<Item = String>) -> Result<Self, ModelError> {
        let file = self.path.as_ref().map_or("the model".into(), |path| path.display().to_string());
        let text =
            self.text.as_deref().ok_or_else(|| ModelError::of_file(&file, "it has no named constant"))?;
        let parts = statement::parse_with(&file, text, Crossed::Admit, names.into_iter().collect())?;
        let mut opened = Self::assemble(&file, parts)?;
        let own = opened.variables.iter_mut().filter(|variable| !variable.is_parameter);
        own.zip(&self.variables).for_each(|(variable, old)| variable.start = old.start);
        opened.named_constants.clone_from(&self.named_constants);
        opened.relaxes_integers = self.relaxes_integers;
        opened.path.clone_from(&self.path);
        opened.format = self.format;
        Ok(opened)
    }

    /// Whether constraint `i` is a variable's bound that holds a parameter.
    pub fn stands_for_bound(&self, i: usize) -> bool {
        self.text.is_some() && self.sources()[i].text.is_empty()
    }

    /// For each of these limits, the places among the [named constants](Self::named_constants) of those that its `Side`
    /// is written with, directly or through other names.
    pub fn constants_in(&self, limits: &[(Limit, Side)]) -> Vec<BTreeSet<usize>> {
        let Some(text) = self.text.as_deref().filter(|_| !self.named_constants.is_empty()) else {
            return vec![BTreeSet::new(); limits.len()];
        };
        let statements = statements(text);
        let mut behind: HashMap<&str, BTreeSet<usize>> = HashMap::new();
        let used = |behind: &HashMap<&str, BTreeSet<usize>>, code: &str| -> BTreeSet<usize> {
            names(code).filter_map(|name| behind.get(name)).flatten().copied().collect()
        };
        for statement in &statements {
            if let Some(("let", name)) =
                names(&statement.code).next_tuple().filter(|_| !statement.code.contains(':'))
            {
                let own =
                    self.named_constants.binary_search_by_key(&statement.line, |constant| constant.line);
                behind.insert(name, used(&behind, &statement.code).into_iter().chain(own.ok()).collect());
            }
        }
        let code =
            |line: usize| &statements[statements.partition_point(|statement| statement.line < line)].code;
        let of_limit = |&(limit, side): &(Limit, Side)| match limit {
            Limit::Constraint(i) => code(self.sources()[i].line).rsplit(':').next().unwrap_or_default(),
            Limit::Bounds(j) | Limit::Start(j) => bounds(code(self.variables[j].line), side),
        };
        limits.iter().map(|limit| used(&behind, of_limit(limit))).collect()
    }
}

fn names(code: &str) -> impl Iterator<Item = &str> {
    let mut tokens = Tokens::new(code);
    std::iter::from_fn(move || {
        while !matches!(tokens.next, Token::Name | Token::End) {
            tokens.advance();
        }
        let name = Some(tokens.text()).filter(|_| tokens.next == Token::Name)?;
        tokens.advance();
        Some(name)
    })
}

/// The text of that side of a declaration's bounds.
fn bounds(declaration: &str, side: Side) -> &str {
    let inside = declaration.split(['[', ']']).nth(1).unwrap_or_default();
    let mut depth = 0;
    let ends = inside.split_once(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    match (side, ends) {
        (Side::Lower, Some((low, _))) => low,
        (Side::Upper, Some((_, high))) => high,
        _ => inside,
    }
}
