//! The convex functions of the whole spectrum, against naive twins that bisect on their optimality conditions.

use faer::{Mat, Side};
use specopt::runtime::random::Random;
use specopt::{DenseMatrix, LinearMap, Monitor, Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{flat, gaussian, options, solve, x_of};

const N: usize = 7;
const NAMES: [&str; 6] = ["simplex", "fantope", "log-det", "entropy", "spectral-norm", "spectral-ball"];

/// The root of a rising function.
fn root(mut low: f64, mut high: f64, f: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..200 {
        let middle = 0.5 * (low + high);
        (low, high) = if f(middle) < 0.0 { (middle, high) } else { (low, middle) };
    }
    low
}

fn naive_prox(name: &str, w: f64, c: &[f64]) -> Vec<f64> {
    let each = |f: &dyn Fn(f64) -> f64| c.iter().map(|&c| f(c)).collect::<Vec<f64>>();
    let with_sum = |upper: f64| {
        let shifted = |shift: f64| each(&|c| (c + shift).clamp(0.0, upper));
        shifted(root(-1e3, 1e3, |shift| shifted(shift).iter().sum::<f64>() - w))
    };
    match name {
        "simplex" => with_sum(f64::INFINITY),
        "fantope" => with_sum(1.0),
        "log-det" => each(&|c| root(0.0, 1e3, |u| u - c - w / u)),
        "entropy" => each(&|c| root(0.0, 1e3, |u| u - c + w * (1.0 + u.ln()))),
        "spectral-ball" => each(&|c| c.clamp(-w, w)),
        _ => {
            let level = root(0.0, 1e3, |level| w - each(&|c| (c.abs() - level).max(0.0)).iter().sum::<f64>());
            each(&|c| c.clamp(-level, level))
        }
    }
}

fn nearest(structure: Structure, data: &Mat<f64>, name: &str, w: f64) -> Problem<'static> {
    let mut problem = Problem::new(structure, data.nrows(), data.ncols()).unwrap();
    let values = DenseMatrix { shape: data.shape(), values: &flat(data.as_ref()) };
    problem.set_misfit(&LinearMap::identity(), values, None).unwrap();
    problem.set_penalty(Penalty::new(PenaltyKind::parse(name).unwrap(), w, 1.0).unwrap());
    problem
}

fn symmetric(seed: u64) -> (Mat<f64>, Vec<f64>) {
    let half = gaussian(N, N, &mut Random::new(seed));
    let data = &half + half.transpose();
    let values = data.self_adjoint_eigenvalues(Side::Lower).unwrap();
    (data, values)
}

fn assert_eigenvalues(problem: &Problem<'_>, settings: &[(&str, &str)], wanted: &[f64], label: &str) {
    let solution = solve(problem, &[settings, &[("tol", "1e-10")]].concat());
    assert_eq!(solution.outcome, Outcome::Converged, "{label}");
    let found = x_of(&solution).self_adjoint_eigenvalues(Side::Lower).unwrap();
    assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-7), "{label}: {found:?} for {wanted:?}");
}

#[test]
fn the_nearest_matrix_has_the_twins_eigenvalues() {
    for (seed, w) in [0.3, 1.0, 2.5, 6.0, 7.0].into_iter().enumerate() {
        let (data, values) = symmetric(seed as u64);
        for name in NAMES {
            let problem = nearest(Structure::Symmetric, &data, name, w);
            let paths: &[&str] = if ["simplex", "fantope"].contains(&name) { &["auto", "low-rank"] } else { &["auto"] };
            for path in paths {
                assert_eigenvalues(
                    &problem,
                    &[("path", path)],
                    &naive_prox(name, w, &values),
                    &format!("{name} {w} {path}"),
                );
            }
        }
    }
}

#[test]
fn the_spectral_norm_and_its_ball_act_on_singular_values() {
    let data = gaussian(9, 5, &mut Random::new(1));
    for name in ["spectral-norm", "spectral-ball"] {
        let wanted = naive_prox(name, 2.0, &data.singular_values().unwrap());
        let solution = solve(&nearest(Structure::SingularValues, &data, name, 2.0), &[("tol", "1e-10")]);
        let found = x_of(&solution).singular_values().unwrap();
        assert!(found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-7), "{name}");
    }
}

#[test]
fn a_box_clips_a_sum_over_the_spectrum_and_a_cap_limits_the_simplex() {
    let (data, values) = symmetric(1);
    let soft: Vec<f64> = values.iter().map(|c| (c.abs() - 1.0).max(0.0) * c.signum()).collect();
    for (name, unboxed) in [("nuclear", soft), ("log-det", naive_prox("log-det", 1.0, &values))] {
        for (lower, upper) in [(0.5, 2.0), (-1.0, f64::INFINITY), (0.0, 1.0)] {
            let mut problem = nearest(Structure::Symmetric, &data, name, 1.0);
            problem.set_box(lower, upper).unwrap();
            let wanted: Vec<f64> = unboxed.iter().map(|u| u.clamp(lower, upper)).collect();
            assert_eigenvalues(&problem, &[], &wanted, &format!("{name} {lower}"));
        }
    }
    let wanted = [&[0.0; N - 2], &naive_prox("simplex", 20.0, &values[N - 2..])[..]].concat();
    assert_eigenvalues(&nearest(Structure::Symmetric, &data, "simplex", 20.0), &[("max_rank", "2")], &wanted, "cap");
}

#[test]
fn what_has_no_meaning_is_refused() {
    let (data, _) = symmetric(1);
    let refusal = |problem: Problem<'_>| problem.solve(&options(&[]), Monitor::default()).err().unwrap().to_string();
    assert!(refusal(nearest(Structure::SingularValues, &data, "simplex", 1.0)).contains("eigenvalues"));
    assert!(refusal(nearest(Structure::Symmetric, &data, "fantope", 8.0)).contains("cannot sum"));
    let mut boxed = nearest(Structure::Symmetric, &data, "simplex", 1.0);
    assert!(boxed.set_box(2.0, 1.0).is_err() && boxed.set_box(f64::NAN, 1.0).is_err());
    boxed.set_box(0.0, 0.5).unwrap();
    assert!(refusal(boxed).contains("cannot join"));
}
