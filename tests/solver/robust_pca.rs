//! Robust PCA, with no parameter given.

use faer::{Mat, MatRef};
use specopt::runtime::random::Random;
use specopt::{Monitor, Outcome, RobustPca, robust_pca};

use crate::cases::{flat, gaussian, mapped, options, x_of};
use crate::judge::Terms;

pub fn split(data: &Mat<f64>, settings: &[(&str, &str)]) -> RobustPca {
    robust_pca(data.nrows(), data.ncols(), &flat(data.as_ref()), &options(settings), Monitor::default()).unwrap()
}

pub fn sparse_of(model: &RobustPca) -> Mat<f64> {
    let (rows, cols) = model.solution.estimate.geometry().shape();
    let mut values = vec![0.0; rows * cols];
    model.write_sparse(&mut values).unwrap();
    MatRef::from_column_major_slice(&values, rows, cols).to_owned()
}

/// A low-rank matrix whose entries have variance 1, and the same with a share of errors in ±10.
fn corrupted((rows, cols): (usize, usize), rank: usize, share: f64, seed: u64) -> (Mat<f64>, Mat<f64>) {
    let random = &mut Random::new(seed);
    let low = gaussian(rows, rank, random) * gaussian(rank, cols, random) / (rank as f64).sqrt();
    let errors =
        Mat::from_fn(rows, cols, |_, _| f64::from(random.uniform() < share) * (20.0 * random.uniform() - 10.0));
    (low.clone(), low + errors)
}

pub fn assert_recovered(model: &RobustPca, low: &Mat<f64>, rank: usize, tolerance: f64) {
    let error = (x_of(&model.solution) - low).norm_l2() / low.norm_l2();
    assert!(error < tolerance && model.solution.rank == rank, "error {error}, rank {}", model.solution.rank);
    assert_eq!(model.solution.outcome, Outcome::Converged);
}

#[test]
fn rank_50_of_500_is_recovered_with_30_percent_corrupted() {
    for seed in 1..4 {
        let (low, data) = corrupted((500, 500), 50, 0.3, seed);
        assert_recovered(&split(&data, &[]), &low, 50, 1e-6);
    }
}

#[test]
fn ones_plus_a_spike_split_exactly() {
    for ((rows, cols), spike) in [((5, 5), 100.0), ((10, 10), 3.0), ((50, 40), -1e6), ((8, 300), 20.0)] {
        let spikes = Mat::from_fn(rows, cols, |i, j| f64::from((i, j) == (2, 3)) * spike);
        let model = split(&(Mat::<f64>::ones(rows, cols) + &spikes), &[]);
        assert_recovered(&model, &Mat::ones(rows, cols), 1, 1e-9);
        assert_eq!(flat(sparse_of(&model).as_ref()).iter().filter(|&&e| e != 0.0).count(), 1);
        assert!((sparse_of(&model) - spikes).norm_max() < 1e-7);
    }
}

#[test]
fn principal_component_pursuit_takes_no_shrunken_component_for_a_spurious_one() {
    for seed in 0..4 {
        let random = &mut Random::new(seed);
        let low = gaussian(120, 8, random) * gaussian(8, 200, random);
        let draws = gaussian(120, 200, random);
        let data = mapped(&low, |i, j, value| value + if draws[(i, j)].abs() > 1.7 { draws[(i, j)] } else { 0.0 });
        assert_recovered(&split(&data, &[("sparse_penalty", "l1")]), &low, 8, 1e-6);
    }
}

#[test]
fn tall_matrices_missing_entries_and_the_l1_penalty_are_recovered() {
    let (low, data) = corrupted((5000, 60), 3, 0.05, 4);
    assert_recovered(&split(&data, &[]), &low, 3, 1e-6);
    let (low, mut data) = corrupted((150, 200), 4, 0.1, 5);
    assert_recovered(&split(&data, &[("sparse_penalty", "l1")]), &low, 4, 1e-6);
    let mut random = Random::new(6);
    data = Mat::from_fn(150, 200, |i, j| if random.uniform() < 0.4 { f64::NAN } else { data[(i, j)] });
    let model = split(&data, &[]);
    assert_recovered(&model, &low, 4, 1e-6);
    assert!(flat(data.as_ref()).iter().zip(flat(sparse_of(&model).as_ref())).all(|(d, e)| !d.is_nan() || e == 0.0));
}

