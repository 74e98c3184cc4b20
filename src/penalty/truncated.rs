//! Any regulariser, on a spectrum of which only the leading values are known.
//!
//! Callbacks always get a vector of full length. The unknown values are filled in with one number, and a result whose
//! tail is zero does not depend on which: it solves the subproblem among the spectra with that tail.

use crate::error::Result;
use crate::linalg::dense::factorise::NEGLIGIBLE;
use crate::linalg::geometry::Geometry;
use crate::linalg::vector;
use crate::penalty::descent::{Descent, Inner, InnerSolver, with_length};
use crate::penalty::regulariser::Regulariser;
use crate::penalty::subgradient::{Subgradient, Tail};
use crate::penalty::tail::TailProbe;

/// The trial values that find a steep callback's entry threshold, and the factor from each to the next.
const RUNGS: usize = 24;
const RUNG_FACTOR: f64 = 0.75;

/// The solution of a vector subproblem on the values that were given.
#[derive(Clone)]
pub struct Head {
    /// The new values.
    pub y: Vec<f64>,
    /// A subgradient of g at them.
    pub slopes: Vec<f64>,
    /// What else that solution tells of g.
    pub context: HeadContext,
}

/// What a vector subproblem leaves for [`Truncated::subgradient`].
#[derive(Debug, Clone, Copy)]
pub struct HeadContext {
    /// The length of its step.
    pub t: f64,
    /// g, and the size of its terms.
    pub value: (f64, f64),
    /// A slope that the whole tail may have.
    pub tail_slope: f64,
    /// The rounding error in the slopes.
    pub rounding: f64,
}

impl Head {
    /// The solution of the subproblem for c and t, without the zeros at the positions that are `in_tail`.
    pub fn new(solved: &Inner, c: &[f64], t: f64, in_tail: impl Fn(usize) -> bool) -> Self {
        let slopes = solved.slopes(c, t);
        let head: Vec<usize> = (0..c.len()).filter(|&k| !in_tail(k)).collect();
        // The zeros among the given values join the tail too, and may be all of it.
        let floor = NEGLIGIBLE * vector::largest(&solved.y);
        let tail: Vec<usize> = (0..c.len()).filter(|&k| solved.y[k].abs() <= floor).collect();
        let pick = |values: &[f64]| head.iter().map(|&k| values[k]).collect::<Vec<f64>>();
        let context = HeadContext {
            t,
            value: (solved.value, solved.size),
            tail_slope: tail.iter().map(|&k| slopes[k] / tail.len() as f64).sum(),
            rounding: 2.0 * f64::EPSILON * (vector::norm(&pick(c)) + solved.stiffness * vector::norm(&solved.y)) / t,
        };
        Self { y: pick(&solved.y), slopes: pick(&slopes), context }
    }

    /// The positions of the values whose magnitude is above `floor`, in the order that factors list them.
    pub fn nonzeros(&self, floor: f64, has_eigenvalues: bool) -> Vec<usize> {
        let listed = |k: usize| if has_eigenvalues { self.y[k] } else { self.y[k].abs() };
        let mut positions: Vec<usize> = (0..self.y.len()).filter(|&k| self.y[k].abs() > floor).collect();
        positions.sort_by(|&a, &b| listed(b).total_cmp(&listed(a)));
        positions
    }

    /// The values that are not zero, in that order.
    pub fn on_nonzeros(&self, has_eigenvalues: bool) -> Self {
        self.select(&self.nonzeros(0.0, has_eigenvalues), has_eigenvalues)
    }

    /// The values at these positions. Singular values are made positive.
    pub fn select(&self, positions: &[usize], has_eigenvalues: bool) -> Self {
        let sign = |k: usize| if has_eigenvalues { 1.0 } else { self.y[k].signum() };
        let pick = |values: &[f64]| positions.iter().map(|&k| sign(k) * values[k]).collect();
        Self { y: pick(&self.y), slopes: pick(&self.slopes), context: self.context }
    }
}

/// g, with the length of the whole spectrum.
#[derive(Clone)]
pub struct Truncated<'a> {
    /// g.
    pub g: Regulariser<'a>,
    length: usize,
    has_eigenvalues: bool,
}

impl<'a> Truncated<'a> {
    /// g on the spectrum of a matrix of one block.
    pub fn new(g: Regulariser<'a>, geometry: &Geometry) -> Self {
        Self { g, length: geometry.spectrum_length(), has_eigenvalues: geometry.has_eigenvalues() }
    }

