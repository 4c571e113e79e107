//! All that follows the header, as it stands in the file.

use std::collections::{BTreeMap, HashSet};

use ggn_graph::Graph;

use super::{
    expression::{Expressions, Term},
    header::Header,
    names::Names,
    source::{Read, Source},
};
use crate::{limits::NO_LIMIT, parts::Crossed};

/// The suffixes that mean something, on variables and on constraints.
const SUFFIXES: [&[&str]; 2] = [&["cost", "free", "group"], &["cost", "sd"]];
/// Special ordered sets are passed by these.
const ORDERED_SETS: [&str; 2] = ["sos", "sosno"];
const INFINITY: f64 = f64::INFINITY;

pub(super) struct Segments {
    pub expressions: Expressions,
    /// Each constraint's linear and nonlinear part.
    pub bodies: Vec<Term>,
    /// Likewise for the first objective, which is the one that solvers take.
    pub objective: Term,
    pub is_maximized: bool,
    pub ranges: Vec<(f64, f64)>,
    pub bounds: Vec<(f64, f64)>,
    pub starts: Vec<Option<f64>>,
    /// For variables and for constraints, the value by suffix and index.
    pub suffixes: [BTreeMap<(&'static str, usize), f64>; 2],
    /// The letter and index of each segment so far, and the linear terms of constraints and of objectives.
    seen: HashSet<(u8, usize)>,
    terms: [usize; 2],
    begins_with_bounds: bool,
    crossed: Crossed,
}

impl Segments {
    pub fn read(source: &mut Source<'_>, header: &Header, names: &Names, crossed: Crossed) -> Read<Self> {
        let mut expressions = Expressions::new(header.variables, header.defined);
        let mut segments = Self {
            bodies: vec![Ok(expressions.tape.number(0.0)); header.constraints],
            objective: Ok(expressions.tape.number(0.0)),
            is_maximized: false,
            expressions,
            ranges: Vec::new(),
            bounds: Vec::new(),
            starts: vec![None; header.variables],
            suffixes: Default::default(),
            seen: HashSet::new(),
            terms: [0; 2],
            begins_with_bounds: false,
            crossed,
        };
        while source.next_record() {
            segments.read_one(source, header, names)?;
        }
        let is_whole = segments.ranges.len() == header.constraints
            && segments.bounds.len() == header.variables
            && (0..header.constraints).all(|i| segments.seen.contains(&(b'C', i)))
            && (segments.terms[0] >= header.terms[0] || segments.is_whole_as_scip_counts(header))
            && segments.terms[1] >= header.terms[1];
        if is_whole { Ok(segments) } else { Err(source.cut_short()) }
    }

    /// SCIP writes no `k` segment, and no `J` for a nonlinear row, though its header counts that row's variables.
    fn is_whole_as_scip_counts(&self, header: &Header) -> bool {
        let has_columns = [b'k', b'K'].iter().any(|&letter| self.seen.contains(&(letter, 0)));
        let unlisted = (0..header.constraints).filter(|&i| !self.seen.contains(&(b'J', i)));
        let rows = unlisted.filter_map(|i| self.bodies[i].ok()).collect();
        let missing = header.terms[0] - self.terms[0];
        self.begins_with_bounds
            && !has_columns
            && Graph::new(self.expressions.tape.clone(), rows, header.variables)
                .row_beyond(missing - 1)
                .is_some()
    }

    fn read_one(&mut self, source: &mut Source<'_>, header: &Header, names: &Names) -> Read {
        let letter = source.letter()?;
        self.begins_with_bounds |= self.seen.is_empty() && letter == b'b';
        let index = match letter {
            b'C' | b'J' => source.index(header.constraints, "constraint")?,
            b'O' | b'G' => source.index(header.objectives, "objective")?,
            b'V' => source.index(header.variables + header.defined, "variable")?,
            _ => 0,
        };
        if !self.seen.insert((letter, index)) && letter != b'S' {
            return Err(source.fault(format_args!("this `{}` segment is repeated", letter.escape_ascii())));
        }
        match letter {
            b'C' => {
                let nonlinear = self.expressions.read(source)?;
                self.bodies[index] = self.expressions.sum(nonlinear, self.bodies[index]);
            }
            b'J' | b'G' => {
                let count = source.count()?;
                let linear = self.expressions.read_linear(count, source)?;
                self.terms[usize::from(letter == b'G')] += count;
                if letter == b'J' {
                    self.bodies[index] = self.expressions.sum(self.bodies[index], linear);
                } else if index == 0 {
                    self.objective = self.expressions.sum(self.objective, linear);
                }
            }
            b'O' => {
                let sense = source.integer()?;
                let nonlinear = self.expressions.read(source)?;
                if index == 0 {
                    self.is_maximized = sense != 0;
                    self.objective = self.expressions.sum(nonlinear, self.objective);
                }
            }
            b'V' => {
                let place = index
                    .checked_sub(header.variables)
                    .ok_or_else(|| source.fault("an unknown is defined"))?;
                let (count, _) = (source.count()?, source.integer()?);
                let (linear, rest) =
                    (self.expressions.read_linear(count, source)?, self.expressions.read(source)?);
                self.expressions.defined[place] = Some(self.expressions.sum(linear, rest));
            }
            b'r' => {
                self.ranges = intervals(source, header.constraints, self.crossed, |i| names.constraint(i))?
            }
            b'b' => self.bounds = intervals(source, header.variables, self.crossed, |j| names.variable(j))?,
            b'x' => {
                for _ in 0..source.count()? {
                    let j = source.record()?.index(header.variables, "variable")?;
                    self.starts[j] = Some(source.finite()?);
                }
            }
            b'd' => (0..source.count()?)
                .try_for_each(|_| source.record()?.integer().and_then(|_| source.real()).map(drop))?,
            b'k' | b'K' => (0..source.count()?).try_for_each(|_| source.record()?.integer().map(drop))?,
            b'S' => self.read_suffix(source, header)?,
            b'F' => {
                let (_, name) = ([source.integer()?, source.integer()?, source.integer()?], source.name()?);
                let name = name.escape_debug().to_string();
                return Err(
                    source.fault(format_args!("imported functions, such as `{name:.60}`, are not supported"))
                );
            }
            b'L' => return Err(source.fault("logical constraints are not supported")),
            _ => return Err(source.fault(format_args!("no segment begins with `{}`", letter.escape_ascii()))),
        }
        Ok(())
    }

    fn read_suffix(&mut self, source: &mut Source<'_>, header: &Header) -> Read {
        let (flags, count, name) = (source.integer()?, source.count()?, source.name()?);
        let (kind, is_real) = ((flags & 3) as usize, flags & 4 != 0);
        let owners = [
            (header.variables, "variable"),
            (header.constraints, "constraint"),
            (header.objectives, "objective"),
            (1, "problem"),
        ];
        let known = SUFFIXES.get(kind).and_then(|known| known.iter().find(|known| **known == name));
        for _ in 0..count {
            let index = source.record()?.index(owners[kind].0, owners[kind].1)?;
            let value = if is_real { source.real()? } else { source.integer()?.into() };
            if ORDERED_SETS.contains(&name.as_str()) && value != 0.0 {
                return Err(source.fault("special ordered sets (SOS) are not supported"));
            }
            if let Some(&name) = known {
                if !(0.0..INFINITY).contains(&value) {
                    return Err(
                        source.fault(format_args!("the suffix `{name}` must be finite and at least 0"))
                    );
                }
                self.suffixes[kind].insert((name, index), value);
            }
        }
        Ok(())
    }
}

fn intervals(
    source: &mut Source<'_>,
    count: usize,
    crossed: Crossed,
    name: impl Fn(usize) -> String,
) -> Read<Vec<(f64, f64)>> {
    let interval = |index: usize| {
        let (low, high) = match source.record()?.letter()? {
            b'0' => (source.real()?, source.real()?),
            b'1' => (-INFINITY, source.real()?),
            b'2' => (source.real()?, INFINITY),
            b'3' => (-INFINITY, INFINITY),
            b'4' => source.real().map(|value| (value, value))?,
            b'5' => {
                return Err(source
                    .fault(format_args!("complementarity, as in `{:.60}`, is not supported", name(index))));
            }
            _ => return Err(source.fault("expected the kind of a range, from 0 to 5")),
        };
        let is_range = low < high;
        let low = if is_range && low <= -NO_LIMIT { -INFINITY } else { low };
        let high = if is_range && high >= NO_LIMIT { INFINITY } else { high };
        if (low > high && crossed == Crossed::Refuse) || low == INFINITY || high == -INFINITY {
            return Err(
                source.fault(format_args!("`{:.60}` has an empty range, from {low} to {high}", name(index)))
            );
        }
        Ok((low, high))
    };
    (0..count).map(interval).collect()
}
