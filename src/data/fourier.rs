//! Masked Fourier transforms in one or two dimensions.

use std::sync::Arc;

use faer::c64;
use rustfft::{Fft, FftDirection, FftPlanner};

use crate::runtime::threads::Threads;

/// x ↦ the unitary DFT of mask ∘ x, for each mask in turn.
pub(crate) struct MaskedFourier {
    rows: usize,
    cols: usize,
    /// The masks, divided by √n.
    masks: Vec<c64>,
    /// Down the columns, and along the rows.
    forward: [Arc<dyn Fft<f64>>; 2],
    inverse: [Arc<dyn Fft<f64>>; 2],
}

impl MaskedFourier {
    pub fn new(rows: usize, cols: usize, masks: &[c64]) -> Self {
        let (mut planner, scale) = (FftPlanner::new(), ((rows * cols) as f64).sqrt().recip());
        let [forward, inverse] = [FftDirection::Forward, FftDirection::Inverse]
            .map(|direction| [rows, cols].map(|length| planner.plan_fft(length, direction)));
        Self { rows, cols, masks: masks.iter().map(|mask| mask * scale).collect(), forward, inverse }
    }

    /// Runs `prepare` on each mask and its part of y, and then transforms that part in place.
    fn transform(
        &self,
        threads: &Threads,
        [down, along]: &[Arc<dyn Fft<f64>>; 2],
        y: &mut [c64],
        prepare: impl Fn(&[c64], &mut [c64]) + Sync,
    ) {
        let n = self.rows * self.cols;
        let share = n * (y.len() / n).div_ceil(Threads::parts(8 * y.len() * (1 + n.ilog2() as usize)));
        threads.map(self.masks.chunks(share).zip(y.chunks_mut(share)), |(masks, y)| {
            let mut scratch = vec![c64::ZERO; down.get_inplace_scratch_len().max(along.get_inplace_scratch_len())];
            let mut turned = vec![c64::ZERO; if self.cols > 1 { n } else { 0 }];
            for (mask, y) in masks.chunks_exact(n).zip(y.chunks_exact_mut(n)) {
                prepare(mask, y);
                down.process_with_scratch(y, &mut scratch);
                if self.cols > 1 {
                    transpose::transpose(y, &mut turned, self.rows, self.cols);
                    along.process_with_scratch(&mut turned, &mut scratch);
                    transpose::transpose(&turned, y, self.cols, self.rows);
                }
            }
        });
    }

    /// y = Ax.
    pub fn forward(&self, threads: &Threads, x: &[c64], y: &mut [c64]) {
        self.transform(threads, &self.forward, y, |mask, y| {
            y.iter_mut().zip(mask.iter().zip(x)).for_each(|(y, (mask, x))| *y = mask * x);
        });
    }

    /// x += A*y. It overwrites y.
    pub fn adjoint(&self, threads: &Threads, y: &mut [c64], x: &mut [c64]) {
        self.transform(threads, &self.inverse, y, |_, _| {});
        for (mask, y) in self.masks.chunks_exact(x.len()).zip(y.chunks_exact(x.len())) {
            x.iter_mut().zip(mask.iter().zip(y)).for_each(|(x, (mask, y))| *x += mask.conj() * y);
        }
    }
}
