//! The product of the variables' spaces. A step moves them all from one gradient, and evaluates the loss once.
//!
//! Variable i is measured in its unit uᵢ ≥ 1: a length is ‖ΔXᵢ‖/uᵢ, a gradient has the norm uᵢ‖Gᵢ‖, and the stepsize is t·uᵢ². So
//! the method sees one well-scaled variable, and its residual bounds that in the user's own units.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::coupled::{Coupled, Coupling, Partial};
use crate::loss::maps::action::Stored;
use crate::loss::start::Start;
use crate::penalty::descent::InnerSolver;
use crate::penalty::regulariser::Regulariser;
use crate::penalty::secant::Chord;
use crate::penalty::subgradient::Tail;
use crate::runtime::buffer::Buffer;
use crate::space::adaptive::{AdaptiveAnchor, AdaptivePoint};
use crate::space::context::Context;
use crate::space::dense::Linearised;
use crate::space::estimate::Estimate;
use crate::space::factored::point::{Anchor, Extrapolation};
use crate::space::interface::{Demand, Growth, Residual, Space, Step, Verdict, View, values};
use crate::space::noise::Noise;
use crate::space::product::part::{Part, Value};
use crate::space::product::throttle::{Strain, Throttle};
use crate::space::summary::{Iterate, Summary};

/// An iterate.
pub struct ProductPoint<'a> {
    pub parts: Vec<AdaptivePoint<'a>>,
    summary: Summary,
    /// Each variable's residual in its own units, and the tail that it rests on, once all are certified.
    certified: RefCell<Vec<(f64, Option<Tail>)>>,
}

impl Iterate for ProductPoint<'_> {
    fn summary(&self) -> &Summary {
        &self.summary
    }
}

/// The point W, with the loss there, which is NaN if its gradient is only extrapolated.
pub struct ProductAnchor<'a> {
    y: Rc<ProductPoint<'a>>,
    parts: Vec<AdaptiveAnchor<'a>>,
    value: f64,
}

/// The space.
pub struct Product<'a> {
    context: &'a Context,
    loss: Coupled<'a>,
    pub parts: Vec<Part<'a>>,
    /// The rank of each variable at the last verdict, and where that would have it grow.
    growths: Vec<(usize, Growth)>,
}

/// The norm of a vector with these parts.
fn norm_of(parts: impl Iterator<Item = f64>) -> f64 {
    parts.fold(0.0, f64::hypot)
}

/// a·X + b·X′, for two values that are stored alike.
fn combined((a, x): (f64, Stored<'_>), (b, other): (f64, Stored<'_>)) -> Value {
    match (x, other) {
        (Stored::Dense(x), Stored::Dense(other)) => Value::Dense(vector::combine([(a, x), (b, other)])),
        (Stored::Factored(x), Stored::Factored(other)) => {
            Value::Factored(Rc::new(Spectral::sum(&[(a, x), (b, other)])))
        }
        _ => unreachable!("the values are stored alike"),
    }
}

impl<'a> Product<'a> {
    pub fn new(context: &'a Context, loss: Coupled<'a>, parts: Vec<Part<'a>>) -> Self {
        Self { context, loss, parts, growths: Vec::new() }
    }

