//! The relaxed accelerated composite gradient method (R-ACG) and the refinement procedure.
//!
//! Kong and Monteiro, arXiv:2007.11772, Section 2, with the corrections in `docs/algorithms.md`. Names follow the
//! paper. Every inequality has a slack of a few roundings, without which it fails near a solution.

use std::ops::ControlFlow::{self, Break, Continue};

use crate::error::Result;
use crate::linalg::vector::{combine, distance, dot, norm};
use crate::outcome::Outcome;
use crate::penalty::secant::secant_curvature;
use crate::runtime::buffer::Buffer;
use crate::space::dense::Linearised;

/// ψ = ψₛ + ψₙ, with ψₛ smooth and ψₙ convex.
pub trait Composite {
    /// ψₛ and its gradient at u.
    fn smooth(&mut self, u: Buffer) -> Result<Linearised>;

    /// The minimiser of t·ψₙ(u) + ½‖u − z‖², evaluated.
    fn prox(&mut self, z: &[f64], t: f64) -> Result<Evaluated>;

    /// The factor by which the line search raises M, if that is fixed.
    fn curvature_growth(&self) -> Option<f64> {
        None
    }
}

/// A point of the domain of ψ.
pub struct Evaluated {
    /// The point, with ψₛ and its gradient.
    pub at: Linearised,
    /// ψ.
    pub psi: f64,
    /// A bound on the rounding error in ψ.
    pub noise: f64,
}

/// Δ_μ(u; y, v) = ψ(y) − ψ(u) − ⟨v, y − u⟩ + ½μ‖u − y‖², given ψ(y) − ψ(u).
pub fn delta(mu: f64, fall: f64, u: &[f64], y: &[f64], v: &[f64]) -> f64 {
    let step = combine([(1.0, y), (-1.0, u)]);
    fall - dot(v, &step) + 0.5 * mu * dot(&step, &step)
}

/// The refinement procedure: a point y_r and v_r ∈ ∇ψₛ(y_r) + ∂ψₙ(y_r), from any y and v.
pub fn refine(psi: &mut dyn Composite, m: f64, y: &Linearised, v: &[f64]) -> Result<(Evaluated, Buffer)> {
    let target = combine([(1.0, &y.x), (-1.0 / m, &y.gradient), (1.0 / m, v)]);
    let refined = psi.prox(&target, m.recip())?;
    let v_r = combine([(m, &target), (-m, &refined.at.x), (1.0, &refined.at.gradient)]);
    Ok((refined, v_r))
}

/// The inputs of R-ACG besides ψ and z₀.
#[derive(Debug, Clone, Copy)]
pub struct Moduli {
    /// μ, the strong convexity that is hoped for.
    pub mu: f64,
    /// M, the upper curvature of ψₛ; with a line search, a first estimate.
    pub m: f64,
    /// Whether M is raised whenever a step shows that it is too small.
    pub line_search: bool,
}

/// The state after iteration j: (z, r, η) is the paper's (z_j, r_j, η_j).
pub struct RAcg {
    /// μ and the current M.
    pub moduli: Moduli,
    /// z₀.
    pub z0: Buffer,
    /// z_j.
    pub z: Evaluated,
    /// r_j = ∇Γ_j(z_j), which is the corrected (z₀ − zᶜ)/B + μ(z − zᶜ).
    pub r: Buffer,
    /// η_j = ψ(z_j) − Γ_j(z_j), less its rounding error.
    pub eta: f64,
    /// Iterations and line-search trials so far.
    pub iterations: u64,
    zc: Buffer,
    b: f64,
    /// Γ_j(z_j). With r it fixes Γ_j, whose Hessian is μI; centred on z_j, it suffers little cancellation.
    gamma: f64,
}

impl RAcg {
    /// Step 0 and the first iteration.
    pub fn begin(psi: &mut dyn Composite, moduli: Moduli, z0: &[f64]) -> Result<Self> {
        // Step 1 divides by M − μ. Any larger M is as valid.
        let moduli = Moduli { m: moduli.m.max(1.001 * moduli.mu), ..moduli };
        let (z0, zero) = (Buffer::copy_of(z0), Buffer::zeros(z0.len()));
        // B₀ = 0 gives these placeholders no weight.
        let z = Evaluated {
            at: Linearised { x: z0.clone(), value: 0.0, gradient: Buffer::default() },
            psi: 0.0,
            noise: 0.0,
        };
        let mut acg = Self { moduli, zc: z0.clone(), z0, z, r: zero, eta: 0.0, iterations: 0, b: 0.0, gamma: 0.0 };
        acg.iterate(psi).map(|()| acg)
    }

