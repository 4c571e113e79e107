//! The MPS format: free, or fixed, where names may hold spaces.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Read, number,
    program::{Program, Row},
    unsupported,
};

/// Where the fields of the fixed form lie.
const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];
const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Its lines say nothing about the constraints.
    Skipped,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    Refused(&'static str),
    End,
}

/// A file that is neither form has the error of the one that got further.
pub(super) fn read(text: &str) -> Read<Program<'_>> {
    let fixed = || Reader::default().read(text, fixed_fields);
    Reader::default()
        .read(text, |line| line.split_whitespace().collect())
        .or_else(|free| fixed().map_err(|fixed| if fixed.0 > free.0 { fixed } else { free }))
}

/// None of them if the line has text between the fields.
fn fixed_fields(line: &str) -> Vec<&str> {
    let is_outside = |place: usize| {
        place < FIELDS[5].1 && !FIELDS.iter().any(|&(start, end)| (start..end).contains(&place))
    };
    if line.bytes().enumerate().any(|(place, byte)| byte != b' ' && is_outside(place)) {
        return Vec::new();
    }
    let fields = FIELDS.iter().filter_map(|&(start, end)| line.get(start..end.min(line.len())));
    fields.map(str::trim).filter(|field| !field.is_empty()).collect()
}

/// One word at the margin, but for an objective's sense.
fn looks_like_a_heading(line: &str) -> bool {
    let is_sense = ["MAX", "MIN"]
        .iter()
        .any(|sense| line.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(sense)));
    !line.trim_end().contains(char::is_whitespace) && !is_sense
}

fn is_comment(field: &str) -> bool {
    field.starts_with(['$', '*'])
}

#[derive(Default)]
struct Reader<'a> {
    program: Program<'a>,
    /// `None` for an objective.
    rows: FxHashMap<&'a str, Option<usize>>,
    /// For each row its type, right side and range.
    limits: Vec<(u8, Option<f64>, Option<f64>)>,
    is_among_integers: bool,
    /// The sides of columns that have a bound, with true for the upper.
    bounded: FxHashSet<(usize, bool)>,
}

impl<'a> Reader<'a> {
    fn read(mut self, text: &'a str, split: fn(&'a str) -> Vec<&'a str>) -> Read<Program<'a>> {
        let (mut section, mut last) = (None, 1);
        for (text, line) in
            text.lines().zip(1..).filter(|(text, _)| !text.starts_with('*') && !text.trim().is_empty())
        {
            last = line;
            if let Some(next) = self.heading(text) {
                if section.replace(next).is_some() && next == Section::End {
                    return Ok(self.finish());
                }
                continue;
            }
            let fields = split(text);
            let read = match section {
                None => Err("an MPS file begins with NAME or ROWS".into()),
                Some(Section::Refused(feature)) => return unsupported(line, feature),
                _ if looks_like_a_heading(text) => Err(format!("the section `{text:.60}` is unknown")),
                Some(Section::Skipped | Section::End) => Ok(()),
                Some(Section::Rows) => self.row(&fields, line),
                Some(Section::Columns) => self.column(&fields, line),
                Some(Section::Bounds) => self.bound(&fields, line),
                Some(section) => self.limit(&fields, section == Section::Ranges),
            };
            read.map_err(|cause| (line, cause))?;
        }
        Err((last, "the file ends without ENDATA, so it may be cut short".into()))
    }

