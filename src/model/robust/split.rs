//! From a matrix and options to its split: in which units it is fitted, and the certified solve.
//!
//! E is eliminated (see [`RobustLoss`]). The data is first fitted as it is. If that serves its rows and columns
//! unevenly, it is fitted once more in standard units. Noise that is still uneven then gets a model.

use std::rc::Rc;

use crate::error::{Error, Result, require};
use crate::linalg::geometry::Structure;
use crate::linalg::spectral::Spectral;
use crate::loss::maps::given::{AnyMatrix, DenseMatrix};
use crate::loss::robust::RobustLoss;
use crate::model::rescale::rescaled;
use crate::model::robust::attempt::{Attempt, sample};
use crate::model::robust::cases::{corrected_data, is_table};
use crate::model::robust::descent::Descended;
use crate::model::robust::lines::Axis;
use crate::model::robust::noise::{Cleaned, Variance, fit_under, resolution};
use crate::model::robust::units::{Deviations, Units};
use crate::model::rules::require_default_icg;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::Scale;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::require_memory;
use crate::solver::continuation::Continuation;
use crate::solver::monitor::Monitor;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;

/// A matrix split into a low-rank part, the solution's X, and a sparse part.
#[non_exhaustive]
pub struct RobustPca {
    /// The low-rank part, in the data's units. Its objective and certificate are those of X in standard units.
    pub solution: Solution,
    /// The penalty on its singular values.
    pub penalty: Penalty,
    /// The units of the rows and columns, if they were standardised. Both weights are then in standard units.
    pub units: Option<Units>,
    loss: RobustLoss,
    /// X in standard units, if there are any.
    standard: Option<Spectral>,
    /// The errors of a table or of counts, which no one threshold on X decides.
    errors: Option<Vec<f64>>,
}

impl RobustPca {
    /// The weight of the penalty on the sparse part: a misfit below it, times the entry's unit, counts as noise.
    pub fn sparse_weight(&self) -> f64 {
        self.loss.threshold
    }

    /// What an entry that was seen with this value should have been.
    pub(crate) fn expected(&self, row: usize, col: usize, seen: f64) -> f64 {
        let estimate = &self.solution.estimate;
        self.errors
            .as_ref()
            .map_or_else(|| estimate.entry(row, col), |errors| seen - errors[row + col * estimate.geometry().shape().0])
    }

    /// Writes the sparse part, column by column. It is zero where the data is missing.
    pub fn write_sparse(&self, out: &mut [f64]) -> Result<()> {
        let estimate = &self.solution.estimate;
        estimate.write_x(out)?;
        if let Some(errors) = &self.errors {
            out.copy_from_slice(errors);
            return Ok(());
        }
        self.standard.iter().for_each(|standard| standard.write(estimate.geometry(), out));
        self.loss.replace_by_sparse_part(out);
        self.units.iter().for_each(|units| units.apply(out, |error, unit| error * unit));
        Ok(())
    }
}

