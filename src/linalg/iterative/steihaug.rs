//! Steihaug's method: conjugate gradients on a quadratic that need not be convex, within a trust region.
//!
//! It lowers ½⟨x, Hx⟩ − ⟨b, x⟩ from zero. Lengths are measured in the norm of a diagonal preconditioner D, in which the
//! iterates move steadily outwards. Vectors are in single precision, and sums in double.

use crate::linalg::single::Single;
use crate::linalg::vector;
use crate::runtime::threads::Threads;

/// When the iteration ends, unless it meets negative curvature first.
pub struct Limits<'a> {
    /// At the edge of the region with this radius.
    pub radius: f64,
    /// After this many products.
    pub steps: usize,
    /// Once the residual has shrunk by this factor.
    pub reduction: f64,
    /// Or when this says so.
    pub must_end: &'a dyn Fn() -> bool,
}

/// The last iterate.
pub struct TrustedStep {
    /// x.
    pub x: Single,
    /// Its length.
    pub length: f64,
    /// How far the quadratic has fallen there.
    pub fall: f64,
}

/// Σ term(aᵢ, bᵢ) over a short run, in eight running sums so that it vectorises.
#[inline]
fn sum_of(a: &[f32], b: &[f32], term: impl Fn(f32, f32) -> f32) -> f64 {
    let mut sums = [0.0f32; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        (0..8).for_each(|lane| sums[lane] += term(a[lane], b[lane]));
    }
    let rest = a.as_chunks::<8>().1.iter().zip(b.as_chunks::<8>().1).map(|(&a, &b)| term(a, b));
    sums.into_iter().chain(rest).map(f64::from).sum()
}

/// y += αx.
fn add_scaled(y: &mut [f32], alpha: f64, x: &[f32]) {
    let alpha = alpha as f32;
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// ⟨b, D⁻¹b⟩, given the diagonal of D⁻¹.
pub fn preconditioned_square(threads: &Threads, b: &Single, inverse: &Single) -> f64 {
    let (b, inverse) = (b.data(), inverse.data());
    vector::sum_over_runs(threads, b.len(), |run| [sum_of(&b[run.clone()], &inverse[run], |b, d| b * d * b)])[0]
}

/// The step, for the H that `times` multiplies by, and the diagonal of D⁻¹.
pub fn trusted_step(
    threads: &Threads,
    mut times: impl FnMut(&Single, &mut Single),
    b: Single,
    inverse: &Single,
    limits: &Limits<'_>,
) -> TrustedStep {
    let mut step = TrustedStep { x: b.zeroed(), length: 0.0, fall: 0.0 };
    let mut direction = b.zeroed();
    let mut image = b.zeroed();
    let mut progress = preconditioned_square(threads, &b, inverse);
    let enough = limits.reduction.powi(2) * progress;
    let mut residual = b;
    let inverse = inverse.data();
    // ⟨x, Dp⟩ and ⟨p, Dp⟩ for the direction p follow by recurrence.
    let mut overlap = 0.0;
    let mut direction_square = 0.0;
    let mut beta = 0.0f64;

    for _ in 0..limits.steps {
        if progress <= enough || (limits.must_end)() {
            break;
        }
        let (remaining, kept) = (residual.data(), beta as f32);
        vector::fill_runs(threads, direction.data_mut(), |run, direction| {
            let preconditioned = remaining[run.clone()].iter().zip(&inverse[run]).map(|(r, d)| r * d);
            direction.iter_mut().zip(preconditioned).for_each(|(p, z)| *p = z + kept * *p);
            []
        });
        overlap *= beta;
        direction_square = progress + beta * beta * direction_square;
        times(&direction, &mut image);

        let (along, change) = (direction.data(), image.data());
        let [curvature] = vector::sum_over_runs(threads, along.len(), |run| {
            [sum_of(&along[run.clone()], &change[run], |p, q| p * q)]
        });
        let room = (limits.radius.powi(2) - step.length.powi(2)).max(0.0);
        let to_edge = room / (overlap + (overlap * overlap + direction_square * room).sqrt());
        let is_inside = curvature * to_edge > progress;
        let alpha = if is_inside { progress / curvature } else { to_edge };
        if !(alpha.is_finite() && curvature.is_finite()) {
            break;
        }
        vector::fill_runs(threads, step.x.data_mut(), |run, x| {
            add_scaled(x, alpha, &along[run]);
            []
        });
        step.fall += alpha * (progress - 0.5 * alpha * curvature);
        step.length = (step.length.powi(2) + alpha * (2.0 * overlap + alpha * direction_square)).sqrt();
        if !is_inside {
            break;
        }

        overlap += alpha * direction_square;
        let [next] = vector::fill_runs(threads, residual.data_mut(), |run, residual| {
            add_scaled(residual, -alpha, &change[run.clone()]);
            [sum_of(residual, &inverse[run], |r, d| r * d * r)]
        });
        beta = next / progress;
        progress = next;
    }
    step
}
