//! Robust PCA under uneven noise: by row and column, or growing with the signal as that of counts does.
//!
//! Three steps alternate. The noise is measured on the misfits. An entry is an error if it is far out for its own noise. And X
//! is fitted to the data without its errors, in units that give that noise the largest singular value of white noise. For counts,
//! those make the mean of each row and column 1 (B. Landa, T. Zhang and Y. Kluger, Biwhitening reveals the rank of a count
//! matrix, 2022).

use std::f64::consts::TAU;
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::robust::RobustLoss;
use crate::model::family::Family;
use crate::model::robust::attempt::{Attempt, description_length, sample};
use crate::model::robust::descent::{ABOVE_NOISE, COMMON_SHAPE, Descended, MOST_STEPS, deviation};
use crate::model::robust::lines::Axis;
use crate::model::robust::units::{Deviations, Units};
use crate::model::rules::FEW_ROUNDS;
use crate::model::statistics::{CLEAR, USUAL, USUAL_IF_NORMAL, quantile};
use crate::options::values::PenaltyKind;
use crate::solver::continuation::{Continuation, Stage};
use crate::solver::problem::Problem;
use crate::solver::run::Run;

/// An error lies so many deviations out. One entry of noise in 5,000 does.
const LIMIT: f64 = 3.7;
/// No count's mean is taken to be below this share of what its row and column give, since X has errors of its own.
const DARKEST: f64 = 0.1;

/// What an entry's variance is in proportion to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Variance {
    OfLines,
    OfSignal,
}

/// A fit to the data without its errors, which are in the data's units.
pub(super) struct Cleaned {
    pub descended: Descended,
    pub units: Units,
    pub errors: Vec<f64>,
    /// In nats for each entry.
    pub description_length: f64,
}

/// The noise, as some misfits show it.
struct Noise {
    /// For each entry, its deviation, and how many of those it lies out.
    deviations: Vec<f64>,
    sizes: Vec<f64>,
    /// The deviation in units that make it even.
    level: f64,
}

/// The least deviation that noise can be said to have. No whole number has a chance above 1.
pub(super) fn resolution(data: &[f64]) -> f64 {
    f64::from(data.iter().all(|value| value.is_nan() || value.fract() == 0.0)) / TAU.sqrt()
}

fn deviance(count: f64, mean: f64) -> f64 {
    2.0 * (if count > 0.0 { count * (count / mean).ln() } else { 0.0 } - count + mean)
}

/// The roots of each row's mean and of each column's, scaled so that their product is the root of an entry's.
fn biwhitening((rows, cols): (usize, usize), values: &[f64]) -> Units {
    let mut sums = vec![(0.0, 0.0); rows + cols];
    for (at, value) in values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
        [at % rows, rows + at / rows]
            .into_iter()
            .for_each(|line| sums[line] = (sums[line].0 + value.max(0.0), sums[line].1 + 1.0));
    }
    let (total, count) = sums[..rows].iter().fold((0.0, 0.0), |all, line| (all.0 + line.0, all.1 + line.1));
    // A line of zeros gets the least mean of any other.
    let least =
        sums.iter().filter(|line| line.0 > 0.0).fold(total / count, |least: f64, line| least.min(line.0 / line.1));
    let unit = |&(sum, length): &(f64, f64)| ((sum / length).max(least) / (total / count).sqrt()).sqrt();
    Units { rows: sums[..rows].iter().map(unit).collect(), cols: sums[rows..].iter().map(unit).collect() }
}

fn even((rows, cols): (usize, usize)) -> Units {
    Units { rows: vec![1.0; rows], cols: vec![1.0; cols] }
}

/// The positions of some entries that are no gaps.
fn known(shape: (usize, usize), values: &[f64]) -> impl Iterator<Item = usize> {
    sample(shape).map(move |(row, col)| row + col * shape.0).filter(|&at| !values[at].is_nan())
}

impl Noise {
    /// With the units that make it even.
    fn of_lines(shape @ (rows, _): (usize, usize), misfits: &[f64], lines: [Axis; 2]) -> (Self, Units) {
        let units = Deviations::new(misfits, lines).without_levels().units(None).unwrap_or_else(|| even(shape));
        let unit = |at: usize| units.at(at % rows, at / rows);
        let level = deviation(known(shape, misfits).map(|at| misfits[at] / unit(at)).collect());
        let deviations: Vec<f64> = (0..misfits.len()).map(|at| level * unit(at)).collect();
        (
            Self {
                sizes: misfits.iter().zip(&deviations).map(|(misfit, own)| misfit / own).collect(),
                deviations,
                level,
            },
            units,
        )
    }

