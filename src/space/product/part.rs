//! One variable of several. Its own spaces store it, step and certify; the gradients are given to them.

use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::linalg::dense::frame::Basis;
use crate::linalg::geometry::Geometry;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::coupled::Partial;
use crate::loss::dense_gradient::in_full;
use crate::loss::gradient::write_gradient;
use crate::loss::interface::Evaluation;
use crate::loss::maps::action::Stored;
use crate::loss::start::Start;
use crate::penalty::descent::{Descent, Inner, InnerSolver};
use crate::penalty::regulariser::Regulariser;
use crate::penalty::subgradient::Tail;
use crate::penalty::truncated::Head;
use crate::runtime::buffer::Buffer;
use crate::space::adaptive::{AdaptiveAnchor, AdaptivePoint};
use crate::space::context::Context;
use crate::space::dense::{Dense, Linearised};
use crate::space::estimate::Estimate;
use crate::space::factored::difference::Difference;
use crate::space::factored::point::Anchor;
use crate::space::factored::space::{Factored, NEEDS_DENSE_STEPS};
use crate::space::interface::{Demand, Growth, Space, Verdict};
use crate::space::path::Paths;
use crate::space::probe::Probe;
use crate::space::product::throttle::Throttle;
use crate::space::summary::Iterate;

/// A variable's value, before f1 is known there.
pub enum Value {
    Dense(Buffer),
    Factored(Rc<Spectral>),
}

impl Value {
    pub fn stored(&self) -> Stored<'_> {
        match self {
            Self::Dense(x) => Stored::Dense(x),
            Self::Factored(x) => Stored::Factored(x),
        }
    }
}

/// What a step leaves beside Y₊, to make it an iterate and to measure the way there.
pub(super) enum Trace {
    Dense {
        w: Rc<Linearised>,
        z: Buffer,
        t: f64,
        solved: (Rc<Basis>, Inner),
        head: Option<Head>,
    },
    /// With ⟨∇f1(W), Y₊ − W⟩.
    Factored {
        head: Head,
        difference: Difference,
        slope: f64,
    },
}

/// ‖Y₊ − W‖, and its inner products with ∇f1 at W and at Y₊.
pub struct Move {
    pub length: f64,
    pub slopes: [f64; 2],
}

/// A variable, with the spaces that its paths need.
pub struct Part<'a> {
    context: &'a Context,
    geometry: &'a Geometry,
    dense: Option<Dense<'a>>,
    factored: Option<Factored<'a>>,
    paths: Paths,
    /// Its stepsize is t·unit²·throttle.
    pub unit: f64,
    pub throttle: Throttle,
    on_dense_path: bool,
    descent: Descent,
    last_length: f64,
}

const OWN_PATH: &str = "a point has the storage of a space that its variable has";

impl<'a> Part<'a> {
    /// It has at least one of the two spaces.
    pub fn new(
        (context, geometry): (&'a Context, &'a Geometry),
        (dense, factored): (Option<Dense<'a>>, Option<Factored<'a>>),
        paths: Paths,
        unit: f64,
    ) -> Self {
        Self {
            context,
            geometry,
            dense,
            factored,
            paths,
            unit,
            throttle: Throttle::default(),
            on_dense_path: false,
            descent: Descent::default(),
            last_length: 0.0,
        }
    }

