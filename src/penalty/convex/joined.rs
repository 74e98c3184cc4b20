//! A convex function or a penalty's ℓ1 part, within a box on the spectrum, as one hⱽ.

use std::sync::Arc;

use crate::error::{Result, require};
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::penalty::built_in::Penalty;
use crate::penalty::convex::function::{ON_THE_BOUNDARY, indicator};
use crate::penalty::definition::WholeH;
use crate::penalty::regulariser::Nonsmooth;
use crate::penalty::terms::Terms;

/// No bounds.
pub const NO_BOX: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// hⱽ.
#[derive(Clone, Copy)]
struct Joined {
    /// The penalty, if it is all of hⱽ.
    function: Option<(&'static dyn WholeH, Penalty)>,
    /// Otherwise the weight of ‖·‖₁.
    steepest: f64,
    lower: f64,
    upper: f64,
}

/// The built-in terms as they go into a regulariser, with an hⱽ that is known by its prox if they need one.
pub fn separate(terms: &Terms, bounds: (f64, f64), geometry: &Geometry) -> Result<(Terms, Option<Nonsmooth<'static>>)> {
    let function = terms.penalty.and_then(|penalty| Some((penalty.kind().definition().as_whole()?, penalty)));
    if function.is_none() && bounds == NO_BOX {
        return Ok((terms.clone(), None));
    }
    let name = terms.penalty.map_or("", |penalty| penalty.kind().name());
    let (lower, upper) = (if terms.nonnegative { bounds.0.max(0.0) } else { bounds.0 }, bounds.1);
    require!(lower <= upper, "the box ends at {upper}, so no semidefinite X lies in it");
    require!(terms.radius.is_infinite(), "the ball cannot join this penalty or a box; give both as a callback h");
    let is_separable = function.map_or(terms.constraining_penalty().is_none(), |(function, _)| function.is_separable());
    require!(is_separable || bounds == NO_BOX, "a box cannot join the penalty {name}; give both as a callback h");
    if let Some((function, penalty)) = function {
        require!(
            function.ignores_signs() || !geometry.has_singular_values(),
            "the penalty {name} is a function of eigenvalues; make the structure symmetric or Hermitian"
        );
        function.require_weight(penalty.weight(), geometry.spectrum_length())?;
        require!(
            function.ignores_signs() || upper > 0.0,
            "the box ends at {upper}, but {name} needs positive eigenvalues"
        );
        require!(
            penalty.value(0.0f64.clamp(lower, upper)).is_finite() || !function.ignores_signs(),
            "no point of the box lies in {name}"
        );
    }

    let joined = Joined { function, steepest: terms.steepest(), lower, upper };
    let bound_is_zero = lower == 0.0 || upper == 0.0;
    let makes_zeros = bound_is_zero
        || joined.steepest > 0.0
        || function.is_some_and(|(function, penalty)| function.makes_zeros(penalty.shape()));
    let h = Nonsmooth {
        value: Arc::new(move |u| Ok(joined.value(u))),
        prox: Arc::new(move |c, t, out| {
            joined.prox(c, t, out);
            Ok(())
        }),
        makes_zeros: makes_zeros && (lower..=upper).contains(&0.0),
        is_convex: function.is_none_or(|(_, penalty)| penalty.concavity() == 0.0),
    };
    Ok((Terms { penalty: terms.penalty.filter(|_| function.is_none()), nonnegative: false, ..terms.clone() }, Some(h)))
}

impl Joined {
    fn value(&self, u: &[f64]) -> f64 {
        let slack = ON_THE_BOUNDARY * vector::largest(u);
        let is_inside = u.iter().all(|u| (self.lower - slack..=self.upper + slack).contains(u));
        let value = match self.function {
            Some((_, penalty)) => penalty.total(u),
            None => self.steepest * u.iter().map(|u| u.abs()).sum::<f64>(),
        };
        value + indicator(is_inside)
    }

    fn prox(&self, c: &[f64], t: f64, out: &mut [f64]) {
        out.copy_from_slice(c);
        match self.function {
            Some((function, penalty)) => {
                if function.ignores_signs() && self.lower == 0.0 {
                    // A negative value would otherwise count by its magnitude.
                    out.iter_mut().for_each(|c| *c = c.max(0.0));
                }
                penalty.shrink(out, t);
            }
            None => out.iter_mut().for_each(|c| *c = (c.abs() - t * self.steepest).max(0.0) * vector::sign(*c)),
        }
        out.iter_mut().for_each(|u| *u = u.clamp(self.lower, self.upper));
    }
}