    /// An entry lies out by the root of its deviance, which allows for the long tail of small counts.
    fn of_counts(shape: (usize, usize), data: &[f64], signal: &[f64], units: &Units) -> Self {
        let mean = |at: usize| signal[at].max(DARKEST * units.at(at % shape.0, at / shape.0).powi(2));
        let mut deviances: Vec<f64> = known(shape, data).map(|at| deviance(data[at], mean(at))).collect();
        // Whole numbers vary at least as Poisson's do.
        let dispersion =
            (quantile(&mut deviances, USUAL) / USUAL_IF_NORMAL.powi(2)).max(f64::from(resolution(data) > 0.0));
        Self {
            deviations: (0..data.len()).map(|at| (dispersion * mean(at)).sqrt()).collect(),
            sizes: (0..data.len()).map(|at| (deviance(data[at], mean(at)) / dispersion).sqrt()).collect(),
            level: dispersion.sqrt(),
        }
    }
}

/// The squared fit of data in standard units, which keeps out noise of this level.
fn above_noise<'a>(run: &'a Run<'a>, problem: &'a Problem<'a>, standard: &[f64], level: f64) -> Result<Descended> {
    let (geometry, options) = (problem.geometry(), run.options);
    let loss = RobustLoss::new(geometry, standard, options.sparse_penalty).without_errors();
    let (rows, cols) = geometry.shape();
    let noise_norm = level * loss.known_share().sqrt() * ((rows as f64).sqrt() + (cols as f64).sqrt());
    let (slope, tolerance) = (ABOVE_NOISE * noise_norm, CLEAR * noise_norm);
    let penalty = Family::new(options, PenaltyKind::Mcp)?.finally(slope, COMMON_SHAPE * slope)?;
    let mut continuation = Continuation::new(run, problem, Rc::new(loss.clone()), None)?;
    let zero = continuation.evaluate(Rc::new(Spectral::zero(geometry)))?;
    let stage = Stage { penalty, max_rank: options.max_rank(), tolerance, steps: MOST_STEPS as u64 };
    let x = continuation.fit(zero, stage)?.x.clone();
    Ok(Descended { loss, x, penalty, tolerance, error_limit: LIMIT * level, is_exact: false, is_determined: true })
}

/// The fit under this kind of noise, from the X of an earlier attempt. `None` if no such noise shows.
pub(super) fn fit_under<'a>(
    run: &'a Run<'a>,
    problem: &'a Problem<'a>,
    (data, lines): (&[f64], [Axis; 2]),
    first: &Attempt,
    variance: Variance,
) -> Result<Option<Cleaned>> {
    let geometry = problem.geometry();
    let (shape, doubles, resolution) = (geometry.shape(), geometry.field().doubles(), resolution(data));
    let in_data_units = |x: &Spectral, units: Option<&Units>| {
        let mut signal = vec![0.0; data.len()];
        x.write(geometry, &mut signal);
        units.into_iter().for_each(|units| units.apply(&mut signal, |value, unit| value * unit));
        signal
    };
    let mut signal = in_data_units(&first.descended.x, first.units.as_ref());
    let mut cleaned: Option<Cleaned> = None;
    for _ in (0..FEW_ROUNDS).take_while(|_| run.limit_reached().is_none()) {
        let misfit =
            |(seen, fitted): (&[f64], &[f64])| if seen[0].is_nan() { f64::NAN } else { vector::distance(seen, fitted) };
        let misfits: Vec<f64> = data.chunks_exact(doubles).zip(signal.chunks_exact(doubles)).map(misfit).collect();
        let (mut noise, units) = match variance {
            Variance::OfLines => Noise::of_lines(shape, &misfits, lines),
            Variance::OfSignal => {
                let units = cleaned.take().map_or_else(|| biwhitening(shape, data), |earlier| earlier.units);
                (Noise::of_counts(shape, data, &signal, &units), units)
            }
        };
        // As gaps, the errors would leave X free to grow components on them.
        let error = |at: usize| if noise.sizes[at / doubles] > LIMIT { data[at] - signal[at] } else { 0.0 };
        let errors: Vec<f64> = (0..data.len()).map(error).collect();
        let mut corrected: Vec<f64> = data.iter().zip(&errors).map(|(seen, error)| seen - error).collect();
        let units = match variance {
            Variance::OfSignal => biwhitening(shape, &corrected),
            // The first misfits may be signal that the earlier units hid, which would stay hidden as noise.
            Variance::OfLines if cleaned.is_none() => {
                noise.level = deviation(known(shape, &misfits).map(|at| misfits[at]).collect());
                even(shape)
            }
            Variance::OfLines => units,
        };
        if !units.rows.iter().chain(&units.cols).chain([&noise.level]).all(|size| size.is_normal()) {
            return Ok(None);
        }
        units.apply(&mut corrected, |value, unit| value / unit);
        let descended = above_noise(run, problem, &corrected, noise.level)?;
        signal = in_data_units(&descended.x, Some(&units));
        let entries = known(shape, &misfits).map(|at| (misfits[at], noise.deviations[at].max(resolution)));
        let description_length = description_length(entries, &descended.loss, descended.x.s.len());
        cleaned = Some(Cleaned { descended, units, errors, description_length });
    }
    Ok(cleaned.filter(|_| run.limit_reached().is_none()))
}
