//! What a method supplies to the driver.

use std::ops::ControlFlow;
use std::rc::Rc;

use crate::error::Result;
use crate::outcome::Outcome;
use crate::solver::run::Run;
use crate::space::interface::Space;

/// What an iteration gives: the next iterate, or the reason why the solve ends without one.
pub type Iteration<P> = ControlFlow<Outcome, Rc<P>>;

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
}
