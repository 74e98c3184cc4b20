//! A trust-region Newton step on the factors, for a loss on entries.
//!
//! The unknowns are A = U√s and B = V√s, where A is on the shorter side. The quadratic is that of
//! f1(ABᵀ) + ½ Σ slopeₖ(‖aₖ‖² + ‖bₖ‖²), which a sweep lowers, with the concavity of g added. Only the gradient needs
//! double precision: an error in the Hessian's products slows the steps down, but does not move their limit.

use faer::Mat;

use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::iterative::steihaug::{Limits, TrustedStep, preconditioned_square, trusted_step};
use crate::linalg::panel::Panel;
use crate::linalg::single::{Single, write_rounded};
use crate::linalg::sparse::factor_hessian::FactorHessian;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::Effects;
use crate::loss::interface::{Expansion, FactorProblem};
use crate::runtime::threads::Threads;
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::refine::concavity::{concavity, second_derivatives};
use crate::space::factored::refine::effect_columns::EffectColumns;

/// Conjugate gradients end after this many products, or once their residual has shrunk by this factor.
const MOST_PRODUCTS: usize = 100;
const REDUCTION: f64 = 0.2;
/// The Hessian is shifted by this multiple of ‖gradient‖/radius, as in Levenberg and Marquardt's method. Otherwise a
/// direction that is all but flat, and holds little of the gradient, would take the whole radius.
const SHIFT: f64 = 0.3;
/// The least entry of the preconditioner, in the quadratic's units.
const LEAST_DIAGONAL: f64 = 1e-20;

/// Where Newton's method leads.
pub(crate) struct NewtonStep {
    /// The factors, which are not orthonormal.
    pub x: Spectral,
    /// The effects, if they are a variable.
    pub effects: Option<Effects>,
    /// The step's length. Its square is about twice the loss that the step would cause by itself.
    pub length: f64,
    /// The fall of φ that the quadratic promises.
    pub promised: f64,
}

/// The quadratic, in units that make the largest singular value and the loss's largest curvature 1.
struct Quadratic<'a> {
    threads: &'a Threads,
    loss: Expansion<'a>,
    curvature_unit: f64,
    slope_unit: f64,
    /// A.
    short: Panel,
    /// B.
    long: Panel,
    slopes: Vec<f64>,
    concavity: Option<Mat<f64>>,
    effects: Option<EffectColumns<'a>>,
}

/// The step within `radius`; `None` if the loss allows none, or there is none to take.
pub(crate) fn newton_step(
    evaluator: &Evaluator<'_>,
    problem: &FactorProblem<'_>,
    radius: f64,
    must_end: &dyn Fn() -> bool,
) -> Result<Option<NewtonStep>> {
    let Some(quadratic) = Quadratic::new(evaluator, problem)? else { return Ok(None) };
    let orientation = Orientation::wide(evaluator.geometry.shape());
    let (downhill, gradient_norm) = quadratic.downhill(problem, orientation)?;
    if !gradient_norm.is_normal() {
        return Ok(None);
    }
    // The step is linear in the gradient, so it is found for one of unit length.
    let step_unit = gradient_norm / quadratic.slope_unit;
    let value_unit = problem.x.s[0];
    let length_unit = step_unit * value_unit * quadratic.curvature_unit.sqrt();
    let step = quadratic.minimise(downhill, radius / length_unit, must_end);
    if step.fall <= 0.0 || evaluator.context.stopped_by().is_some() {
        return Ok(None);
    }

    let effects = quadratic.effects.as_ref().map(|columns| columns.moved(step_unit, &step.x));
    let moved = |factor: Panel, first_row: usize| {
        let mut factor = if effects.is_some() { factor.leading(quadratic.threads, problem.x.s.len()) } else { factor };
        factor.for_each_row(quadratic.threads, |i, row| {
            for (entry, &change) in row[..problem.x.s.len()].iter_mut().zip(step.x.row(first_row + i)) {
                *entry = value_unit.sqrt() * (*entry + step_unit * f64::from(change));
            }
        });
        factor
    };
    let short_rows = quadratic.short.rows();
    let (u, v) = orientation.order((moved(quadratic.short, 0), moved(quadratic.long, short_rows)));
    let promised = step.fall * length_unit * length_unit;
    Ok(Some(NewtonStep { x: Spectral::product(u, v), effects, length: step.length * length_unit, promised }))
}

