//! Newton's method on the factors, its parts, and when momentum is used.

use faer::Mat;
use specopt::linalg::iterative::steihaug::{Limits, trusted_step};
use specopt::linalg::single::Single;
use specopt::runtime::random::Random;
use specopt::runtime::threads::Threads;
use specopt::space::factored::refine::concavity::concavity;
use specopt::{Outcome, PenaltyKind};

use crate::cases::{Case, assert_monotone, gaussian, mapped, solve, x_of};
use crate::judge::{KINDS, Terms};

const TIGHT: [(&str, &str); 2] = [("path", "low-rank"), ("tol", "1e-9")];
/// Sweeps and momentum alone take about a hundred iterations on these problems.
const FEW_ITERATIONS: u64 = 40;

/// Noise whose singular values crowd around a slope of about 9, where sweeps tell them apart slowly.
fn crowded() -> Case {
    Case::new((120, 200), 3, 0.2, 1.0, 11)
}

fn assert_quick(case: &Case, terms: Terms, callbacks: [bool; 3]) {
    let solution = solve(&case.with_callbacks(terms, callbacks), &TIGHT);
    let label = format!("{terms:?} {callbacks:?}");
    assert_eq!(solution.outcome, Outcome::Converged, "{label}");
    assert!(solution.rank > 5, "{label}: the rank {} holds too little noise", solution.rank);
    assert!(solution.counts.iterations <= FEW_ITERATIONS, "{label}: {} iterations", solution.counts.iterations);
    case.assert_true(terms, &solution, &label);
    assert_monotone(&solution, &label);
}

#[test]
fn a_slow_tail_takes_few_iterations_under_every_penalty() {
    for kind in KINDS {
        assert_quick(&crowded(), Terms::with_slope(kind, 8.0, 100.0), [false; 3]);
    }
}

#[test]
fn so_it_does_with_weights_on_a_tall_matrix_and_with_callbacks() {
    let terms = Terms::with_slope(PenaltyKind::LogSum, 8.0, 100.0);
    let case = crowded();
    let weights = mapped(&case.weights, |i, j, weight| weight * (0.5 + ((i + j) % 3) as f64 / 2.0));
    let tall = Case { data: case.data.transpose().to_owned(), weights: weights.transpose().to_owned() };
    assert_quick(&tall, terms, [false; 3]);
    assert_quick(&case, terms, [false, true, true]);
}

#[test]
fn so_it_does_in_any_units() {
    for (unit, weight) in [(1e-60, 1.0), (1e60, 1.0), (1.0, 1e-50), (1e-20, 1e50)] {
        let case = crowded();
        let scaled = Case { data: &case.data * unit, weights: &case.weights * weight };
        let solution = solve(&scaled.problem(Terms::new(PenaltyKind::Nuclear, 8.0 * unit * weight, 1.0)), &TIGHT);
        let plain = solve(&case.problem(Terms::new(PenaltyKind::Nuclear, 8.0, 1.0)), &TIGHT);
        assert_eq!(solution.outcome, Outcome::Converged);
        assert!(solution.counts.iterations <= FEW_ITERATIONS);
        assert!((solution.objective / (unit * unit * weight) / plain.objective - 1.0).abs() < 1e-12);
    }
}

#[test]
fn so_it_does_under_another_loss() {
    let problem = crowded().problem(Terms::new(PenaltyKind::Nuclear, 7.0, 1.0));
    let huber = [("loss", "huber"), ("huber_threshold", "1.5"), ("tol", "1e-9")];
    let solution = solve(&problem, &[&huber[..], &[("path", "low-rank")]].concat());
    let dense = solve(&problem, &[&huber[..], &[("path", "gram")]].concat());
    assert_eq!(solution.outcome, Outcome::Converged);
    assert!(solution.counts.iterations <= FEW_ITERATIONS, "{}", solution.counts.iterations);
    assert!((solution.objective / dense.objective - 1.0).abs() < 1e-12);
}

#[test]
fn where_g_is_convex_or_a_constraint_binds_a_tight_tolerance_is_still_met() {
    let case = crowded();
    let nuclear = Terms::new(PenaltyKind::Nuclear, 8.0, 1.0);
    for terms in [Terms { ridge: 0.5, ..nuclear }, Terms { radius: 60.0, ..nuclear }] {
        let solution = solve(&case.problem(terms), &TIGHT);
        assert_eq!(solution.outcome, Outcome::Converged, "{terms:?}");
        case.assert_true(terms, &solution, "convex");
    }

    // The ball through the penalty's minimiser has the same one.
    let penalised = solve(&case.problem(nuclear), &TIGHT);
    let norm = penalised.estimate.factors().unwrap().s.iter().sum();
    let constrained = solve(&case.problem(Terms::new(PenaltyKind::NuclearBall, norm, 1.0)), &TIGHT);
    assert_eq!(constrained.outcome, Outcome::Converged);
    assert!((x_of(&constrained) - x_of(&penalised)).norm_l2() < 1e-6 * norm);
}

