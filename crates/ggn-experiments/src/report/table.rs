//! One table in four notations. A user's text stays text in each.

use itertools::Itertools;

/// In LaTeX: the characters of a label on one line, and the lines of one `tabular`.
const LABEL_WIDTH: usize = 12;
const LINES_ON_A_PAGE: usize = 56;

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

pub(super) fn escape_latex(text: &str) -> String {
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

    /// One `tabular` for each value of the first column, which becomes its heading, and more where one would
    /// not fit on a page. It needs no package.
    pub fn latex(&self) -> String {
        let width = |row: &Vec<String>| row[1].chars().count();
        let longest_word =
            self.rows.iter().flat_map(|row| row[1].split(' ')).map(|word| word.chars().count()).max();
        let wrapped = format!("p{{{}em}}", (longest_word.unwrap_or(0) * 3 / 5).max(7));
        let label = if self.rows.iter().any(|row| width(row) > LABEL_WIDTH) { wrapped } else { "l".into() };
        let columns = label + &self.alignments("l", "r").skip(2).join("");
        let tallest = self.rows.iter().map(|row| width(row).div_ceil(LABEL_WIDTH)).max().unwrap_or(1).max(1);
        let lines = self.lines(escape_latex);
        let line = |fields: &Vec<String>| fields[1..].join(" & ") + " \\\\\n";
        let tabular = |rows: &[Vec<String>]| {
            format!(
                "{{\\par\\noindent\\scriptsize\\setlength{{\\tabcolsep}}{{2.5pt}}%\n\\begin{{tabular}}{{{columns}}}\n\\multicolumn{{{}}}{{l}}{{{}}} \\\\\n\\hline\n{}\\hline\n{}\\hline\n\\end{{tabular}}\\par\\bigskip}}\n",
                self.header.len() - 1,
                rows[0][0],
                line(&lines[0]),
                rows.iter().map(line).join("")
            )
        };
        lines[1..]
            .chunk_by(|a, b| a[0] == b[0])
            .flat_map(|rows| rows.chunks(LINES_ON_A_PAGE / tallest))
            .map(tabular)
            .collect()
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
