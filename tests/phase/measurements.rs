//! Each kind of measurements, and those that cannot determine a signal.

use std::cell::Cell;

use faer::{Mat, c64};
use specopt::Measurements;
use specopt::runtime::random::Random;

use crate::case::{Case, warns};
use crate::hermitian::{doubles, matrix};

#[test]
fn masks_are_unitary_fourier_transforms_in_one_and_two_dimensions() {
    for (rows, cols, real) in [(31, 1, false), (1, 12, false), (6, 5, false), (4, 7, true)] {
        let (n, random) = (rows * cols, &mut Random::new(3));
        let masks = matrix(&random.normals(2 * n * 6), n, false);
        let naive = Mat::from_fn(6 * n, n, |i, j| {
            let turns =
                (i % n % rows * (j % rows)) as f64 / rows as f64 + (i % n / rows * (j / rows)) as f64 / cols as f64;
            masks[(j, i / n)] * c64::cis(-std::f64::consts::TAU * turns) / (n as f64).sqrt()
        });
        let case = Case::of(naive, real, random);
        let measurements = Measurements::from_masks(rows, cols, 6, &doubles(&masks, false)).unwrap();
        let simulated = measurements.intensities(&doubles(&case.x, real)).unwrap();
        assert!(simulated.len() == 6 * n && simulated.iter().zip(&case.b).all(|(a, b)| (a - b).abs() < 1e-11));
        let model = case.solve_by(&measurements, &[]).unwrap();
        assert_eq!(model.shape, (rows, cols));
        case.assert_recovered(&model, 1e-6, &format!("{rows} x {cols}"));
    }
}

#[test]
fn callbacks_give_the_signal_that_the_matrix_gives_with_a_real_positive_sum() {
    let case = Case::gaussian(100, 20, false, 1);
    let (dense, called) = (case.solve(&[]), case.solve_by(&case.operator(&|_, _| Ok(())), &[]).unwrap());
    case.assert_recovered(&called, 1e-6, "callbacks");
    assert!(dense.signal.iter().zip(&called.signal).all(|(a, b)| (a - b).abs() < 1e-7));
    let sum: c64 = matrix(&dense.signal, 20, false).col(0).iter().sum();
    assert!(sum.re > 0.0 && sum.im.abs() < 1e-12);
}

#[test]
fn stencils_and_a_scanning_probe_are_solved_in_few_products() {
    let probe = Case::windowed(48, 12, |position, j| {
        let offset = ((j + 48 - 4 * position) % 48) as f64 - 24.0;
        (-offset * offset / 50.0).exp()
    });
    for (label, case) in [("stencils", Case::stencils(1)), ("probe", probe)] {
        let calls = Cell::new(0);
        let count = |_: &str, _: &mut [f64]| {
            calls.set(calls.get() + 1);
            Ok(())
        };
        let model = case.solve_by(&case.operator(&count), &[]).unwrap();
        case.assert_recovered(&model, 1e-8, label);
        assert_eq!(model.solution.warnings, [""; 0]);
        assert!(calls.get() < 500, "{label}: {} products", calls.get());
    }
}

#[test]
fn measurements_that_cannot_determine_the_signal_are_reported() {
    let random = &mut Random::new(4);
    let shades = random.normals(8 * 24);
    let unlit = Case::windowed(24, 8, |mask, j| if j == 3 { 0.0 } else { shades[24 * mask + j] });
    let repeated = Case::windowed(24, 8, |_, j| shades[j]);
    let halves = Case::windowed(24, 8, |mask, j| if mask % 2 == j / 12 { shades[24 * mask + j] } else { 0.0 });
    let few = Case::gaussian(40, 24, false, 17);
    for (case, words) in
        [(&unlit, "sees 1 of"), (&few, "too few"), (&repeated, "others near"), (&halves, "others near")]
    {
        let model = case.solve(&[]);
        assert!(warns(&model, "cannot determine") && warns(&model, words), "{words}: {:?}", model.solution.warnings);
        case.assert_true(&model, words);
    }
    assert!(warns(&few.solve(&[("loss", "squared")]), "too few"));
    let real_matrix = matrix(&random.normals(80 * 8), 80, true);
    let padded_transform = Mat::from_fn(32, 8, |i, j| c64::cis(std::f64::consts::TAU * (i * j) as f64 / 32.0));
    for a in [real_matrix, padded_transform] {
        assert!(warns(&Case::of(a, false, random).solve(&[]), "its conjugate or its mirror image"));
    }
    let mut unrelated = Case::gaussian(240, 12, false, 18);
    unrelated.b.reverse();
    assert!(warns(&unrelated.solve(&[]), "misses the measured amplitudes"));
}