    /// A name in the data may be a heading's too, but then has more beside it.
    fn heading(&self, text: &str) -> Option<Section> {
        let mut words = text.split_whitespace();
        let (first, second) =
            (words.next()?.to_ascii_uppercase(), words.next().filter(|word| !is_comment(word)));
        let may_have_more =
            !text.starts_with(char::is_whitespace) && (words.next().is_none() || self.rows.is_empty());
        Some(match (first.as_str(), second) {
            (_, Some(_)) if !may_have_more => return None,
            ("NAME" | "OBJSENSE" | "OBJNAME", _) | ("QUADOBJ" | "QMATRIX", None) => Section::Skipped,
            ("QSECTION", Some(row)) if self.rows.get(row) == Some(&None) => Section::Skipped,
            ("QSECTION" | "QCMATRIX", _) => Section::Refused("quadratic constraints"),
            ("CSECTION", _) => Section::Refused("cones"),
            ("ROWS" | "LAZYCONS", None) => Section::Rows,
            ("COLUMNS", None) => Section::Columns,
            ("RHS", None) => Section::RightSides,
            ("RANGES", None) => Section::Ranges,
            ("BOUNDS", None) => Section::Bounds,
            ("SOS" | "SETS", None) => Section::Refused("special ordered sets"),
            ("INDICATORS", None) => Section::Refused("indicator constraints"),
            ("GENCONS", None) => Section::Refused("general constraints"),
            ("USERCUTS", None) => Section::Refused("user cuts"),
            ("ENDATA", None) => Section::End,
            _ => return None,
        })
    }

