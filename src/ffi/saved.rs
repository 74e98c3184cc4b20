//! Opening a saved model, and using a model on ids and on new rows.

use std::ffi::c_char;

use crate::data::observations::Ids;
use crate::error::Result;
use crate::ffi::boundary::{Output, distinct, file_name, guard, index, index_base, size, texts};
use crate::ffi::handle::Handle;
use crate::ffi::observations::ObservationsHandle;
use crate::ffi::options::{OptionsHandle, with_options};
use crate::ffi::result::ResultHandle;
use crate::io::predictions::{predict_file, write_best_columns};
use crate::io::saved::kinds::Saved;
use crate::io::saved::reopen::read_result;
use crate::model::completion::predict::model::Completion;

/// Opens what specopt_result_write() wrote, in this version or an earlier one. The result predicts the same bits. It has
/// no certificate and no history, and of a phase retrieval it holds X alone. A folder of version 1.0
/// predicts, but cannot fit new rows or rank unseen columns. A newer version, or a missing or cut-off file, is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_read(directory: *const c_char, result: *mut *mut ResultHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (out, directory) = (Output::one("result", result)?, file_name("directory", directory)?);
        out.set(ResultHandle::raw(read_result(&directory)?));
        Ok(())
    })
}

/// Gives observations one id for each row and column, in UTF-8, which a model then keeps. The ids of a side must
/// differ. It ends the life of the texts that specopt_observations_id() gave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_observations_set_ids(
    observations: *mut ObservationsHandle,
    row_ids: *const *const c_char,
    rows: i64,
    col_ids: *const *const c_char,
    cols: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let mut handle = ObservationsHandle::write(observations)?;
        let (rows, cols) = (size("rows", rows)?, size("cols", cols)?);
        let rows = distinct("row_ids", texts("row_ids", row_ids, rows)?)?;
        let cols = distinct("col_ids", texts("col_ids", col_ids, cols)?)?;
        handle.observations = handle.observations.clone().with_ids(Ids { rows, cols })?;
        handle.ids = Default::default();
        Ok(())
    })
}

/// Gives a result that is no completion one id for each row and column, which are then saved with it. It ends the life of
/// the texts that specopt_result_id() gave.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_set_ids(
    result: *mut ResultHandle,
    row_ids: *const *const c_char,
    rows: i64,
    col_ids: *const *const c_char,
    cols: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let mut handle = ResultHandle::write(result)?;
        let owned = |name: &str, ids: *const *const c_char, count: usize| -> Result<Vec<String>> {
            Ok(texts(name, ids, count)?.iter().map(ToString::to_string).collect())
        };
        let rows = owned("row_ids", row_ids, size("rows", rows)?)?;
        let cols = owned("col_ids", col_ids, size("cols", cols)?)?;
        handle.answer.set_ids(Ids { rows, cols })?;
        handle.ids = Default::default();
        Ok(())
    })
}

/// As specopt_observations_id(), for a result. It gives NULL if the result has no ids.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_id(
    result: *const ResultHandle,
    axis: i32,
    position: i64,
    base: i64,
    id: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, Output::one("id", id)?);
        let ids = result.answer.ids();
        out.set(result.ids.get(ids, result.answer.solution().estimate.geometry().shape(), axis, position, base)?);
        Ok(())
    })
}

/// Gives the number of entries that a completion was fitted to, those of new rows included; or -1 if it was saved by
/// version 1.0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_count_observations(result: *const ResultHandle, count: *mut i64) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, Output::one("count", count)?);
        out.set(result.completion()?.observations().map_or(-1, |count| count as i64));
        Ok(())
    })
}

/// Gives a completion's predictions for count pairs of ids. If it has no ids, they are numbers from 1. An id that was
/// never seen gets the effects that are known, and unseen counts such pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict_ids(
    result: *const ResultHandle,
    count: i64,
    row_ids: *const *const c_char,
    col_ids: *const *const c_char,
    values: *mut f64,
    unseen: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, length) = (ResultHandle::read(result)?, size("count", count)?);
        let (values, unseen) = (Output::array("values", values, count, length)?, Output::one("unseen", unseen)?);
        let (rows, cols) = (texts("row_ids", row_ids, length)?, texts("col_ids", col_ids, length)?);
        let model = result.completion()?.require_real("match ids")?;
        let mut unmatched = 0;
        values.fill(rows.iter().zip(cols).map(|(row, col)| {
            let (row, col) = (model.row_of(row), model.col_of(col));
            unmatched += i64::from(row.is_none() || col.is_none());
            model.predict(row, col)
        }));
        unseen.set(unmatched);
        Ok(())
    })
}

