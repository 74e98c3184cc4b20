//! New rows under a posterior. In each draw a new row is drawn too, given that draw's columns.

use std::sync::Arc;

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use crate::error::{Error, Result};
use crate::linalg::sparse::matrix::Sparse;
use crate::model::completion::posterior::chain::draw_latent;
use crate::model::completion::posterior::draws::{Kind, Posterior, SideDraws};
use crate::model::completion::posterior::noise::draw_for_line;
use crate::model::completion::posterior::prior::VAGUE;
use crate::model::rules::FEW_ROUNDS;
use crate::model::statistics::SAMPLE;
use crate::runtime::random::Random;

/// A row and its noise are drawn in turn a few times. Latent values mix more slowly.
const ROUNDS_FOR_YES_OR_NO: usize = 20;
/// The place in a row's numbers that holds the 1 for the column's effect.
const ONE: usize = 1;

/// One entry of a new row, in standard units.
pub struct Entry {
    pub col: usize,
    pub value: f64,
    pub weight: f64,
}

impl Posterior {
    /// The mean and the precision of each of a row's numbers in each draw, among the rows that were fitted.
    fn population(&self) -> Vec<(f64, f64)> {
        let rows = self.data.lines();
        let mut sums = vec![(0.0, 0.0); self.count * self.width];
        let sample = (0..rows).step_by(rows.div_ceil(SAMPLE));
        let count = sample.len() as f64;
        for row in sample {
            for (sum, &number) in sums.iter_mut().zip(self.of_line(&self.rows.factors, row)) {
                *sum = (sum.0 + f64::from(number), sum.1 + f64::from(number).powi(2));
            }
        }
        let precision =
            |(sum, squares): (f64, f64)| (2.0 * VAGUE + count) / (2.0 * VAGUE + squares - sum * sum / count);
        sums.into_iter().map(|sums| (sums.0 / count, precision(sums))).collect()
    }

    /// A row's numbers in one draw, the mean of their distribution, and the row's factor in the variance of the noise.
    fn draw_row(
        &self,
        random: &mut Random,
        draw: usize,
        prior: &[(f64, f64)],
        entries: &[Entry],
    ) -> Result<(Col<f64>, Col<f64>, f64)> {
        let is_latent = self.kind == Kind::YesOrNo;
        let column = |entry: &Entry| &self.of_line(&self.cols.factors, entry.col)[draw * self.width..][..self.width];
        let [shared_variance, shape] = self.noise[draw].map(f64::from);
        let root = |entry: &Entry| {
            let variance = shared_variance * f64::from(self.cols.variances[entry.col * self.count + draw]);
            (entry.weight / self.mean_weight / variance).sqrt()
        };
        let roots: Vec<f64> = entries.iter().map(root).collect();
        let offsets: Vec<f64> = entries.iter().map(|entry| column(entry)[ONE].into()).collect();
        let design = Mat::from_fn(entries.len(), self.width, |n, k| {
            if k == ONE { 0.0 } else { roots[n] * f64::from(column(&entries[n])[k]) }
        });
        let gram = design.transpose() * &design;

        let mut targets = Col::from_fn(entries.len(), |n| roots[n] * (entries[n].value - offsets[n]));
        let mut drawn = Col::from_fn(self.width, |k| prior[k].0);
        let mut mean = drawn.clone();
        let mut precision = 1.0;
        for _ in 0..if is_latent { ROUNDS_FOR_YES_OR_NO } else { FEW_ROUNDS } {
            if is_latent {
                let fitted = &design * &drawn;
                let offset = |n: usize| roots[n] * offsets[n];
                targets = Col::from_fn(entries.len(), |n| {
                    draw_latent(random, fitted[n] + offset(n), 1.0, entries[n].value > 0.5) - offset(n)
                });
            }
            let hessian = Mat::from_fn(self.width, self.width, |k, l| {
                precision * gram[(k, l)] + if k == l { prior[k].1 } else { 0.0 }
            });
            let overflow = |_| {
                Error::Overflow(
                    "the fit of a new row overflowed; give its values in the units of the training data".into(),
                )
            };
            let factored = hessian.llt(Side::Lower).map_err(overflow)?;
            let information =
                design.transpose() * &targets * precision + Col::from_fn(self.width, |k| prior[k].0 * prior[k].1);
            mean = factored.solve(&information);
            drawn = &mean + factored.solve(factored.L() * Col::from_fn(self.width, |_| random.normal()));
            if !is_latent {
                precision =
                    draw_for_line(random, shape, entries.len(), (&targets - &design * &drawn).squared_norm_l2());
            }
        }
        (drawn[ONE], mean[ONE]) = (1.0, 1.0);
        Ok((drawn, mean, precision.recip()))
    }

    /// The posterior with other rows. Each of `sources` is the number of a new row or, if `None`, the old row in that
    /// place. `new` has the new rows' values, and `entries` gives one of them in standard units.
    pub(crate) fn with_rows(
        &self,
        sources: &[Option<usize>],
        new: &Sparse,
        entries: impl Fn(usize) -> Vec<Entry>,
    ) -> Result<Self> {
        let old_rows = self.data.lines();
        let prior = self.population();
        let mut rows = SideDraws::zeros(sources.len(), self.count, self.width, true)?;
        let length = self.count * self.width;
        for (at, source) in sources.iter().chain([&None]).enumerate() {
            let Some(row) = *source else {
                let old = if at < sources.len() { at.min(old_rows) } else { old_rows };
                rows.factors[at * length..][..length].copy_from_slice(self.of_line(&self.rows.factors, old));
                rows.means[at * length..][..length].copy_from_slice(self.of_line(self.rows.smoothed(), old));
                rows.variances[at * self.count..][..self.count]
                    .copy_from_slice(&self.rows.variances[old * self.count..][..self.count]);
                continue;
            };
            let entries = entries(row);
            // A row's draws depend on its values alone, and not on its company.
            let seed =
                entries.iter().fold(0u64, |seed, entry| seed.rotate_left(7) ^ entry.value.to_bits() ^ entry.col as u64);
            let mut random = Random::new(seed);
            for (draw, prior) in prior.chunks(self.width).enumerate() {
                let (drawn, mean, variance) = self.draw_row(&mut random, draw, prior, &entries)?;
                for k in 0..self.width {
                    rows.factors[at * length + draw * self.width + k] = drawn[k] as f32;
                    rows.means[at * length + draw * self.width + k] = mean[k] as f32;
                }
                rows.variances[at * self.count + draw] = variance as f32;
            }
        }
        let values = |(at, source): (usize, &Option<usize>)| {
            let (table, line) = match *source {
                Some(row) => (new, new.line(row)),
                None => (&*self.data, if at < old_rows { self.data.line(at) } else { 0..0 }),
            };
            line.map(move |k| (at, table.places[k] as usize, table.values[k], 1.0))
        };
        let data =
            Sparse::group((sources.len(), self.data.extent), false, || sources.iter().enumerate().flat_map(values))?;
        Ok(Self { rows: Arc::new(rows), data: Arc::new(data), ..self.clone() })
    }
}
