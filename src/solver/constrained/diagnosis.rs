//! When to look for a proof that a problem is infeasible or unbounded, and what comes of it.

use std::rc::Rc;

use crate::error::Result;
use crate::linalg::vector;
use crate::loss::terms::posed::Posed;
use crate::loss::variable::Variable;
use crate::outcome::Outcome;
use crate::solver::constrained::certificates::{Finding, Search};
use crate::solver::constrained::feasibility::FeasibilityTest;
use crate::solver::constrained::guard::CLEAR_FALL;
use crate::solver::constrained::measure::{Gauge, Measure};
use crate::solver::constrained::scales::Scales;
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::space::interface::Space;

/// X has grown, or the images have come nearer to their sets, once that is by this factor.
const CLEARLY: f64 = 10.0;
/// A search may take as many evaluations as the solve has, and this many at least.
const LEAST_BUDGET: u64 = 300;
/// The warning names the terms with this share of the work.
const NAMED_SHARE: f64 = 1e-3;

/// A solve at its last iterate.
pub(super) struct Snapshot<'p, S: Space> {
    pub gauge: &'p Gauge<'p>,
    pub run: &'p Run<'p>,
    pub space: &'p mut S,
    pub point: &'p Rc<S::Point>,
    pub measure: &'p Measure,
}

/// An iterate that later ones are compared with, to see X grow.
struct Landmark<P> {
    point: Rc<P>,
    size: f64,
    objective: f64,
}

/// What the searches of one solve have found.
pub(super) struct Diagnosis<P> {
    test: FeasibilityTest,
    /// The number of the problem's terms, and whether they or h are known to bound X.
    count: usize,
    is_bounded: bool,
    start: Rc<P>,
    scales: Scales,
    landmark: Landmark<P>,
    /// The least distance that a search has brought the images to; 0 once a feasible point is known.
    least_distance: f64,
    /// The solve's own distance when it last made no progress.
    last_distance: f64,
    /// The iterations at the last search for one.
    searched_at: u64,
    /// The evaluations that the searches have taken. Were they to count as the solve's, each could double the next.
    spent: u64,
}

impl<P> Diagnosis<P> {
    /// For a solve from this start with this objective. The scales' size is not 0.
    pub fn new(problem: &Problem<'_>, test: FeasibilityTest, start: Rc<P>, objective: f64, scales: Scales) -> Self {
        let landmark = Landmark { point: start.clone(), size: scales.size, objective };
        Self {
            test,
            count: problem.subject_to.len(),
            is_bounded: (0..problem.variables.len()).all(|k| problem.radius(k).is_finite()),
            start,
            scales,
            landmark,
            least_distance: f64::INFINITY,
            last_distance: f64::INFINITY,
            searched_at: 0,
            spent: 0,
        }
    }

    /// The outcome, if the solve makes no progress towards feasibility because no point is feasible. The searches take a
    /// bounded share of the work, except the `last`, after which the solve would give up.
    pub fn without_progress<S: Space<Point = P>>(
        &mut self,
        mut at: Snapshot<'_, S>,
        is_last: bool,
    ) -> Result<Option<Outcome>> {
        let distance = at.measure.distance();
        let iterations = at.run.context.counts.get().iterations;
        let is_stuck = distance > CLEAR_FALL * std::mem::replace(&mut self.last_distance, distance);
        let is_due = is_last || (is_stuck && iterations >= 2 * self.searched_at);
        if !is_due || distance > CLEARLY * self.least_distance {
            return Ok(None);
        }
        self.searched_at = iterations;
        // An X that has run along a ray has lost the data in its rounding.
        let has_run = at.measure.size() > CLEARLY * CLEARLY * self.scales.size;
        let from = if has_run { self.start.clone() } else { at.point.clone() };
        let effort = if is_last { CLEARLY as u64 } else { 1 };
        self.look_for_feasibility(&mut at, &from, effort, distance / (CLEARLY * CLEARLY))
    }

