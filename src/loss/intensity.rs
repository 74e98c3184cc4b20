//! f1(X) = ½‖diag(AXA*) − b‖². With the misfit r = diag(AXA*) − b, its gradient is the operator A* diag(r) A.

use std::cell::Cell;

use faer::{Mat, c64};

use super::Measurements;
use crate::linalg::complex::{add_row_products, dot, pairs, scaled_rows};
use crate::linalg::{Random, Threads, vector};
use crate::{Error, Result};

/// The measurements as they act on real or on complex signals, for one solve.
pub struct Sensing<'a> {
    /// A.
    pub measurements: &'a Measurements<'a>,
    /// Whether signals are real, so that only the real part of A*y counts.
    pub real: bool,
    threads: &'a Threads,
    /// Once a callback has asked to stop, none is called again.
    stopped: Cell<bool>,
}

impl<'a> Sensing<'a> {
    /// The measurements, on real signals if `real`.
    pub fn new(measurements: &'a Measurements<'a>, real: bool, threads: &'a Threads) -> Self {
        Self { measurements, real, threads, stopped: Cell::new(false) }
    }

    fn unless_stopped(&self, work: impl FnOnce() -> Result<Mat<c64>>) -> Result<Mat<c64>> {
        let result = if self.stopped.get() { Err(Error::STOP) } else { work() };
        self.stopped.set(matches!(result, Err(Error::Halt(_))));
        result
    }

    /// AX.
    pub fn forward(&self, x: &Mat<c64>) -> Result<Mat<c64>> {
        self.unless_stopped(|| self.measurements.forward(self.threads, x))
    }

    /// A* diag(weights) Y.
    pub fn pull_back(&self, weights: &[f64], y: &Mat<c64>) -> Result<Mat<c64>> {
        let mut x = self.unless_stopped(|| self.measurements.adjoint(self.threads, scaled_rows(weights, y)))?;
        if self.real {
            (0..x.ncols()).for_each(|j| x.col_as_slice_mut(j).iter_mut().for_each(|entry| entry.im = 0.0));
        }
        Ok(x)
    }

    /// A* diag(weights) AX.
    pub fn weighted(&self, weights: &[f64], x: &Mat<c64>) -> Result<Mat<c64>> {
        self.pull_back(weights, &self.forward(x)?)
    }

    /// The doubles in a signal.
    pub fn doubles(&self) -> usize {
        self.measurements.length() * if self.real { 1 } else { 2 }
    }

    /// The signals with these doubles, as columns.
    pub fn unpack(&self, signals: &[impl AsRef<[f64]>]) -> Mat<c64> {
        Mat::from_fn(self.measurements.length(), signals.len(), |i, j| match signals[j].as_ref() {
            x if self.real => x[i].into(),
            x => c64::new(x[2 * i], x[2 * i + 1]),
        })
    }

    /// The doubles of column j.
    pub fn pack(&self, x: &Mat<c64>, j: usize) -> Vec<f64> {
        pairs(x, j).iter().copied().step_by(if self.real { 2 } else { 1 }).collect()
    }

    /// Gaussian signals.
    pub fn random(&self, count: usize, random: &mut Random) -> Mat<c64> {
        self.unpack(&(0..count).map(|_| random.normals(self.doubles())).collect::<Vec<_>>())
    }

    /// Fails unless ⟨Ax, y⟩ = ⟨x, A*y⟩ on a random pair. With a wrong adjoint no residual would be true.
    pub fn check_adjoint(&self, random: &mut Random) -> Result<()> {
        let (x, m) = (self.random(1, random), self.measurements.count());
        let y = Mat::from_fn(m, 1, |_, _| c64::new(random.normal(), random.normal()));
        let (image, back) = (self.forward(&x)?, self.pull_back(&vec![1.0; m], &y)?);
        let (left, right) = (dot(&image, &y), dot(&x, &back));
        // Either product is typically the length of its mapped vector. The margin admits single precision.
        if (left - right).abs() > 1e-4 * (image.norm_l2() + back.norm_l2()) {
            return Err(Error::Callback(format!(
                "the callback adjoint is not the adjoint of forward: <Ax, y> is {left:e}, but <x, A*y> is {right:e}; \
                 check its conjugation and its scale"
            )));
        }
        Ok(())
    }
}

/// diag(AXA*) − b, for X = U diag(s) U* and `image` = AU.
pub fn misfit(image: &Mat<c64>, s: &[f64], intensities: &[f64]) -> Vec<f64> {
    let mut misfit = intensities.to_vec();
    vector::scale(&mut misfit, -1.0);
    s.iter().enumerate().for_each(|(j, &s)| add_row_products(&mut misfit, s, image, image, j));
    misfit
}
