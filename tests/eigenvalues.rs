//! Problems on the eigenvalues of symmetric and Hermitian matrices.

mod hermitian;

use faer::{Mat, c64};
use hermitian::{doubles, eigen, matrix, options, pair, residual};
use specopt::linalg::Random;
use specopt::{Curvature, Monitor, Outcome, Penalty, PenaltyKind, Problem, Structure};

const N: usize = 7;
const METHODS: [(&str, &str); 9] = [
    ("da-icg", "default"),
    ("ia-icg", "default"),
    ("da-icg", "dynamic"),
    ("ia-icg", "dynamic"),
    ("ecg", "default"),
    ("ag", "default"),
    ("aipp", "default"),
    ("upfag", "default"),
    ("nc-fista", "default"),
];
/// An mcp with a shape above 1 leaves ½‖X − D‖² + p convex, so that its minimiser is firm thresholding.
const W: f64 = 1.5;
const A: f64 = 3.0;

fn slope(s: f64) -> f64 {
    (W - s / A).max(0.0)
}

fn random_hermitian(real: bool, seed: u64) -> Mat<c64> {
    let half = matrix(&Random::new(seed).normals(N * N * if real { 1 } else { 2 }), N, real);
    &half + half.adjoint()
}

fn nearest(data: &Mat<c64>, real: bool, semidefinite: bool, callbacks: bool) -> Problem<'static> {
    let mut problem = Problem::new(if real { Structure::Symmetric } else { Structure::Hermitian }, N, N).unwrap();
    let data = doubles(data, real);
    problem.set_f1(move |x, gradient| {
        gradient.into_iter().flatten().zip(x.iter().zip(&data)).for_each(|(gradient, (x, d))| *gradient = x - d);
        Ok(x.iter().zip(&data).map(|(x, d)| 0.5 * (x - d).powi(2)).sum())
    });
    let curvature = Curvature { lower1: Some(0.0), upper1: Some(1.0), lower2: Some(1.0 / A), upper2: Some(0.0) };
    problem.set_curvature(curvature).unwrap();
    if !callbacks {
        problem.set_penalty(Penalty::new(PenaltyKind::Mcp, W, A).unwrap());
        problem.set_semidefinite(semidefinite).unwrap();
        return problem;
    }
    problem.set_f2(|s, gradient| {
        gradient.into_iter().flatten().zip(s).for_each(|(gradient, s)| *gradient = (slope(s.abs()) - W) * s.signum());
        Ok(s.iter().map(|s| if s.abs() < A * W { -s * s / (2.0 * A) } else { W * (0.5 * A * W - s.abs()) }).sum())
    });
    problem.set_h(
        move |s| Ok(s.iter().map(|&s| if semidefinite && s < -1e-12 { f64::INFINITY } else { W * s.abs() }).sum()),
        move |s, t, out| {
            let shrink = |s: f64| if semidefinite && s < 0.0 { 0.0 } else { (s.abs() - t * W).max(0.0).copysign(s) };
            out.iter_mut().zip(s).for_each(|(out, &s)| *out = shrink(s));
            Ok(())
        },
    );
    problem
}

#[test]
fn every_solver_finds_the_firm_thresholding_of_the_eigenvalues_with_a_true_residual() {
    for case in 0..16 {
        let [real, semidefinite, callbacks, indefinite_start] = [1, 2, 4, 8].map(|bit| case & bit != 0);
        let data = random_hermitian(real, case);
        let (values, vectors) = eigen(&data);
        let firm = |d: f64| ((d.abs() - W).max(0.0) / (1.0 - 1.0 / A)).min(d.abs()).copysign(d);
        let kept = |j: usize| if semidefinite { firm(values[j]).max(0.0) } else { firm(values[j]) };
        let expected = Mat::from_fn(N, N, |i, j| vectors[(i, j)] * kept(j)) * vectors.adjoint();
        let mut problem = nearest(&data, real, semidefinite, callbacks);
        if indefinite_start {
            problem.set_start(&doubles(&random_hermitian(real, 99), real)).unwrap();
        }
        for ((solver, variant), limit) in METHODS.into_iter().flat_map(|method| [(method, "2"), (method, "100000")]) {
            let settings = [("solver", solver), ("variant", variant), ("tol", "1e-8"), ("iteration_limit", limit)];
            let label = format!("case {case}, {settings:?}");
            let solution = problem.solve(&options(&settings), Monitor::default()).expect(&label);
            let (x, v) = pair(&solution);
            let (gradient, v) = (&x - &data, v.expect(&label));
            assert!(residual(&x, &gradient, slope, semidefinite) <= solution.residual + 1e-12, "{label}");
            assert!(v.norm_l2() <= solution.residual + 1e-12, "{label}");
            assert!(residual(&x, &(gradient - v), slope, semidefinite) < 1e-10, "{label}: V is not a member");
            let factors = solution.estimate.factors().unwrap();
            let mut product = vec![0.0; solution.estimate.geometry().length()];
            factors.write(solution.estimate.geometry(), &mut product);
            assert!((matrix(&product, N, real) - &x).norm_l2() < 1e-12, "{label}: the factors are not those of X");
            if limit != "2" {
                assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                assert!((&x - &expected).norm_l2() < 1e-6, "{label}");
            }
        }
    }
}

#[test]
fn only_a_square_problem_on_eigenvalues_can_be_semidefinite() {
    assert!(Problem::new(Structure::Hermitian, 2, 3).is_err());
    for structure in [Structure::SingularValues, Structure::General] {
        let refusal = Problem::new(structure, 3, 3).unwrap().set_semidefinite(true).unwrap_err();
        assert!(refusal.to_string().contains("symmetric or Hermitian"));
    }
}
