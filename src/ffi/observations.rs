//! Observed entries of a matrix.

use std::ffi::{CString, c_char};
use std::sync::OnceLock;

use crate::data::observations::{Ids, Observation, Observations};
use crate::error::{Error, Result, require};
use crate::ffi::boundary::{Output, c_string, file_name, guard, index, index_base, input, optional, size};
use crate::ffi::constants::{SPECOPT_COLS, SPECOPT_ROWS};
use crate::ffi::handle::Handle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::io::read::read_observations;
use crate::runtime::memory::require_memory;

/// The observed entries of a matrix. Only their ids can change, so several calls can share them at once, and whatever is
/// given them keeps what it needs after they are freed.
pub struct ObservationsHandle {
    pub(super) observations: Observations,
    pub(super) ids: IdTexts,
    pub(super) texts: [(&'static str, CString); 3],
}

impl Handle for ObservationsHandle {
    const NAME: &str = "specopt_observations";
    const TAG: &[u8; 8] = b"spOBSERV";
}

impl ObservationsHandle {
    pub(super) fn raw(observations: Observations) -> *mut Self {
        let reading = observations.reading();
        let texts = [
            ("layout", c_string(reading.layout)),
            ("summary", c_string(&reading.summary)),
            ("warnings", c_string(&reading.warnings.join("\n"))),
        ];
        Self { observations, ids: IdTexts::default(), texts }.into_raw()
    }
}

/// The number of entries in a rows x cols array.
pub(super) fn area(rows: i64, cols: i64) -> Result<(usize, usize, usize)> {
    let area = size("rows * cols", rows.saturating_mul(cols));
    Ok((size("rows", rows)?, size("cols", cols)?, area?))
}

/// A count of observations, refused before any is read if they could not be stored.
fn storable(count: i64) -> Result<usize> {
    let count = size("count", count)?;
    require_memory(12.0 * count as f64, || format!("storing {count} observations")).map(|()| count)
}

fn require_indices(name: &str, indices: &[i64], base: i64, extent: usize) -> Result<()> {
    // An index below the base wraps round to a huge one.
    let outside = indices.iter().position(|&i| i.wrapping_sub(base) as u64 >= extent as u64);
    outside.map_or(Ok(()), |k| index(|| format!("{name}[{k}]"), indices[k], base, extent).map(drop))
}

/// Creates observations from count triplets, whose indices count from base, 0 or 1. A zero is an observation like
/// any other. weights is NULL, or gives each a weight of 0 or more. An entry of weight 0 is left out, whatever its
/// value, and is not counted. A repeated pair is an error unless the option "duplicates" says otherwise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_new(
    rows: i64,
    cols: i64,
    count: i64,
    row_indices: *const i64,
    col_indices: *const i64,
    values: *const f64,
    weights: *const f64,
    base: i64,
    options: *const OptionsHandle,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("observations", observations)?;
        let (shape, count, base) = ((size("rows", rows)?, size("cols", cols)?), storable(count)?, index_base(base)?);
        let (i, j) = (input("row_indices", row_indices, count)?, input("col_indices", col_indices, count)?);
        let (values, weights) = (input("values", values, count)?, optional("weights", weights, count)?);
        require_indices("row_indices", i, base, shape.0).and(require_indices("col_indices", j, base, shape.1))?;
        let entry = |k: usize| Observation {
            row: (i[k] - base) as usize,
            col: (j[k] - base) as usize,
            value: values[k],
            weight: weights.map_or(1.0, |weights| weights[k]),
        };
        let place = |k: usize| format!("entry {} at ({}, {})", k as i64 + base, i[k], j[k]);
        let made =
            with_options(options, |options, _| Observations::collect(shape, || (0..count).map(entry), place, options))?;
        out.set(ObservationsHandle::raw(made));
        Ok(())
    })
}

/// Like specopt_observations_new(), from compressed columns: column j holds the entries from col_starts[j] up to
/// col_starts[j + 1]. col_starts has cols + 1 elements, which count from base and end at count + base.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_from_columns(
    rows: i64,
    cols: i64,
    count: i64,
    row_indices: *const i64,
    col_starts: *const i64,
    values: *const f64,
    weights: *const f64,
    base: i64,
    options: *const OptionsHandle,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("observations", observations)?;
        let (shape, count, base) = ((size("rows", rows)?, size("cols", cols)?), storable(count)?, index_base(base)?);
        Observations::require_shape(shape)?;
        let (i, starts) = (input("row_indices", row_indices, count)?, input("col_starts", col_starts, shape.1 + 1)?);
        let (values, weights) = (input("values", values, count)?, optional("weights", weights, count)?);
        if !(starts.is_sorted() && starts[0] == base && starts[shape.1] == count as i64 + base) {
            return Err(Error::Invalid(format!("col_starts must rise from {base} to {}", count as i64 + base)).into());
        }
        require_indices("row_indices", i, base, shape.0)?;
        let column = |col: usize| {
            ((starts[col] - base) as usize..(starts[col + 1] - base) as usize).map(move |k| Observation {
                row: (i[k] - base) as usize,
                col,
                value: values[k],
                weight: weights.map_or(1.0, |weights| weights[k]),
            })
        };
        let place = |k: usize| {
            let col = starts.partition_point(|&start| start <= k as i64 + base) as i64 - 1;
            format!("entry {} at ({}, {})", k as i64 + base, i[k], col + base)
        };
        let list = || (0..shape.1).flat_map(column);
        out.set(ObservationsHandle::raw(with_options(options, |options, _| {
            Observations::collect(shape, list, place, options)
        })?));
        Ok(())
    })
}

