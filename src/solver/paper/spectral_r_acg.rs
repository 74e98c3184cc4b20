//! The spectral R-ACG algorithm and the specialised refinement.
//!
//! Kong and Monteiro, arXiv:2007.11772, Sections 3.1 and 4.1. Without spectral structure the decomposition is the
//! identity, and this is the plain R-ACG on the matrix subproblem.

use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use crate::error::Result;
use crate::linalg::dense::frame::Basis;
use crate::linalg::vector::{combine, distance, dot, norm};
use crate::outcome::Outcome;
use crate::penalty::descent::Inner;
use crate::penalty::regulariser::Regulariser;
use crate::runtime::buffer::Buffer;
use crate::solver::paper::r_acg::{AccuracyTest, Composite, Evaluated, Moduli, RAcg, Success, delta, r_acg};
use crate::space::dense::{Dense, DensePoint, Linearised};
use crate::space::summary::{Iterate, Summary};

/// ψₛⱽ = λ(f2ⱽ + ½ξ‖·‖²) + ½‖· − c‖² and ψₙⱽ = λhⱽ.
#[derive(Clone, Copy)]
struct VectorSubproblem<'a> {
    g: &'a Regulariser<'a>,
    c: &'a [f64],
    lambda: f64,
    xi: f64,
}

impl VectorSubproblem<'_> {
    /// ψₛⱽ, and f2ⱽ alone.
    fn smooth_parts(&self, u: Buffer) -> Result<(Linearised, f64)> {
        let (Self { c, lambda, xi, .. }, (f2, slopes)) = (*self, self.g.smooth(&u)?);
        let value = lambda * (f2 + 0.5 * xi * dot(&u, &u)) + 0.5 * distance(&u, c).powi(2);
        let gradient = combine([(lambda, &slopes), (1.0 + lambda * xi, &u), (-1.0, c)]);
        Ok((Linearised { x: u, value, gradient }, f2))
    }

    /// u as a solution of the unshifted subproblem, given v ∈ ∂ψⱽ(u).
    fn inner(&self, u: &[f64], v: &[f64], stiffness: f64) -> Result<Inner> {
        let (value, size) = self.g.value_at_prox(u, self.g.smooth(u)?.0)?;
        let v = combine([(1.0, v), (-self.lambda * self.xi, u)]).to_vec();
        Ok(Inner { y: u.to_vec(), v, value, size, stiffness })
    }
}

impl Composite for VectorSubproblem<'_> {
    fn smooth(&mut self, u: Buffer) -> Result<Linearised> {
        self.smooth_parts(u).map(|parts| parts.0)
    }

    fn prox(&mut self, z: &[f64], t: f64) -> Result<Evaluated> {
        let (at, f2) = self.smooth_parts(Buffer::copy_of(&self.g.prox(z, t * self.lambda)?))?;
        let h = self.lambda * (self.g.value_at_prox(&at.x, f2)?.0 - f2);
        let size = at.value.abs() + h.abs() + self.lambda * f2.abs() + norm(&at.gradient) * norm(&at.x);
        Ok(Evaluated { psi: at.value + h, noise: 4.0 * f64::EPSILON * size, at })
    }
}

/// The matrix subproblem: minimise ψ = λ[ℓ_f1(·; Z₀) + f2 + h] + ½‖· − Z₀‖², where ½ξ‖·‖² has moved from f1 to f2.
pub struct Subproblem {
    lambda: f64,
    xi: f64,
    /// Z₀ − λ∇f1(Z₀), with the shifted f1.
    target: Buffer,
    basis: Rc<Basis>,
    c: Vec<f64>,
    /// Dg(PᵀZ₀Q).
    z0: Vec<f64>,
    /// ‖Z₀‖² − ‖z₀‖², the part of every ‖Z_j − Z₀‖² that the vectors do not see.
    pub off_diagonal: f64,
}

/// A solution (Y, V, ε) of Problem B, with the refined pair (Ŷ, V̂).
pub struct Solved {
    /// Y.
    pub y: Rc<DensePoint>,
    /// V.
    pub v: Buffer,
    /// The vector problem's last state; its η is ε.
    pub acg: RAcg,
    /// Ŷ, with V̂ as its certificate.
    pub refined: Rc<DensePoint>,
}

impl Subproblem {
    /// Step 1: the one decomposition.
    pub fn new(space: &mut Dense<'_>, at: &Linearised, lambda: f64, xi: f64) -> Result<Self> {
        let target = combine([(1.0 + lambda * xi, &at.x), (-lambda, &at.gradient)]);
        let (basis, c) = space.decompose(&target)?;
        let z0 = basis.diagonal(&space.context.threads, space.geometry, &at.x);
        let off_diagonal = distance(&at.x, &space.assemble(&basis, &z0)).powi(2);
        Ok(Self { lambda, xi, target, basis, c, z0, off_diagonal })
    }

    /// ψ at any matrix, up to the constant that makes it agree with ψⱽ; and its rounding error.
    pub fn value(&self, point: &DensePoint) -> (f64, f64) {
        let (Summary { objective, noise, .. }, x) = (point.summary(), &point.at.x);
        let (g, gap) = (objective - point.at.value, distance(x, &self.target));
        let quadratic = 0.5 * (self.lambda * self.xi * dot(x, x) + gap * gap);
        (self.lambda * g + quadratic, self.lambda * noise + 16.0 * f64::EPSILON * (quadratic + gap * norm(x)))
    }

    /// Steps 2 and 3, and the specialised refinement. The other arguments are those of [`r_acg`].
    pub fn solve(
        &self,
        space: &mut Dense<'_>,
        moduli: Moduli,
        upper: f64,
        accurate: &mut AccuracyTest<'_>,
    ) -> Result<ControlFlow<Outcome, Solved>> {
        let g = space.g.clone();
        let mut psi = VectorSubproblem { g: &g, c: &self.c, lambda: self.lambda, xi: self.xi };
        let Success { acg, refined, v_r } = match r_acg(&mut psi, moduli, upper, &self.z0, accurate)? {
            Continue(success) => success,
            Break(outcome) => return Ok(Break(outcome)),
        };
        // V̂ = (V_r + Z₀ − Ŷ)/λ + ∇f1(Ŷ) − ∇f1(Z₀): the paper's formula, with Ŷ where it prints Y.
        let inner = psi.inner(&refined.at.x, &v_r, upper.max(acg.moduli.m))?;
        let refined = space.compose(&self.target, self.lambda, self.basis.clone(), inner)?;
        let y = space.uncertified(self.basis.clone(), psi.inner(&acg.z.at.x, &acg.r, 0.0)?)?;
        Ok(Continue(Solved { y, v: space.assemble(&self.basis, &acg.r), acg, refined }))
    }

    /// Whether Δ_μ(U; Y, V) ≤ ε.
    pub fn supports(&self, solved: &Solved, u: &DensePoint) -> bool {
        let ((at_u, noise_u), (at_y, noise_y), acg) = (self.value(u), self.value(&solved.y), &solved.acg);
        let slack = 8.0 * (noise_u + noise_y + acg.z.noise);
        delta(acg.moduli.mu, at_y - at_u, &u.at.x, &solved.y.at.x, &solved.v) <= acg.eta + slack
    }
}
