//! The search for the basin of the signal that fits the amplitudes best, and for the outliers among them.

use crate::error::Result;
use crate::linalg::iterative::lanczos::Budget;
use crate::linalg::vector;
use crate::loss::phase::sensing::Sensing;
use crate::loss::phase::smoothed::{Divergence, SmoothedLoss};
use crate::model::phase_retrieval::defaults::EXPLAINED;
use crate::model::phase_retrieval::descent::{Descent, Objective};
use crate::model::phase_retrieval::illumination::Illumination;
use crate::model::phase_retrieval::noise::{bright_suspects, least_smoothing, outliers};
use crate::model::phase_retrieval::readings::Readings;
use crate::model::phase_retrieval::start::spectral_start;
use crate::model::statistics::{CLEAR, SLIGHT, STORAGE};
use crate::runtime::random::Random;
use crate::solver::run::Run;

/// A rough fit ends when so many steps have lowered its value only slightly, or after the most steps.
const WINDOW: usize = 8;
const MOST_STEPS: usize = 500;
/// Two fits whose misfits are within this factor of each other are taken to be one minimum, if they lie within
/// a misfit.
const SAME_MISFIT: f64 = 0.97;
/// The rank and the ridge, as a multiple of the misfit, of each lift in turn.
const LIFTS: [(usize, f64); 5] = [(2, 0.2), (3, 0.1), (4, 0.05), (4, 0.1), (4, 0.02)];
/// With this many intensities for each unknown double, spurious minima are rare, and one lift in vain is enough.
const AMPLE: f64 = 2.5;
/// The most times that the outliers are chosen anew.
const MOST_SCREENINGS: usize = 8;

/// A signal, and the relative misfit of its amplitudes.
#[derive(Clone)]
pub(super) struct Fit {
    pub signal: Vec<f64>,
    pub misfit: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Start {
    /// A constant signal, which is near most pictures and most thin specimens.
    Flat,
    Spectral,
}

pub(super) struct Search<'a> {
    pub run: &'a Run<'a>,
    /// A, with all its rows.
    pub whole: Sensing<'a>,
    pub illumination: &'a Illumination,
    pub readings: Readings<'a>,
    pub random: Random,
    /// The best fit so far, which a stop leaves in place.
    pub best: Fit,
}

impl<'a> Search<'a> {
    pub fn new(run: &'a Run<'a>, whole: Sensing<'a>, illumination: &'a Illumination, readings: Readings<'a>) -> Self {
        let is_dark = readings.values.iter().all(|&b| b <= 0.0);
        let best = Fit { signal: vec![0.0; whole.doubles()], misfit: if is_dark { 0.0 } else { f64::INFINITY } };
        // The adjoint's check and the illumination have drawn from the seed's own stream.
        Self { run, whole, illumination, readings, random: Random::new(!run.context.seed), best }
    }

    /// Finds the best fit, and leaves the outliers out of the readings.
    pub fn explore(&mut self) -> Result<()> {
        if self.best.misfit == 0.0 {
            return Ok(());
        }
        for screenings_left in (0..=MOST_SCREENINGS).rev() {
            let mut untried = self.fit_first_start()?;
            if screenings_left == MOST_SCREENINGS && self.set_brightest_aside()? {
                untried = self.fit_first_start()?;
                if self.run.limit_reached().is_some() {
                    // No screening will follow, and suspects are not outliers.
                    return self.leave_out(Vec::new());
                }
            }
            // Outliers keep every fit from explaining the data, so they go before more is spent on it.
            if screenings_left > 0 && self.screen()? {
                continue;
            }
            let first_misfit = self.best.misfit;
            if !self.is_confirmed_by(&untried)? {
                self.follow_lifts()?;
            }
            if screenings_left == 0 || self.best.misfit == first_misfit || !self.screen()? {
                break;
            }
        }
        Ok(())
    }