    /// Whether ∂hⱽ is known at any spectrum, and not only at one that the prox returned.
    pub fn has_closed_form(&self) -> bool {
        self.g.h.is_none() && self.g.terms.constraining_penalty().is_none()
    }

    fn rank_is_greatest(&self, s: &[f64]) -> bool {
        s.len() >= self.g.terms.max_rank.min(self.length)
    }

    /// g at a spectrum whose nonzeros are s, and the size of its terms.
    pub fn value(&self, s: &[f64]) -> Result<(f64, f64)> {
        if self.g.is_built_in() {
            return self.g.value_given(s, 0.0);
        }
        let whole = with_length(s, self.length);
        self.g.value_given(&whole, self.g.smooth(&whole)?.0)
    }

    /// ∇f2ⱽ at a spectrum whose nonzeros are s: on them, and the one slope that it has on the zeros.
    pub fn smooth_slopes(&self, s: &[f64]) -> Result<(Vec<f64>, f64)> {
        let mut whole = s.to_vec();
        if self.g.f2.is_some() {
            whole.resize(self.length, 0.0);
        }
        let mut slopes = self.g.smooth(&whole)?.1;
        let tail = slopes.split_off(s.len());
        // A function that ignores signs has the slope zero at zero. At a kink, the mean is a supergradient too.
        let on_zeros =
            if self.has_eigenvalues { tail.iter().map(|slope| slope / tail.len() as f64).sum() } else { 0.0 };
        Ok((slopes, on_zeros))
    }

    /// Solves the subproblem of a step of length t for the falling values c. `None` if g will not leave the rest zero.
    pub fn solve(&self, c: &[f64], t: f64, inner: &mut InnerSolver<'_>) -> Result<Option<Head>> {
        let zeros = if self.g.is_built_in() { 0 } else { self.length - c.len() };
        let least = c.last().copied().unwrap_or(0.0);
        // A bound on the sign of eigenvalues keeps a low enough tail at zero.
        let mut fillers = vec![least - 2.0 * vector::largest(c), least, 0.0];
        let mut has_lowered = false;
        while let Some(filler) = fillers.pop() {
            let first = c.partition_point(|&value| value >= filler);
            let tail = first..first + zeros;
            let mut whole = c.to_vec();
            whole.splice(first..first, std::iter::repeat_n(filler, zeros));
            let solved = inner(&self.g, &whole)?;
            if solved.y[tail.clone()].iter().all(|&value| value == 0.0) {
                return Ok(Some(Head::new(&solved, &whole, t, |k| tail.contains(&k))));
            }
            if !self.has_eigenvalues {
                break;
            }
            if fillers.is_empty() && !std::mem::replace(&mut has_lowered, true) {
                // A constraint on the sum can lift the values by far more than their own size.
                fillers.push(filler - 2.0 * solved.y.iter().map(|value| value.abs()).sum::<f64>());
            }
        }
        Ok(None)
    }

    /// ∂g at any spectrum whose nonzeros are s, if hⱽ has a closed form.
    pub fn closed_form_subgradient(&self, s: &[f64]) -> Result<Option<Subgradient>> {
        if !self.has_closed_form() {
            return Ok(None);
        }
        let terms = &self.g.terms;
        let steepest = terms.steepest();
        let (slopes, on_zeros) = if self.g.f2.is_some() {
            let (mut slopes, on_zeros) = self.smooth_slopes(s)?;
            slopes.iter_mut().zip(s).for_each(|(slope, s)| *slope += steepest * s.signum());
            (slopes, on_zeros)
        } else {
            // Taken directly, since the two parts of a steep penalty nearly cancel.
            let mut slopes = terms.penalty_slopes(s);
            vector::add_scaled(&mut slopes, terms.radial(s).1, s);
            (slopes, 0.0)
        };
        let low = if terms.nonnegative { f64::NEG_INFINITY } else { -steepest };
        let tail = if self.rank_is_greatest(s) { Tail::ANY } else { Tail { low, high: steepest }.shifted(on_zeros) };
        Ok(Some(Subgradient { slopes, tail, on_ball: terms.touches_ball(s), rounding: 0.0 }))
    }

