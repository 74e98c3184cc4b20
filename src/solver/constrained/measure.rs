//! What an iterate of the augmented Lagrangian is worth in the problem itself.

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::loss::gradient::{Gradient, sketch, sketched_norm};
use crate::loss::terms::augmented::f1_of;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::posed::Posed;
use crate::loss::terms::split::Split;
use crate::loss::terms::term::Term;
use crate::runtime::buffer::Buffer;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::space::context::Context;
use crate::space::interface::{View, values};
use crate::space::summary::Summary;

/// The columns of the sketch that estimates a gradient's norm.
const SKETCH_WIDTH: usize = 8;

/// One term at an iterate. Its lengths are in the units of X, as if each row of the map had the length 1.
pub(super) struct TermMeasure {
    pub split: Split,
    /// ‖A X − z‖.
    pub distance: f64,
    /// What that is compared with: ‖z‖, or what X would give under a random map of as many rows, if that is more.
    pub size: f64,
    /// ⟨y₊, A X − z⟩. For a set, no feasible point's objective lies less than this above that of a stationary X.
    pub work: f64,
}

/// An iterate.
pub(super) struct Measure {
    /// With the problem's own objective, and the norm of the gradient that its residual is compared with.
    pub summary: Summary,
    pub terms: Vec<TermMeasure>,
    /// ‖y₊‖, in the units of a gradient.
    pub dual_norm: f64,
    /// As in a standing.
    pub lagrangian: f64,
    pub complementarity: f64,
    /// As in [`Duals`].
    pub violation: f64,
    pub primal_residual: f64,
    pub rho: f64,
}

/// Measures iterates.
pub(super) struct Gauge<'a> {
    pub context: &'a Context,
    pub geometries: Vec<&'a Geometry>,
    pub loss: &'a Envelopes<'a>,
    /// Whether anything but f1 has a finite slope. Otherwise the multipliers only balance ∇f1, however large they are.
    pub has_other_slopes: bool,
    /// As it was estimated at the start; 0 if none was seen.
    pub curvature_of_f1: f64,
}

impl Gauge<'_> {
    /// A point that was evaluated under the present multipliers and ρ.
    pub fn measure(&self, views: &[View<'_>], augmented: &Summary) -> Result<Measure> {
        let splits = self.loss.splits(&self.context.threads, &values(views))?;
        let f1 = match views[0] {
            View::Dense { .. } => augmented.loss - splits.iter().map(|split| split.value).sum::<f64>(),
            View::Factored(_, at) => f1_of(at).value,
        };
        let summary = augmented.with_loss(f1, self.gradient_norm(views, &splits)?);
        let mut measure = Measure {
            lagrangian: summary.objective,
            summary: Summary { noise: augmented.noise, ..summary },
            terms: Vec::new(),
            dual_norm: 0.0,
            complementarity: 0.0,
            violation: 0.0,
            primal_residual: 0.0,
            rho: self.loss.rho.get().unwrap_or(f64::NAN),
        };
        let mut dual_objective = 0.0;
        let length = self.geometries.iter().map(|geometry| geometry.length()).sum();
        for (posed, split) in self.loss.terms.iter().zip(splits) {
            dual_objective += vector::dot(&split.multiplier, &split.nearest);
            measure.add(posed, split, length)?;
        }
        // A curved f1 would be at its own minimum within ‖y‖/M, so no more of ⟨y, z⟩ is the objective's. The rest is an offset.
        measure.summary.size += f64::abs(dual_objective).min(measure.dual_norm.powi(2) / self.curvature_of_f1);
        Ok(measure)
    }

    /// The size of the terms that cancel in the residual: ‖∇f1‖ and, where it counts, each ‖A*y₊‖.
    fn gradient_norm(&self, views: &[View<'_>], splits: &[Split]) -> Result<f64> {
        let (threads, units) = (&self.context.threads, &self.loss.units);
        let in_full = |view: &View<'_>| {
            if let View::Dense { gradient, .. } = view { Some(Buffer::copy_of(gradient)) } else { None }
        };
        let mut of_f1: Vec<Option<Buffer>> = views.iter().map(in_full).collect();
        let mut strongest: f64 = 0.0;
        for (term, split) in self.loss.terms.iter().zip(splits) {
            let mut of_term: f64 = 0.0;
            for block in &term.map.blocks {
                let norm = match &mut of_f1[block.variable] {
                    Some(rest) => {
                        let adjoint = block.dense_adjoint(threads, &split.multiplier)?;
                        vector::add_scaled(rest, -1.0, &adjoint);
                        vector::norm(&adjoint)
                    }
                    None if self.has_other_slopes => {
                        self.norm(block.geometry, &*block.action.adjoint(threads, &split.multiplier)?)?
                    }
                    None => 0.0,
                };
                of_term = of_term.hypot(units[block.variable] * norm);
            }
            strongest = strongest.max(of_term);
        }
        let mut norm: f64 = 0.0;
        for (k, (view, rest)) in views.iter().zip(of_f1).enumerate() {
            let own = match view {
                View::Dense { .. } => rest.map_or(0.0, |rest| vector::norm(&rest)),
                View::Factored(_, at) => self.norm(self.geometries[k], &*f1_of(at).gradient)?,
            };
            norm = norm.hypot(units[k] * own);
        }
        Ok(if self.has_other_slopes { norm.max(strongest) } else { norm })
    }

    fn norm(&self, geometry: &Geometry, gradient: &dyn Gradient) -> Result<f64> {
        let Context { threads, seed, .. } = self.context;
        match gradient.norm(threads) {
            Some(norm) => Ok(norm),
            None => Ok(sketched_norm(&sketch(threads, geometry, gradient, SKETCH_WIDTH, *seed)?, geometry.field())),
        }
    }
}

