//! From the options to a baseline.

use std::rc::Rc;

use crate::error::Result;
use crate::options::Options;
use crate::options::values::Solver;
use crate::solver::baseline::ac_acg::AcAcg;
use crate::solver::baseline::acg::Acg;
use crate::solver::baseline::adap_apg::AdapApg;
use crate::solver::baseline::adap_fista::AdapFista;
use crate::solver::baseline::ag::Ag;
use crate::solver::baseline::aipp::Aipp;
use crate::solver::baseline::apd::Apd;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::ecg::Ecg;
use crate::solver::baseline::nc_fista::NcFista;
use crate::solver::baseline::upfag::Upfag;
use crate::solver::method::Method;
use crate::solver::paper::projection::Projection;
use crate::solver::problem::Curvature;
use crate::space::dense::{Dense, DensePoint};

/// The baseline that the options name. `guess` estimates the curvature of f1.
pub(crate) fn baseline<'a, 's>(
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
        Solver::Ecg => Box::new(Ecg::new(options, bounds, at)?),
        Solver::Ag => Box::new(Ag::new(options, bounds, at)?),
        Solver::Aipp => Box::new(Aipp::new(options, bounds, start)?),
        Solver::Upfag => Box::new(Upfag::new(options, bounds, start, at)),
        Solver::NcFista => Box::new(NcFista::new(options, bounds, omega, at)?),
        Solver::Acg => Box::new(Acg::new(options, bounds, at)?),
        Solver::AcAcg => Box::new(AcAcg::new(options, bounds, at)),
        Solver::AdapFista => Box::new(AdapFista::new(options, bounds, at)?),
        Solver::AdapApg => Box::new(AdapApg::new(options, bounds, at)?),
        Solver::Apd => Box::new(Apd::new(options, bounds, start)?),
        Solver::Auto | Solver::InteriorPoint | Solver::DaIcg | Solver::IaIcg => unreachable!("these are not baselines"),
    })
}
