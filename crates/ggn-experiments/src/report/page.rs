//! The report: one HTML page that loads nothing.

use itertools::Itertools;

use super::table::{Table, escape_html};
use crate::folder::Manifest;

const STYLE: &str = "
body { font: 15px/1.5 system-ui, sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; border-bottom: 1px solid #ddd; text-align: right }
.text { text-align: left }
.wide, pre { overflow-x: auto }
pre { background: #f5f5f5; padding: 1em }
.alert { background: #ffe2b8; padding: .6em 1em; font-weight: bold }
figure { display: inline-block; vertical-align: top; width: 520px; max-width: 100%; margin: 1.5em 2em 1.5em 0 }
figcaption, nav { color: #555 }
nav p { margin: .3em 0 }
svg { width: 100%; height: auto }
";

pub(super) struct Page<'a> {
    pub manifest: Option<&'a Manifest>,
    pub warnings: &'a [String],
    pub overview: &'a Table,
    pub lines: &'a Table,
    /// Each with its name, as SVG.
    pub figures: Vec<(String, String)>,
    pub failures: &'a Table,
    pub cells: &'a Table,
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let figure = |(place, (name, svg)): (usize, &(String, String))| {
            format!(
                "<figure><figcaption id=\"figure-{place}\">{}</figcaption>{svg}</figure>",
                escape_html(name)
            )
        };
        let figures = self.figures.iter().enumerate().map(figure).join("\n");
        let lines = if self.lines.rows.is_empty() {
            String::new()
        } else {
            format!(
                "<p>Half the runs recover at <b>n50</b>, whose 95% interval is from low to high.</p>\n{}",
                self.lines.html()
            )
        };
        let failures = if self.failures.rows.is_empty() {
            "<p>None: every run converged.</p>".into()
        } else {
            self.failures.html()
        };
        format!(
            r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>ggn sweep report</title>
<style>{STYLE}</style>
</head>
<body>
<h1>Sweep report</h1>
{warning}{mixed}{index}
<h2 id="summary">Summary</h2>
<p>A run has <b>recovered</b> if it converged with at most n nonzeros, or on a model if no method
found a cheaper answer. With noise, its n largest entries must lie on planted columns. A study may have a rule of its own.
Intervals are Wilson's, at 95%.
Nonzeros are means over the converged runs; iterations and times are means over all runs.</p>
{overview}
{lines}
<h2 id="figures">Figures</h2>
{figures}
<h2 id="failures">Failures</h2>
{failures}
<h2 id="cells">Cells</h2>
<details{open}><summary>{count} lines, as in summary.csv</summary>
{cells}
</details>
<h2 id="definition">Definition and versions</h2>
{origin}
<p>This page was made by ggn {version}.</p>
</body>
</html>
"#,
            warning = self.warnings.iter().map(|text| alert(text)).join(""),
            mixed = self
                .manifest
                .iter()
                .flat_map(|manifest| manifest.mixed())
                .map(|(label, how)| alert(&format!("Some rows of {label} came from {how}.")))
                .join(""),
            index = self.index(),
            overview = if self.overview.rows.is_empty() { String::new() } else { self.overview.html() },
            open = if self.cells.rows.len() <= 200 { " open" } else { "" },
            count = self.cells.rows.len(),
            cells = self.cells.html(),
            origin = self
                .manifest
                .map_or("<p>The folder has no manifest, so the definition is unknown.</p>".into(), origin),
            version = env!("CARGO_PKG_VERSION"),
        )
    }

    fn index(&self) -> String {
        let link = |target: &str, text: &str| {
            format!("<a href=\"{}\">{}</a>", escape_html(target), escape_html(text))
        };
        let sections = ["Summary", "Figures", "Failures", "Cells", "Definition"];
        let sections = sections.map(|name| link(&format!("#{}", name.to_lowercase()), name));
        let mut figures =
            self.figures.iter().enumerate().map(|(place, (name, _))| link(&format!("#figure-{place}"), name));
        format!("<nav>\n<p>{}</p>\n<p>Figures: {}</p>\n</nav>", sections.join(" · "), figures.join(" · "))
    }
}

fn alert(text: &str) -> String {
    format!("<p class=\"alert\">{}</p>\n", escape_html(text))
}

fn origin(manifest: &Manifest) -> String {
    let versions = escape_html(&manifest.earlier_versions.iter().chain([&manifest.version]).join(", "));
    let shard = manifest
        .shard()
        .ok()
        .flatten()
        .map(|shard| format!(" They are shard {shard} of the sweep."))
        .unwrap_or_default();
    let processors: String =
        manifest.processors.iter().map(|name| format!(" Processor: {}.", escape_html(name))).collect();
    let definition = escape_html(&manifest.definition);
    format!(
        "<pre>{definition}</pre>\n<p>The rows come from ggn {versions}, in format {}.{shard}{processors}</p>",
        manifest.format
    )
}
