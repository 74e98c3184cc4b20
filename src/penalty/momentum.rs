//! The extrapolation weights of accelerated methods.

/// Nesterov's sequence of extrapolation weights.
#[derive(Debug, Clone, Copy)]
pub struct Momentum(f64);

impl Default for Momentum {
    fn default() -> Self {
        Self(1.0)
    }
}

impl Momentum {
    /// The next β. The first is 0.
    pub fn advance(&mut self) -> f64 {
        let next = 0.5 + (0.25 + self.0 * self.0).sqrt();
        (std::mem::replace(&mut self.0, next) - 1.0) / next
    }
}
