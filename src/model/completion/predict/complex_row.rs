//! The fit of one complex row of U, as a real row of twice the length: its real parts, and then its imaginary ones.

use faer::Mat;

use crate::error::Result;
use crate::linalg::sparse::matrix::Sparse;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::pointwise::table::BuiltInLoss;
use crate::model::completion::predict::row_fit::{RowProblem, Target};
use crate::model::rules::{LEAST_RIDGE, MOST_ROUNDS};
use crate::runtime::memory::require_memory;

/// What unknown `l` adds to one part of the row's entry in a column.
pub(super) fn complex_design(x: &Spectral, col: usize, part: usize, l: usize) -> f64 {
    let rank = x.s.len();
    let (k, of_unknown) = (l % rank, l / rank);
    let sign = if (part, of_unknown) == (1, 0) { -1.0 } else { 1.0 };
    sign * x.s[k] * x.v.row(2 * col + (part ^ of_unknown))[k]
}

/// The row for one line of the entries, whose values are their real parts. Huber's loss of a modulus is fitted by
/// reweighted least squares, until the weights are as accurate as those are.
pub(super) fn fit_complex_row(
    x: &Spectral,
    (entries, imaginary): (&Sparse, &[f64]),
    row: usize,
    ridge: &Mat<f64>,
    loss: BuiltInLoss,
) -> Result<Vec<f64>> {
    let rank = x.s.len();
    let line = entries.line(row);
    require_memory(64.0 * line.len() as f64 * rank as f64, || "fitting a new row".into())?;
    let entry = |i: usize| line.start + i / 2;
    let value = |i: usize| if i.is_multiple_of(2) { entries.values[entry(i)] } else { imaginary[entry(i)] };
    let design =
        Mat::from_fn(2 * line.len(), 2 * rank, |i, l| complex_design(x, entries.places[entry(i)] as usize, i % 2, l));
    let ridge =
        Mat::from_fn(2 * rank, 2 * rank, |k, l| if k / rank == l / rank { ridge[(k % rank, l % rank)] } else { 0.0 });

    let mut shares = vec![1.0; line.len()];
    let mut reweightings = 0;
    loop {
        let target =
            |i: usize| Target { offset: 0.0, value: value(i), weight: shares[i / 2] * entries.weight(entry(i)) };
        let targets = (0..design.nrows()).map(target).collect();
        let u = RowProblem { design: design.clone(), targets, ridge: &ridge, loss: BuiltInLoss::SQUARED }.solve()?;
        let fitted = &design * &u;
        let misfit = |k: usize| (fitted[2 * k] - value(2 * k)).hypot(fitted[2 * k + 1] - value(2 * k + 1));
        let next: Vec<f64> = (0..line.len()).map(|k| loss.linearised(misfit(k), 0.0).1).collect();
        reweightings += 1;
        if vector::distance(&next, &shares) <= LEAST_RIDGE || reweightings == MOST_ROUNDS {
            return Ok(u.iter().copied().collect());
        }
        shares = next;
    }
}
