//! The sections of an MPS file.

use ggn_graph::UNBOUNDED;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{
    bounds,
    field::{Vectors, is_comment, value},
};
use crate::{
    linear::{
        Read, number,
        program::{Goal, Program, Row},
        unsupported,
    },
    polynomial::Polynomial,
};

/// What the name of a row stands for.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Goal(usize),
    Row(usize),
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    /// The entries of Q in x′Qx, which is halved in all but a QCMATRIX. A triangle stands for its mirror image too.
    Matrix {
        of: Place,
        factor: f64,
        is_triangle: bool,
    },
    Breakpoints,
    Refused(&'static str),
    End,
}

#[derive(Default)]
pub(super) struct Reader<'a> {
    program: Program<'a>,
    places: FxHashMap<&'a str, Place>,
    /// For each row its type, right side and range.
    limits: Vec<(u8, Option<f64>, Option<f64>)>,
    is_among_integers: bool,
    /// Of RHS, RANGES and BOUNDS.
    vectors: [Vectors<'a>; 3],
    objective_name: Option<&'a str>,
    /// The entries of the present matrix that await their mirror image, with their lines.
    unmatched: FxHashMap<[usize; 2], usize>,
}

impl<'a> Reader<'a> {
    pub fn read(mut self, text: &'a str, split: fn(&'a str) -> Vec<&'a str>) -> Read<Program<'a>> {
        let mut section = None;
        let mut last = 1;
        for (text, line) in
            text.lines().zip(1..).filter(|(text, _)| !text.starts_with('*') && !text.trim().is_empty())
        {
            last = line;
            let read = match (self.heading(text), section) {
                (Some((Section::End, _)), Some(_)) => return self.finish(),
                (Some((next, argument)), _) => {
                    self.require_symmetry()?;
                    section = Some(next);
                    argument.map_or(Ok(()), |argument| self.data(next, &[argument], line))
                }
                (None, None) => Err("an MPS file begins with NAME or ROWS".into()),
                (None, Some(Section::Refused(feature))) => return unsupported(line, feature),
                (None, Some(section @ (Section::Name | Section::Sense | Section::ObjectiveName))) => {
                    self.data(section, &[text.trim()], line)
                }
                (None, Some(_)) if !text.trim_end().contains(char::is_whitespace) => {
                    Err(format!("the section `{text:.60}` is unknown"))
                }
                (None, Some(section)) => self.data(section, &split(text), line),
            };
            read.map_err(|cause| (line, cause))?;
        }
        Err((last, "the file ends without ENDATA, so it may be cut short".into()))
    }

    /// With what it says on its own line. A line of data may begin with the same word, but goes on with a name that is
    /// known.
    fn heading(&self, text: &'a str) -> Option<(Section, Option<&'a str>)> {
        let is_indented = text.starts_with(char::is_whitespace);
        let is_known = |word: &str| self.places.contains_key(word) || self.program.place_of(word).is_some();
        let mut words = text.split_whitespace();
        let first = words.next()?;
        let mut words = words.take_while(|word| !is_comment(word) || is_known(word));
        let second = words.next();
        if second.is_some()
            && (is_indented || (words.next().is_some() && !self.places.is_empty() && first != "CSECTION"))
        {
            return None;
        }
        let matrix = |of, factor, is_triangle| Section::Matrix { of, factor, is_triangle };
        let section = match (first.to_ascii_uppercase().as_str(), second) {
            ("NAME", _) if self.places.is_empty() => return Some((Section::Name, second)),
            ("OBJSENSE", _) => return Some((Section::Sense, second)),
            ("OBJNAME", _) => return Some((Section::ObjectiveName, second)),
            ("QUADOBJ", None) => matrix(self.objective()?, 0.5, true),
            ("QMATRIX", None) => matrix(self.objective()?, 0.5, false),
            ("QSECTION", _) => {
                matrix(second.map_or(self.objective(), |row| self.places.get(row).copied())?, 0.5, true)
            }
            ("QCMATRIX", Some(row)) => matrix(*self.places.get(row)?, 1.0, false),
            ("CSECTION", _) if !second.is_some_and(is_known) => Section::Refused("cones"),
            // A number may follow, for how lazy they are.
            ("ROWS", None) | ("LAZYCONS", _) => Section::Rows,
            ("COLUMNS", None) => Section::Columns,
            ("RHS", None) => Section::RightSides,
            ("RANGES", None) => Section::Ranges,
            ("BOUNDS", None) => Section::Bounds,
            ("PWLOBJ", None) => Section::Breakpoints,
            ("SOS" | "SETS", None) => Section::Refused("special ordered sets"),
            ("INDICATORS", None) => Section::Refused("indicator constraints"),
            ("GENCONS", None) => Section::Refused("general constraints"),
            ("USERCUTS", None) => Section::Refused("user cuts"),
            ("SCENARIOS", None) => Section::Refused("scenarios"),
            ("ENDATA", None) => Section::End,
            _ => return None,
        };
        Some((section, None))
    }

