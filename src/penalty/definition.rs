//! What defines a built-in penalty.

use crate::error::Result;

/// What a penalty's shape a means.
#[derive(Clone, Copy)]
pub enum Shape {
    /// It has none.
    Ignored,
    /// A number of singular values.
    Count,
    /// It sets how soon the penalty flattens.
    Concavity {
        /// It must be above this.
        least: f64,
        /// What goes with a weight that is given alone.
        customary: f64,
        /// Given p′(0) and a size, the shape that flattens the penalty over values of about that size.
        for_size: fn(f64, f64) -> f64,
    },
}

impl Shape {
    /// A shape that is itself that size.
    pub const SIZE: Self = Self::Concavity { least: 0.0, customary: 1.0, for_size: |_, size| size };
}

/// A penalty P with weight w and shape a, on the magnitudes s of one spectrum, in any order.
///
/// It splits into hⱽ = `steepest`·‖·‖₁ plus any constraint, and the concave rest, f2ⱽ. Most penalties are a sum over
/// the spectrum, and get all of this from a `Profile`.
pub trait Definition: Sync {
    /// What a means.
    fn shape(&self) -> Shape;

    /// P(s), without its constraint.
    fn total(&self, w: f64, a: f64, s: &[f64]) -> f64;

    /// The slope of P at a value of zero, which is its steepest.
    fn steepest(&self, w: f64, a: f64) -> f64;

    /// ∇P(s) at the positive values. At a kink it is a supergradient.
    fn slopes(&self, w: f64, a: f64, s: &[f64]) -> Vec<f64>;

    /// The largest value of −P″, which is infinite if there is a kink.
    fn lower_curvature(&self, w: f64, a: f64) -> f64;

    /// Replaces c by the global minimiser of t·P(u) + ½‖u − c‖², without the constraint.
    fn shrink(&self, w: f64, a: f64, c: &mut [f64], t: f64);

    /// What else is known of P, if it is all of hⱽ and takes values of either sign. A problem then takes it as it would a
    /// callback.
    fn as_whole(&self) -> Option<&dyn WholeH> {
        None
    }

    /// Whether P grows without bound in every direction.
    fn is_coercive(&self) -> bool {
        false
    }

    /// Whether P has a constraint, which spans every block.
    fn is_constraint(&self) -> bool {
        false
    }

    /// Replaces s by the nearest point that meets the constraint.
    fn project(&self, _w: f64, _a: f64, _s: &mut [f64]) {}
}

/// A convex function with weight w, which ignores the order of its argument.
pub trait Convex: WholeH {
    /// Its value, which may be infinite.
    fn value(&self, w: f64, u: &[f64]) -> f64;

    /// Replaces c by the minimiser of t·h(u) + ½‖u − c‖².
    fn prox(&self, w: f64, c: &mut [f64], t: f64);
}

/// A penalty that is all of hⱽ.
pub trait WholeH: Sync {
    /// Whether it ignores signs too, as a function of singular values must.
    fn ignores_signs(&self) -> bool {
        false
    }

    /// Whether it is a sum over the spectrum, so that a box only clips its prox.
    fn is_separable(&self) -> bool {
        false
    }

    /// Whether its prox leaves zeros, under this shape.
    fn makes_zeros(&self, _a: f64) -> bool {
        false
    }

    /// Fails if the weight leaves no spectrum of this length in its domain.
    fn require_weight(&self, _w: f64, _length: usize) -> Result<()> {
        Ok(())
    }
}
