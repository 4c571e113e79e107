//! One web page that loads nothing else. Users' text enters only through maud, which escapes it, and through JSON.

mod members;
mod picture;

use std::collections::HashMap;

use ggn_model::Model;
use ggn_solve::{Explanation, Limit, Member, Relaxation, Side};
use itertools::Itertools;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::{
    ConflictText, RepairText,
    conflict::{of_the_rest, verdict},
    repair::difference,
    summary::{Part, parts},
};

/// The families of one conflict, and the phrases of one repair, that are shown.
const FAMILIES: usize = 60;
const PHRASES: usize = 40;
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// What a report shows.
pub struct Page<'a> {
    /// The model's name.
    pub title: &'a str,
    /// What the explanations are about.
    pub model: &'a Model,
    /// None, one, or those of [`ggn_solve::explain_rest`].
    pub explanations: &'a [Explanation],
    /// For each of them, the parameters that it rests on.
    pub constants: &'a [Vec<(String, f64)>],
    /// Without an explanation, the members are the limits that this relaxes.
    pub repair: Option<RepairText<'a>>,
    /// Constraints in other words than the model's, by their index.
    pub texts: &'a HashMap<usize, String>,
    /// The most members that the page holds.
    pub most_members: usize,
}

/// Members that are shown together.
struct Group<'a> {
    heading: String,
    parts: Vec<Part<'a>>,
    remarks: Vec<String>,
}

impl Page<'_> {
    /// The whole document.
    pub fn html(&self) -> String {
        let (model, groups) = self.groups();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (self.title) " - ggn" }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    h1 { (self.title) }
                    (self.verdict())
                    @if let Some(repair) = &self.repair { (repairs(repair)) }
                    (families(model, &groups))
                    @if self.explanations.len() > 1 { p { (of_the_rest(self.model, self.explanations)) } }
                    (members::section(model, &groups, self.texts, self.most_members))
                    footer { "Made by ggn " (env!("CARGO_PKG_VERSION")) ", with linear programs by " (ggn_solve::ENGINE) "." }
                }
            }
        };
        page.into_string()
    }

    fn groups(&self) -> (&Model, Vec<Group<'_>>) {
        let found = self.explanations.iter().enumerate().filter(|(_, one)| !one.conflict.is_empty());
        let of_conflict = |(k, explanation): (usize, &Explanation)| {
            let text = ConflictText { model: self.model, explanation };
            Group {
                heading: if self.explanations.len() > 1 {
                    text.heading(k + 1)
                } else {
                    "The conflict, by families".into()
                },
                parts: parts(self.model, &explanation.conflict, &explanation.weights, FAMILIES),
                remarks: if self.explanations.len() > 1 {
                    text.remarks(self.constants_of(k))
                } else {
                    Vec::new()
                },
            }
        };
        let groups = found.map(of_conflict).collect_vec();
        let best = self.repair.as_ref().and_then(|repair| Some((repair.model, repair.relaxations.first()?)));
        match best.filter(|_| groups.is_empty()) {
            Some((model, best)) => (model, relaxed(model, best).into_iter().collect()),
            None => (self.model, groups),
        }
    }

    fn constants_of(&self, k: usize) -> &[(String, f64)] {
        self.constants.get(k).map_or(&[], Vec::as_slice)
    }

    fn verdict(&self) -> Markup {
        let (sentence, remarks) = match (self.explanations, &self.repair) {
            ([], Some(repair)) => (repair.verdict(), Vec::new()),
            ([explanation], _) => {
                let remarks = ConflictText { model: self.model, explanation }.remarks(self.constants_of(0));
                (verdict(self.model, self.explanations), remarks)
            }
            _ => (verdict(self.model, self.explanations), Vec::new()),
        };
        html! {
            section #verdict {
                p.verdict { (as_sentence(&sentence)) }
                @for remark in remarks { p { (remark) } }
                @if let Some(basis) = self.basis() { p.quiet { (basis) } }
                @for note in self.model.notes() { p.quiet { (note) } }
            }
        }
    }

    /// What the verdict rests on.
    fn basis(&self) -> Option<&'static str> {
        let is_solved = self.repair.as_ref().is_some_and(|repair| repair.answer.is_solution());
        Some(match self.explanations.first().map(Explanation::status) {
            Some("infeasible") => {
                "The proof is a certificate that was checked in exact or outward-rounded arithmetic. It is about the model as \
                 written, widened only by the rounding of its constants."
            }
            Some("unsolved") => "This is what a search found. The model may have a solution all the same.",
            Some("feasible") => "A solution was found, and checked with rigorous error bounds.",
            _ if is_solved => {
                "Each repair comes with a solution that was checked with rigorous error bounds."
            }
            _ => return None,
        })
    }
}

