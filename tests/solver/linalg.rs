//! The linear algebra against naive twins.

use faer::{Mat, MatRef};
use specopt::Error;
use specopt::linalg::dense::decompose::{Attempt, eigen, eigen_by, svd_by, thin_svd, with_fallbacks};
use specopt::linalg::dense::qr::Qr;
use specopt::linalg::dense::sturm::values_above;
use specopt::linalg::iterative::krylov::Krylov;
use specopt::linalg::iterative::lanczos::{Budget, eigenvalues_above};
use specopt::linalg::panel::Panel;
use specopt::linalg::sparse::matrix::Sparse;
use specopt::linalg::sparse::ridge::RidgeLines;
use specopt::linalg::sparse::ridge_places::RidgePlaces;
use specopt::linalg::sparse::targets::Targets;
use specopt::runtime::random::Random;
use specopt::runtime::threads::Threads;

use crate::cases::{flat, gaussian};

fn diagonal(values: &[f64]) -> Mat<f64> {
    Mat::from_fn(values.len(), values.len(), |i, j| f64::from(i == j) * values[i])
}

fn assert_close(a: MatRef<'_, f64>, b: MatRef<'_, f64>, tolerance: f64) {
    assert!((a - b).norm_l2() <= tolerance * b.norm_l2(), "off by {} of {}", (a - b).norm_l2(), b.norm_l2());
}

fn sparse(extent: usize, lines: usize, random: &mut Random) -> (Sparse, Mat<f64>, Mat<f64>) {
    let weights = Mat::from_fn(extent, lines, |_, j| {
        f64::from(random.uniform() * 9.0 < (j % 9) as f64) * (0.5 + random.uniform())
    });
    let values = gaussian(extent, lines, random);
    let all = || (0..lines).flat_map(|j| (0..extent).map(move |i| (j, i)));
    let entries = || all().map(|(j, i)| (j, i, values[(i, j)], weights[(i, j)])).filter(|entry| entry.3 > 0.0);
    (Sparse::group((lines, extent), true, entries).unwrap(), values, weights)
}

#[test]
fn sparse_kernels_match_dense_products_at_every_width_and_thread_count() {
    let random = &mut Random::new(1);
    let (sparse, values, weights) = sparse(150, 700, random);
    for (rank, threads) in [(1, 1), (8, 2), (9, 3), (20, 2), (30, 1), (40, 2), (45, 1), (56, 1), (70, 2), (135, 2)] {
        let (threads, a, b) = (&Threads::new(threads), gaussian(150, rank, random), gaussian(700, rank, random));
        let (short, long, x) = (Panel::copy_of(a.as_ref()), Panel::copy_of(b.as_ref()), &a * b.transpose());
        let g = Mat::from_fn(150, 700, |i, j| weights[(i, j)] * (x[(i, j)] - values[(i, j)]));
        let (errors, sum) = sparse.errors(threads, &short, &long);
        let expected: f64 = (0..700).map(|j| g.col(j).transpose() * (x.col(j) - values.col(j))).sum();
        assert!((sum / expected - 1.0).abs() < 1e-12);
        assert_close(sparse.gather(threads, &errors, &short).view(), (g.transpose() * &a).as_ref(), 1e-13);
        assert_close(sparse.scatter(threads, &errors, &long).view(), (&g * &b).as_ref(), 1e-13);
        assert_close(
            sparse.gram_times_panel(threads, &errors, &short).view(),
            (&g * g.transpose() * &a).as_ref(),
            1e-13,
        );
        let image = sparse.gram_times(threads, &errors, a.col_as_slice(0));
        assert_close(
            MatRef::from_column_major_slice(&image, 150, 1),
            (&g * g.transpose() * a.subcols(0, 1)).as_ref(),
            1e-13,
        );
    }
}