    /// The row that OBJNAME names, or else the first of type N.
    fn objective(&self) -> Option<Place> {
        let named = self.objective_name.and_then(|name| self.places.get(name).copied());
        named.or((!self.program.goals.is_empty()).then_some(Place::Goal(0)))
    }

    fn data(&mut self, section: Section, fields: &[&'a str], line: usize) -> Result<(), String> {
        match section {
            Section::Name if self.program.name.is_none() => self.program.name = Some(fields[0]),
            Section::Sense => {
                let sense = fields[0].get(..3).unwrap_or_default().to_ascii_uppercase();
                if sense != "MAX" && sense != "MIN" {
                    return Err(format!("the objective's sense is MAX or MIN, not `{:.60}`", fields[0]));
                }
                self.program.is_maximized = sense == "MAX";
            }
            Section::ObjectiveName => self.objective_name = Some(fields[0]),
            Section::Rows => self.row(fields, line)?,
            Section::Columns => self.column(fields, line)?,
            Section::RightSides | Section::Ranges => self.limit(fields, section == Section::Ranges, line)?,
            Section::Bounds => bounds::read_line(&mut self.program, &mut self.vectors[2], fields, line)?,
            Section::Matrix { of, factor, is_triangle } => {
                let pair = [self.known_column(fields.first())?, self.known_column(fields.get(1))?];
                let mirrored = if is_triangle && pair[0] != pair[1] { 2.0 } else { 1.0 };
                if !is_triangle && pair[0] != pair[1] && self.unmatched.remove(&[pair[1], pair[0]]).is_none()
                {
                    self.unmatched.insert(pair, line);
                }
                self.body(of).products.push((pair, factor * mirrored * value(fields.get(2).copied())?));
            }
            Section::Breakpoints => {
                let j = self.known_column(fields.first())?;
                self.program.breakpoints.push((
                    j,
                    value(fields.get(1).copied())?,
                    value(fields.get(2).copied())?,
                ));
            }
            Section::Name | Section::Refused(_) | Section::End => {}
        }
        Ok(())
    }

    fn require_symmetry(&self) -> Read<()> {
        let cause = "this entry has no mirror image, which some readers supply and others do not; give both";
        self.unmatched.values().min().map_or(Ok(()), |&line| Err((line, cause.into())))
    }

    fn known_column(&self, name: Option<&&str>) -> Result<usize, String> {
        let name = name.ok_or("a column is missing")?;
        self.program.place_of(name).ok_or_else(|| format!("`{name:.60}` is not among the COLUMNS"))
    }

    fn body(&mut self, place: Place) -> &mut Polynomial {
        match place {
            Place::Goal(k) => &mut self.program.goals[k].body,
            Place::Row(i) => &mut self.program.rows[i].body,
        }
    }

    fn row(&mut self, fields: &[&'a str], line: usize) -> Result<(), String> {
        let [kind, name, ref rest @ ..] = *fields else { return Err("a row needs a type and a name".into()) };
        let rest: Option<Vec<f64>> =
            rest.iter().take_while(|field| !is_comment(field)).map(|field| number(field)).collect();
        let body = Polynomial::default();
        let place = match (kind.to_ascii_uppercase().as_bytes(), rest.as_deref()) {
            (b"N", Some(ranking)) => {
                self.program.goals.push(Goal { name: Some(name), body, ranking: ranking.try_into().ok() });
                Place::Goal(self.program.goals.len() - 1)
            }
            (&[kind @ (b'E' | b'L' | b'G')], Some([])) => {
                self.limits.push((kind, None, None));
                self.program.rows.push(Row { name: Some(name), line, body, range: UNBOUNDED });
                Place::Row(self.limits.len() - 1)
            }
            ([_], Some([])) => return Err(format!("a row's type is N, E, L or G, not `{kind}`")),
            _ => return Err("a row needs a type and a name".into()),
        };
        match self.places.insert(name, place) {
            Some(_) => Err(format!("there are two rows `{name:.60}`")),
            None => Ok(()),
        }
    }

    /// The fields up to a comment.
    fn before_comment<'f>(&self, fields: &'f [&'a str]) -> &'f [&'a str] {
        let is_data = |field: &&&str| !is_comment(field) || self.places.contains_key(**field);
        &fields[..fields.len().min(1 + fields.iter().skip(1).take_while(is_data).count())]
    }

    /// The pairs of a row and a number.
    fn entries(&self, fields: &[&'a str]) -> Result<Vec<(&'a str, Place, f64)>, String> {
        if fields.is_empty() {
            return Err("the line needs a row and a number".into());
        }
        let entry = |pair: &[&'a str]| {
            let place =
                self.places.get(pair[0]).ok_or_else(|| format!("`{:.60}` is not among the ROWS", pair[0]))?;
            Ok((pair[0], *place, value(pair.get(1).copied())?))
        };
        fields.chunks(2).map(entry).try_collect()
    }

    fn column(&mut self, fields: &[&'a str], line: usize) -> Result<(), String> {
        if let [_, "'MARKER'", kind, ..] = *fields {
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
        let (name, rest) =
            self.before_comment(fields).split_first().ok_or("the line needs a column, a row and a number")?;
        let j = self.program.column(name, line);
        if j + 1 < self.program.columns.len() {
            return Err(format!(
                "the entries of `{name:.60}` are not together, or two columns have that name"
            ));
        }
        self.program.columns[j].is_integer = self.is_among_integers;
        for (row, place, coefficient) in self.entries(rest)? {
            let terms = &mut self.body(place).terms;
            if matches!(place, Place::Row(_)) && terms.last().is_some_and(|&(earlier, _)| earlier == j) {
                return Err(format!("`{name:.60}` has two entries in the row `{row:.60}`"));
            }
            terms.push((j, coefficient));
        }
        Ok(())
    }

    fn limit(&mut self, fields: &[&'a str], is_range: bool, line: usize) -> Result<(), String> {
        // Only the name of the vector, which may be left out, makes the fields an odd number.
        let fields = self.before_comment(fields);
        let (vector, pairs) = fields.split_at(fields.len() % 2);
        for (row, place, value) in self.entries(pairs)? {
            let restates = match place {
                Place::Row(i) if is_range => self.limits[i].2.is_some(),
                Place::Row(i) => self.limits[i].1.is_some(),
                Place::Goal(_) => false,
            };
            if !vector.iter().all(|name| self.vectors[usize::from(is_range)].admit(name, line, restates)) {
                continue;
            }
            let (limit, what) = match place {
                Place::Row(i) if is_range => (&mut self.limits[i].2, "ranges"),
                Place::Row(i) => (&mut self.limits[i].1, "right sides"),
                Place::Goal(_) if is_range => continue,
                Place::Goal(k) => {
                    self.program.goals[k].body.constant = 0.0 - value;
                    continue;
                }
            };
            if limit.replace(value).is_some() {
                return Err(format!("`{row:.60}` has two {what}"));
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Read<Program<'a>> {
        self.require_symmetry()?;
        for vectors in &self.vectors {
            self.program.notes.extend(vectors.note()?);
        }
        if let Some(Place::Goal(k)) = self.objective() {
            self.program.goals[..=k].rotate_right(1);
        }
        for (row, (kind, right_side, range)) in self.program.rows.iter_mut().zip(self.limits) {
            let side = right_side.unwrap_or(0.0);
            row.range = match (kind, range) {
                (b'E', None) => (side, side),
                (b'E', Some(range)) if range < 0.0 => (side + range, side),
                (b'L', None) => (UNBOUNDED.0, side),
                (b'L', Some(range)) => (side - range.abs(), side),
                (_, None) => (side, UNBOUNDED.1),
                (_, Some(range)) => (side, side + range.abs()),
            };
        }
        bounds::complete(&mut self.program)?;
        Ok(self.program)
    }
}
