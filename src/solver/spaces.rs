//! The space that a solve works in: for each variable dense, low-rank, or either as its rank suggests.

use std::cell::RefCell;
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::coupled::{Coupled, Section};
use crate::loss::interface::Loss;
use crate::loss::start::Start;
use crate::loss::terms::augmented::Augmented;
use crate::loss::variable::Variable;
use crate::options::values::Path;
use crate::penalty::regulariser::SmoothFn;
use crate::penalty::truncated::Truncated;
use crate::solver::attempt::{Ending, Role, Solve};
use crate::solver::balance::Survey;
use crate::solver::baseline::choice::baseline;
use crate::solver::begin::{Beginning, Begun, explained, tolerance};
use crate::solver::icg::Icg;
use crate::solver::method::Method;
use crate::solver::paper::icg::PaperIcg;
use crate::solver::paper::restarting::{Restarting, Starter};
use crate::solver::problem::{Curvature, Problem};
use crate::solver::run::Run;
use crate::space::adaptive::{Adaptive, AdaptivePoint};
use crate::space::dense::{Dense, DensePoint};
use crate::space::factored::evaluator::Evaluator;
use crate::space::factored::space::Factored;
use crate::space::interface::{Space, values};
use crate::space::path::{Paths, Route, has_low_rank_path};
use crate::space::probe::{Probe, UpperCurvature, probe_distance};
use crate::space::product::part::Part;
use crate::space::product::space::{Product, ProductPoint};
use crate::space::summary::Iterate;

/// Arrays of the size of X that the default methods hold, and that the others do.
const COPIES_IN_DEFAULT_ICG: usize = 16;
const COPIES_IN_OTHERS: usize = 32;

/// A variable's paths under a loss, and the spaces that they need. `f1` is that loss on X in full.
fn spaces<'s>(
    run: &'s Run<'_>,
    variable: &'s Variable<'_>,
    (loss, f1): (Rc<dyn Loss + 's>, &'s SmoothFn<'s>),
    is_alone: bool,
) -> Result<(Paths, Option<Dense<'s>>, Option<Factored<'s>>)> {
    let (geometry, options) = (&variable.geometry, run.options);
    let g = variable.regulariser(options)?;
    let copies = if options.is_default_icg() { COPIES_IN_DEFAULT_ICG } else { COPIES_IN_OTHERS };
    let dense = || Dense::new(&run.context, geometry, (f1, g.clone()), options.path != Path::Svd, copies);
    let paths = match is_alone || has_low_rank_path(geometry, options) {
        true => Paths::new(geometry, &*loss, &g, options, || dense().is_ok())?,
        false => Paths::DENSE,
    };
    let factored = (paths.route != Route::Dense).then(|| low_rank_space(run, variable, loss, is_alone)).transpose()?;
    Ok((paths, (paths.route != Route::LowRank).then(dense).transpose()?, factored))
}

/// A variable's low-rank space. Only one that is alone has its steps refined.
fn low_rank_space<'s>(
    run: &'s Run<'_>,
    variable: &'s Variable<'_>,
    loss: Rc<dyn Loss + 's>,
    is_alone: bool,
) -> Result<Factored<'s>> {
    let geometry = &variable.geometry;
    let regulariser = Truncated::new(variable.regulariser(run.options)?, geometry);
    Factored::new(Evaluator { context: &run.context, geometry, loss, regulariser }, run.options.sweeps && is_alone)
}

impl Problem<'_> {
    /// The method that the options name, on the dense path. `upper` is M₁, or an estimate of it.
    pub(super) fn dense_method<'m, 'd: 'm>(
        &'m self,
        run: &Run<'_>,
        space: &Dense<'d>,
        from: Rc<DensePoint>,
        curvature: Curvature,
        upper: UpperCurvature,
    ) -> Result<Box<dyn Method<Dense<'d>> + 'm>> {
        if run.options.is_default_icg() {
            return Ok(Box::new(Icg::new(run, from, upper)));
        }
        let start: Box<Starter<'m, 'd>> = Box::new(move |options, space, from| {
            let omega = self.projection();
            match options.is_icg() {
                true => Ok(Box::new(PaperIcg::new(options, curvature, omega, from)?)),
                false => baseline(options, space, (curvature, upper.value()), omega, from),
            }
        });
        Ok(Box::new(Restarting::new(start, run.options, space, from)?))
    }

    /// The low-rank space for this f1 and the problem's g.
    pub(crate) fn factored<'s>(&'s self, run: &'s Run<'_>, loss: Rc<dyn Loss + 's>) -> Result<Factored<'s>> {
        low_rank_space(run, self, loss, true)
    }

    /// Does some work in the product of the variables' spaces, given the iterate at these starts.
    fn in_product<R>(
        &self,
        run: &Run<'_>,
        (loss, units): (Coupled<'_>, &[f64]),
        starts: &[&Start],
        work: impl for<'p> FnOnce(&mut Product<'p>, Rc<ProductPoint<'p>>) -> Result<R>,
    ) -> Result<R> {
        // A variable's own spaces see the loss through its section at the start, which tells them its cost and its curvature.
        let zeros = self.zeros();
        let held = &Start::all_stored(starts, &zeros);
        let section = |variable: usize| Section { whole: loss, held, variable };
        let in_full = |k: usize| {
            move |x: &[f64], gradient: Option<&mut [f64]>| {
                section(k).evaluate_dense(&run.context.threads, loss.geometries[k], x, gradient)
            }
        };
        let in_full: Vec<_> = (0..starts.len()).map(in_full).collect();
        let mut parts = Vec::new();
        for (k, variable) in self.variables.iter().enumerate() {
            let (paths, dense, factored) = spaces(run, variable, (Rc::new(section(k)), &in_full[k]), false)?;
            parts.push(Part::new((&run.context, &variable.geometry), (dense, factored), paths, units[k]));
        }
        let mut space = Product::new(&run.context, loss, parts);
        let start = space.start_from(starts).map_err(|error| explained(self, error))?;
        work(&mut space, start)
    }

    /// What f1 shows of each variable at the start.
    pub(super) fn survey(&self, run: &Run<'_>, f1: Coupled<'_>) -> Result<Vec<Survey>> {
        let plain = (f1, &vec![1.0; self.variables.len()][..]);
        let starts: Vec<Start> = self.in_product(run, plain, &self.starts(), |space, start| {
            Ok(values(&space.views(&start)).into_iter().map(Start::from).collect())
        })?;
        // These lie in the domain of f1, as its sections need.
        self.in_product(run, plain, &starts.iter().collect::<Vec<_>>(), |space, start| {
            let mut surveys = Vec::new();
            for (part, point) in space.parts.iter_mut().zip(&start.parts) {
                let curvature = if f1.is_linear() { 0.0 } else { part.probe(point)?.clear_curvature() };
                surveys.push(Survey { curvature, may_be_dense: part.may_be_dense() });
            }
            Ok(surveys)
        })
    }
}

