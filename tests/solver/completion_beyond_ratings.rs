//! Completion of data that is not ratings: mixed units, panels, exact matrices, weights, counts and yes-or-no answers.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Completion, Error, Monitor, Outcome, complete};

use crate::cases::{Case, gaussian, mapped, options, x_of};
use crate::completion::{error, fit, predictions};
use crate::judge::Terms;

fn with_gaps(data: Mat<f64>, seen_share: f64, random: &mut Random) -> Case {
    let weights = Mat::from_fn(data.nrows(), data.ncols(), |_, _| f64::from(random.uniform() < seen_share));
    Case { data, weights }
}

fn low_rank(rows: usize, cols: usize, rank: usize, random: &mut Random) -> Mat<f64> {
    gaussian(rows, rank, random) * gaussian(rank, cols, random) / (rank as f64).sqrt()
}

/// The root mean square of a matrix over the gaps.
fn in_gaps(case: &Case, errors: &Mat<f64>) -> f64 {
    let gaps = mapped(&case.weights, |_, _, weight| f64::from(weight == 0.0));
    mapped(errors, |i, j, error| error * gaps[(i, j)]).norm_l2() / gaps.norm_l2()
}

fn filled(case: &Case, settings: &[(&str, &str)]) -> Mat<f64> {
    let model = fit(&case.observations(), settings);
    assert_eq!(model.solution.outcome, Outcome::Converged);
    predictions(&model)
}

/// Noisy data of rank 2 in standard units; and the same with each column in a unit and at a level of its own.
fn mixed_units(seed: u64) -> (Case, Case, impl Fn(usize, f64) -> f64) {
    let random = &mut Random::new(seed);
    let standard = with_gaps(low_rank(80, 9, 2, random) + gaussian(80, 9, random) * 0.2, 0.85, random);
    let unit = |j: usize| 10f64.powi(j as i32 - 4);
    let mixed =
        Case { data: mapped(&standard.data, |_, j, value| unit(j) * (value + 7.0 * j as f64)), ..standard.clone() };
    (standard, mixed, move |j, value| value / unit(j) - 7.0 * j as f64)
}

#[test]
fn columns_in_different_units_are_completed_as_in_one_with_a_true_residual() {
    let (standard, mixed, restore) = mixed_units(1);
    let model = fit(&mixed.observations(), &[]);
    let restored = mapped(&predictions(&model), |_, j, value| restore(j, value));
    assert!(in_gaps(&standard, &(&restored - &standard.data)) < 0.35);
    assert!((&restored - filled(&standard, &[("scale", "columns")])).norm_max() < 1e-6);

    let units = &model.scaling.as_ref().unwrap().units;
    let data = mapped(&mixed.data, |i, j, value| (value - model.biases.at(Some(i), Some(j))) / units[j]);
    let x = mapped(&x_of(&model.solution), |_, j, value| value / units[j]);
    let (loss, gradient) = Case { data, ..mixed }.loss(x.as_ref());
    let terms = Terms::new(model.penalty.kind(), model.penalty.weight(), model.penalty.shape());
    let (penalty, residual) = terms.judge(x.as_ref(), gradient.as_ref());
    assert!(residual <= model.solution.residual * (1.0 + 1e-4) + 1e-7, "{residual} {}", model.solution.residual);
    assert!(((loss + penalty) / model.solution.objective - 1.0).abs() < 1e-7);
}

