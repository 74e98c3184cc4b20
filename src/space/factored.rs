//! The low-rank path: X stays U diag(s) Vᵀ, and W − t∇f1(W) is only an operator.
//!
//! A step makes one pass of subspace iteration from the iterate's own long factor, adds a few spare directions, and
//! takes the exact step within the subspace that they span. That subspace holds a point at least as good as the
//! iterate, so the step descends however rough the spare directions are. Memory is O(observations + (m + n)·rank).

use std::rc::Rc;
use std::sync::Arc;

use faer::{Accum, Mat, MatRef};

use super::certificate::{Stationarity, glance};
use super::estimate::Certificate;
use super::spare::{BLOCK, Search, Spare};
use super::sweep::Sweeper;
use super::{
    Context, Demand, Estimate, Geometry, InnerSolver, Residual, Space, Spectral, Step, Structure, Summary,
    require_scale,
};
use crate::linalg::decompose::thin_svd;
use crate::linalg::memory::require_memory;
use crate::linalg::product::{chosen_columns, small};
use crate::linalg::{Buffer, Panel, Qr, Random, Threads, vector};
use crate::loss::{Evaluation, FactoredLoss, Factors};
use crate::penalty::{Regulariser, Terms};
use crate::{Error, Result};

/// A step adds at most this many components, or doubles the rank.
const MOST_NEW: usize = 45;
/// Panels of each side that can be alive at once.
const PANELS: f64 = 7.0;

/// A factored iterate.
pub struct FactoredPoint {
    /// X.
    pub factors: Rc<Factors>,
    /// f1 and its gradient.
    pub at: Evaluation,
    summary: Summary,
}

impl AsRef<Summary> for FactoredPoint {
    fn as_ref(&self) -> &Summary {
        &self.summary
    }
}

/// W = Y, or a blend of Y and the iterate before it.
pub struct Blend {
    y: Rc<FactoredPoint>,
    /// β, Y_prev and ∇f1(W).
    momentum: Option<(f64, Rc<Factors>, Buffer)>,
    /// About ‖∇f1(W)‖.
    scale: f64,
}

impl Blend {
    fn gradient(&self) -> &[f64] {
        self.momentum.as_ref().map_or(&self.y.at.gradient, |momentum| &momentum.2)
    }

    fn terms(&self) -> Vec<(f64, &Factors)> {
        match &self.momentum {
            Some((beta, previous, _)) => vec![(1.0 + beta, &self.y.factors), (-beta, previous)],
            None => vec![(1.0, &self.y.factors)],
        }
    }
}

/// The low-rank space.
pub struct Factored<'a> {
    context: &'a Context,
    loss: Arc<dyn FactoredLoss>,
    g: Regulariser<'static>,
    sweeper: Option<Sweeper>,
    random: Random,
    spare: Spare,
    /// The widest block that memory has been checked for.
    width_checked: usize,
    last_t: f64,
    last_length: f64,
    next_value: f64,
    /// The rank at which directions were last offered to a point that was already stationary.
    offered_at: Option<usize>,
}

impl<'a> Factored<'a> {
    /// The space of a loss and built-in terms. Fails if even a small rank would not fit in memory.
    pub fn new(context: &'a Context, loss: Arc<dyn FactoredLoss>, terms: Terms, sweeps: bool) -> Result<Self> {
        let ((short, long), (rows, cols)) = (loss.sides(), loss.shape());
        let doubles = 4.0 * loss.gradient_length() as f64 + PANELS * 16.0 * (short + long) as f64;
        require_memory(8.0 * doubles, || format!("a low-rank solve of a {rows} x {cols} problem"))?;
        Ok(Self {
            context,
            last_t: loss.upper_curvature().recip(),
            loss,
            g: terms.into(),
            sweeper: sweeps.then(Sweeper::default),
            random: Random::new(context.seed),
            spare: Spare::new(short),
            width_checked: 16,
            last_length: 0.0,
            next_value: 0.0,
            offered_at: None,
        })
    }

    /// Changes the problem but keeps the spare columns, for continuation. Earlier points must be evaluated anew.
    pub fn retarget(&mut self, loss: Arc<dyn FactoredLoss>, terms: Terms) {
        (self.loss, self.g, self.offered_at) = (loss, terms.into(), None);
        self.spare.wake();
    }

    /// M₁.
    pub fn upper_curvature(&self) -> f64 {
        self.loss.upper_curvature()
    }

    /// The matrix left·rightᵀ, as the user sees it, in this space's form.
    pub fn factorise(&mut self, left: Panel, right: Panel) -> Result<Factors> {
        self.require_width(left.cols())?;
        let (short, long) = if left.rows() > right.rows() { (right, left) } else { (left, right) };
        refactorise(&self.context.threads, short, long)
    }

