//! Complex matrices, judged as the real matrix [[Re, −Im], [Im, Re]], in which each singular value appears twice.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Observations, Outcome, Penalty, PenaltyKind, Problem, Structure};

use crate::cases::{Case, gaussian, mapped, solve, x_of};
use crate::judge::Terms;

fn observed(real: &Case, imaginary: Mat<f64>) -> Observations {
    let imaginary = Case { data: imaginary, ..real.clone() };
    real.observations().with_imaginary_parts(&imaginary.observations()).unwrap()
}

fn problem(observations: &Observations, terms: Terms) -> Problem<'static> {
    let (rows, cols) = observations.shape();
    let mut problem = Problem::new(Structure::Complex, rows, cols).unwrap();
    problem.set_observations(observations).unwrap();
    problem.set_penalty(Penalty::new(terms.kind, terms.w, terms.a).unwrap());
    problem
}

fn parts(stored: &Mat<f64>) -> [Mat<f64>; 2] {
    [0, 1].map(|part| Mat::from_fn(stored.nrows() / 2, stored.ncols(), |i, j| stored[(2 * i + part, j)]))
}

fn embedded([real, imaginary]: [Mat<f64>; 2]) -> Mat<f64> {
    faer::concat![[real, -&imaginary], [imaginary, real]]
}

#[test]
fn the_residual_is_true_for_every_shape_and_path() {
    for case in Case::shapes() {
        let (rows, cols) = case.data.shape();
        let random = &mut Random::new(9);
        let imaginary = gaussian(rows, 1, random) * gaussian(1, cols, random);
        let observations = observed(&case, imaginary.clone());
        for terms in [Terms::new(PenaltyKind::Nuclear, 1.5, 1.0), Terms::new(PenaltyKind::LogSum, 4.0, 2.0)] {
            for path in ["low-rank", "svd", "gram"] {
                let solution = solve(&problem(&observations, terms), &[("path", path)]);
                let x = parts(&x_of(&solution));
                let slope =
                    |x: &Mat<f64>, data: &Mat<f64>| mapped(x, |i, j, x| case.weights[(i, j)] * (x - data[(i, j)]));
                let gradient = embedded([slope(&x[0], &case.data), slope(&x[1], &imaginary)]);
                let truth = terms.judge(embedded(x).as_ref(), gradient.as_ref()).1 / 2f64.sqrt();
                assert_eq!(solution.outcome, Outcome::Converged, "{rows} x {cols}, {path}");
                assert!(truth <= solution.residual + 1e-10, "{rows} x {cols}, {path}: truly {truth}");
            }
        }
    }
}

#[test]
fn real_data_times_a_phase_gives_the_real_answer_times_that_phase() {
    let case = Case::new((40, 28), 3, 0.6, 0.2, 1);
    let terms = Terms::new(PenaltyKind::Nuclear, 2.0, 1.0);
    let wanted = x_of(&solve(&case.problem(terms), &[("tol", "1e-10")]));
    for (sine, cosine) in [0.0, 0.7].map(f64::sin_cos) {
        let observations = observed(&Case { data: &case.data * cosine, ..case.clone() }, &case.data * sine);
        let [real, imaginary] = parts(&x_of(&solve(&problem(&observations, terms), &[("tol", "1e-10")])));
        assert!((real - &wanted * cosine).norm_max() < 1e-7);
        assert!((imaginary - &wanted * sine).norm_max() < 1e-7);
    }
}
