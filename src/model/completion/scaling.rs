//! Standardising the columns, or the rows, of a table whose variables are in different units.

use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::model::completion::biases::Biases;
use crate::model::completion::plan::Plan;
use crate::model::rescale::rescaled;
use crate::model::statistics::{CLEAR, FEWEST, MEDIAN_DEVIATION, ROUNDING, median};
use crate::options::values::Scale;
use crate::runtime::threads::Threads;

/// Spreads of the logarithms of the lines' deviations. Below the first, a large table is plainly in one unit; above the
/// second, the longer side is taken to hold the variables.
const ONE_UNIT: f64 = 0.5;
const MIXED_UNITS: f64 = 1.3;
/// In sparse data, lines of a low-rank matrix in one unit can spread nearly this much.
const MIXED_UNITS_IF_SPARSE: f64 = 2.0;

/// The centre and the unit of each line on one side.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scaling {
    /// Whether the lines are rows, and not columns.
    pub by_rows: bool,
    /// What each line's values were divided by. It is 0 for a constant line.
    pub units: Vec<f64>,
    pub(crate) centres: Vec<f64>,
}

/// Whether to standardise.
pub(super) enum Standardising {
    Never,
    /// If that predicts held-out entries better.
    IfBetter(Scaling),
    Always(Scaling),
}

/// What one side's lines show.
struct Survey {
    scaling: Scaling,
    /// The standard deviation of the logarithms of the units, less what chance gives.
    spread: f64,
    is_measured: bool,
    has_constant: bool,
}

/// The mean and standard deviation or, if `robust`, what the medians give for them.
fn centre_and_unit(values: &mut [f64], robust: bool) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values[0] + values.iter().map(|value| (value - values[0]) / count).sum::<f64>();
    let deviation = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    if deviation <= ROUNDING * mean.abs() {
        return (mean, 0.0);
    }
    if !robust {
        return (mean, deviation);
    }
    let centre = median(values);
    values.iter_mut().for_each(|value| *value = (*value - centre).abs());
    let unit = median(values) / MEDIAN_DEVIATION;
    (centre, if unit > 0.0 { unit } else { deviation })
}

impl Survey {
    fn new(observations: &Observations, by_rows: bool, robust: bool) -> Self {
        let (rows, cols) = observations.shape();
        let mut lines = vec![Vec::new(); if by_rows { rows } else { cols }];
        for o in observations.iter() {
            lines[if by_rows { o.row } else { o.col }].push(o.value);
        }
        let measure =
            |values: &mut Vec<f64>| if values.is_empty() { (0.0, 0.0) } else { centre_and_unit(values, robust) };
        let (centres, units): (Vec<f64>, Vec<f64>) = lines.iter_mut().map(measure).unzip();

        let measured: Vec<usize> = (0..lines.len()).filter(|&j| lines[j].len() >= FEWEST).collect();
        let varying: Vec<usize> = measured.iter().copied().filter(|&j| units[j] > 0.0).collect();
        let average =
            |term: &dyn Fn(usize) -> f64| varying.iter().map(|&j| term(j)).sum::<f64>() / varying.len().max(1) as f64;
        let typical = average(&|j| units[j].ln());
        let excess = average(&|j| (units[j].ln() - typical).powi(2) - 0.5 / (lines[j].len() - 1) as f64);
        let filled = lines.iter().filter(|values| !values.is_empty()).count();
        Self {
            spread: excess.max(0.0).sqrt(),
            is_measured: measured.len() as f64 >= (1.0 - CLEAR) * filled as f64,
            has_constant: varying.len() < measured.len(),
            scaling: Scaling { by_rows, units, centres },
        }
    }
}

/// What the option `scale` and the data say. The units of a `robust` fit ignore outliers.
pub(super) fn decide(observations: &Observations, plan: &Plan, scale: Option<Scale>, robust: bool) -> Standardising {
    let survey = |by_rows: bool| Survey::new(observations, by_rows, robust);
    match scale {
        Some(Scale::None) => return Standardising::Never,
        Some(side) => return Standardising::Always(survey(side == Scale::Rows).scaling),
        None => {}
    }
    let (rows, cols) = observations.shape();
    let short = survey(rows < cols);
    let long = survey(rows >= cols);
    let is_long_mixed = long.is_measured && long.spread > short.spread && (long.spread > MIXED_UNITS || rows == cols);
    // Beside categories, which can only be columns, the columns are the variables.
    let has_categories = observations.numeric_cols().contains(&false);
    let is_long = if has_categories { rows < cols } else { is_long_mixed };
    let variables = if is_long { long } else { short };

    // There a line with one value throughout is a constant, and no accident.
    let is_well_filled = observations.is_well_filled();
    if !variables.is_measured {
        // A small table has too few rows to tell by any rule.
        let is_plain = variables.spread > MIXED_UNITS || (is_well_filled && plan.tries_unlikely_fits);
        return if is_plain { Standardising::IfBetter(variables.scaling) } else { Standardising::Never };
    }
    let is_mixed = variables.spread > if is_well_filled { MIXED_UNITS } else { MIXED_UNITS_IF_SPARSE };
    if is_mixed || (is_well_filled && variables.has_constant) {
        Standardising::Always(variables.scaling)
    } else if variables.spread > ONE_UNIT || (plan.tries_unlikely_fits && is_well_filled) {
        // Even in one unit, a narrow table may gain from having no row effects.
        Standardising::IfBetter(variables.scaling)
    } else {
        Standardising::Never
    }
}

impl Scaling {
    /// The centres and units of the rows.
    pub(super) fn of_rows(observations: &Observations, robust: bool) -> Self {
        Survey::new(observations, true, robust).scaling
    }

    /// The option's value for it.
    pub(crate) fn side(&self) -> Scale {
        if self.by_rows { Scale::Rows } else { Scale::Columns }
    }

    /// The same for a model without effects, where a unit is the size of a line and not its deviation.
    pub(super) fn uncentred(self) -> Self {
        let units = self.units.iter().zip(&self.centres).map(|(unit, centre)| unit.hypot(*centre)).collect();
        Self { units, centres: vec![0.0; self.centres.len()], ..self }
    }

    /// The unit of an entry.
    pub(super) fn unit_at(&self, o: &Observation) -> f64 {
        self.units[if self.by_rows { o.row } else { o.col }]
    }

    /// The observations in standard units. A constant line is zero.
    pub(super) fn standardise(&self, observations: &Observations) -> Result<Observations> {
        observations.filter_map(|_, o| {
            let centre = self.centres[if self.by_rows { o.row } else { o.col }];
            let unit = self.unit_at(&o);
            Some(if unit > 0.0 { (o.value - centre) / unit } else { 0.0 })
        })
    }

    /// Biases that were fitted in standard units, with none on the other side, in the data's own.
    pub(super) fn restore_biases(&self, mut biases: Biases) -> Biases {
        let mean = std::mem::take(&mut biases.mean);
        let own = if self.by_rows { &mut biases.rows } else { &mut biases.cols };
        for ((bias, unit), centre) in own.iter_mut().zip(&self.units).zip(&self.centres) {
            *bias = centre + unit * (mean + *bias);
        }
        biases
    }

    /// X with each line multiplied by `factor` of its unit.
    pub(crate) fn rescaled(&self, geometry: &Geometry, x: &Spectral, factor: fn(f64) -> f64) -> Result<Spectral> {
        let multipliers: Vec<f64> = self.units.iter().copied().map(factor).collect();
        let own = Some(multipliers.as_slice());
        rescaled(&Threads::new(1), geometry, x, if self.by_rows { (own, None) } else { (None, own) })
    }
}
