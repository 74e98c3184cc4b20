//! Results.

use std::ffi::{CString, c_char};

use crate::error::{Error, Result};
use crate::ffi::boundary::{Call, Output, c_string, file_name, guard, index, index_base, input, size, text};
use crate::ffi::constants::{
    SPECOPT_CONVERGED, SPECOPT_DIVERGED, SPECOPT_FAILED, SPECOPT_INFEASIBLE, SPECOPT_ITERATION_LIMIT, SPECOPT_STALLED,
    SPECOPT_STOPPED, SPECOPT_TIME_LIMIT, SPECOPT_UNCERTIFIED, SPECOPT_UNSEEN,
};
use crate::ffi::handle::Handle;
use crate::ffi::observations::{IdTexts, ObservationsHandle};
use crate::io::saved::kinds::Saved;
use crate::io::saved::results::{write_completion, write_robust_pca, write_solution};
use crate::linalg::field::Field;
use crate::model::completion::predict::model::Completion;
use crate::options::values::Scale;
use crate::outcome::Outcome;
use crate::runtime::memory::reserved;

/// What a solve or a model found: the best certified pair (X, V) so far, by objective or, within 0.1% of it, by
/// residual. Only its ids can change, and it needs no other handle. Its numbers and arrays are read by name:
///   "objective"          f1 + f2 + h at X
///   "lower_bound"        no feasible X has a lower objective, whatever the outcome; -INFINITY unless the problem is known
///                        to be convex and the size of a minimiser can be bounded
///   "residual"           some V in grad f1 + grad f2 + dh at X is no longer than this; INFINITY if there is none yet.
///                        On the low-rank path, at any size, the bound rests on randomised Lanczos runs, and fails with a
///                        probability below 5e-9. After a stop or a time limit it is loose
///   "tolerance"          the absolute tolerance that the residual was held to
///   "rank"               the number of nonzeros in the spectrum
///   "iterations", "inner_iterations", "evaluations" (of f1), "decompositions", "sweeps", "seconds"
///   "initial_objective"  at the start; NaN in a model
///   "stepsize"           the method's last
///   "x", "certificate"   X and V in full; the low-rank path forms them only when asked. "certificate" is absent if
///                        there is none yet, if it would need an operator's callbacks, or if it was not saved
///   "u", "s", "v"        X = u * diag(s) * v', without zeros in s (this v is not the certificate); absent if general
///   "history_objective", "history_residual", "history_rank", "history_inner_iterations", "history_seconds"
///                        one value for each iteration; the residual is NaN where it was not certified
///   "history_residual_estimate"  the residual, or a lower bound where that is NaN
///   "history_evaluations"  the evaluations of f1 so far
///   "history_rho"        the penalty's weight; absent without a constraint function
/// With constraints or terms the residual is that of the Lagrangian, and the same iterate has:
///   "multipliers_0", "multipliers_1", ...  y for each term in the order added, in the shape of its image
///   "images_0", "images_1", ...  each term's point z, which has the exact zeros and the exact rank
///   "violation"          the Euclidean distance of the images from their sets
///   "primal_residual"    their distance from the points at which the multipliers are subgradients
///   "rho"                the last weight of the quadratic penalty; 0 if no constraint was ever active
/// With several variables, "x" and the like are the first one's. There is also "variables", their number, and for each:
///   "x_0", "certificate_0", "u_0", "s_0", "v_0", "rank_0", "x_1", ...
/// A model adds its penalty's "weight" and "shape", and what its function lists.
pub struct ResultHandle {
    pub(super) answer: Saved,
    pub(super) ids: IdTexts,
    names: Vec<CString>,
    texts: Vec<(&'static str, CString)>,
}

impl Handle for ResultHandle {
    const NAME: &str = "specopt_result";
    const TAG: &[u8; 8] = b"spRESULT";
}

impl ResultHandle {
    pub(super) fn raw(answer: Saved) -> *mut Self {
        let names = answer.fields().iter().map(|field| c_string(&field.name)).collect();
        let mut texts = vec![("outcome", c_string(answer.solution().outcome.name()))];
        texts.push(("method", c_string(answer.solution().method)));
        texts.push(("warnings", c_string(&answer.solution().warnings.join("\n"))));
        texts.extend(answer.penalty().map(|penalty| ("penalty", c_string(penalty.kind().name()))));
        if let Saved::Completion(model) = &answer {
            let scale = model.scaling.as_ref().map_or(Scale::None, |scaling| scaling.side());
            let choices: Vec<String> = model.choices.iter().map(|(name, value)| format!("{name}={value}")).collect();
            texts.push(("loss", c_string(model.loss())));
            texts.push(("scale", c_string(scale.name())));
            texts.push(("choices", c_string(&choices.join("\n"))));
            let accuracies = model.accuracies();
            let lines: Vec<String> = accuracies.iter().map(|(name, accuracy)| format!("{name}: {accuracy}")).collect();
            texts.push(("report", c_string(&lines.join("\n"))));
            texts.push(("plan", c_string(&model.plan)));
        }
        if let Saved::RobustPca(model) = &answer {
            texts.push(("scale", c_string(model.units.as_ref().map_or(Scale::None, |units| units.sides()).name())));
        }
        if let Saved::PhaseRetrieval(model) = &answer {
            texts.push(("loss", c_string(model.loss)));
        }
        Self { answer, ids: IdTexts::default(), names, texts }.into_raw()
    }

