//! The paper's propositions about R-ACG and the refinements, on seeded random problems.

use std::ops::ControlFlow::Continue;

use std::sync::Arc;

use faer::{Mat, MatRef};
use specopt::linalg::vector::{distance, dot, norm};
use specopt::penalty::regulariser::{Nonsmooth, Regulariser};
use specopt::runtime::buffer::Buffer;
use specopt::runtime::random::Random;
use specopt::solver::paper::r_acg::{Composite, Evaluated, Moduli, r_acg};
use specopt::solver::paper::spectral_r_acg::Subproblem;
use specopt::space::context::Context;
use specopt::space::dense::{Dense, Linearised};
use specopt::{Geometry, Penalty, PenaltyKind, Result, Structure};

use crate::cases::{Case, flat, gaussian};
use crate::judge::Terms;

/// ½uᵀQu − bᵀu + ‖u‖₁.
struct Lasso {
    q: Mat<f64>,
    b: Vec<f64>,
}

impl Lasso {
    fn value(&mut self, u: &[f64]) -> f64 {
        self.smooth(Buffer::copy_of(u)).unwrap().value + u.iter().map(|u| u.abs()).sum::<f64>()
    }
}

impl Composite for Lasso {
    fn smooth(&mut self, x: Buffer) -> Result<Linearised> {
        let image = flat((&self.q * MatRef::from_column_major_slice(&x, x.len(), 1)).as_ref());
        let gradient: Vec<f64> = image.iter().zip(&self.b).map(|(q, b)| q - b).collect();
        Ok(Linearised { value: 0.5 * dot(&image, &x) - dot(&self.b, &x), gradient: Buffer::copy_of(&gradient), x })
    }

    fn prox(&mut self, z: &[f64], t: f64) -> Result<Evaluated> {
        let u: Vec<f64> = z.iter().map(|z| (z.abs() - t).max(0.0).copysign(*z)).collect();
        Ok(Evaluated { psi: self.value(&u), noise: 1e-14, at: self.smooth(Buffer::copy_of(&u))? })
    }
}

#[test]
fn r_acg_solves_problem_a_and_refines_it_on_strongly_convex_problems() {
    for seed in 0..60 {
        let random = &mut Random::new(seed);
        let (mu, theta, root) =
            ([1.0, 0.5, 0.01][seed as usize % 3], 0.01 + 0.6 * random.uniform(), gaussian(6, 10, random));
        let spread = [0.0, 0.1, 1.0, 30.0][seed as usize % 4];
        let mut psi =
            Lasso { q: root.transpose() * &root * spread + Mat::<f64>::identity(10, 10) * mu, b: random.normals(10) };
        let (upper, z0, line_search) = (psi.q.singular_values().unwrap()[0], random.normals(10), seed % 5 < 2);
        let moduli = Moduli { mu, m: if line_search { mu } else { upper }, line_search };
        let solved = r_acg(&mut psi, moduli, upper, &z0, &mut |acg| Continue(acg.is_accurate(theta, 0.0))).unwrap();
        let solved = solved.continue_value().unwrap_or_else(|| panic!("seed {seed}: R-ACG failed"));

        let (y, v, epsilon) = (&solved.acg.z.at.x, &solved.acg.r, solved.acg.eta);
        assert!(dot(v, v) + 2.0 * epsilon <= (theta * distance(y, &z0)).powi(2) + 1e-12);
        for reach in [1e-3, 0.1, 1.0, 30.0].repeat(10) {
            let step: Vec<f64> = random.normals(10).iter().map(|step| step * reach).collect();
            let u: Vec<f64> = y.iter().zip(&step).map(|(y, step)| y + step).collect();
            let lower = psi.value(y) + dot(v, &step) + 0.5 * mu * dot(&step, &step) - epsilon;
            assert!(psi.value(&u) >= lower - 1e-11 * (1.0 + lower.abs()), "seed {seed}");
        }
        let gradient = psi.smooth(solved.refined.at.x.clone()).unwrap().gradient;
        for (k, &y) in solved.refined.at.x.iter().enumerate() {
            let sign = solved.v_r[k] - gradient[k];
            assert!(
                if y == 0.0 { sign.abs() <= 1.0 + 1e-10 } else { (sign - y.signum()).abs() <= 1e-10 },
                "seed {seed}"
            );
        }
    }
}

/// U diag(change(s)) Vᵀ of a 7 x 9 matrix.
fn respectrum(x: &[f64], change: impl Fn(f64) -> f64) -> Vec<f64> {
    let svd = MatRef::from_column_major_slice(x, 7, 9).thin_svd().unwrap();
    flat((Mat::from_fn(7, 7, |i, j| svd.U()[(i, j)] * change(svd.S()[j])) * svd.V().transpose()).as_ref())
}

