//! Each cone's Nesterov–Todd scaling W, for which W s = W⁻ᵀz = λ, and the algebra of the scaled space.
//!
//! L. Vandenberghe, The CVXOPT linear and quadratic cone program solvers, 2010.

use faer::Mat;

use crate::linalg::dense::product::small;
use crate::linalg::vector::{dot, norm};
use crate::solver::interior::program::{Cone, Program};
use crate::solver::interior::semidefinite::{congruence, least_relative_change, matrix, nesterov_todd, write_rows};

/// Each cone's identity e, times the root of one more than its weight.
pub fn identity(program: &Program) -> Vec<f64> {
    let mut identity = vec![0.0; program.h.len()];
    for (cone, rows) in &program.cones {
        let (multiple, out) = ((1.0 + cone.weight()).sqrt(), &mut identity[rows.clone()]);
        match *cone {
            Cone::Zero | Cone::Squares => {}
            Cone::Nonnegative(_) => out.fill(multiple),
            Cone::SecondOrder => out[0] = multiple,
            Cone::Semidefinite(side, _) => write_rows(|i, j| if i == j { multiple } else { 0.0 }, side, out),
        }
    }
    identity
}

/// One cone at an iterate.
pub enum Scaled {
    /// Equations have no scaled space.
    Zero,
    /// W = I, and s + z = 0 takes the place of complementarity.
    Squares,
    Nonnegative {
        w: Vec<f64>,
        lambda: Vec<f64>,
    },
    /// W is η times the hyperbolic rotation that takes e to w.
    SecondOrder {
        eta: f64,
        w: Vec<f64>,
        lambda: Vec<f64>,
    },
    /// W S = QᵀSQ, and λ is diagonal.
    Semidefinite {
        q: Mat<f64>,
        lambda: Vec<f64>,
    },
}

/// The root of x₀² − ‖x₁‖², which is NaN outside the second-order cone.
fn hyperbolic_norm(x: &[f64]) -> f64 {
    let rest = norm(&x[1..]);
    (x[0] - rest).sqrt() * (x[0] + rest).sqrt()
}

/// Writes factor times the rotation of x that takes e to (w₀, sign·w₁).
fn rotate(w: &[f64], sign: f64, factor: f64, x: &[f64], out: &mut [f64]) {
    let along = sign * dot(&w[1..], &x[1..]);
    let along_w = sign * (x[0] + along / (1.0 + w[0]));
    out[0] = factor * (w[0] * x[0] + along);
    (1..x.len()).for_each(|k| out[k] = factor * (x[k] + along_w * w[k]));
}

impl Scaled {
    /// `None` if rounding has put s or z outside a cone.
    pub fn of_all(program: &Program, s: &[f64], z: &[f64]) -> Option<Vec<Self>> {
        program
            .cones
            .iter()
            .map(|(cone, rows)| Self::update_scaling(*cone, &s[rows.clone()], &z[rows.clone()]))
            .collect()
    }

    fn update_scaling(cone: Cone, s: &[f64], z: &[f64]) -> Option<Self> {
        let scaled = match cone {
            Cone::Zero => Self::Zero,
            Cone::Squares => Self::Squares,
            Cone::Nonnegative(_) => {
                let w: Vec<f64> = s.iter().zip(z).map(|(s, z)| z.sqrt() / s.sqrt()).collect();
                Self::Nonnegative { lambda: w.iter().zip(s).map(|(w, s)| w * s).collect(), w }
            }
            Cone::SecondOrder => {
                let (of_s, of_z) = (hyperbolic_norm(s), hyperbolic_norm(z));
                let length = (2.0 + 2.0 * dot(s, z) / (of_s * of_z)).sqrt();
                let w: Vec<f64> =
                    (0..s.len()).map(|k| (z[k] / of_z + if k == 0 { s[k] } else { -s[k] } / of_s) / length).collect();
                let (eta, mut lambda) = ((of_z / of_s).sqrt(), vec![0.0; s.len()]);
                rotate(&w, 1.0, eta, s, &mut lambda);
                Self::SecondOrder { eta, w, lambda }
            }
            Cone::Semidefinite(side, _) => {
                nesterov_todd(side, s, z).map(|(q, lambda)| Self::Semidefinite { q, lambda })?
            }
        };
        let is_inside = match &scaled {
            Self::SecondOrder { lambda, .. } => hyperbolic_norm(lambda).is_normal(),
            other => other.lambda().iter().all(|lambda| lambda.is_normal()),
        };
        is_inside.then_some(scaled)
    }

