//! What a question is about.

use ggn_core::System;
use ggn_model::{Function, Model};

/// The equations of a question. A `&mut Model` or a `&mut dyn System` turns into one.
#[non_exhaustive]
pub enum Subject<'a> {
    /// Those of a model file, which can be taken apart and reasoned about.
    Expressions(Box<Function>),
    /// Those that can only be evaluated.
    Callbacks(&'a mut dyn System),
}

impl Subject<'_> {
    pub(crate) fn system(&mut self) -> &mut dyn System {
        match self {
            Self::Expressions(function) => &mut **function,
            Self::Callbacks(system) => *system,
        }
    }

    pub(crate) fn function(&self) -> Option<&Function> {
        match self {
            Self::Expressions(function) => Some(function),
            Self::Callbacks(_) => None,
        }
    }

    /// The equations and the unknowns.
    pub(crate) fn size(&mut self) -> (usize, usize) {
        (self.system().equations(), self.system().unknowns())
    }
}

impl From<Function> for Subject<'_> {
    fn from(function: Function) -> Self {
        Self::Expressions(Box::new(function))
    }
}

impl From<&mut Model> for Subject<'_> {
    fn from(model: &mut Model) -> Self {
        model.function().clone().into()
    }
}

impl<'a> From<&'a mut dyn System> for Subject<'a> {
    fn from(system: &'a mut dyn System) -> Self {
        Self::Callbacks(system)
    }
}