#[test]
fn repeated_ridge_passes_reach_the_normal_equations() {
    let (random, threads) = (&mut Random::new(2), &Threads::new(2));
    let (sparse, values, weights) = sparse(30, 40, random);
    let (a, ridge) = (gaussian(30, 11, random), [0.7; 11]);
    let table = &Panel::copy_of(a.as_ref());
    for (rough, tolerance) in [(false, 1e-10), (true, 1e-5)] {
        let lines = RidgeLines {
            sparse: &sparse,
            targets: Targets::plain(&sparse.values),
            weights: &sparse.weights,
            table,
            ridge: &ridge,
            steps: 20,
            reduction: 1e-4,
            relaxation: &[],
            rough,
        };
        let x = (0..4).fold(Panel::zeros(40, 11), |x, _| lines.solve(threads, &x, &[1.0; 11]));
        for j in 0..40 {
            let weighted = a.transpose() * diagonal(weights.col_as_slice(j));
            let image = (&weighted * &a + diagonal(&ridge)) * x.view().subrows(j, 1).transpose();
            assert_close(image.as_ref(), (&weighted * values.subcols(j, 1)).as_ref(), tolerance);
        }
    }
}

#[test]
fn block_lanczos_finds_the_leading_eigenvalues_outside_the_locked_vectors() {
    let (random, threads) = (&mut Random::new(6), &Threads::new(1));
    let spectrum: Vec<f64> = (0..90).map(|k| 0.8f64.powi(k)).collect();
    let (h, locked) = (diagonal(&spectrum), Panel::copy_of(Mat::identity(90, 3).as_ref()));
    let mut krylov = Krylov::new(threads, &locked, Panel::copy_of(gaussian(90, 8, random).as_ref()));
    (0..6).for_each(|_| krylov.extend(|block| Ok(Panel::copy_of((&h * block.view()).as_ref()))).unwrap());
    let (values, coordinates) = krylov.ritz_pairs().unwrap();
    let vectors = krylov.vectors(&coordinates, 5);
    for k in 0..5 {
        assert!((values[k] / spectrum[k + 3] - 1.0).abs() < 1e-6 && vectors.row(k + 3)[k].abs() > 0.9999);
    }
}

#[test]
fn qr_is_orthonormal_at_any_condition_and_rank() {
    let (random, threads) = (&mut Random::new(3), &Threads::new(1));
    for (decay, scale) in [(1.0, 1.0), (0.5, 1.0), (0.3, 1e-120), (0.05, 1e120), (0.0, 1.0), (1.0, 0.0)] {
        let values: Vec<f64> = (0..12).map(|k| scale * f64::powi(decay, k)).collect();
        let a = gaussian(90, 12, random) * diagonal(&values) * gaussian(12, 12, random);
        let qr = Qr::new(threads, Panel::copy_of(a.as_ref()));
        let q = qr.q(threads);
        assert_close((q.view().transpose() * q.view()).as_ref(), Mat::identity(12, 12).as_ref(), 1e-12);
        assert_close((q.view() * &qr.r).as_ref(), a.as_ref(), 1e-12);
    }
}

#[test]
fn decompositions_hold_at_extreme_scales_and_refuse_nan() {
    let a = gaussian(200, 200, &mut Random::new(4));
    for scale in [1e-150, 1e-16, 1e150] {
        let symmetric = (&a + a.transpose()) * scale;
        let found = eigen(symmetric.as_ref()).unwrap();
        assert_close(
            (&found.vectors * diagonal(&found.values) * found.vectors.transpose()).as_ref(),
            symmetric.as_ref(),
            1e-13,
        );
        let svd = thin_svd(symmetric.subcols(0, 150)).unwrap();
        assert_close((&svd.u * diagonal(&svd.s) * svd.v.transpose()).as_ref(), symmetric.subcols(0, 150), 1e-13);
    }
    let bad = Mat::full(3, 3, f64::NAN);
    assert!(thin_svd(bad.as_ref()).is_err() && eigen(bad.as_ref()).is_err());
}