    /// ∂g at the nonzeros that a subproblem gave. No slope beyond ±`needed` is of use.
    ///
    /// For eigenvalues, the tail's range is still to be proved by [`Self::proven_tail`].
    pub fn subgradient(&self, head: Head, needed: f64) -> Result<Subgradient> {
        let Head { y: ref s, slopes, context } = head;
        let t = context.t;
        let mut subgradient = Subgradient { slopes, tail: Tail::ANY, on_ball: false, rounding: context.rounding };
        if self.rank_is_greatest(s) {
            return Ok(subgradient);
        }
        let (probe, on_zeros) = self.probe(s, &subgradient.slopes, t)?;
        let inside = if self.has_eigenvalues { context.tail_slope - on_zeros } else { 0.0 };
        if self.has_eigenvalues && !probe.allows(inside)? {
            // It is an end of the range, and rounding has put it outside. The step itself vouches for it.
            subgradient.tail = Tail { low: context.tail_slope, high: context.tail_slope };
            return Ok(subgradient);
        }
        // A convex function's subgradients rise with the values, so those of the head bound those of the tail.
        let far = needed + inside.abs() + on_zeros.abs();
        let bounding = if self.g.has_convex_h() { &s[..] } else { &[] };
        let head_slopes = || bounding.iter().zip(&probe.head).map(|(&s, input)| (s, (input - s) / t));
        let ceiling = head_slopes().filter(|&(s, _)| s > 0.0).fold(far, |least, (_, slope)| least.min(slope));
        let floor = head_slopes().filter(|&(s, _)| s < 0.0).fold(-far, |most, (_, slope)| most.max(slope));
        let high = probe.farthest(inside, ceiling.max(inside))?;
        let low = if self.has_eigenvalues { probe.farthest(inside, floor.min(inside))? } else { -high };
        subgradient.tail = Tail { low, high }.shifted(on_zeros);
        Ok(subgradient)
    }

    /// The probe of hⱽ at the nonzeros s where g has these slopes, and the slope of f2ⱽ on the zeros.
    fn probe(&self, s: &[f64], slopes: &[f64], t: f64) -> Result<(TailProbe<'_>, f64)> {
        let (smooth, on_zeros) = self.smooth_slopes(s)?;
        let head = (0..s.len()).map(|k| s[k] + t * (slopes[k] - smooth[k])).collect();
        Ok((TailProbe { g: &self.g, head, zeros: self.length - s.len(), t }, on_zeros))
    }

    /// The part of a subgradient's tail that a certificate may rest on. Unless callbacks `may_run`, none does.
    pub fn proven_tail(&self, s: &[f64], subgradient: &Subgradient, t: f64, may_run: bool) -> Result<Tail> {
        let tail = subgradient.tail;
        if !self.has_eigenvalues || self.g.h.is_none() || tail == Tail::ANY || tail.low == tail.high {
            return Ok(tail);
        }
        if may_run {
            let (probe, on_zeros) = self.probe(s, &subgradient.slopes, t)?;
            if probe.allows_mixtures(tail.shifted(-on_zeros))? {
                return Ok(tail);
            }
        }
        let one_slope = 0.0f64.clamp(tail.low, tail.high);
        Ok(Tail { low: one_slope, high: one_slope })
    }

    /// The slopes outside which a step of length t brings a new value in. It is narrower than the subgradient's tail
    /// where the step is not convex. It only guides the search for directions, and no residual rests on it.
    pub fn entry_range(&self, s: &[f64], subgradient: &Subgradient, t: f64) -> Result<Tail> {
        let tail = subgradient.tail;
        let symmetric = |level: f64| Tail { low: if tail.low == -tail.high { -level } else { tail.low }, high: level };
        if tail == Tail::ANY || tail.high <= 0.0 || (self.g.f2.is_none() && self.g.terms.penalty.is_none()) {
            return Ok(tail);
        }
        if self.g.is_built_in() {
            let penalty = self.g.terms.penalty.filter(|penalty| !penalty.is_constraint());
            return Ok(penalty.map_or(tail, |penalty| symmetric(penalty.entry_threshold_beside(s.len(), t))));
        }
        let mut c = vector::combine([(1.0, s), (t, &subgradient.slopes)]).to_vec();
        let rungs = (1..=RUNGS.min(self.length - s.len())).map(|k| tail.high * RUNG_FACTOR.powi(k as i32));
        c.extend(rungs.clone().map(|slope| t * slope));
        c.resize(self.length, 0.0);
        let Some(Inner { y, .. }) = self.g.if_defined(Descent::solve_from_c(&self.g, &c, t))? else { return Ok(tail) };
        let entering = rungs.zip(&y[s.len()..]).filter(|(_, y)| **y != 0.0);
        Ok(symmetric(entering.fold(tail.high, |least, (slope, _)| least.min(slope))))
    }
}