    /// λ, or its diagonal.
    pub fn lambda(&self) -> &[f64] {
        match self {
            Self::Zero | Self::Squares => &[],
            Self::Nonnegative { lambda, .. } | Self::SecondOrder { lambda, .. } | Self::Semidefinite { lambda, .. } => {
                lambda
            }
        }
    }

    /// Writes W x, or Wᵀx.
    pub fn mul_w(&self, is_transposed: bool, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Zero => out.fill(0.0),
            Self::Squares => out.copy_from_slice(x),
            Self::Nonnegative { w, .. } => (0..x.len()).for_each(|k| out[k] = w[k] * x[k]),
            Self::SecondOrder { eta, w, .. } => rotate(w, 1.0, *eta, x, out),
            Self::Semidefinite { q, .. } => congruence(if is_transposed { q.transpose() } else { q.as_ref() }, x, out),
        }
    }

    /// Writes f(λ), for a cone whose λ is its eigenvalues; and otherwise zeros.
    pub fn of_eigenvalues(&self, f: impl Fn(f64) -> f64, out: &mut [f64]) {
        match self {
            Self::Nonnegative { lambda, .. } => out.iter_mut().zip(lambda).for_each(|(out, &lambda)| *out = f(lambda)),
            Self::Semidefinite { lambda, .. } => {
                write_rows(|i, j| if i == j { f(lambda[i]) } else { 0.0 }, lambda.len(), out)
            }
            _ => out.fill(0.0),
        }
    }

    /// Writes the d = W Δs + W⁻ᵀΔz of a step that aims at λ∘λ = target·e, less the product of a predicted step's two parts.
    pub fn combined_shift(&self, target: f64, predicted: Option<(&[f64], &[f64])>, out: &mut [f64]) {
        match (self, predicted) {
            (Self::SecondOrder { lambda, .. }, _) => {
                let mut r = vec![0.0; lambda.len()];
                if let Some((s, z)) = predicted {
                    (1..r.len()).for_each(|k| r[k] = -(s[0] * z[k] + z[0] * s[k]));
                    r[0] = -dot(s, z);
                }
                r[0] += target;
                let first = (lambda[0] * r[0] - dot(&lambda[1..], &r[1..])) / hyperbolic_norm(lambda).powi(2);
                (0..r.len()).for_each(|k| {
                    out[k] = if k == 0 { first } else { (r[k] - first * lambda[k]) / lambda[0] } - lambda[k]
                });
            }
            (Self::Nonnegative { lambda, .. }, Some((s, z))) => {
                (0..out.len()).for_each(|k| out[k] = (target - s[k] * z[k]) / lambda[k] - lambda[k]);
            }
            (Self::Semidefinite { lambda, .. }, Some((s, z))) => {
                let side = lambda.len();
                let product = small(matrix(side, s).as_ref(), matrix(side, z).as_ref());
                let on_diagonal = |i: usize, j: usize| if i == j { target / lambda[i] - lambda[i] } else { 0.0 };
                write_rows(
                    |i, j| on_diagonal(i, j) - (product[(i, j)] + product[(j, i)]) / (lambda[i] + lambda[j]),
                    side,
                    out,
                );
            }
            _ => self.of_eigenvalues(|lambda| target / lambda - lambda, out),
        }
    }

    /// The greatest α for which λ + α·change is in the cone.
    pub fn step_length(&self, change: &[f64]) -> f64 {
        let least = match self {
            Self::Zero | Self::Squares => 0.0,
            Self::Nonnegative { lambda, .. } => {
                change.iter().zip(lambda).fold(0.0, |least, (change, lambda)| (change / lambda).min(least))
            }
            Self::SecondOrder { lambda, .. } => {
                let (size, mut relative) = (hyperbolic_norm(lambda), vec![0.0; change.len()]);
                let unit: Vec<f64> = lambda.iter().map(|lambda| lambda / size).collect();
                rotate(&unit, -1.0, size.recip(), change, &mut relative);
                relative[0] - norm(&relative[1..])
            }
            Self::Semidefinite { lambda, .. } => least_relative_change(lambda, change),
        };
        if least < 0.0 { -least.recip() } else { f64::INFINITY }
    }
}