#[test]
fn the_answer_follows_a_unit_an_offset_a_transpose_a_permutation_and_a_factor_in_the_weights() {
    let random = &mut Random::new(2);
    let effects = gaussian(40, 1, random) * Mat::<f64>::ones(1, 25);
    let same_unit = with_gaps(low_rank(40, 25, 2, random) + effects + gaussian(40, 25, random) * 0.2, 0.6, random);
    for case in [same_unit, mixed_units(3).1] {
        let plain = filled(&case, &[]);
        let rows = plain.nrows();
        let deviations: Vec<f64> =
            plain.col_iter().map(|column| (column.max().unwrap() - column.min().unwrap()) / 4.0).collect();
        let assert_close = |other: Mat<f64>, accuracy: f64, label: &str| {
            let difference = mapped(&(other - &plain), |_, j, difference| difference / deviations[j]).norm_max();
            assert!(difference < accuracy, "{label}: {difference}");
        };
        let with_data = |data: Mat<f64>| filled(&Case { data, ..case.clone() }, &[]);
        assert_close(with_data(&case.data * 1e-7) * 1e7, 1e-4, "unit");
        assert_close(
            mapped(&with_data(mapped(&case.data, |_, _, value| value + 100.0)), |_, _, value| value - 100.0),
            1e-4,
            "offset",
        );
        let heavier = Case { weights: &case.weights * 1e6, ..case.clone() };
        assert_close(filled(&heavier, &[]), 1e-4, "weights");
        let transposed = Case { data: case.data.transpose().to_owned(), weights: case.weights.transpose().to_owned() };
        assert_close(filled(&transposed, &[]).transpose().to_owned(), 1e-4, "transpose");
        // The random starts of the searches for directions are not permuted with the data.
        let shuffle = |matrix: &Mat<f64>| mapped(matrix, |i, j, _| matrix[(rows - 1 - i, matrix.ncols() - 1 - j)]);
        let shuffled = Case { data: shuffle(&case.data), weights: shuffle(&case.weights) };
        assert_close(shuffle(&filled(&shuffled, &[])), 1e-2, "permutation");
    }
}

#[test]
fn the_chosen_weight_and_shape_alone_give_the_chosen_fit_again() {
    for seed in 0..12 {
        let (standard, mixed, _) = mixed_units(seed);
        let in_tens = Case { data: &standard.data * 10.0, ..standard.clone() };
        for case in [standard, in_tens, mixed] {
            let first = fit(&case.observations(), &[]);
            let [weight, shape] = [first.penalty.weight(), first.penalty.shape()].map(|number| number.to_string());
            let again = filled(&case, &[("weight", &weight), ("shape", &shape)]);
            let range = |j: usize| case.data.col(j).max().unwrap() - case.data.col(j).min().unwrap();
            let off = in_gaps(&case, &mapped(&(again - predictions(&first)), |_, j, off| off / range(j)));
            assert!(off < 0.04, "seed {seed}: {off} of a range");
        }
    }
}

#[test]
fn an_ill_conditioned_matrix_is_recovered_near_the_sampling_limit() {
    let (side, rank) = (200, 3);
    let random = &mut Random::new(7);
    let left = mapped(&gaussian(side, rank, random), |_, k, value| value * 300f64.powi(-(k as i32)));
    let mut case = with_gaps(left * gaussian(rank, side, random), 0.0, random);
    // Nine entries in each row and column are 1.5 for each degree of freedom.
    for _ in 0..9 {
        let mut cols: Vec<(f64, usize)> = (0..side).map(|j| (random.uniform(), j)).collect();
        cols.sort_by(|a, b| a.0.total_cmp(&b.0));
        cols.iter().enumerate().for_each(|(i, &(_, j))| case.weights[(i, j)] = 1.0);
    }
    let model = fit(&case.observations(), &[]);
    assert_eq!((model.solution.outcome, model.solution.rank), (Outcome::Converged, rank));
    assert!(error(&model, &case.data) < 1e-6 && model.solution.warnings.is_empty(), "{}", error(&model, &case.data));
}

#[test]
fn a_linear_relation_and_a_constant_column_are_exact() {
    let random = &mut Random::new(8);
    let metres = gaussian(40, 1, random);
    let data = Mat::from_fn(40, 3, |i, j| [metres[(i, 0)], 5.0 + 3.28 * metres[(i, 0)], 12.0][j]);
    let weights = Mat::from_fn(40, 3, |i, j| f64::from(i % 7 != j));
    let case = Case { data, weights };
    assert!((filled(&case, &[]) - &case.data).norm_max() < 1e-5);
}

