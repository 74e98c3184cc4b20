//! The exchange between X and the effects that changes no prediction.
//!
//! For X = U diag(s) Vᵀ, adding c to every row of U adds V diag(s) c to every row of X, which the other side's effects can
//! take back. Only the ridges see that, so sweeps move slowly along it. But they are quadratic in c, and with orthonormal
//! factors each component's best cₖ has a closed form.

use crate::linalg::panel::Panel;
use crate::linalg::vector;
use crate::loss::entries::effects::{Effects, Shrinkage};
use crate::runtime::threads::Threads;

/// The orthonormal factors of X on the shorter and the longer side, its values, and the slopes of g there.
pub(super) struct Components<'a> {
    pub short: &'a Panel,
    pub long: &'a Panel,
    pub s: &'a [f64],
    pub slopes: &'a [f64],
}

impl Components<'_> {
    /// The short and the long factor after the best exchange, which also moves `effects`.
    pub fn exchange(&self, threads: &Threads, effects: &mut Effects, shrinkage: Shrinkage) -> (Panel, Panel) {
        let c = self.best_shift(self.short, (self.long, &mut effects.long), shrinkage.long);
        let d = self.best_shift(self.long, (self.short, &mut effects.short), shrinkage.short);
        effects.mean -= (0..self.s.len()).map(|k| c[k] * self.s[k] * d[k]).sum::<f64>();
        (shifted(threads, self.short, &c), shifted(threads, self.long, &d))
    }

    /// The c that minimises ½ Σ slopeₖsₖ‖uₖ + cₖ1‖² + ½·ridge·‖effects − V diag(s) c‖². The effects take it back.
    fn best_shift(&self, u: &Panel, (v, effects): (&Panel, &mut [f64]), ridge: f64) -> Vec<f64> {
        let rank = self.s.len();
        if ridge.is_infinite() {
            return vec![0.0; rank];
        }
        let mut sums = vec![0.0; rank];
        let mut rows = 0.0;
        for row in (0..u.rows()).map(|i| &u.row(i)[..rank]).filter(|row| is_in_use(row)) {
            vector::add_scaled(&mut sums, 1.0, row);
            rows += 1.0;
        }
        let mut along = vec![0.0; rank];
        effects.iter().enumerate().for_each(|(j, &effect)| vector::add_scaled(&mut along, effect, &v.row(j)[..rank]));
        let shift = |k: usize| {
            let slope = self.slopes[k].max(0.0);
            (ridge * along[k] - slope * sums[k]) / (slope * rows + ridge * self.s[k])
        };
        let c: Vec<f64> = (0..rank).map(shift).collect();
        let scaled: Vec<f64> = c.iter().zip(self.s).map(|(c, s)| c * s).collect();
        effects.iter_mut().enumerate().for_each(|(j, effect)| *effect -= vector::dot(&v.row(j)[..rank], &scaled));
        c
    }
}

/// A line with no entries has a row of zeros, and keeps it.
fn is_in_use(row: &[f64]) -> bool {
    row.iter().any(|&entry| entry != 0.0)
}

fn shifted(threads: &Threads, factor: &Panel, shift: &[f64]) -> Panel {
    let mut shifted = factor.clone();
    shifted.for_each_row(threads, |_, row| {
        if is_in_use(row) {
            vector::add_scaled(&mut row[..shift.len()], 1.0, shift);
        }
    });
    shifted
}