    pub(super) fn completion(&self) -> Result<&Completion> {
        match &self.answer {
            Saved::Completion(model) => Ok(model),
            _ => Err(Error::Invalid("only a completion can do this; give a result of specopt_complete()".into())),
        }
    }

    /// The real and imaginary parts of one prediction.
    fn predict(&self, row: Option<usize>, col: Option<usize>) -> Result<(f64, f64)> {
        match (&self.answer, row.zip(col)) {
            (Saved::Completion(model), _) => Ok(model.predict_complex(row, col)),
            (_, Some((row, col))) => Ok(self.answer.solution().estimate.complex_entry(row, col)),
            (_, None) => Err(Error::Invalid("an index is SPECOPT_UNSEEN, which only a completion can predict".into())),
        }
    }
}

/// Frees a result. NULL is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_free(result: *mut ResultHandle) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { ResultHandle::free(result) })
}

/// Gives the outcome: SPECOPT_CONVERGED or one of the constants after it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_outcome(result: *const ResultHandle, outcome: *mut i32) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        Output::one("outcome", outcome)?.set(match ResultHandle::read(result)?.answer.solution().outcome {
            Outcome::Converged => SPECOPT_CONVERGED,
            Outcome::IterationLimit => SPECOPT_ITERATION_LIMIT,
            Outcome::TimeLimit => SPECOPT_TIME_LIMIT,
            Outcome::Stopped => SPECOPT_STOPPED,
            Outcome::Failed => SPECOPT_FAILED,
            Outcome::Stalled => SPECOPT_STALLED,
            Outcome::Diverged => SPECOPT_DIVERGED,
            Outcome::Uncertified => SPECOPT_UNCERTIFIED,
            Outcome::Infeasible => SPECOPT_INFEASIBLE,
        });
        Ok(())
    })
}

/// Gives a text, which lives as long as the handle:
///   "outcome"   in words, such as "converged" or "time-limit"
///   "method"    the one that ended the solve, as the option "solver" names it; empty in a result saved before 1.3
///   "warnings"  what to try, or why to doubt the answer: one sentence a line, with no newline after the last. It is
///               empty if there are none. Show it to your user: the library prints nothing
///   "penalty"   the name of a model's penalty
///   "loss", "scale"  what a model used for these options, where it has them
///   "choices"   lines of name=value: the options with which a completion fits the same problem again, with no search
///   "report"    a line for each variable of a table: the error of its fills beside that of its mean, and what they use.
///               The arrays "col_errors" and "col_baseline_errors" have those numbers
///   "plan"      lines of name=value: what the size of the data decided before a completion's fit. It is not saved
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_text(
    result: *const ResultHandle,
    name: *const c_char,
    value: *mut *const c_char,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, name) = (ResultHandle::read(result)?, text("name", name)?);
        let found = result.texts.iter().find(|text| text.0 == name);
        let unknown = || {
            let names: Vec<&str> = result.texts.iter().map(|text| text.0).collect();
            Error::Invalid(format!("this result has no text '{name}'; give one of {}", names.join(", ")))
        };
        Output::one("value", value)?.set(found.ok_or_else(unknown)?.1.as_ptr());
        Ok(())
    })
}

/// Gives the name of this result's number or array number index, counting from 0, or NULL past the last.
/// Each one that is listed can be read. The text lives as long as the handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_name(result: *const ResultHandle, index: i64, name: *mut *const c_char) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let result = ResultHandle::read(result)?;
        Output::one("name", name)?
            .set(result.names.get(size("index", index)?).map_or(std::ptr::null(), |name| name.as_ptr()));
        Ok(())
    })
}