    /// A dense matrix, as the user sees it, in this space's form.
    pub fn factorise_dense(&mut self, x: MatRef<'_, f64>) -> Result<Factors> {
        let (wide, short) = (if x.nrows() > x.ncols() { x.transpose() } else { x }, x.nrows().min(x.ncols()));
        self.require_width(short)?;
        self.context.count(|counts| counts.decompositions += 1);
        let identity = Panel::copy_of(Mat::identity(short, short).as_ref());
        refactorise(&self.context.threads, identity, Panel::copy_of(wide.transpose()))
    }

    /// X, cut to the greatest rank allowed, as an iterate.
    pub fn evaluate(&self, mut factors: Rc<Factors>) -> Result<Rc<FactoredPoint>> {
        if factors.s.len() > self.g.terms.max_rank {
            factors = Rc::new(factors.truncated(self.g.terms.max_rank));
        }
        self.context.count(|counts| counts.evaluations += 1);
        let at = self.loss.evaluate(&self.context.threads, &factors);
        let g = self.g.value_given(&factors.s, 0.0)?;
        let summary =
            Summary::new(at.value, vector::norm_on(&self.context.threads, &at.gradient), factors.s.clone(), g);
        if !(at.value.is_finite() && summary.noise.is_finite()) {
            return Err(Error::Overflow("the loss overflows; scale the data down".into()));
        }
        require_scale(summary.gradient_norm + self.upper_curvature() * vector::largest(&factors.s), &at.gradient)?;
        Ok(Rc::new(FactoredPoint { factors, at, summary }))
    }

    /// ‖∇f1 + ∇f2‖.
    pub fn smooth_gradient_norm(&self, point: &FactoredPoint) -> Result<f64> {
        let (threads, x) = (&self.context.threads, &point.factors);
        let slopes = self.g.smooth(&x.s)?.1;
        let along = x.short.inner(threads, &self.loss.times(threads, &point.at.gradient, &x.long));
        let cross: f64 = slopes.iter().enumerate().map(|(k, slope)| slope * (2.0 * along[(k, k)] + slope)).sum();
        Ok((point.summary.gradient_norm.powi(2) + cross).max(0.0).sqrt())
    }

    /// The largest singular value of the gradient outside the point's row and column spaces, from below.
    pub fn largest_outside(&mut self, point: &FactoredPoint) -> Result<f64> {
        Stationarity::new(&self.context.threads, &*self.loss, &self.g.terms, point).largest_outside(&mut self.random)
    }

    /// The same, roughly and for free, as the last step saw it.
    pub fn next_value(&self) -> f64 {
        self.next_value
    }

    /// X in the form that results hold, without a certificate.
    pub fn export_factors(&self, factors: Rc<Factors>) -> Estimate {
        let (Factors { short, s, long }, (rows, cols)) = (Rc::unwrap_or_clone(factors), self.loss.shape());
        let (u, v) = if rows > cols { (long, short) } else { (short, long) };
        let geometry = Geometry::new(Structure::SingularValues, rows, cols).expect("the loss has a valid shape");
        Estimate::unevaluated(geometry, None, Some(Spectral { u, s, v }))
    }

    fn require_width(&mut self, width: usize) -> Result<()> {
        if width > self.width_checked {
            let (short, long) = self.loss.sides();
            let doubles = PANELS * (short + long) as f64 * width as f64 + 12.0 * (width as f64).powi(2);
            require_memory(8.0 * doubles, || format!("a rank of {width} (a larger weight gives a lower one)"))?;
            self.width_checked = width;
        }
        Ok(())
    }

    /// Zᵀ·short, for Z = W − t∇f1(W).
    fn pull_back(&self, w: &Blend, t: f64, short: &Panel) -> Panel {
        let threads = &self.context.threads;
        let mut long = self.loss.transposed_times(threads, w.gradient(), &short.scaled(&vec![-t; short.cols()]));
        for (alpha, x) in w.terms() {
            let mix = weighted_rows(alpha, &x.s, x.short.inner(threads, short).as_ref());
            long.multiply(threads, Accum::Add, x.long.view(), mix.as_ref());
        }
        long
    }

