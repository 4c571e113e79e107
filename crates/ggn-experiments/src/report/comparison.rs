//! LaTeX tables with a row for each cell, a column for each method, and the best in bold.

use itertools::Itertools;

use super::table::escape_latex;
use crate::{
    cell::Cell,
    coordinates::{Coordinates, symbol},
    figure::Results,
    summary::Summary,
};

const ROWS_ON_A_PAGE: usize = 44;
/// The characters across a page, and the fewest that a column takes.
const PAGE_WIDTH: usize = 72;
const NARROWEST: usize = 7;

pub(super) struct Measure {
    pub name: &'static str,
    caption: &'static str,
    /// As it is shown, and as a number of which the least is best.
    value: fn(&Summary) -> Option<(String, f64)>,
    /// Only the methods with the most of this can be best, since giving up is quick and leaves x sparse.
    success: fn(&Summary) -> f64,
}

pub(super) const MEASURES: [Measure; 5] = [
    Measure {
        name: "recovered",
        caption: "per cent recovered",
        value: |own| {
            let rate = own.rate()?;
            Some((format!("{:.0}", 100.0 * rate), if rate > 0.0 { -rate } else { f64::NAN }))
        },
        success: |_| 0.0,
    },
    Measure {
        name: "nonzeros",
        caption: "mean nonzeros of the converged runs",
        value: |own| own.nonzeros.map(|mean| (format!("{mean:.1}"), mean)),
        success: |own| own.converged as f64 / own.runs as f64,
    },
    Measure {
        name: "error",
        caption: "median relative error",
        value: |own| own.error.map(power_of_ten),
        success: |_| 0.0,
    },
    Measure {
        name: "seconds",
        caption: "mean milliseconds",
        value: |own| {
            Some((
                format!("{:.2}", 1e3 * own.seconds),
                if own.recovered > 0 { own.seconds } else { f64::NAN },
            ))
        },
        success: |own| own.rate().unwrap_or(0.0),
    },
    Measure {
        name: "evaluations",
        caption: "mean evaluations / Jacobians",
        value: |own| {
            let (evaluations, jacobians) = own.calls?;
            Some((
                format!("{evaluations:.0}/{jacobians:.0}"),
                if own.recovered > 0 { own.work? } else { f64::NAN },
            ))
        },
        success: |own| own.rate().unwrap_or(0.0),
    },
];

fn power_of_ten(value: f64) -> (String, f64) {
    let text = format!("{value:.1e}");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (format!("${digits}{{\\cdot}}10^{{{exponent}}}$"), value)
}

impl Measure {
    /// One or more `tabular`s for each family, which need no package. It is empty if no run has the measure.
    pub fn latex(&self, results: &Results<'_>) -> String {
        let cells = results.cells().map(|cell| (cell.coordinates(), cell)).sorted().collect_vec();
        let families = cells.chunk_by(|a, b| a.1.problem.family == b.1.problem.family);
        families.map(|cells| self.of_family(results, cells)).collect()
    }

    fn of_family(&self, results: &Results<'_>, cells: &[(Coordinates, &Cell)]) -> String {
        let rows = cells.iter().map(|(_, cell)| self.row(results, cell)).collect_vec();
        let has_values = |&index: &usize| rows.iter().any(|row| row[index].is_some());
        let mut common = Coordinates::common(cells.iter().map(|(place, _)| place));
        // A single cell still needs a column to stand in.
        if cells.len() == 1 {
            common.remove(if common.is_of_a_suite() { "model" } else { "n" });
        }
        let varying = cells.iter().flat_map(|(place, _)| place.iter()).map(|(name, _)| name).unique();
        let varying = varying.filter(|name| common.get(name).is_none()).collect_vec();
        let widest = |name: &str| {
            cells
                .iter()
                .map(|(_, cell)| cell.column(name).chars().count())
                .max()
                .unwrap_or(0)
                .max(symbol(name).len())
        };
        let room = PAGE_WIDTH.saturating_sub(varying.iter().map(|name| widest(name) + 2).sum());

        let mut text = String::new();
        for methods in side_by_side(results, (0..results.methods.len()).filter(has_values), room) {
            let names = varying.iter().map(|name| escape_latex(symbol(name)));
            let header =
                names.chain(methods.iter().map(|&index| stacked(&results.methods[index]))).join(" & ");
            let line = |((_, cell), row): (&(Coordinates, &Cell), &Vec<Option<String>>)| {
                let values = methods.iter().map(|&index| row[index].clone().unwrap_or("--".into()));
                varying.iter().map(|name| escape_latex(&cell.column(name))).chain(values).join(" & ")
                    + " \\\\\n"
            };
            let columns: String =
                varying.iter().map(|&name| if name == "model" { 'l' } else { 'r' }).collect();
            for page in cells.iter().zip(&rows).map(line).collect_vec().chunks(ROWS_ON_A_PAGE) {
                text += &format!(
                    "{{\\par\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}%\n\\noindent {}: {}\\\\*[2pt]\n\
                     \\begin{{tabular}}{{{columns}{}}}\n\\hline\n{header} \\\\\n\\hline\n{}\\hline\n\\end{{tabular}}\\par\\bigskip}}\n",
                    escape_latex(&common.to_string()),
                    self.caption,
                    "r".repeat(methods.len()),
                    page.concat()
                );
            }
        }
        text
    }

    /// For each method. What is shown alike is equally good.
    fn row(&self, results: &Results<'_>, cell: &Cell) -> Vec<Option<String>> {
        let entry = |method: &String| {
            let summary = results.summaries.get(&(cell.clone(), method.clone()))?;
            Some(((self.value)(summary)?, (self.success)(summary)))
        };
        let entries = results.methods.iter().map(entry).collect_vec();
        let rivals = entries.iter().flatten().filter(|((_, value), _)| !value.is_nan());
        let best = rivals.min_by(|a, b| b.1.total_cmp(&a.1).then(a.0.1.total_cmp(&b.0.1)));
        let shown = |((text, _), success): &((String, f64), f64)| match best {
            Some(((best, _), most)) if best == text && most == success => {
                format!("\\textbf{{{}{text}}}", if text.starts_with('$') { "\\boldmath" } else { "" })
            }
            _ => text.clone(),
        };
        entries.iter().map(|entry| entry.as_ref().map(shown)).collect()
    }
}

/// The methods in groups that fit into `room` characters.
fn side_by_side(results: &Results<'_>, methods: impl Iterator<Item = usize>, room: usize) -> Vec<Vec<usize>> {
    let (mut groups, mut used): (Vec<Vec<usize>>, _) = (Vec::new(), 0);
    for index in methods {
        let words = results.methods[index].split(' ').map(|word| word.chars().count());
        let width = words.fold(NARROWEST, usize::max) + 2;
        match groups.last_mut() {
            Some(group) if used + width <= room => group.push(index),
            _ => (used, ()) = (0, groups.push(vec![index])),
        }
        used += width;
    }
    groups
}

/// A label with each word on a line of its own.
fn stacked(label: &str) -> String {
    match label.split_whitespace().map(escape_latex).collect_vec() {
        words if words.len() == 1 => words.concat(),
        words => format!("\\shortstack[r]{{{}}}", words.join("\\\\")),
    }
}
