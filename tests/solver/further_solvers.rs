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