    /// The objective of a fit to the readings.
    pub fn objective(&self, divergence: Divergence, smoothing: f64) -> Objective<'_> {
        let Self { readings, illumination, .. } = self;
        let loss = SmoothedLoss {
            sensing: readings.sensing(self.whole),
            intensities: &readings.values,
            divergence,
            smoothing,
            energy: readings.energy,
            gain: illumination.largest,
            is_fitted: false,
        };
        Objective { loss, illumination, ridge: 0.0 }
    }

    fn amplitudes(&self) -> Objective<'_> {
        self.objective(Divergence::Amplitude, least_smoothing(&self.readings))
    }

    fn is_over(&self) -> bool {
        self.best.misfit <= EXPLAINED || self.run.limit_reached().is_some()
    }

    /// Many hot pixels draw a fit so far that none stands out from it. So if the brightest readings hold much of a
    /// large misfit, they are left out until the next screening. True if they are.
    fn set_brightest_aside(&mut self) -> Result<bool> {
        if self.best.misfit <= CLEAR || self.is_over() {
            return Ok(false);
        }
        let Some(suspects) = bright_suspects(&self.readings, &self.whole.intensities(&self.best.signal)?) else {
            return Ok(false);
        };
        self.leave_out(suspects)?;
        Ok(true)
    }

    fn leave_out(&mut self, outliers: Vec<usize>) -> Result<()> {
        self.readings = Readings::without(self.readings.given, outliers);
        self.best = self.rescaled(self.best.signal.clone())?;
        Ok(())
    }

    /// Chooses the outliers anew from the best fit. True if they changed.
    fn screen(&mut self) -> Result<bool> {
        if self.run.limit_reached().is_some() {
            return Ok(false);
        }
        let found = outliers(self.readings.given, &self.whole.intensities(&self.best.signal)?);
        if found == self.readings.outliers {
            return Ok(false);
        }
        self.leave_out(found)?;
        Ok(true)
    }

    /// The multiple of a signal whose intensities have the sum of the readings.
    fn rescaled(&self, mut signal: Vec<f64>) -> Result<Fit> {
        let mut predicted = self.readings.sensing(self.whole).intensities(&signal)?;
        let ratio = Some(self.readings.energy / vector::sum(&predicted)).filter(|r| r.is_finite()).unwrap_or(0.0);
        vector::scale(&mut signal, ratio.sqrt());
        vector::scale(&mut predicted, ratio);
        Ok(Fit { signal, misfit: self.readings.misfit(&predicted) })
    }

    fn start(&mut self, start: Start) -> Result<Fit> {
        let signal = match start {
            Start::Flat => {
                let is_real_part = |k: usize| k.is_multiple_of(self.whole.field.doubles());
                let units = self.illumination.units.iter().enumerate();
                units.map(|(k, &unit)| f64::from(is_real_part(k) && unit > 0.0)).collect()
            }
            Start::Spectral => {
                let sensing = self.readings.sensing(self.whole);
                let budget = Budget::until(self.run.context.deadline);
                spectral_start(sensing, &self.readings, self.illumination, &budget, &mut self.random)?
            }
        };
        self.rescaled(signal)
    }

    /// Fits from the most promising start, which may be the best fit to earlier readings. Gives the other starts.
    fn fit_first_start(&mut self) -> Result<Vec<Start>> {
        let random_signal = self.illumination.random_signal(self.readings.energy, &mut self.random);
        let informative = (1.0 - CLEAR) * self.rescaled(random_signal)?.misfit;
        let flat = self.start(Start::Flat)?;
        let untried = if self.best.misfit < flat.misfit.min(informative) {
            vec![Start::Flat, Start::Spectral]
        } else if flat.misfit < informative {
            self.best = flat;
            vec![Start::Spectral]
        } else {
            self.best = self.start(Start::Spectral)?;
            vec![Start::Flat]
        };
        self.fit(&self.best.signal.clone())?;
        Ok(untried)
    }

    /// Fits from other starts. True if one of them leads to the best fit again.
    fn is_confirmed_by(&mut self, starts: &[Start]) -> Result<bool> {
        for &start in starts {
            if self.is_over() {
                break;
            }
            let before = self.best.clone();
            let start = self.start(start)?;
            let whole = self.whole;
            let is_same = |fit: &Fit| {
                let is_level = fit.misfit.min(before.misfit) >= SAME_MISFIT * fit.misfit.max(before.misfit);
                is_level && whole.relative_distance(&fit.signal, &before.signal) <= before.misfit
            };
            if is_same(&self.fit_until(&start.signal, is_same)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Adds columns to the best fit, whose higher rank leads round the spurious minima of rank one, and drops them again.
    /// A ridge on them gathers what it can in the first.
    fn follow_lifts(&mut self) -> Result<()> {
        let is_ample = self.readings.count() as f64 >= AMPLE * self.whole.doubles() as f64;
        for (rank, ridge) in LIFTS {
            if self.is_over() {
                break;
            }
            let misfit = self.best.misfit;
            let mut factor = self.best.signal.clone();
            for _ in 1..rank {
                factor
                    .extend(self.illumination.random_signal(misfit * misfit * self.readings.energy, &mut self.random));
            }
            let objective = Objective { ridge: ridge * misfit, ..self.amplitudes() };
            let lifted = self.descend(objective, &factor, |_| false)?;
            self.fit(&lifted.signal)?;
            if is_ample && self.best.misfit >= SAME_MISFIT * misfit {
                break;
            }
        }
        Ok(())
    }

    /// A rough fit of rank one, which becomes the best if it fits better.
    fn fit(&mut self, start: &[f64]) -> Result<Fit> {
        self.fit_until(start, |_| false)
    }

    /// The same, cut short once it `is_enough`.
    fn fit_until(&mut self, start: &[f64], is_enough: impl Fn(&Fit) -> bool) -> Result<Fit> {
        let fit = self.descend(self.amplitudes(), start, is_enough)?;
        // Rounding must not choose between two visits to one minimum.
        if fit.misfit < (1.0 - STORAGE) * self.best.misfit {
            self.best = fit.clone();
        }
        self.run.note_error(self.best.misfit);
        self.run.log(|| format!("best relative misfit at rank one: {:.3e}", self.best.misfit));
        Ok(fit)
    }

    /// Descends until the data is explained, progress is slow, or the first column `is_enough`. Gives that column.
    fn descend(&self, objective: Objective<'_>, factor: &[f64], is_enough: impl Fn(&Fit) -> bool) -> Result<Fit> {
        let first_column = |descent: &Descent<'_>| {
            let mut signal = descent.factor();
            signal.truncate(self.whole.doubles());
            Fit { signal, misfit: (2.0 * descent.value() / self.readings.energy.max(f64::MIN_POSITIVE)).sqrt() }
        };
        let mut values = Vec::new();
        let mut descent = Descent::new(self.run, objective, factor)?;
        descent.run(MOST_STEPS, |descent| {
            values.push(descent.value());
            let earlier = values.len().checked_sub(WINDOW + 1).map_or(f64::INFINITY, |k| values[k]);
            let fit = first_column(descent);
            fit.misfit <= EXPLAINED || descent.value() > (1.0 - SLIGHT) * earlier || is_enough(&fit)
        })?;
        Ok(first_column(&descent))
    }
}
