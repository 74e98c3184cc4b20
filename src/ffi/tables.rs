//! Tables with named columns of numbers and words.

use std::ffi::{CString, c_char};

use crate::data::observations::Observations;
use crate::data::table::{Column, ColumnKind, Table};
use crate::error::Error;
use crate::ffi::boundary::{Output, c_string, distinct, guard, index, input, size, text, texts};
use crate::ffi::handle::Handle;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::runtime::memory::require_memory;

/// Named columns of numbers or words, with gaps. Rows, columns and words count from 0.
pub struct TableHandle {
    pub(super) table: Table,
    /// Each column's name and then its words.
    texts: Vec<Vec<CString>>,
    warnings: CString,
}

impl Handle for TableHandle {
    const NAME: &str = "specopt_table";
    const TAG: &[u8; 8] = b"spTABLES";
}

fn texts_of(column: &Column) -> Vec<CString> {
    let words = if let ColumnKind::Words(words) = &column.kind { &words[..] } else { &[] };
    std::iter::once(&column.name).chain(words).map(|text| c_string(text)).collect()
}

impl TableHandle {
    pub(super) fn raw(table: Table, warnings: &[String]) -> *mut Self {
        let texts = table.columns().iter().map(texts_of).collect();
        Self { table, texts, warnings: c_string(&warnings.join("\n")) }.into_raw()
    }
}

/// Creates a table with this many rows and no column yet. row_ids has a different id for each row, or is NULL to number
/// them from 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_new(
    rows: i64,
    row_ids: *const *const c_char,
    table: *mut *mut TableHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, rows) = (Output::one("table", table)?, size("rows", rows)?);
        require_memory(64.0 * rows as f64, || format!("a table of {rows} rows"))?;
        let ids = match row_ids.is_null() {
            true => (1..=rows).map(|number| number.to_string()).collect(),
            false => distinct("row_ids", texts("row_ids", row_ids, rows)?)?,
        };
        out.set(TableHandle::raw(Table::new(ids), &[]));
        Ok(())
    })
}

/// Adds a column at the right. cells has one double for each row, which is NaN at a gap, and kind says what the others are:
///   "numbers"  measurements, or 1 and 0 for yes and no
///   "words"    indices into the count texts of words. Up to 30 that recur are fitted as categories; others are labels
///   "labels"   any numbers that are equal for equal cells, such as dates. They are neither fitted nor filled
/// Only "words" reads words and count.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_add(
    table: *mut TableHandle,
    name: *const c_char,
    kind: *const c_char,
    cells: *const f64,
    words: *const *const c_char,
    count: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let mut handle = TableHandle::write(table)?;
        let (name, cells) = (text("name", name)?, input("cells", cells, handle.table.rows())?.to_vec());
        let column = match text("kind", kind)? {
            "numbers" => Column::numbers(name, cells),
            "labels" => Column::labels(name, cells),
            "words" => {
                let words = texts("words", words, size("count", count)?)?;
                Column::words(name, words.into_iter().map(String::from).collect(), cells)
            }
            other => return Err(Error::Invalid(format!("kind is '{other}'; give numbers, words or labels")).into()),
        };
        let texts = texts_of(&column);
        handle.table.push(column)?;
        handle.texts.push(texts);
        Ok(())
    })
}

/// Frees a table. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_free(table: *mut TableHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { TableHandle::free(table) })
}

/// Gives the numbers of rows and of columns, and what is to be said of a table that the library made, one sentence a line.
/// Like all its texts, that lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_describe(
    table: *const TableHandle,
    rows: *mut i64,
    cols: *mut i64,
    warnings: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (handle, warnings) = (TableHandle::read(table)?, Output::one("warnings", warnings)?);
        let (rows, cols) = (Output::one("rows", rows)?, Output::one("cols", cols)?);
        rows.set(handle.table.rows() as i64);
        cols.set(handle.table.columns().len() as i64);
        warnings.set(handle.warnings.as_ptr());
        Ok(())
    })
}

/// Copies out a column, as specopt_table_add() takes one, and gives its name. cells has room for length doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_column(
    table: *const TableHandle,
    column: i64,
    cells: *mut f64,
    length: i64,
    name: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (handle, name) = (TableHandle::read(table)?, Output::one("name", name)?);
        let column = index(|| "column".into(), column, 0, handle.texts.len())?;
        Output::array("cells", cells, length, handle.table.rows())?.fill(handle.table.columns()[column].cells.clone());
        name.set(handle.texts[column][0].as_ptr());
        Ok(())
    })
}

/// Gives one of a column's words, or NULL after the last. A column of numbers or labels has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_table_word(
    table: *const TableHandle,
    column: i64,
    position: i64,
    word: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (handle, word) = (TableHandle::read(table)?, Output::one("word", word)?);
        let texts = &handle.texts[index(|| "column".into(), column, 0, handle.texts.len())?];
        word.set(texts.get(size("position", position)? + 1).map_or(std::ptr::null(), |text| text.as_ptr()));
        Ok(())
    })
}

/// Creates the observations of a table, which specopt_complete() takes. Each word of a category gets a column of 1s and 0s
/// with the id "name=word". The option "missing" names numbers and words that are gaps too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_from_table(
    table: *const TableHandle,
    options: *const OptionsHandle,
    observations: *mut *mut ObservationsHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, handle) = (Output::one("observations", observations)?, TableHandle::read(table)?);
        let made = with_options(options, |options, _| Observations::from_table(handle.table.clone(), options))?;
        out.set(ObservationsHandle::raw(made));
        Ok(())
    })
}