#[test]
fn noisy_data_gets_a_true_residual_for_the_joint_objective() {
    let (low, data) = corrupted((90, 70), 3, 0.1, 7);
    let data = data + gaussian(90, 70, &mut Random::new(8)) * 0.05;
    let given = [("penalty", "nuclear"), ("weight", "1"), ("sparse_weight", "0.1"), ("sparse_penalty", "l1")];
    for settings in [&[][..], &[("iteration_limit", "5")], &[("penalty", "log-sum")], &given] {
        let model = split(&data, settings);
        let (x, e, weight) = (x_of(&model.solution), sparse_of(&model), model.sparse_weight());
        let on_errors = Terms::new(
            if settings == given { specopt::PenaltyKind::Nuclear } else { specopt::PenaltyKind::Mcp },
            weight,
            3.0,
        );
        let gradient = &x + &e - &data;
        for (e, gradient) in flat(e.as_ref()).into_iter().zip(flat(gradient.as_ref())) {
            let stationary = (gradient + on_errors.slope(e.abs()) * e.signum()).abs() < 1e-12;
            assert!(if e == 0.0 { gradient.abs() <= weight } else { stationary });
        }
        let (value, residual) = Terms::new(model.penalty.kind(), model.penalty.weight(), model.penalty.shape())
            .judge(x.as_ref(), gradient.as_ref());
        let objective = value
            + 0.5 * gradient.squared_norm_l2()
            + flat(e.as_ref()).iter().map(|e| on_errors.p(e.abs())).sum::<f64>();
        assert!(
            (objective / model.solution.objective - 1.0).abs() < 1e-10 && residual <= model.solution.residual + 1e-10
        );
    }
    assert_recovered(&split(&data, &[]), &low, 3, 0.025);
}

#[test]
fn a_split_with_no_low_rank_part_says_so() {
    let model = split(&gaussian(30, 30, &mut Random::new(18)), &[]);
    assert!(model.solution.rank == 0 && model.solution.warnings[0].contains("X is zero"));
}

#[test]
fn scaling_the_data_scales_the_split() {
    let data = corrupted((60, 50), 2, 0.1, 9).1 + gaussian(60, 50, &mut Random::new(10)) * 0.01;
    let plain = split(&data, &[]);
    for scale in [1e-100, 1e-9, 1e9, 1e100] {
        let scaled = split(&(&data * scale), &[]);
        assert_eq!(scaled.solution.counts.iterations, plain.solution.counts.iterations);
        assert!((sparse_of(&scaled) / scale - sparse_of(&plain)).norm_max() < 1e-9);
        assert_recovered(&scaled, &(x_of(&plain.solution) * scale), 2, 1e-9);
    }
}

#[test]
fn an_offset_uneven_lines_and_gaps_are_recovered_alone_and_together() {
    let (low, data) = corrupted((120, 90), 3, 0.05, 11);
    let random = &mut Random::new(12);
    let sizes = gaussian(120, 1, random);
    for kinds in 1..16 {
        let [offset, units, uneven, gaps] = [1, 2, 4, 8].map(|bit| f64::from(kinds & bit != 0));
        let unit = |i: usize, j: usize| (units * 0.1 * j as f64 + uneven * 1.5 * sizes[(i, 0)]).exp();
        let changed = |matrix: &Mat<f64>| mapped(matrix, |i, j, value| (value + 50.0 * offset) * unit(i, j));
        let given = mapped(&changed(&data), |_, _, value| if random.uniform() < 0.3 * gaps { f64::NAN } else { value });
        let model = split(&given, &[]);
        let error = mapped(&(x_of(&model.solution) - changed(&low)), |i, j, error| error / unit(i, j)).norm_max();
        assert!(error < 1e-4 && model.solution.outcome == Outcome::Converged, "kinds {kinds}: {error}");
        assert!(model.solution.rank == 3 + offset as usize && model.solution.warnings.is_empty(), "kinds {kinds}");
    }
}