#[test]
fn a_decomposition_that_does_not_converge_is_redone_or_reported() {
    let a = gaussian(140, 160, &mut Random::new(5));
    for working in [Attempt::Iteration, Attempt::Reversed] {
        let svd = with_fallbacks("it", |attempt| svd_by(a.as_ref(), attempt).filter(|_| attempt == working)).unwrap();
        assert_close((&svd.u * diagonal(&svd.s) * svd.v.transpose()).as_ref(), a.as_ref(), 1e-13);
        let gram = &a * a.transpose() / 160.0;
        let found = eigen_by(gram.as_ref(), working).unwrap();
        assert_close(
            (&found.vectors * diagonal(&found.values) * found.vectors.transpose()).as_ref(),
            gram.as_ref(),
            1e-13,
        );
    }
    assert!(matches!(with_fallbacks("it", |_| None::<()>), Err(Error::Numerical(_))));
}

#[test]
fn lanczos_finds_repeated_eigenvalues_above_a_crowded_threshold() {
    let random = &mut Random::new(6);
    let mut values: Vec<f64> = (0..300).map(|k| 0.999 * (1.0 - k as f64 / 300.0)).collect();
    values[..4].copy_from_slice(&[2.0, 2.0, 2.0, 1.001]);
    let q = gaussian(300, 300, random).qr().compute_Q();
    let h = &q * diagonal(&values) * q.transpose();
    let mut operator = |x: &[f64]| Ok(flat((&h * MatRef::from_column_major_slice(x, 300, 1)).as_ref()));
    let mut found = eigenvalues_above(&mut operator, 300, 1.0, &mut |_| false, &Budget::default(), random).unwrap();
    found.values.sort_by(|a, b| b.total_cmp(a));
    assert!(found.values.len() == 4 && found.values.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-10));
    assert!(found.rest <= 1.0 && found.error < 1e-10);
    let cut_short = eigenvalues_above(&mut operator, 300, 0.5, &mut |_| true, &Budget::default(), random).unwrap();
    assert!(cut_short.rest >= 2.0);
}

#[test]
fn a_sparse_gram_matrix_is_the_dense_one() {
    let (sparse, values, weights) = sparse(150, 700, &mut Random::new(2));
    let dense = Mat::from_fn(150, 700, |i, j| if weights[(i, j)] > 0.0 { 0.25 * values[(i, j)] } else { 0.0 });
    for threads in [1, 3] {
        let gram = sparse.gram(&Threads::new(threads), &sparse.values, 0.25);
        assert_close(gram.as_ref(), (&dense * dense.transpose()).as_ref(), 1e-13);
    }
}

#[test]
fn regressions_on_all_places_at_once_meet_their_normal_equations() {
    let random = &mut Random::new(3);
    let (sparse, values, weights) = sparse(40, 90, random);
    for (rank, rough, accuracy) in [(5, false, 1e-9), (13, false, 1e-9), (13, true, 1e-4), (21, true, 1e-4)] {
        let long = gaussian(90, rank, random);
        let ridge: Vec<f64> = [0.1, 1.0, 3.0, 50.0].into_iter().cycle().take(rank).collect();
        let regressions = RidgePlaces {
            sparse: &sparse,
            targets: Targets::plain(&sparse.values),
            masses: &(0..40).map(|i| weights.row(i).sum()).collect::<Vec<_>>(),
            long: &Panel::copy_of(long.as_ref()),
            ridge: &ridge,
            steps: 4 * rank,
            reduction: 1e-12,
            relaxation: &[],
            rough,
        };
        let x = regressions.solve(&Threads::new(1), Panel::gaussian(40, rank, random));
        let fitted = x.view() * long.transpose();
        let pull = Mat::from_fn(40, 90, |i, j| weights[(i, j)] * (values[(i, j)] - fitted[(i, j)])) * &long;
        assert_close((x.view() * diagonal(&ridge)).as_ref(), pull.as_ref(), accuracy);
    }
}

