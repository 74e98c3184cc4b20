//! Completion in which an entry stands for its mirror image too.

use faer::Mat;
use specopt::runtime::random::Random;
use specopt::{Completion, Monitor, Observations, Outcome, complete};

use crate::cases::{flat, gaussian, mapped, options};

const N: usize = 60;

/// An indefinite matrix of rank 3, with an effect for each index.
fn truth() -> Mat<f64> {
    let random = &mut Random::new(1);
    let factor = gaussian(N, 3, random);
    let effects = random.normals(N);
    let signed = mapped(&factor, |_, k, value| if k == 0 { -value } else { value });
    mapped(&(&factor * signed.transpose()), |i, j, value| value + 2.0 + effects[i] + effects[j])
}

fn seen(truth: &Mat<f64>, mut is_seen: impl FnMut(usize, usize, &mut Random) -> bool) -> Mat<f64> {
    let random = &mut Random::new(2);
    mapped(truth, |i, j, value| if is_seen(i, j, random) { value + 0.05 * random.normal() } else { f64::NAN })
}

fn completed(table: &Mat<f64>, settings: &[(&str, &str)]) -> specopt::Result<Completion> {
    let observations = Observations::from_dense(table.nrows(), table.ncols(), &flat(table.as_ref()), None)?;
    complete(&observations, &options(settings), Monitor::default())
}

fn predictions(model: &Completion) -> Mat<f64> {
    Mat::from_fn(N, N, |i, j| model.predict(Some(i), Some(j)))
}

#[test]
fn one_triangle_both_or_a_mix_give_an_exactly_symmetric_answer() {
    let truth = truth();
    let tables = [
        seen(&truth, |i, j, random| i < j && random.uniform() < 0.6),
        seen(&truth, |i, j, _| (i + j + i * j % 11) % 7 < 4),
        seen(&truth, |_, _, random| random.uniform() < 0.4),
    ];
    for (kind, table) in tables.iter().enumerate() {
        for extra in [("loss", "squared"), ("loss", "huber"), ("weight", "0.5")] {
            let model = completed(table, &[("symmetric", "true"), extra]).unwrap();
            let filled = predictions(&model);
            assert_eq!(model.solution.outcome, Outcome::Converged, "{kind} {extra:?}");
            assert_eq!(filled, filled.transpose().to_owned(), "{kind} {extra:?}");
            assert_eq!(model.biases.rows, model.biases.cols);
            let error = (&filled - &truth).norm_l2() / truth.norm_l2();
            assert!(error < if extra.0 == "weight" { 0.1 } else { 0.02 }, "{kind} {extra:?}: {error}");
        }
    }
}

#[test]
fn two_mirror_entries_are_two_observations_of_one_value() {
    let table = Mat::from_fn(2, 2, |i, j| [[f64::NAN, 3.0], [5.0, f64::NAN]][i][j]);
    let settings = [("symmetric", "true"), ("center", "none"), ("weight", "0.25"), ("tol", "1e-10")];
    // The nuclear norm is 2x, so the slope is (x − 3) + (x − 5) + 0.5.
    assert!((completed(&table, &settings).unwrap().predict(Some(0), Some(1)) - 3.75).abs() < 1e-8);
}

#[test]
fn validation_holds_mirror_entries_out_together() {
    // Held out alone, an entry of symmetric noise could be learnt from its mirror image.
    let noise = gaussian(N, N, &mut Random::new(3));
    let model = completed(&mapped(&noise, |i, j, _| noise[(i.min(j), i.max(j))]), &[("symmetric", "true")]).unwrap();
    assert!(model.validation_rmse > 0.9, "{}", model.validation_rmse);
}

#[test]
fn semidefinite_leaves_no_negative_eigenvalue() {
    let table = seen(&truth(), |i, j, random| i <= j && random.uniform() < 0.6);
    let least = |name: &str| {
        let filled = predictions(&completed(&table, &[(name, "true")]).unwrap());
        filled.self_adjoint_eigenvalues(faer::Side::Lower).unwrap()[0]
    };
    assert!(least("symmetric") < -10.0);
    assert!(least("semidefinite") > -1e-10);
}

#[test]
fn a_matrix_that_is_not_square_is_refused() {
    let refusal = completed(&Mat::ones(3, 4), &[("symmetric", "true")]).err().unwrap();
    assert!(refusal.to_string().contains("3 x 4, but a symmetric one must be square"));
}
