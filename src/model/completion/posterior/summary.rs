//! What the draws come to: their mean as effects and a low-rank X, and whether the chain had settled.

use faer::Mat;

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::linalg::geometry::Geometry;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::model::completion::biases::Biases;
use crate::model::completion::posterior::draws::{EFFECTS, Posterior};
use crate::model::statistics::{CLEAR, ENOUGH, median};
use crate::runtime::random::Random;
use crate::runtime::threads::Threads;

/// The halves of the chain are compared on so many entries.
const PROBES: usize = 500;
/// They may differ by this share of the predictive variance.
const MOST_DRIFT: f64 = 0.2;

/// One draw's factors of a side, without the effects.
fn factors_of(posterior: &Posterior, array: &[f32], lines: usize, draw: usize) -> Mat<f64> {
    let number = |line: usize, k: usize| posterior.of_line(array, line)[draw * posterior.width + EFFECTS + k].into();
    Mat::from_fn(lines, posterior.width - EFFECTS, number)
}

/// The mean of the draws' low-rank parts, brought to their rank by a step of subspace iteration.
pub fn low_rank_part(threads: &Threads, posterior: &Posterior, geometry: &Geometry) -> Result<Spectral> {
    let (rows, cols) = geometry.shape();
    let rank = posterior.width - EFFECTS;
    let sides = [(posterior.rows.smoothed(), rows), (posterior.cols.smoothed(), cols)];
    let factors = |side: usize, draw: usize| factors_of(posterior, sides[side].0, sides[side].1, draw);
    let averaged = ENOUGH.min(posterior.count);
    let mean_times = |side: usize, block: &Mat<f64>| {
        let mut image = Mat::<f64>::zeros(sides[side].1, rank);
        for draw in (0..averaged).map(|k| k * posterior.count / averaged) {
            image += factors(side, draw) * (factors(1 - side, draw).transpose() * block);
        }
        image / averaged as f64
    };
    let basis = mean_times(1, &factors(0, posterior.count - 1)).qr().compute_thin_Q();
    factorise(
        threads,
        geometry,
        Spectral::product(Panel::copy_of(mean_times(0, &basis).as_ref()), Panel::copy_of(basis.as_ref())),
    )
}

/// The means of the effects.
pub fn effects(posterior: &Posterior, (rows, cols): (usize, usize)) -> Biases {
    let means = |array: &[f32], lines: usize, place: usize| {
        let sum = |line: usize| {
            posterior
                .of_line(array, line)
                .iter()
                .skip(place)
                .step_by(posterior.width)
                .map(|&effect| f64::from(effect))
                .sum::<f64>()
        };
        (0..lines).map(|line| sum(line) / posterior.count as f64).collect()
    };
    Biases {
        mean: 0.0,
        rows: means(posterior.rows.smoothed(), rows, 0),
        cols: means(posterior.cols.smoothed(), cols, 1),
    }
}

fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64)
}

/// A warning, unless the two halves of the draws agree. `misfits` has each one's mean squared misfit.
pub fn unsettled(posterior: &Posterior, (rows, cols): (usize, usize), misfits: &[f64]) -> Option<String> {
    let count = posterior.count;
    if count < ENOUGH {
        return Some(format!(
            "Only {count} draws were kept, which is too few to tell whether the chain has settled; take {ENOUGH} or more."
        ));
    }
    let mut random = Random::new(0);
    let mut drift = 0.0;
    for _ in 0..PROBES {
        let [row, col] = [rows, cols].map(|lines| Some((random.uniform() * lines as f64) as usize));
        let (values, mut noise): (Vec<f64>, Vec<f64>) = posterior.entries(row, col).unzip();
        let (early, late) = (mean_and_variance(&values[..count / 2]), mean_and_variance(&values[count / 2..]));
        drift += (early.0 - late.0).powi(2) / (0.5 * (early.1 + late.1) + median(&mut noise).powi(2)) / PROBES as f64;
    }
    let (early, late) = (mean_and_variance(&misfits[..count / 2]), mean_and_variance(&misfits[count / 2..]));
    let is_falling = early.0 - late.0 > CLEAR * late.0 + 2.0 * late.1.sqrt();
    // Independent draws would leave the second term.
    (drift > MOST_DRIFT + 4.0 / count as f64 || is_falling).then(|| {
        "The chain has not settled: the early and the late draws disagree, so the intervals may be wrong; raise the option 'draws'.".into()
    })
}