/// One panel above the other, times `scale`.
fn stacked(threads: &Threads, top: &Panel, bottom: &Panel, scale: f64) -> Single {
    let scales = vec![scale; top.cols()];
    Single::from_rows(threads, top.rows() + bottom.rows(), top.cols(), |i, row| {
        write_rounded(row, if i < top.rows() { top.row(i) } else { bottom.row(i - top.rows()) }, &scales);
    })
}

impl<'a> Quadratic<'a> {
    fn new(evaluator: &'a Evaluator<'_>, problem: &FactorProblem<'a>) -> Result<Option<Self>> {
        let threads = &evaluator.context.threads;
        let FactorProblem { x, slopes, .. } = *problem;
        let Some(hessian) = evaluator.loss.hessian().filter(|_| !x.s.is_empty()) else { return Ok(None) };
        let loss = hessian.expansion(threads, problem)?;
        let curvature_unit = if loss.curvatures().is_empty() { 1.0 } else { vector::largest(loss.curvatures()) };
        let slope_unit = x.s[0] * curvature_unit;
        if !slope_unit.is_normal() {
            return Ok(None);
        }
        let seconds = second_derivatives(&evaluator.regulariser, &x.s)?;
        let roots: Vec<f64> = x.s.iter().map(|s| (s / x.s[0]).sqrt()).collect();
        let (short, long) = x.factors(Orientation::wide(evaluator.geometry.shape()));
        let (short, long) = (short.scaled(&roots), long.scaled(&roots));
        let concavity = seconds.map(|seconds| concavity(&x.s, slopes, &seconds) * curvature_unit.recip());
        let mut slopes: Vec<f64> = slopes.iter().map(|slope| slope / slope_unit).collect();
        let effects = evaluator.loss.joint().map(|joint| EffectColumns {
            effects: problem.at.effects(),
            shrinkage: joint.shrinkage(),
            rank: x.s.len(),
            unit: x.s[0],
        });
        slopes.extend(effects.iter().flat_map(EffectColumns::ridges).map(|ridge| ridge / curvature_unit));
        let (short, long) = match &effects {
            Some(columns) => columns.widened(&short, &long),
            None => (short, long),
        };
        Ok(Some(Self { threads, loss, curvature_unit, slope_unit, short, long, slopes, concavity, effects }))
    }

    /// The direction of steepest descent, of at most unit length; and the gradient's length, times the slopes' unit.
    fn downhill(&self, problem: &FactorProblem<'_>, orientation: Orientation) -> Result<(Single, f64)> {
        let threads = self.threads;
        let gradient_by = |orientation: Orientation, own: &Panel, other: &Panel| -> Result<Panel> {
            let mut gradient = problem.at.gradient.times(threads, orientation, other)?;
            gradient.for_each_row(threads, |i, row| {
                for ((entry, own), slope) in row.iter_mut().zip(own.row(i)).zip(&self.slopes) {
                    *entry += self.slope_unit * slope * own;
                }
            });
            Ok(gradient)
        };
        let by_short = gradient_by(orientation, &self.short, &self.long)?;
        let by_long = gradient_by(orientation.flipped(), &self.long, &self.short)?;
        let norm = vector::norm_on(threads, by_short.data()).hypot(vector::norm_on(threads, by_long.data()));
        let mut downhill = stacked(threads, &by_short, &by_long, -norm.recip());
        self.effects.iter().for_each(|columns| columns.project(&mut downhill));
        Ok((downhill, norm))
    }

