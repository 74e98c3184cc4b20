//! A loss with a link, under a penalty that flattens.

use specopt::runtime::random::Random;
use specopt::{Outcome, PenaltyKind, Solution};

use crate::cases::{Case, mapped, solve};
use crate::judge::Terms;

/// Yes-or-no answers whose log-odds have rank 2.
fn answers(shape: (usize, usize), share: f64, strength: f64, seed: u64) -> Case {
    let case = Case::new(shape, 2, share, 0.0, seed);
    let random = &mut Random::new(seed + 100);
    Case {
        data: mapped(&case.data, |_, _, z| f64::from(random.uniform() * (1.0 + (-strength * z).exp()) < 1.0)),
        ..case
    }
}

fn says_no_minimiser(solution: &Solution) -> bool {
    solution.warnings.iter().any(|warning| warning.contains("no minimiser") && warning.contains("ridge"))
}

#[test]
fn an_escape_is_noticed_early_and_its_cure_works() {
    for seed in 0..3 {
        for kind in [PenaltyKind::Mcp, PenaltyKind::Scad] {
            let case = answers((60, 40), 0.3, 2.0, seed);
            let terms = Terms::new(kind, 2.0, 3.0);
            let solution = solve(&case.problem(terms), &[("loss", "logistic"), ("iteration_limit", "200")]);
            assert!(
                solution.outcome == Outcome::Diverged && says_no_minimiser(&solution),
                "{seed} {kind:?}: {:?}",
                solution.outcome
            );
            let cured = solve(&case.problem(Terms { ridge: 0.02, ..terms }), &[("loss", "logistic")]);
            assert!(cured.outcome == Outcome::Converged && cured.warnings.is_empty(), "{seed} {kind:?}");
        }
    }
}

#[test]
fn well_filled_noisy_answers_have_a_minimiser_and_no_warning() {
    let problem = answers((150, 120), 1.0, 0.5, 1).problem(Terms::new(PenaltyKind::Mcp, 12.5, 3.0));
    let solution = solve(&problem, &[("loss", "logistic")]);
    assert!(solution.outcome == Outcome::Converged && solution.rank > 0 && solution.warnings.is_empty());
}
