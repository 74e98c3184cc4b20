//! Over-relaxation of the sweeps, for the weak components that they move slowly.
//!
//! A component with the value s and the slope p′ has the value p′ + q·s in qX − ∇f1, for the mean curvature q of f1. On noisy
//! data the values outside X crowd up to p′. So a sweep turns the component as the power method would, at the rate ρ² for
//! ρ = p′/(p′ + q·s). Its two halves are the blocks of a Gauss–Seidel iteration, whose best factor is Young's 2/(1 + √(1 − ρ²)).

/// No factor is larger, since the error then shrinks by no more than its excess over 1.
const LARGEST_FACTOR: f64 = 1.6;
/// A component is weak from this factor on, where ρ is about 0.75.
const WEAK_FACTOR: f64 = 1.2;

/// The multiple of its move that each component takes.
#[derive(Default)]
pub(super) struct Relaxation {
    /// Empty when all are 1.
    pub factors: Vec<f64>,
}

impl Relaxation {
    /// For components with these values and slopes, under a loss of this mean curvature.
    pub fn new(s: &[f64], slopes: &[f64], curvature: f64) -> Self {
        let factor = |(s, slope): (&f64, &f64)| {
            let rate = if *slope > 0.0 { slope / (slope + curvature * s) } else { 0.0 };
            (2.0 / (1.0 + (1.0 - rate * rate).sqrt())).min(LARGEST_FACTOR)
        };
        Self { factors: s.iter().zip(slopes).map(factor).collect() }
    }

    /// Whether some component is so weak that the ridge outweighs the data along it.
    pub fn has_weak_component(&self) -> bool {
        self.factors.iter().any(|&factor| factor >= WEAK_FACTOR)
    }
}
