//! A model's penalty, in terms that mean the same for every kind: its slope at zero, and its common shape.
//!
//! The common shape is the one that log-sum would have: the size of the singular values over which a concave penalty flattens.

use crate::error::{Result, require};
use crate::options::Options;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::penalty::definition::Shape;

/// The penalties of one kind, with whatever weight and shape the user has fixed.
#[derive(Clone, Copy)]
pub(crate) struct Family {
    kind: PenaltyKind,
    weight: Option<f64>,
    shape: Option<f64>,
}

impl Family {
    pub fn new(options: &Options, default: PenaltyKind) -> Result<Self> {
        let kind = options.penalty.unwrap_or(default);
        require!(
            kind.definition().as_whole().is_none(),
            "no model takes the penalty {}; pose a problem and solve it",
            kind.name()
        );
        let weight = options.weight;
        require!(
            weight.is_some() || !kind.definition().is_constraint(),
            "the penalty {} is a constraint, whose size is not chosen for you; set the option weight",
            kind.name()
        );
        // A weight means nothing without its shape, so the customary one goes with it.
        let customary = match kind.definition().shape() {
            Shape::Concavity { customary, .. } => weight.map(|_| customary),
            Shape::Ignored | Shape::Count => Some(1.0),
        };
        Ok(Self { kind, weight, shape: options.shape.or(customary) })
    }

    /// The same kind, with any weight and shape.
    pub fn freed(self) -> Self {
        let is_concave = matches!(self.kind.definition().shape(), Shape::Concavity { .. });
        Self { weight: None, shape: self.shape.filter(|_| !is_concave), ..self }
    }

    /// The common shape of a member. Every shape is an affine function of its common shape.
    pub fn common_shape_of(&self, penalty: Penalty) -> f64 {
        let Shape::Concavity { for_size, .. } = self.kind.definition().shape() else { return 1.0 };
        let slope = penalty.steepest();
        let at_zero = for_size(slope, 0.0);
        slope * (penalty.shape() - at_zero) / (for_size(slope, slope) - at_zero)
    }

    /// Whether the common shape makes any difference.
    pub fn has_free_shape(&self) -> bool {
        self.shape.is_none()
    }

    /// The user's own penalty, if the weight is fixed.
    pub fn fixed(&self) -> Option<Result<Penalty>> {
        Some(Penalty::new(self.kind, self.weight?, self.shape?))
    }

    /// p′(0) of the user's own penalty, or 0.
    pub fn least_slope(&self) -> f64 {
        self.fixed().and_then(Result::ok).map_or(0.0, |penalty| penalty.steepest())
    }

    /// The member with p′(0) = `slope` and, unless the shape is fixed, this common shape. A constraint has no slope to set,
    /// so the nuclear norm leads up to it.
    pub fn at(&self, slope: f64, common_shape: f64) -> Result<Penalty> {
        let definition = self.kind.definition();
        if definition.is_constraint() {
            return Penalty::new(PenaltyKind::Nuclear, slope, 1.0);
        }
        let shape = match (self.shape, definition.shape()) {
            (None, Shape::Concavity { for_size, .. }) => for_size(slope, common_shape),
            (shape, _) => shape.unwrap_or(1.0),
        };
        Penalty::new(self.kind, slope / Penalty::new(self.kind, 1.0, shape)?.steepest(), shape)
    }

    /// The user's own penalty, or else [`Self::at`].
    pub fn finally(&self, slope: f64, common_shape: f64) -> Result<Penalty> {
        self.fixed().unwrap_or_else(|| self.at(slope, common_shape))
    }
}
