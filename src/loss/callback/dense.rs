//! The user's f1 on X in full.
//!
//! On the low-rank path an evaluation costs one product to form X and the callback, but no decomposition. It remembers the
//! gradient and X: on the gradient's support if that is small, and otherwise in full. Where it proves to be a sum over that
//! support, its factors are refined by sweeps, as those of a built-in loss are.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use crate::data::observations::{Observation, Observations};
use crate::error::Result;
use crate::linalg::geometry::{Geometry, Orientation, Structure};
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::callback::secants::Secants;
use crate::loss::callback::support::Support;
use crate::loss::complex_gradient::in_field;
use crate::loss::dense_gradient::in_full;
use crate::loss::entries::entry_function::EntryFunction;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::predictions::{compare_remembered, remembered};
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::entries::sweep::Sweep;
use crate::loss::entries::working_response::WorkingResponse;
use crate::loss::gradient::write_gradient;
use crate::loss::interface::{CachedImage, Comparison, Evaluation, FactorProblem, Loss, Rebalance, Sweeper};
use crate::options::Options;
use crate::penalty::regulariser::SmoothFn;
use crate::penalty::secant::{Sample, secant};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// f1 as a [`SmoothFn`].
pub struct DenseCallback<'a> {
    f1: &'a SmoothFn<'a>,
    geometry: &'a Geometry,
    support: RefCell<Support>,
    secants: RefCell<Secants>,
    /// An array of zeros, left by the last sparse gradient.
    zeros: Cell<Option<Buffer>>,
}

impl<'a> DenseCallback<'a> {
    /// The callback, on matrices of this size and structure.
    pub fn new(f1: &'a SmoothFn<'a>, geometry: &'a Geometry) -> Self {
        let support = RefCell::new(Support::new(Vec::new(), (geometry.stored_rows(), geometry.shape().1)));
        Self { f1, geometry, support, secants: RefCell::default(), zeros: Cell::new(None) }
    }

    fn formed(&self, threads: &Threads, x: &Spectral) -> Buffer {
        let mut matrix = Buffer::dirty(self.geometry.length());
        x.write_on(threads, self.geometry, &mut matrix);
        self.geometry.symmetrise(&mut matrix);
        matrix
    }

    /// From the gradient and X, both in full or both on the present support.
    fn evaluation<'s>(&self, x: Rc<Spectral>, value: f64, remembered: [Buffer; 2]) -> Evaluation<'s> {
        let memo = remembered.map(Arc::new).to_vec();
        let values = memo[0].clone();
        let gradient = if values.len() == self.geometry.length() {
            in_full(self.geometry, values)
        } else {
            let pattern = self.support.borrow().pattern.clone();
            let sparse = SparseGradient { pattern, stored: Orientation::Plain, values, symmetrised: false };
            in_field(self.geometry.field(), sparse)
        };
        Evaluation { memo, x: Some(x), ..Evaluation::boxed(value, gradient) }
    }

    fn share_the_support(&self, evaluations: [&Evaluation<'_>; 2]) -> bool {
        evaluations.iter().all(|at| at.memo[0].len() == self.support.borrow().pattern.count())
    }

    /// The gradient and X in full.
    fn whole(&self, threads: &Threads, at: &Evaluation<'_>) -> [Arc<Buffer>; 2] {
        if at.memo[0].len() == self.geometry.length() {
            return [at.memo[0].clone(), at.memo[1].clone()];
        }
        let mut gradient = vector::zeros_on(threads, self.geometry.length());
        write_gradient(threads, self.geometry, &*at.gradient, &mut gradient).expect("a stored gradient calls nothing");
        [gradient, self.formed(threads, point(at))].map(Arc::new)
    }
}

fn point<'e>(at: &'e Evaluation<'_>) -> &'e Spectral {
    at.x.as_ref().expect("this loss's evaluations keep their points")
}

impl Loss for DenseCallback<'_> {
    fn evaluate<'s>(&self, threads: &Threads, x: &Rc<Spectral>) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let matrix = self.formed(threads, x);
        let mut gradient = self.zeros.take().unwrap_or_else(|| vector::zeros_on(threads, matrix.len()));
        let value = (self.f1)(&matrix, Some(&mut gradient))?;
        self.geometry.symmetrise(&mut gradient);
        let Some(values) = self.support.borrow_mut().take(threads, &mut gradient) else {
            self.secants.take();
            return Ok(self.evaluation(x.clone(), value, [gradient, matrix]));
        };
        self.zeros.set(Some(gradient));
        let seen = self.support.borrow().gather(&matrix);
        let at = self.evaluation(x.clone(), value, [values, seen]);
        if self.geometry.structure() == Structure::SingularValues {
            self.secants.borrow_mut().observe(threads, &at);
        }
        Ok(at)
    }

    fn cached_image<'s>(&self) -> Option<&(dyn CachedImage + 's)>
    where
        Self: 's,
    {
        Some(self)
    }

    fn forms_x(&self) -> bool {
        true
    }

    fn sweeper(&self) -> Option<&dyn Sweeper> {
        self.secants.borrow().curvatures().is_some().then_some(self)
    }

    fn evaluate_dense(&self, _: &Threads, _: &Geometry, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64> {
        (self.f1)(x, gradient)
    }

    fn evaluation_size(&self) -> usize {
        2 * self.geometry.length()
    }
}

