//! Splitting new frames by a fitted robust PCA. Each is fitted alone, within the span of the model's X.

use faer::{Col, Mat};

use crate::error::{Result, require};
use crate::linalg::dense::factorise::factorise;
use crate::linalg::geometry::{Geometry, Orientation, Structure};
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::loss::pointwise::table::BuiltInLoss;
use crate::model::completion::predict::row_fit::{RowProblem, Target};
use crate::model::robust::descent::deviation;
use crate::model::robust::kept::SavedRobustPca;
use crate::model::robust::units::Units;
use crate::model::rules::FEW_ROUNDS;
use crate::model::statistics::{CLEAR, UNUSUAL, median};
use crate::runtime::memory::{filled, require_memory};
use crate::runtime::threads::Threads;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// Reweighted steps towards the least absolute misfit. A few follow without the errors that it shows.
const ABSOLUTE_STEPS: usize = 25;

/// A frame's coefficients in the `design`, and its threshold. `noise_is_known` if `threshold` holds for this frame.
fn fit_frame(design: Mat<f64>, values: &[f64], threshold: f64, noise_is_known: bool) -> Result<(Col<f64>, f64)> {
    let ridge = Mat::zeros(design.ncols(), design.ncols());
    let targets = values.iter().map(|&value| Target { offset: 0.0, value, weight: 1.0 }).collect();
    let mut problem = RowProblem { design, targets, ridge: &ridge, loss: BuiltInLoss::SQUARED };
    let mut coefficients = problem.solve()?;
    let mut own_threshold = threshold;
    for step in 0..ABSOLUTE_STEPS + FEW_ROUNDS {
        let fitted = &problem.design * &coefficients;
        let misfits: Vec<f64> =
            values.iter().zip(fitted.iter()).map(|(value, fitted)| (value - fitted).abs()).collect();
        own_threshold = (UNUSUAL * deviation(misfits.clone())).max(threshold).max(f64::MIN_POSITIVE);
        for (target, misfit) in problem.targets.iter_mut().zip(misfits) {
            target.weight = match step < ABSOLUTE_STEPS {
                true => 1.0 / (misfit / own_threshold).max(CLEAR),
                false => f64::from(misfit <= own_threshold),
            };
        }
        coefficients = problem.solve()?;
    }
    Ok((coefficients, if noise_is_known { threshold } else { own_threshold }))
}

impl SavedRobustPca {
    /// Splits new columns, or new rows if `are_rows`, of a column-major matrix in which NaN marks a missing entry. The
    /// sparse part holds each misfit above the threshold in full. No solve has found the new X, so it has no residual.
    pub fn split_new(&self, (rows, cols): (usize, usize), data: &[f64], are_rows: bool) -> Result<Self> {
        let estimate = &self.solution.estimate;
        require!(!estimate.geometry().is_complex(), "the model is complex, and only a real one can split new frames");
        let geometry = Geometry::new(Structure::SingularValues, rows, cols)?;
        require!(data.len() == geometry.length(), "a {rows} x {cols} matrix cannot have {} entries", data.len());
        require!(!data.iter().any(|value| value.is_infinite()), "an entry is infinite; mark a missing one by NaN");
        let orientation = if are_rows { Orientation::Transposed } else { Orientation::Plain };
        let (length, count) = orientation.order((rows, cols));
        let own_length = orientation.order(estimate.geometry().shape()).0;
        let lines = if are_rows { "rows" } else { "columns" };
        require!(length == own_length, "the new {lines} have {length} entries each; give the model's {own_length}");

        let x = estimate.factors().expect("a robust PCA has singular values");
        let (basis, _) = x.factors(orientation);
        let rank = x.s.len();
        require_memory(32.0 * (length + count) as f64 * rank as f64, || "splitting the new frames".into())?;
        let units = self.units.as_ref().map(|units| orientation.order((&units.rows, &units.cols)));
        let unit = |place: usize| units.map_or(1.0, |units| units.0[place]);
        // Where the frames had units of their own, a new one's comes from its misfits.
        let noise_is_known = units.is_none_or(|units| units.1.iter().all(|&unit| unit == 1.0));
        let threshold = self.sparse_weight * units.map_or(1.0, |units| median(&mut units.1.clone()));
        let at = |place: usize, frame: usize| if are_rows { frame + place * rows } else { place + frame * rows };

        let mut sparse = filled(0.0, data.len(), "the sparse part")?;
        let mut coefficients = Panel::zeros(count, rank);
        let mut frame_units = Vec::with_capacity(count);
        for frame in 0..count {
            let known: Vec<usize> = (0..length).filter(|&place| !data[at(place, frame)].is_nan()).collect();
            let design = Mat::from_fn(known.len(), rank, |k, l| basis.row(known[k])[l] / unit(known[k]));
            let values: Vec<f64> = known.iter().map(|&place| data[at(place, frame)] / unit(place)).collect();
            let (own, own_threshold) = fit_frame(design.clone(), &values, threshold, noise_is_known)?;
            for ((&place, value), fitted) in known.iter().zip(values).zip((&design * &own).iter()) {
                let misfit = value - fitted;
                sparse[at(place, frame)] = if misfit.abs() > own_threshold { misfit * unit(place) } else { 0.0 };
            }
            coefficients.view_mut().row_mut(frame).copy_from(own.transpose());
            frame_units.push(own_threshold / self.sparse_weight);
        }

        let (u, v) = orientation.order((basis.clone(), coefficients));
        let factors =
            if rank == 0 { None } else { Some(factorise(&Threads::new(1), &geometry, Spectral::product(u, v))?) };
        let units = units
            .map(|units| orientation.order((units.0.clone(), frame_units)))
            .map(|(rows, cols)| Units { rows, cols });
        let solution = Solution::uncertified(Estimate::unevaluated(geometry, None, factors));
        Ok(Self { solution, penalty: self.penalty, units, sparse_weight: self.sparse_weight, sparse })
    }
}