#[test]
fn one_step_on_lines_or_places_ends_at_the_lowest_point_of_its_direction_and_relaxation_stretches_it() {
    let (random, threads) = (&mut Random::new(7), &Threads::new(1));
    let (sparse, values, weights) = sparse(40, 90, random);
    let (by_place, by_line) = (random.normals(40), random.normals(90));
    let targets = Targets { values: &sparse.values, level: 3.0, by_line: &by_line, by_place: &by_place };
    let (short, long, ridge) = (gaussian(40, 13, random), gaussian(90, 13, random), &[2.0; 13]);
    let masses = &sparse.place_masses(&sparse.weights);
    let stretch: Vec<f64> = (0..13).map(|k| 1.0 + 0.05 * f64::from(k)).collect();
    let pulls = |short: &Mat<f64>, long: &Mat<f64>| {
        let fitted = short * long.transpose();
        Mat::from_fn(40, 90, |i, j| {
            weights[(i, j)] * (fitted[(i, j)] + 3.0 + by_place[i] + by_line[j] - values[(i, j)])
        })
    };
    for (rough, accuracy) in [(false, 1e-10), (true, 1e-4)] {
        let (sparse, steps, reduction) = (&sparse, 1, 0.0);
        let panels = [&short, &long].map(|factor| Panel::copy_of(factor.as_ref()));
        let moved = |relaxation: &[f64]| {
            let (weights, table) = (&sparse.weights, &panels[0]);
            let places =
                RidgePlaces { sparse, targets, masses, long: &panels[1], ridge, steps, reduction, relaxation, rough };
            let lines = RidgeLines { sparse, targets, weights, table, ridge, steps, reduction, relaxation, rough };
            [places.solve(threads, table.clone()), lines.solve(threads, &panels[1], &[1.0; 13])]
                .map(|x| x.view().to_owned())
        };
        let (plain, relaxed) = (moved(&[]), moved(&stretch));
        let gradients = [pulls(&plain[0], &long) * &long, pulls(&short, &plain[1]).transpose() * &short];
        for (side, start) in [&short, &long].into_iter().enumerate() {
            let (step, gradient) = (&plain[side] - start, &gradients[side] + &plain[side] * 2.0);
            for i in 0..step.nrows() {
                let slope: f64 = step.row(i) * gradient.row(i).transpose();
                assert!(slope.abs() < accuracy * step.row(i).norm_l2() * gradient.norm_l2(), "{side} {i}: {slope}");
            }
            assert_close((&relaxed[side] - start).as_ref(), (step * diagonal(&stretch)).as_ref(), accuracy);
        }
    }
}

#[test]
fn bisection_finds_each_eigenvalue_above_a_level_as_often_as_it_occurs() {
    let random = &mut Random::new(4);
    let crowded: Vec<f64> = (0..60).map(|k| 1.0 - 1e-9 * f64::from(k * k)).collect();
    let spectra = [&[][..], &[2.0], &[0.0; 5], &[3.0; 4], &[5.0, 5.0, 5.0, 1.0, 1e-9, 0.0, 0.0, -7.0], &crowded];
    for (spectrum, unit) in spectra.into_iter().flat_map(|spectrum| [1.0, 1e-120, 1e120].map(|unit| (spectrum, unit))) {
        let n = spectrum.len();
        let rotation = if n > 0 { gaussian(n, n, random).qr().compute_Q() } else { Mat::new() };
        for matrix in [diagonal(spectrum), &rotation * diagonal(spectrum) * rotation.transpose()] {
            for level in [f64::NEG_INFINITY, -1.0, 0.5, 1.0 - 5e-7, 4.0, f64::INFINITY] {
                let found = values_above((&matrix * unit).as_ref(), level * unit).unwrap();
                let expected: Vec<f64> = spectrum.iter().copied().filter(|&value| value > level).collect();
                assert_eq!(found.len(), expected.len(), "{spectrum:?} above {level}");
                assert!(found.iter().zip(&expected).all(|(found, value)| (found / unit - value).abs() < 1e-13));
            }
        }
    }
}
