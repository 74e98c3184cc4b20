//! A point remembered by its factors, for the real squared loss in the least memory: beside the observations, one array of their length.
//!
//! That array holds the gradient at the last point that was used. Any other point keeps only its factors, and its
//! gradient is worked out again if it is wanted. A sweep makes no second copy of the observations.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use faer::Mat;

use crate::error::Result;
use crate::linalg::geometry::Orientation;
use crate::linalg::panel::Panel;
use crate::linalg::spectral::Spectral;
use crate::linalg::vector;
use crate::loss::entries::effects::Effects;
use crate::loss::entries::observed::Observed;
use crate::loss::entries::own_gradient::unweighted_product;
use crate::loss::entries::sparse_gradient::SparseGradient;
use crate::loss::gradient::{Gradient, KeptGradient};
use crate::loss::interface::{Comparison, Evaluation, Expansion, FactorProblem};
use crate::runtime::buffer::Buffer;
use crate::runtime::threads::Threads;

/// The weighted squared loss. Its clones share the array.
#[derive(Clone)]
pub struct SharedGradient<'a> {
    store: Rc<Store<'a>>,
    /// What is added to X, if anything.
    effects: Option<Rc<Effects>>,
}

/// The one gradient.
struct Store<'a> {
    observed: &'a Observed,
    held: RefCell<Option<Held>>,
    /// The sum of the weights at each place.
    masses: OnceCell<Vec<f64>>,
}

struct Held {
    x: Weak<Spectral>,
    effects: Option<Rc<Effects>>,
    value: f64,
    derivatives: Arc<Buffer>,
    /// The point whose gradient these replaced, and what f1 does from there to here.
    before: Weak<Spectral>,
    arrival: Comparison,
}

fn is_same(held: &Weak<Spectral>, x: &Rc<Spectral>) -> bool {
    held.as_ptr() == Rc::as_ptr(x)
}

fn point<'e>(at: &'e Evaluation<'_>) -> &'e Rc<Spectral> {
    at.x.as_ref().expect("this loss's evaluations keep their points")
}

impl SharedGradient<'_> {
    /// What `read` gives of the gradient at x, which takes the place of any other.
    fn at<R>(&self, threads: &Threads, x: &Rc<Spectral>, read: impl FnOnce(&Held) -> R) -> R {
        let held = match self.store.held.take() {
            Some(held) if is_same(&held.x, x) && self.has_effects_of(&held) => held,
            other => self.replace(threads, other, x),
        };
        let result = read(&held);
        self.store.held.replace(Some(held));
        result
    }

    fn has_effects_of(&self, held: &Held) -> bool {
        self.effects.as_ref().map(Rc::as_ptr) == held.effects.as_ref().map(Rc::as_ptr)
    }

    fn replace(&self, threads: &Threads, old: Option<Held>, x: &Rc<Spectral>) -> Held {
        let observed = self.store.observed;
        let entries = observed.entries();
        let (before, mut derivatives) = match old {
            Some(old) if self.has_effects_of(&old) => (old.x, Arc::unwrap_or_clone(old.derivatives)),
            Some(old) => (Weak::new(), Arc::unwrap_or_clone(old.derivatives)),
            None => (Weak::new(), vector::zeros_on(threads, entries.count())),
        };
        let (short, long) = observed.short_and_long(threads, x);
        let effects = self.effects.as_deref();
        let overwrite = |lines: Range<usize>, misfits: &mut [f64], stored: &mut [f64]| {
            let run = entries.starts[lines.start]..entries.starts[lines.end];
            let weights = entries.weights.get(run.clone());
            let alignment = vector::dot(stored, misfits) + vector::dot(stored, &entries.values[run.clone()]);
            for (effects, line) in
                effects.into_iter().flat_map(|effects| lines.clone().map(move |line| (effects, line)))
            {
                let own = &mut misfits[entries.starts[line] - run.start..];
                for (misfit, &place) in own.iter_mut().zip(&entries.places[entries.line(line)]) {
                    *misfit += effects.at(line, place as usize);
                }
            }
            let misfits = &*misfits;
            let Some(weights) = weights else {
                let bend = vector::sum_pairs(stored, misfits, |old, new| (old - new) * (old - new));
                stored.copy_from_slice(misfits);
                return [vector::dot(misfits, misfits), bend, alignment];
            };
            let weighted = || misfits.iter().zip(weights).map(|(misfit, weight)| weight * misfit);
            stored.iter_mut().zip(weighted()).for_each(|(old, new)| *old -= new);
            let bend = unweighted_product(stored, stored, Some(weights));
            stored.iter_mut().zip(weighted()).for_each(|(old, new)| *old = new);
            [vector::dot(stored, misfits), bend, alignment]
        };
        let [sum, bend, alignment] = entries.with_misfits(threads, (&short, &long), &mut derivatives, overwrite);
        let arrival = Comparison::Partial { bend, alignment };
        Held {
            x: Rc::downgrade(x),
            effects: self.effects.clone(),
            value: 0.5 * sum,
            derivatives: Arc::new(derivatives),
            before,
            arrival,
        }
    }
}

