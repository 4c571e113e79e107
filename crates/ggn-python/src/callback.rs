//! Python functions as a system.

use std::{
    cell::{Cell, RefCell},
    collections::{BTreeSet, HashMap},
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use faer::reborrow::ReborrowMut;
use ggn_core::{Clock, Evaluation, Mat, MatMut, MatRef, System, from_fn};
use ggn_problems::TestSystem;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, ndarray::ArrayView2};
use pyo3::{
    prelude::*,
    types::{PyFloat, PyList},
};

use crate::interrupt::Watch;

/// The values of calls that take this long are remembered, up to so many numbers.
const SLOW: Duration = Duration::from_millis(1);
const MOST_REMEMBERED: usize = 10_000_000;
const UNDEFINED: &str = "a function has overflowed, or left its domain";
const RAISED: &str = "a function has raised an exception";

/// Some of the equations. See `_blocks.py`.
#[derive(FromPyObject)]
pub struct Block {
    fun: Py<PyAny>,
    /// It gives a matrix, or the entries of the `pattern` if there is one, whose shape it has checked.
    jac: Option<Py<PyAny>>,
    rows: usize,
    pattern: Option<Vec<(usize, usize)>>,
    is_certain: bool,
    is_linear: bool,
    /// Turns whatever else `fun` returns into an array of the right shape, or raises.
    to_vector: Py<PyAny>,
    /// Says whether an exception only means that a function has no value at a point.
    is_undefined: Py<PyAny>,
}

impl Block {
    /// None if it has no value at `x`. The array is the function's own, to keep or to change.
    fn call<'py>(
        &self,
        py: Python<'py>,
        function: &Py<PyAny>,
        x: &[f64],
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        match function.bind(py).call1((PyArray1::from_slice(py, x),)) {
            Err(error) if self.is_undefined.call1(py, (error.value(py),))?.is_truthy(py)? => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

/// False unless `value` is an array of doubles or a list of numbers, and as long as `out`.
fn copy_vector(value: &Bound<'_, PyAny>, out: &mut [f64]) -> bool {
    if let Ok(array) = value.cast_exact::<PyArray1<f64>>() {
        // A second copy costs less than registering a borrow does.
        let values = array.to_vec().ok().filter(|values| values.len() == out.len());
        return values.map(|values| out.copy_from_slice(&values)).is_some();
    }
    let copy = |(item, out): (Bound<'_, PyAny>, &mut f64)| {
        item.cast::<PyFloat>().map(|item| *out = item.value()).is_ok()
    };
    value.cast_exact::<PyList>().is_ok_and(|list| list.len() == out.len() && list.iter().zip(out).all(copy))
}

/// A block, and the bits of a point.
type Call = (usize, Vec<u64>);

pub struct Callbacks {
    blocks: Vec<Block>,
    unknowns: usize,
    watch: Arc<Watch>,
    clock: Clock,
    /// Once the time is up, the best point is thus reported without another call.
    remembered: RefCell<HashMap<Call, Vec<f64>>>,
    /// The calls of the first block's `fun`, and of its `jac`.
    pub calls: Cell<(usize, usize)>,
    /// In a sweep, it gives the named arrays for a command.
    pub matrices: Option<Py<PyAny>>,
}

impl Callbacks {
    pub fn new(blocks: Vec<Block>, unknowns: usize, watch: Arc<Watch>, clock: Clock) -> Self {
        Self {
            blocks,
            unknowns,
            watch,
            clock,
            remembered: RefCell::default(),
            calls: Cell::default(),
            matrices: None,
        }
    }

    fn count(&self, b: usize, funs: usize, jacs: usize) {
        let before = self.calls.get();
        let weight = usize::from(b == 0);
        self.calls.set((before.0 + weight * funs, before.1 + weight * jacs));
    }

    fn values(&self, b: usize, x: &[f64], f: &mut [f64]) -> Evaluation {
        let key = || (b, x.iter().map(|value| value.to_bits()).collect());
        let count = self.remembered.borrow().len();
        if count > 0
            && self.clock.check().is_err()
            && let Some(values) = self.remembered.borrow().get(&key())
        {
            f.copy_from_slice(values);
            return Ok(());
        }
        let began = Instant::now();
        self.call(b, x, f)?;
        if began.elapsed() > SLOW && count * (x.len() + f.len()) < MOST_REMEMBERED {
            self.remembered.borrow_mut().insert(key(), f.into());
        }
        Ok(())
    }

    fn call(&self, b: usize, x: &[f64], f: &mut [f64]) -> Evaluation {
        let block = &self.blocks[b];
        let evaluate = |py: Python<'_>| {
            self.count(b, 1, 0);
            let Some(value) = block.call(py, &block.fun, x)? else { return Ok(Err(UNDEFINED)) };
            if !copy_vector(&value, f) {
                copy_vector(&block.to_vector.bind(py).call1((value,))?, f);
            }
            Ok(Ok(()))
        };
        Ok(self.watch.guarded(evaluate).ok_or(RAISED)??)
    }

    /// One block as a system, which takes differences where there is no `jac`.
    fn part(&self, b: usize) -> impl System {
        let block = &self.blocks[b];
        let system = from_fn(block.rows, self.unknowns, move |x, f| self.values(b, x, f));
        let derivatives = move |x: &[f64], copy: &mut dyn FnMut(Bound<'_, PyAny>) -> PyResult<()>| {
            self.count(b, 0, 1);
            let called = |jac| self.watch.guarded(|py| block.call(py, jac, x)?.map(copy).transpose());
            block.jac.as_ref().and_then(called).ok_or(RAISED)?.ok_or(UNDEFINED)
        };
        match (&block.jac, block.pattern.clone()) {
            (None, None) => system,
            (None, Some(pattern)) => system.with_pattern(pattern),
            (Some(_), Some(pattern)) => system.with_sparse_jacobian(pattern, move |x, entries| {
                derivatives(x, &mut |value| {
                    copy_vector(&value, entries);
                    Ok(())
                })
            }),
            (Some(_), None) => system.with_jacobian(move |x, mut out| {
                derivatives(x, &mut |value| {
                    let matrix = value.cast_into::<PyArray2<f64>>()?.try_readonly()?;
                    let (rows, columns) = out.shape();
                    out.copy_from(MatRef::from_row_major_slice(matrix.as_slice()?, rows, columns));
                    Ok(())
                })
            }),
        }
    }
}

impl System for Callbacks {
    fn equations(&self) -> usize {
        self.blocks.iter().map(|block| block.rows).sum()
    }