    fn minimise(&self, downhill: Single, radius: f64, must_end: &dyn Fn() -> bool) -> TrustedStep {
        let threads = self.threads;
        let hessian = FactorHessian {
            sparse: self.loss.entries,
            factors: &stacked(threads, &self.short, &self.long, 1.0),
            derivatives: (&self.loss.derivatives, self.slope_unit.recip()),
            curvatures: (self.loss.curvatures(), self.curvature_unit.recip()),
        };
        let mut inverse = self.inverse_diagonal();
        self.effects.iter().for_each(|columns| columns.level(&mut inverse));
        let shift = (SHIFT * preconditioned_square(threads, &downhill, &inverse).sqrt() / radius) as f32;
        let ridge: Vec<f32> = self.slopes.iter().map(|&slope| slope as f32).collect();
        let times = |direction: &Single, image: &mut Single| {
            hessian.times(threads, direction, image);
            let concave_part = self.concavity.as_ref().map(|c| self.concave_part(c, direction));
            image.for_each_row(threads, |i, row| {
                let diagonal = ridge.iter().zip(inverse.row(i)).map(|(ridge, inverse)| ridge + shift / inverse);
                for ((entry, change), diagonal) in row.iter_mut().zip(direction.row(i)).zip(diagonal) {
                    *entry += diagonal * change;
                }
                if let Some(part) = concave_part.as_ref().filter(|part| i < part.rows()) {
                    row.iter_mut().zip(part.row(i)).for_each(|(entry, &part)| *entry += part as f32);
                }
            });
            self.effects.iter().for_each(|columns| columns.project(image));
        };
        let limits = Limits { radius, steps: MOST_PRODUCTS, reduction: REDUCTION, must_end };
        trusted_step(threads, times, downhill, &inverse, &limits)
    }

    /// A·(c∘(AᵀδA + δAᵀA)).
    fn concave_part(&self, c: &Mat<f64>, direction: &Single) -> Panel {
        let mut change = Panel::dirty(self.short.rows(), self.short.cols());
        change.for_each_row(self.threads, |i, row| {
            row.iter_mut().zip(direction.row(i)).for_each(|(entry, &change)| *entry = change.into());
        });
        let overlap = self.short.inner(self.threads, &change);
        let entry = |k: usize, l: usize| c[(k, l)] * (overlap[(k, l)] + overlap[(l, k)]);
        let mix = Mat::from_fn(self.short.cols(), c.ncols(), |k, l| if k < c.nrows() { entry(k, l) } else { 0.0 });
        self.short.times(self.threads, mix.as_ref())
    }

    /// One over the preconditioner, which is about the Hessian's diagonal.
    ///
    /// The block of a row with n entries has eigenvalues up to about n + rank times that of one entry, so each row is
    /// counted as having that many. The diagonal itself would leave the rows with few entries as outliers.
    fn inverse_diagonal(&self) -> Single {
        let entries = self.loss.entries;
        let rank = self.slopes.len();
        // The curvature that each row of either factor bears.
        let curvatures = self.loss.curvatures();
        let mut masses = [entries.place_masses(curvatures), entries.line_masses(curvatures)].concat();
        vector::scale(&mut masses, self.curvature_unit.recip());
        let (short_masses, long_masses) = masses.split_at(entries.extent);
        let total = vector::sum(short_masses);
        let in_short = self.short.mean_squares(short_masses.iter().copied().enumerate());
        let in_long = self.long.mean_squares(long_masses.iter().copied().enumerate());
        let added = rank as f64 * total / entries.count() as f64;
        Single::from_rows(self.threads, masses.len(), rank, |i, row| {
            let squares = if i < entries.extent { &in_long } else { &in_short };
            for ((entry, square), slope) in row.iter_mut().zip(squares).zip(&self.slopes) {
                *entry = ((masses[i] + added) * square + slope.max(0.0)).max(LEAST_DIAGONAL).recip() as f32;
            }
        })
    }
}
