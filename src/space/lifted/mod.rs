//! Phase retrieval's space: a semidefinite X stays U diag(s) U*, and ∇f1 is only an operator.
//!
//! A step is exact within a subspace that holds W, a few spare columns and their products with ∇f1(W). The iterate
//! lies in it, so the step descends however rough the rest is. Memory is O((m + n)·rank).

mod certificate;
mod refine;

use std::rc::Rc;

use faer::{Mat, c64};

use self::certificate::Stationarity;
use super::estimate::Certificate;
use super::{Context, Demand, Estimate, Geometry, InnerSolver, Residual, Space, Spectral, Step, Summary};
use crate::linalg::complex::{add_scaled, hermitian_eigen, orthonormal, outer, scaled_rows, times};
use crate::linalg::memory::require_memory;
use crate::linalg::product::chosen_columns;
use crate::linalg::{Panel, Random, Threads, vector};
use crate::loss::{Sensing, misfit};
use crate::penalty::{Regulariser, Terms};
use crate::{Error, Result};

pub use certificate::leading_vectors;

/// The fewest spare columns.
const SPARE: usize = 1;
/// Eigenvalues below this share of the largest are rounding.
const NEGLIGIBLE: f64 = 1e-14;

/// X = U diag(s) U*, with f1 evaluated there. The summary's spectrum is s.
#[derive(Clone)]
pub struct LiftedPoint {
    /// U.
    pub u: Mat<c64>,
    /// diag(AXA*) − b.
    pub misfit: Vec<f64>,
    /// AU.
    image: Mat<c64>,
    /// ∇f1(X)·U.
    pulled: Mat<c64>,
    summary: Summary,
}

impl LiftedPoint {
    /// s: positive and falling.
    pub fn s(&self) -> &[f64] {
        &self.summary.spectrum
    }
}

impl AsRef<Summary> for LiftedPoint {
    fn as_ref(&self) -> &Summary {
        &self.summary
    }
}

/// W as a weighted sum of iterates, of which Y is the first.
pub struct Mixture {
    terms: Vec<(f64, Rc<LiftedPoint>)>,
    misfit: Vec<f64>,
}

/// The sizes of a problem's quantities, from which every threshold is taken.
#[derive(Debug, Clone, Copy)]
pub struct Scales {
    /// The spectral norm of A* diag(|b|) A, from below. For b ≥ 0 it is that of ∇f1(0).
    pub gradient: f64,
    /// The curvature of f1 along a typical matrix of rank one.
    pub curvature: f64,
}

/// The lifted space.
pub struct Lifted<'a> {
    context: &'a Context,
    geometry: Geometry,
    sensing: &'a Sensing<'a>,
    intensities: &'a [f64],
    scales: Scales,
    g: Regulariser<'static>,
    sweeps: bool,
    random: Random,
    /// The vectors of the values just below the threshold, which go on converging from step to step.
    spare: Mat<c64>,
    /// The widest block that memory has been checked for.
    width_checked: usize,
}