    /// The starts as an iterate. If f1 or an f2 is not defined there, the prox first brings them into the domains of h.
    pub fn start_from(&mut self, starts: &[&Start]) -> Result<Rc<ProductPoint<'a>>> {
        let refusal = match self.point_at(starts, Part::value_of) {
            Err(error) if self.regulariser().may_have_domain() && self.regulariser().is_outside_domain(&error) => error,
            start => return start,
        };
        // A short step only projects. A barrier needs a longer one to leave its edge.
        for t in [f64::EPSILON, 1.0] {
            let projected = self.point_at(starts, |part, start| part.value_in_domain(start, t));
            if let Some(point) = self.regulariser().if_defined(projected)? {
                return Ok(point);
            }
        }
        Err(refusal)
    }

    fn point_at(
        &mut self,
        starts: &[&Start],
        value: impl Fn(&mut Part<'a>, &Start) -> Result<Value>,
    ) -> Result<Rc<ProductPoint<'a>>> {
        let x: Vec<Value> =
            self.parts.iter_mut().zip(starts).map(|(part, start)| value(part, start)).collect::<Result<_>>()?;
        let Coupling { value, rounding, partials } = self.evaluate(&x.iter().map(Value::stored).collect::<Vec<_>>())?;
        let parts =
            self.parts.iter_mut().zip(x).zip(partials).map(|((part, x), partial)| part.point(x, value, partial));
        let parts = parts.collect::<Result<_>>()?;
        self.joined(parts, value, rounding)
    }

    fn evaluate(&self, x: &[Stored<'_>]) -> Result<Coupling<'a>> {
        self.context.count(|counts| counts.evaluations += 1);
        self.loss.evaluate(&self.context.threads, x)
    }

    /// The iterate with these parts, at which the loss has this value and rounding error.
    fn joined(&self, parts: Vec<AdaptivePoint<'a>>, value: f64, rounding: f64) -> Result<Rc<ProductPoint<'a>>> {
        let each = || self.parts.iter().zip(&parts).map(|(part, point)| (part.unit, point.summary()));
        let spectrum = each().flat_map(|(unit, own)| own.spectrum.iter().map(move |value| value / unit)).collect();
        let gradient_norm = norm_of(each().map(|(unit, own)| unit * own.gradient_norm));
        let g = each().map(|(_, own)| own.regulariser).sum();
        let size = each().map(|(_, own)| own.regulariser.abs()).filter(|size| size.is_finite()).sum();
        let mut summary = Summary::new(value, gradient_norm, spectrum, (g, size));
        summary.noise = each().fold(summary.noise, |most, (_, own)| most.max(own.noise)) + rounding;
        if !gradient_norm.is_finite() {
            return Err(Error::Overflow("the norm of the gradient overflows; scale the problem down".into()));
        }
        Ok(Rc::new(ProductPoint { parts, summary, certified: RefCell::default() }))
    }

    /// One step under the present throttles, and what each variable's move met.
    fn try_step(&mut self, w: &ProductAnchor<'a>, t: f64) -> Result<(Step<ProductPoint<'a>>, Vec<Strain>)> {
        let proposals =
            self.parts.iter_mut().zip(w.y.parts.iter().zip(&w.parts)).map(|(part, (y, w))| part.propose(y, w, t));
        let proposals: Vec<_> = proposals.collect::<Result<_>>()?;
        let Coupling { value, rounding, partials } =
            self.evaluate(&proposals.iter().map(|(x, _)| x.stored()).collect::<Vec<_>>())?;

        let mut parts = Vec::new();
        let mut strains = Vec::new();
        let mut length: f64 = 0.0;
        let mut slopes = [0.0; 2];
        for ((part, proposal), partial) in self.parts.iter_mut().zip(proposals).zip(partials) {
            let (point, moved) = part.complete(proposal, value, partial)?;
            let own = moved.length / part.stride();
            length = length.hypot(own);
            strains.push(Strain { bend: t * (moved.slopes[1] - moved.slopes[0]), square: own * own });
            vector::add_scaled(&mut slopes, 1.0, &moved.slopes);
            parts.push(point);
        }
        let point = self.joined(parts, value, rounding)?;
        let size = vector::norm(&point.summary.spectrum).max(vector::norm(&w.y.summary.spectrum));
        let chord = Chord {
            length,
            size,
            values: [w.value, value],
            slope: slopes[0],
            gradient_norm: w.y.summary.gradient_norm,
        };
        let Ok(curvature) = chord.curvature::<Infallible>(|| Ok(slopes[1]));
        Ok((Step { point, length, curvature }, strains))
    }

    /// ‖∇f1 + ∇f2‖, in the user's units.
    pub fn smooth_gradient_norm(&mut self, point: &ProductPoint<'a>) -> Result<f64> {
        let norms = self.parts.iter_mut().zip(&point.parts).map(|(part, point)| part.smooth_gradient_norm(point));
        Ok(norm_of(norms.collect::<Result<Vec<f64>>>()?.into_iter()))
    }
}

impl<'a> Space for Product<'a> {
    type Point = ProductPoint<'a>;
    type Anchor = ProductAnchor<'a>;

    fn regulariser(&self) -> &Regulariser<'_> {
        let all = self.parts.iter().map(Part::regulariser);
        all.max_by_key(|g| (g.h.is_some(), g.may_have_domain())).expect("there is a variable")
    }

    fn regularisers(&self) -> Vec<&Regulariser<'_>> {
        self.parts.iter().map(Part::regulariser).collect()
    }

    fn views<'p>(&self, point: &'p Self::Point) -> Vec<View<'p>> {
        point.parts.iter().map(AdaptivePoint::view).collect()
    }

    fn summaries<'p>(&self, point: &'p Self::Point) -> Vec<&'p Summary> {
        point.parts.iter().map(AdaptivePoint::summary).collect()
    }

    fn relinearise(&mut self, point: &Self::Point) -> Result<Rc<Self::Point>> {
        let Coupling { value, rounding, partials } = self.evaluate(&values(&self.views(point)))?;
        let parts = self.parts.iter_mut().zip(&point.parts).zip(partials);
        let parts = parts.map(|((part, point), partial)| part.under(point, value, partial)).collect::<Result<_>>()?;
        self.joined(parts, value, rounding)
    }

    fn noise(&self, point: &Self::Point) -> Result<Noise> {
        Noise::measure(|factor| {
            let x: Vec<Value> =
                values(&self.views(point)).into_iter().map(|x| combined((factor, x), (0.0, x))).collect();
            let at = self.evaluate(&x.iter().map(Value::stored).collect::<Vec<_>>())?;
            let mut gradient = Vec::new();
            for (part, partial) in self.parts.iter().zip(at.partials) {
                gradient.extend(part.gradient_sample(partial)?.iter().map(|slope| part.unit * slope));
            }
            Ok((at.value, Buffer::copy_of(&gradient)))
        })
    }

    fn anchor(&mut self, y: &Rc<Self::Point>) -> Result<Self::Anchor> {
        let parts = self.parts.iter_mut().zip(&y.parts).map(|(part, y)| part.anchor(y)).collect::<Result<_>>()?;
        Ok(ProductAnchor { y: y.clone(), parts, value: y.summary.loss })
    }

    fn extrapolate(
        &mut self,
        y: &Rc<Self::Point>,
        beta: f64,
        previous: Rc<Self::Point>,
    ) -> Result<Option<Self::Anchor>> {
        let is_dense = |point: &AdaptivePoint<'_>| matches!(point, AdaptivePoint::Dense(..));
        let pairs = || y.parts.iter().zip(&previous.parts);
        let keeps_path = |(part, (y, previous)): (&mut Part<'a>, (_, _))| {
            [is_dense(y), is_dense(previous)] == [part.goes_dense(y); 2]
        };
        if !self.parts.iter_mut().zip(pairs()).all(keeps_path) {
            return Ok(None);
        }
        let w: Vec<Value> =
            pairs().map(|(y, previous)| combined((1.0 + beta, y.view().x()), (-beta, previous.view().x()))).collect();
        // Gradients in full extrapolate for nothing. A sum of operators would double each product.
        let extrapolated = |(y, previous): (&AdaptivePoint<'_>, &AdaptivePoint<'_>)| match (y.view(), previous.view()) {
            (View::Dense { gradient, .. }, View::Dense { gradient: before, .. }) => {
                Some(Partial::Dense(vector::combine([(1.0 + beta, gradient), (-beta, before)])))
            }
            _ => None,
        };
        let Coupling { value, partials, .. } = match pairs().map(extrapolated).collect() {
            Some(partials) => Coupling { value: f64::NAN, rounding: 0.0, partials },
            None => self.evaluate(&w.iter().map(Value::stored).collect::<Vec<_>>())?,
        };
        let anchor = |((w, partial), pair): ((Value, Partial<'a>), (&AdaptivePoint<'a>, &AdaptivePoint<'a>))| match (
            w, partial, pair,
        ) {
            (Value::Dense(x), Partial::Dense(gradient), _) => {
                AdaptiveAnchor::Dense(Rc::new(Linearised { x, value, gradient }))
            }
            (_, Partial::Factored(f1), (AdaptivePoint::Factored(y), AdaptivePoint::Factored(previous))) => {
                let gradient_norm = y.at.gradient_norm.max(previous.at.gradient_norm);
                let extrapolation = Some(Extrapolation { beta, previous: previous.x.clone(), f1, gradient_norm });
                AdaptiveAnchor::Factored(Anchor { y: y.clone(), extrapolation })
            }
            _ => unreachable!("each variable keeps its storage"),
        };
        let parts = w.into_iter().zip(partials).zip(pairs()).map(anchor).collect();
        Ok(Some(ProductAnchor { y: y.clone(), parts, value }))
    }

    /// Each variable has a vector subproblem, and a solver for it, of its own.
    fn step(&mut self, w: &Self::Anchor, t: f64, _: &mut InnerSolver<'_>) -> Result<Step<Self::Point>> {
        loop {
            let (step, strains) = self.try_step(w, t)?;
            let all: Vec<(Throttle, Strain)> = self.parts.iter().map(|part| part.throttle).zip(strains).collect();
            if step.curvature.is_none_or(|curvature| t * curvature <= 1.0) {
                self.parts
                    .iter_mut()
                    .zip(all)
                    .for_each(|(part, (throttle, strain))| part.throttle = throttle.ease(strain));
                return Ok(step);
            }
            let Some(throttles) = Throttle::tightened(&all).filter(|_| !self.context.must_end()) else {
                return Ok(step);
            };
            self.parts.iter_mut().zip(throttles).for_each(|(part, throttle)| part.throttle = throttle);
        }
    }

    /// The dense variables come first, since their residuals cost nothing. The others share what is left of a tolerance.
    fn certify(&mut self, point: &Self::Point, demand: Demand) -> Result<Verdict> {
        let mut order: Vec<usize> = (0..self.parts.len()).collect();
        order.sort_by_key(|&k| matches!(point.parts[k], AdaptivePoint::Factored(_)));
        let mut verdicts = vec![Verdict::from(Residual::AtLeast(0.0)); order.len()];
        let mut so_far: f64 = 0.0;
        for (done, &k) in order.iter().enumerate() {
            let part = &mut self.parts[k];
            let own = match demand {
                Demand::Within(tolerance) if so_far < tolerance => {
                    let share = (1.0 - (so_far / tolerance).powi(2)) / (order.len() - done) as f64;
                    Demand::Within(share.sqrt() * tolerance / part.unit)
                }
                Demand::Within(_) => Demand::Estimate,
                other => other,
            };
            verdicts[k] = part.certify(&point.parts[k], own)?;
            so_far = so_far.hypot(part.unit * verdicts[k].residual.estimate());
        }
        let certified: Option<Vec<_>> =
            verdicts.iter().map(|own| Some((own.residual.certified()?, own.tail))).collect();
        let residual = if certified.is_some() { Residual::Certified(so_far) } else { Residual::AtLeast(so_far) };
        if let Some(certified) = certified {
            point.certified.replace(certified);
        }
        let is_unproved = verdicts.iter().any(|own| matches!(own.growth, Growth::Unproved));
        let lacks_only_proof = is_unproved && matches!(demand, Demand::Within(tolerance) if so_far <= tolerance);
        self.growths =
            point.parts.iter().zip(verdicts).map(|(point, own)| (point.summary().rank(), own.growth)).collect();
        Ok(Verdict { residual, tail: None, growth: if lacks_only_proof { Growth::Unproved } else { Growth::None } })
    }

    fn steer(&mut self, _: usize, _: &Growth) {
        self.parts.iter_mut().zip(self.growths.drain(..)).for_each(|(part, (rank, growth))| part.steer(rank, &growth));
    }

    fn residual_in_own_units(&self, point: &Self::Point) -> Option<f64> {
        let certified = point.certified.borrow();
        (!certified.is_empty()).then(|| norm_of(certified.iter().map(|own| own.0)))
    }

    fn export(&self, point: Rc<Self::Point>, _: Option<Tail>) -> Vec<Estimate> {
        let tail = |k: usize| point.certified.borrow().get(k).and_then(|own| own.1);
        self.parts.iter().zip(&point.parts).enumerate().flat_map(|(k, (part, own))| part.export(own, tail(k))).collect()
    }
}
