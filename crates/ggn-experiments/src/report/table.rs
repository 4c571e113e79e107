//! One table in four notations. A user's text stays text in each.

use itertools::Itertools;

pub(super) struct Table {
    pub header: Vec<&'static str>,
    /// The leading columns that are text. The others are numbers, aligned to the right.
    pub text_columns: usize,
    pub rows: Vec<Vec<String>>,
}

pub(super) fn escape_html(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn escape_markdown(text: &str) -> String {
    text.chars().flat_map(|c| ["\\`*_[]<>|&~$!".contains(c).then_some('\\'), Some(c)]).flatten().collect()
}

fn escape_latex(text: &str) -> String {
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

impl Table {
    /// The header, then the rows.
    fn lines(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let rows = self.rows.iter().map(|row| row.iter().map(|field| escape(field)).collect());
        std::iter::once(self.header.iter().map(|name| escape(name)).collect()).chain(rows).collect()
    }

    fn alignments<'a>(&self, left: &'a str, right: &'a str) -> impl Iterator<Item = &'a str> {
        (0..self.header.len()).map(move |column| if column < self.text_columns { left } else { right })
    }

    pub fn plain(&self) -> String {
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
        let mut lines = self.lines(escape_markdown);
        lines.insert(1, self.alignments("---", "---:").map(String::from).collect());
        lines.iter().map(|line| format!("| {} |", line.join(" | "))).join("\n") + "\n"
    }

    pub fn latex(&self) -> String {
        let mut lines =
            self.lines(escape_latex).iter().map(|line| line.join(" & ") + " \\\\\n").collect_vec();
        lines.insert(1, "\\hline\n".into());
        format!(
            "\\begin{{tabular}}{{{}}}\n\\hline\n{}\\hline\n\\end{{tabular}}\n",
            self.alignments("l", "r").join(""),
            lines.concat()
        )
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