    /// Steps 1 and 2.
    pub fn iterate(&mut self, psi: &mut dyn Composite) -> Result<()> {
        let mu = self.moduli.mu;
        let (b, tilde, z) = loop {
            self.iterations += 1;
            let m = self.moduli.m;
            let xi = (1.0 + mu * self.b) / (m - mu);
            let b = 0.5 * xi * (1.0 + (1.0 + 4.0 * self.b / xi).sqrt());
            let share = b / (self.b + b);
            let tilde = psi.smooth(combine([(1.0 - share, &self.z.at.x), (share, &self.zc)]))?;
            let z = psi.prox(&combine([(1.0, &tilde.x), (-1.0 / m, &tilde.gradient)]), m.recip())?;
            match secant_curvature(tilde.sample(), z.at.sample()) {
                Some(curvature) if self.moduli.line_search && curvature > m && m < 1e30 => {
                    self.moduli.m = psi.curvature_growth().map_or((2.0 * m).max(curvature), |growth| growth * m);
                }
                _ => break (b, tilde, z),
            }
        };
        let (m, share) = (self.moduli.m, b / (self.b + b));
        let (back, moved) =
            (combine([(1.0, &tilde.x), (-1.0, &z.at.x)]), combine([(1.0, &z.at.x), (-1.0, &self.z.at.x)]));
        let newest = tilde.value - dot(&tilde.gradient, &back) + (z.psi - z.at.value) + 0.5 * mu * dot(&back, &back);
        let older = self.gamma + dot(&self.r, &moved) + 0.5 * mu * dot(&moved, &moved);
        self.gamma = (1.0 - share) * older + share * newest;
        self.r = combine([(1.0 - share, &self.r), ((1.0 - share) * mu, &moved), (share * (m - mu), &back)]);
        self.b += b;
        // zᶜ minimises B·Γ + ½‖· − z₀‖².
        let share = (1.0 + mu * self.b).recip();
        self.zc = combine([(share, &self.z0), (1.0 - share, &z.at.x), (-self.b * share, &self.r)]);
        self.eta = (z.psi - self.gamma - 4.0 * z.noise).max(0.0);
        self.z = z;
        Ok(())
    }

    /// The rounding error in r.
    pub fn rounding(&self) -> f64 {
        16.0 * f64::EPSILON * (self.moduli.m * norm(&self.z.at.x) + norm(&self.z.at.gradient))
    }

    /// ‖z_j − z₀‖.
    pub fn travelled(&self) -> f64 {
        distance(&self.z.at.x, &self.z0)
    }

    /// Step 3: (1 + μB)‖z − zᶜ‖² + 2Bη ≤ ‖z − z₀‖², which holds whenever ψₛ is μ-strongly convex.
    pub fn invariant_holds(&self) -> bool {
        let lag = (distance(&self.z.at.x, &self.zc) - self.rounding()).max(0.0);
        (1.0 + self.moduli.mu * self.b) * lag * lag + 2.0 * self.b * self.eta
            <= (self.travelled() + self.rounding()).powi(2)
    }

    /// Step 4: ‖r‖² + 2η ≤ θ²‖z − z₀‖² + τ.
    pub fn is_accurate(&self, theta: f64, tau: f64) -> bool {
        (norm(&self.r) - self.rounding()).max(0.0).powi(2) + 2.0 * self.eta <= (theta * self.travelled()).powi(2) + tau
    }

    /// Whether Δ_μ(u; z, r) ≤ η, given ψ(u) and its rounding error.
    pub fn supports(&self, u: &[f64], psi: f64, noise: f64) -> bool {
        let slack = 8.0 * (noise + self.z.noise) + self.rounding() * distance(u, &self.z.at.x);
        delta(self.moduli.mu, self.z.psi - psi, u, &self.z.at.x, &self.r) <= self.eta + slack
    }
}

/// A solution of Problem B, with its refinement.
pub struct Success {
    /// The last state: (y, v, ε) is its (z, r, η).
    pub acg: RAcg,
    /// y_r.
    pub refined: Evaluated,
    /// v_r.
    pub v_r: Buffer,
}

/// Step 4: whether an iterate is accurate enough, or else a reason to end the whole solve.
pub type AccuracyTest<'a> = dyn FnMut(&mut RAcg) -> ControlFlow<Outcome, bool> + 'a;

/// The R-ACG algorithm, whose failure is [`Outcome::Failed`]. `accurate` sees every iterate that passes step 3.
/// The refinement uses `upper`, or the line search's M if that is more.
pub fn r_acg(
    psi: &mut dyn Composite,
    moduli: Moduli,
    upper: f64,
    z0: &[f64],
    accurate: &mut AccuracyTest<'_>,
) -> Result<ControlFlow<Outcome, Success>> {
    let mut acg = RAcg::begin(psi, moduli, z0)?;
    while acg.invariant_holds() {
        match accurate(&mut acg) {
            Break(outcome) => return Ok(Break(outcome)),
            Continue(false) => acg.iterate(psi)?,
            Continue(true) => {
                let (refined, v_r) = refine(psi, upper.max(acg.moduli.m), &acg.z.at, &acg.r)?;
                let solved = acg.supports(&refined.at.x, refined.psi, refined.noise);
                return Ok(if solved { Continue(Success { acg, refined, v_r }) } else { Break(Outcome::Failed) });
            }
        }
    }
    Ok(Break(Outcome::Failed))
}
