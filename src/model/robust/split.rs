//! From a matrix and options to its split: in which units it is fitted, and the certified solve.
//!
//! E is eliminated (see [`RobustLoss`]). The data is first fitted as it is. If that serves its rows and columns
//! unevenly, it is fitted again in standard units, and the most even fit is kept.

use std::cell::LazyCell;
use std::rc::Rc;

use crate::error::{Error, Result, require};
use crate::linalg::geometry::Structure;
use crate::linalg::spectral::Spectral;
use crate::loss::robust::RobustLoss;
use crate::model::family::Family;
use crate::model::rescale::rescaled;
use crate::model::robust::descent::{Descended, Descent};
use crate::model::robust::lines::Lines;
use crate::model::robust::units::{Deviations, Units, size};
use crate::model::robust::{concave, convex};
use crate::model::rules::require_default_icg;
use crate::model::statistics::quantile;
use crate::options::Options;
use crate::options::unused::{Task, Usage};
use crate::options::values::{PenaltyKind, Scale, SparsePenalty};
use crate::penalty::built_in::Penalty;
use crate::runtime::buffer::Buffer;
use crate::runtime::memory::require_memory;
use crate::solver::continuation::Continuation;
use crate::solver::monitor::Monitor;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::solution::Solution;

/// Misfits are uneven if the logarithms of the lines' sizes spread by more than this.
const UNEVEN: f64 = 0.8;
/// In an exact fit, each line's misfit must be below this share of its own deviations.
const EXACT_IN_A_LINE: f64 = 1e-6;

/// A matrix split into a low-rank part, the solution's X, and a sparse part.
#[non_exhaustive]
pub struct RobustPca {
    /// The low-rank part, in the data's units. Its objective and certificate are those of X in standard units.
    pub solution: Solution,
    /// The penalty on its singular values.
    pub penalty: Penalty,
    /// The units of the rows and columns, if they were standardised. Both weights are then in standard units.
    pub units: Option<Units>,
    loss: RobustLoss,
    /// X in standard units, if there are any.
    standard: Option<Spectral>,
}

impl RobustPca {
    /// The weight of the penalty on the sparse part: a misfit below it, times the entry's unit, counts as noise.
    pub fn sparse_weight(&self) -> f64 {
        self.loss.threshold
    }

    /// Writes the sparse part, column by column. It is zero where the data is missing.
    pub fn write_sparse(&self, out: &mut [f64]) -> Result<()> {
        let estimate = &self.solution.estimate;
        estimate.write_x(out)?;
        self.standard.iter().for_each(|standard| standard.write(estimate.geometry(), out));
        self.loss.replace_by_sparse_part(out);
        self.units.iter().for_each(|units| units.apply(out, |error, unit| error * unit));
        Ok(())
    }
}

/// Lowers the weights by the schedule that suits the penalties. `variation` is the data's typical size about its level.
fn descend<'a>(run: &'a Run<'a>, problem: &'a Problem<'a>, loss: RobustLoss, variation: f64) -> Result<Descended> {
    let options = run.options;
    // A concave penalty on the spectrum would take errors more cheaply than the ℓ1 norm does.
    let is_free = options.weight.is_none() && options.shape.is_none();
    let is_nuclear = options.penalty.is_none_or(|kind| kind == PenaltyKind::Nuclear);
    let is_convex = loss.kind == SparsePenalty::L1 && is_free && is_nuclear;
    let family = Family::new(options, if is_convex { PenaltyKind::Nuclear } else { PenaltyKind::Mcp })?;
    let descent = Descent::new(run, problem, loss, family, variation)?;
    if is_convex { convex::descend(descent) } else { concave::descend(descent) }
}

/// A descent in some units, and how evenly it served the lines.
struct Attempt {
    descended: Descended,
    units: Option<Units>,
    /// Lines in which most entries count as errors.
    mostly_errors: usize,
    /// Whether the fit is exact in every line, by that line's own size.
    is_exact: bool,
    /// How much the lines' typical misfits spread.
    spread: f64,
}

impl Attempt {
    fn new<'a>(
        run: &'a Run<'a>,
        problem: &'a Problem<'a>,
        data: &[f64],
        deviations: &Deviations<'_>,
        units: Option<Units>,
    ) -> Result<Self> {
        let geometry = problem.geometry();
        let kind = run.options.sparse_penalty;
        let descended = match &units {
            None => {
                // Moduli may be all alike however the values vary.
                let variation = if geometry.is_complex() { f64::NAN } else { deviations.typical() };
                descend(run, problem, RobustLoss::new(geometry, data, kind), variation)?
            }
            Some(units) => {
                let mut standard = Buffer::copy_of(data);
                units.apply(&mut standard, |value, unit| value / unit);
                let loss = RobustLoss::new(geometry, &standard, kind);
                drop(standard);
                descend(run, problem, loss, 1.0)?
            }
        };

        let Descended { loss, x, error_limit, .. } = &descended;
        let mut mostly_errors = 0;
        let mut is_exact = descended.is_exact;
        let mut spread = 0.0f64;
        for lines in deviations.sides.iter().filter(|_| !run.context.must_end()) {
            let misfits = lines.each(|i, j| loss.misfit(x, i, j), |misfits| quantile(misfits, 0.5));
            mostly_errors += misfits.iter().filter(|&&misfit| misfit > *error_limit).count();
            spread = spread.max(lines.spread(&misfits));
            if is_exact && units.is_none() {
                let sizes = lines.each(|i, j| deviations.at(i, j), size);
                is_exact = !misfits.iter().zip(sizes).any(|(misfit, size)| *misfit > EXACT_IN_A_LINE * size);
            }
        }
        Ok(Self { descended, units, mostly_errors, is_exact, spread })
    }

    fn is_even(&self) -> bool {
        self.mostly_errors == 0 && (self.is_exact || (!self.descended.is_exact && self.spread <= UNEVEN))
    }

    fn is_better_than(&self, other: &Self) -> bool {
        let rank = |attempt: &Self| (attempt.mostly_errors, !attempt.is_exact);
        rank(self) < rank(other) || (rank(self) == rank(other) && self.spread < other.spread)
    }
}

