//! UPFAG: the unified problem-parameter-free accelerated gradient method.
//!
//! S. Ghadimi, G. Lan and H. Zhang, Generalized uniformly optimal methods for nonlinear programming, 2019:
//! UPFAG-fullBB, with (γ₁, γ₂, γ₃) = (0.4, 0.4, 1) and (δ, σ) = (1e-2, 1e-10).

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector::{combine, distance, dot, norm};
use crate::options::Options;
use crate::outcome::Outcome;
use crate::runtime::buffer::Buffer;
use crate::solver::baseline::bounds::Bounds;
use crate::solver::baseline::steps::{gradient_step, prox_step};
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::summary::{Iterate, Summary};

const GAMMA: f64 = 0.4;
const DELTA: f64 = 1e-2;
const SIGMA: f64 = 1e-10;
const MOST_TRIALS: i32 = 100;

/// A point with φ, f and ∇f.
type Known = (Rc<DensePoint>, Linearised);

pub(super) struct Upfag {
    barzilai_borwein: bool,
    first: f64,
    /// The first trial steps of the two line searches.
    eta: f64,
    beta: f64,
    k: f64,
    /// Λₖ.
    sum: f64,
    x: Buffer,
    x_ag: Known,
}

fn summary(known: &Known) -> &Summary {
    known.0.summary()
}

impl Upfag {
    pub fn new(options: &Options, bounds: Bounds, start: Rc<DensePoint>, at: Linearised) -> Self {
        let (first, barzilai_borwein) = (options.lambda.unwrap_or(bounds.lipschitz.recip()), options.barzilai_borwein);
        Self { barzilai_borwein, first, eta: first, beta: first, k: 0.0, sum: 0.0, x: at.x.clone(), x_ag: (start, at) }
    }

    /// The Barzilai–Borwein step between two points, or the first step where that says nothing.
    fn trial_step(&self, from: &Linearised, to: &Linearised) -> f64 {
        let s = combine([(1.0, &to.x), (-1.0, &from.x)]);
        let step = dot(&s, &s) / dot(&s, &combine([(1.0, &to.gradient), (-1.0, &from.gradient)]));
        let telling = self.barzilai_borwein && step > 0.0 && step.is_finite() && norm(&s) > 1e-13 * norm(&to.x);
        if telling { step.max(SIGMA.min(self.first)) } else { self.first }
    }

    /// The accelerated step, which gives x̃.
    fn convex_step(&mut self, space: &mut Dense<'_>, run: &Run<'_>) -> Result<ControlFlow<Outcome, Known>> {
        for trial in 0..MOST_TRIALS {
            let eta = self.eta * GAMMA.powi(trial);
            let lambda = 0.5 * eta * (1.0 + (1.0 + 4.0 * self.sum / eta).sqrt());
            let alpha = lambda / (self.sum + lambda);
            let blend = |x: &[f64]| combine([(1.0 - alpha, &self.x_ag.1.x), (alpha, x)]);
            let x_md = space.smooth(blend(&self.x))?;
            let x = prox_step(space, &self.x, &x_md.gradient, lambda)?;
            let point = space.evaluate(blend(&x.at.x))?;
            let tilde = space.smooth_part(&point)?;
            let step = combine([(1.0, &tilde.x), (-1.0, &x_md.x)]);
            let model = x_md.value + dot(&x_md.gradient, &step) + dot(&step, &step) / (2.0 * alpha * lambda);
            if let Some(outcome) = run.count_inner(1, false) {
                return Ok(Break(outcome));
            }
            if tilde.value <= model + DELTA * alpha + point.summary().noise {
                (self.x, self.sum, self.eta) = (x.at.x.clone(), self.sum + lambda, self.trial_step(&x_md, &tilde));
                return Ok(Continue((point, tilde)));
            }
        }
        Ok(Break(Outcome::Stalled))
    }

    /// The gradient step from x_ag, which gives x̄, given φ(x_ag).
    fn local_step(
        &mut self,
        space: &mut Dense<'_>,
        run: &Run<'_>,
        current: f64,
    ) -> Result<ControlFlow<Outcome, Known>> {
        for trial in 0..MOST_TRIALS {
            let beta = self.beta * GAMMA.powi(trial);
            let point = gradient_step(space, &self.x_ag.1, beta)?;
            let fall = distance(&point.at.x, &self.x_ag.1.x).powi(2) / (2.0 * beta);
            let accepted = point.summary().objective <= current - fall + self.k.recip() + summary(&self.x_ag).noise;
            if let Some(outcome) = run.count_inner(1, accepted) {
                return Ok(Break(outcome));
            }
            if accepted {
                return space.smooth_part(&point).map(|at| Continue((point, at)));
            }
        }
        Ok(Break(Outcome::Stalled))
    }
}

impl<'a> Method<Dense<'a>> for Upfag {
    fn step(&mut self, space: &mut Dense<'a>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        self.k += 1.0;
        // A callback's h may not tell that the start lies outside its domain.
        let current = if self.k == 1.0 && space.g.h.is_some() { f64::INFINITY } else { summary(&self.x_ag).objective };
        let tilde = match self.convex_step(space, run)? {
            Continue(known) => known,
            Break(outcome) => return Ok(Break(outcome)),
        };
        let bar = match self.local_step(space, run, current)? {
            Continue(known) => known,
            Break(outcome) => return Ok(Break(outcome)),
        };
        let (certified, noise) = (bar.0.clone(), summary(&bar).noise);
        let best = if summary(&bar).objective <= summary(&tilde).objective + noise { bar } else { tilde };
        self.beta = self.first;
        if summary(&best).objective <= current + noise {
            (self.beta, self.x_ag) = (self.trial_step(&self.x_ag.1, &best.1), best);
        }
        Ok(Continue(certified))
    }

    fn stepsize(&self) -> f64 {
        self.beta
    }
}
