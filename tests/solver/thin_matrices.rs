//! Robust PCA of matrices with only a few rows or columns.

use faer::{Mat, mat};
use specopt::Outcome;
use specopt::runtime::random::Random;

use crate::cases::{gaussian, mapped, x_of};
use crate::robust_pca::{assert_recovered, sparse_of, split};

/// Matrices of this rank, with positive factors and with normal ones; and for each, one gross error.
fn draws((rows, cols): (usize, usize), rank: usize) -> impl Iterator<Item = (Mat<f64>, Mat<f64>)> {
    (0..8).map(move |seed| {
        let random = &mut Random::new(seed);
        let mut entry = |_, _| if seed % 2 == 0 { 0.5 + random.uniform() } else { random.normal() };
        let low = Mat::from_fn(rows, rank, &mut entry) * Mat::from_fn(rank, cols, &mut entry);
        let place = (seed as usize % rows, seed as usize % cols);
        let error = mapped(&low, |i, j, _| f64::from((i, j) == place) * 10.0 * low.norm_max());
        (low, error)
    })
}

fn is_called_a_guess(warnings: &[String]) -> bool {
    warnings.iter().any(|warning| warning.contains("too few entries"))
}

fn assert_right_or_doubted(solution: &specopt::Solution, low: &Mat<f64>, accuracy: f64) {
    let error = (x_of(solution) - low).norm_l2() / low.norm_l2();
    let is_doubted = solution.warnings.iter().any(|warning| warning.contains("is a guess"));
    assert!(
        error < accuracy || is_doubted,
        "{:?}: off by {error}, rank {}, {:?}",
        low.shape(),
        solution.rank,
        solution.warnings
    );
}

#[test]
fn a_clean_matrix_of_low_rank_is_its_own_low_rank_part() {
    for (shape, rank) in [((2, 2), 1), ((2, 30), 1), ((3, 3), 1), ((3, 3), 2), ((50, 3), 2), ((4, 4), 2), ((6, 5), 3)] {
        for (low, _) in draws(shape, rank) {
            let model = split(&low, &[]);
            assert_recovered(&model, &low, rank, 1e-6);
            assert!(sparse_of(&model).norm_max() == 0.0 && model.solution.warnings.is_empty(), "{shape:?}");
        }
    }
}

#[test]
fn an_error_is_found_wherever_the_other_entries_outvote_it() {
    for (shape, rank) in [((3, 3), 1), ((3, 50), 1), ((50, 3), 1), ((4, 4), 1), ((4, 4), 2), ((4, 30), 2), ((6, 6), 2)]
    {
        for (low, error) in draws(shape, rank) {
            let model = split(&(&low + &error), &[]);
            assert_recovered(&model, &low, rank, 1e-6);
            assert!((sparse_of(&model) - &error).norm_max() < 1e-6 * error.norm_max(), "{shape:?}");
            assert!(model.solution.warnings.is_empty(), "{shape:?}: {:?}", model.solution.warnings);
        }
    }
}

#[test]
fn an_error_that_could_be_in_another_entry_is_found_or_gets_a_warning() {
    for (shape, rank) in [((2, 30), 1), ((50, 3), 2)] {
        for (low, error) in draws(shape, rank) {
            assert_right_or_doubted(&split(&(&low + error), &[]).solution, &low, 1e-6);
        }
    }
}

#[test]
fn a_matrix_too_small_to_show_an_error_is_kept_whole_with_a_warning() {
    let row = mat![[3.0, -1.0, 40.0, 2.0, 5.0]];
    for data in [mat![[7.0]], row.transpose().to_owned(), row, mat![[1.0, 2.0], [2.0, -3.0]]] {
        let model = split(&data, &[]);
        assert_recovered(&model, &data, data.nrows().min(data.ncols()), 1e-6);
        assert!(sparse_of(&model).norm_max() == 0.0 && is_called_a_guess(&model.solution.warnings));
    }
}

#[test]
fn noise_does_not_hide_the_low_rank_part_or_the_error() {
    for shape in [(3, 50), (4, 4)] {
        for (low, error) in draws(shape, 1).step_by(2) {
            let noise = gaussian(shape.0, shape.1, &mut Random::new(9)) * 0.01;
            assert_recovered(&split(&(&low + error + noise), &[]), &low, 1, 0.05);
        }
    }
}

#[test]
fn four_noisy_checks_may_not_place_an_error_and_then_there_is_a_warning() {
    for (low, error) in draws((3, 3), 1) {
        let noise = gaussian(3, 3, &mut Random::new(9)) * 0.01;
        assert_right_or_doubted(&split(&(&low + error + noise), &[]).solution, &low, 0.05);
    }
}

#[test]
fn a_gap_a_unit_and_a_rank_cap_are_honoured() {
    let low = mat![[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [3.0, 6.0, 9.0]];
    let gappy = mapped(&low, |i, j, value| if (i, j) == (2, 0) { f64::NAN } else { value });
    for unit in [1e-100, 1.0, 1e100] {
        assert_recovered(&split(&(&gappy * unit), &[]), &(&low * unit), 1, 1e-6);
    }
    let rank_two = Mat::from_fn(3, 3, |i, j| (3 * i + j + 1) as f64);
    let capped = split(&rank_two, &[("max_rank", "1")]).solution;
    assert_eq!((capped.rank, capped.outcome), (1, Outcome::Converged));
    assert!((x_of(&capped) - &rank_two).norm_l2() < 0.3 * rank_two.norm_l2());
}
