//! Problems on the eigenvalues of symmetric and Hermitian matrices.

mod hermitian;

use faer::{Mat, c64};
use hermitian::{doubles, eigen, matrix, options, pair, residual, residual_at};
use specopt::runtime::random::Random;
use specopt::{Curvature, Monitor, Outcome, Penalty, PenaltyKind, Problem, Solution, Structure};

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
    let mut problem =
        Problem::new(if real { Structure::Symmetric } else { Structure::Hermitian }, data.nrows(), data.nrows())
            .unwrap();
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

/// f1 = ½‖mask ∘ (X − D)‖² and a slight ridge on the other entries, with its gradient. The mcp is flat far out, so without
/// the ridge some valleys of φ fall for ever, and rounding decides whether a solve enters one.
fn masked_loss(x: &Mat<c64>, data: &Mat<c64>, share: usize) -> (f64, Mat<c64>) {
    const RIDGE: f64 = 1e-3;
    let seen = |i: usize, j: usize| (i * j + 7 * (i + j)) % 101 < share;
    let weight = |i: usize, j: usize| if seen(i, j) { 1.0 } else { RIDGE };
    let misfit = |i: usize, j: usize| if seen(i, j) { x[(i, j)] - data[(i, j)] } else { x[(i, j)] };
    let n = x.nrows();
    let weighted = Mat::from_fn(n, n, |i, j| misfit(i, j) * weight(i, j).sqrt());
    (0.5 * weighted.squared_norm_l2(), Mat::from_fn(n, n, |i, j| misfit(i, j) * weight(i, j)))
}

/// Eigenvalues of about n and −n/2, and a little noise.
fn low_rank_hermitian(n: usize, real: bool) -> Mat<c64> {
    with_negative_share(n, real, 0.5)
}

fn with_negative_share(n: usize, real: bool, share: f64) -> Mat<c64> {
    let random = &mut Random::new(3);
    let mut gaussian = |cols: usize| matrix(&random.normals(n * cols * if real { 1 } else { 2 }), n, real);
    let (up, down, noise) = (gaussian(2), gaussian(1), gaussian(n));
    &up * up.adjoint() - &down * down.adjoint() * share + (&noise + noise.adjoint()) * 0.02
}

fn set_masked_loss<'a>(problem: &mut Problem<'a>, data: &'a Mat<c64>, real: bool, as_operator: bool) {
    let n = data.nrows();
    if !as_operator {
        return problem.set_f1(move |x, gradient| {
            let (value, slope) = masked_loss(&matrix(x, n, real), data, 60);
            gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&doubles(&slope, real)));
            Ok(value)
        });
    }
    let held = std::rc::Rc::new(std::cell::RefCell::new(Mat::new()));
    let gradient = held.clone();
    problem.set_f1_operator(
        move |x| {
            let u = matrix(x.u, n, real);
            let left = Mat::from_fn(n, x.s.len(), |i, j| u[(i, j)] * x.s[j]);
            let (value, slope) = masked_loss(&(left * matrix(x.v, n, real).adjoint()), data, 60);
            held.replace(slope);
            Ok(value)
        },
        move |product, out| {
            out.copy_from_slice(&doubles(&(&*gradient.borrow() * matrix(product.block, n, real)), real));
            Ok(())
        },
    );
}

/// All the eigenpairs of a solution, checked against its X. Decomposing X itself would mix the vector of a tiny eigenvalue
/// with the null space, so the factors' vectors get the eigenvalues 1, 2, 3, … first.
fn eigenpairs(solution: &Solution, x: &Mat<c64>, real: bool) -> (Vec<f64>, Mat<c64>) {
    let factors = solution.estimate.factors().unwrap();
    let (n, rank) = (x.nrows(), factors.s.len());
    let columns: Vec<f64> = factors.u.view().col_iter().flat_map(|column| column.iter().copied()).collect();
    let u = matrix(&columns, n, real);
    let (_, vectors) = eigen(&(Mat::from_fn(n, rank, |i, j| u[(i, j)] * (j + 1) as f64) * u.adjoint()));
    let values = [vec![0.0; n - rank], factors.s.clone()].concat();
    let product = Mat::from_fn(n, n, |i, j| vectors[(i, j)] * values[j]) * vectors.adjoint();
    assert!((product - x).norm_l2() <= 1e-12 * x.norm_l2(), "the factors are not those of X");
    (values, vectors)
}