#[test]
fn a_panel_whose_largest_units_end_early_shows_no_false_effect() {
    let random = &mut Random::new(9);
    let data = Mat::from_fn(30, 30, |i, j| 3.0 * i as f64 + 0.5 * j as f64 + random.normal());
    let case = Case { data, weights: Mat::from_fn(30, 30, |i, j| f64::from(i < 22 || j < 18)) };
    let errors = &case.data - filled(&case, &[]);
    assert!(errors.submatrix(22, 18, 8, 12).sum().abs() / 96.0 < 0.4 && in_gaps(&case, &errors) < 1.25);
}

#[test]
fn inverse_variance_weights_help() {
    let random = &mut Random::new(10);
    let truth = low_rank(100, 80, 2, random);
    let noise = mapped(&truth, |_, _, _| 10f64.powf(2.0 * random.uniform() - 1.5));
    let plain = with_gaps(mapped(&truth, |i, j, value| value + noise[(i, j)] * random.normal()), 0.25, random);
    let weighted = Case { weights: mapped(&plain.weights, |i, j, seen| seen / noise[(i, j)].powi(2)), ..plain.clone() };
    assert!((filled(&weighted, &[]) - &truth).norm_l2() < 0.3 * (filled(&plain, &[]) - &truth).norm_l2());
}

#[test]
fn the_seed_hardly_matters_on_a_small_table() {
    let random = &mut Random::new(11);
    for _ in 0..4 {
        let case = with_gaps(low_rank(20, 8, 2, random) + gaussian(20, 8, random) * 0.1, 0.85, random);
        let errors = ["0", "1", "2"].map(|seed| in_gaps(&case, &(filled(&case, &[("seed", seed)]) - &case.data)));
        assert!(errors.iter().all(|a| errors.iter().all(|b| *a < 1.4 * b)), "{errors:?}");
    }
}

/// Checks the residual of a fit whose loss has this derivative, given the sum of the biases and X, and the value.
fn assert_stationary(case: &Case, model: &Completion, derivative: impl Fn(f64, f64) -> f64) {
    let x = x_of(&model.solution);
    let gradient = mapped(&x, |i, j, x| {
        case.weights[(i, j)] * derivative(x + model.biases.at(Some(i), Some(j)), case.data[(i, j)])
    });
    let terms = Terms::new(model.penalty.kind(), model.penalty.weight(), model.penalty.shape());
    let (_, residual) = terms.judge(x.as_ref(), gradient.as_ref());
    assert!(model.solution.outcome == Outcome::Converged && residual <= model.solution.residual + 1e-9);
}

#[test]
fn each_loss_beats_squares_on_its_own_kind_of_data() {
    let random = &mut Random::new(12);
    let signal = low_rank(100, 60, 2, random);
    let means = mapped(&signal, |i, _, value| (0.7 * value + 0.02 * i as f64).exp());
    let chances = mapped(&signal, |_, _, value| 1.0 / (1.0 + (-3.0 * value).exp()));
    let count = |mean: f64, random: &mut Random| {
        let mut time = 0.0;
        (0..)
            .take_while(|_| {
                time -= random.uniform().ln();
                time < mean
            })
            .count() as f64
    };
    let counts = mapped(&means, |_, _, mean| count(mean, random));
    let answers = mapped(&chances, |_, _, chance| f64::from(random.uniform() < chance));
    let spoiled =
        mapped(&signal, |_, _, value| value + random.normal() * if random.uniform() < 0.05 { 10.0 } else { 0.1 });
    for (loss, data, truth) in [("poisson", counts, means), ("logistic", answers, chances), ("huber", spoiled, signal)]
    {
        let case = with_gaps(data, 0.6, random);
        let model = fit(&case.observations(), &[("loss", loss)]);
        let squares = error(&fit(&case.observations(), &[]), &truth);
        assert!(error(&model, &truth) < 0.95 * squares, "{loss}: {} against {squares}", error(&model, &truth));
        let (least, most) = (predictions(&model).min().unwrap(), predictions(&model).max().unwrap());
        assert!(loss == "huber" || (least > 0.0 && (loss == "poisson" || most < 1.0)));
        assert_stationary(&case, &model, |x, value| match (loss, model.huber_threshold()) {
            (_, Some(threshold)) => (x - value).clamp(-threshold, threshold),
            ("poisson", _) => x.exp() - value,
            _ => 1.0 / (1.0 + (-x).exp()) - value,
        });
    }
}

