//! The functions that a model file can name.

use ggn_graph::Operation::{self, *};

pub(crate) const FUNCTIONS: [(&str, Operation); 20] = [
    ("sin", Sin),
    ("cos", Cos),
    ("tan", Tan),
    ("asin", Asin),
    ("acos", Acos),
    ("atan", Atan),
    ("atan2", Atan2),
    ("sinh", Sinh),
    ("cosh", Cosh),
    ("tanh", Tanh),
    ("asinh", Asinh),
    ("acosh", Acosh),
    ("atanh", Atanh),
    ("exp", Exp),
    ("log", Log),
    ("log10", Log10),
    ("sqrt", Sqrt),
    ("abs", Abs),
    ("min", Min),
    ("max", Max),
];

pub(crate) fn named(name: &str) -> Option<Operation> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, operation)| operation)
}

/// Whether no variable may take this name. Stored files may use the names of the later functions.
pub(crate) fn is_reserved(name: &str) -> bool {
    named(name).is_some_and(|function| !matches!(function, Min | Max | Asinh | Acosh | Atanh))
}