#[test]
fn positive_factors_clusters_and_a_few_clean_entries_are_recovered() {
    let random = &mut Random::new(13);
    let mut uniform = |rows: usize, cols: usize| Mat::from_fn(rows, cols, |_, _| random.uniform());
    let positive = uniform(150, 8) * uniform(8, 150);
    let errors = mapped(&uniform(150, 150), |_, _, draw| if draw < 0.1 { 40.0 * draw - 2.0 } else { 0.0 });
    assert_recovered(&split(&(&positive + errors), &[]), &positive, 8, 1e-6);

    let clusters = Mat::from_fn(120, 120, |i, j| f64::from(i / 24 == j / 24));
    let flipped = mapped(&clusters, |_, _, value| if random.uniform() < 0.04 { 1.0 - value } else { value });
    assert_recovered(&split(&flipped, &[]), &clusters, 5, 1e-6);

    let (low, _) = corrupted((200, 150), 2, 0.0, 14);
    let model = split(&mapped(&low, |_, _, value| if random.uniform() < 0.85 { f64::NAN } else { value }), &[]);
    assert_recovered(&model, &low, 2, 1e-6);
    assert_eq!(sparse_of(&model).norm_max(), 0.0);
}

#[test]
fn typos_in_a_noisy_table_of_mixed_units_are_found_with_a_true_residual() {
    let random = &mut Random::new(15);
    let unit = |j: usize| 10f64.powi(j as i32 / 2 - 2);
    let standard = corrupted((150, 12), 2, 0.0, 16).0 + gaussian(150, 12, random) * 0.3;
    let typos = mapped(&standard, |_, _, _| if random.uniform() < 0.02 { 15.0 } else { 0.0 });
    let data = mapped(&(&standard + &typos), |_, j, value| unit(j) * (value + 5.0));
    let model = split(&data, &[]);
    let found = mapped(&sparse_of(&model), |_, j, error| if error / unit(j) > 7.0 { 15.0 } else { 0.0 });
    assert!(found == typos);

    let units = model.units.as_ref().unwrap();
    let in_units = |matrix: Mat<f64>| mapped(&matrix, |i, j, value| value / (units.rows[i] * units.cols[j]));
    let x = in_units(x_of(&model.solution));
    let gradient = in_units(x_of(&model.solution) + sparse_of(&model) - &data);
    let terms = Terms::new(model.penalty.kind(), model.penalty.weight(), model.penalty.shape());
    assert!(terms.judge(x.as_ref(), gradient.as_ref()).1 <= model.solution.residual + 1e-7);
}

#[test]
fn a_slow_object_with_a_shadow_leaves_no_ghost_while_the_exposure_stays() {
    let random = &mut Random::new(17);
    let (pixels, frames) = (600, 80);
    let is_passing = |frame: usize| (20..45).contains(&frame);
    let exposure = |frame: usize| if is_passing(frame) { 0.7 + 0.004 * frame as f64 } else { 1.0 };
    let background = Mat::from_fn(pixels, frames, |p, t| (100.0 + 30.0 * (0.1 * p as f64).sin()) * exposure(t));
    let video = mapped(&background, |p, t, value| {
        let distance = (p as f64 - 6.0 * t as f64).abs();
        let shadow = if is_passing(t) { 25.0 * (-(distance / 60.0).powi(2)).exp() } else { 0.0 };
        (if is_passing(t) && distance < 30.0 { 240.0 } else { value - shadow }) + random.normal()
    });
    for (settings, most) in [(&[][..], 6.0), (&[("sparse_penalty", "l1")], 12.0)] {
        let model = split(&video, settings);
        let ghost = (x_of(&model.solution) - &background).norm_max();
        assert!(ghost < most, "{settings:?}: {ghost} at rank {}", model.solution.rank);
    }
}
