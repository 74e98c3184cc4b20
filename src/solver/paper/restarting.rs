//! What the baselines and the paper's variants need in order to serve any problem: they were stated for functions that
//! are finite everywhere, and most of them measure no curvature.

use std::ops::ControlFlow::Continue;
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::options::Options;
use crate::options::values::TolType;
use crate::penalty::secant::secant;
use crate::solver::method::{Iteration, Method};
use crate::solver::run::Run;
use crate::space::dense::{Dense, DensePoint, Linearised};

/// After this many restarts in a row, no step is short enough.
const MOST_RESTARTS: u32 = 60;

/// Starts a method from a point, with these options.
pub(crate) type Starter<'m, 'd> =
    dyn Fn(&Options, &Dense<'d>, Rc<DensePoint>) -> Result<Box<dyn Method<Dense<'d>> + 'm>> + 'm;

/// A method that starts again from its last iterate when it leaves a domain, and with half its λ if that is not enough.
pub(crate) struct Restarting<'m, 'd> {
    start: Box<Starter<'m, 'd>>,
    options: Options,
    method: Box<dyn Method<Dense<'d>> + 'm>,
    last: Rc<DensePoint>,
    /// f1 + f2 at the last iterate, and their curvature on the way there, if the stopping test needs them.
    smooth: Option<Linearised>,
    curvature: Option<f64>,
}

impl<'m, 'd> Restarting<'m, 'd> {
    pub fn new(
        start: Box<Starter<'m, 'd>>,
        options: &Options,
        space: &Dense<'d>,
        from: Rc<DensePoint>,
    ) -> Result<Self> {
        let method = start(options, space, from.clone())?;
        let smooth = (options.tol_type == TolType::Auto).then(|| space.smooth_part(&from)).transpose()?;
        Ok(Self { start, options: options.clone(), method, last: from, smooth, curvature: None })
    }

    fn measure(&mut self, space: &Dense<'d>) -> Result<()> {
        if let Some(before) = &self.smooth {
            let after = space.smooth_part(&self.last)?;
            let (length, curvature) = secant(&space.context.threads, before.sample(), after.sample());
            // The values may cancel, but the change in the gradient is a bound.
            let bound = vector::distance(&before.gradient, &after.gradient) / length;
            self.curvature = curvature.map(|curvature| curvature.min(bound)).filter(|&curvature| curvature > 0.0);
            self.smooth = Some(after);
        }
        Ok(())
    }
}

impl<'d> Method<Dense<'d>> for Restarting<'_, 'd> {
    fn step(&mut self, space: &mut Dense<'d>, run: &Run<'_>) -> Result<Iteration<DensePoint>> {
        let mut restarts = 0;
        let iteration = loop {
            match self.method.step(space, run) {
                Err(error) if space.g.is_outside_domain(&error) && restarts < MOST_RESTARTS => {}
                iteration => break iteration?,
            }
            if restarts > 0 {
                let lambda = self.method.stepsize().min(self.options.lambda.unwrap_or(f64::INFINITY));
                self.options.lambda = Some(0.5 * lambda);
            }
            self.method = (self.start)(&self.options, space, self.last.clone())?;
            restarts += 1;
        };
        if let Continue(point) = &iteration {
            self.last = point.clone();
            // A stop here must not lose the iterate, which the driver has yet to see.
            let measured = self.measure(space);
            let _ = run.unless_stopped(space.g.if_defined(measured))?;
        }
        Ok(iteration)
    }

    fn stepsize(&self) -> f64 {
        self.method.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        self.curvature
    }
}
