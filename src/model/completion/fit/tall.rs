//! The search for a very tall table, on a sample of its rows. Its few columns' factors hardly change with more.

use std::rc::Rc;

use crate::data::observations::Observations;
use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::loss::entries::effects::Effects;
use crate::loss::entries::observed::Observed;
use crate::model::completion::fit::fitter::{Effort, Fit, FoldFitter};
use crate::model::completion::fit::narrow::NarrowFitter;
use crate::model::completion::fit::preprocessing::{Leading, Preprocessing, empty_problem};
use crate::model::completion::fit::refit;
use crate::model::completion::fit::search::Choice;
use crate::model::family::Family;
use crate::model::tabular::cells::spread;
use crate::model::tabular::model::{MOST_FITTED, MOST_VARIABLES};
use crate::penalty::built_in::Penalty;
use crate::solver::run::Run;

/// The sample has settled the columns' factors and effects, so the whole needs little more than its rows' own.
const EFFORT: Effort = Effort { iterations: 2, ..refit::EFFORT };

/// Whether the table is narrow, and has far more rows than are needed.
pub(super) fn is_tall(data: &Observations) -> bool {
    let (rows, cols) = data.shape();
    rows >= 2 * MOST_FITTED && data.is_well_filled() && cols <= MOST_VARIABLES
}

/// Some of the rows of such a table, and their observations.
pub(super) fn some_rows(data: &Observations) -> Result<Option<(Vec<usize>, Observations)>> {
    let (rows, cols) = data.shape();
    if !is_tall(data) {
        return Ok(None);
    }
    let chosen = spread(rows, MOST_FITTED);
    let mut places = vec![None; rows];
    chosen.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
    let sample = data.moved((chosen.len(), cols), |o| Some((places[o.row]?, o.col)))?;
    Ok(Some((chosen, sample.with_variables_of(data))))
}

/// The same preprocessing of those rows.
pub(super) fn sample(run: &Run<'_>, preprocessing: &Preprocessing) -> Result<Option<Preprocessing>> {
    let suits = NarrowFitter::suits(preprocessing, run.options.max_rank());
    let Some((chosen, data)) = some_rows(&preprocessing.data)?.filter(|_| suits) else { return Ok(None) };
    let long = chosen.iter().map(|&row| preprocessing.effects.long[row]).collect();
    let effects =
        Rc::new(Effects { mean: preprocessing.effects.mean, short: preprocessing.effects.short.clone(), long });
    Ok(Some(Preprocessing { data, scaling: None, effects, ..*preprocessing }))
}

/// The choice for a sample, fitted to the whole. Singular values grow as the root of the rows.
pub(super) fn extended<'a>(
    run: &'a Run<'a>,
    (whole, leading): (&Preprocessing, Leading),
    sample: &Preprocessing,
    family: Family,
    choice: &Choice,
) -> Result<(Fit, Penalty)> {
    run.begin(refit::ACTIVITY);
    let growth = (whole.data.count() as f64 / sample.data.count() as f64).sqrt();
    let (best, share) = (&choice.best, choice.training_share.sqrt());
    let penalty = family.at(growth * best.slope / share, growth * best.common_shape * share)?;
    // The narrow fitter starts from the short factor alone.
    let Fit { x, effects } = &best.fits[0];
    let x = Rc::new(Spectral { s: x.s.iter().map(|s| growth * s).collect(), ..Spectral::clone(x) });
    let observed = Observed::new(whole.data.clone(), false);
    let mut fitter = NarrowFitter::new(run, &observed, whole, leading);
    let fit = fitter.fit(&Fit { x, effects: effects.clone() }, penalty, EFFORT)?;
    // After a limit it gives back its start, which has the sample's rows.
    let problem = empty_problem(&whole.data)?;
    let zero = || Fit { x: Rc::new(Spectral::zero(problem.geometry())), effects: whole.effects.clone() };
    Ok((if fit.x.u.rows() == whole.data.shape().0 { fit } else { zero() }, penalty))
}