    fn row(&mut self, fields: &[&'a str], line: usize) -> Result<(), String> {
        let (kind, name) = match *fields {
            [kind, name, ref rest @ ..]
                if kind.len() == 1
                    && rest
                        .first()
                        .is_none_or(|more| is_comment(more) || kind == "N" && number(more).is_some()) =>
            {
                (kind.as_bytes()[0].to_ascii_uppercase(), name)
            }
            _ => return Err("a row needs a type and a name".into()),
        };
        if !b"NELG".contains(&kind) {
            return Err(format!("a row's type is N, E, L or G, not `{}`", fields[0]));
        }
        if self.rows.insert(name, (kind != b'N').then_some(self.limits.len())).is_some() {
            return Err(format!("there are two rows `{name:.60}`"));
        }
        if kind != b'N' {
            self.limits.push((kind, None, None));
            self.program.rows.push(Row { name: Some(name), line, terms: Vec::new(), range: (0.0, 0.0) });
        }
        Ok(())
    }

    /// The pairs of a row and a number, up to any comment. The row is `None` for an objective.
    fn entries(&self, fields: &[&'a str]) -> Result<Vec<(Option<usize>, f64)>, String> {
        let pairs =
            fields.chunks(2).take_while(|pair| !is_comment(pair[0]) || self.rows.contains_key(pair[0]));
        let entry = |pair: &[&str]| {
            let row =
                self.rows.get(pair[0]).ok_or_else(|| format!("`{:.60}` is not among the ROWS", pair[0]))?;
            Ok((*row, value(pair.get(1).copied())?))
        };
        let entries: Vec<_> = pairs.map(entry).collect::<Result<_, String>>()?;
        if entries.is_empty() { Err("the line needs a row and a number".into()) } else { Ok(entries) }
    }

    fn column(&mut self, fields: &[&'a str], line: usize) -> Result<(), String> {
        if let [_, marker, kind, ..] = *fields
            && marker == "'MARKER'"
        {
            self.is_among_integers = match kind {
                "'INTORG'" | "'INTEND'" => kind == "'INTORG'",
                _ => {
                    return Err(format!(
                        "the marker {kind:.20}, as of special ordered sets, is not supported"
                    ));
                }
            };
            return Ok(());
        }
        let (name, rest) = fields.split_first().ok_or("the line needs a column, a row and a number")?;
        let j = self.program.column(name, line);
        if j + 1 < self.program.columns.len() {
            return Err(format!(
                "the entries of `{name:.60}` are not together, or two columns have that name"
            ));
        }
        self.program.columns[j].integer_on = self.is_among_integers.then_some(self.program.columns[j].line);
        for (row, coefficient) in self.entries(rest)? {
            let Some(Row { terms, name: row, .. }) = row.map(|i| &mut self.program.rows[i]) else {
                self.program.has_objective |= coefficient != 0.0;
                continue;
            };
            if terms.last().is_some_and(|&(earlier, _)| earlier == j) {
                return Err(format!(
                    "`{name:.60}` has two entries in the row `{:.60}`",
                    row.unwrap_or_default()
                ));
            }
            terms.push((j, coefficient));
        }
        Ok(())
    }

    fn limit(&mut self, fields: &[&'a str], is_range: bool) -> Result<(), String> {
        // The name of the set may be left out.
        let is_unnamed = matches!(*fields, [row, value, ..] if self.rows.contains_key(row) && !self.rows.contains_key(value));
        let is_unnamed = is_unnamed || fields.len() == 2;
        for (row, value) in self.entries(fields.get(usize::from(!is_unnamed)..).unwrap_or_default())? {
            let Some(i) = row else { continue };
            let (_, right_side, range) = &mut self.limits[i];
            if if is_range { range } else { right_side }.replace(value).is_some() {
                let what = if is_range { "ranges" } else { "right sides" };
                return Err(format!(
                    "`{:.60}` has two {what}",
                    self.program.rows[i].name.unwrap_or_default()
                ));
            }
        }
        Ok(())
    }

    fn bound(&mut self, fields: &[&'a str], line: usize) -> Result<(), String> {
        let (kind, rest) = fields.split_first().ok_or("a bound needs a type and a column")?;
        let kind = kind.to_ascii_uppercase();
        let has_value = !["FR", "MI", "PL", "BV"].contains(&kind.as_str());
        // The name of the set may be left out.
        let is_named = rest.len() > 1 + usize::from(has_value) && self.program.place_of(rest[1]).is_some();
        let is_named = is_named
            || rest.first().is_none_or(|name| self.program.place_of(name).is_none()) && rest.len() > 1;
        let (name, rest) =
            rest[usize::from(is_named)..].split_first().ok_or("a bound needs a type and a column")?;
        let j =
            self.program.place_of(name).ok_or_else(|| format!("`{name:.60}` is not among the COLUMNS"))?;
        let given = || value(rest.first().copied());
        let (low, high) = match kind.as_str() {
            "LO" | "LI" => (Some(given()?), None),
            "UP" | "UI" => (None, Some(given()?)),
            "FX" => (Some(given()?), Some(given()?)),
            "FR" => (Some(-INFINITY), Some(INFINITY)),
            "MI" => (Some(-INFINITY), None),
            "PL" => (None, Some(INFINITY)),
            "BV" => (Some(0.0), Some(1.0)),
            "SC" | "SI" => return Err("semi-continuous variables are not supported".into()),
            _ => return Err(format!("the type of bound `{kind:.20}` is unknown")),
        };
        let sides = [(low, false), (high, true)]
            .into_iter()
            .filter(|(end, _)| end.is_some())
            .map(|(_, side)| (j, side));
        if sides.clone().any(|side| self.bounded.contains(&side)) {
            let note = || {
                format!(
                    "`{name:.60}` is bounded again on line {line}. Of two bounds on one side, the first counts."
                )
            };
            self.program.note.get_or_insert_with(note);
            return Ok(());
        }
        self.bounded.extend(sides);
        let column = &mut self.program.columns[j];
        column.bounds = (low.unwrap_or(column.bounds.0), high.unwrap_or(column.bounds.1));
        column.bounded_on = Some(line);
        column.integer_on = column.integer_on.or(["LI", "UI", "BV"].contains(&kind.as_str()).then_some(line));
        Ok(())
    }

    fn finish(mut self) -> Program<'a> {
        for (row, (kind, right_side, range)) in self.program.rows.iter_mut().zip(self.limits) {
            let (side, width) = (right_side.unwrap_or(0.0), range.map_or(INFINITY, f64::abs));
            row.range = match (kind, range) {
                (b'E', None) => (side, side),
                (b'E', Some(range)) if range < 0.0 => (side - width, side),
                (b'L', None) => (-INFINITY, side),
                (b'L', Some(_)) => (side - width, side),
                (_, None) => (side, INFINITY),
                _ => (side, side + width),
            };
        }
        // By the format's old rule, an integer with no bound at all is binary.
        let unbounded = self
            .program
            .columns
            .iter_mut()
            .filter(|column| column.integer_on.is_some() && column.bounded_on.is_none());
        unbounded.for_each(|column| column.bounds.1 = 1.0);
        self.program
    }
}

fn value(field: Option<&str>) -> Result<f64, String> {
    let field = field.ok_or("a number is missing")?;
    number(field).ok_or_else(|| format!("`{field:.40}` is not a number"))
}
