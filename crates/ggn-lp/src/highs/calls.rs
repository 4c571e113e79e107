//! The calls of HiGHS's C interface that the crate `highs` lacks. Rays are worth them: a year of an energy system
//! gets a conflict of a fifth of the rows in half the time, and a plan of 200,000 rows one in 0.3 s, where the elastic
//! program takes 13 s.
//!
//! Each gets the pointer of a model that is borrowed mutably, and arrays that are made here with the length that it is
//! told. HiGHS copies them, and checks their indices.
#![allow(unsafe_code)]

use std::{
    ffi::{c_char, c_int, c_void},
    ptr,
};

use highs::{Model, SolvedModel};
use highs_sys::{
    Highs_addCols, Highs_changeColsCostBySet, Highs_getDualRay, Highs_setCallback, Highs_startCallback,
    Highs_stopCallback, HighsCallbackDataIn, HighsCallbackDataOut, HighsInt, STATUS_ERROR,
    kHighsCallbackMipInterrupt,
};

use crate::{data::Data, outcome::Failure};

fn checked(status: HighsInt) -> Result<(), Failure> {
    if status == STATUS_ERROR { Err(Failure::Failed) } else { Ok(()) }
}

fn int(number: usize) -> Result<HighsInt, Failure> {
    HighsInt::try_from(number).map_err(|_| Failure::Failed)
}

/// Those that the model lacks, at once. One at a time, each would take time in proportion to the rows.
pub fn add_columns(model: &mut Model, data: &Data) -> Result<(), Failure> {
    let new = model.num_cols()..data.columns.len();
    if new.is_empty() {
        return Ok(());
    }
    let columns = &data.columns[new.clone()];
    let costs = Vec::from_iter(columns.iter().map(|column| column.cost));
    let (lows, highs): (Vec<f64>, Vec<f64>) = columns.iter().map(|column| column.bounds).unzip();
    let mut starts = Vec::new();
    let mut rows = Vec::new();
    let mut values = Vec::new();
    for j in new {
        starts.push(int(rows.len())?);
        for &(i, a) in data.entries(j) {
            rows.push(int(i)?);
            values.push(a);
        }
    }
    // SAFETY: four arrays have an item for each column, and two one for each entry.
    checked(unsafe {
        Highs_addCols(
            model.as_mut_ptr(),
            int(columns.len())?,
            costs.as_ptr(),
            lows.as_ptr(),
            highs.as_ptr(),
            int(rows.len())?,
            starts.as_ptr(),
            rows.as_ptr(),
            values.as_ptr(),
        )
    })
}

/// Gives these `columns` the costs that the data have.
pub fn change_costs(model: &mut Model, data: &Data, columns: &[usize]) -> Result<(), Failure> {
    let mut columns = columns.to_vec();
    columns.sort_unstable();
    columns.dedup();
    let costs = Vec::from_iter(columns.iter().map(|&j| data.columns[j].cost));
    let set: Vec<HighsInt> = columns.into_iter().map(int).collect::<Result<_, _>>()?;
    // SAFETY: both arrays have an item for each column.
    checked(unsafe {
        Highs_changeColsCostBySet(model.as_mut_ptr(), int(set.len())?, set.as_ptr(), costs.as_ptr())
    })
}

/// The one that the solve has ended with, if any.
pub fn dual_ray(solved: &mut SolvedModel) -> Option<Vec<f64>> {
    let mut exists: HighsInt = 0;
    // SAFETY: without an array it only sets the flag. With one, and no ray at hand, it would solve again.
    checked(unsafe { Highs_getDualRay(solved.as_mut_ptr(), &raw mut exists, ptr::null_mut()) }).ok()?;
    if exists == 0 {
        return None;
    }
    let mut ray = solved.get_solution().dual_rows().to_vec();
    // SAFETY: the array has an item for each row.
    checked(unsafe { Highs_getDualRay(solved.as_mut_ptr(), &raw mut exists, ray.as_mut_ptr()) }).ok()?;
    (exists != 0).then_some(ray)
}

type ShouldStop<'a> = &'a mut dyn FnMut(u64) -> bool;

/// Solves a model with integers until `should_stop` says so, given the pivots so far.
pub fn solve_until(mut model: Model, mut should_stop: ShouldStop<'_>) -> Result<SolvedModel, Failure> {
    let highs = model.as_mut_ptr();
    // SAFETY: `should_stop` outlives every call of the callback, since that is stopped below, or else the model is
    // dropped with the error. The model has one thread, so those calls are on this one, and one at a time.
    unsafe {
        checked(Highs_setCallback(highs, Some(interrupt), (&raw mut should_stop).cast()))?;
        checked(Highs_startCallback(highs, kHighsCallbackMipInterrupt))?;
    }
    let mut solved = model.try_solve().map_err(|_| Failure::Failed)?;
    // SAFETY: it takes no pointer but the model's.
    checked(unsafe { Highs_stopCallback(solved.as_mut_ptr(), kHighsCallbackMipInterrupt) })?;
    Ok(solved)
}

unsafe extern "C" fn interrupt(
    _kind: c_int,
    _message: *const c_char,
    progress: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    should_stop: *mut c_void,
) {
    // SAFETY: HiGHS passes its own two structures, and the pointer that `solve_until` has given it.
    let given = unsafe { (progress.as_ref(), reply.as_mut(), should_stop.cast::<ShouldStop<'_>>().as_mut()) };
    if let (Some(progress), Some(reply), Some(should_stop)) = given {
        reply.user_interrupt = should_stop(progress.mip_total_lp_iterations.try_into().unwrap_or(0)).into();
    }
}
