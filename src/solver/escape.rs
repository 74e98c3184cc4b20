//! Notices a problem that has no minimiser, because both its loss and its penalty flatten as X grows.
//!
//! Where a low-rank X can separate the observed 0s from the 1s, or single out counts of 0, scaling it up lowers the loss
//! for ever. A penalty that is flat on large values does not hold it back.

use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::loss::maps::action::Stored;
use crate::outcome::Outcome;
use crate::penalty::regulariser::Regulariser;
use crate::solver::method::{Iteration, Judged, Method};
use crate::solver::run::Run;
use crate::solver::standing::Standing;
use crate::space::interface::{Space, values};
use crate::space::summary::Iterate;

/// At log-odds beyond this, a chance is 0 or 1 to double precision.
const SATURATED: f64 = 36.0;
/// X is escaping if its predictions, once saturated, double while φ falls by less than this share.
const SLIGHT_FALL: f64 = 0.01;
/// Predictions are looked at in one iteration of this many.
const LOOK_EVERY: u64 = 4;

const CAUSE: &str = "The problem seems to have no minimiser: the loss keeps falling as predictions grow towards chances of \
    exactly 0 or 1, or counts of 0, and no term holds large singular values back";
const CURE: &str = "use the penalty nuclear or log-sum, a larger weight or shape, a ridge or a ball";

/// The watch over one solve.
#[derive(Clone, Copy)]
pub(super) struct Escape<'a> {
    run: &'a Run<'a>,
    /// Unless the loss has no link, or each g grows without bound and so rules an escape out.
    saturation: Option<&'a Saturation<'a>>,
    initial_objective: f64,
}

/// The largest magnitude of a prediction, given the variables.
pub(super) type Saturation<'a> = dyn Fn(&[Stored<'_>]) -> Result<f64> + 'a;

impl<'a> Escape<'a> {
    /// A loss has a `saturation` if it has a link.
    pub fn new(
        run: &'a Run<'a>,
        saturation: Option<&'a Saturation<'a>>,
        regularisers: &[&Regulariser<'_>],
        initial_objective: f64,
    ) -> Self {
        let may_escape = regularisers.iter().any(|g| g.is_built_in() && !g.terms.is_coercive());
        Self { run, saturation: saturation.filter(|_| may_escape), initial_objective }
    }

    /// The method, made to end as soon as X is seen to escape.
    pub fn watching<S: Space + 'a>(self, method: Box<dyn Method<S> + 'a>) -> Box<dyn Method<S> + 'a> {
        match self.saturation {
            Some(_) => Box::new(Watched { escape: self, method, steps: 0, checkpoint: None, has_escaped: false }),
            None => method,
        }
    }

    /// The largest magnitude of a prediction.
    fn saturation<S: Space>(&self, space: &S, point: &Rc<S::Point>) -> Result<f64> {
        let saturation = self.saturation.filter(|_| self.run.context.stopped_by().is_none());
        saturation.map_or(Ok(0.0), |saturation| saturation(&values(&space.views(point))))
    }

    /// Warns if the predictions at the point that a solve ended at are saturated.
    pub fn warn_at_end<S: Space>(&self, space: &S, point: &Rc<S::Point>) -> Result<()> {
        let saturation = self.saturation(space, point)?;
        if saturation > SATURATED {
            self.run.warn(format!("{CAUSE} (one prediction is {saturation:.3e} on the link's scale); {CURE}."));
        }
        Ok(())
    }
}

struct Watched<'a, S: Space> {
    escape: Escape<'a>,
    method: Box<dyn Method<S> + 'a>,
    steps: u64,
    /// The saturation and φ when the predictions last doubled.
    checkpoint: Option<(f64, f64)>,
    has_escaped: bool,
}

impl<S: Space> Watched<'_, S> {
    fn note(&mut self, saturation: f64, objective: f64) {
        match self.checkpoint {
            None if saturation > SATURATED => {}
            Some((earlier, earlier_objective)) if saturation >= 2.0 * earlier => {
                let whole_fall = Some(self.escape.initial_objective - objective).filter(|fall| fall.is_finite());
                let scale = objective.abs().max(whole_fall.unwrap_or(0.0));
                self.has_escaped = earlier_objective - objective < SLIGHT_FALL * scale;
            }
            _ => return,
        }
        self.checkpoint = Some((saturation, objective));
    }
}

impl<S: Space> Method<S> for Watched<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        if self.has_escaped {
            return Ok(Break(Outcome::Diverged));
        }
        let iteration = self.method.step(space, run)?;
        self.steps += 1;
        let standing = self.method.standing();
        if let Continue(point) = &iteration
            && self.steps.is_multiple_of(LOOK_EVERY)
            && standing.as_ref().is_none_or(|standing| standing.shortfall.is_none())
        {
            let summary = standing.as_ref().map_or(point.summary(), |standing| &standing.summary);
            self.note(self.escape.saturation(space, point)?, summary.objective);
        }
        Ok(iteration)
    }

    fn stepsize(&self) -> f64 {
        self.method.stepsize()
    }

    fn curvature(&self) -> Option<f64> {
        self.method.curvature()
    }

    fn standing(&self) -> Option<Rc<Standing>> {
        self.method.standing()
    }

    fn observe(&mut self, judged: Judged) {
        self.method.observe(judged);
    }

    fn after_stall(&mut self, space: &mut S, run: &Run<'_>) -> Result<Option<Outcome>> {
        self.method.after_stall(space, run)
    }
}
