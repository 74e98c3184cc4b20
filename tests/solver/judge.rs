//! The objective and the stationarity residual, from X alone.

use faer::{Mat, MatRef};
use specopt::PenaltyKind;

/// The spectral terms, written out again from their definitions.
#[derive(Debug, Clone, Copy)]
pub struct Terms {
    pub kind: PenaltyKind,
    pub w: f64,
    pub a: f64,
    pub tau: (f64, f64),
    pub ridge: f64,
    pub radius: f64,
}

pub const KINDS: [PenaltyKind; 6] = {
    use PenaltyKind::*;
    [Nuclear, LogSum, Mcp, Scad, Geman, Laplace]
};

impl Terms {
    pub fn new(kind: PenaltyKind, w: f64, a: f64) -> Self {
        Self { kind, w, a, tau: (0.0, 1.0), ridge: 0.0, radius: f64::INFINITY }
    }

    /// The penalty with p'(0) = slope.
    pub fn with_slope(kind: PenaltyKind, slope: f64, a: f64) -> Self {
        Self::new(kind, slope / Self::new(kind, 1.0, a).slope(0.0), a)
    }

    pub fn p(&self, s: f64) -> f64 {
        let Self { w, a, .. } = *self;
        match self.kind.name() {
            "nuclear" | "truncated-nuclear" => w * s,
            "log-sum" => w * (s / a).ln_1p(),
            "mcp" if s <= a * w => w * s - s * s / (2.0 * a),
            "mcp" => a * w * w / 2.0,
            "scad" if s <= w => w * s,
            "scad" if s <= a * w => (2.0 * a * w * s - s * s - w * w) / (2.0 * (a - 1.0)),
            "scad" => w * w * (a + 1.0) / 2.0,
            "geman" => w * (s / (s + a)),
            "capped-l1" => w * s.min(a),
            _ => w * (1.0 - (-s / a).exp()),
        }
    }

    pub fn slope(&self, s: f64) -> f64 {
        let Self { w, a, .. } = *self;
        match self.kind.name() {
            "nuclear" | "truncated-nuclear" => w,
            "log-sum" => w / (a + s),
            "mcp" => (w - s / a).max(0.0),
            "scad" if s <= w => w,
            "scad" => (a * w - s).max(0.0) / (a - 1.0),
            "geman" => w / a / (1.0 + s / a).powi(2),
            "capped-l1" => w * f64::from(s < a),
            _ => w / a * (-s / a).exp(),
        }
    }

    /// The value at one block X, and the distance from -G to its subdifferential.
    pub fn judge(&self, x: MatRef<'_, f64>, gradient: MatRef<'_, f64>) -> (f64, f64) {
        let scale = x.norm_max().max(f64::MIN_POSITIVE);
        let svd = (x / scale).thin_svd().unwrap();
        let values = svd.S().column_vector();
        let s: Vec<f64> = values.iter().take_while(|&&s| s > 1e-12 * values[0]).map(|s| s * scale).collect();
        let (u, v) = (svd.U().subcols(0, s.len()), svd.V().subcols(0, s.len()));
        let square: f64 = s.iter().map(|s| s * s).sum();
        assert!(square.sqrt() <= self.radius * (1.0 + 1e-10), "X lies outside the ball");
        let decay = (-square / (2.0 * self.tau.1)).exp();
        let free = if self.kind == PenaltyKind::TruncatedNuclear { self.a as usize } else { 0 };
        let value = s.iter().skip(free).map(|&s| self.p(s)).sum::<f64>()
            + self.tau.0 * (1.0 - decay)
            + 0.5 * self.ridge * square;

        let radial = self.ridge + self.tau.0 / self.tau.1 * decay;
        let slopes = Mat::from_fn(s.len(), s.len(), |i, j| {
            f64::from(i == j) * (f64::from(i >= free) * self.slope(s[i]) + radial * s[i])
        });
        let off =
            |basis: MatRef<'_, f64>| Mat::<f64>::identity(basis.nrows(), basis.nrows()) - basis * basis.transpose();
        let outside = off(u) * gradient * off(v);
        let mut tangent = gradient + u * slopes * v.transpose() - &outside;
        if square.sqrt() >= self.radius * (1.0 - 1e-10) {
            let outward: f64 = (0..x.ncols()).map(|j| tangent.col(j).transpose() * x.col(j)).sum();
            tangent += x * (-outward / square).max(0.0);
        }
        let size = outside.norm_max().max(f64::MIN_POSITIVE);
        let excess = |value: &f64| (value * size - self.slope(0.0)).max(0.0).powi(2);
        let excess: f64 = (outside / size).singular_values().unwrap().iter().map(excess).sum();
        (value, (tangent.squared_norm_l2() + excess).sqrt())
    }
}
