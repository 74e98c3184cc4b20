//! The slopes that choose a step's length, against finite differences of the loss.

use faer::{Mat, Scale, c64};
use specopt::linalg::field::Field;
use specopt::linalg::vector::RUN;
use specopt::loss::phase::sensing::Sensing;
use specopt::loss::phase::smoothed::{Divergence, SmoothedLoss};
use specopt::runtime::random::Random;
use specopt::runtime::threads::Threads;

use crate::case::Case;
use crate::hermitian::matrix;

/// Two whole runs and a part of a third.
const INTENSITIES: usize = 2 * RUN + 37;
const SMOOTHING: f64 = 0.01;
const STEP: f64 = 1e-6;

/// The manual's formulas, at X = LL* with this AL.
fn naive_value(divergence: Divergence, intensities: &[f64], image: &Mat<c64>) -> f64 {
    let term = |(i, measured): (usize, &f64)| {
        let z = image.row(i).squared_norm_l2() + SMOOTHING;
        let b = measured + SMOOTHING;
        match divergence {
            Divergence::Amplitude => 0.5 * (z.sqrt() - b.sqrt()).powi(2),
            Divergence::Poisson => z - b - b * (z / b).ln(),
        }
    };
    intensities.iter().enumerate().map(term).sum()
}

#[test]
fn the_slope_at_the_end_of_a_step_and_the_gradient_there_match_finite_differences() {
    let case = Case::gaussian(INTENSITIES, 3, false, 21);
    let measurements = case.dense();
    let threads = Threads::new(1);
    let random = &mut Random::new(22);
    for (divergence, rank) in [(Divergence::Amplitude, 1), (Divergence::Amplitude, 3), (Divergence::Poisson, 2)] {
        let loss = SmoothedLoss {
            sensing: Sensing { measurements: &measurements, field: Field::Complex, threads: &threads, left_out: &[] },
            intensities: &case.b,
            divergence,
            smoothing: SMOOTHING,
            energy: case.b.iter().sum(),
            gain: 1.0,
            is_fitted: false,
        };
        let image = matrix(&random.normals(2 * INTENSITIES * rank), INTENSITIES, false);
        let change = matrix(&random.normals(2 * INTENSITIES * rank), INTENSITIES, false);
        let value_at = |length: f64| naive_value(divergence, &case.b, &(&image + &change * Scale(c64::from(length))));
        let slope = (value_at(1.0 + STEP) - value_at(1.0 - STEP)) / (2.0 * STEP);

        let (value, weighted) = loss.value_and_weighted(&(&image + &change));
        let by_gradient = 2.0 * (weighted.adjoint() * &change).diagonal().column_vector().sum().re;
        assert!((value / value_at(1.0) - 1.0).abs() < 1e-12, "{divergence:?}: the value is {value}");
        assert!((by_gradient / slope - 1.0).abs() < 1e-6, "{divergence:?}: {by_gradient} for {slope}");
        assert!((loss.slope_after(&image, &change) / slope - 1.0).abs() < 1e-6, "{divergence:?}");
    }
}