/// The gradient at x, which is stored only while it is the last one used.
struct Recomputed<'a> {
    loss: SharedGradient<'a>,
    x: Rc<Spectral>,
}

impl Recomputed<'_> {
    fn stored(&self, threads: &Threads) -> SparseGradient {
        self.loss.at(threads, &self.x, |held| self.loss.store.observed.real_gradient(held.derivatives.clone()))
    }
}

impl Gradient for Recomputed<'_> {
    fn times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        self.stored(threads).times(threads, orientation, block)
    }

    fn gram_times(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Result<Panel> {
        self.stored(threads).gram_times(threads, orientation, block)
    }

    fn gram_times_vector(&self, threads: &Threads, orientation: Orientation, x: &[f64]) -> Result<Vec<f64>> {
        self.stored(threads).gram_times_vector(threads, orientation, x)
    }

    fn gram(&self, threads: &Threads, orientation: Orientation, side: usize, scale: f64) -> Result<Mat<f64>> {
        self.stored(threads).gram(threads, orientation, side, scale)
    }

    fn gram_cost(&self, threads: &Threads, orientation: Orientation, more: f64) -> f64 {
        self.stored(threads).gram_cost(threads, orientation, more)
    }

    fn leading_rows(&self, threads: &Threads, orientation: Orientation, block: &Panel) -> Option<Panel> {
        self.stored(threads).leading_rows(threads, orientation, block)
    }

    fn norm(&self, threads: &Threads) -> Option<f64> {
        self.stored(threads).norm(threads)
    }

    fn detached(&self, threads: &Threads) -> Option<KeptGradient> {
        self.stored(threads).detached(threads)
    }
}

impl<'a> SharedGradient<'a> {
    /// The loss on these observations.
    pub fn new(observed: &'a Observed) -> Self {
        Self { store: Rc::new(Store { observed, held: RefCell::new(None), masses: OnceCell::new() }), effects: None }
    }

    /// The loss of X + effects, in the same array.
    pub(super) fn shifted(&self, effects: &Rc<Effects>) -> Self {
        Self { store: self.store.clone(), effects: Some(effects.clone()) }
    }

    /// The sum of the weights at each place.
    pub(super) fn masses(&self) -> &[f64] {
        let entries = self.store.observed.entries();
        self.store.masses.get_or_init(|| entries.place_masses(&entries.weights))
    }

    /// The evaluation at X.
    pub fn evaluate(&self, threads: &Threads, x: &Rc<Spectral>) -> Evaluation<'a> {
        let value = self.at(threads, x, |held| held.value);
        let gradient = Recomputed { loss: self.clone(), x: x.clone() };
        Evaluation { x: Some(x.clone()), ..Evaluation::new(value, gradient) }
    }

    /// The evaluation at Y + β(Y − Y_prev).
    pub fn extrapolate(
        &self,
        threads: &Threads,
        beta: f64,
        y: &Evaluation<'_>,
        previous: &Evaluation<'_>,
    ) -> Evaluation<'a> {
        self.evaluate(threads, &Rc::new(Spectral::sum(&[(1.0 + beta, point(y)), (-beta, point(previous))])))
    }

    /// What f1 does from W to Y.
    pub fn compare(&self, threads: &Threads, w: &Evaluation<'_>, y: &Evaluation<'_>) -> Comparison {
        let known = self.at(threads, point(y), |held| is_same(&held.before, point(w)).then_some(held.arrival));
        known.unwrap_or_else(|| {
            self.at(threads, point(w), |_| ());
            self.at(threads, point(y), |held| held.arrival)
        })
    }

    /// The derivative at each entry.
    pub(super) fn derivatives(&self, threads: &Threads, at: &Evaluation<'_>) -> Arc<Buffer> {
        self.at(threads, point(at), |held| held.derivatives.clone())
    }

    /// The entries and the derivatives at a point.
    pub(super) fn expanded(&self, threads: &Threads, problem: &FactorProblem<'_>) -> Expansion<'a> {
        let derivatives = self.derivatives(threads, problem.at);
        Expansion { entries: self.store.observed.entries(), derivatives, curvatures: None }
    }
}
