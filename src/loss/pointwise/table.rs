//! The built-in losses on observed entries, by name. A new one is a file that implements [`Pointwise`], a name in
//! `options/values.rs`, and a line here.

use crate::error::{Error, Result};
use crate::loss::pointwise::definition::Pointwise;
use crate::loss::pointwise::huber::Huber;
use crate::loss::pointwise::logistic::Logistic;
use crate::loss::pointwise::poisson::Poisson;
use crate::loss::pointwise::squared::Squared;
use crate::options::Options;
use crate::options::choices::choices;
use crate::options::values::LossName;

choices! {
    /// A built-in loss on observed entries.
    LossKind: &'static dyn Pointwise {
        Squared = "squared" => Squared,
        Huber = "huber" => Huber,
        Logistic = "logistic" => Logistic,
        Poisson = "poisson" => Poisson,
    }
}

impl Options {
    /// The option `loss`, for observed entries.
    pub(crate) fn entry_loss(&self) -> Result<Option<LossKind>> {
        let Some(name) = self.loss.map(LossName::name) else { return Ok(None) };
        let refusal = |others| {
            Error::Invalid(format!("the {name} loss is for phase retrieval alone; set loss to auto or {others}"))
        };
        LossKind::parse(name).map(Some).map_err(refusal)
    }
}

/// A built-in loss with its parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BuiltInLoss {
    /// Which loss.
    pub kind: LossKind,
    /// The misfit at which a robust loss turns linear.
    pub threshold: f64,
}

impl BuiltInLoss {
    /// The squared loss.
    pub const SQUARED: Self = Self { kind: LossKind::Squared, threshold: f64::INFINITY };

    /// ℓ′, and the weight of the quadratic that stands for ℓ near this prediction.
    #[inline(always)]
    pub fn linearised(self, prediction: f64, observed: f64) -> (f64, f64) {
        if self.kind == LossKind::Squared {
            return (prediction - observed, 1.0);
        }
        let loss = self.kind.definition();
        (loss.at(prediction, observed, self.threshold).1, loss.working_weight(prediction, observed, self.threshold))
    }

    /// Twice the excess of ℓ over its least value. For the squared loss that is the squared misfit.
    pub fn deviance(self, prediction: f64, observed: f64) -> f64 {
        let loss = self.kind.definition();
        2.0 * (loss.at(prediction, observed, self.threshold).0 - loss.least(observed)).max(0.0)
    }
}