fn as_sentence(text: &str) -> String {
    text.strip_suffix(':').map_or(text.into(), |text| format!("{text}."))
}

/// The constraints and bounds of a repair, if it has any.
fn relaxed<'a>(model: &'a Model, relaxations: &[Relaxation]) -> Option<Group<'a>> {
    let of_limits = relaxations.iter().filter(|relaxation| !matches!(relaxation.limit, Limit::Start(_)));
    let member = |one: &Relaxation| Member::new(one.limit, Side::from([one.amount < 0.0, one.amount > 0.0]));
    let members = of_limits.map(member).collect_vec();
    let parts = parts(model, &members, &vec![0.0; members.len()], FAMILIES);
    let heading = "What the first repair relaxes, by families".into();
    (!parts.is_empty()).then_some(Group { heading, parts, remarks: Vec::new() })
}

fn repairs(repair: &RepairText<'_>) -> Markup {
    let best = repair.relaxations.first().map_or(&[][..], Vec::as_slice);
    let card = |(k, own): (usize, &Vec<Relaxation>)| {
        let (new, gone) = difference(own, best);
        let is_variation = k > 0 && new.len() < own.len();
        let phrases = repair.changes().in_brief(if is_variation { &new } else { own });
        html! {
            article.first[k == 0] {
                h3 { @if k == 0 { "The likeliest" } @else { "Alternative " (k) } }
                @if is_variation { p.quiet { "As the first, but with" } }
                (list(&phrases))
                @if is_variation { p.quiet { "in place of" } (list(&repair.changes().in_brief(&gone))) }
            }
        }
    };
    html! {
        section #repairs {
            h2 { "Repairs" }
            p { (as_sentence(&repair.verdict())) }
            @if !best.is_empty() {
                div.cards { @for entry in repair.relaxations.iter().enumerate() { (card(entry)) } }
                @for remark in repair.remarks() { p.quiet { (remark) } }
            }
        }
    }
}

fn list(phrases: &[String]) -> Markup {
    html! {
        ul {
            @for phrase in phrases.iter().take(PHRASES) { li { (phrase) } }
            @if phrases.len() > PHRASES { li.quiet { "and " (phrases.len() - PHRASES) " more" } }
        }
    }
}

/// A part's number counts through all groups, as in the table of members.
fn families(model: &Model, groups: &[Group<'_>]) -> Markup {
    let firsts =
        groups.iter().scan(0, |next, group| Some(std::mem::replace(next, *next + group.parts.len())));
    html! {
        @for (Group { heading, parts, remarks }, first) in groups.iter().zip(firsts) {
            @let total: f64 = parts.iter().map(|part| part.weight).sum();
            section.families {
                h2 { (heading) }
                @for remark in remarks { p { (remark) } }
                table {
                    thead { tr {
                        th { "family" } th.number { "members" } th { "indices" } th { "limits" }
                        @if total > 0.0 { th.number title="Its limits times their multipliers in the certificate" { "weight" } }
                        th { "where along the index" }
                    } }
                    tbody {
                        @for (k, part) in parts.iter().enumerate().take(FAMILIES) {
                            @let [title, count, place, limits] = part.cells(model);
                            tr {
                                td { button data-part=(first + k) title="Show its members" { (title) } }
                                td.number { (count) } td { (place) } td { (limits) }
                                @if total > 0.0 { td.number { (format!("{:.1}%", 100.0 * part.weight / total)) } }
                                td.picture { (picture::strip(part)) }
                            }
                        }
                    }
                }
                @if parts.len() > FAMILIES { p.quiet { "And " (parts.len() - FAMILIES) " more, which are among the members below." } }
            }
        }
    }
}