impl CachedImage for DenseCallback<'_> {
    fn extrapolate<'s>(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Result<Evaluation<'s>>
    where
        Self: 's,
    {
        let [now, before] = match self.share_the_support([y, previous]) {
            true => [y, previous].map(|at| [at.memo[0].clone(), at.memo[1].clone()]),
            false => [y, previous].map(|at| self.whole(threads, at)),
        };
        let beyond = [0, 1].map(|k| vector::combine_on(threads, [(1.0 + beta, &now[k]), (-beta, &before[k])]));
        let x = Spectral::sum(&[(1.0 + beta, point(y)), (-beta, point(previous))]);
        Ok(self.evaluation(Rc::new(x), f64::NAN, beyond))
    }

    fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        if self.share_the_support([w, y]) {
            return compare_remembered(threads, w, y);
        }
        let ([at_w, from], [at_y, to]) = (self.whole(threads, w), self.whole(threads, y));
        let from = Sample { x: &from, value: w.value, gradient: &at_w };
        let (length, curvature) = secant(threads, from, Sample { x: &to, value: y.value, gradient: &at_y });
        Comparison::Exact { length, curvature }
    }
}

impl DenseCallback<'_> {
    /// The weighted least squares problem on the support that stands for f1 near the start of a sweep.
    fn working_response(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Option<Observed>> {
        let secants = self.secants.borrow();
        let at = remembered(problem.at);
        let Some(curvatures) = secants.curvatures().filter(|curvatures| curvatures.len() == at.derivatives.len())
        else {
            return Ok(None);
        };
        let response = WorkingResponse::with_curvatures(threads, at, Buffer::copy_of(curvatures), problem);
        if ![&response.values, &response.weights].into_iter().all(|part| vector::is_finite_on(threads, part)) {
            return Ok(None);
        }
        let support = self.support.borrow();
        let entries = || {
            let responses = response.values.iter().zip(response.weights.iter());
            let places = support.pattern.entries();
            places.zip(responses).map(|((col, row, ..), (&value, &weight))| Observation { row, col, value, weight })
        };
        let name = |k: usize| format!("entry {k} of the gradient");
        let observations = Observations::collect(self.geometry.shape(), entries, name, &Options::default())?;
        Ok(Some(Observed::new(observations, false)))
    }
}

impl Sweeper for DenseCallback<'_> {
    fn sweep(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Result<Spectral> {
        let Some(squares) = self.working_response(threads, problem)? else { return Ok(problem.x.clone()) };
        Ok(Sweep::new(&squares, EntryFunction::SQUARED).run(threads, problem)?.0)
    }

    fn sweep_repeatedly(
        &self,
        threads: &Threads,
        problem: &FactorProblem<'_>,
        rebalance: &Rebalance<'_>,
    ) -> Result<Spectral> {
        let Some(squares) = self.working_response(threads, problem)? else { return Ok(problem.x.clone()) };
        Ok(Sweep::new(&squares, EntryFunction::SQUARED).run_twice(threads, problem, rebalance)?.0)
    }
}
