//! f2ⱽ and hⱽ: the built-in penalties, the user's callbacks, and the vector subproblem of a step.

mod descent;
mod geman;
mod laplace;
mod log_sum;
mod mcp;
mod nuclear;
mod regulariser;
mod scad;
mod secant;
mod terms;

pub use descent::{Descent, Inner, Momentum};
pub use regulariser::{Nonsmooth, ProxFn, Regulariser, SmoothFn, ValueFn};
pub use secant::{Sample, secant, secant_curvature};
pub use terms::{Tau, Terms};

use crate::Result;
use crate::error::require;
use crate::options::PenaltyKind;

/// A concave, rising function p on s ≥ 0 with p(0) = 0, given its weight w and shape a.
trait Profile {
    fn value(&self, w: f64, a: f64, s: f64) -> f64;

    /// p′(s).
    fn slope(&self, w: f64, a: f64, s: f64) -> f64;

    /// The largest value of −p″.
    fn concavity(&self, w: f64, a: f64) -> f64;

    /// Points that include every positive local minimiser of t·p(u) + ½(u − c)². Others do no harm.
    fn candidates(&self, w: f64, a: f64, c: f64, t: f64) -> [f64; 3];
}

/// The largest root of u − c + t·p′(u), if there is one, for a convex p′; `derivatives` gives p′ and −p″.
/// The function is convex and positive at c, so Newton's method falls to that root monotonically.
fn largest_root(c: f64, t: f64, derivatives: impl Fn(f64) -> (f64, f64)) -> f64 {
    let mut u = c;
    for _ in 0..100 {
        let (slope, bend) = derivatives(u);
        let next = u - (u - c + t * slope) / (1.0 - t * bend);
        if t * bend >= 1.0 || next <= 0.0 {
            return 0.0;
        }
        if next >= u {
            break;
        }
        u = next;
    }
    u
}

/// A built-in penalty p, applied to the magnitude of each singular value or eigenvalue.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Penalty {
    kind: PenaltyKind,
    weight: f64,
    shape: f64,
}

impl Penalty {
    /// A penalty with weight w and shape a. The nuclear norm ignores the shape.
    pub fn new(kind: PenaltyKind, weight: f64, shape: f64) -> Result<Self> {
        let name = kind.name();
        require!(weight >= 0.0 && weight.is_finite(), "the weight of {name} is {weight}; give a finite one, 0 or more");
        let least = if kind == PenaltyKind::Scad { 1.0 } else { 0.0 };
        let shape = if kind == PenaltyKind::Nuclear { 1.0 } else { shape };
        require!(shape > least && shape.is_finite(), "the shape of {name} is {shape}; give a finite one above {least}");
        let penalty = Self { kind, weight, shape };
        require!(penalty.slope(0.0).is_finite(), "{name} with weight {weight} and shape {shape} is too steep at zero");
        Ok(penalty)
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

    fn profile(&self) -> &'static dyn Profile {
        match self.kind {
            PenaltyKind::Nuclear => &nuclear::Nuclear,
            PenaltyKind::LogSum => &log_sum::LogSum,
            PenaltyKind::Mcp => &mcp::Mcp,
            PenaltyKind::Scad => &scad::Scad,
            PenaltyKind::Geman => &geman::Geman,
            PenaltyKind::Laplace => &laplace::Laplace,
        }
    }

    /// p(s), for s ≥ 0.
    pub fn value(&self, s: f64) -> f64 {
        self.profile().value(self.weight, self.shape, s)
    }

    /// p′(s), for s ≥ 0.
    pub fn slope(&self, s: f64) -> f64 {
        self.profile().slope(self.weight, self.shape, s)
    }

    /// The largest value of −p″.
    pub fn concavity(&self) -> f64 {
        self.profile().concavity(self.weight, self.shape)
    }

    /// The global minimiser of t·p(u) + ½(u − c)² over u ≥ 0, for c ≥ 0.
    pub fn prox(&self, c: f64, t: f64) -> f64 {
        // Measured from its value at 0, so that a small gain is not lost beside c².
        let gain = |u: f64| t * self.value(u) + u * (0.5 * u - c);
        let candidates = self.profile().candidates(self.weight, self.shape, c, t);
        let better = |best: (f64, f64), u: f64| if u > 0.0 && gain(u) < best.1 { (u, gain(u)) } else { best };
        candidates.into_iter().fold((0.0, 0.0), better).0
    }

    /// The size that a singular value of the gradient must pass for a step of length t to bring it in.
    /// It is p′(0) when the step is convex, and less otherwise.
    pub fn entry_threshold(&self, t: f64) -> f64 {
        let (mut low, mut high) = (0.0, self.slope(0.0));
        if t * self.concavity() > 1.0 {
            for _ in 0..100 {
                let middle = 0.5 * (low + high);
                (low, high) = if self.prox(t * middle, t) > 0.0 { (low, middle) } else { (middle, high) };
            }
        }
        high
    }
}
