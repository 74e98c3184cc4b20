//! One variable's predictions once the other rows have been heard, and how good they are.

use crate::model::statistics::{SAMPLE, SLIGHT};
use crate::model::tabular::blend::Blend;
use crate::model::tabular::cells::{Cells, spread};
use crate::model::tabular::hints::{Hints, OF_MEAN};
use crate::model::tabular::normal::{Normal, Predictions};
use crate::model::tabular::variable::{Accuracy, Variable, likeliest, moments};

/// Below this share of the usual variance, a prediction is changed less.
const DETERMINED: f64 = 0.25;
/// A source of hints is reported if it explains this many times what chance gives one.
const BEYOND_CHANCE: f64 = 10.0;

/// What the known cells show of a variable.
pub struct Check {
    pub accuracy: Accuracy,
    pub shrinkage: f64,
    /// Each one's misfit in standard units, and the deviation that was expected of it.
    pub misfits: Vec<(f64, f64)>,
}

pub struct Refiner<'a> {
    variable: &'a Variable,
    /// Its position among the variables.
    number: usize,
    cells: &'a Cells,
    predictions: &'a Predictions,
    hints: Hints<'a>,
    /// The mean variance of its predictions.
    usual_variance: f64,
    blend: Blend,
    weights: Vec<f64>,
    /// The same for a row with no other value, as in an outage, which few known cells are like; and the variable's moments.
    weights_if_bare: Vec<f64>,
    mean: &'a [f64],
    variance: f64,
    /// The rows that chose the weights, each with its hints.
    checked: Vec<(usize, Vec<f64>)>,
}

/// Values plus their weighted hints.
fn changed(values: &[f64], hints: &[f64], weights: &[f64]) -> impl Iterator<Item = f64> {
    let change = move |k: usize| {
        hints[k..].iter().step_by(values.len()).zip(weights).map(|(hint, weight)| weight * hint).sum::<f64>()
    };
    values.iter().enumerate().map(move |(k, value)| value + change(k))
}