/// g at the image, and the image's distance from where g is finite. Outside an own g's domain, z stands in for the image.
fn value_and_distance(posed: &Posed<'_>, split: &Split) -> Result<(f64, f64)> {
    if posed.term.is_constraint() {
        return Ok((0.0, vector::distance(&split.image, &posed.nearest(&split.image, 1.0)?)));
    }
    match posed.value(&split.image)? {
        value if value.is_finite() => Ok((value, 0.0)),
        _ => Ok((split.at_nearest, vector::distance(&split.image, &split.nearest))),
    }
}

impl Measure {
    /// Adds a term, in a problem whose variables have `length` doubles.
    fn add(&mut self, posed: &Posed<'_>, split: Split, length: usize) -> Result<()> {
        let residual = vector::combine([(1.0, &split.image), (-1.0, &split.nearest)]);
        let (value, violation) = value_and_distance(posed, &split)?;
        let work = vector::dot(&split.multiplier, &residual);
        self.summary.objective += value;
        self.summary.regulariser += value;
        self.summary.size += value.abs();
        self.summary.noise += split.rounding;
        self.dual_norm = self.dual_norm.hypot(posed.dual_norm(&split.multiplier));
        self.lagrangian += split.at_nearest + work;
        self.complementarity +=
            (value - split.at_nearest).abs() + vector::sum_pairs(&split.multiplier, &residual, |y, r| (y * r).abs());
        self.violation = self.violation.hypot(violation);
        self.primal_residual = self.primal_residual.hypot(vector::norm(&residual));
        let share = (residual.len() as f64 / length as f64).min(1.0);
        let size = posed.scaled_norm(&split.nearest).max(share.sqrt() * vector::norm(&self.summary.spectrum));
        self.terms.push(TermMeasure { distance: posed.scaled_norm(&residual), size, work, split });
        Ok(())
    }

    /// ‖A X − z‖ over all the terms, in the units of X.
    pub fn distance(&self) -> f64 {
        self.terms.iter().fold(0.0, |distance, term| term.distance.hypot(distance))
    }

    /// The largest of the terms' sizes, or ‖X‖ if that is more.
    pub fn size(&self) -> f64 {
        self.terms.iter().fold(vector::norm(&self.summary.spectrum), |size, term| size.max(term.size))
    }

    /// The kept doubles of each term's z, with its position.
    pub fn points(&self, measured: &[Posed<'_>]) -> Vec<(usize, Buffer)> {
        let point = |term: &TermMeasure| term.split.point.as_ref().unwrap_or(&term.split.nearest).clone();
        measured.iter().zip(&self.terms).map(|(posed, term)| (posed.position, point(term))).collect()
    }

    /// The multipliers of all the problem's terms, of which those that depend on any element were measured.
    pub fn duals(&self, all: &[Term<'_>], measured: &[Posed<'_>]) -> Duals {
        let mut multipliers: Vec<Multipliers> = all.iter().map(|term| Multipliers::zeros(term.image)).collect();
        for (posed, term) in measured.iter().zip(&self.terms) {
            let values = &mut multipliers[posed.position].values;
            posed.term.positions().zip(term.split.multiplier.iter()).for_each(|(position, &y)| values[position] = y);
        }
        let Self { violation, primal_residual, rho, .. } = *self;
        Duals { multipliers, images: Vec::new(), violation, primal_residual, rho }
    }
}
