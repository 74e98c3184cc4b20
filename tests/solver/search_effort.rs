//! What solves and completion's search spend on noise, and what the search leaves when a limit cuts it short.

use specopt::{Outcome, PenaltyKind};

use crate::cases::{Case, mapped, solve};
use crate::completion::{error, fit};
use crate::judge::Terms;

#[test]
fn a_crowd_of_noise_enters_for_one_iteration_at_a_time() {
    let [noisy, clean] = [0.1, 0.0].map(|noise| Case::new((900, 700), 4, 0.2, noise, 1));
    let model = fit(&noisy.observations(), &[]);
    assert_eq!((model.solution.outcome, model.solution.rank), (Outcome::Converged, 4));
    assert!(error(&model, &clean.data) < 0.015);
    let ranks: Vec<usize> = model.solution.history.iter().map(|record| record.rank).collect();
    assert!(ranks.windows(2).all(|pair| pair[0].min(pair[1]) <= 10), "{ranks:?}");
}

#[test]
fn sampling_noise_far_above_a_small_weight_waits_for_the_components_that_cause_it() {
    let case = Case::new((600, 500), 3, 0.15, 0.01, 4);
    let solution = solve(&case.problem(Terms::new(PenaltyKind::Nuclear, 2.0, 1.0)), &[]);
    assert_eq!((solution.outcome, solution.rank), (Outcome::Converged, 3));
    let ranks: Vec<usize> = solution.history.iter().map(|record| record.rank).collect();
    assert!(ranks.iter().all(|&rank| rank <= 16), "{ranks:?}");
}

#[test]
fn noise_near_the_sampling_limit_ends_the_search_for_an_exact_fit() {
    let [noisy, clean] = [0.1, 0.0].map(|noise| Case::new((600, 600), 8, 0.08, noise, 3));
    let model = fit(&noisy.observations(), &[]);
    assert!(model.solution.outcome == Outcome::Converged && error(&model, &clean.data) < 0.1);
    assert!(model.solution.counts.iterations < 400, "{:?}", model.solution.counts);
}

#[test]
fn exact_data_of_a_high_rank_is_not_taken_for_noise() {
    let case = Case::new((250, 300), 30, 0.5, 0.0, 2);
    let model = fit(&case.observations(), &[]);
    assert!(model.validation_rmse.is_nan() && model.solution.rank == 30, "rank {}", model.solution.rank);
    assert!(error(&model, &case.data) < 1e-6);
}

#[test]
fn a_search_that_is_cut_short_leaves_its_best_validated_fit() {
    // Rounded values skip the attempt at an exact fit.
    let [mut noisy, clean] = [1.0, 0.0].map(|noise| Case::new((400, 700), 3, 0.25, noise, 3));
    noisy.data = mapped(&noisy.data, |_, _, value| value.round());
    let observations = noisy.observations();
    let whole = fit(&observations, &[]);
    let mut errors = Vec::new();
    for limit in (2..whole.solution.counts.iterations).step_by(2) {
        let model = fit(&observations, &[("iteration_limit", &limit.to_string())]);
        let least = model.path.iter().map(|point| point.validation_rmse).fold(f64::INFINITY, f64::min);
        assert!(model.validation_rmse < 1.002 * least, "{limit}");
        errors.push(error(&model, &clean.data));
    }
    assert!(errors[0] < 1.0 && errors.windows(2).all(|pair| pair[1] < 1.05 * pair[0]), "{errors:?}");
    assert!(errors[errors.len() - 1] < 1.1 * error(&whole, &clean.data), "{errors:?}");
}
