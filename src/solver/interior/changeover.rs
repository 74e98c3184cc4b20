//! When another method takes over from the default one.
//!
//! Where ADMM suits a problem, it has its turn after the first iteration. The interior-point method takes over once a
//! first-order one stalls, or has done as much work as the Newton steps are predicted to cost. So a solve takes at most
//! about twice as long as the better method would.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::ControlFlow::{Break, Continue};
use std::rc::Rc;

use crate::error::{Error, Result};
use crate::loss::terms::posed::Posed;
use crate::options::values::Solver;
use crate::outcome::Outcome;
use crate::runtime::memory::require_memory;
use crate::solver::begin::DEFAULT_TOLERANCE;
use crate::solver::constrained::diagnosis::names_of_terms;
use crate::solver::constrained::landing::{Found, Origin};
use crate::solver::interior::cost;
use crate::solver::interior::form::Form;
use crate::solver::interior::model::{Model, obstacle};
use crate::solver::interior::program::Answer;
use crate::solver::method::{Iteration, Judged, Method};
use crate::solver::problem::Problem;
use crate::solver::run::Run;
use crate::solver::splitting::{Effort, Splitting};
use crate::solver::standing::Standing;
use crate::space::interface::{Space, values};
use crate::space::summary::{Iterate, Summary};

/// A solve that ends within so many first-order iterations has lost little by them, and is spared the modelling.
const FEWEST_ITERATIONS: u64 = 30;
/// In place of a stall, the Newton steps may take this many times the work so far, and a few seconds' more.
const STALL_ALLOWANCE: f64 = 30.0;
const LEAST_AFTER_STALL: f64 = 5e9;
/// An answer with a greater relative error is of no use.
const USELESS: f64 = 1e-2;
/// The Newton steps aim at the first share of the tolerance, since a residual can be far above the gap. Where they slow down,
/// the second is enough.
const MARGINS: (f64, f64) = (1e-3, 1e-2);

/// A problem's program.
struct Plan {
    model: Model,
    form: Form,
}

/// What is left for the Newton steps to do.
#[derive(Clone, Copy, PartialEq)]
enum Task {
    Solve,
    /// Their answer may prove too rough in the problem's own units. They can then go on to the limit of rounding.
    Sharpen,
    Nothing,
}

/// The interior-point method's part in one call.
pub(in crate::solver) struct Interior<'s> {
    problem: &'s Problem<'s>,
    run: &'s Run<'s>,
    terms: &'s [Posed<'s>],
    /// What keeps it out.
    obstacle: RefCell<Option<String>>,
    task: Cell<Task>,
    least_work: f64,
    plan: OnceCell<Plan>,
    /// What it leaves for the first-order method to certify.
    pub found: RefCell<Option<Found>>,
}