/// Creates observations from a rows x cols matrix in which NaN marks a missing entry. weights is NULL, or a matrix
/// of the same size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_from_dense(
    rows: i64,
    cols: i64,
    values: *const f64,
    weights: *const f64,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, (rows, cols, area)) = (Output::one("observations", observations)?, area(rows, cols)?);
        Observations::require_shape((rows, cols))?;
        let (values, weights) = (input("values", values, area)?, optional("weights", weights, area)?);
        out.set(ObservationsHandle::raw(Observations::from_dense(rows, cols, values, weights)?));
        Ok(())
    })
}

/// Reads a Matrix Market file, a long file of "row, column, value" lines with any ids, or a wide table with one
/// column for each variable. specopt_observations_text() says how it was read.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_read(
    path: *const c_char,
    options: *const OptionsHandle,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, path) = (Output::one("observations", observations)?, file_name("path", path)?);
        out.set(ObservationsHandle::raw(with_options(options, |options, _| read_observations(&path, options))?));
        Ok(())
    })
}

/// Creates complex observations from two real ones of the same entries. The weights and ids are those of the first.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_complex(
    real_parts: *const ObservationsHandle,
    imaginary_parts: *const ObservationsHandle,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let out = Output::one("observations", observations)?;
        let imaginary = &ObservationsHandle::read(imaginary_parts)?.observations;
        out.set(ObservationsHandle::raw(
            ObservationsHandle::read(real_parts)?.observations.with_imaginary_parts(imaginary)?,
        ));
        Ok(())
    })
}

/// Frees observations. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_free(observations: *mut ObservationsHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { ObservationsHandle::free(observations) })
}

/// Gives the size of the matrix and the number of observations.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_size(
    observations: *const ObservationsHandle,
    rows: *mut i64,
    cols: *mut i64,
    count: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let observations = &ObservationsHandle::read(observations)?.observations;
        let outputs = [Output::one("rows", rows)?, Output::one("cols", cols)?, Output::one("count", count)?];
        let sizes = [observations.shape().0, observations.shape().1, observations.count()];
        outputs.into_iter().zip(sizes).for_each(|(out, size)| out.set(size as i64));
        Ok(())
    })
}

/// Copies the observations out as triplets, in the library's own order. Each array is NULL, or has room for length
/// elements, which must be at least the number of observations.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_get(
    observations: *const ObservationsHandle,
    base: i64,
    row_indices: *mut i64,
    col_indices: *mut i64,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (observations, base) = (&ObservationsHandle::read(observations)?.observations, index_base(base)?);
        if !values.is_null() {
            observations.require_real("have their values copied out")?;
        }
        let needed = |wanted: bool| if wanted { observations.count() } else { 0 };
        let rows = Output::array("row_indices", row_indices, length, needed(!row_indices.is_null()))?;
        let cols = Output::array("col_indices", col_indices, length, needed(!col_indices.is_null()))?;
        Output::array("values", values, length, needed(!values.is_null()))?.fill(observations.iter().map(|o| o.value));
        rows.fill(observations.iter().map(|o| o.row as i64 + base));
        cols.fill(observations.iter().map(|o| o.col as i64 + base));
        Ok(())
    })
}

/// Copies the observations out as a rows x cols matrix with NaN for each missing entry. values has room for length
/// doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_get_dense(
    observations: *const ObservationsHandle,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let observations = &ObservationsHandle::read(observations)?.observations;
        let (rows, cols) = observations.shape();
        Output::array("values", values, length, rows.saturating_mul(cols))?.fill(observations.to_dense()?);
        Ok(())
    })
}

/// Gives the id of a row or column, or NULL if the observations have no ids. axis is
/// SPECOPT_ROWS or SPECOPT_COLS. The text lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_id(
    observations: *const ObservationsHandle,
    axis: i32,
    position: i64,
    base: i64,
    id: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (handle, out) = (ObservationsHandle::read(observations)?, Output::one("id", id)?);
        let observations = &handle.observations;
        out.set(handle.ids.get(observations.ids().map(|ids| &**ids), observations.shape(), axis, position, base)?);
        Ok(())
    })
}

/// A handle's ids as C strings, made when one is first asked for.
#[derive(Default)]
pub(super) struct IdTexts(OnceLock<[Vec<CString>; 2]>);

impl IdTexts {
    /// One of `ids`, or NULL if there are none.
    pub fn get(
        &self,
        ids: Option<&Ids>,
        shape: (usize, usize),
        axis: i32,
        position: i64,
        base: i64,
    ) -> Result<*const c_char> {
        require!(axis == SPECOPT_ROWS || axis == SPECOPT_COLS, "axis is {axis}; give SPECOPT_ROWS or SPECOPT_COLS");
        let side = usize::from(axis == SPECOPT_COLS);
        let position = index(|| "position".into(), position, index_base(base)?, [shape.0, shape.1][side])?;
        let Some(ids) = ids else { return Ok(std::ptr::null()) };
        let texts =
            self.0.get_or_init(|| [&ids.rows, &ids.cols].map(|ids| ids.iter().map(|id| c_string(id)).collect()));
        Ok(texts[side][position].as_ptr())
    }
}
