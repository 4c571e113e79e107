//! The members' equations. They are data in the page, and its script makes rows of those that pass the filter.

use std::collections::HashMap;

use ggn_model::{Model, text::shortened};
use ggn_solve::{Limit, Member, Side};
use itertools::Itertools;
use maud::{Markup, PreEscaped, html};

use super::Group;
use crate::wording::short;

/// A longer equation loses its middle.
const LONGEST: usize = 600;

pub(super) fn section(
    model: &Model,
    groups: &[Group<'_>],
    texts: &HashMap<usize, String>,
    most: usize,
) -> Markup {
    let parts = groups.iter().flat_map(|group| &group.parts);
    let count: usize = parts.clone().map(|part| part.members.len()).sum();
    let members =
        parts.enumerate().flat_map(|(k, part)| part.members.iter().map(move |&(member, ..)| (k, member)));
    let row = |(part, member): (usize, Member)| {
        let (line, text) = line_and_text(model, member, texts);
        (part, model.name_of(member.limit), line, if text.len() > LONGEST { shortened(&text) } else { text })
    };
    // Nothing but a `<` can end a script.
    let data =
        serde_json::json!(members.take(most).map(row).collect_vec()).to_string().replace('<', "\\u003c");
    html! {
        @if count > 0 {
            section #members {
                h2 { "Members" }
                p {
                    input #filter type="search" placeholder="Filter by name or term" aria-label="Filter";
                    " " span #count role="status" {}
                    " " button #all hidden { "Show all families" }
                }
                @if count > most { p.quiet { "Here are the first " (most) " of " (count) ". A report in a file has all." } }
                noscript { p { "The members need JavaScript." } }
                table { thead { tr { th { "name" } th.number { "line" } th { "equation" } } } tbody #rows {} }
                p { button #more hidden { "Show more" } }
                script #data type="application/json" { (PreEscaped(data)) }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    }
}

fn line_and_text(
    model: &Model,
    Member { limit, side, .. }: Member,
    texts: &HashMap<usize, String>,
) -> (usize, String) {
    match limit {
        Limit::Constraint(i) => {
            let text = texts.get(&i).cloned().or_else(|| model.constraint_text(i));
            (model.sources()[i].line, text.unwrap_or_else(|| "(too long to show)".into()))
        }
        Limit::Bounds(j) | Limit::Start(j) => {
            let variable = &model.variables()[j];
            let [low, high] = <[f64; 2]>::from(variable.bounds).map(short);
            let text = match side {
                Side::Lower => format!("{} >= {low}", variable.name),
                Side::Upper => format!("{} <= {high}", variable.name),
                _ => format!("{low} <= {} <= {high}", variable.name),
            };
            (variable.line, text)
        }
    }
}