impl<'s> Interior<'s> {
    /// `None` if the options rule it out. Fails if they name it, and it cannot take the problem.
    pub fn new(problem: &'s Problem<'s>, run: &'s Run<'s>, terms: &'s [Posed<'s>]) -> Result<Option<Self>> {
        if !(matches!(run.options.solver, Solver::Auto | Solver::InteriorPoint) && run.options.is_default_icg()) {
            return Ok(None);
        }
        let obstacle = obstacle(problem, run.options);
        let is_named = run.options.solver == Solver::InteriorPoint;
        if let Some(obstacle) = obstacle.as_ref().filter(|_| is_named) {
            return Err(Error::Invalid(format!(
                "the interior-point method cannot take {obstacle}; set solver to auto"
            )));
        }
        let (least_work, obstacle) = (cost::at_least(problem, terms).0, RefCell::new(obstacle));
        let interior = Self {
            problem,
            run,
            terms,
            obstacle,
            task: Cell::new(Task::Solve),
            least_work,
            plan: OnceCell::new(),
            found: RefCell::default(),
        };
        if is_named {
            let plan = interior.new_plan()?;
            interior.plan.get_or_init(|| plan);
        }
        Ok(Some(interior))
    }

    /// A sentence to add to the warning of a stall, which says what kept the method out.
    pub fn explain_stall(&self) -> Option<String> {
        let obstacle = self.obstacle.borrow();
        Some(format!(
            " The interior-point method, which suits badly conditioned problems, could not take over because of {}.",
            obstacle.as_ref()?
        ))
    }

    fn new_plan(&self) -> Result<Plan> {
        let purpose = || "the interior-point method".to_string();
        require_memory(cost::at_least(self.problem, self.terms).1, purpose)?;
        let model = Model::new(&self.run.context.threads, self.problem, self.run.options, self.terms)?;
        let form = Form::of(&model.program);
        require_memory(form.bytes, purpose).map(|()| Plan { model, form })
    }

    /// The plan, if the method may still run and would take no more than this work.
    fn plan_within(&self, work: f64) -> Result<Option<&Plan>> {
        if self.task.get() == Task::Nothing || self.obstacle.borrow().is_some() || work < self.least_work {
            return Ok(None);
        }
        if self.plan.get().is_none() {
            match self.new_plan() {
                Ok(plan) => drop(self.plan.set(plan)),
                Err(Error::Memory(_)) => drop(self.obstacle.replace(Some("the memory that it needs".into()))),
                Err(error) => return Err(error),
            }
        }
        Ok(self.plan.get().filter(|plan| plan.form.work <= work))
    }

    fn tol(&self) -> f64 {
        self.run.options.tol.unwrap_or(DEFAULT_TOLERANCE).min(DEFAULT_TOLERANCE.sqrt())
    }

    /// Takes over, if that costs no more than this work. Gives the outcome, unless the first-order method is to go on.
    fn take_over(&self, work: f64, last: &Summary) -> Result<Option<Outcome>> {
        let Some(plan) = self.plan_within(work)?.filter(|_| self.run.limit_reached().is_none()) else {
            return Ok(None);
        };
        let errors = match self.task.replace(Task::Nothing) {
            Task::Solve => (MARGINS.0 * self.tol(), MARGINS.1 * self.tol()),
            _ => (0.0, 0.0),
        };
        let outcome = match self.outcome(plan, errors, last) {
            Err(Error::Halt(outcome)) => Some(outcome),
            outcome => outcome?,
        };
        if outcome.is_some() {
            self.run.note_newton_steps();
        }
        Ok(outcome)
    }

    fn outcome(&self, Plan { model, form }: &Plan, errors: (f64, f64), last: &Summary) -> Result<Option<Outcome>> {
        let run = self.run;
        let mut observe = |error: f64| {
            run.record_newton_step(last, error);
            run.limit_reached().map_or(Ok(()), |outcome| Err(Error::Halt(outcome)))
        };
        let mut answer = form.solve(&model.program, &run.context.threads, errors, &mut observe)?;
        let has_ray = matches!(answer, Answer::DualInfeasible(_));
        // A ray proves nothing without a feasible point. And where there is none, an objective slows the proof of that.
        if has_ray || matches!(answer, Answer::Solved { error, .. } if error > self.tol()) {
            let program = model.program.without_objective();
            let of_constraints = Form::of(&program).solve(&program, &run.context.threads, errors, &mut observe)?;
            if has_ray || matches!(of_constraints, Answer::PrimalInfeasible(_)) {
                answer = of_constraints;
            }
        }
        Ok(match answer {
            Answer::Solved { error, .. } if has_ray => (error <= DEFAULT_TOLERANCE).then_some(Outcome::Diverged),
            Answer::Solved { x, z, error } if error <= USELESS => {
                if error <= errors.1 {
                    self.task.set(Task::Sharpen);
                }
                self.found.replace(Some(Found {
                    starts: model.variables(&x),
                    multipliers: model.multipliers(&z),
                    origin: Origin::InteriorPoint,
                }));
                Some(Outcome::Uncertified)
            }
            Answer::PrimalInfeasible(z) => {
                let names = names_of_terms(self.terms, &model.shares(&z), self.problem.subject_to.len());
                self.run.warn(format!("No X meets {names} within the domain of h; relax or correct them."));
                Some(Outcome::Infeasible)
            }
            _ => None,
        })
    }
}

