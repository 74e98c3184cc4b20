//! The completion model, with no parameter given.

use faer::{Mat, MatRef};
use specopt::runtime::random::Random;
use specopt::{Completion, Error, Ids, Monitor, Observations, Outcome, Record, complete};

use crate::cases::{Case, gaussian, options};
use crate::judge::{KINDS, Terms};

pub fn fit(observations: &Observations, settings: &[(&str, &str)]) -> Completion {
    complete(observations, &options(settings), Monitor::default())
        .unwrap_or_else(|error| panic!("{settings:?}: {error}"))
}

pub fn predictions(model: &Completion) -> Mat<f64> {
    Mat::from_fn(model.biases.rows.len(), model.biases.cols.len(), |i, j| model.predict(Some(i), Some(j)))
}

pub fn error(model: &Completion, truth: &Mat<f64>) -> f64 {
    (predictions(model) - truth).norm_l2() / truth.norm_l2()
}

fn assert_certified(case: &Case, model: &Completion) {
    let (rows, cols) = case.data.shape();
    let data = Mat::from_fn(rows, cols, |i, j| case.data[(i, j)] - model.biases.at(Some(i), Some(j)));
    let terms = Terms::new(model.penalty.kind(), model.penalty.weight(), model.penalty.shape());
    let shifted = Case { data, weights: case.weights.clone() };
    shifted.assert_true_beside(terms, &model.solution, "completion", |gradient| residual_of_effects(model, gradient));
}

/// The gradient by the mean and by each side's effects, each taken as the matrix that it adds to X.
fn residual_of_effects(model: &Completion, gradient: &Mat<f64>) -> f64 {
    let side = |gradient: MatRef<'_, f64>, effects: &[f64], ridge: f64| {
        let squares = (0..effects.len()).map(|i| (gradient.row(i).sum() + ridge * effects[i]).powi(2));
        if ridge.is_finite() { squares.sum::<f64>() / gradient.ncols() as f64 } else { 0.0 }
    };
    let (of_rows, of_cols) = model.shrinkage;
    let cells = (gradient.nrows() * gradient.ncols()) as f64;
    let mean = if of_rows.min(of_cols).is_finite() { gradient.sum().powi(2) / cells } else { 0.0 };
    let rows = side(gradient.as_ref(), &model.biases.rows, of_rows);
    (mean + rows + side(gradient.transpose(), &model.biases.cols, of_cols)).sqrt()
}

#[test]
fn the_residual_covers_the_effects_whether_they_are_strong_or_absent() {
    for seed in 0..24 {
        let random = &mut Random::new(seed);
        let (rows, cols) = (20 + 7 * (seed as usize % 5), 15 + 11 * (seed as usize % 3));
        let mut case = Case::new((rows, cols), 2, 0.6, [0.02, 0.3][seed as usize % 2], seed);
        let strength = [0.0, 0.3, 3.0][seed as usize / 8];
        let (by_row, by_col) = (gaussian(rows, 1, random), gaussian(cols, 1, random));
        case.data += Mat::from_fn(rows, cols, |i, j| 3.0 + strength * (by_row[(i, 0)] + by_col[(j, 0)]));
        for settings in [&[("scale", "none")][..], &[("scale", "none"), ("weight", "0.5"), ("tol", "1e-8")]] {
            let model = fit(&case.observations(), settings);
            assert_eq!(model.solution.outcome, Outcome::Converged, "seed {seed}");
            assert_certified(&case, &model);
        }
    }
}

#[test]
fn a_fifth_of_an_exactly_low_rank_matrix_recovers_it() {
    let case = Case::new((500, 500), 5, 0.2, 0.0, 1);
    let model = fit(&case.observations(), &[]);
    assert_eq!(model.solution.outcome, Outcome::Converged);
    assert!(error(&model, &case.data) < 1e-4, "{}", error(&model, &case.data));
    assert_certified(&case, &model);
}

#[test]
fn a_fully_observed_negative_matrix_is_denoised() {
    let [mut noisy, mut clean] = [0.5, 0.0].map(|noise| Case::new((120, 80), 3, 1.0, noise, 2));
    for case in [&mut noisy, &mut clean] {
        case.data -= Mat::full(120, 80, 50.0);
    }
    let model = fit(&noisy.observations(), &[]);
    assert!((predictions(&model) - &clean.data).norm_l2() < 0.4 * (&noisy.data - &clean.data).norm_l2());
    assert_certified(&noisy, &model);
}

#[test]
fn every_penalty_is_tuned_down_a_path_that_the_caller_sees() {
    let [noisy, clean] = [0.3, 0.0].map(|noise| Case::new((90, 120), 3, 0.4, noise, 3));
    for kind in KINDS {
        let model = fit(&noisy.observations(), &[("penalty", kind.name())]);
        assert!(model.penalty.kind() == kind && error(&model, &clean.data) < 0.2, "{kind:?}");
        assert!(model.path[0].rank == 0 && model.path[1].rank > 0);
        assert!(model.path.iter().any(|point| point.validation_rmse < 0.3 * model.path[0].validation_rmse));
        assert_certified(&noisy, &model);
    }
}

#[test]
fn scaling_the_data_scales_the_completion() {
    let case = Case::new((60, 70), 2, 0.5, 0.2, 4);
    let plain = fit(&case.observations(), &[]);
    for scale in [1e-100, 1e-9, 1e9, 1e100] {
        let scaled = fit(&Case { data: &case.data * scale, ..case.clone() }.observations(), &[]);
        assert_eq!((scaled.solution.rank, scaled.path.len()), (plain.solution.rank, plain.path.len()));
        assert!(error(&scaled, &(predictions(&plain) * scale)) < 1e-6, "{scale}");
    }
}