#[test]
fn momentum_does_not_slow_down_a_solve_that_sweeps_make_rapid() {
    let problem = Case::new((600, 300), 4, 0.3, 0.1, 12).problem(Terms::new(PenaltyKind::Nuclear, 20.0, 1.0));
    let iterations = |solver| solve(&problem, &[("solver", solver), ("tol", "1e-6")]).counts.iterations;
    assert!(iterations("da-icg") <= iterations("ia-icg"));
}

#[test]
fn the_concavity_is_the_second_derivative_that_the_ridge_leaves_out() {
    let random = &mut Random::new(3);
    let terms = Terms::new(PenaltyKind::LogSum, 4.0, 0.7);
    let Terms { w, a, .. } = terms;
    let s = [9.0, 5.0, 5.0, 1.2];
    let slopes = s.map(|s| terms.slope(s));
    let c = concavity(&s, &slopes, &s.map(|s| -w / (a + s).powi(2)));
    let u = gaussian(7, 4, random).qr().compute_thin_Q();
    let change = gaussian(7, 4, random);

    // tr h(AᵀA), where each eigenvalue of AᵀA is s/p′(s) for some s, and h = p(s) − s·p′(s)/2 there.
    let trace = |step: f64| {
        let factor = mapped(&(&u + &change * step), |_, k, entry| entry * (s[k] / slopes[k]).sqrt());
        let value = |root: &f64| (a * a / 4.0 + w * root * root).sqrt() - a / 2.0;
        let h = |s: f64| terms.p(s) - 0.5 * s * terms.slope(s);
        factor.singular_values().unwrap().iter().map(value).map(h).sum::<f64>()
    };
    let measured = (trace(1e-4) - 2.0 * trace(0.0) + trace(-1e-4)) / 1e-8;

    let ridge: f64 = (0..4).map(|k| slopes[k] * s[k] * change.col(k).squared_norm_l2()).sum();
    let overlap = mapped(&(u.transpose() * &change), |k, l, entry| entry * (s[k] * s[l]).sqrt());
    let concave = mapped(&(&overlap + overlap.transpose()), |k, l, entry| 0.5 * c[(k, l)] * entry * entry).sum();
    assert!(concave < -0.1 * ridge);
    assert!((measured - ridge - concave).abs() < 1e-5 * ridge, "{measured} is not {ridge} + {concave}");
}

/// Steihaug's step for H and b under the preconditioner diag(1, 2, …), once its length and fall have been checked.
fn checked_step(h: &Mat<f64>, b: &Mat<f64>, radius: f64) -> (Mat<f64>, f64) {
    let threads = &Threads::new(1);
    let n = b.nrows();
    let single = |x: &Mat<f64>| Single::from_rows(threads, n, 1, |i, row| row[0] = x[(i, 0)] as f32);
    let double = |x: &Single| Mat::from_fn(n, 1, |i, _| f64::from(x.row(i)[0]));
    let inverse = single(&Mat::from_fn(n, 1, |i, _| 1.0 / (i + 1) as f64));
    let limits = Limits { radius, steps: 200, reduction: 1e-6, must_end: &|| false };
    let step = trusted_step(threads, |x, image| *image = single(&(h * double(x))), single(b), &inverse, &limits);

    let x = double(&step.x);
    let length = (0..n).map(|i| (i + 1) as f64 * x[(i, 0)].powi(2)).sum::<f64>().sqrt();
    let fall = (b.transpose() * &x - x.transpose() * h * &x * 0.5)[(0, 0)];
    assert!((step.length / length - 1.0).abs() < 1e-3, "{} is not {length}", step.length);
    assert!(fall > 0.0 && (step.fall / fall - 1.0).abs() < 1e-3, "{} is not {fall}", step.fall);
    (x, length)
}

#[test]
fn steihaugs_step_solves_a_convex_quadratic_or_ends_on_the_edge() {
    let random = &mut Random::new(4);
    let root = gaussian(40, 20, random);
    let convex = root.transpose() * &root;
    let b = gaussian(20, 1, random);
    let (x, length) = checked_step(&convex, &b, 1e6);
    assert!((&convex * x - &b).norm_l2() < 1e-4 * b.norm_l2());
    assert!((checked_step(&convex, &b, 0.8 * length).1 / length - 0.8).abs() < 1e-3);
    let indefinite = convex - Mat::<f64>::identity(20, 20) * 15.0;
    assert!((checked_step(&indefinite, &b, 100.0).1 - 100.0).abs() < 0.1);
}
