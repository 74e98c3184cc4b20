//! The call, and its result.

use std::ops::ControlFlow::{Break, Continue};

use faer::c64;

use crate::data::measurements::Measurements;
use crate::error::Result;
use crate::linalg::geometry::{Geometry, Structure};
use crate::linalg::spectral::Spectral;
use crate::loss::phase::sensing::Sensing;
use crate::model::phase_retrieval::defaults::{Choices, choose_penalty, is_squared, require_range};
use crate::model::phase_retrieval::detector::{centred_positions, drop_saturated, drop_spoilt_pattern};
use crate::model::phase_retrieval::readings::Readings;
use crate::model::phase_retrieval::{smoothed, squared};
use crate::model::rules::require_default_icg;
use crate::model::statistics::NEGLIGIBLE;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::LossName;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::require_memory;
use crate::solver::monitor::Monitor;
use crate::solver::run::Run;
use crate::solver::solution::Solution;
use crate::solver::status::Activity;
use crate::space::estimate::Estimate;

/// Complex columns of each length that a solve of low rank holds.
const WORKING_COLUMNS: f64 = 40.0;
/// At most one in so many patterns is left out as spoilt.
const PATTERNS_FOR_A_FAULT: usize = 3;

/// A recovered signal.
#[non_exhaustive]
pub struct PhaseRetrieval {
    /// X, with its certificate.
    pub solution: Solution,
    /// √s₁·u₁, as (real, imaginary) pairs unless the option `real_signal` was set. The global phase makes the sum of
    /// its entries real and positive or, if that sum is negligible, its first large entry.
    pub signal: Vec<f64>,
    /// The signal's rows and columns.
    pub shape: (usize, usize),
    /// The penalty that the objective and the residual belong to.
    pub penalty: Penalty,
    /// The name of their loss: `amplitude`, `poisson` or `squared`.
    pub loss: &'static str,
    /// What that loss adds to each predicted and each measured intensity. It is zero for the squared loss.
    pub smoothing: f64,
    /// For each intensity, whether it was left out as far from the fit.
    pub outliers: Vec<bool>,
}

/// Recovers x from the intensities b = |Ax|², by minimising a loss of diag(AXA*) and b plus Σ p(λᵢ(X)) over X ⪰ 0.
/// An intensity that is NaN is missing.
pub fn phase_retrieval(
    measurements: &Measurements<'_>,
    intensities: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<PhaseRetrieval> {
    require_default_icg("phase retrieval", options)?;
    let is_squared = is_squared(options)?;
    require_range("the option smoothing", options.smoothing.unwrap_or(0.0))?;
    let (m, n) = (measurements.count(), measurements.length());
    Readings::new(intensities, m)?;
    let centred = options.centred.then(|| centred_positions(measurements)).transpose()?;
    let given_at = |k: usize| centred.as_ref().map_or(k, |positions| positions[k]);
    let mut usable: Vec<f64> = (0..m).map(|k| intensities[given_at(k)]).collect();
    let geometry = Geometry::new(if options.real_signal { Structure::Symmetric } else { Structure::Hermitian }, n, n)?;
    let run = Run::of_call(options, monitor, Usage::of_model(Task::PhaseRetrieval));
    run.note_callbacks(measurements.has_callbacks());
    run.begin(Activity { name: "fitting rank one", error: Some("relative misfit") });
    let sensing = Sensing { measurements, field: geometry.field(), threads: &run.context.threads, left_out: &[] };
    let doubles = WORKING_COLUMNS * 2.0 * (m as f64 + n as f64);
    require_memory(8.0 * doubles, || format!("phase retrieval of {n} numbers from {m} intensities"))?;

    // Only a stop by a callback of A leaves these in place.
    let mut choices = Choices {
        loss: options.loss.unwrap_or(if is_squared { LossName::Squared } else { LossName::Amplitude }),
        smoothing: options.smoothing.unwrap_or(0.0),
        penalty: choose_penalty(options, 1.0, 1.0)?,
        outliers: Vec::new(),
    };
    let patterns = measurements.patterns();
    let is_screened = options.screen != Some(false);
    let mut faults: Vec<String> =
        is_screened.then(|| drop_saturated(&mut usable, patterns)).flatten().into_iter().collect();
    let (mut solution, signal) = loop {
        let readings = Readings::new(&usable, m)?;
        let solved = match is_squared {
            true => squared::solve(&run, &geometry, sensing, &readings, &mut choices.penalty),
            false => smoothed::solve(&run, &geometry, sensing, readings, &mut choices),
        };
        let solution = match run.unless_stopped(solved)? {
            Continue(solution) => solution,
            Break(outcome) => run.unfinished(outcome, Estimate::unevaluated(geometry.clone(), None, None)),
        };
        let signal = signal(sensing, solution.estimate.factors().expect("a semidefinite X has factors"));
        let may_drop =
            |count: &usize| is_screened && faults.len() < count / PATTERNS_FOR_A_FAULT && run.limit_reached().is_none();
        let fault = match patterns.filter(may_drop) {
            Some(count) => {
                drop_spoilt_pattern(&mut usable, &measurements.intensities(&signal)?, &choices.outliers, count)
            }
            None => None,
        };
        let Some(fault) = fault else { break (solution, signal) };
        faults.push(fault);
        // The warnings went with the fit that is set aside.
        Usage::of_model(Task::PhaseRetrieval).warnings(options).into_iter().for_each(|warning| run.warn(warning));
    };
    solution.warnings.splice(..0, faults);
    let mut outliers = vec![false; m];
    let dropped = (0..m).filter(|&k| usable[k].is_nan() && !intensities[given_at(k)].is_nan());
    dropped.chain(choices.outliers).for_each(|k| outliers[given_at(k)] = true);
    Ok(PhaseRetrieval {
        signal,
        solution,
        shape: measurements.shape(),
        penalty: choices.penalty,
        loss: choices.loss.name(),
        smoothing: choices.smoothing,
        outliers,
    })
}

/// √s₁·u₁, with the global phase fixed.
fn signal(sensing: Sensing<'_>, x: &Spectral) -> Vec<f64> {
    // An entry that is large enough to give the phase, as a share of the largest.
    const LARGE_ENTRY: f64 = 0.6;
    let Some(s) = x.s.first() else { return vec![0.0; sensing.doubles()] };
    let leading = sensing.field.unpack(x.u.view().subcols(0, 1));
    let u = leading.col_as_slice(0);
    let sum = u.iter().sum::<c64>();
    let largest = u.iter().map(|entry| entry.norm()).fold(0.0, f64::max);
    // The first large entry, not the largest, since rounding would choose among entries of one magnitude.
    let large = u.iter().copied().find(|entry| entry.norm() >= LARGE_ENTRY * largest);
    let reference = large.filter(|_| sum.norm() < NEGLIGIBLE).unwrap_or(sum);
    let turn = reference.conj() * (s.sqrt() / reference.norm());
    sensing.field.pack((leading * faer::Scale(turn)).as_ref()).col_as_slice(0).to_vec()
}
