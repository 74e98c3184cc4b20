//! The five solvers that nc_opt has beside the paper's baselines.

use specopt::{Monitor, Outcome, PenaltyKind};

use crate::cases::{Case, options, solve};
use crate::judge::Terms;

#[test]
fn each_has_a_true_residual_on_the_problems_that_it_is_for() {
    let case = Case::new((12, 9), 2, 0.7, 0.2, 1);
    let convex = Terms { ridge: 0.1, ..Terms::new(PenaltyKind::Nuclear, 1.0, 1.0) };
    let concave = Terms::new(PenaltyKind::LogSum, 2.0, 2.0);
    let for_convex = ["acg", "adap-apg", "ac-acg", "adap-fista", "apd"].map(|solver| (solver, convex));
    for (solver, terms) in for_convex.into_iter().chain(["ac-acg", "adap-fista", "apd"].map(|solver| (solver, concave)))
    {
        let solution = solve(&case.problem(terms), &[("solver", solver), ("iteration_limit", "5000")]);
        assert_eq!(solution.outcome, Outcome::Converged, "{solver} {terms:?}");
        case.assert_true(terms, &solution, solver);
    }
    let refusal = case.problem(concave).solve(&options(&[("solver", "adap-apg")]), Monitor::default()).err().unwrap();
    assert!(refusal.to_string().contains("strongly convex"));
}

#[test]
fn each_option_of_the_line_search_changes_the_course_and_keeps_the_residual_true() {
    let case = Case::new((12, 9), 2, 0.7, 0.2, 1);
    let terms = Terms::new(PenaltyKind::LogSum, 2.0, 2.0);
    for (solver, option) in [
        ("apd", ("apd_optimistic", "true")),
        ("apd", ("first_curvature", "100")),
        ("apd", ("curvature_growth", "1.25")),
        ("aipp", ("first_curvature", "100")),
        ("aipp", ("curvature_growth", "1.25")),
    ] {
        let usual = solve(&case.problem(terms), &[("solver", solver)]);
        let varied = solve(&case.problem(terms), &[("solver", solver), option]);
        assert_eq!(varied.outcome, Outcome::Converged, "{solver} {option:?}");
        assert_eq!(varied.warnings, usual.warnings, "{solver} {option:?}");
        assert_ne!(varied.counts.inner_iterations, usual.counts.inner_iterations, "{solver} {option:?}");
        case.assert_true(terms, &varied, solver);
    }
    let endless = options(&[("solver", "apd"), ("curvature_growth", "1")]);
    let refusal = case.problem(terms).solve(&endless, Monitor::default()).err().unwrap();
    assert!(refusal.to_string().contains("curvature_growth"));
}