#[test]
fn the_low_rank_path_has_a_true_residual_for_every_mix_of_callbacks() {
    for case in 0..16 {
        let [real, semidefinite, callbacks, as_operator] = [1, 2, 4, 8].map(|bit| case & bit != 0);
        // Under a flat penalty, a semidefinite fit to part of an indefinite matrix has no minimiser.
        let data = with_negative_share(40, real, if semidefinite { 0.0 } else { 0.5 });
        let mut problem = nearest(&data, real, semidefinite, callbacks);
        problem.set_curvature(Curvature::default()).unwrap();
        set_masked_loss(&mut problem, &data, real, as_operator);
        problem.check(&options(&[])).unwrap();
        for limit in ["1", "3", "2000"] {
            let label = format!("case {case}, {limit} iterations");
            let settings = options(&[("path", "low-rank"), ("tol", "1e-9"), ("iteration_limit", limit)]);
            let solution = problem.solve(&settings, Monitor::default()).expect(&label);
            let (x, v) = pair(&solution);
            let gradient = masked_loss(&x, &data, 60).1;
            assert!(solution.residual.is_finite() && v.is_some() != as_operator, "{label}");
            let eigenpairs = &eigenpairs(&solution, &x, real);
            assert!(residual_at(eigenpairs, &gradient, slope, semidefinite) <= solution.residual + 1e-11, "{label}");
            if let Some(v) = v {
                assert!(v.norm_l2() <= solution.residual + 1e-11, "{label}");
                let distance = residual_at(eigenpairs, &(gradient - v), slope, semidefinite);
                assert!(distance < 1e-10, "{label}: V lies {distance} from the subdifferential");
            }
            assert!(limit != "2000" || solution.outcome == Outcome::Converged, "{label}: {:?}", solution.outcome);
        }
    }
}

#[test]
fn a_density_matrix_of_low_rank_is_found_on_the_low_rank_path_and_one_of_full_rank_on_the_dense() {
    let simplex = |c: &[f64], trace: f64| {
        let mut falling = c.to_vec();
        falling.sort_by(|a, b| b.total_cmp(a));
        let level =
            (1..=c.len()).map(|k| (falling[..k].iter().sum::<f64>() - trace) / k as f64).fold(f64::MIN, f64::max);
        c.iter().map(|c| (c - level).max(0.0)).collect::<Vec<_>>()
    };
    for (real, trace) in [(true, 150.0), (false, 300.0), (true, 30000.0)] {
        let data = low_rank_hermitian(130, real);
        let mut problem = nearest(&data, real, false, false);
        problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.0, 1.0).unwrap());
        problem.set_h(
            |_| Ok(0.0),
            move |c, _, out| {
                out.copy_from_slice(&simplex(c, trace));
                Ok(())
            },
        );
        let solution = problem.solve(&options(&[("tol", "1e-10")]), Monitor::default()).unwrap();
        let (values, vectors) = eigen(&data);
        let kept = simplex(&values, trace);
        let expected = Mat::from_fn(130, 130, |i, j| vectors[(i, j)] * kept[j]) * vectors.adjoint();
        assert_eq!((solution.outcome, solution.estimate.dense().is_some()), (Outcome::Converged, trace > 1000.0));
        // The problem is 1-strongly convex, so the residual bounds the distance to its answer.
        assert!((pair(&solution).0 - expected).norm_l2() <= solution.residual + 1e-9, "trace {trace}");
    }
}

#[test]
fn observations_of_a_symmetric_matrix_take_the_low_rank_path() {
    let n = 140;
    let data = low_rank_hermitian(n, true);
    let random = &mut Random::new(4);
    let values: Vec<f64> =
        doubles(&data, true).into_iter().map(|value| if random.uniform() < 0.3 { value } else { f64::NAN }).collect();
    let mut problem = nearest(&data, true, false, false);
    problem.set_observations(&specopt::Observations::from_dense(n, n, &values, None).unwrap()).unwrap();
    let [own, dense] = ["auto", "svd"]
        .map(|path| problem.solve(&options(&[("path", path), ("tol_type", "relative")]), Monitor::default()).unwrap());
    assert!(own.outcome == Outcome::Converged && own.estimate.dense().is_none());
    assert!((own.tolerance / dense.tolerance - 1.0).abs() < 1e-12);
    let x = pair(&own).0;
    let misfit = Mat::from_fn(n, n, |i, j| (x[(i, j)] - data[(i, j)]) * f64::from(!values[i + j * n].is_nan()));
    assert!(residual(&x, &((&misfit + misfit.adjoint()) * 0.5), slope, false) <= own.residual + 1e-10);
}

#[test]
fn only_a_square_problem_on_eigenvalues_can_be_semidefinite() {
    assert!(Problem::new(Structure::Hermitian, 2, 3).is_err());
    for structure in [Structure::SingularValues, Structure::General] {
        let refusal = Problem::new(structure, 3, 3).unwrap().set_semidefinite(true).unwrap_err();
        assert!(refusal.to_string().contains("symmetric or Hermitian"));
    }
}
