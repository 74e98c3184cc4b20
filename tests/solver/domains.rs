//! Functions that are finite only on part of the space.

use faer::{Mat, MatRef, Side};
use specopt::runtime::random::Random;
use specopt::{Curvature, Error, Monitor, Outcome, Penalty, PenaltyKind, Problem, Result, Structure};

use crate::cases::{flat, gaussian, options, solve, x_of};
use crate::methods::SOLVERS;
use crate::stopping::assert_solved;

const SIDE: usize = 8;

fn covariance(seed: u64) -> Mat<f64> {
    let random = &mut Random::new(seed);
    let samples = Mat::from_fn(3 * SIDE, SIDE, |_, j| (1 + j) as f64 * random.normal());
    samples.transpose() * &samples / (3 * SIDE) as f64
}

/// The matrix with the same eigenvectors, and f of each eigenvalue.
fn mapped(matrix: MatRef<'_, f64>, f: impl Fn(f64) -> f64) -> Mat<f64> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).unwrap();
    Mat::from_fn(SIDE, SIDE, |i, k| eigen.U()[(i, k)] * f(eigen.S()[k])) * eigen.U().transpose()
}

/// ⟨S, X⟩ on symmetric matrices, from the identity.
fn linear(s: &Mat<f64>) -> Problem<'static> {
    let slopes = flat(s.as_ref());
    let mut problem = Problem::new(Structure::Symmetric, SIDE, SIDE).unwrap();
    problem.set_f1(move |x, gradient| {
        gradient.into_iter().for_each(|gradient| gradient.copy_from_slice(&slopes));
        Ok(x.iter().zip(&slopes).map(|(x, slope)| x * slope).sum())
    });
    problem.set_start(&flat(Mat::<f64>::identity(SIDE, SIDE).as_ref())).unwrap();
    problem
}

/// The sum of a function, given with its derivative. If it is `guarded`, it is infinite unless all is positive.
fn sum_of(f: impl Fn(usize, f64) -> (f64, f64), guarded: bool) -> impl Fn(&[f64], Option<&mut [f64]>) -> Result<f64> {
    move |x, gradient| {
        if guarded && x.iter().any(|&x| x <= 0.0) {
            return Ok(f64::INFINITY);
        }
        gradient.into_iter().flatten().enumerate().for_each(|(k, slope)| *slope = f(k, x[k]).1);
        Ok((0..x.len()).map(|k| f(k, x[k]).0).sum())
    }
}

fn set_box(problem: &mut Problem<'_>, low: f64, high: f64) {
    problem.set_h(
        move |x| Ok(if x.iter().all(|x| (low - 1e-12..=high + 1e-12).contains(x)) { 0.0 } else { f64::INFINITY }),
        move |x, _, out| {
            out.iter_mut().zip(x).for_each(|(out, x)| *out = x.clamp(low, high));
            Ok(())
        },
    );
}

/// ⟨S, X⟩ − log det X, with its gradient multiplied by `factor`.
fn likelihood(s: &Mat<f64>, factor: f64) -> Problem<'_> {
    let mut problem = linear(s);
    problem.set_f1(move |x, gradient| {
        let x = MatRef::from_column_major_slice(x, SIDE, SIDE);
        let values = x.self_adjoint_eigenvalues(Side::Lower).unwrap();
        if values[0] <= 0.0 {
            return Ok(f64::INFINITY);
        }
        gradient
            .into_iter()
            .for_each(|out| out.copy_from_slice(&flat(((s - mapped(x, f64::recip)) * factor).as_ref())));
        Ok((s * x).diagonal().column_vector().sum() - values.iter().map(|value| value.ln()).sum::<f64>())
    });
    problem
}

#[test]
fn log_det_works_as_f1_and_as_f2() {
    for seed in 0..3 {
        let s = covariance(seed);
        let inverse = mapped(s.as_ref(), f64::recip);
        assert_solved(&solve(&likelihood(&s, 1.0), &[]), &inverse, 1e-5, "f1");
        for (guarded, low) in [(true, None), (true, Some(0.03)), (false, Some(0.03))] {
            let mut problem = linear(&s);
            problem.set_f2(sum_of(|_, x| (-x.ln(), -1.0 / x), guarded));
            low.into_iter().for_each(|low| set_box(&mut problem, low, 1.0));
            let wanted = low.map_or(inverse.clone(), |low| mapped(s.as_ref(), |value| value.recip().clamp(low, 1.0)));
            // The error is up to tol times the condition number of S, which is some hundreds.
            assert_solved(&solve(&problem, &[]), &wanted, 1e-3, &format!("f2, {guarded}, {low:?}"));
            (0..5).for_each(|seed| problem.check(&options(&[("seed", &seed.to_string())])).unwrap());
        }
    }
}

#[test]
fn entropy_works_as_f2_on_the_semidefinite_cone() {
    let s = covariance(4) / 20.0;
    for guarded in [true, false] {
        let mut problem = linear(&s);
        problem.set_f2(sum_of(|_, x| (x * x.ln() - x, x.ln()), guarded));
        problem.set_semidefinite(true).unwrap();
        assert_solved(&solve(&problem, &[]), &mapped(s.as_ref(), |value| (-value).exp()), 1e-4, "entropy");
    }
}