impl<'s> Solve<'s> {
    /// The solve, for one variable.
    pub fn of_one(&self, f1: &Rc<dyn Loss + 's>) -> Result<Ending> {
        let Self { problem, run, envelopes, tolerance, .. } = *self;
        let (geometry, start) = (&problem.geometry, self.starts[0]);
        let loss: Rc<dyn Loss + 's> = match self.role {
            Role::Active => Rc::new(Augmented { f1: f1.clone(), geometry, envelopes }),
            Role::None | Role::Inactive => f1.clone(),
        };
        let in_full =
            |x: &[f64], gradient: Option<&mut [f64]>| loss.evaluate_dense(&run.context.threads, geometry, x, gradient);
        let from = Beginning { problem, run, loss: loss.clone(), start, tolerance };
        let (paths, dense, factored) = spaces(run, problem, (loss.clone(), &in_full), true)?;
        let low_rank_start = || paths.low_rank_start(&run.context, geometry, start);
        match (dense, factored) {
            (Some(dense), Some(factored)) => {
                let factors = if paths.route == Route::Either { low_rank_start()? } else { None };
                self.on_either_path(Adaptive::new(factored, dense, paths), &from, factors)
            }
            (Some(dense), None) => self.on_dense_path(dense, &from),
            (None, factored) => {
                let mut space = factored.expect("a route has a space");
                let begun =
                    from.factored(&mut space, low_rank_start()?.unwrap_or_else(|| start.in_factors(geometry)))?;
                self.default_icg(&mut space, begun)
            }
        }
    }

    fn on_dense_path(&self, mut space: Dense<'_>, from: &Beginning<'_>) -> Result<Ending> {
        let Self { problem, run, .. } = *self;
        let begun = from.dense(&mut space)?;
        if run.options.is_default_icg() {
            return self.default_icg(&mut space, begun);
        }
        let curvature = problem.curvature_with(&*from.loss)?;
        let method = problem.dense_method(run, &space, begun.point.clone(), curvature, begun.upper_curvature)?;
        self.finish(&mut space, method, begun, &RefCell::default())
    }

    fn on_either_path(
        &self,
        mut space: Adaptive<'_>,
        from: &Beginning<'_>,
        factors: Option<Spectral>,
    ) -> Result<Ending> {
        let factored = match factors.map(|x| from.factored(&mut space.factored, x)).transpose() {
            // The dense path can bring a start into the domain of h.
            Err(error) if space.dense.g.may_have_domain() && space.dense.g.is_outside_domain(&error) => None,
            factored => factored?,
        };
        let begun = match factored {
            Some(begun) => begun.map(AdaptivePoint::Factored),
            None => from.dense(&mut space.dense)?.map(|point| AdaptivePoint::Dense(point, None)),
        };
        self.default_icg(&mut space, begun)
    }

    /// The solve, for several variables. In their units, f1 has shown this curvature.
    pub fn of_several(&self, f1: Coupled<'s>, curvature: f64) -> Result<Ending> {
        let Self { problem, run, envelopes, .. } = *self;
        let loss = Coupled { envelopes: (self.role == Role::Active).then_some(envelopes), ..f1 };
        problem.in_product(run, (loss, &envelopes.units), &self.starts, |space, point| {
            let tolerance =
                self.tolerance.map_or_else(|| tolerance(run.options, || space.smooth_gradient_norm(&point)), Ok)?;
            let start = point.summary();
            let distance = probe_distance(vector::norm(&start.spectrum), start.loss, start.gradient_norm);
            let upper_curvature =
                Probe { measured: Some(curvature), distance, gradient_norm: start.gradient_norm }.trusting_guess();
            self.default_icg(space, Begun { point, tolerance, upper_curvature })
        })
    }
}
