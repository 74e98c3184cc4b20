//! The path `auto`: low-rank steps while the rank is a small share of the side, and dense ones while it is not.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::subgradient::Tail;
use crate::penalty::truncated::Head;
use crate::runtime::buffer::Buffer;
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::estimate::Estimate;
use crate::space::factored::point::{Anchor, FactoredPoint};
use crate::space::factored::space::Factored;
use crate::space::interface::{Demand, Growth, Refinement, Space, Step, Verdict, View};
use crate::space::noise::Noise;
use crate::space::path::Paths;
use crate::space::summary::{Iterate, Summary};

/// A dense step that leaves more than this share of the last one's residual is followed by a sweep.
const SLOW: f64 = 0.5;

/// An iterate of either path.
pub enum AdaptivePoint<'a> {
    /// With the solution of its vector subproblem, if a step gave it.
    Dense(Rc<DensePoint>, Option<Head>),
    /// Of low rank, or just refined.
    Factored(Rc<FactoredPoint<'a>>),
}

impl Iterate for AdaptivePoint<'_> {
    fn summary(&self) -> &Summary {
        match self {
            Self::Dense(point, _) => point.summary(),
            Self::Factored(point) => point.summary(),
        }
    }
}

impl AdaptivePoint<'_> {
    /// What it holds.
    pub(super) fn view(&self) -> View<'_> {
        match self {
            Self::Dense(point, _) => View::Dense { x: &point.at.x, gradient: &point.at.gradient },
            Self::Factored(point) => View::Factored(&point.x, &point.at.f1),
        }
    }
}

/// The point W, on the path that will step from it.
pub enum AdaptiveAnchor<'a> {
    /// For a dense step.
    Dense(Rc<Linearised>),
    /// For a low-rank step.
    Factored(Anchor<'a>),
}

/// Both paths for one problem.
pub struct Adaptive<'a> {
    /// The low-rank path.
    pub factored: Factored<'a>,
    /// The dense path.
    pub dense: Dense<'a>,
    paths: Paths,
    on_dense_path: bool,
    last_dense_residual: f64,
    /// What the last iterate was held to.
    last_tolerance: f64,
    /// The last two, for another f1.
    aside: (f64, f64),
}

impl<'a> Adaptive<'a> {
    /// A space that chooses its path before each step.
    pub fn new(factored: Factored<'a>, dense: Dense<'a>, paths: Paths) -> Self {
        Self {
            factored,
            dense,
            paths,
            on_dense_path: false,
            last_dense_residual: f64::INFINITY,
            last_tolerance: 0.0,
            aside: (f64::INFINITY, 0.0),
        }
    }

    /// Whether the step from y is dense.
    fn goes_dense(&mut self, y: &AdaptivePoint<'a>) -> bool {
        let is_stuck = self.factored.needs_dense_certificate();
        self.on_dense_path = self.paths.step_is_dense(y.summary().rank(), self.on_dense_path, is_stuck);
        self.on_dense_path
    }

    fn written(&self, x: &Spectral) -> Buffer {
        let geometry = self.dense.geometry;
        let mut matrix = Buffer::dirty(geometry.length());
        x.write_on(&self.dense.context.threads, geometry, &mut matrix);
        geometry.symmetrise(&mut matrix);
        matrix
    }

    fn in_full(&self, point: &AdaptivePoint<'a>) -> Buffer {
        match point {
            AdaptivePoint::Dense(point, _) => point.at.x.clone(),
            AdaptivePoint::Factored(point) => self.written(&point.x),
        }
    }

    fn in_factors(&self, point: &AdaptivePoint<'a>) -> Result<Rc<FactoredPoint<'a>>> {
        let (point, head) = match point {
            AdaptivePoint::Factored(point) => return Ok(point.clone()),
            AdaptivePoint::Dense(point, head) => (point, head),
        };
        let x = Rc::new(self.dense.factors(point).expect("a problem with a low-rank path has a spectrum"));
        let has_eigenvalues = self.dense.geometry.has_eigenvalues();
        match head {
            Some(head) => self.factored.evaluator.evaluate_solved(x, head.on_nonzeros(has_eigenvalues)),
            None => self.factored.evaluator.evaluate(x),
        }
    }

    fn dense_anchor(&self, w: Buffer) -> Result<AdaptiveAnchor<'a>> {
        Ok(AdaptiveAnchor::Dense(Rc::new(self.dense.linearise(w)?)))
    }

    fn dense_step(
        &mut self,
        w: &Rc<Linearised>,
        t: f64,
        inner: &mut InnerSolver<'_>,
    ) -> Result<Step<AdaptivePoint<'a>>> {
        let mut head = None;
        let step = self.dense.step(w, t, &mut |g, c| {
            let solved = inner(g, c)?;
            head = Some(Head::new(&solved, c, t, |k| solved.y[k] == 0.0));
            Ok(solved)
        })?;
        Ok(step.map(|point| AdaptivePoint::Dense(point, head)))
    }

    /// Whether a dense step to a point with this residual leaves room for a refinement. At a high rank a sweep costs
    /// about as much as the step, but it brings the rank down far sooner than steps that converge slowly do.
    fn may_refine(&mut self, residual: f64) -> bool {
        let is_slow = residual > SLOW * std::mem::replace(&mut self.last_dense_residual, residual);
        let loss = &self.factored.evaluator.loss;
        let may_pay = if loss.sweeper().is_some() { is_slow } else { loss.cached_image().is_some() };
        may_pay && residual > self.last_tolerance && !self.factored.needs_dense_certificate()
    }
}

