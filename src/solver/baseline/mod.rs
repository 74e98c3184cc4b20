//! The five methods that the paper compares against. They linearise f = f1 + f2 whole, and take exact prox steps
//! on h. They share the dense space with the ICG methods, and a point that comes from a prox keeps its
//! decomposition, so its gradient and its certificate cost no second one.

mod ag;
mod aipp;
mod ecg;
mod nc_fista;
mod upfag;

use std::rc::Rc;

use super::{Curvature, Method, Projection};
use crate::linalg::vector::combine;
use crate::options::Solver;
use crate::space::{Dense, DensePoint, Linearised};
use crate::{Error, Options, Result};

/// The curvature of f: m = m₁ + m₂ and M = M₁ + M₂.
#[derive(Clone, Copy)]
struct Bounds {
    lower: Option<f64>,
    upper: Option<f64>,
    /// L = max(m, M), or else a guess, for the methods that can correct it.
    lipschitz: f64,
}

impl Bounds {
    /// M, which must be known. For a concave f any positive number will do.
    fn upper(&self, method: &str) -> Result<f64> {
        required(self.upper, method, "M1 and M2").map(|upper| if upper > 0.0 { upper } else { self.lipschitz })
    }
}

fn required(constant: Option<f64>, method: &str, names: &str) -> Result<f64> {
    constant.ok_or_else(|| Error::Invalid(format!("{method} needs the curvatures {names}; set them on the problem")))
}

/// The baseline that the options name. `guess` estimates the curvature of f1.
pub(super) fn method<'a, 's>(
    options: &Options,
    space: &Dense<'s>,
    (curvature, guess): (Curvature, f64),
    omega: Projection<'a>,
    start: Rc<DensePoint>,
) -> Result<Box<dyn Method<Dense<'s>> + 'a>> {
    let sum = |first: Option<f64>, second: Option<f64>| Some(first? + second?);
    let (lower, upper) = (sum(curvature.lower1, curvature.lower2), sum(curvature.upper1, curvature.upper2));
    let known = upper.map(|upper| upper.max(lower.unwrap_or(0.0))).filter(|&lipschitz| lipschitz > 0.0);
    let (bounds, at) = (Bounds { lower, upper, lipschitz: known.unwrap_or(guess) }, space.smooth_part(&start)?);
    Ok(match options.solver {
        Solver::Ecg => Box::new(ecg::Ecg::new(options, bounds, at)?),
        Solver::Ag => Box::new(ag::Ag::new(options, bounds, at)?),
        Solver::Aipp => Box::new(aipp::Aipp::new(options, bounds, start)?),
        Solver::Upfag => Box::new(upfag::Upfag::new(options, bounds, start, at)),
        Solver::NcFista => Box::new(nc_fista::NcFista::new(options, bounds, omega, at)?),
        Solver::DaIcg | Solver::IaIcg => unreachable!("the ICG methods are not baselines"),
    })
}

/// The prox of t·h at x − t·gradient, with its certificate.
fn prox_step(space: &mut Dense<'_>, x: &[f64], gradient: &[f64], t: f64) -> Result<Rc<DensePoint>> {
    space.prox(&combine([(1.0, x), (-t, gradient)]), t)
}

/// [`prox_step`] from a point along its own gradient.
fn gradient_step(space: &mut Dense<'_>, from: &Linearised, t: f64) -> Result<Rc<DensePoint>> {
    prox_step(space, &from.x, &from.gradient, t)
}
