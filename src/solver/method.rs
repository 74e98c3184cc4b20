//! What a method supplies to the driver.

use std::ops::ControlFlow;
use std::rc::Rc;

use crate::error::Result;
use crate::outcome::Outcome;
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::space::interface::Space;

/// What an iteration gives: the next iterate, or the reason why the solve ends without one.
pub type Iteration<P> = ControlFlow<Outcome, Rc<P>>;

/// The last iterate's estimated residual, and the tolerance that it was held to.
#[derive(Clone, Copy)]
pub struct Judged {
    /// The residual.
    pub residual: f64,
    /// The tolerance.
    pub tolerance: f64,
}

/// A method: all its state, and its step.
pub trait Method<S: Space> {
    /// One outer iteration, which gives a point that can be certified.
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>>;

    /// The stepsize of the next iteration.
    fn stepsize(&self) -> f64;

    /// The curvature of f1 + f2 that the last iteration measured, if it measured any.
    fn curvature(&self) -> Option<f64> {
        None
    }

    /// Under constraints, what the last iterate is worth; before the first step, the start.
    fn standing(&self) -> Option<Rc<Standing>> {
        None
    }

    /// Tells the method how the last iterate was judged.
    fn observe(&mut self, _judged: Judged) {}

    /// The penalty's weight, if the method works in stages that each raise it.
    fn stage(&self) -> Option<f64> {
        None
    }

    /// The outcome once progress has ceased, unless the method has something else to try. It may be able to prove a cause.
    fn after_stall(&mut self, _space: &mut S, _run: &Run<'_>) -> Result<Option<Outcome>> {
        Ok(Some(Outcome::Stalled))
    }
}