impl<'a> Space for Adaptive<'a> {
    type Point = AdaptivePoint<'a>;
    type Anchor = AdaptiveAnchor<'a>;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.dense.g
    }

    fn views<'p>(&self, point: &'p Self::Point) -> Vec<View<'p>> {
        vec![point.view()]
    }

    fn relinearise(&mut self, point: &Self::Point) -> Result<Rc<Self::Point>> {
        Ok(Rc::new(match point {
            AdaptivePoint::Dense(point, head) => AdaptivePoint::Dense(self.dense.relinearise(point)?, head.clone()),
            AdaptivePoint::Factored(point) => AdaptivePoint::Factored(self.factored.relinearise(point)?),
        }))
    }

    fn noise(&self, point: &Self::Point) -> Result<Noise> {
        match point {
            AdaptivePoint::Dense(point, _) => self.dense.noise(point),
            AdaptivePoint::Factored(point) => self.factored.noise(point),
        }
    }

    fn set_aside(&mut self) {
        self.factored.set_aside();
        self.aside = (self.last_dense_residual, self.last_tolerance);
    }

    fn take_back(&mut self) {
        self.factored.take_back();
        (self.last_dense_residual, self.last_tolerance) = self.aside;
    }

    fn anchor(&mut self, y: &Rc<Self::Point>) -> Result<Self::Anchor> {
        match (self.goes_dense(y), &**y) {
            (true, AdaptivePoint::Dense(y, _)) => self.dense.anchor(y).map(AdaptiveAnchor::Dense),
            (true, AdaptivePoint::Factored(y)) => self.dense_anchor(self.written(&y.x)),
            (false, y) => self.factored.anchor(&self.in_factors(y)?).map(AdaptiveAnchor::Factored),
        }
    }

    fn extrapolate(
        &mut self,
        y: &Rc<Self::Point>,
        beta: f64,
        previous: Rc<Self::Point>,
    ) -> Result<Option<Self::Anchor>> {
        Ok(match (self.goes_dense(y), &**y, &*previous) {
            (true, AdaptivePoint::Dense(y, _), AdaptivePoint::Dense(previous, _)) => {
                self.dense.extrapolate(y, beta, previous.clone())?.map(AdaptiveAnchor::Dense)
            }
            (true, y, previous) => {
                let w = vector::combine([(1.0 + beta, &self.in_full(y)), (-beta, &self.in_full(previous))]);
                Some(self.dense_anchor(w)?)
            }
            (false, y, AdaptivePoint::Factored(previous)) => {
                self.factored.extrapolate(&self.in_factors(y)?, beta, previous.clone())?.map(AdaptiveAnchor::Factored)
            }
            // The point before a handover may have any rank.
            (false, _, AdaptivePoint::Dense(..)) => None,
        })
    }

    fn step(&mut self, w: &Self::Anchor, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<Self::Point>> {
        let w = match w {
            AdaptiveAnchor::Dense(w) => return self.dense_step(w, t, inner),
            AdaptiveAnchor::Factored(w) => w,
        };
        match self.factored.try_step(w, t, inner)? {
            Some(step) => Ok(step.map(AdaptivePoint::Factored)),
            None => {
                let w = self.dense.linearise(self.written(&Spectral::sum(&w.terms())))?;
                self.dense_step(&Rc::new(w), t, inner)
            }
        }
    }

    fn refine(
        &mut self,
        step: Step<Self::Point>,
        t: f64,
        must_end: &dyn Fn() -> bool,
    ) -> Result<Refinement<Self::Point>> {
        let may_refine = match &*step.point {
            AdaptivePoint::Dense(point, _) => self.may_refine(point.residual),
            AdaptivePoint::Factored(_) => true,
        };
        if !(may_refine && self.factored.refinement_is_due(step.point.summary(), step.length / t)?) {
            return Ok(step.point.into());
        }
        let unrefined = self.in_factors(&step.point)?;
        let in_factors = Step { point: unrefined.clone(), length: step.length, curvature: step.curvature };
        let Refinement { point, allows_momentum } = self.factored.refine_now(in_factors, t, must_end)?;
        let point = if Rc::ptr_eq(&point, &unrefined) { step.point } else { Rc::new(AdaptivePoint::Factored(point)) };
        Ok(Refinement {
            point,
            allows_momentum: allows_momentum
                || (self.on_dense_path && self.factored.evaluator.loss.sweeper().is_some()),
        })
    }

    fn sensitivity(&self, point: &Self::Point) -> Option<f64> {
        match point {
            AdaptivePoint::Dense(..) => None,
            AdaptivePoint::Factored(point) => self.factored.sensitivity(point),
        }
    }

    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Verdict> {
        if let Demand::Within(tolerance) = demand {
            self.last_tolerance = tolerance;
        }
        match point {
            AdaptivePoint::Dense(point, _) => self.dense.certify(point, demand),
            AdaptivePoint::Factored(point) => self.factored.certify(point, demand),
        }
    }

    fn steer(&mut self, rank: usize, growth: &Growth) {
        self.factored.steer(rank, growth);
    }

    fn export(&self, point: Rc<Self::Point>, tail: Option<Tail>) -> Vec<Estimate> {
        match &*point {
            AdaptivePoint::Dense(point, _) => self.dense.export(point.clone(), tail),
            AdaptivePoint::Factored(point) => self.factored.export(point.clone(), tail),
        }
    }
}