/// Reads "row id, column id" lines from the file `pairs`, and writes them to the CSV file `out` in the same order, under
/// a header, each with a completion's prediction. count is their number, and unseen is as for
/// specopt_result_predict_ids(). The options say how to read. A failure leaves an existing `out` whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict_file(
    result: *const ResultHandle,
    pairs: *const c_char,
    options: *const OptionsHandle,
    out: *const c_char,
    count: *mut i64,
    unseen: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, pairs, out) = (ResultHandle::read(result)?, file_name("pairs", pairs)?, file_name("out", out)?);
        let (count, unseen) = (Output::one("count", count)?, Output::one("unseen", unseen)?);
        let model = result.completion()?;
        let predicted = with_options(options, |options, _| predict_file(model, &pairs, options, &out))?;
        count.set(predicted.pairs as i64);
        unseen.set(predicted.unseen as i64);
        Ok(())
    })
}

/// Gives the count columns with the highest predictions among those in which a row has no observation, best first.
/// Both arrays have room for count elements; found may be fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_best_columns(
    result: *const ResultHandle,
    row: i64,
    base: i64,
    count: i64,
    col_indices: *mut i64,
    predictions: *mut f64,
    found: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { rank_columns(Completion::best_columns, result, (row, base, count), col_indices, predictions, found) }
}

/// The same, ranked by the chance that the row would choose a column and like it. Use this one to recommend items: the
/// highest predictions go to obscure ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_recommend(
    result: *const ResultHandle,
    row: i64,
    base: i64,
    count: i64,
    col_indices: *mut i64,
    predictions: *mut f64,
    found: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    unsafe { rank_columns(Completion::recommend, result, (row, base, count), col_indices, predictions, found) }
}

type Ranking = fn(&Completion, usize, usize) -> Result<Vec<(usize, f64)>>;

unsafe fn rank_columns(
    rank: Ranking,
    result: *const ResultHandle,
    (row, base, count): (i64, i64, i64),
    col_indices: *mut i64,
    predictions: *mut f64,
    found: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, base, length) = (ResultHandle::read(result)?, index_base(base)?, size("count", count)?);
        let cols = Output::array("col_indices", col_indices, count, length)?;
        let predictions = Output::array("predictions", predictions, count, length)?;
        let found = Output::one("found", found)?;
        let model = result.completion()?;
        let best = rank(model, index(|| "row".into(), row, base, model.shape().0)?, length)?;
        cols.fill(best.iter().map(|&(col, _)| col as i64 + base));
        predictions.fill(best.iter().map(|&(_, prediction)| prediction));
        found.set(best.len() as i64);
        Ok(())
    })
}

/// Writes specopt_result_best_columns() of every row to the file `out`, in the form of specopt_result_predict_file().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_write_best_columns(
    result: *const ResultHandle,
    count: i64,
    out: *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, out) = (ResultHandle::read(result)?, file_name("out", out)?);
        Ok(write_best_columns(result.completion()?, size("count", count)?, &out)?)
    })
}

/// Creates a completion with more rows, each fitted to its own entries; the old rows predict the same bits. If the model
/// and the observations both have ids, or these were read from a file, rows and columns are matched as in
/// specopt_result_predict_observations(), and the rows in which the model has no observation are fitted. Otherwise every
/// row is appended, in order, and columns go by position. The outcome is SPECOPT_UNCERTIFIED. The model's own loss and
/// penalty are used, whatever the options say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_fold_in(
    result: *const ResultHandle,
    observations: *const ObservationsHandle,
    options: *const OptionsHandle,
    larger: *mut *mut ResultHandle,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, new) = (ResultHandle::read(result)?, ObservationsHandle::read(observations)?);
        let (out, model) = (Output::one("larger", larger)?, result.completion()?);
        out.set(ResultHandle::raw(Saved::Completion(with_options(options, |_, _| model.fold_in(&new.observations))?)));
        Ok(())
    })
}

/// The fit of specopt_result_fold_in() for every row of the observations, whatever its id, with no copy of the model.
/// values has room for length doubles, and gets a matrix of predictions with those rows and the model's columns. It is
/// complex if the model is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict_new_rows(
    result: *const ResultHandle,
    observations: *const ObservationsHandle,
    options: *const OptionsHandle,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, new) = (ResultHandle::read(result)?, ObservationsHandle::read(observations)?);
        let model = result.completion()?;
        let doubles_in_a_row = model.shape().1 * model.solution.estimate.geometry().field().doubles();
        let out = Output::array("values", values, length, new.observations.shape().0.saturating_mul(doubles_in_a_row))?;
        out.fill(with_options(options, |_, _| model.predict_new_rows(&new.observations))?);
        Ok(())
    })
}