impl<'a> Refiner<'a> {
    pub fn new(
        (number, variable): (usize, &'a Variable),
        normal: &'a Normal,
        cells: &'a Cells,
        predictions: &'a Predictions,
        hints: Hints<'a>,
    ) -> Self {
        let (mean, first) = (&normal.mean[variable.places.clone()], variable.places.start);
        let known = hints.known();
        let rows: Vec<usize> = spread(known.len(), SAMPLE).into_iter().map(|k| known[k]).collect();
        let variances = rows.iter().map(|&row| predictions.deviations.at(row, number).powi(2));
        let usual_variance = variances.sum::<f64>() / rows.len().max(1) as f64;
        let [blend, mut bare] = [(); 2].map(|()| Blend::new(hints.sources().len()));
        let mut refiner = Self {
            variable,
            number,
            cells,
            predictions,
            hints,
            usual_variance,
            blend,
            weights: Vec::new(),
            weights_if_bare: Vec::new(),
            mean,
            variance: normal.covariance.at(first, first),
            checked: Vec::new(),
        };
        for row in rows {
            let hints = refiner.hints_for(row);
            let misfit = |col: usize| cells.at(row, col) - predictions.values.at(row, col);
            refiner.blend.add(&hints, &variable.places.clone().map(misfit).collect::<Vec<f64>>());
            let from_mean = variable.places.clone().map(|col| cells.at(row, col) - normal.mean[col]);
            bare.add(&refiner.hints.of(row, Some(mean)), &from_mean.collect::<Vec<f64>>());
            refiner.checked.push((row, hints));
        }
        Self { weights: refiner.blend.weights(|_| true), weights_if_bare: bare.weights(|_| true), ..refiner }
    }

    fn deviation(&self, row: usize) -> f64 {
        self.predictions.deviations.at(row, self.number)
    }

    /// The other rows leave a cell alone that its own row all but determines.
    fn hints_for(&mut self, row: usize) -> Vec<f64> {
        let mut hints = self.hints.of(row, None);
        let variance = self.deviation(row).powi(2);
        let trust =
            if self.variable.has_words() { 1.0 } else { (variance / (DETERMINED * self.usual_variance)).min(1.0) };
        hints.iter_mut().for_each(|hint| *hint *= trust);
        hints
    }

    fn with_hints(&self, row: usize, hints: &[f64]) -> Vec<f64> {
        let own = &self.predictions.values.row(row)[self.variable.places.clone()];
        let bounded = |value: f64| self.variable.bounded(value, self.deviation(row));
        changed(own, hints, &self.weights).map(bounded).collect()
    }

    /// A cell's prediction, for each of the variable's columns.
    pub fn predict(&mut self, row: usize) -> Vec<f64> {
        let hints = self.hints_for(row);
        let mut prediction = self.with_hints(row, &hints);
        // From 0 for a row that tells as much as is usual, to 1 for one that tells nothing.
        let bareness = (self.deviation(row).powi(2) - self.usual_variance) / (self.variance - self.usual_variance);
        if self.variance > self.usual_variance && bareness > 0.0 {
            let (hints, share) = (self.hints.of(row, Some(self.mean)), bareness.min(1.0).powi(2));
            let bare = changed(self.mean, &hints, &self.weights_if_bare).map(|value| self.variable.bounded(value, 1.0));
            prediction.iter_mut().zip(bare).for_each(|(value, bare)| *value += share * (bare - *value));
        }
        prediction
    }

    pub fn check(&self) -> Check {
        let variable = self.variable;
        let optimism = self.blend.optimism(&self.weights);
        let seen = |row: usize| &self.cells.row(row)[variable.places.clone()];
        let pairs: Vec<(usize, Vec<f64>)> =
            self.checked.iter().map(|(row, hints)| (*row, self.with_hints(*row, hints))).collect();
        let count = pairs.len() as f64;
        let (error, baseline) = if variable.has_words() {
            let wrong = pairs.iter().filter(|(row, prediction)| likeliest(prediction) != likeliest(seen(*row))).count();
            let share = |k: usize| pairs.iter().map(|(row, _)| seen(*row)[k]).sum::<f64>() / count;
            (wrong as f64 / count, 1.0 - (0..variable.places.len()).map(share).fold(0.0, f64::max))
        } else {
            let values = pairs.iter().map(|(row, _)| variable.restore(seen(*row)[0]));
            let misfits =
                values.clone().zip(&pairs).map(|(value, (_, prediction))| value - variable.restore(prediction[0]));
            let [bias, deviation, _] = moments(misfits);
            (optimism * bias.hypot(deviation), moments(values)[1] * count / (count - 1.0))
        };
        let misfits = pairs.iter().flat_map(|(row, prediction)| {
            seen(*row)
                .iter()
                .zip(prediction)
                .map(|(seen, prediction)| (optimism * (seen - prediction), self.deviation(*row)))
        });
        Check {
            accuracy: Accuracy { error, baseline, uses: self.uses() },
            shrinkage: self.blend.weights(|hint| hint == OF_MEAN)[OF_MEAN].min(1.0),
            misfits: misfits.collect(),
        }
    }

    fn uses(&self) -> Vec<String> {
        let sources = self.hints.sources();
        let explained = |source: &String| {
            let own = self.weights.iter().enumerate().filter(|&(hint, _)| sources[hint] == *source);
            own.map(|(hint, &weight)| self.blend.explained(hint, weight)).sum::<f64>()
        };
        let least = SLIGHT.max(BEYOND_CHANCE / self.checked.len() as f64).min(0.5);
        let mut uses: Vec<String> = self.variable.is_logarithmic.then(|| "logarithms".into()).into_iter().collect();
        uses.extend(sources.iter().filter(|source| !source.is_empty() && explained(source) > least).cloned());
        uses.dedup();
        uses
    }
}
