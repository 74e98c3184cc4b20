//! A built-in penalty with its weight and shape.

use crate::error::{Result, require};
use crate::options::values::PenaltyKind;
use crate::penalty::definition::Shape;

/// Halvings that find an entry threshold to the last digit, even far below p′(0).
const BISECTIONS: usize = 100;

/// A built-in penalty on the magnitudes of the singular values or eigenvalues.
///
/// Most are a sum of one function p over them. For the others, p stands for the penalty on a spectrum of one value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Penalty {
    kind: PenaltyKind,
    weight: f64,
    shape: f64,
}

impl Penalty {
    /// A penalty with weight w and shape a. The nuclear norm and the nuclear ball ignore the shape.
    pub fn new(kind: PenaltyKind, weight: f64, shape: f64) -> Result<Self> {
        let name = kind.name();
        require!(weight >= 0.0 && weight.is_finite(), "the weight of {name} is {weight}; give a finite one, 0 or more");
        let shape = match kind.definition().shape() {
            Shape::Ignored => 1.0,
            Shape::Count => {
                let whole = shape >= 0.0 && shape.fract() == 0.0;
                require!(whole, "the shape of {name} is {shape}; give a number of singular values, 0 or more");
                shape
            }
            Shape::Concavity { least, .. } => {
                let usable = shape > least && shape.is_finite();
                require!(usable, "the shape of {name} is {shape}; give a finite one above {least}");
                shape
            }
        };
        let penalty = Self { kind, weight, shape };
        require!(penalty.steepest().is_finite(), "{name} with weight {weight} and shape {shape} is too steep at zero");
        Ok(penalty)
    }

    /// A problem's penalty, given no shape: that is 3.7 for SCAD, ½ for Schatten's, and 1 for the others.
    pub fn with_default_shape(kind: PenaltyKind, weight: f64) -> Result<Self> {
        match kind.definition().shape() {
            Shape::Concavity { least, customary, .. } if least >= 1.0 || kind == PenaltyKind::Schatten => {
                Self::new(kind, weight, customary)
            }
            _ => Self::new(kind, weight, 1.0),
        }
    }

    /// Which penalty this is.
    pub fn kind(&self) -> PenaltyKind {
        self.kind
    }

    /// w.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// a.
    pub fn shape(&self) -> f64 {
        self.shape
    }

    /// p(s), for s ≥ 0, without any constraint.
    pub fn value(&self, s: f64) -> f64 {
        self.total(&[s])
    }

    /// p′(s), for s ≥ 0.
    pub fn slope(&self, s: f64) -> f64 {
        self.slopes(&[s])[0]
    }

    /// The largest value of −p″, which is infinite if there is a kink.
    pub fn concavity(&self) -> f64 {
        self.kind.definition().lower_curvature(self.weight, self.shape)
    }

    /// The global minimiser of t·p(u) + ½(u − c)² over u ≥ 0, for c ≥ 0.
    pub fn prox(&self, c: f64, t: f64) -> f64 {
        let mut u = [c];
        self.shrink(&mut u, t);
        self.project(&mut u);
        u[0]
    }

    /// The size that a singular value of the gradient must pass for a step of length t to bring it in.
    /// It is p′(0) when the step is convex, and less otherwise.
    pub fn entry_threshold(&self, t: f64) -> f64 {
        self.entry_threshold_beside(0, t)
    }

    /// The same, beside `rank` larger values.
    pub(crate) fn entry_threshold_beside(&self, rank: usize, t: f64) -> f64 {
        let mut low = 0.0;
        let mut high = self.steepest();
        if t * self.concavity() <= 1.0 {
            return high;
        }
        // Only a penalty that counts its values cares how many there are.
        let others = if matches!(self.kind.definition().shape(), Shape::Count) { rank } else { 0 };
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            let mut spectrum = vec![t * self.steepest(); others];
            spectrum.push(t * middle);
            self.shrink(&mut spectrum, t);
            if spectrum[others] > 0.0 {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// p′(0), the weight of ‖·‖₁ in hⱽ.
    pub(crate) fn steepest(&self) -> f64 {
        self.kind.definition().steepest(self.weight, self.shape)
    }

    pub(crate) fn total(&self, magnitudes: &[f64]) -> f64 {
        self.kind.definition().total(self.weight, self.shape, magnitudes)
    }

    pub(crate) fn slopes(&self, magnitudes: &[f64]) -> Vec<f64> {
        self.kind.definition().slopes(self.weight, self.shape, magnitudes)
    }

    pub(crate) fn shrink(&self, magnitudes: &mut [f64], t: f64) {
        self.kind.definition().shrink(self.weight, self.shape, magnitudes, t);
    }

    pub(crate) fn is_constraint(&self) -> bool {
        self.kind.definition().is_constraint()
    }

    pub(crate) fn project(&self, magnitudes: &mut [f64]) {
        self.kind.definition().project(self.weight, self.shape, magnitudes);
    }
}
