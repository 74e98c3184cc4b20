//! The forms that f1 can take, and the loss that each becomes in a solve.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::geometry::Geometry;
use crate::loss::callback::dense::DenseCallback;
use crate::loss::callback::operator::{OperatorCallbacks, OperatorLoss};
use crate::loss::entries::entry_function::{EntryFn, EntryFunction};
use crate::loss::entries::entrywise::Entrywise;
use crate::loss::entries::lean_squares::squared_loss;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::misfit::data::Misfit;
use crate::loss::misfit::linear::Linear;
use crate::loss::pointwise::table::LossKind;
use crate::options::Options;
use crate::penalty::regulariser::SmoothFn;
use crate::runtime::threads::Threads;

/// The threshold of the Huber loss, unless the options give one.
const HUBER_THRESHOLD: f64 = 1.0;
/// The forms of f1.
pub(super) enum F1<'a> {
    Dense(Box<SmoothFn<'a>>),
    /// With the user's loss, or else the one that the options name.
    Entrywise(Box<Observed>, Option<Box<EntryFn<'a>>>),
    Operator(OperatorCallbacks<'a>),
    /// With the user's loss, or else the one that the options name.
    Misfit(Box<Misfit<'a>>, Option<Box<EntryFn<'a>>>),
    Linear(Linear),
}

impl F1<'_> {
    /// f1, for one solve with these options.
    pub fn loss<'s>(
        &'s self,
        threads: &Threads,
        geometry: &'s Geometry,
        options: &Options,
    ) -> Result<Rc<dyn Loss + 's>> {
        let kind = options.entry_loss()?;
        let has_built_in_loss = matches!(self, Self::Entrywise(_, None) | Self::Misfit(_, None));
        if let Some(name) = kind.filter(|_| !has_built_in_loss).map(LossKind::name) {
            let form = if matches!(self, Self::Linear(_)) { "linear" } else { "a callback" };
            return Err(Error::Invalid(format!("the option loss is {name}, but f1 is {form}; set it to auto")));
        }
        let threshold = options.huber_threshold.unwrap_or(HUBER_THRESHOLD);
        let built_in = EntryFunction::BuiltIn(kind.unwrap_or(LossKind::Squared), threshold);
        let function = |own: &'s Option<Box<EntryFn<'_>>>| match own {
            Some(own) => EntryFunction::Callback(&**own),
            None => built_in,
        };
        Ok(match self {
            Self::Entrywise(observed, None) if built_in.is_squared() => squared_loss(observed, options),
            Self::Entrywise(observed, own) => {
                let function = function(own).in_field(observed.field())?;
                function.require_domain(&observed.entries().values)?;
                Rc::new(Entrywise { observed, function })
            }
            Self::Misfit(misfit, own) => misfit.loss(threads, geometry, function(own))?,
            Self::Linear(linear) => Rc::new(linear.loss(geometry)?),
            Self::Dense(f1) => Rc::new(DenseCallback { f1: &**f1, geometry }),
            Self::Operator(callbacks) => Rc::new(OperatorLoss::new(callbacks, geometry)),
        })
    }

    /// Whether it is known never to be negative, under these options.
    pub fn is_nonnegative(&self, options: &Options) -> Result<bool> {
        Ok(match self {
            Self::Entrywise(_, None) | Self::Misfit(_, None) => options.entry_loss()? != Some(LossKind::Poisson),
            Self::Linear(linear) => linear.is_absent(),
            _ => false,
        })
    }

    /// Whether any part of it is the user's own.
    pub fn has_callbacks(&self) -> bool {
        match self {
            Self::Misfit(misfit, None) => misfit.map.is_own(),
            _ => !self.is_convex(),
        }
    }

    /// Whether it is known to be convex, as every built-in loss is.
    pub fn is_convex(&self) -> bool {
        matches!(self, Self::Entrywise(_, None) | Self::Misfit(_, None) | Self::Linear(_))
    }
}