/// Gives the size of a number or array, and its length in doubles: rows * cols, or twice that if it is complex.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_size(
    result: *const ResultHandle,
    name: *const c_char,
    rows: *mut i64,
    cols: *mut i64,
    length: *mut i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let result = ResultHandle::read(result)?;
        let field = result.answer.field(text("name", name)?)?;
        let outputs = [Output::one("rows", rows)?, Output::one("cols", cols)?, Output::one("length", length)?];
        outputs.into_iter().zip([field.rows, field.cols, field.length()]).for_each(|(out, size)| out.set(size as i64));
        Ok(())
    })
}

/// Copies a number or array into values, which has room for length doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_get(
    result: *const ResultHandle,
    name: *const c_char,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let result = ResultHandle::read(result)?;
        let field = result.answer.field(text("name", name)?)?;
        Output::array("values", values, length, field.length())?.fill((field.values)()?);
        Ok(())
    })
}

/// Gives count entries of a real X, whose indices count from base, without forming X. For a completion it gives the
/// predictions, biases included, and an index may be SPECOPT_UNSEEN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict(
    result: *const ResultHandle,
    count: i64,
    row_indices: *const i64,
    col_indices: *const i64,
    base: i64,
    values: *mut f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { predict(result, count, [row_indices, col_indices], base, values, Field::Real) })
}

/// The same for any X, as count complex numbers: values has room for 2 * count doubles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict_complex(
    result: *const ResultHandle,
    count: i64,
    row_indices: *const i64,
    col_indices: *const i64,
    base: i64,
    values: *mut f64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe { predict(result, count, [row_indices, col_indices], base, values, Field::Complex) })
}

/// Writes predictions as numbers of a field that holds those of X.
unsafe fn predict(
    result: *const ResultHandle,
    count: i64,
    [rows, cols]: [*const i64; 2],
    base: i64,
    values: *mut f64,
    field: Field,
) -> Call {
    let base = index_base(base)?;
    let count = size("count", count)?;
    let length = field.doubles() * count;
    let mut predictions = reserved(length, "the predictions")?;
    // SAFETY: the caller vouches for the handle, and for `count` elements in each array.
    let (result, i, j, out) = unsafe {
        (
            ResultHandle::read(result)?,
            input("row_indices", rows, count)?,
            input("col_indices", cols, count)?,
            Output::array("values", values, length as i64, length)?,
        )
    };
    let geometry = result.answer.solution().estimate.geometry();
    if geometry.is_complex() && field == Field::Real {
        Err(Error::Invalid("the entries of this X are complex; use specopt_result_predict_complex()".into()))?;
    }
    let (rows, cols) = geometry.shape();
    for k in 0..count {
        let seen = |name: &str, value: i64, extent: usize| {
            (value != SPECOPT_UNSEEN).then(|| index(|| format!("{name}[{k}]"), value, base, extent)).transpose()
        };
        let parts = result.predict(seen("row_indices", i[k], rows)?, seen("col_indices", j[k], cols)?)?;
        predictions.extend_from_slice(&[parts.0, parts.1][..field.doubles()]);
    }
    out.fill(predictions);
    Ok(())
}

/// Gives a completion's predictions for other observations, such as a test set, in the order of
/// specopt_observations_get(). Rows and columns are matched by id; one without an id goes by its number from 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_predict_observations(
    result: *const ResultHandle,
    observations: *const ObservationsHandle,
    values: *mut f64,
    length: i64,
) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, wanted) = (ResultHandle::read(result)?, ObservationsHandle::read(observations)?);
        let Saved::Completion(model) = &result.answer else {
            Err(Error::Invalid("only a completion matches ids; use specopt_result_predict()".into()))?
        };
        let out = Output::array("values", values, length, wanted.observations.count())?;
        out.fill(model.require_real("match ids")?.predict_observations(&wanted.observations));
        Ok(())
    })
}

/// Writes the factors U.mtx, s.mtx and V.mtx into a directory, which it creates, as Matrix Market arrays at
/// full precision. A completion adds mean.mtx, row_biases.mtx, col_biases.mtx and, if it has ids, row_ids.csv and
/// col_ids.csv. Files named specopt-* hold what else specopt_result_read() needs. A result that was there is replaced
/// as a whole or, if the call fails or is killed, not at all. No other file is touched.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn specopt_result_write(result: *const ResultHandle, directory: *const c_char) -> i32 {
    // SAFETY: the header's rules for pointers.
    guard(|| unsafe {
        let (result, directory) = (ResultHandle::read(result)?, file_name("directory", directory)?);
        Ok(match &result.answer {
            Saved::Completion(model) => write_completion(&directory, model),
            Saved::RobustPca(model) => write_robust_pca(&directory, model),
            other => write_solution(&directory, other.solution()),
        }?)
    })
}