    fn dense(&mut self) -> &mut Dense<'a> {
        self.dense.as_mut().expect(OWN_PATH)
    }

    fn factored(&mut self) -> &mut Factored<'a> {
        self.factored.as_mut().expect(OWN_PATH)
    }

    /// The unit that its steps are measured in.
    pub fn stride(&self) -> f64 {
        self.unit * self.throttle.share().sqrt()
    }

    /// Whether there is room for it in full.
    pub fn may_be_dense(&self) -> bool {
        self.dense.is_some()
    }

    pub fn regulariser(&self) -> &Regulariser<'_> {
        self.dense.as_ref().map_or_else(|| self.factored.as_ref().expect(OWN_PATH).regulariser(), Dense::regulariser)
    }

    /// A start, stored as its rank suggests.
    pub fn value_of(&mut self, start: &Start) -> Result<Value> {
        let (geometry, has_dense) = (self.geometry, self.may_be_dense());
        let Some(factored) = &mut self.factored else { return Ok(Value::Dense(start.in_full(geometry))) };
        Ok(match self.paths.low_rank_start(self.context, geometry, start)? {
            None if has_dense => Value::Dense(start.in_full(geometry)),
            x => Value::Factored(factored.orthonormal(x.unwrap_or_else(|| start.in_factors(geometry)))?),
        })
    }

    /// The same, after a prox of this length has brought it into the domain of h.
    pub fn value_in_domain(&mut self, start: &Start, t: f64) -> Result<Value> {
        let geometry = self.geometry;
        let Some(dense) = self.dense.as_mut().filter(|dense| dense.g.may_have_domain()) else {
            return self.value_of(start);
        };
        let (basis, spectrum) = dense.decompose(&start.in_full(geometry))?;
        Ok(Value::Dense(dense.assemble(&basis, &dense.g.prox(&spectrum, t)?)))
    }

    /// Any value as an iterate, given the loss and its gradient there.
    pub fn point(&mut self, x: Value, value: f64, partial: Partial<'a>) -> Result<AdaptivePoint<'a>> {
        Ok(match (x, partial) {
            (Value::Dense(x), Partial::Dense(gradient)) => {
                AdaptivePoint::Dense(self.dense().evaluate_by(x, |_, x| Ok(Linearised { x, value, gradient }))?, None)
            }
            (Value::Factored(x), Partial::Factored(f1)) => {
                AdaptivePoint::Factored(self.factored().evaluator.given(x, f1, None)?)
            }
            _ => unreachable!("a gradient suits the storage of its variable"),
        })
    }

    /// The same X, under another loss.
    pub fn under(&mut self, point: &AdaptivePoint<'a>, value: f64, partial: Partial<'a>) -> Result<AdaptivePoint<'a>> {
        Ok(match (point, partial) {
            (AdaptivePoint::Dense(point, head), Partial::Dense(gradient)) => {
                let at = Linearised { x: point.at.x.clone(), value, gradient };
                AdaptivePoint::Dense(self.dense().under(point, at), head.clone())
            }
            (AdaptivePoint::Factored(point), Partial::Factored(f1)) => {
                AdaptivePoint::Factored(self.factored().under(point, f1)?)
            }
            _ => unreachable!("a gradient suits the storage of its variable"),
        })
    }

    /// The curvature of the loss by this variable, at the start.
    pub fn probe(&mut self, start: &AdaptivePoint<'a>) -> Result<Probe> {
        match start {
            AdaptivePoint::Dense(point, _) => self.dense().probe(point),
            AdaptivePoint::Factored(point) => self.factored().evaluator.probe(point),
        }
    }

    /// ‖∇f1 + ∇f2‖.
    pub fn smooth_gradient_norm(&mut self, point: &AdaptivePoint<'a>) -> Result<f64> {
        match point {
            AdaptivePoint::Dense(point, _) => self.dense().smooth_gradient_norm(point),
            AdaptivePoint::Factored(point) => self.factored().evaluator.smooth_gradient_norm(point),
        }
    }

    /// An image of a gradient that has about its norm.
    pub fn gradient_sample(&self, partial: Partial<'_>) -> Result<Buffer> {
        match partial {
            Partial::Dense(gradient) => Ok(gradient),
            Partial::Factored(f1) => self.factored.as_ref().expect(OWN_PATH).evaluator.gradient_sample(&f1),
        }
    }

    /// Whether the step from y is dense.
    pub fn goes_dense(&mut self, y: &AdaptivePoint<'a>) -> bool {
        self.on_dense_path = match (&self.dense, &self.factored) {
            (Some(_), Some(factored)) => {
                self.paths.step_is_dense(y.summary().rank(), self.on_dense_path, factored.needs_dense_certificate())
            }
            (dense, _) => dense.is_some(),
        };
        self.on_dense_path
    }

    /// W = Y, on the path of the next step.
    pub fn anchor(&mut self, y: &AdaptivePoint<'a>) -> Result<AdaptiveAnchor<'a>> {
        let plain = |y| Anchor { y, extrapolation: None };
        Ok(match (self.goes_dense(y), y) {
            (true, AdaptivePoint::Dense(y, _)) => AdaptiveAnchor::Dense(y.at.clone()),
            (true, AdaptivePoint::Factored(y)) => AdaptiveAnchor::Dense(self.in_full(&plain(y.clone()))?),
            (false, AdaptivePoint::Factored(y)) => AdaptiveAnchor::Factored(plain(y.clone())),
            (false, AdaptivePoint::Dense(y, head)) => {
                let x = Rc::new(self.dense().factors(y).expect("a variable with a low-rank path has a spectrum"));
                let f1 = Evaluation::boxed(y.at.value, in_full(self.geometry, Arc::new(y.at.gradient.clone())));
                let head = head.as_ref().map(|head| head.on_nonzeros(self.geometry.has_eigenvalues()));
                AdaptiveAnchor::Factored(plain(self.factored().evaluator.given(x, f1, head)?))
            }
        })
    }

    fn in_full(&self, w: &Anchor<'a>) -> Result<Rc<Linearised>> {
        let x = Start::Factors(Spectral::sum(&w.terms())).in_full(self.geometry);
        let mut gradient = Buffer::zeros(x.len());
        write_gradient(&self.context.threads, self.geometry, &*w.f1().gradient, &mut gradient)?;
        self.geometry.symmetrise(&mut gradient);
        Ok(Rc::new(Linearised { x, value: w.f1().value, gradient }))
    }

    /// Y₊, by a step from W with its share of the stepsize t. `y` is the last iterate.
    pub(super) fn propose(&mut self, y: &AdaptivePoint<'a>, w: &AdaptiveAnchor<'a>, t: f64) -> Result<(Value, Trace)> {
        let t = t * self.stride().powi(2);
        let (mut descent, last_length) = (std::mem::take(&mut self.descent), self.last_length);
        let mut inner = |g: &Regulariser<'_>, c: &[f64]| descent.solve(g, c, t, &y.summary().spectrum, last_length);
        let proposed = match w {
            AdaptiveAnchor::Dense(w) => self.propose_in_full(w.clone(), t, &mut inner),
            AdaptiveAnchor::Factored(w) => match self.factored().propose(w, t, &mut inner)? {
                Some(proposal) => {
                    let threads = &self.context.threads;
                    let difference = Difference::new(threads, self.geometry.field(), &proposal.next, w);
                    let slope = difference.slope(threads, &*w.f1().gradient)?;
                    Ok((Value::Factored(proposal.next), Trace::Factored { head: proposal.head, difference, slope }))
                }
                None if self.may_be_dense() => self.propose_in_full(self.in_full(w)?, t, &mut inner),
                None => Err(Error::Invalid(NEEDS_DENSE_STEPS.into())),
            },
        };
        self.context.count(|counts| counts.inner_iterations += std::mem::take(&mut descent.iterations));
        self.descent = descent;
        proposed
    }

    fn propose_in_full(&mut self, w: Rc<Linearised>, t: f64, inner: &mut InnerSolver<'_>) -> Result<(Value, Trace)> {
        let z = vector::combine_on(&self.context.threads, [(1.0, &w.x), (-t, &w.gradient)]);
        let (needs_head, mut head) = (self.factored.is_some(), None);
        let dense = self.dense();
        let solved = dense.propose(&z, &mut |g, c| {
            let solved = inner(g, c)?;
            head = needs_head.then(|| Head::new(&solved, c, t, |k| solved.y[k] == 0.0));
            Ok(solved)
        })?;
        let x = dense.assemble(&solved.0, &solved.1.y);
        dense.require_bounded(&x)?;
        Ok((Value::Dense(x), Trace::Dense { w, z, t, solved, head }))
    }

    /// Y₊ as an iterate, given the loss and its gradient there; and the way to it.
    pub(super) fn complete(
        &mut self,
        (x, trace): (Value, Trace),
        value: f64,
        partial: Partial<'a>,
    ) -> Result<(AdaptivePoint<'a>, Move)> {
        let threads = &self.context.threads;
        let (point, moved) = match (x, trace, partial) {
            (Value::Dense(x), Trace::Dense { w, z, t, solved, head }, Partial::Dense(gradient)) => {
                let step = vector::combine_on(threads, [(1.0, &x), (-1.0, &w.x)]);
                let slopes = [&w.gradient, &gradient].map(|gradient| vector::dot(gradient, &step));
                let point = self.dense().certified(&z, t, solved, Linearised { x, value, gradient })?;
                (AdaptivePoint::Dense(point, head), Move { length: vector::norm(&step), slopes })
            }
            (Value::Factored(x), Trace::Factored { head, difference, slope }, Partial::Factored(f1)) => {
                let slopes = [slope, difference.slope(threads, &*f1.gradient)?];
                let point = self.factored().evaluator.given(x, f1, Some(head))?;
                (AdaptivePoint::Factored(point), Move { length: difference.length, slopes })
            }
            _ => unreachable!("a gradient suits the storage of its variable"),
        };
        self.last_length = moved.length;
        Ok((point, moved))
    }

    pub fn certify(&mut self, point: &AdaptivePoint<'a>, demand: Demand) -> Result<Verdict> {
        match point {
            AdaptivePoint::Dense(point, _) => self.dense().certify(point, demand),
            AdaptivePoint::Factored(point) => self.factored().certify(point, demand),
        }
    }

    pub fn steer(&mut self, rank: usize, growth: &Growth) {
        self.factored.iter_mut().for_each(|factored| factored.steer(rank, growth));
    }

    pub fn export(&self, point: &AdaptivePoint<'a>, tail: Option<Tail>) -> Vec<Estimate> {
        match point {
            AdaptivePoint::Dense(point, _) => self.dense.as_ref().expect(OWN_PATH).export(point.clone(), tail),
            AdaptivePoint::Factored(point) => self.factored.as_ref().expect(OWN_PATH).export(point.clone(), tail),
        }
    }
}
