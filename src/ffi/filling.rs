//! What a file said about its observations, and tables written back.

use std::ffi::c_char;

use crate::error::Error;
use crate::ffi::boundary::{Output, file_name, guard, size, text};
use crate::ffi::handle::Handle;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::ffi::tables::TableHandle;
use crate::io::table::fill::fill_table;

/// Gives a text about the file that observations were read from. It lives as long as the handle, and is empty if they
/// came from no file:
///   "layout"    "long", "wide" or "matrix-market"
///   "summary"   one line that says which columns were read. Show it to your user
///   "warnings"  why the file may not mean what was read: one sentence a line. specopt_complete() repeats them
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_text(
    observations: *const ObservationsHandle,
    name: *const c_char,
    value: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (handle, name) = (ObservationsHandle::read(observations)?, text("name", name)?);
        let found = handle.texts.iter().find(|text| text.0 == name);
        let unknown =
            || Error::Invalid(format!("observations have no text '{name}'; give layout, summary or warnings"));
        Output::one("value", value)?.set(found.ok_or_else(unknown)?.1.as_ptr());
        Ok(())
    })
}

/// Counts the rows and the columns of other observations, such as a test set, that a completion has never seen.
/// Their predictions rest on the biases alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_count_unseen(
    result: *const ResultHandle,
    observations: *const ObservationsHandle,
    rows: *mut i64,
    cols: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, other) = (ResultHandle::read(result)?, ObservationsHandle::read(observations)?);
        let (rows, cols) = (Output::one("rows", rows)?, Output::one("cols", cols)?);
        let unseen = result.completion()?.unseen(&other.observations);
        rows.set(unseen.0 as i64);
        cols.set(unseen.1 as i64);
        Ok(())
    })
}

/// Copies the wide table in the file `table` to the file `out`, with a completion's prediction in each gap and nothing
/// else changed. The two may be one file, and a failure leaves an existing `out` whole. Give the options that the table
/// was read with. A long or Matrix Market file is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_fill_table(
    result: *const ResultHandle,
    table: *const c_char,
    options: *const OptionsHandle,
    out: *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, table, out) = (ResultHandle::read(result)?, file_name("table", table)?, file_name("out", out)?);
        let model = result.completion()?;
        with_options(options, |options, _| fill_table(model, &table, options, &out))?;
        Ok(())
    })
}

/// Writes a table with a completion's prediction in each gap: values has room for length doubles, and gets the table's
/// rows and columns. It is complex if the model is. Columns are matched by id if both have ids, and otherwise by
/// position; unseen counts those that match none, which get only the effects that are known. A row is the model's own
/// only if it holds the values that were fitted. Any other is fitted to its entries, as in specopt_result_fold_in().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_fill(
    result: *const ResultHandle,
    table: *const ObservationsHandle,
    options: *const OptionsHandle,
    values: *mut f64,
    length: i64,
    unseen: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, table) = (ResultHandle::read(result)?, ObservationsHandle::read(table)?);
        let unseen = Output::one("unseen", unseen)?;
        let model = result.completion()?;
        let filled = with_options(options, |options, _| model.fill(&table.observations, options))?;
        Output::array("values", values, length, filled.values.len())?.fill(filled.values);
        unseen.set(filled.unseen_cols as i64);
        Ok(())
    })
}

/// Creates a table with the same rows and columns that holds only the values for the gaps, and NaN everywhere else; put
/// those into your own. A column of categories has the model's words. Rows and columns are matched as in
/// specopt_result_fill(). Unless the option "round_fills" is false, each value is one that its column could hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_fill_gaps(
    result: *const ResultHandle,
    table: *const TableHandle,
    options: *const OptionsHandle,
    fills: *mut *mut TableHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, table, out) =
            (ResultHandle::read(result)?, TableHandle::read(table)?, Output::one("fills", fills)?);
        let model = result.completion()?;
        let fills = with_options(options, |options, _| model.fill_gaps(&table.table, options))?;
        out.set(TableHandle::raw(fills.values, &fills.warnings));
        Ok(())
    })
}

/// specopt_result_imputation() as a table with words. With the `table` that was fitted, it holds only the values for its
/// gaps, as from specopt_result_fill_gaps(). With NULL, it holds every cell of the model's variables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_impute_gaps(
    result: *const ResultHandle,
    table: *const TableHandle,
    index: i64,
    count: i64,
    options: *const OptionsHandle,
    fills: *mut *mut TableHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, Output::one("fills", fills)?);
        let (model, index, count) = (result.completion()?, size("index", index)?, size("count", count)?);
        let table = if table.is_null() { model.empty_table()? } else { TableHandle::read(table)?.table.clone() };
        out.set(TableHandle::raw(
            with_options(options, |options, _| model.impute_gaps(&table, index, count, options))?,
            &[],
        ));
        Ok(())
    })
}