    /// The subspace of the short side in which to take the step, and ‖W‖².
    fn subspace(&mut self, w: &Blend, t: f64) -> Result<(Panel, f64)> {
        let (threads, y) = (&self.context.threads, &*w.y.factors);
        let (rank, short) = (y.s.len(), y.short.rows());
        // W·V.
        let mut pushed = y.short.scaled(&y.s);
        let mut square = vector::dot(&y.s, &y.s);
        if let Some((beta, previous, _)) = &w.momentum {
            let overlap = weighted_rows(1.0, &previous.s, previous.long.inner(threads, &y.long).as_ref());
            let earlier = previous.short.times(threads, overlap.as_ref());
            square = (1.0 + beta).powi(2) * square + beta * beta * vector::dot(&previous.s, &previous.s)
                - 2.0 * beta * (1.0 + beta) * vector::dot(pushed.data(), earlier.data());
            vector::scale(pushed.data_mut(), 1.0 + beta);
            vector::add_scaled(pushed.data_mut(), -beta, earlier.data());
        }
        if Spare::most_returned(rank, BLOCK) >= short - rank {
            self.require_width(short)?;
            return Ok((Panel::copy_of(Mat::identity(short, short).as_ref()), square));
        }
        let mut image = self.loss.times(threads, w.gradient(), &y.long);
        vector::add_scaled(pushed.data_mut(), -t, image.data());
        let unit = Some(w.scale.recip()).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        vector::scale(image.data_mut(), unit);
        let spare = self.search(w, t, &image, unit);
        self.require_width(rank + spare.cols())?;
        let joined = Panel::joined(&[&pushed, &spare], rank + spare.cols(), &mut self.random);
        Ok((Qr::new(threads, joined).q(threads), square))
    }

    /// The spare directions at W, given `image` = `unit`·∇f1(W)·V.
    fn search(&mut self, w: &Blend, t: f64, image: &Panel, unit: f64) -> Panel {
        let (threads, y, terms) = (&self.context.threads, &*w.y.factors, &self.g.terms);
        let operator = |block: &Panel| {
            let mut out = self.loss.gram_times_panel(threads, w.gradient(), &block.scaled(&vec![unit; block.cols()]));
            vector::scale(out.data_mut(), unit);
            out.multiply(threads, Accum::Add, image.view(), (-image.inner(threads, block)).as_ref());
            out
        };
        let threshold = terms.penalty.map_or(0.0, |penalty| penalty.entry_threshold(t));
        let (level, crowded) = ((unit * threshold).powi(2), y.s.last().is_none_or(|&least| least < t * threshold));
        let most = MOST_NEW.max(y.s.len()).min(terms.max_rank.saturating_sub(y.s.len()));
        self.spare.search(
            threads,
            &Search { locked: &y.short, operator: &operator, level, most, crowded },
            &mut self.random,
        )
    }
}

/// α·diag(s)·matrix.
fn weighted_rows(alpha: f64, s: &[f64], matrix: MatRef<'_, f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| alpha * s[i] * matrix[(i, j)])
}

/// The SVD of short·longᵀ, without the values that are lost in rounding.
pub(super) fn refactorise(threads: &Threads, short: Panel, long: Panel) -> Result<Factors> {
    if [&short, &long].iter().any(|panel| !vector::is_finite_on(threads, panel.data())) {
        return Err(Error::Overflow("a factor overflowed; scale the data down".into()));
    }
    let (short, long) = (Qr::new(threads, short), Qr::new(threads, long));
    let mut core = thin_svd(small(short.r.as_ref(), long.r.transpose()).as_ref())?;
    let rank = core.s.iter().take_while(|&&s| s > 1e-14 * core.s[0]).count();
    core.s.truncate(rank);
    let (short, long) =
        (short.q_times(threads, core.u.subcols(0, rank)), long.q_times(threads, core.v.subcols(0, rank)));
    Ok(Factors { short, s: core.s, long })
}

