//! Names that a format allows, each once, and as close to the model's own as can be.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    functions,
    linear::spells_heading,
    text::plain,
    token::{Token, Tokens},
};

/// Makes a name that the format allows. One that it allows already stays as it is.
pub(super) struct Rules(fn(&str) -> String);

pub(super) const GGN: Rules = Rules(|name| {
    const WORDS: [&str; 13] =
        ["var", "free", "let", "in", "pi", "inf", "if", "and", "or", "cost", "sd", "soft", "group"];
    let is_letter =
        |c: char| c.is_ascii_alphanumeric() || Tokens::new(c.encode_utf8(&mut [0; 4])).next == Token::Name;
    let name = name.trim_end_matches([']', ')']).replace(|c| !is_letter(c), "_");
    guarded(&name, WORDS.contains(&name.as_str()) || functions::named(&name).is_some(), "")
});

pub(super) const LP: Rules = Rules(|name| lp_name(&name.replace('[', "(").replace(']', ")")));

pub(super) const LP_WITH_BRACKETS: Rules = Rules(|name| {
    let mut depth = 0;
    let closes = name.chars().all(|c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        depth >= 0
    });
    if closes && depth == 0 { lp_name(name) } else { LP.0(name) }
});

pub(super) const MPS: Rules = Rules(|name| {
    // HiGHS takes a line for a heading if it begins with one of these.
    const WORDS: [&str; 6] = ["NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION", "'MARKER'"];
    let name = name.replace(|c: char| c.is_whitespace() || c.is_control(), "_");
    if name.is_empty() || WORDS.iter().any(|word| word.eq_ignore_ascii_case(&name)) {
        name + "_"
    } else {
        name
    }
});

fn lp_name(name: &str) -> String {
    let is_odd = |c: char| "+-*^:<>=≤≥\\ ".contains(plain(c)) || c.is_control();
    let name = name.replace(is_odd, "_");
    // Other readers take these for keywords wherever they stand.
    let is_keyword =
        ["inf", "infinity", "nan", "free", "int"].iter().any(|word| word.eq_ignore_ascii_case(&name));
    guarded(&name, is_keyword || spells_heading(&name), "./([;")
}

/// With a `_` in front if it `is_reserved`, or begins with a digit or one of `barred`.
fn guarded(name: &str, is_reserved: bool, barred: &str) -> String {
    let begins_well = name.starts_with(|c: char| !c.is_ascii_digit() && !barred.contains(c));
    if begins_well && !is_reserved { name.into() } else { format!("_{name}") }
}

/// The names of one kind, such as those of rows.
pub(super) struct Names {
    rules: &'static Rules,
    /// The model's own names that need no change, until they are asked for.
    reserved: FxHashSet<String>,
    /// Each with the last number that was put after it.
    taken: FxHashMap<String, usize>,
    /// The model's own names that have changed, and what to.
    pub renamed: Vec<(String, String)>,
}

impl Names {
    pub fn new<'a>(rules: &'static Rules, own: impl IntoIterator<Item = &'a str>) -> Self {
        let reserved = own.into_iter().filter(|name| rules.0(name) == *name).map(String::from).collect();
        Self { rules, reserved, taken: FxHashMap::default(), renamed: Vec::new() }
    }

    /// For one of the model's own.
    pub fn own(&mut self, name: &str) -> String {
        self.reserved.remove(name);
        let given = self.fresh(name);
        if given != name {
            self.renamed.push((name.into(), given.clone()));
        }
        given
    }

    /// One like this, which is no other's.
    pub fn fresh(&mut self, name: &str) -> String {
        let stem = self.rules.0(name);
        let mut given = stem.clone();
        let mut number = self.taken.get(&stem).copied().unwrap_or(1);
        while self.reserved.contains(&given) || self.taken.contains_key(&given) {
            number += 1;
            given = format!("{stem}_{number}");
        }
        self.taken.entry(stem).and_modify(|last| *last = number);
        self.taken.insert(given.clone(), 1);
        given
    }
}

/// Comments after this `mark` that list what is renamed, and a note about them.
pub(super) fn renamings(all: [&Names; 2], mark: char) -> (String, Vec<String>) {
    let renamed = || all.into_iter().flat_map(|names| &names.renamed);
    let note = renamed().next().map(|(old, new)| {
        format!(
            "Some names had to change, such as `{old:.60}` to `{new:.60}`. The file's first lines list them."
        )
    });
    (renamed().map(|(old, new)| format!("{mark} {new} was {old}\n")).collect(), note.into_iter().collect())
}