    /// The earlier iterate, if X has clearly grown since while the objective fell.
    pub fn growth(&mut self, point: &Rc<P>, measure: &Measure) -> Option<Rc<P>> {
        let objective = measure.summary.objective;
        if measure.size() <= CLEARLY * self.landmark.size {
            return None;
        }
        let earlier =
            std::mem::replace(&mut self.landmark, Landmark { point: point.clone(), size: measure.size(), objective });
        (objective < earlier.objective).then_some(earlier.point)
    }

    /// The outcome, if X has grown from an earlier iterate along a ray.
    pub fn after_growth<S: Space<Point = P>>(
        &mut self,
        mut at: Snapshot<'_, S>,
        earlier: &Rc<P>,
    ) -> Result<Option<Outcome>> {
        let Snapshot { point, measure, .. } = at;
        if self.is_bounded
            || !self.search(&mut at, measure.size(), 1, |search| {
                search.for_ray(earlier, point, measure.summary.objective)
            })?
        {
            return Ok(None);
        }
        if self.least_distance > 0.0
            && let Some(outcome) = self.look_for_feasibility(&mut at, &self.start.clone(), 1, 0.0)?
        {
            return Ok(Some(outcome));
        }
        Ok((self.least_distance == 0.0).then_some(Outcome::Diverged))
    }

    fn look_for_feasibility<S: Space<Point = P>>(
        &mut self,
        at: &mut Snapshot<'_, S>,
        from: &P,
        effort: u64,
        enough: f64,
    ) -> Result<Option<Outcome>> {
        let test = self.test;
        match self.search(at, self.scales.size, effort, |search| search.for_feasibility(from, test, enough))? {
            Finding::Feasible => self.least_distance = 0.0,
            Finding::Open(distance) => self.least_distance = self.least_distance.min(distance),
            Finding::Infeasible(proof) => {
                // At its greatest rank, X is only locally nearest.
                let mut of_terms = at.gauge.loss.terms.iter().filter_map(|posed| posed.term.spectral_function());
                let is_capped = at.space.regularisers().iter().any(|g| proof.summary.rank() >= g.terms.max_rank)
                    || of_terms.any(Variable::is_capped);
                at.run.warn(self.warning(at.gauge, &proof, is_capped));
                return Ok(Some(if is_capped { Outcome::Stalled } else { Outcome::Infeasible }));
            }
        }
        Ok(None)
    }

    /// Does a search among points of this size.
    fn search<S: Space, T>(
        &mut self,
        at: &mut Snapshot<'_, S>,
        size: f64,
        effort: u64,
        work: impl FnOnce(&mut Search<'_, S>) -> Result<T>,
    ) -> Result<T> {
        let Snapshot { gauge, run, measure, .. } = *at;
        let slopes = [self.scales.slope, measure.summary.gradient_norm];
        let slope = slopes.into_iter().find(|&slope| slope > 0.0).unwrap_or(measure.rho * size);
        let evaluations = run.context.counts.get().evaluations;
        let budget = evaluations + effort * (evaluations - self.spent).max(LEAST_BUDGET);
        let found = work(&mut Search { gauge, run, space: at.space, slope, size, budget });
        self.spent += run.context.counts.get().evaluations - evaluations;
        found
    }

    fn warning(&self, gauge: &Gauge<'_>, proof: &Measure, is_capped: bool) -> String {
        let shares: Vec<f64> = proof.terms.iter().map(|term| term.work.abs()).collect();
        let names = names_of_terms(&gauge.loss.terms, &shares, self.count);
        let (place, cure) = match is_capped {
            true => ("No X near this one, under the rank cap,", "raise max_rank, or relax them"),
            false => ("No X", "relax or correct them"),
        };
        format!(
            "{place} meets {names} within the domain of h: the least violation found is {:.2e}; {cure}.",
            proof.violation
        )
    }
}

/// The terms, of so many, that have a part in a proof of infeasibility, given each one's share.
pub(in crate::solver) fn names_of_terms(terms: &[Posed<'_>], shares: &[f64], count: usize) -> String {
    let least = NAMED_SHARE * vector::largest(shares);
    let name =
        |(posed, _): (&Posed<'_>, _)| format!("term {} of {count} ({})", posed.position + 1, posed.term.description());
    terms.iter().zip(shares).filter(|&(_, &share)| share >= least).map(name).collect::<Vec<String>>().join(" and ")
}
