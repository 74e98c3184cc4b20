//! Regularisers that are not a smooth sum over the spectrum, built in or the user's own.

use faer::{Mat, MatRef};
use specopt::{Monitor, Outcome, Penalty, PenaltyKind, Problem, Solution};

use crate::cases::{Case, assert_monotone, certificate_of, options, solve, x_of};
use crate::judge::Terms;

/// A function of falling magnitudes: its value, and its prox.
#[derive(Clone, Copy)]
struct Norm(fn(&[f64]) -> f64, fn(&[f64], f64) -> Vec<f64>);

const RADIUS: f64 = 40.0;

/// Soft thresholding at the level where `too_low` stops holding of the result's sum.
fn threshold_where(c: &[f64], too_low: impl Fn(f64, f64) -> bool) -> Vec<f64> {
    let shrunk = |level: f64| c.iter().map(|c| (c - level).max(0.0)).collect::<Vec<_>>();
    let (mut low, mut high) = (0.0, if too_low(0.0, c.iter().sum()) { c[0] } else { 0.0 });
    for _ in 0..80 {
        let level = 0.5 * (low + high);
        *(if too_low(level, shrunk(level).iter().sum()) { &mut low } else { &mut high }) = level;
    }
    shrunk(high)
}

const BALL: Norm = Norm(
    |s| if s.iter().sum::<f64>() <= RADIUS * (1.0 + 1e-12) { 0.0 } else { f64::INFINITY },
    |c, _| threshold_where(c, |_, sum| sum > RADIUS),
);
const SQUARED_L1: Norm =
    Norm(|s| 0.025 * s.iter().sum::<f64>().powi(2), |c, t| threshold_where(c, |level, sum| level < 0.05 * t * sum));

/// So much lighter on small values that no one slope serves the whole tail.
fn sorted_weight(k: usize) -> f64 {
    12.0 * 0.85f64.powi(k as i32)
}

const SORTED_L1: Norm = Norm(
    |s| s.iter().enumerate().map(|(k, s)| sorted_weight(k) * s).sum(),
    |c, t| {
        // Isotonic regression by the min-max formula.
        let z: Vec<f64> = c.iter().enumerate().map(|(k, c)| c - t * sorted_weight(k)).collect();
        let mean = |i: usize, j: usize| z[i..=j].iter().sum::<f64>() / (j - i + 1) as f64;
        let fit = |k: usize| {
            (0..=k).map(|i| (k..z.len()).map(|j| mean(i, j)).fold(0.0, f64::max)).fold(f64::INFINITY, f64::min)
        };
        (0..z.len()).map(fit).collect()
    },
);

fn falling_magnitudes(s: &[f64]) -> (Vec<usize>, Vec<f64>) {
    let mut order: Vec<usize> = (0..s.len()).collect();
    order.sort_by(|&a, &b| s[b].abs().total_cmp(&s[a].abs()));
    let magnitudes = order.iter().map(|&k| s[k].abs()).collect();
    (order, magnitudes)
}

fn with_h(case: &Case, norm: Norm) -> Problem<'static> {
    let mut problem = case.problem(Terms::new(PenaltyKind::Nuclear, 0.0, 1.0));
    let length = case.data.nrows().min(case.data.ncols());
    problem.set_h(
        move |s| Ok(norm.0(&falling_magnitudes(s).1)),
        move |s, t, out| {
            assert_eq!(s.len(), length, "a callback must get the whole spectrum");
            let (order, magnitudes) = falling_magnitudes(s);
            order.into_iter().zip(norm.1(&magnitudes, t)).for_each(|(k, u)| out[k] = u.copysign(s[k]));
            Ok(())
        },
    );
    problem
}

fn matrix_prox(norm: Norm, z: MatRef<'_, f64>) -> Mat<f64> {
    let svd = z.thin_svd().unwrap();
    let s = norm.1(&svd.S().column_vector().iter().copied().collect::<Vec<_>>(), 1.0);
    Mat::from_fn(z.nrows(), s.len(), |i, j| svd.U()[(i, j)] * s[j]) * svd.V().transpose()
}

/// V − ∇f1 is a subgradient of h at X exactly when the prox maps their sum back to X.
fn assert_true(case: &Case, norm: Norm, solution: &Solution, label: &str) {
    let (x, v) = (x_of(solution), certificate_of(solution));
    let (loss, gradient) = case.loss(x.as_ref());
    let rounding = 1e-10 * case.data.norm_l2();
    assert!(
        (loss + norm.0(&x.singular_values().unwrap()) - solution.objective).abs() <= 1e-10 * solution.objective,
        "{label}"
    );
    assert!(v.norm_l2() <= solution.residual + rounding, "{label}: V is longer than the residual");
    assert!((matrix_prox(norm, (&x + &v - gradient).as_ref()) - &x).norm_l2() <= rounding, "{label}: V is no member");
}