/// Splits a column-major matrix, in which NaN marks a missing entry.
pub fn robust_pca(
    rows: usize,
    cols: usize,
    data: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<RobustPca> {
    split_matrix(DenseMatrix { shape: (rows, cols), values: data }.into(), options, monitor)
}

/// The same for a complex matrix, with a real and an imaginary part for each entry.
pub fn robust_pca_complex(
    rows: usize,
    cols: usize,
    data: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<RobustPca> {
    split_matrix(AnyMatrix::complex((rows, cols), data), options, monitor)
}

pub(crate) fn split_matrix(matrix: AnyMatrix<'_>, options: &Options, monitor: Monitor<'_>) -> Result<RobustPca> {
    let AnyMatrix { shape: (rows, cols), field, values: data } = matrix;
    let problem = Problem::new(Structure::rectangular(field), rows, cols)?;
    let (length, is_complex) = (problem.geometry().length(), problem.geometry().is_complex());
    matrix.require_length("the data")?;
    require_default_icg("robust PCA", options)?;
    require_memory(48.0 * length as f64, || format!("robust PCA of a {rows} x {cols} matrix"))?;
    if let Some(k) = data.iter().position(|value| value.is_infinite()) {
        return Err(Error::Invalid(format!("entry {k} (counting from 0) is {}; mark a missing entry by NaN", data[k])));
    }
    let moduli: Vec<f64> = data.chunks_exact(2).filter(|_| is_complex).map(|parts| parts[0].hypot(parts[1])).collect();
    let sizes = if is_complex { &moduli } else { data };
    let known = sizes.iter().filter(|value| !value.is_nan()).count();
    require!(known > 0, "every entry is NaN; robust PCA needs at least one");

    let run = Run::of_call(options, monitor, Usage::of_model(Task::RobustPca));
    let deviations = Deviations::new(sizes, Axis::both((rows, cols), known as f64 / sizes.len() as f64));
    // The moduli of complex entries are their sizes, whatever their level.
    let deviations = if is_complex { deviations.without_levels() } else { deviations };
    let attempt = |units: Option<Units>| Attempt::new(&run, &problem, data, &deviations, units);
    // A given weight is in the data's units.
    let is_given = options.weight.is_some() || options.sparse_weight.is_some();
    let scale = options.scale.or(is_given.then_some(Scale::None));
    let mut best = attempt(scale.and_then(|scale| deviations.units(Some(scale))))?;
    if scale.is_none()
        && !best.is_even()
        && run.limit_reached().is_none()
        && let Some(units) = deviations.standard_units()
    {
        let rival = attempt(Some(units))?;
        best = if run.limit_reached().is_none() && rival.is_better_than(&best) { rival } else { best };
    }
    if !is_complex && is_table((rows, cols), options) && !best.is_exact() && run.limit_reached().is_none() {
        let corrected = corrected_data(&run, (rows, cols), data, &best)?;
        let fit = Attempt::new(&run, &problem, &corrected, &deviations, deviations.units(Some(Scale::Columns)))?;
        let errors =
            data.iter().zip(corrected).map(|(seen, corrected)| if seen.is_nan() { 0.0 } else { seen - corrected });
        return with_errors(&run, &problem, fit.descended, fit.units, errors.collect());
    }
    if scale.is_none()
        && let Some(Cleaned { descended, units, errors, .. }) =
            under_uneven_noise(&run, &problem, data, &deviations, &best)?
    {
        return with_errors(&run, &problem, descended, Some(units), errors);
    }
    if best.mostly_errors > 0 && run.limit_reached().is_none() {
        run.warn(format!(
            "In {} of the rows and columns most entries count as errors, so the low-rank part is a guess there; check \
             those lines, or leave them out.",
            best.mostly_errors
        ));
    }
    if !best.descended.is_determined && run.limit_reached().is_none() {
        run.warn(
            "There are too few entries for a low-rank part of this rank to be told from the errors, so the split is a \
             guess; add rows or columns.",
        );
    }
    let mut split = finish(&run, &problem, best.descended, best.units)?;
    if split.solution.rank == 0 && split.loss.largest() > 0.0 && run.limit_reached().is_none() {
        split.solution.warnings.push("No low-rank part stands out from the errors and the noise, so X is zero.".into());
    }
    Ok(split)
}

/// The fit under a model of uneven noise, if `best` leaves such noise and that model describes the data more briefly.
fn under_uneven_noise<'a>(
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    data: &[f64],
    deviations: &Deviations<'_>,
    best: &Attempt,
) -> Result<Option<Cleaned>> {
    let may_be_counts = !problem.geometry().is_complex() && !data.iter().any(|&value| value < 0.0);
    let under = |variance: Variance| fit_under(run, problem, (data, deviations.sides), best, variance);
    // Of counts that are mostly zero, the typical misfit is zero too, and every other count would be an error.
    let rows = problem.geometry().shape().0;
    let counts = || sample(problem.geometry().shape()).filter(|&(row, col)| data[row + col * rows] > 0.0);
    if may_be_counts && 2 * counts().filter(|&(row, col)| best.is_error(row, col)).count() > counts().count() {
        return under(Variance::OfSignal);
    }
    if best.descended.is_exact {
        return Ok(None);
    }
    let is_briefer = |rival: &Cleaned| rival.description_length < best.description_length(resolution(data));
    if may_be_counts
        && (best.units.is_some() || !best.is_even() || best.has_noise_that_follows_the_signal())
        && let Some(counts) = under(Variance::OfSignal)?.filter(is_briefer)
    {
        return Ok(Some(counts));
    }
    // The sizes of complex lines, as of a k-space, are those of their signal and say nothing of their noise.
    Ok(if best.units.is_some() && problem.geometry().is_complex() {
        under(Variance::OfLines)?.filter(is_briefer)
    } else {
        None
    })
}

/// The certified solve on data that has had these errors taken out.
fn with_errors<'a>(
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    descended: Descended,
    units: Option<Units>,
    errors: Vec<f64>,
) -> Result<RobustPca> {
    let threshold = descended.error_limit;
    let mut split = finish(run, problem, Descended { loss: descended.loss.without_errors(), ..descended }, units)?;
    split.loss.threshold = threshold;
    Ok(RobustPca { errors: Some(errors), ..split })
}

/// The certified solve, and its result in the data's units.
fn finish<'a>(
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    descended: Descended,
    units: Option<Units>,
) -> Result<RobustPca> {
    let Descended { loss, x, penalty, tolerance, .. } = descended;
    let mut continuation = Continuation::new(run, problem, Rc::new(loss.clone()), None)?;
    let start = continuation.evaluate(x)?;
    let mut solution = continuation.finish(start, penalty, run.options.max_rank(), tolerance)?;
    let standard = units.as_ref().and(solution.estimate.factors().cloned());
    if let (Some(units), Some(standard)) = (&units, &standard) {
        let x = rescaled(&run.context.threads, problem.geometry(), standard, (Some(&units.rows), Some(&units.cols)))?;
        solution.rank = x.s.len();
        solution.estimate = solution.estimate.reexpressed(x);
    }
    Ok(RobustPca { solution, penalty, units, loss, standard, errors: None })
}