/// Splits a column-major matrix, in which NaN marks a missing entry.
///
/// Data with two doubles for each entry is complex.
pub fn robust_pca(
    rows: usize,
    cols: usize,
    data: &[f64],
    options: &Options,
    monitor: Monitor<'_>,
) -> Result<RobustPca> {
    let is_complex = rows.checked_mul(cols).and_then(|count| count.checked_mul(2)) == Some(data.len());
    let problem = Problem::new(if is_complex { Structure::Complex } else { Structure::SingularValues }, rows, cols)?;
    require!(
        !is_complex || matches!(options.scale, None | Some(Scale::None)),
        "complex values are not standardised; set scale to auto"
    );
    let length = problem.geometry().length();
    require!(data.len() == length, "a {rows} x {cols} matrix cannot have {} entries", data.len());
    require_default_icg("robust PCA", options)?;
    require_memory(48.0 * length as f64, || format!("robust PCA of a {rows} x {cols} matrix"))?;
    if let Some(k) = data.iter().position(|value| value.is_infinite()) {
        return Err(Error::Invalid(format!("entry {k} (counting from 0) is {}; mark a missing entry by NaN", data[k])));
    }
    let moduli: Vec<f64> = data.chunks_exact(2).filter(|_| is_complex).map(|parts| parts[0].hypot(parts[1])).collect();
    let sizes = if is_complex { &moduli } else { data };
    let known = sizes.iter().filter(|value| !value.is_nan()).count();
    require!(known > 0, "every entry is NaN; robust PCA needs at least one");

    let run = Run::of_call(options, monitor, Usage::of_model(Task::RobustPca));
    let deviations = Deviations::new(sizes, Lines::both((rows, cols), known as f64 / sizes.len() as f64));
    let attempt = |units: Option<Units>| Attempt::new(&run, &problem, data, &deviations, units);
    // A given weight is in the data's units.
    let is_given = options.weight.is_some() || options.sparse_weight.is_some();
    let scale = options.scale.or((is_given || is_complex).then_some(Scale::None));
    let mut best = attempt(scale.and_then(|scale| deviations.units(Some(scale))))?;
    // The units to try, in turn: of the variables alone; of every uneven side; and, for levels that grow with the rows
    // and the columns both, the lines' magnitudes.
    let uneven = LazyCell::new(|| deviations.units(None));
    let has_two_uneven_sides = || uneven.as_ref().is_some_and(|units| units.sides() == Scale::Both);
    let proposals: [&dyn Fn() -> Option<Units>; 3] = [
        &|| has_two_uneven_sides().then(|| deviations.units(Some(deviations.variables()))).flatten(),
        &|| Option::clone(&uneven),
        &|| deviations.without_levels().units(None).filter(|units| units.sides() == Scale::Both),
    ];
    for propose in proposals {
        if scale.is_some() || best.is_even() || run.limit_reached().is_some() {
            break;
        }
        let Some(units) = propose() else { continue };
        let rival = attempt(Some(units))?;
        best = if run.limit_reached().is_none() && rival.is_better_than(&best) { rival } else { best };
    }
    if best.mostly_errors > 0 && run.limit_reached().is_none() {
        run.warn(format!(
            "In {} of the rows and columns most entries count as errors, so the low-rank part is a guess there; check \
             those lines, or leave them out.",
            best.mostly_errors
        ));
    }
    if !best.descended.is_determined && run.limit_reached().is_none() {
        run.warn(
            "There are too few entries for a low-rank part of this rank to be told from the errors, so the split is a \
             guess; add rows or columns.",
        );
    }
    let mut split = finish(&run, &problem, best)?;
    if split.solution.rank == 0 && split.loss.largest() > 0.0 && run.limit_reached().is_none() {
        split.solution.warnings.push("No low-rank part stands out from the errors and the noise, so X is zero.".into());
    }
    Ok(split)
}

/// The certified solve, and its result in the data's units.
fn finish<'a>(run: &'a Run<'a>, problem: &'a Problem<'a>, attempt: Attempt) -> Result<RobustPca> {
    let Attempt { descended: Descended { loss, x, penalty, tolerance, .. }, units, .. } = attempt;
    let mut continuation = Continuation::new(run, problem, Rc::new(loss.clone()), None)?;
    let start = continuation.evaluate(x)?;
    let mut solution = continuation.finish(start, penalty, run.options.max_rank(), tolerance)?;
    let standard = units.as_ref().and(solution.estimate.factors().cloned());
    if let (Some(units), Some(standard)) = (&units, &standard) {
        let x = rescaled(&run.context.threads, problem.geometry(), standard, (Some(&units.rows), Some(&units.cols)))?;
        solution.rank = x.s.len();
        solution.estimate = solution.estimate.reexpressed(x);
    }
    Ok(RobustPca { solution, penalty, units, loss, standard })
}
