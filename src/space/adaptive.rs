//! The path `auto`: low-rank steps while the rank is a small share of the side, and dense ones while it is not.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::interface::Loss;
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::truncated::Head;
use crate::runtime::buffer::Buffer;
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::estimate::Estimate;
use crate::space::factored::point::{Anchor, FactoredPoint};
use crate::space::factored::space::Factored;
use crate::space::interface::{Demand, Residual, Space, Step};
use crate::space::summary::{Iterate, Summary};

/// Dense steps take over above this share of the shorter side: for a loss on a few entries, whose products are cheap,
/// and for any other, where each of a refinement's many evaluations costs a product of the size of X.
const HANDOVER_FOR_ENTRIES: f64 = 0.5;
const HANDOVER: f64 = 0.15;
/// Low-rank steps take over again below this share of that rank, so that a rank near it does not change path each step.
const HYSTERESIS: f64 = 0.8;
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
    on_dense_path: bool,
    last_dense_residual: f64,
}

/// The rank above which dense steps are the better ones.
pub fn handover_rank(geometry: &Geometry, loss: &dyn Loss) -> usize {
    let share = if loss.measured().is_some() { HANDOVER_FOR_ENTRIES } else { HANDOVER };
    (share * geometry.spectrum_length() as f64).ceil() as usize
}

impl<'a> Adaptive<'a> {
    /// A space that chooses its path before each step.
    pub fn new(factored: Factored<'a>, dense: Dense<'a>) -> Self {
        Self { factored, dense, on_dense_path: false, last_dense_residual: f64::INFINITY }
    }

    fn choose_path(&mut self, rank: usize) {
        let handover = handover_rank(self.dense.geometry, &*self.factored.evaluator.loss) as f64;
        let highest = if self.on_dense_path { HYSTERESIS * handover } else { handover };
        self.on_dense_path = rank as f64 > highest || self.factored.needs_dense_certificate();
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
            Some(head) => self
                .factored
                .evaluator
                .evaluate_solved(x, head.select(&head.nonzeros(0.0, has_eigenvalues), has_eigenvalues)),
            None => self.factored.evaluator.evaluate(x),
        }
    }

    fn dense_anchor(
        &mut self,
        y: &AdaptivePoint<'a>,
        momentum: Option<(f64, Rc<AdaptivePoint<'a>>)>,
    ) -> Result<Rc<Linearised>> {
        let w = match (y, momentum.as_ref().map(|(beta, previous)| (*beta, &**previous))) {
            (AdaptivePoint::Dense(y, _), None) => return self.dense.anchor(y, None),
            (AdaptivePoint::Dense(y, _), Some((beta, AdaptivePoint::Dense(previous, _)))) => {
                return self.dense.anchor(y, Some((beta, previous.clone())));
            }
            (y, None) => self.in_full(y),
            (y, Some((beta, previous))) => {
                vector::combine([(1.0 + beta, &self.in_full(y)), (-beta, &self.in_full(previous))])
            }
        };
        self.dense.linearise(w).map(Rc::new)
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

    /// Whether a dense step to a point with this residual is to be followed by a sweep. At a high rank one costs about
    /// as much as the step, but it brings the rank down far sooner than steps that converge slowly do.
    fn sweep_is_due(&mut self, residual: f64) -> bool {
        let is_slow = residual > SLOW * std::mem::replace(&mut self.last_dense_residual, residual);
        is_slow && self.factored.evaluator.loss.sweeper().is_some() && !self.factored.needs_dense_certificate()
    }
}

impl<'a> Space for Adaptive<'a> {
    type Point = AdaptivePoint<'a>;
    type Anchor = AdaptiveAnchor<'a>;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.dense.g
    }

    fn anchor(&mut self, y: &Rc<Self::Point>, momentum: Option<(f64, Rc<Self::Point>)>) -> Result<Self::Anchor> {
        self.choose_path(y.summary().rank());
        if self.on_dense_path {
            return self.dense_anchor(y, momentum).map(AdaptiveAnchor::Dense);
        }
        // The point before a handover may have any rank, so it gives no momentum.
        let momentum = momentum.and_then(|(beta, previous)| match &*previous {
            AdaptivePoint::Factored(previous) => Some((beta, previous.clone())),
            AdaptivePoint::Dense(..) => None,
        });
        self.factored.anchor(&self.in_factors(y)?, momentum).map(AdaptiveAnchor::Factored)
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

    fn refine(&mut self, step: Step<Self::Point>, t: f64) -> Result<Rc<Self::Point>> {
        if let AdaptivePoint::Dense(point, _) = &*step.point
            && !self.sweep_is_due(point.residual)
        {
            return Ok(step.point);
        }
        let unrefined = self.in_factors(&step.point)?;
        let refined = self
            .factored
            .refine(Step { point: unrefined.clone(), length: step.length, curvature: step.curvature }, t)?;
        Ok(if Rc::ptr_eq(&refined, &unrefined) { step.point } else { Rc::new(AdaptivePoint::Factored(refined)) })
    }

    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Residual> {
        match point {
            AdaptivePoint::Dense(point, _) => self.dense.certify(point, demand),
            AdaptivePoint::Factored(point) => self.factored.certify(point, demand),
        }
    }

    fn export(&self, point: Rc<Self::Point>) -> Estimate {
        match &*point {
            AdaptivePoint::Dense(point, _) => self.dense.export(point.clone()),
            AdaptivePoint::Factored(point) => self.factored.export(point.clone()),
        }
    }
}
