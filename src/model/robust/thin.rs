//! A second opinion on a thin matrix, where the descent found no exact split.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::factorise::factorise;
use crate::model::robust::descent::{COMMON_SHAPE, Descended, Descent, End, LOOSE_THRESHOLD, State, deviation};
use crate::model::robust::elemental::Elemental;
use crate::model::statistics::UNUSUAL;

/// A fit is exact unless more than this share of its checks fail. Data with few distinct values passes many by chance.
const MOST_FAILED: f64 = 0.25;
/// A check's misfit holds the noise of its pivots too, which about doubles it.
const NOISE_OF_A_CHECK: f64 = 2.0;
/// If rank one has more degrees of freedom than this share of the entries, X = 0 would claim more than they can show.
const TOO_FEW_ENTRIES: f64 = 1.0 / 3.0;

/// The end of a descent that stopped at noise, or an elemental fit where that is exact or the descent found nothing.
pub(super) fn finish(mut descent: Descent<'_>) -> Result<Descended> {
    let Some(elemental) =
        Elemental::new(&descent.loss, descent.size, descent.floor).filter(|_| !descent.geometry.is_complex())
    else {
        return descent.finish(End::Noisy, None);
    };
    let options = descent.run.options;
    let (rows, cols) = descent.loss.sides();
    // Below the common shape the penalty shrinks a component, and what it takes off passes for noise.
    let slope = descent.state.slope.max(descent.slope_above_noise());
    let has_found_nothing = descent.state.x.s.first().is_none_or(|&largest| largest < COMMON_SHAPE * slope);
    let has_too_few_entries = (rows + cols - 1) as f64 > TOO_FEW_ENTRIES * descent.loss.known() as f64;
    let may_keep_all =
        has_found_nothing && descent.loss.largest() > 0.0 && has_too_few_entries && rows <= options.max_rank();
    let Some(fit) =
        elemental.best(options.max_rank(), options.seed).or_else(|| may_keep_all.then(|| elemental.whole()))
    else {
        return descent.finish(End::Noisy, None);
    };
    let failed = fit.checks.iter().filter(|&&misfit| misfit > LOOSE_THRESHOLD * descent.floor).count();
    let is_exact = failed as f64 <= MOST_FAILED * fit.checks.len() as f64;
    if !is_exact && !has_found_nothing {
        return descent.finish(End::Noisy, None);
    }

    // One check in a column can show that it has an error, and it takes two to show where.
    let checks_in_a_column = rows - fit.x.s.len();
    let is_determined = checks_in_a_column > usize::from(failed > 0);
    let noise = if is_exact { 0.0 } else { deviation(fit.checks) / NOISE_OF_A_CHECK };
    let threshold = descent.least_threshold().max(UNUSUAL * noise);
    let x = Rc::new(factorise(&descent.run.context.threads, descent.geometry, fit.x)?);
    descent.state = State { x, threshold, slope: threshold, noise };
    descent.max_rank = options.max_rank();
    let descended = descent.finish(if is_exact { End::Exact } else { End::Noisy }, None)?;
    Ok(Descended { is_determined: is_determined && descended.is_determined, ..descended })
}
