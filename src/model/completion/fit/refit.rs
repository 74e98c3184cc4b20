//! The fit on all the data, from which the certified solve starts.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::Shrinkage;
use crate::loss::entries::observed::Observed;
use crate::model::completion::fit::fitter::{Effort, Fit, Fitter, FoldFitter};
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, rough_problem};
use crate::model::completion::fit::search::{Choice, next_slope};
use crate::model::family::Family;
use crate::model::statistics::CLEAR;
use crate::options::values::PenaltyKind;
use crate::penalty::built_in::Penalty;
use crate::solver::run::Run;
use crate::solver::status::Activity;

pub(super) const ACTIVITY: Activity = Activity { name: "fitting all the data", error: Some("error") };
/// The rank has to settle here, since it decides the penalty.
pub(super) const EFFORT: Effort = Effort { iterations: 100, settled: 1e-3, rank: 8.0 };
/// The rank may exceed the validated one by this share. Beyond that, the slope is raised.
const RANK_ALLOWANCE: f64 = 0.25;

/// The fit that a search has chosen, and its penalty.
///
/// Under a concave penalty, noise that the validated fit just left out can enter at full size. The rank shows that.
pub(crate) fn validated<'a>(
    run: &'a Run<'a>,
    preprocessing: &Preprocessing,
    leading: Leading,
    family: Family,
    choice: &Choice,
) -> Result<(Fit, Penalty)> {
    run.begin(ACTIVITY);
    let best = &choice.best;
    let problem = rough_problem(&preprocessing.data, run.options)?;
    let observed = Observed::new(preprocessing.data.clone(), false);
    let mut fitter = Fitter::new(run, &problem, &observed, preprocessing, leading)?;
    let typical = best.fits.iter().find(|fit| fit.x.s.len() == best.rank()).expect("some fit has the median rank");
    let highest_rank = ((1.0 + RANK_ALLOWANCE) * best.rank() as f64) as usize;

    // The noise's largest singular value grows as the root of the number of observations, and q as that number.
    let mut slope = best.slope / choice.training_share.sqrt();
    loop {
        let penalty = family.at(slope, choice.training_share * best.common_shape * (slope / best.slope))?;
        let fit = fitter.fit(typical, penalty, EFFORT)?;
        if fit.x.s.len() <= highest_rank || run.limit_reached().is_some() {
            return Ok((fit, penalty));
        }
        slope *= 1.0 + CLEAR;
    }
}

/// The fit under a given penalty. A concave one is reached by a path from zero like that of a search, which leads to the
/// same stationary point. A convex one has no other.
pub(crate) fn given<'a>(
    run: &'a Run<'a>,
    preprocessing: &Preprocessing,
    leading: Leading,
    family: Family,
    penalty: Penalty,
    effort: Effort,
) -> Result<Fit> {
    run.begin(ACTIVITY);
    let problem = rough_problem(&preprocessing.data, run.options)?;
    let mut fit = Fit { x: Rc::new(Spectral::zero(problem.geometry())), effects: preprocessing.effects.clone() };
    let last_slope = penalty.steepest();
    // A constraint has no slope to lead up to, and the certified solve needs no help with X alone.
    let is_convex = penalty.kind() == PenaltyKind::Nuclear;
    if leading.value == 0.0 || last_slope == 0.0 || (is_convex && preprocessing.shrinkage == Shrinkage::FIXED) {
        return Ok(fit);
    }
    let observed = Observed::new(preprocessing.data.clone(), false);
    let mut fitter = Fitter::new(run, &problem, &observed, preprocessing, leading)?;
    let last_common_shape = family.common_shape_of(penalty);
    let mut slope = next_slope(leading.value, leading.value);
    while !is_convex && slope > last_slope {
        fit = fitter.fit(&fit, family.freed().at(slope, last_common_shape * (slope / last_slope))?, effort)?;
        slope = next_slope(slope, fitter.left_out());
    }
    fitter.fit(&fit, penalty, effort)
}