#[test]
fn an_h_that_is_no_sum_has_a_true_residual_on_the_low_rank_path() {
    for case in Case::shapes() {
        let mut built_in_ball = case.problem(Terms::new(PenaltyKind::Nuclear, 0.0, 1.0));
        built_in_ball.set_penalty(Penalty::new(PenaltyKind::NuclearBall, RADIUS, 1.0).unwrap());
        let own = [BALL, SQUARED_L1, SORTED_L1].map(|norm| (norm, with_h(&case, norm)));
        for (k, (norm, problem)) in own.into_iter().chain([(BALL, built_in_ball)]).enumerate() {
            let dense = solve(&problem, &[("path", "svd"), ("tol", "1e-9")]);
            for limit in ["1", "4", "400"] {
                let label = format!("{:?}, h {k}, {limit} iterations", case.data.shape());
                let solution = solve(&problem, &[("path", "low-rank"), ("tol", "1e-9"), ("iteration_limit", limit)]);
                assert_true(&case, norm, &solution, &label);
                assert_monotone(&solution, &label);
                if limit == "400" {
                    assert!((solution.objective - dense.objective).abs() <= 1e-8 * (1.0 + dense.objective), "{label}");
                    // A sorted norm may need the dense step that the next test allows.
                    assert!(solution.outcome == Outcome::Converged || k == 2, "{label}: {:?}", solution.outcome);
                }
            }
        }
    }
}

#[test]
fn a_dense_step_certifies_an_h_whose_tail_has_no_one_slope() {
    // The third singular value of the data is too small to enter, but far above the mean weight of the tail.
    const STEEP_AT_FIRST: Norm = Norm(
        |s| s.iter().enumerate().map(|(k, s)| if k < 3 { 60.0 * s } else { 8.0 * s }).sum(),
        |c, t| {
            let mut z: Vec<f64> = c.iter().enumerate().map(|(k, c)| c - t * if k < 3 { 60.0 } else { 8.0 }).collect();
            for end in 0..z.len() {
                let means =
                    (0..=end).map(|first| (z[first..=end].iter().sum::<f64>() / (end - first + 1) as f64, first));
                let (mean, first) = means.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
                z[first..=end].fill(mean);
            }
            z.into_iter().map(|z| z.max(0.0)).collect()
        },
    );
    let mut case = Case::new((150, 130), 2, 1.0, 0.1, 3);
    case.data[(0, 0)] += 40.0;
    let solution = solve(&with_h(&case, STEEP_AT_FIRST), &[]);
    assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 2));
    assert!(solution.history[0].residual.is_nan() && solution.estimate.dense().is_some());
    assert_true(&case, STEEP_AT_FIRST, &solution, "sorted");
}

#[test]
fn penalties_with_kinks_have_a_true_residual_for_their_supergradient() {
    for case in Case::shapes() {
        for terms in [Terms::new(PenaltyKind::CappedL1, 3.0, 5.0), Terms::new(PenaltyKind::TruncatedNuclear, 3.0, 2.0)]
        {
            for (path, limit) in ["svd", "low-rank"].into_iter().flat_map(|path| [(path, "2"), (path, "10000")]) {
                let label = format!("{:?} {terms:?} {path} {limit}", case.data.shape());
                let solution = solve(
                    &case.problem(terms),
                    &[("path", path), ("iteration_limit", limit), ("tol_type", "relative")],
                );
                crate::forms::assert_true(&case, crate::forms::SQUARED, terms, &solution, &label);
                assert!(limit == "2" || solution.outcome == Outcome::Converged, "{label}: {:?}", solution.warnings);
            }
        }
    }
}

#[test]
fn on_full_data_the_new_penalties_give_their_closed_forms() {
    let case = Case::new((30, 20), 4, 1.0, 0.5, 9);
    let c = case.data.singular_values().unwrap();
    let soft = |c: f64| (c - 6.0f64).max(0.0);
    let capped = c.iter().map(|&c| if c > 20.0 + 3.0 { c } else { soft(c) }).collect();
    let truncated = c.iter().enumerate().map(|(k, &c)| if k < 2 { c } else { soft(c) }).collect();
    let expected: [(PenaltyKind, f64, f64, Vec<f64>); 3] = [
        (PenaltyKind::CappedL1, 6.0, 20.0, capped),
        (PenaltyKind::TruncatedNuclear, 6.0, 2.0, truncated),
        (PenaltyKind::NuclearBall, RADIUS, 1.0, BALL.1(&c, 1.0)),
    ];
    for (kind, weight, shape, values) in expected {
        let mut problem = case.problem(Terms::new(PenaltyKind::Nuclear, 0.0, 1.0));
        problem.set_penalty(Penalty::new(kind, weight, shape).unwrap());
        for path in ["svd", "low-rank"] {
            let found = x_of(&solve(&problem, &[("path", path), ("tol", "1e-11")])).singular_values().unwrap();
            assert!(found.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-8), "{kind:?} {path}: {found:?}");
        }
    }
}

#[test]
fn what_the_new_penalties_cannot_do_is_refused() {
    assert!(
        Penalty::new(PenaltyKind::TruncatedNuclear, 1.0, 1.5).unwrap_err().to_string().contains("number of singular")
    );
    let case = Case::new((5, 6), 2, 0.8, 0.2, 1);
    let mut problem = case.problem(Terms { radius: 3.0, ..Terms::new(PenaltyKind::Nuclear, 0.0, 1.0) });
    problem.set_penalty(Penalty::new(PenaltyKind::NuclearBall, 1.0, 1.0).unwrap());
    assert!(problem.solve(&options(&[]), Monitor::default()).err().unwrap().to_string().contains("cannot join"));
    let unsized_ball =
        specopt::complete(&case.observations(), &options(&[("penalty", "nuclear-ball")]), Monitor::default());
    assert!(unsized_ball.err().unwrap().to_string().contains("weight"));
}
