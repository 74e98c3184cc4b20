//! From a problem and options to a path, a method and a result.

use std::rc::Rc;
use std::sync::Arc;

use faer::MatRef;

use super::baseline;
use super::paper_icg::PaperIcg;
use super::problem::{Loss, Start};
use super::{Curvature, Goal, Icg, Method, Monitor, Problem, Run, Solution};
use crate::error::require;
use crate::linalg::vector;
use crate::loss::{FactoredLoss, Factors, SquaredLoss};
use crate::options::{Path, TolType};
use crate::space::{Dense, Estimate, Factored, Linearised, Space, Structure, Summary};
use crate::{Error, Options, Result};

const DEFAULT_TOLERANCE: f64 = 1e-6;

impl Problem<'_> {
    /// Solves the problem. Callbacks run only on the calling thread.
    pub fn solve(&self, options: &Options, monitor: Monitor<'_>) -> Result<Solution> {
        self.solve_in(&Run::new(options, monitor), None)
    }

    /// Solves the problem as part of a longer run, to a tolerance of the caller's if it gives one.
    pub(crate) fn solve_in(&self, run: &Run<'_>, absolute: Option<f64>) -> Result<Solution> {
        let solved = match self.low_rank_loss(run.options)? {
            Some(loss) => self.solve_factored(run, loss, absolute),
            None => self.solve_dense(run, absolute),
        };
        match solved {
            Err(Error::Halt(outcome)) => {
                Ok(run
                    .unfinished(outcome, Estimate::unevaluated(self.geometry.clone(), Some(self.dense_start()), None)))
            }
            solved => solved,
        }
    }

    /// The loss, if the low-rank path is to be taken.
    fn low_rank_loss(&self, options: &Options) -> Result<Option<Arc<SquaredLoss>>> {
        let g = self.regulariser()?;
        let possible = options.is_default_icg()
            && g.is_built_in()
            && g.blocks.is_empty()
            && self.geometry.structure() == Structure::SingularValues;
        let loss = match self.loss()? {
            Loss::Squared(loss) if possible => Some(loss.clone()),
            _ => None,
        };
        require!(
            loss.is_some() || options.path != Path::LowRank,
            "the low-rank path needs a default ICG method, observations, built-in terms and one block of singular \
             values; set path to auto"
        );
        // Without a threshold the rank is full, and nothing is gained.
        let pays = options.path == Path::Auto && self.terms.slope(0.0) > 0.0;
        Ok(loss.filter(|_| pays || options.path == Path::LowRank))
    }

    /// The given constants, and otherwise those of the built-in terms.
    pub fn curvature(&self) -> Result<Curvature> {
        let first = match self.loss()? {
            Loss::Squared(loss) => Some((0.0, loss.upper_curvature())),
            Loss::Callback(_) => None,
        };
        let (given, second) = (self.curvature, self.regulariser()?.curvature());
        Ok(Curvature {
            lower1: given.lower1.or(first.map(|pair| pair.0)),
            upper1: given.upper1.or(first.map(|pair| pair.1)),
            lower2: given.lower2.or(second.map(|pair| pair.0)),
            upper2: given.upper2.or(second.map(|pair| pair.1)),
        })
    }

    fn solve_factored(&self, run: &Run<'_>, loss: Arc<SquaredLoss>, absolute: Option<f64>) -> Result<Solution> {
        let ((rows, cols), sides) = (loss.shape(), loss.sides());
        let mut space = Factored::new(&run.context, loss, self.terms.clone(), run.options.sweeps)?;
        let factors = match &self.start {
            Start::Zero => Factors::zero(sides),
            Start::Factors(x) => space.factorise(x.u.scaled(&x.s), x.v.clone())?,
            // Factoring at once beats dense steps even at full rank, since sweeps bring the rank down far sooner.
            Start::Dense(x) => space.factorise_dense(MatRef::from_column_major_slice(x, rows, cols))?,
        };
        let start = space.evaluate(Rc::new(factors))?;
        let tolerance = tolerance(run.options, absolute, || space.smooth_gradient_norm(&start))?;
        let method = Icg::new(run, start.clone(), space.upper_curvature());
        finish(run, &mut space, Box::new(method), start, tolerance)
    }

    fn solve_dense(&self, run: &Run<'_>, absolute: Option<f64>) -> Result<Solution> {
        let (loss, curvature) = (self.loss()?, self.curvature()?);
        let f1 = |x: &[f64], gradient: Option<&mut [f64]>| loss.evaluate(x, gradient);
        let mut space = Dense::new(
            &run.context,
            &self.geometry,
            (&f1, self.regulariser()?),
            run.options.path != Path::Svd,
            if run.options.is_default_icg() { 16 } else { 32 },
        )?;
        let start = space.evaluate(self.dense_start())?;
        let tolerance = tolerance(run.options, absolute, || Ok(vector::norm(&space.smooth_part(&start)?.gradient)))?;
        let upper = match curvature.upper1.filter(|&upper| upper > 0.0) {
            Some(upper) => upper,
            None => probe_curvature(&space, &start.at)?,
        };
        let method: Box<dyn Method<Dense<'_>>> = match (run.options.is_default_icg(), run.options.is_icg()) {
            (true, _) => Box::new(Icg::new(run, start.clone(), upper)),
            (false, true) => Box::new(PaperIcg::new(run.options, curvature, self.projection(), start.clone())?),
            (false, false) => {
                baseline::method(run.options, &space, (curvature, upper), self.projection(), start.clone())?
            }
        };
        finish(run, &mut space, method, start, tolerance)
    }
}

fn tolerance(options: &Options, absolute: Option<f64>, gradient_norm: impl FnOnce() -> Result<f64>) -> Result<f64> {
    if let Some(tolerance) = absolute {
        return Ok(tolerance);
    }
    let scale = if options.tol_type == TolType::Relative { 1.0 + gradient_norm()? } else { 1.0 };
    if !scale.is_finite() {
        return Err(Error::Overflow("the gradient at the start overflows; scale the problem down".into()));
    }
    Ok(options.tol.unwrap_or(DEFAULT_TOLERANCE) * scale)
}

fn finish<S: Space>(
    run: &Run<'_>,
    space: &mut S,
    method: Box<dyn Method<S> + '_>,
    start: Rc<S::Point>,
    tolerance: f64,
) -> Result<Solution> {
    let summary: &Summary = (*start).as_ref();
    let initial_objective = summary.objective;
    let finish = run.drive(space, method, start, Goal::Certified(tolerance))?;
    Ok(Solution { initial_objective, ..run.conclude(space, finish, tolerance) })
}

/// A first guess at M₁ from one more gradient, a short way down the slope, so that any scale starts well.
fn probe_curvature(space: &Dense<'_>, at: &Linearised) -> Result<f64> {
    let slope = vector::norm(&at.gradient);
    let reach = 1e-4 * [vector::norm(&at.x), at.value.abs() / slope].into_iter().find(|r| r.is_normal()).unwrap_or(1.0);
    let guess = match space.linearise(vector::combine([(1.0, &at.x), (-reach / slope, &at.gradient)])) {
        Ok(near) => vector::distance(&near.gradient, &at.gradient) / reach,
        Err(Error::Overflow(_)) => 1.0,
        Err(error) => return Err(error),
    };
    Ok(if guess.is_normal() { guess } else { 1.0 })
}