#[test]
fn data_that_a_loss_cannot_take_is_refused() {
    let observations = Case::new((6, 5), 1, 1.0, 0.1, 13).observations();
    for loss in ["poisson", "logistic"] {
        let refusal = complete(&observations, &options(&[("loss", loss)]), Monitor::default()).err();
        assert!(matches!(refusal, Some(Error::Invalid(message)) if message.contains(loss)));
    }
}

#[test]
fn data_that_cannot_determine_the_answer_gets_a_warning() {
    let random = &mut Random::new(14);
    let good = with_gaps(low_rank(40, 20, 2, random) + gaussian(40, 20, random) * 0.1, 0.8, random);
    let warnings = |case: &Case, loss: &str| fit(&case.observations(), &[("loss", loss)]).solution.warnings.join("\n");
    assert_eq!(warnings(&good, "auto"), "");
    let split =
        Case { weights: mapped(&good.weights, |i, j, seen| seen * f64::from((i < 20) == (j < 10))), ..good.clone() };
    assert!(warnings(&split, "auto").contains("2 groups"));
    let ones = Case { data: Mat::ones(40, 20), ..good.clone() };
    for loss in ["squared", "huber", "logistic", "poisson"] {
        assert!(warnings(&ones, loss).contains("Every observed value is 1"));
        assert!((filled(&ones, &[("loss", loss)]) - &ones.data).norm_max() < 1e-6);
    }
    let noise = Case { data: gaussian(40, 20, random), ..good.clone() };
    assert!(warnings(&noise, "auto").contains("effects alone"), "{:?}", fit(&noise.observations(), &[]).path);
    let empty = Case { weights: mapped(&good.weights, |i, _, seen| seen * f64::from(i > 2)), ..good };
    assert!(warnings(&empty, "auto").contains("3 of the rows"));
}

#[test]
fn noise_is_not_taken_for_exact_data_under_a_large_offset_nor_fitted_for_long() {
    let random = &mut Random::new(15);
    let truth = low_rank(300, 250, 3, random);
    let case = with_gaps(&truth + gaussian(300, 250, random) * 0.3, 0.5, random);
    for offset in [0.0, 1e9] {
        let moved = Case { data: mapped(&case.data, |_, _, value| value + offset), ..case.clone() };
        let model = fit(&moved.observations(), &[]);
        assert!((predictions(&model) - mapped(&truth, |_, _, value| value + offset)).norm_l2() < 0.1 * truth.norm_l2());
        assert!(model.validation_rmse < 0.33 && model.solution.rank == 3, "{offset}: rank {}", model.solution.rank);
        assert!(
            model.solution.history.iter().all(|record| record.rank < 100) && model.solution.counts.iterations < 300
        );
    }
}

#[test]
fn an_early_limit_leaves_the_effects() {
    let random = &mut Random::new(16);
    let case =
        with_gaps(low_rank(30, 20, 2, random) + gaussian(30, 20, random) * 0.1 + Mat::full(30, 20, 50.0), 0.7, random);
    for limit in [("time_limit", "0"), ("iteration_limit", "0"), ("iteration_limit", "2")] {
        assert!(error(&fit(&case.observations(), &[limit]), &case.data) < 0.03, "{limit:?}");
    }
    let tiny = Case { data: &case.data * 1e-170, ..case };
    assert!(matches!(complete(&tiny.observations(), &options(&[]), Monitor::default()), Err(Error::Numerical(_))));
}
