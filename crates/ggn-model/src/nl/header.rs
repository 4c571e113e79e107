//! The first ten lines.

use itertools::Itertools;

use super::source::{Form, Read, Source};
use crate::MAX_NONZEROS;

/// What the writer's options are, if it gives none.
const USUAL_OPTIONS: [i32; 3] = [1, 1, 0];

/// No count is larger than the file, so the header cannot make the reader allocate much more than that.
pub(super) struct Header {
    /// The writer's options and its tolerance on bounds, which a solution repeats.
    pub options: Vec<i32>,
    pub tolerance: Option<f64>,
    pub variables: usize,
    pub constraints: usize,
    pub objectives: usize,
    pub defined: usize,
    /// The linear terms of the constraints, and of the objectives.
    pub terms: [usize; 2],
    /// In ascending order.
    pub integers: Vec<usize>,
}

/// The counts on the next line. Those that it leaves out after the first two are 0.
fn counts<const N: usize>(source: &mut Source<'_>) -> Read<[usize; N]> {
    let mut counts = [0; N];
    source.record()?;
    for (place, count) in counts.iter_mut().enumerate() {
        if place < 2 || source.has_number() {
            *count = source.count()?;
        }
    }
    Ok(counts)
}

impl Header {
    pub fn read(source: &mut Source<'_>) -> Read<Self> {
        let letter = source.record()?.letter()?;
        if !b"gb".contains(&letter) {
            return Err(source.fault("an .nl file begins with `g` or `b`"));
        }
        let count = if source.has_number() { source.index(10, "count of options")? } else { 0 };
        let options: Vec<i32> = (0..count).map(|_| source.integer()).collect::<Read<_>>()?;
        let tolerance =
            (options.get(1) == Some(&3) && source.has_number()).then(|| source.real()).transpose()?;

        let [variables, constraints, objectives, _, _, logical] = counts(source)?;
        if logical > 0 {
            return Err(source.fault("logical constraints are not supported"));
        }
        if variables == 0 || constraints == 0 {
            let lack = if variables == 0 { "no variables, or all are fixed" } else { "no constraints" };
            return Err(source.fault(format_args!("the model has {lack}")));
        }
        if variables.max(constraints) > MAX_NONZEROS {
            return Err(
                source.fault(format_args!("the limit is {MAX_NONZEROS} variables, and as many constraints"))
            );
        }
        counts::<2>(source)?;
        counts::<2>(source)?;
        let [in_constraints, in_objectives, in_both] = counts(source)?;
        let [_, _, arithmetic] = counts(source)?;
        let [binary, integer, both, constraining, objective] = counts(source)?;
        let terms = counts(source)?;
        source.record()?;
        let defined: usize = counts::<5>(source)?.iter().sum();
        if defined > source.len() / 4 {
            return Err(source.fault("there are more defined variables than the file can hold"));
        }
        if letter == b'b' {
            source.end_line();
            source.form = if arithmetic == 2 { Form::BigEndian } else { Form::LittleEndian };
        }

        // The integers come last in each class of variable.
        let nonlinear = in_constraints.max(in_objectives);
        let classes = [
            (in_both, both),
            (in_constraints, constraining),
            (nonlinear, objective),
            (variables, binary + integer),
        ];
        let integers =
            classes.into_iter().flat_map(|(end, count)| end.saturating_sub(count)..end.min(variables));
        let integers = integers.sorted().dedup().collect();
        let options = if options.is_empty() { USUAL_OPTIONS.into() } else { options };
        Ok(Self { options, tolerance, variables, constraints, objectives, defined, terms, integers })
    }
}
