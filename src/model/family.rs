//! A model's penalty, in terms that mean the same for all six.

use crate::{Options, Penalty, PenaltyKind, Result};

/// The penalties of one kind, with whatever weight and shape the user has fixed.
#[derive(Clone, Copy)]
pub(super) struct Family {
    kind: PenaltyKind,
    weight: Option<f64>,
    shape: Option<f64>,
}

impl Family {
    pub fn new(options: &Options, default: PenaltyKind) -> Self {
        let kind = options.penalty.unwrap_or(default);
        // A weight means nothing without its shape, so the customary one goes with it.
        let customary = match kind {
            PenaltyKind::Mcp => 3.0,
            PenaltyKind::Scad => 3.7,
            _ => 1.0,
        };
        Self { kind, weight: options.weight, shape: options.shape.or(options.weight.map(|_| customary)) }
    }

    /// Whether the reach makes any difference.
    pub fn has_free_shape(&self) -> bool {
        self.shape.is_none() && self.kind != PenaltyKind::Nuclear
    }

    /// The user's own penalty, if the weight is fixed.
    pub fn fixed(&self) -> Option<Result<Penalty>> {
        Some(Penalty::new(self.kind, self.weight?, self.shape?))
    }

    /// p′(0) of the user's own penalty, or 0.
    pub fn least_slope(&self) -> f64 {
        self.fixed().and_then(Result::ok).map_or(0.0, |penalty| penalty.slope(0.0))
    }

    /// The member with p′(0) = `slope` that, unless the shape is fixed, flattens over values of about `reach`.
    pub fn at(&self, slope: f64, reach: f64) -> Result<Penalty> {
        let shape = self.shape.unwrap_or(match self.kind {
            PenaltyKind::Mcp => reach / slope,
            PenaltyKind::Scad => 1.0 + reach / slope,
            PenaltyKind::Geman => 2.0 * reach,
            _ => reach,
        });
        Penalty::new(self.kind, slope / Penalty::new(self.kind, 1.0, shape)?.slope(0.0), shape)
    }

    /// The user's own penalty, or else [`Self::at`].
    pub fn finally(&self, slope: f64, reach: f64) -> Result<Penalty> {
        self.fixed().unwrap_or_else(|| self.at(slope, reach))
    }
}