/// The default method, until another takes over.
pub(in crate::solver) struct Changeover<'s, S: Space> {
    interior: &'s Interior<'s>,
    /// Until it has had its turn.
    splitting: Option<Splitting<'s>>,
    method: Box<dyn Method<S> + 's>,
    last: Rc<S::Point>,
    iterations: u64,
    work: f64,
}

impl<'s, S: Space> Changeover<'s, S> {
    pub fn new(
        interior: &'s Interior<'s>,
        splitting: Option<Splitting<'s>>,
        method: Box<dyn Method<S> + 's>,
        start: Rc<S::Point>,
    ) -> Self {
        Self { interior, splitting, method, last: start, iterations: 0, work: 0.0 }
    }

    fn take_over(&self, work: f64) -> Result<Option<Outcome>> {
        let standing = self.method.standing();
        self.interior.take_over(work, standing.as_ref().map_or(self.last.summary(), |standing| &standing.summary))
    }

    /// Gives ADMM its turn, for as long as the Newton steps would cost more. Says whether it has found an answer.
    fn split(&mut self, splitting: Splitting<'_>, space: &S, run: &Run<'_>) -> Result<bool> {
        let interior = self.interior;
        let (before, mut spent) = (self.work, Effort::default());
        let (of_round, of_product) = cost::of_splitting(&interior.problem.geometries(), interior.terms);
        let work = |spent: Effort| before + spent.rounds as f64 * of_round + spent.products as f64 * of_product;
        let mut is_too_great = |effort: Effort| {
            spent = effort;
            Ok(effort.rounds >= FEWEST_ITERATIONS && interior.plan_within(work(effort))?.is_some())
        };
        let found = splitting.answer(run, (&values(&space.views(&self.last)), interior.tol()), &mut is_too_great)?;
        self.work = work(spent);
        self.iterations += spent.rounds;
        interior.found.replace(found);
        Ok(interior.found.borrow().is_some())
    }

    /// The work that is worth spending in place of a stall.
    fn after_stalling(&self) -> f64 {
        self.work * STALL_ALLOWANCE + LEAST_AFTER_STALL
    }
}

impl<S: Space> Method<S> for Changeover<'_, S> {
    fn step(&mut self, space: &mut S, run: &Run<'_>) -> Result<Iteration<S::Point>> {
        // One iteration gives a certified point, whatever the Newton steps find.
        let is_named = run.options.solver == Solver::InteriorPoint
            && self.interior.task.get() == Task::Solve
            && self.iterations > 0;
        if let Some(splitting) = self.splitting.take_if(|_| self.iterations > 0)
            && self.split(splitting, space, run)?
        {
            return Ok(Break(Outcome::Uncertified));
        }
        if (is_named || self.iterations >= FEWEST_ITERATIONS)
            && let Some(outcome) = self.take_over(if is_named { f64::INFINITY } else { self.work })?
        {
            return Ok(Break(outcome));
        }
        let before = run.context.counts.get().evaluations;
        match self.method.step(space, run)? {
            Continue(point) => self.last = point,
            Break(Outcome::Stalled) => {
                return Ok(Break(self.take_over(self.after_stalling())?.unwrap_or(Outcome::Stalled)));
            }
            ended => return Ok(ended),
        }
        let evaluations = (run.context.counts.get().evaluations - before) as f64;
        let Interior { problem, terms, .. } = self.interior;
        self.work += cost::of_iteration(&problem.geometries(), &space.views(&self.last), terms, evaluations);
        self.iterations += 1;
        Ok(Continue(self.last.clone()))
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
        match self.method.after_stall(space, run)? {
            Some(Outcome::Stalled) => Ok(self.take_over(self.after_stalling())?.or(Some(Outcome::Stalled))),
            outcome => Ok(outcome),
        }
    }
}
