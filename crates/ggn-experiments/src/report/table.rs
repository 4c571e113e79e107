//! One table in four notations. A user's text stays text in each.

use itertools::Itertools;

use super::latex::{self, Entry};
use crate::figure::Look;

pub(super) struct Table {
    header: Vec<String>,
    /// The leading columns that are text. The others are numbers, aligned to the right.
    text_columns: usize,
    /// The leading columns that tell the rows apart.
    key_columns: usize,
    pub rows: Vec<Vec<String>>,
}

pub(super) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn escape_markdown(text: &str) -> String {
    text.chars().flat_map(|c| ["\\`*_[]<>|&~$!".contains(c).then_some('\\'), Some(c)]).flatten().collect()
}

impl Table {
    pub fn new<'a>(
        header: impl IntoIterator<Item = &'a str>,
        text_columns: usize,
        key_columns: usize,
        rows: Vec<Vec<String>>,
    ) -> Self {
        Self { header: header.into_iter().map(String::from).collect(), text_columns, key_columns, rows }
    }

    /// The header, then the rows.
    fn lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let rows = self.rows.iter().map(|row| row.iter().map(|field| escape(field)).collect());
        std::iter::once(self.header.iter().map(|name| escape(name)).collect()).chain(rows).collect()
    }

    fn alignments<'a>(&self, left: &'a str, right: &'a str) -> impl Iterator<Item = &'a str> {
        (0..self.header.len()).map(move |column| if column < self.text_columns { left } else { right })
    }

    pub fn plain(&self) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let lines = self.lines(str::to_owned);
        let widths = (0..self.header.len())
            .map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).min(200))
            .collect_vec();
        let pad = |(column, field): (usize, &String)| {
            let width = widths[column];
            if column < self.text_columns { format!("{field:<width$}") } else { format!("{field:>width$}") }
        };
        lines.iter().map(|line| line.iter().enumerate().map(pad).join("  ") + "\n").collect()
    }

    pub fn markdown(&self) -> String {
        if self.rows.is_empty() {
            return String::new();
        }
        let mut lines = self.lines(escape_markdown);
        lines.insert(1, self.alignments("---", "---:").map(String::from).collect());
        lines.iter().map(|line| format!("| {} |", line.join(" | "))).join("\n") + "\n"
    }

    /// Apart for each value of the first column, which becomes the caption. The second has the methods.
    pub fn latex(&self, look: &Look) -> String {
        let keys: String = self.alignments("l", "r").take(self.key_columns).skip(1).collect();
        let header = self.header[1..].iter().map(|name| Entry::heading(name)).collect_vec();
        let line = |row: &Vec<String>| {
            let method = Entry::text(look.name(&row[1]));
            std::iter::once(method).chain(row[2..].iter().map(|field| Entry::text(field))).collect()
        };
        let tabulars = |rows: &[Vec<String>]| {
            let lines = std::iter::once(header.clone()).chain(rows.iter().map(line)).collect_vec();
            latex::tabulars(&rows[0][0], &keys, &lines)
        };
        self.rows.chunk_by(|a, b| a[0] == b[0]).map(tabulars).collect()
    }

    pub fn html(&self) -> String {
        let line = |(index, fields): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            let fields = fields
                .iter()
                .zip(self.alignments(" class=\"text\"", ""))
                .map(|(field, class)| format!("<{tag}{class}>{field}</{tag}>"));
            format!("<tr>{}</tr>", fields.format(""))
        };
        format!(
            "<div class=\"wide\"><table>\n{}\n</table></div>",
            self.lines(escape_html).iter().enumerate().map(line).join("\n")
        )
    }
}
