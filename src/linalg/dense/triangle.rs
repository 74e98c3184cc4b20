//! Cholesky's elimination for the system of one row's gaps. There are millions of them, most of two or three unknowns, so
//! a general routine would spend its time on getting ready.

/// For [A B] with A = RᵀR: [R R⁻ᵀB], row by row.
#[derive(Default)]
pub struct Triangle {
    order: usize,
    width: usize,
    rows: Vec<f64>,
}

impl Triangle {
    /// Eliminates the first `order` of `width` columns. `entry` is asked only on and above the diagonal.
    pub fn eliminate(&mut self, order: usize, width: usize, entry: impl Fn(usize, usize) -> f64) {
        (self.order, self.width) = (order, width);
        self.rows.resize(order * width, 0.0);
        for i in 0..order {
            let (above, rest) = self.rows.split_at_mut(i * width);
            let row = &mut rest[i..width];
            row.iter_mut().zip(i..).for_each(|(value, j)| *value = entry(i, j));
            let least = f64::EPSILON * row[0].abs() + f64::MIN_POSITIVE;
            for earlier in above.chunks_exact(width) {
                let factor = earlier[i];
                row.iter_mut().zip(&earlier[i..]).for_each(|(value, earlier)| *value -= factor * earlier);
            }
            row[0] = row[0].max(least);
            let scale = row[0].sqrt().recip();
            row.iter_mut().for_each(|value| *value *= scale);
        }
    }

    /// A column to the right of R.
    pub fn column(&self, j: usize) -> impl Iterator<Item = f64> {
        self.rows.iter().skip(j).step_by(self.width.max(1)).copied()
    }

    /// x ← R⁻¹x, where any entries beyond x are zero.
    pub fn substitute(&self, x: &mut [f64]) {
        for i in (0..x.len()).rev() {
            let row = &self.rows[i * self.width..][..x.len()];
            x[i] = (x[i] - row[i + 1..].iter().zip(&x[i + 1..]).map(|(r, x)| r * x).sum::<f64>()) / row[i];
        }
    }

    /// A⁻¹ times the first column of B.
    pub fn solve(&self, x: &mut Vec<f64>) {
        x.clear();
        x.extend(self.column(self.order));
        self.substitute(x);
    }

    /// Gives `add` the columns of R⁻¹, down to the diagonal. Their outer products sum to A⁻¹.
    pub fn for_each_root(&self, work: &mut Vec<f64>, mut add: impl FnMut(&[f64])) {
        for j in 0..self.order {
            work.clear();
            work.resize(j, 0.0);
            work.push(1.0);
            self.substitute(work);
            add(work);
        }
    }
}