impl<'a> Lifted<'a> {
    /// The space of f1 alone; [`Self::retarget`] adds a penalty.
    pub fn new(
        context: &'a Context,
        geometry: Geometry,
        (sensing, intensities): (&'a Sensing<'a>, &'a [f64]),
        scales: Scales,
        sweeps: bool,
    ) -> Self {
        let (g, random) = (Terms { nonnegative: true, ..Terms::default() }.into(), Random::new(!context.seed));
        let spare = Mat::zeros(sensing.measurements.length(), 0);
        Self { context, geometry, sensing, intensities, scales, g, sweeps, random, spare, width_checked: 0 }
    }

    /// Fails unless a step in a subspace of this many columns fits in memory.
    pub fn require_width(sensing: &Sensing<'_>, width: usize) -> Result<()> {
        let (m, n) = (sensing.measurements.count(), sensing.measurements.length());
        let numbers = (4.0 * m as f64 + 6.0 * n as f64 + 8.0 * width as f64) * width as f64;
        require_memory(16.0 * numbers, || format!("phase retrieval from {m} intensities, with {width} columns of {n},"))
    }

    /// Changes the penalty and the rank cap, and gives the point anew under them. It does not use the measurements.
    pub fn retarget(
        &mut self,
        penalty: crate::Penalty,
        max_rank: usize,
        point: &LiftedPoint,
    ) -> Result<Rc<LiftedPoint>> {
        self.g = Terms { nonnegative: true, max_rank, ..penalty.into() }.into();
        let summary = self.summarise(point.s().to_vec(), &point.misfit, &point.pulled)?;
        Ok(Rc::new(LiftedPoint { summary, ..point.clone() }))
    }

    fn summarise(&self, s: Vec<f64>, misfit: &[f64], pulled: &Mat<c64>) -> Result<Summary> {
        let (g, distance) = (self.g.value_given(&s, 0.0)?, vector::norm(misfit));
        // ‖∇f1‖ would take n products, so its part on U stands in, and the misfit's own rounding is added.
        let mut summary = Summary::new(0.5 * distance * distance, pulled.norm_l2(), s, g);
        summary.noise += 8.0 * f64::EPSILON * distance * vector::norm(self.intensities);
        if !(summary.objective.is_finite() && summary.noise.is_finite()) {
            return Err(Error::Overflow("the loss overflows; scale the intensities down".into()));
        }
        Ok(summary)
    }

    /// U diag(s) U* as an iterate, for orthonormal U and positive, falling s.
    pub fn evaluate(&self, u: Mat<c64>, s: Vec<f64>) -> Result<Rc<LiftedPoint>> {
        self.context.count(|counts| counts.evaluations += 1);
        let image = self.sensing.forward(&u)?;
        let misfit = misfit(&image, &s, self.intensities);
        let pulled = self.sensing.pull_back(&misfit, &image)?;
        let summary = self.summarise(s, &misfit, &pulled)?;
        Ok(Rc::new(LiftedPoint { u, misfit, image, pulled, summary }))
    }

    /// Makes the spare columns the directions outside the point along which f1 falls fastest.
    pub fn explore(&mut self, point: &LiftedPoint, count: usize) -> Result<()> {
        let weights: Vec<f64> = point.misfit.iter().map(|r| -r / self.scales.gradient).collect();
        self.spare = leading_vectors(self.sensing, &weights, &point.u, count, &mut self.random)?;
        Ok(())
    }

    fn subspace(&mut self, w: &Mixture) -> Result<Mat<c64>> {
        let y = &w.terms[0].1;
        if self.spare.ncols() == 0 {
            self.spare = self.sensing.random(SPARE, &mut self.random);
        }
        let width = y.s().len() + w.terms.iter().map(|term| term.1.s().len()).sum::<usize>() + 2 * self.spare.ncols();
        if width > self.width_checked {
            Self::require_width(self.sensing, width)?;
            self.width_checked = width;
        }
        let pulled = if w.terms.len() == 1 { y.pulled.clone() } else { self.sensing.pull_back(&w.misfit, &y.image)? };
        let pushed = self.sensing.weighted(&w.misfit, &self.spare)?;
        let parts: Vec<&Mat<c64>> =
            w.terms.iter().map(|term| &term.1.u).chain([&pulled, &self.spare, &pushed]).collect();
        Ok(orthonormal(&parts))
    }
}

impl Space for Lifted<'_> {
    type Point = LiftedPoint;
    type Anchor = Mixture;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.g
    }

    fn anchor(&mut self, y: &Rc<LiftedPoint>, momentum: Option<(f64, Rc<LiftedPoint>)>) -> Result<Mixture> {
        let Some((beta, previous)) = momentum else {
            return Ok(Mixture { terms: vec![(1.0, y.clone())], misfit: y.misfit.clone() });
        };
        let misfit = y.misfit.iter().zip(&previous.misfit).map(|(y, previous)| y + beta * (y - previous)).collect();
        Ok(Mixture { terms: vec![(1.0 + beta, y.clone()), (-beta, previous)], misfit })
    }

    fn step(&mut self, w: &Mixture, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<LiftedPoint>> {
        self.context.count(|counts| counts.decompositions += 1);
        let basis = self.subspace(w)?;
        let mut anchor = Mat::zeros(basis.ncols(), basis.ncols());
        for (alpha, x) in &w.terms {
            add_scaled(&mut anchor, *alpha, &outer(&times(basis.adjoint(), x.u.as_ref()), x.s()));
        }
        let (mut z, image) = (anchor.clone(), self.sensing.forward(&basis)?);
        add_scaled(&mut z, -t, &times(image.adjoint(), scaled_rows(&w.misfit, &image).as_ref()));
        drop(image);
        let core = hermitian_eigen(&z, self.sensing.real)?;
        let y = inner(&self.g, &core.values)?.y;

        let floor = NEGLIGIBLE * vector::largest(&y);
        let (mut kept, mut dropped): (Vec<usize>, Vec<usize>) = (0..y.len()).partition(|&k| y[k] > floor);
        kept.sort_by(|&a, &b| y[b].total_cmp(&y[a]));
        dropped.truncate(SPARE.max(2 * kept.len().saturating_sub(w.terms[0].1.s().len())));
        let (mix, s) = (chosen_columns(core.vectors.as_ref(), &kept), kept.iter().map(|&k| y[k]).collect());
        self.spare = times(basis.as_ref(), chosen_columns(core.vectors.as_ref(), &dropped).as_ref());
        let point = self.evaluate(times(basis.as_ref(), mix.as_ref()), s)?;

        // Both ends of the step lie in the subspace, and f1 is quadratic, so its curvature is known exactly.
        add_scaled(&mut anchor, -1.0, &outer(&mix, point.s()));
        let length = Some(anchor.norm_l2()).filter(|&length| length > 1e-12 * vector::norm(point.s()));
        let curvature = length.map(|length| (vector::distance(&point.misfit, &w.misfit) / length).powi(2));
        Ok(Step { point, length: length.unwrap_or(0.0), curvature })
    }

    fn polish(&mut self, point: Rc<LiftedPoint>) -> Result<Rc<LiftedPoint>> {
        if !self.sweeps || point.s().is_empty() {
            return Ok(point);
        }
        self.context.count(|counts| counts.sweeps += 1);
        let factor = refine::refine(self.sensing, &self.g.terms, self.scales.curvature, &point)?;
        let basis = orthonormal(&[&factor]);
        let inside = times(basis.adjoint(), factor.as_ref());
        let mut core = hermitian_eigen(&times(inside.as_ref(), inside.adjoint()), self.sensing.real)?;
        let floor = NEGLIGIBLE * vector::largest(&core.values);
        core.values.retain(|&value| value > floor);
        let refined = self.evaluate(times(basis.as_ref(), core.vectors.subcols(0, core.values.len())), core.values)?;
        let fell = refined.summary.objective <= point.summary.objective + point.summary.noise;
        Ok(if fell { refined } else { point })
    }

    fn certify(&mut self, point: &LiftedPoint, demand: Demand) -> Result<Residual> {
        let stationarity = Stationarity::new(self.sensing, &self.g.terms, self.scales, point);
        let (residual, directions) = stationarity.residual(demand, &mut self.random)?;
        if !directions.is_empty() {
            self.spare = orthonormal(&[&self.sensing.unpack(&directions)]);
        }
        Ok(residual)
    }

    fn export(&self, point: Rc<LiftedPoint>) -> Estimate {
        let mut u = Panel::zeros(self.sensing.doubles(), point.s().len());
        for j in 0..u.cols() {
            u.view_mut().col_mut(j).copy_from(faer::ColRef::from_slice(&self.sensing.pack(&point.u, j)));
        }
        let factors = Spectral { v: u.clone(), u, s: point.s().to_vec() };
        let (kept, real, terms) = (self.sensing.measurements.keep(), self.sensing.real, self.g.terms.clone());
        let point = Rc::unwrap_or_clone(point);
        let write = move |_: &Spectral, out: &mut [f64]| {
            let reason = "V needs the measurements, whose callbacks cannot run after the solve; give a matrix or masks";
            let measurements = kept.as_ref().ok_or_else(|| Error::Invalid(reason.into()))?();
            certificate::write(&Sensing::new(&measurements, real, &Threads::new(1)), &terms, &point, out)
        };
        let certificate = Certificate::OnRequest(Box::new(write));
        Estimate { geometry: self.geometry.clone(), dense: None, factors: Some(factors), certificate }
    }
}
