//! The forms that f1 can take, and the loss that each becomes in a solve.

use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::geometry::Geometry;
use crate::loss::callback::dense::DenseCallback;
use crate::loss::callback::operator::{OperatorCallbacks, OperatorLoss};
use crate::loss::coupled::{Coupled, CoupledF1, Partial};
use crate::loss::entries::entry_function::{EntryFn, EntryFunction};
use crate::loss::entries::loss::OnEntries;
use crate::loss::entries::observed::Observed;
use crate::loss::interface::Loss;
use crate::loss::maps::action::Stored;
use crate::loss::maps::block_row::{Block, BlockRow};
use crate::loss::misfit::data::Misfit;
use crate::loss::misfit::linear::{Itself, Linear};
use crate::loss::pointwise::table::LossKind;
use crate::options::Options;
use crate::penalty::regulariser::SmoothFn;
use crate::runtime::buffer::Buffer;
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
    /// The C of some variables, each with its number. With none it is zero.
    Linear(Vec<(usize, Linear)>),
}

impl F1<'_> {
    /// The ℓ of a sum over entries or elements.
    pub fn entry_function(&self, options: &Options) -> Result<EntryFunction<'_>> {
        let kind = options.entry_loss()?;
        let has_built_in_loss = matches!(self, Self::Entrywise(_, None) | Self::Misfit(_, None));
        if let Some(name) = kind.filter(|_| !has_built_in_loss).map(LossKind::name) {
            let form = if matches!(self, Self::Linear(_)) { "linear" } else { "a callback" };
            return Err(Error::Invalid(format!("the option loss is {name}, but f1 is {form}; set it to auto")));
        }
        Ok(match self {
            Self::Entrywise(_, Some(own)) | Self::Misfit(_, Some(own)) => EntryFunction::Callback(&**own),
            _ => EntryFunction::BuiltIn(
                kind.unwrap_or(LossKind::Squared),
                options.huber_threshold.unwrap_or(HUBER_THRESHOLD),
            ),
        })
    }

    /// f1 of one variable, for one solve with these options.
    pub fn loss<'s>(
        &'s self,
        threads: &Threads,
        geometry: &'s Geometry,
        options: &Options,
    ) -> Result<Rc<dyn Loss + 's>> {
        let function = self.entry_function(options)?;
        Ok(match self {
            Self::Entrywise(observed, _) => {
                let function = function.in_field(observed.field())?;
                function.require_domain(&observed.entries().values)?;
                Rc::new(OnEntries::new(observed, function, options.low_memory))
            }
            Self::Misfit(misfit, _) => misfit.loss(threads, geometry, function)?,
            Self::Linear(of_variables) => match of_variables.first() {
                Some((_, linear)) => Rc::new(linear.loss(geometry)?),
                None => Rc::new(Linear::Sparse(Vec::new()).loss(geometry)?),
            },
            Self::Dense(f1) => Rc::new(DenseCallback::new(&**f1, geometry)),
            Self::Operator(callbacks) => Rc::new(OperatorLoss::new(callbacks, geometry)),
        })
    }

    /// f1 of several variables, for one solve with these options.
    pub fn coupled<'s>(
        &'s self,
        threads: &Threads,
        geometries: &[&'s Geometry],
        options: &Options,
    ) -> Result<CoupledF1<'s>> {
        let function = self.entry_function(options)?;
        Ok(match self {
            Self::Misfit(misfit, _) => {
                CoupledF1::Mapped(misfit.block_row(geometries)?, Box::new(misfit.sum(threads, function)?))
            }
            Self::Linear(of_variables) => {
                let block = |&(variable, ref linear): &(usize, Linear)| {
                    let geometry = geometries[variable];
                    Ok(Block { variable, geometry, action: linear.action(geometry)? })
                };
                let blocks = of_variables.iter().map(block).collect::<Result<_>>()?;
                CoupledF1::Mapped(BlockRow { blocks, length: 1 }, Box::new(Itself))
            }
            Self::Dense(f1) => CoupledF1::Joined(&**f1),
            Self::Entrywise(..) | Self::Operator(_) => {
                CoupledF1::OfFirst(self.loss(threads, geometries[0], options)?)
            }
        })
    }

    /// The doubles that it fits.
    pub fn count_of_values(&self) -> usize {
        match self {
            Self::Entrywise(observed, _) => observed.entries().count(),
            Self::Misfit(misfit, _) => misfit.count_of_values(),
            _ => 0,
        }
    }

    /// The numbers of the variables that it depends on, of so many.
    pub fn variables(&self, count: usize) -> Vec<usize> {
        match self {
            Self::Misfit(misfit, _) => misfit.map.variables().collect(),
            Self::Linear(of_variables) => of_variables.iter().map(|&(variable, _)| variable).collect(),
            Self::Dense(_) => (0..count).collect(),
            Self::Entrywise(..) | Self::Operator(_) => vec![0],
        }
    }

    /// Whether it is known never to be negative, under these options.
    pub fn is_nonnegative(&self, options: &Options) -> Result<bool> {
        Ok(match self {
            Self::Entrywise(_, None) | Self::Misfit(_, None) => options.entry_loss()? != Some(LossKind::Poisson),
            Self::Linear(of_variables) => of_variables.is_empty(),
            _ => false,
        })
    }

    /// Whether it is linear, or a sum of squares, under these options.
    pub fn is_quadratic(&self, options: &Options) -> Result<bool> {
        Ok(self.is_convex() && matches!(options.entry_loss()?, None | Some(LossKind::Squared)))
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

/// f1, ready for a solve.
pub(super) enum Smooth<'s> {
    One(Rc<dyn Loss + 's>),
    Several(Coupled<'s>),
}

impl Smooth<'_> {
    pub fn has_link(&self) -> bool {
        match self {
            Self::One(f1) => f1.has_link(),
            Self::Several(f1) => f1.has_link(),
        }
    }

    /// The value and the gradient, for variables that are stored in full, one after another.
    pub fn in_full(&self, threads: &Threads, geometries: &[&Geometry], mut x: &[f64]) -> Result<(f64, Buffer)> {
        let mut gradient = Buffer::zeros(x.len());
        let f1 = match self {
            Self::One(f1) => {
                let value = f1.evaluate_dense(threads, geometries[0], x, Some(&mut gradient))?;
                geometries[0].symmetrise(&mut gradient);
                return Ok((value, gradient));
            }
            Self::Several(f1) => f1,
        };
        let next = |geometry: &&Geometry| Stored::Dense(x.split_off(..geometry.length()).expect("the lengths add up"));
        let at = f1.evaluate(threads, &geometries.iter().map(next).collect::<Vec<_>>())?;
        let mut rest = &mut gradient[..];
        for (partial, geometry) in at.partials.iter().zip(geometries) {
            let Partial::Dense(partial) = partial else { unreachable!("a gradient is stored as its variable is") };
            let own = rest.split_off_mut(..partial.len()).expect("the lengths add up");
            own.copy_from_slice(partial);
            geometry.symmetrise(own);
        }
        Ok((at.value, gradient))
    }
}