    fn unknowns(&self) -> usize {
        self.unknowns
    }

    fn residual(&mut self, x: &[f64], mut f: &mut [f64]) -> Evaluation {
        (0..self.blocks.len())
            .try_for_each(|b| self.values(b, x, f.split_off_mut(..self.blocks[b].rows).unwrap_or_default()))
    }

    fn jacobian(&mut self, x: &[f64], mut jacobian: MatMut<'_, f64>) -> Evaluation {
        let mut first = 0;
        // Differences take many calls, and should not have to wait for the GIL at each.
        Python::attach(|_| {
            self.blocks.iter().enumerate().try_for_each(|(b, block)| {
                first += block.rows;
                self.part(b).jacobian(x, jacobian.rb_mut().subrows_mut(first - block.rows, block.rows))
            })
        })
    }

    fn takes_differences(&self) -> bool {
        self.blocks.iter().any(|block| block.jac.is_none() && block.pattern.is_none())
    }

    fn pattern(&mut self) -> Option<Vec<(usize, usize)>> {
        let mut pattern = Vec::new();
        let mut first = 0;
        for block in &self.blocks {
            pattern.extend(block.pattern.as_ref()?.iter().map(|&(i, j)| (first + i, j)));
            first += block.rows;
        }
        Some(pattern)
    }

    fn pattern_is_certain(&self) -> bool {
        self.blocks.iter().all(|block| block.is_certain)
    }

    fn is_linear(&self) -> bool {
        self.blocks.iter().all(|block| block.is_linear)
    }

    fn sparse_jacobian(&mut self, x: &[f64], mut entries: &mut [f64]) -> Evaluation {
        Python::attach(|_| {
            self.blocks.iter().enumerate().try_for_each(|(b, block)| {
                let count = block.pattern.as_ref().map_or(0, Vec::len);
                self.part(b).sparse_jacobian(x, entries.split_off_mut(..count).unwrap_or_default())
            })
        })
    }
}

impl TestSystem for Callbacks {
    fn arrays(&self) -> Vec<(&'static str, Mat<f64>)> {
        let convert = |py: Python<'_>, matrices: &Py<PyAny>| {
            let named: Vec<(String, PyReadonlyArray2<'_, f64>)> = matrices.bind(py).call0()?.extract()?;
            let matrix =
                |array: ArrayView2<'_, f64>| Mat::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)]);
            Ok(named.iter().map(|(name, array)| (interned(name), matrix(array.as_array()))).collect())
        };
        self.matrices
            .as_ref()
            .and_then(|matrices| self.watch.guarded(|py| convert(py, matrices)))
            .unwrap_or_default()
    }
}

/// A family has few names, so each is kept for good.
fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let name = names.get(name).copied().unwrap_or_else(|| String::from(name).leak());
    names.insert(name);
    name
}
