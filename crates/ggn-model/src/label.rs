//! The indices in a label, as modelling systems write them: `most[gas,3]`, `most(gas_3)`, `most_gas_3` or `most3`.

use std::ops::Range;

use itertools::Itertools;

pub(crate) struct Label<'a> {
    /// Without the serial number that linopy puts after a `#`.
    text: &'a str,
    has_serial: bool,
    indices: Vec<Range<usize>>,
}

impl<'a> Label<'a> {
    pub fn new(whole: &'a str) -> Self {
        let without_serial = whole.rsplit_once('#').filter(|(_, serial)| is_number(serial));
        let text = without_serial.map_or(whole, |(text, _)| text);
        let brackets = brackets(text);
        let indices = if brackets.is_empty() {
            after_first_word(text)
        } else {
            brackets.into_iter().flat_map(|inside| within_brackets(text, inside)).collect()
        };
        Self { text, has_serial: without_serial.is_some(), indices }
    }

    /// The number of its indices.
    pub fn arity(&self) -> usize {
        self.indices.len()
    }

    pub fn index(&self, place: usize) -> &'a str {
        &self.text[self.indices[place].clone()]
    }

    /// With `word` in the `places` of these indices, which must ascend.
    pub fn with(&self, places: &[usize], word: &str) -> String {
        let mut text = self.text.to_owned();
        places.iter().rev().for_each(|&place| text.replace_range(self.indices[place].clone(), word));
        text
    }

    /// The [pattern](crate::matching) of all labels that differ from it only in these `places`.
    pub fn pattern(&self, places: &[usize]) -> String {
        self.with(places, "*") + if self.has_serial { "#*" } else { "" }
    }

    /// What is left without any index.
    pub fn stem(&self) -> String {
        self.pattern(&(0..self.arity()).collect_vec())
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The insides of the outermost pairs.
fn brackets(text: &str) -> Vec<Range<usize>> {
    let mut open = Vec::new();
    let mut insides = Vec::new();
    for (at, bracket) in text.match_indices(['[', '(', ']', ')']) {
        if matches!(bracket, "[" | "(") {
            open.push(at + 1);
        } else if let Some(start) = open.pop().filter(|_| open.is_empty()) {
            insides.push(start..at);
        }
    }
    insides
}

/// In an LP file Pyomo writes `(gas_3)` for `[gas,3]`.
fn within_brackets(text: &str, inside: Range<usize>) -> Vec<Range<usize>> {
    if text[..inside.start].ends_with('(') && !text[inside.clone()].contains(',') {
        return joined(text, pieces(text, inside, &['_']));
    }
    pieces(text, inside, &[','])
}

/// Digits at the end of the first word are an index too.
fn after_first_word(text: &str) -> Vec<Range<usize>> {
    let words = pieces(text, 0..text.len(), &['_', ',', '.', ' ']);
    let Some((first, others)) = words.split_first() else { return Vec::new() };
    let letters = text[first.clone()].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let digits = Some(first.start + letters..first.end).filter(|digits| !digits.is_empty());
    digits.into_iter().chain(joined(text, others.into())).collect()
}

/// What stands between the `separators`, without quotes and padding.
fn pieces(text: &str, span: Range<usize>, separators: &[char]) -> Vec<Range<usize>> {
    const PADDING: [char; 6] = ['_', ' ', '\'', '"', '(', ')'];
    let mut start = span.start;
    let trimmed = |piece: &str| {
        let from = start + piece.len() - piece.trim_start_matches(PADDING).len();
        start += piece.len() + 1;
        from..from + piece.trim_matches(PADDING).len()
    };
    text[span].split(separators).map(trimmed).filter(|piece| !piece.is_empty()).collect()
}

/// Words without digits that follow each other are one index, as in `gas_turbine`. So are the parts of a date and time.
fn joined(text: &str, words: Vec<Range<usize>>) -> Vec<Range<usize>> {
    let word = |k: usize| words.get(k).map_or("", |span| &text[span.clone()]);
    let is_digits = |k: usize, count: usize| word(k).len() == count && is_number(word(k));
    let is_plain = |k: usize| k < words.len() && !word(k).contains(|c: char| c.is_ascii_digit());
    let is_time = |k: usize| word(k).get(..2).is_some_and(is_number);
    let mut indices = Vec::new();
    let mut first = 0;
    while first < words.len() {
        let is_date = is_digits(first, 4) && is_digits(first + 1, 2) && is_time(first + 2);
        let goes_on = |&k: &usize| if is_date { is_time(k) } else { is_plain(first) && is_plain(k) };
        let last = (first + 1..).take_while(goes_on).last().unwrap_or(first);
        indices.push(words[first].start..words[last].end);
        first = last + 1;
    }
    indices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_writer_has_its_indices_read() {
        for (text, stem, indices) in [
            ("most[gas turbine,3]", "most[*,*]", "gas turbine|3"),
            ("week[1].pool[p1].sul", "week[*].pool[*].sul", "1|p1"),
            ("c_u_most(gas_turbine_3)_", "c_u_most(*_*)_", "gas_turbine|3"),
            ("most_gas_3", "most_*_*", "gas|3"),
            ("most_('gas',_3)", "most_('*',_*)", "gas|3"),
            ("most_gas,3_", "most_*,*_", "gas|3"),
            ("most['gas',3]", "most['*',*]", "gas|3"),
            ("Generator_p(m01d07h00,ccgt)#2", "Generator_p(*,*)#*", "m01d07h00|ccgt"),
            ("load(2019_01_31_23:00:00)", "load(*)", "2019_01_31_23:00:00"),
            ("_C12", "_C*", "12"),
            ("größe[ü]", "größe[*]", "ü"),
            ("budget", "budget", ""),
            ("a)b(", "a)b(", ""),
        ] {
            let label = Label::new(text);
            assert_eq!(label.stem(), stem);
            assert_eq!((0..label.arity()).map(|place| label.index(place)).join("|"), indices);
        }
    }
}