#[test]
fn an_unguarded_logarithm_under_a_bound_solves_from_any_start_with_every_solver() {
    let best = [0.01, 0.9, 0.2, 0.05, 0.5, 0.7];
    let wanted = Mat::from_fn(6, 1, |i, _| best[i]);
    for start in [2.0, 0.0, -1.0] {
        let mut problem = Problem::new(Structure::General, 6, 1).unwrap();
        problem.set_f1(sum_of(|k, x| (x - best[k] * x.ln(), 1.0 - best[k] / x), false));
        set_box(&mut problem, 5e-3, f64::INFINITY);
        problem.set_start(&[start; 6]).unwrap();
        problem.check(&options(&[])).unwrap();
        assert_solved(&solve(&problem, &[]), &wanted, 1e-5, "no constants");
        problem.set_curvature(Curvature { lower1: Some(1.0), upper1: Some(400.0), ..Default::default() }).unwrap();
        for (solver, variant) in SOLVERS.into_iter().filter(|_| start == 2.0) {
            let settings = [("solver", solver), ("variant", variant), ("tol", "1e-5"), ("tol_type", "absolute")];
            assert_solved(&solve(&problem, &settings), &wanted, 1e-3, solver);
        }
    }
}

/// A Poisson likelihood of X itself, under the nuclear norm.
fn counts(table: Vec<f64>, start: f64) -> Problem<'static> {
    let mut problem = Problem::new(Structure::SingularValues, 12, 10).unwrap();
    problem.set_f1(sum_of(move |k, x| (x - table[k] * x.ln(), 1.0 - table[k] / x), true));
    problem.set_penalty(Penalty::new(PenaltyKind::Nuclear, 0.5, 1.0).unwrap());
    problem.set_start(&[start; 120]).unwrap();
    problem
}

#[test]
fn a_poisson_likelihood_solves_from_a_start_of_any_size() {
    let table: Vec<f64> =
        flat(gaussian(12, 10, &mut Random::new(5)).as_ref()).iter().map(|z| (3.0 + z / 2.0).exp()).collect();
    let wanted = x_of(&solve(&counts(table.clone(), 20.0), &[("tol", "1e-9"), ("tol_type", "absolute")]));
    for (start, path) in [1e-8, 1.0, 1e8].into_iter().flat_map(|start| [(start, "auto"), (start, "low-rank")]) {
        assert_solved(
            &solve(&counts(table.clone(), start), &[("path", path)]),
            &wanted,
            1e-4,
            &format!("{start} {path}"),
        );
    }
}

#[test]
fn an_answer_on_the_edge_of_the_domain_keeps_its_progress() {
    let table: Vec<f64> = (0..120).map(|k| (k * k % 7 / 2) as f64).collect();
    for (solver, path) in [("da-icg", "auto"), ("da-icg", "low-rank"), ("ia-icg", "auto"), ("ecg", "auto")] {
        let solution = solve(&counts(table.clone(), 3.0), &[("solver", solver), ("path", path)]);
        assert!(solution.objective < solution.initial_objective && solution.residual.is_finite(), "{solver} {path}");
        assert_eq!(solution.outcome, Outcome::Stalled, "{solver} {path}");
        assert!(solution.warnings.last().unwrap().contains("put that bound in h"));
    }
}

#[test]
fn a_start_outside_the_domain_is_an_error() {
    let refusal = counts(vec![1.0; 120], -1.0).solve(&options(&[]), Monitor::default()).err();
    assert!(matches!(refusal, Some(Error::Overflow(message)) if message.contains("f1")));
}

#[test]
fn near_an_edge_the_check_passes_the_right_gradient_and_no_other() {
    let s = covariance(6);
    for (nearness, seed) in [1e-2, 1e-6].into_iter().flat_map(|nearness| (0..5).map(move |seed| (nearness, seed))) {
        let start = mapped(s.as_ref(), |value| nearness + (value > 10.0) as u8 as f64);
        for factor in [1.0, -1.0, 1.1] {
            let mut problem = likelihood(&s, factor);
            problem.set_start(&flat(start.as_ref())).unwrap();
            let verdict = problem.check(&options(&[("seed", &seed.to_string())]));
            assert!(
                matches!((&verdict, factor == 1.0), (Ok(()), true) | (Err(Error::Callback(_)), false)),
                "{verdict:?}"
            );
        }
    }
}

#[test]
fn the_check_says_what_it_could_not_test() {
    let mut problem = Problem::new(Structure::General, 3, 1).unwrap();
    problem.set_f1(|x, _| Ok(if x.iter().all(|&x| x == 0.0) { 0.0 } else { f64::INFINITY }));
    let verdict = problem.check(&options(&[]));
    assert!(
        matches!(&verdict, Err(Error::Numerical(message)) if message.contains("could not be tested")),
        "{verdict:?}"
    );
}
