//! Degenerate matrices and extreme scales.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Monitor, Outcome, PenaltyKind, complete, robust_pca};

use crate::cases::{Case, flat, gaussian, options, solve};
use crate::judge::Terms;
use crate::methods::SOLVERS;

fn degenerate() -> Vec<(&'static str, Case)> {
    let full = |data: Mat<f64>| Case { weights: Mat::ones(data.nrows(), data.ncols()), data };
    let masked = |seen: fn(usize, usize) -> bool| Case {
        weights: Mat::from_fn(30, 40, |i, j| f64::from(seen(i, j))),
        ..Case::new((30, 40), 2, 1.0, 0.1, 1)
    };
    let rotation = gaussian(40, 40, &mut Random::new(2)).qr().compute_Q();
    vec![
        ("zeros", full(Mat::zeros(30, 40))),
        ("constant", full(Mat::full(30, 40, -3.0))),
        ("one entry", full(Mat::full(1, 1, 2.0))),
        ("one observation", masked(|i, j| (i, j) == (7, 9))),
        ("one row", masked(|i, _| i == 3)),
        ("empty rows and columns", masked(|i, j| i % 3 > 0 && j % 4 > 0)),
        ("diagonal", masked(|i, j| i == j)),
        ("thirty equal values", full(rotation.subrows(0, 30) * 2.0)),
        ("twelve equal values", full(rotation.subcols(0, 12) * rotation.subcols(0, 12).transpose() * 2.0)),
    ]
}

#[test]
fn degenerate_data_converges_to_a_true_residual_at_every_scale() {
    for ((name, unit), scale) in degenerate().iter().flat_map(|case| [1e-100, 1.0, 1e100].map(|scale| (case, scale))) {
        let (case, tolerance) = (Case { data: &unit.data * scale, ..unit.clone() }, format!("{:e}", 1e-8 * scale));
        for terms in
            [Terms::new(PenaltyKind::Nuclear, 0.3 * scale, 1.0), Terms::new(PenaltyKind::Mcp, 0.3 * scale, 3.0)]
        {
            for path in ["svd", "gram", "low-rank"] {
                let solution =
                    solve(&case.problem(terms), &[("path", path), ("tol", &tolerance), ("tol_type", "absolute")]);
                let label = format!("{name} at {scale:e}, {:?}, {path}", terms.kind);
                assert_eq!(solution.outcome, Outcome::Converged, "{label}");
                case.assert_true(terms, &solution, &label);
            }
        }
    }
}

#[test]
fn the_models_take_degenerate_data_and_scale_with_it() {
    for (name, unit) in degenerate() {
        let answers = [1.0, 1e-100, 1e100].map(|scale| {
            let (case, (rows, cols)) = (Case { data: &unit.data * scale, ..unit.clone() }, unit.data.shape());
            let model = complete(&case.observations(), &options(&[]), Monitor::default()).unwrap();
            let known =
                Mat::from_fn(rows, cols, |i, j| if case.weights[(i, j)] > 0.0 { case.data[(i, j)] } else { f64::NAN });
            let split = robust_pca(rows, cols, &flat(known.as_ref()), &options(&[]), Monitor::default()).unwrap();
            let outcomes = [model.solution.outcome, split.solution.outcome];
            assert_eq!(outcomes, [Outcome::Converged; 2], "{name} at {scale:e}");
            Mat::from_fn(rows, cols, |i, j| model.predict(Some(i), Some(j)) / scale)
        });
        assert!(answers.iter().all(|answer| (answer - &answers[0]).norm_max() < 1e-2), "{name}");
    }
}

#[test]
fn data_whose_squares_underflow_or_overflow_is_refused() {
    let unit = Case::new((6, 5), 5, 1.0, 0.0, 3);
    for (scale, path) in [1e-170, 1e170].into_iter().flat_map(|scale| [(scale, "svd"), (scale, "low-rank")]) {
        let case = Case { data: &unit.data * scale, ..unit.clone() };
        let problem = case.problem(Terms::new(PenaltyKind::Nuclear, 0.3 * scale, 1.0));
        let refusal = problem.solve(&options(&[("path", path)]), Monitor::default()).err().unwrap().to_string();
        assert!(refusal.contains(if scale < 1.0 { " up" } else { " down" }), "{refusal}");
    }
}

#[test]
fn a_tolerance_below_rounding_stalls_with_a_true_residual() {
    let (case, terms) = (Case::new((8, 9), 2, 0.8, 0.1, 4), Terms::new(PenaltyKind::LogSum, 1.0, 2.0));
    for (solver, variant) in SOLVERS {
        let solution = solve(&case.problem(terms), &[("solver", solver), ("variant", variant), ("tol", "1e-30")]);
        assert!(
            solution.outcome == Outcome::Stalled && solution.residual < 1e-7,
            "{solver} {variant}: {:?} {}",
            solution.outcome,
            solution.residual
        );
        case.assert_true(terms, &solution, solver);
    }
}
