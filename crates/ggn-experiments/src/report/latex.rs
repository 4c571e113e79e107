//! LaTeX tables that need no package, and fit one column of a two-column article.

use itertools::Itertools;

/// In points, as are all widths here. The class `article` has 229.5.
const COLUMN: f64 = 226.0;
/// On either side of each entry.
const PADDING: f64 = 3.0;
/// Text is wrapped beyond this, and a heading between its words.
const WIDEST_TEXT: f64 = 80.0;
const WIDEST_HEADING: f64 = 30.0;
const LINES_ON_A_PAGE: usize = 44;

#[derive(Clone)]
pub(super) struct Entry {
    pub latex: String,
    width: f64,
    lines: usize,
}

pub(super) fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '[' | '*' => format!("{{{c}}}"),
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}

/// At least that of the text in Computer Modern at 8 points.
fn width(text: &str) -> f64 {
    let of_character = |c: char| match c {
        'i' | 'l' | 'j' | 'f' | '.' | ',' | ':' | ' ' | '-' => 2.9,
        't' | 'r' | 's' | '(' | ')' => 3.4,
        '0'..='9' | 'a' | 'c' | 'e' | 'g' | 'o' | 'z' | '/' => 4.3,
        'm' | 'w' | '%' => 7.1,
        'a'..='z' => 4.8,
        'M' | 'W' => 8.8,
        _ => 6.9,
    };
    text.chars().map(of_character).sum()
}

/// In lines that end at a space once they are wider than `wanted`, and anywhere before they are too wide.
fn wrap(text: &str, wanted: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if width(line) + width(" ") + width(word) <= wanted => line.push(' '),
            _ => lines.push(String::new()),
        }
        for c in word.chars() {
            match lines.last_mut() {
                Some(line) if width(line) < WIDEST_TEXT => line.push(c),
                _ => lines.push(c.into()),
            }
        }
    }
    lines
}

impl Entry {
    pub fn text(text: &str) -> Self {
        Self::stacked(wrap(text, WIDEST_TEXT), 'l')
    }

    pub fn heading(text: &str) -> Self {
        Self::stacked(wrap(text, WIDEST_HEADING), 'r')
    }

    fn stacked(lines: Vec<String>, side: char) -> Self {
        let joined = lines.iter().map(|line| escape(line)).join("\\\\");
        Self {
            latex: if lines.len() > 1 { format!("\\shortstack[{side}]{{{joined}}}") } else { joined },
            width: lines.iter().map(|line| width(line)).fold(0.0, f64::max),
            lines: lines.len().max(1),
        }
    }

    pub fn power_of_ten(value: f64) -> Self {
        let text = format!("{value:.1e}");
        let Some((digits, exponent)) = text.split_once('e') else { return Self::text(&text) };
        Self { latex: format!("${digits}{{\\cdot}}10^{{{exponent}}}$"), width: width(&text) + 13.0, lines: 1 }
    }

    pub fn bold(self) -> Self {
        let mathematics = if self.latex.starts_with('$') { "\\boldmath" } else { "" };
        Self { latex: format!("\\textbf{{{mathematics}{}}}", self.latex), width: 1.16 * self.width, ..self }
    }
}

/// As many `tabular`s as it takes, each under the `caption`. The first of the `lines` is the header. Each has the leading
/// columns, whose alignments are the `keys`.
pub(super) fn tabulars(caption: &str, keys: &str, lines: &[Vec<Entry>]) -> String {
    let Some((header, rows)) = lines.split_first() else { return String::new() };
    let widths = (0..header.len())
        .map(|column| lines.iter().map(|line| line[column].width).fold(0.0, f64::max) + 2.0 * PADDING);
    let widths = widths.collect_vec();
    let room = COLUMN - widths[..keys.len()].iter().sum::<f64>();
    let tallest = lines.iter().skip(1).flatten().map(|entry| entry.lines).max().unwrap_or(1);
    let breakable = |word: &str| wrap(word, 0.0).iter().map(|part| escape(part)).join("\\allowbreak{}");
    let caption = caption.split(' ').map(breakable).join(" ");
    let mut text = String::new();
    for group in side_by_side(keys.len()..header.len(), &widths, room) {
        let line = |entries: &Vec<Entry>| {
            (0..keys.len()).chain(group.iter().copied()).map(|column| &entries[column].latex).join(" & ")
                + " \\\\\n"
        };
        for page in rows.chunks((LINES_ON_A_PAGE / tallest).max(1)) {
            text += &format!(
                "{{\\par\\fontsize{{8}}{{9.5}}\\selectfont\\raggedright\\setlength{{\\tabcolsep}}{{{PADDING}pt}}%\n\
                 \\noindent {caption}\\\\*[2pt]\n\\begin{{tabular}}{{{keys}{}}}\n\\hline\n{}\\hline\n{}\\hline\n\
                 \\end{{tabular}}\\par\\bigskip}}\n",
                "r".repeat(group.len()),
                line(header),
                page.iter().map(line).join("")
            );
        }
    }
    text
}

/// The `columns` in groups that fit into the `room`.
fn side_by_side(columns: impl Iterator<Item = usize>, widths: &[f64], room: f64) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for column in columns {
        match groups.last_mut() {
            Some(group) if group.iter().chain([&column]).map(|&c| widths[c]).sum::<f64>() <= room => {
                group.push(column)
            }
            _ => groups.push(vec![column]),
        }
    }
    groups
}
