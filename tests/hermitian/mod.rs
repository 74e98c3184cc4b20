//! Judges a symmetric or Hermitian X by dense algebra that shares nothing with the solvers.

use faer::{Mat, Scale, Side, c64};
use specopt::{Options, Solution, Structure};

pub fn options(settings: &[(&str, &str)]) -> Options {
    settings.iter().fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap())
}

pub fn doubles(matrix: &Mat<c64>, real: bool) -> Vec<f64> {
    let entries = matrix.col_iter().flat_map(|column| column.iter());
    entries.flat_map(|entry| [entry.re, entry.im].into_iter().take(if real { 1 } else { 2 })).collect()
}

pub fn matrix(values: &[f64], rows: usize, real: bool) -> Mat<c64> {
    let entry = |k: usize| if real { values[k].into() } else { c64::new(values[2 * k], values[2 * k + 1]) };
    Mat::from_fn(rows, values.len() / rows / if real { 1 } else { 2 }, |i, j| entry(i + j * rows))
}

/// X and V.
pub fn pair(solution: &Solution) -> (Mat<c64>, Option<Mat<c64>>) {
    let (estimate, geometry) = (&solution.estimate, solution.estimate.geometry());
    let read = |values: &[f64]| matrix(values, geometry.shape().0, geometry.structure() == Structure::Symmetric);
    let (mut x, mut v) = (vec![f64::NAN; geometry.length()], vec![f64::NAN; geometry.length()]);
    estimate.write_x(&mut x).unwrap();
    (read(&x), estimate.write_certificate(&mut v).ok().map(|()| read(&v)))
}

pub fn eigen(x: &Mat<c64>) -> (Vec<f64>, Mat<c64>) {
    let scale = if x.norm_max() > 0.0 { x.norm_max() } else { 1.0 };
    let eigen = (x * Scale(c64::from(scale.recip()))).self_adjoint_eigen(Side::Lower).unwrap();
    (eigen.S().column_vector().iter().map(|value| value.re * scale).collect(), eigen.U().to_owned())
}

/// The distance from -G to the subdifferential at X of the penalty with this slope, with or without X ⪰ 0.
pub fn residual(x: &Mat<c64>, gradient: &Mat<c64>, slope: impl Fn(f64) -> f64, semidefinite: bool) -> f64 {
    residual_at(&eigen(x), gradient, slope, semidefinite)
}

/// The same, given all the eigenvalues and eigenvectors of X.
pub fn residual_at(
    (values, vectors): &(Vec<f64>, Mat<c64>),
    gradient: &Mat<c64>,
    slope: impl Fn(f64) -> f64,
    semidefinite: bool,
) -> f64 {
    let floor = 1e-13 * values.iter().copied().fold(0.0, f64::hypot);
    assert!(!semidefinite || values.iter().all(|&value| value >= -floor), "X has the eigenvalues {values:?}");
    let zero: Vec<usize> = (0..values.len()).filter(|&k| values[k].abs() <= floor).collect();
    let mut turned = vectors.adjoint() * gradient * vectors;
    let outside = Mat::from_fn(zero.len(), zero.len(), |i, j| std::mem::take(&mut turned[(zero[i], zero[j])]));
    for k in (0..values.len()).filter(|k| !zero.contains(k)) {
        turned[(k, k)] += slope(values[k].abs()) * values[k].signum();
    }
    let beyond = |value: f64| (if semidefinite { -value } else { value.abs() } - slope(0.0)).max(0.0);
    let outside = if zero.is_empty() { Vec::new() } else { eigen(&outside).0 };
    outside.into_iter().map(beyond).fold(turned.norm_l2(), f64::hypot)
}