impl Space for Factored<'_> {
    type Point = FactoredPoint;
    type Anchor = Blend;

    fn regulariser(&self) -> &Regulariser<'_> {
        &self.g
    }

    fn anchor(&mut self, y: &Rc<FactoredPoint>, momentum: Option<(f64, Rc<FactoredPoint>)>) -> Result<Blend> {
        let scale =
            momentum.iter().fold(y.summary.gradient_norm, |own, (_, other)| own.max(other.summary.gradient_norm));
        let momentum = momentum.map(|(beta, previous)| {
            let terms = [(1.0 + beta, &*y.factors, &y.at), (-beta, &*previous.factors, &previous.at)];
            (beta, previous.factors.clone(), self.loss.gradient_at_blend(&self.context.threads, terms))
        });
        Ok(Blend { y: y.clone(), momentum, scale })
    }

    fn step(&mut self, w: &Blend, t: f64, inner: &mut InnerSolver<'_>) -> Result<Step<FactoredPoint>> {
        let threads = &self.context.threads;
        self.context.count(|counts| counts.decompositions += 1);
        let (basis, anchor_square) = self.subspace(w, t)?;
        let long = Qr::new(threads, self.pull_back(w, t, &basis));
        let core = thin_svd(long.r.as_ref())?;
        let y = inner(&self.g, &core.s)?.y;

        let (mut kept, dropped): (Vec<usize>, Vec<usize>) = (0..y.len()).partition(|&k| y[k] > 1e-14 * core.s[0]);
        kept.sort_by(|&a, &b| y[b].total_cmp(&y[a]));
        let factors = Factors {
            short: basis.times(threads, chosen_columns(core.v.as_ref(), &kept).as_ref()),
            s: kept.iter().map(|&k| y[k]).collect(),
            long: long.q_times(threads, chosen_columns(core.u.as_ref(), &kept).as_ref()),
        };
        let spare = chosen_columns(core.v.as_ref(), &dropped[..dropped.len().min(BLOCK)]);
        self.spare.prefer(&basis.times(threads, spare.as_ref()), &mut self.random);
        drop(long);
        (self.last_t, self.next_value) = (t, dropped.first().map_or(0.0, |&k| core.s[k] / t));
        let point = self.evaluate(Rc::new(factors))?;

        // ⟨Y₊, W⟩ = ⟨Y₊, Z⟩ + t⟨Y₊, ∇f1(W)⟩. The difference of squares is lost once the step is very short.
        let s = &point.factors.s;
        let measured = self.loss.compare(threads, w.gradient(), &point.at.gradient).and_then(|(bend, alignment)| {
            let cross = kept.iter().map(|&k| y[k] * core.s[k]).sum::<f64>() + t * alignment;
            let square = vector::dot(s, s) - 2.0 * cross + anchor_square;
            (square > 1e-11 * anchor_square).then(|| (square.sqrt(), (bend / square).min(self.upper_curvature())))
        });
        let (length, curvature) = (measured.map_or(0.0, |pair| pair.0), measured.map(|pair| pair.1));
        self.last_length = length;
        Ok(Step { point, length, curvature })
    }

    fn polish(&mut self, point: Rc<FactoredPoint>) -> Result<Rc<FactoredPoint>> {
        let Some(sweeper) = self.sweeper.as_mut() else { return Ok(point) };
        let Some(swept) =
            sweeper.sweep(self.context, &*self.loss, &self.g.terms, (&point.factors, self.last_length))?
        else {
            return Ok(point);
        };
        let swept = self.evaluate(Rc::new(swept))?;
        // With a ridge or τ the sweep's model is not quite a majoriser, so it gets no benefit of the doubt.
        let Summary { objective, noise, ref spectrum, .. } = point.summary;
        let majorises = self.g.terms.radial(spectrum).1 <= f64::EPSILON * self.upper_curvature();
        let fell = swept.summary.objective <= objective + if majorises { noise } else { -noise };
        self.sweeper.iter_mut().for_each(|sweeper| sweeper.record(fell));
        Ok(if fell { swept } else { point })
    }

    fn certify(&mut self, point: &FactoredPoint, demand: Demand) -> Result<Residual> {
        let (loss, terms, rank) = (self.loss.clone(), self.g.terms.clone(), point.factors.s.len());
        if let Demand::Within(tolerance) = demand
            && let Some(lower) = glance(&*loss, &terms, point).filter(|&lower| lower > tolerance)
        {
            return Ok(Residual::AtLeast(lower));
        }
        let stationarity = Stationarity::new(&self.context.threads, &*loss, &terms, point);
        let (residual, directions) = match demand {
            Demand::Estimate => stationarity.within(-1.0, None, &mut self.random)?,
            Demand::Certificate => (Residual::Certified(stationarity.certify(&mut self.random)?), Vec::new()),
            Demand::Within(tolerance) => {
                // A steep penalty makes almost any rank stationary. Before ending, look once for directions that a
                // step would take up if the spare columns held them, as it would on the dense path.
                let entry =
                    terms.penalty.filter(|_| self.offered_at != Some(rank)).map(|p| p.entry_threshold(self.last_t));
                stationarity.within(tolerance, entry, &mut self.random)?
            }
        };
        if !directions.is_empty() {
            let short = Mat::from_fn(loss.sides().0, directions.len(), |i, j| directions[j][i]);
            self.spare.prefer(&Panel::copy_of(short.as_ref()), &mut self.random);
            self.spare.wake();
            self.offered_at = Some(rank);
        }
        Ok(residual)
    }

    fn export(&self, point: Rc<FactoredPoint>) -> Estimate {
        let (loss, terms) = (self.loss.clone(), self.g.terms.clone());
        let (factors, gradient) = match Rc::try_unwrap(point) {
            Ok(point) => (point.factors, point.at.gradient),
            Err(shared) => (shared.factors.clone(), shared.at.gradient.clone()),
        };
        let write = move |x: &Spectral, out: &mut [f64]| super::certificate::write(&*loss, &terms, &gradient, x, out);
        Estimate { certificate: Certificate::OnRequest(Box::new(write)), ..self.export_factors(factors) }
    }
}
