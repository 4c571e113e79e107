//! Answers as a web page. They stay in Rust, since most are never shown so.

use std::{collections::HashMap, path::PathBuf};

use ggn_model::{Margin, text};
use ggn_report::{Page, RepairText};
use ggn_solve::{Answer, Explanation};
use pyo3::prelude::*;

use crate::system::Function;

#[pyclass(frozen)]
pub struct Repairs(pub Answer);

#[pyclass(frozen)]
pub struct Explanations(pub Vec<Explanation>);

/// See `_origin.py`.
#[derive(FromPyObject)]
pub struct Contents {
    title: String,
    repairs: Option<Py<Repairs>>,
    explanations: Option<Py<Explanations>>,
    parameters: Vec<Vec<(String, f64)>>,
    texts: HashMap<usize, String>,
}

#[pyfunction]
pub fn page(function: &Function, contents: Contents, most_members: Option<usize>) -> PyResult<String> {
    let model = function.require_model()?;
    let answer = contents.repairs.as_ref().map(|repairs| &repairs.get().0);
    let page = Page {
        title: &contents.title,
        model,
        explanations: contents.explanations.as_ref().map_or(&[], |explanations| &explanations.get().0),
        constants: &contents.parameters,
        repair: answer.map(|answer| RepairText {
            model,
            answer,
            relaxations: answer.relaxations(),
            margin: Margin::NONE,
        }),
        texts: &contents.texts,
        most_members: most_members.unwrap_or(usize::MAX),
    };
    Ok(page.html())
}

#[pyfunction]
pub fn replace_file(path: PathBuf, text: &str) -> PyResult<()> {
    Ok(text::replace(&path, text.as_bytes())?)
}
