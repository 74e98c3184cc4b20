//! The effects, as three more columns of the factors in Newton's method.
//!
//! mean + short·1ᵀ + 1·longᵀ is [short, 1, mean·1]·[1, long, 1]ᵀ. The columns of ones stay as they are, and the mean's
//! column moves as a whole.

use crate::linalg::panel::Panel;
use crate::linalg::single::Single;
use crate::loss::entries::effects::{Effects, Shrinkage};

/// Their order, after the columns of X.
const SHORT: usize = 0;
const LONG: usize = 1;
const MEAN: usize = 2;

/// The columns. In a pair of factors, the rows of the short one lie above those of the long one.
pub(super) struct EffectColumns<'a> {
    pub effects: &'a Effects,
    pub shrinkage: Shrinkage,
    /// The rank of X.
    pub rank: usize,
    /// The unit of a prediction.
    pub unit: f64,
}

impl EffectColumns<'_> {
    /// The short and the long factor of X, with these columns. The mean's holds only its change.
    pub fn widened(&self, short: &Panel, long: &Panel) -> (Panel, Panel) {
        let in_unit = |effects: &[f64]| effects.iter().map(|effect| effect / self.unit).collect::<Vec<f64>>();
        let (m, n) = (short.rows(), long.rows());
        let of_short = Panel::from_columns(m, &[in_unit(&self.effects.short), vec![1.0; m], vec![0.0; m]]);
        let of_long = Panel::from_columns(n, &[vec![1.0; n], in_unit(&self.effects.long), vec![1.0; n]]);
        (Panel::side_by_side(&[short, &of_short]), Panel::side_by_side(&[long, &of_long]))
    }

    /// The ridge on each column; 0 where nothing moves.
    pub fn ridges(&self) -> [f64; 3] {
        [self.shrinkage.short, self.shrinkage.long, 0.0].map(|ridge| if ridge.is_finite() { ridge } else { 0.0 })
    }

    /// Projects a pair of factors on the directions in which the effects may move.
    pub fn project(&self, pair: &mut Single) {
        let (stride, short_rows) = (pair.stride(), self.effects.short.len());
        let (short, long) = pair.data_mut().split_at_mut(short_rows * stride);
        let sum: f64 = short.chunks_exact(stride).map(|row| f64::from(row[self.rank + MEAN])).sum();
        let kept = |ridge: f64| if ridge.is_finite() { 1.0 } else { 0.0 };
        for row in short.chunks_exact_mut(stride).map(|row| &mut row[self.rank..]) {
            row[SHORT] *= kept(self.shrinkage.short);
            row[LONG] = 0.0;
            row[MEAN] = (sum / short_rows as f64) as f32;
        }
        for row in long.chunks_exact_mut(stride).map(|row| &mut row[self.rank..]) {
            row[SHORT] = 0.0;
            row[LONG] *= kept(self.shrinkage.long);
            row[MEAN] = 0.0;
        }
    }

    /// Makes a diagonal preconditioner the same along the mean's column, so that it keeps to those directions.
    pub fn level(&self, inverse: &mut Single) {
        let (stride, short_rows) = (inverse.stride(), self.effects.short.len());
        let short = &mut inverse.data_mut()[..short_rows * stride];
        let sum: f32 = short.chunks_exact(stride).map(|row| row[self.rank + MEAN].recip()).sum();
        short.chunks_exact_mut(stride).for_each(|row| row[self.rank + MEAN] = short_rows as f32 / sum);
    }

    /// The effects after a step, which is this multiple of a pair of factors.
    pub fn moved(&self, multiple: f64, step: &Single) -> Effects {
        let Effects { mean, short, long } = self.effects;
        let change = |row: usize, column: usize| multiple * self.unit * f64::from(step.row(row)[self.rank + column]);
        Effects {
            mean: mean + change(0, MEAN),
            short: short.iter().enumerate().map(|(i, effect)| effect + change(i, SHORT)).collect(),
            long: long.iter().enumerate().map(|(j, effect)| effect + change(short.len() + j, LONG)).collect(),
        }
    }
}
