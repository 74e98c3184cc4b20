//! ADMM, for a convex problem with a quadratic f1 whose terms see most of X.
//!
//! P.-L. Lions and B. Mercier, Splitting algorithms for the sum of two nonlinear operators, 1979; with Anderson
//! acceleration, as in A. Fu, J. Zhang and S. Boyd, Anderson accelerated Douglas–Rachford splitting, 2020.
//!
//! Each variable's f2ⱽ + hⱽ and each term is a `piece` with a prox, and the `graph` ties their arguments to the variables.
//! The `rounds` alternate between the two. The answer is only a start for the augmented Lagrangian, which certifies it, or
//! goes on from it.

mod graph;
mod piece;
mod preconditioner;
mod rounds;

use crate::error::{Error, Result};
use crate::linalg::geometry::Structure;
use crate::loss::maps::action::Stored;
use crate::loss::terms::envelopes::Envelopes;
use crate::loss::terms::term::{Function, Term};
use crate::loss::variable::Variable;
use crate::options::Options;
use crate::options::values::{Path, Solver};
use crate::runtime::memory::require_memory;
use crate::solver::constrained::landing::Found;
use crate::solver::f1::Smooth;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::splitting::graph::Graph;
use crate::solver::splitting::rounds::Rounds;

/// With fewer elements in the images than one for so many doubles of the variables, steps on factors are quicker.
const DENSE_SHARE: usize = 4;
/// So they are for a variable with more values than this, whose penalty makes zeros. A general matrix has no factors.
const MOST_VALUES: usize = 300;
/// The arrays of the length of all the arguments that the method holds.
const COPIES: f64 = 24.0;
/// The rounds aim at this share of the tolerance.
const MARGIN: f64 = 0.5;
/// They end if the error has not halved within so many more than it took to get there.
const PATIENCE: u64 = 100;

/// The method, for one problem.
#[derive(Clone, Copy)]
pub(super) struct Splitting<'a> {
    pub problem: &'a Problem<'a>,
    pub f1: &'a Smooth<'a>,
    pub envelopes: &'a Envelopes<'a>,
}

/// How much the rounds have done.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub rounds: u64,
    /// The products with the maps and their adjoints.
    pub products: u64,
}

impl Splitting<'_> {
    /// Whether it suits the problem. It knows nothing of an earlier solve, and takes no function of the user's but a map.
    pub fn suits(&self, options: &Options) -> Result<bool> {
        let problem = self.problem;
        let is_convex =
            |function: &Variable<'_>| !function.has_callbacks() && function.concavity().is_some_and(|m| m <= 0.0);
        let has_prox = |term: &Term<'_>| {
            !matches!(term.function, Function::Own(..)) && term.spectral_function().is_none_or(is_convex)
        };
        let is_small = |variable: &Variable<'_>| {
            variable.geometry.structure() == Structure::General
                || variable.geometry.spectrum_length() <= MOST_VALUES
                || !variable.regulariser(options).is_ok_and(|g| g.makes_zeros())
        };
        let of_variables: usize = problem.geometries().iter().map(|geometry| geometry.length()).sum();
        let of_images: usize = self.envelopes.terms.iter().map(|posed| posed.map.length).sum();
        let is_left_to_us = options.solver == Solver::Auto && options.path == Path::Auto && options.rho.is_none();
        Ok(is_left_to_us
            && problem.earlier.is_none()
            && options.max_rank == u64::MAX
            && problem.f1()?.is_quadratic(options)?
            && problem.variables.iter().all(|variable| is_convex(variable) && is_small(variable))
            && problem.subject_to.iter().all(has_prox)
            && DENSE_SHARE * of_images >= of_variables
            && require_memory(8.0 * COPIES * (of_variables + of_images) as f64, String::new).is_ok())
    }

    /// The answer to within `tol`, from these values of the variables. Where the rounds slow down, it must be within √tol, since
    /// the problem may have none. They give none if they are told that their effort is too great.
    pub fn answer(
        &self,
        run: &Run<'_>,
        (start, tol): (&[Stored<'_>], f64),
        is_too_great: &mut dyn FnMut(Effort) -> Result<bool>,
    ) -> Result<Option<Found>> {
        let mut rounds = Rounds::new(Graph::new((self.problem, self.f1), &run.context.threads, self.envelopes, start)?);
        let (mut least, mut last_halved) = (f64::INFINITY, 0);
        loop {
            match rounds.round(run) {
                Err(Error::Overflow(_) | Error::Numerical(_)) => return Ok(None),
                done => done?,
            }
            run.record_round(rounds.objective, rounds.rank());
            if run.limit_reached().is_some() {
                run.retract_iteration();
                return Ok(Some(rounds.found()));
            }
            let primal = rounds.primal_error();
            if primal < 0.5 * least {
                (least, last_halved) = (primal, rounds.count);
            }
            // Iterates that run away have a primal error that falls without end, and a dual one that does not.
            let has_slowed = rounds.count > 2 * last_halved + PATIENCE || primal <= f64::EPSILON;
            let enough = if has_slowed { tol.sqrt() } else { MARGIN * tol };
            if primal <= enough && (primal == 0.0 || rounds.dual_error()? <= enough) {
                return Ok(Some(rounds.found()));
            }
            if has_slowed || is_too_great(Effort { rounds: rounds.count, products: rounds.products() })? {
                return Ok(None);
            }
        }
    }
}