fn spectral_sum(x: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    MatRef::from_column_major_slice(x, 7, 9).singular_values().unwrap().into_iter().map(term).sum()
}

#[test]
fn the_spectral_and_the_matrix_r_acg_both_solve_problem_b_and_refine_to_a_true_residual() {
    // With ξ = 1 the shifted f2 of this nonconvex penalty is convex.
    let (terms, lambda, xi, theta) = (Terms::new(PenaltyKind::LogSum, 3.0, 2.0), 2.0, 1.0, 0.3);
    let (steepest, m) = (terms.slope(0.0), 1.0 + lambda * xi);
    let f2 = |x: &[f64], gradient: Option<&mut [f64]>| {
        gradient
            .into_iter()
            .for_each(|gradient| gradient.copy_from_slice(&respectrum(x, |s| terms.slope(s) - steepest)));
        Ok(spectral_sum(x, |s| terms.p(s) - steepest * s))
    };
    let prox = move |x: &[f64], t: f64| respectrum(x, |s| (s - t * steepest).max(0.0));
    let h = Nonsmooth {
        makes_zeros: true,
        is_convex: true,
        value: Arc::new(move |x| Ok(spectral_sum(x, |s| steepest * s))),
        prox: Arc::new(move |x, t, out| {
            out.copy_from_slice(&prox(x, t));
            Ok(())
        }),
    };
    for (seed, structure) in (0..20).flat_map(|seed| [(seed, Structure::SingularValues), (seed, Structure::General)]) {
        let (case, context) = (Case::new((7, 9), 2, 0.7, 0.3, seed), Context::new(1, 0));
        let loss = |x: &[f64]| case.loss(MatRef::from_column_major_slice(x, 7, 9));
        let f1 = |x: &[f64], gradient: Option<&mut [f64]>| {
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&flat(loss(x).1.as_ref())));
            Ok(loss(x).0)
        };
        let g = match structure {
            Structure::General => Regulariser { f2: Some(&f2), h: Some(h.clone()), ..Regulariser::default() },
            _ => specopt::penalty::terms::Terms::from(Penalty::new(terms.kind, terms.w, terms.a).unwrap()).into(),
        };
        let geometry = Geometry::new(structure, 7, 9).unwrap();
        let mut space = Dense::new(&context, &geometry, (&f1, g), true, 1).unwrap();
        let z0 = space.linearise(Buffer::copy_of(&Random::new(100 + seed).normals(63))).unwrap();
        let subproblem = Subproblem::new(&mut space, &z0, lambda, xi).unwrap();
        let moduli = Moduli { mu: 1.0, m, line_search: false };
        let solved = subproblem
            .solve(&mut space, moduli, m, &mut |acg| Continue(acg.is_accurate(theta, 0.0)))
            .unwrap()
            .continue_value()
            .unwrap();

        // Problem B, on matrices, from the definitions.
        let (y, v, epsilon) = (&solved.y.at.x, &solved.v, solved.acg.eta);
        let shifted: Vec<f64> = (0..63).map(|k| z0.gradient[k] - xi * z0.x[k]).collect();
        let psi = |u: &[f64]| {
            lambda * (dot(&shifted, u) + spectral_sum(u, |s| terms.p(s) + 0.5 * xi * s * s))
                + 0.5 * distance(u, &z0.x).powi(2)
        };
        assert!(norm(v).powi(2) + 2.0 * epsilon <= (theta * distance(y, &z0.x)).powi(2));
        let concave = respectrum(y, |s| terms.slope(s) - steepest);
        let slope = |k: usize| lambda * (shifted[k] + concave[k] + xi * y[k]) + y[k] - z0.x[k];
        let y_r = prox(&(0..63).map(|k| y[k] - (slope(k) - v[k]) / m).collect::<Vec<_>>(), lambda / m);
        assert!(distance(&y_r, &solved.refined.at.x) < 1e-10);
        assert!(psi(y) - psi(&y_r) - dot(v, y) + dot(v, &y_r) + 0.5 * distance(y, &y_r).powi(2) <= epsilon + 1e-10);

        let certificate = MatRef::from_column_major_slice(solved.refined.certificate.as_ref().unwrap(), 7, 9);
        let at = MatRef::from_column_major_slice(&solved.refined.at.x, 7, 9);
        assert!(terms.judge(at, (case.loss(at).1 - certificate).as_ref()).1 < 1e-10, "{seed} {structure:?}");
    }
}
