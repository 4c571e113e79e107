//! The cells of a table. The name of the target shows both its separator and its header.

use anyhow::{Result, bail, ensure};
use csv::{ReaderBuilder, StringRecord};
use ggn_core::MAX_DENSE_ENTRIES;
use ggn_model::text::{UNREADABLE, nearest};
use itertools::Itertools;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The header is looked for among so many rows.
const MOST_TITLE_ROWS: usize = 200;

pub(super) struct Row {
    /// Its first, counted from 1.
    pub line: usize,
    cells: StringRecord,
}

pub(super) struct Grid {
    pub separator: u8,
    pub header: Row,
    /// Those below it that are not empty.
    pub rows: Vec<Row>,
}

impl Row {
    /// Empty beyond its end.
    pub fn cell(&self, column: usize) -> &str {
        // After a padded separator, quotes are still there.
        let cell = self.cells.get(column).unwrap_or_default().trim();
        cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
    }

    /// Up to its last cell that is not empty.
    pub fn width(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    fn filled(&self) -> usize {
        self.cells().filter(|cell| !cell.is_empty()).count()
    }
}

/// Those that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let row = |cells: StringRecord| {
        let (line, byte) = cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        // A record's position is that of the empty lines before it.
        Row { line: line + text[byte..].bytes().take_while(|&byte| byte == b'\n').count(), cells }
    };
    reader.into_records().flatten().map(row).filter(|row| row.width() > 0)
}

impl Grid {
    /// The header is the fullest row that has the `target`, since a title may name that too.
    pub fn find(text: &str, target: &str) -> Result<Self> {
        let tops = SEPARATORS.iter().flat_map(|&separator| {
            rows(text, separator).take(MOST_TITLE_ROWS).map(move |row| (separator, row))
        });
        let tops = tops.filter(|(_, row)| row.filled() > 1).collect_vec();
        let headers = tops.iter().filter(|(_, row)| row.cells().contains(&target.trim()));
        let Some(&(separator, Row { line, .. })) =
            headers.min_by_key(|(_, row)| std::cmp::Reverse(row.filled()))
        else {
            bail!(missing(target, &tops));
        };
        let mut below = rows(text, separator).skip_while(|row| row.line < line);
        let header = below.next().expect("it has been found");
        let most = MAX_DENSE_ENTRIES / header.width();
        let rows = below.take(most + 1).collect_vec();
        ensure!(rows.len() <= most, "it has more than the limit of {MAX_DENSE_ENTRIES} cells");
        ensure!(!rows.is_empty(), "line {line} has the names, but no row follows it");
        let grid = Self { separator, header, rows };
        grid.require_shape()?;
        Ok(grid)
    }

    fn require_shape(&self) -> Result<()> {
        let Row { line, cells } = &self.header;
        if let Some(name) = self.header.cells().find(|name| name.contains(UNREADABLE)) {
            bail!("line {line}: `{name:.60}` is not in UTF-8; save the table as \"CSV UTF-8\"");
        }
        if let Some(name) = self.header.cells().filter(|name| !name.is_empty()).duplicates().next() {
            bail!("line {line}: two columns are named `{name:.60}`");
        }
        let width = self.header.width();
        for row in &self.rows {
            let hint = if self.separator == b',' { "; a number with a comma needs quotes" } else { "" };
            let is_too_long = row.width() > width
                || (row.cells.len() > cells.len() && row.cells.len() != self.rows[0].cells.len());
            ensure!(
                !is_too_long,
                "line {} has {} cells, but line {line} has {width} names{hint}",
                row.line,
                row.cells.len()
            );
            ensure!(
                !row.cells().any(|cell| cell.contains('\n') && cell.as_bytes().contains(&self.separator)),
                "line {}: a quote is opened, and not closed on that line",
                row.line
            );
        }
        Ok(())
    }
}

/// Why none of the `tops` is the header.
fn missing(target: &str, tops: &[(u8, Row)]) -> String {
    let Some((_, fullest)) = tops.iter().min_by_key(|(_, row)| (std::cmp::Reverse(row.filled()), row.line))
    else {
        return "no row has several cells; they must be separated by commas, semicolons, tabs or |".into();
    };
    let names = fullest.cells().take(12).map(|name| format!("`{name:.40}`")).join(", ");
    let hint = match nearest(target, fullest.cells()) {
        Some(near) if near.contains(UNREADABLE) => {
            "the names are not in UTF-8, so save the table as \"CSV UTF-8\"".into()
        }
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("line {} has {names}", fullest.line),
    };
    format!("no column is named `{target:.60}`; {hint}")
}
