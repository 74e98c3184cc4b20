//! What an iterate of the augmented Lagrangian is worth in the problem itself.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, sketch, sketched_norm};
use crate::loss::maps::action::Action;
use crate::loss::terms::augmented::{Augmented, f1_of};
use crate::loss::terms::posed::{Posed, Split};
use crate::loss::terms::term::Term;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::space::context::Context;
use crate::space::interface::View;
use crate::space::summary::Summary;

/// The columns of the sketch that estimates a gradient's norm.
const SKETCH_WIDTH: usize = 8;

/// One term at an iterate. Its lengths are in the units of X, as if each row of the map had the length 1.
pub(super) struct TermMeasure {
    pub split: Split,
    /// ‖A X − z‖.
    pub gap: f64,
    /// What the gap is compared with: ‖z‖, or what X would give under a random map of as many rows, if that is more.
    pub size: f64,
    /// ⟨y₊, A X − z⟩. For a set, no feasible point's objective lies less than this above that of a stationary X.
    pub work: f64,
}

/// An iterate.
pub(super) struct Measure {
    /// With the problem's own objective, and the norm of the gradient that its residual is compared with.
    pub summary: Summary,
    pub terms: Vec<TermMeasure>,
    pub violation: f64,
    pub primal_residual: f64,
    pub rho: f64,
}

/// Measures iterates.
pub(super) struct Gauge<'a> {
    pub context: &'a Context,
    pub geometry: &'a Geometry,
    pub loss: &'a Augmented<'a>,
    /// Whether anything but f1 has a finite slope. Otherwise ∇f1 is all that pulls, however large the multipliers are.
    pub has_other_slopes: bool,
}

impl Gauge<'_> {
    pub fn image(&self, view: View<'_>, action: &dyn Action) -> Result<Buffer> {
        match view {
            View::Dense { x, .. } => action.apply_dense(&self.context.threads, self.geometry, x),
            View::Factored(x, _) => action.apply(&self.context.threads, x),
        }
    }

    /// A point that was evaluated under the present multipliers and ρ.
    pub fn measure(&self, view: View<'_>, augmented: &Summary) -> Result<Measure> {
        let splits = self.loss.splits(|_, action| self.image(view, action))?;
        let mut summary = Summary { gradient_norm: self.pull(view, &splits)?, ..augmented.clone() };
        let mut violation: f64 = 0.0;
        let mut primal_residual: f64 = 0.0;
        let mut terms = Vec::new();
        for (posed, split) in self.loss.terms.iter().zip(splits) {
            let gap = vector::combine([(1.0, &split.image), (-1.0, &split.nearest)]);
            let (value, distance) = value_and_distance(posed, &split)?;
            summary.loss -= split.value;
            summary.objective += value - split.value;
            violation = violation.hypot(distance);
            primal_residual = primal_residual.hypot(vector::norm(&gap));
            let share = (gap.len() as f64 / self.geometry.length() as f64).min(1.0);
            terms.push(TermMeasure {
                gap: posed.scaled_norm(&gap),
                size: posed.scaled_norm(&split.nearest).max(share.sqrt() * vector::norm(&summary.spectrum)),
                work: vector::dot(&split.multiplier, &gap),
                split,
            });
        }
        Ok(Measure { summary, terms, violation, primal_residual, rho: self.loss.rho.get().unwrap_or(f64::NAN) })
    }

    /// The size of the terms that cancel in the residual: ‖∇f1‖ and, where it counts, each ‖A*y₊‖.
    fn pull(&self, view: View<'_>, splits: &[Split]) -> Result<f64> {
        let threads = &self.context.threads;
        let terms = self.loss.terms.iter().zip(splits);
        let mut strongest: f64 = 0.0;
        let of_f1 = match view {
            View::Dense { gradient, .. } => {
                let mut rest = Buffer::copy_of(gradient);
                for (term, split) in terms {
                    let mut force = vector::zeros_on(threads, rest.len());
                    term.action.write_adjoint(threads, self.geometry, &split.multiplier, &mut force)?;
                    vector::add_scaled(&mut rest, -1.0, &force);
                    strongest = strongest.max(vector::norm(&force));
                }
                vector::norm(&rest)
            }
            View::Factored(_, at) => {
                for (term, split) in terms.filter(|_| self.has_other_slopes) {
                    strongest = strongest.max(self.norm(&*term.action.adjoint(threads, &split.multiplier)?)?);
                }
                self.norm(&*f1_of(at).gradient)?
            }
        };
        Ok(if self.has_other_slopes { of_f1.max(strongest) } else { of_f1 })
    }

    fn norm(&self, gradient: &dyn Gradient) -> Result<f64> {
        let Context { threads, seed, .. } = self.context;
        match gradient.norm(threads) {
            Some(norm) => Ok(norm),
            None => Ok(sketched_norm(
                &sketch(threads, self.geometry, gradient, SKETCH_WIDTH, *seed)?,
                self.geometry.field(),
            )),
        }
    }
}

/// g at the image, and the image's distance from where g is finite. Outside an own g's domain, z stands in for the image.
fn value_and_distance(posed: &Posed<'_>, split: &Split) -> Result<(f64, f64)> {
    let term = posed.term;
    if term.is_constraint() {
        return Ok((0.0, vector::distance(&split.image, &term.prox(&split.image, 1.0, &posed.weights)?)));
    }
    match term.value(&split.image)? {
        value if value.is_finite() => Ok((value, 0.0)),
        _ => Ok((term.value(&split.nearest)?, vector::distance(&split.image, &split.nearest))),
    }
}

impl Measure {
    /// ‖A X − z‖ over all the terms, in the units of X.
    pub fn gap(&self) -> f64 {
        self.terms.iter().fold(0.0, |gap, term| term.gap.hypot(gap))
    }

    /// The largest of the terms' sizes, or ‖X‖ if that is more.
    pub fn size(&self) -> f64 {
        self.terms.iter().fold(vector::norm(&self.summary.spectrum), |size, term| size.max(term.size))
    }

    /// The multipliers of all the problem's terms, of which those that depend on any element were measured.
    pub fn duals(&self, all: &[Term<'_>]) -> Duals {
        let mut measured = self.terms.iter();
        let mut spread = |term: &Term<'_>| {
            let mut values = vec![0.0; term.image.count() * term.image.field().doubles()];
            if let Some(measure) = if term.kept.is_empty() { None } else { measured.next() } {
                term.positions().zip(measure.split.multiplier.iter()).for_each(|(position, &y)| values[position] = y);
            }
            Multipliers { shape: term.image.shape(), values }
        };
        let Self { violation, primal_residual, rho, .. } = *self;
        Duals { multipliers: all.iter().map(&mut spread).collect(), violation, primal_residual, rho }
    }
}