#[test]
fn the_rank_cap_the_weights_and_the_clip_are_honoured() {
    let mut case = Case::new((50, 60), 4, 0.6, 0.0, 5);
    let truth = case.data.clone();
    let capped = fit(&case.observations(), &[("max_rank", "2")]).solution;
    assert_eq!((capped.rank, capped.outcome), (2, Outcome::Converged));
    let (low, high) =
        case.observations().iter().fold((0.0f64, 0.0f64), |(low, high), o| (low.min(o.value), high.max(o.value)));
    let outside =
        |model: &Completion| predictions(model).min().unwrap() < low || predictions(model).max().unwrap() > high;
    assert!(outside(&fit(&case.observations(), &[])) && !outside(&fit(&case.observations(), &[("clip", "true")])));
    for k in 0..50 {
        (case.data[(k, k)], case.weights[(k, k)]) = (30.0, 1e-9);
    }
    assert!(error(&fit(&case.observations(), &[]), &truth) < 1e-3);
}

#[test]
fn empty_rows_and_unseen_ids_get_the_biases_that_are_known() {
    let mut case = Case::new((30, 20), 1, 0.8, 0.1, 6);
    case.data += Mat::from_fn(30, 20, |i, j| 3.0 + 0.1 * i as f64 - 0.2 * j as f64);
    case.weights.row_mut(4).fill(0.0);
    let names = |count: usize| (0..count).map(|k| format!("id{k}")).collect::<Vec<_>>();
    let model = fit(&case.observations().with_ids(Ids { rows: names(30), cols: names(20) }).unwrap(), &[]);
    let (mean, rows, cols) = (model.biases.mean, &model.biases.rows, &model.biases.cols);
    assert!((model.predict(Some(4), Some(7)) - (mean + cols[7])).abs() < 1e-12 && cols[0] > cols[19] + 2.0);
    let ids = Ids { rows: vec!["new".into(), "id9".into()], cols: vec!["id7".into(), "new".into()] };
    let wanted = Observations::from_dense(2, 2, &[0.0; 4], None).unwrap().with_ids(ids).unwrap();
    assert_eq!(
        model.predict_observations(&wanted),
        [mean + cols[7], model.predict(Some(9), Some(7)), mean, mean + rows[9]]
    );
}

#[test]
fn any_solver_can_make_the_final_fit() {
    let case = Case::new((15, 18), 2, 0.7, 0.2, 7);
    for solver in ["ia-icg", "ecg", "aipp"] {
        let model = fit(&case.observations(), &[("solver", solver)]);
        assert_eq!(model.solution.outcome, Outcome::Converged);
        assert_certified(&case, &model);
    }
}

#[test]
fn a_stop_during_the_search_ends_it_with_a_true_residual() {
    let case = Case::new((40, 50), 2, 0.5, 0.2, 8);
    let progress = |record: &Record| if record.iteration == 9 { Err(Error::STOP) } else { Ok(()) };
    let model =
        complete(&case.observations(), &options(&[]), Monitor { progress: Some(&progress), log: None }).unwrap();
    assert_eq!((model.solution.outcome, model.solution.counts.iterations), (Outcome::Stopped, 9));
    assert_certified(&case, &model);
}

#[test]
fn the_greatest_rank_holds_even_when_a_limit_ends_the_search() {
    let case = Case::new((40, 30), 5, 0.6, 0.1, 11);
    assert!(fit(&case.observations(), &[("max_rank", "2"), ("iteration_limit", "10")]).solution.rank <= 2);
}

#[test]
fn the_plan_is_shown_and_follows_the_size_of_the_data() {
    let plan = |shape: (usize, usize), weight: &str| {
        let observations = Case::new(shape, 1, 1.0, 0.3, 12).observations();
        fit(&observations, &[("weight", weight), ("iteration_limit", "0")]).plan
    };
    let lines = |text: &str| text.replace(' ', "\n");
    let small = "folds=20 validation_share=0.05 stratified=true tries_unlikely_fits=true thorough_rank=12500";
    assert_eq!(plan((20, 20), "auto"), lines(&format!("{small} tolerance=1.00e-4")));
    let large = "folds=1 validation_share=0.1 stratified=false tries_unlikely_fits=false thorough_rank=50";
    assert_eq!(plan((500, 200), "auto"), lines(&format!("{large} tolerance=5.00e-4")));
    assert_eq!(plan((500, 200), "30"), "tolerance=1.00e-4");
}

#[test]
fn with_fewer_folds_than_parts_the_order_of_the_rows_still_does_not_matter() {
    let case = Case::new((120, 90), 2, 0.8, 0.3, 13);
    let reversed = Case { data: case.data.reverse_rows().to_owned(), weights: case.weights.reverse_rows().to_owned() };
    let [first, second] = [&case, &reversed].map(|case| fit(&case.observations(), &[]));
    assert!(first.plan.starts_with("folds=6"), "{}", first.plan);
    assert!((first.path[0].validation_rmse / second.path[0].validation_rmse - 1.0).abs() < 1e-6);
    assert!(error(&second, &predictions(&first).reverse_rows().to_owned()) < 1e-3);
}

#[test]
fn a_few_entries_missing_in_a_pattern_are_recovered_exactly() {
    let data = Mat::from_fn(40, 30, |i, j| (i as f64 + 1.0).sin() * (j as f64 + 1.0).cos() + 3.0);
    let weights = Mat::from_fn(40, 30, |i, j| f64::from((i % 7, j % 7) != (6, 6) && (i, j) != (4, 8)));
    let case = Case { data, weights };
    assert!((predictions(&fit(&case.observations(), &[])) - &case.data).norm_max() < 1e-4);
}
