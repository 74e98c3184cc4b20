//! The losses, and what they do with noise and outliers.

use specopt::Outcome;

use crate::case::{Case, LOSSES, warns};

#[test]
fn every_loss_takes_missing_and_negative_readings_and_certifies_its_own_problem() {
    for (noise, error) in [(0.0, 1e-7), (0.05, 0.05)] {
        for (loss, real) in LOSSES.into_iter().flat_map(|loss| [(loss, false), (loss, true)]) {
            let mut case = Case::gaussian(240, 24, real, 12).noisy(noise);
            assert_eq!(case.b.iter().any(|&b| b < 0.0), noise > 0.0);
            case.b.iter_mut().step_by(9).for_each(|b| *b = f64::NAN);
            let model = case.solve(&[("loss", loss)]);
            assert_eq!((model.loss, model.solution.rank), (loss, 1));
            assert_eq!(model.solution.warnings, [""; 0]);
            case.assert_recovered(&model, error, &format!("{loss}, noise {noise}"));
        }
    }
}

#[test]
fn options_in_the_units_of_a_loss_mean_the_squared_one_unless_another_is_asked_for() {
    let case = Case::gaussian(128, 16, false, 13).noisy(0.05);
    let chosen = case.solve(&[]);
    assert_eq!(chosen.loss, "amplitude");
    for setting in [("weight", "5000"), ("shape", "1e-3"), ("penalty", "scad"), ("tol_type", "absolute")] {
        let model = case.solve(&[setting]);
        assert_eq!((model.loss, model.smoothing), ("squared", 0.0));
        assert_eq!(model.signal, case.solve(&[setting, ("loss", "squared")]).signal);
    }
    let [weight, shape, smoothing] =
        [chosen.penalty.weight(), chosen.penalty.shape(), chosen.smoothing].map(|value| format!("{value:e}"));
    let again = case.solve(&[("loss", "amplitude"), ("weight", &weight), ("shape", &shape), ("smoothing", &smoothing)]);
    case.assert_recovered(&again, 0.05, "repeated");
    assert!(again.signal.iter().zip(&chosen.signal).all(|(a, b)| (a - b).abs() < 1e-5));
}

#[test]
fn the_amplitude_and_poisson_losses_have_true_residuals_under_other_penalties_and_when_cut_short() {
    let case = Case::gaussian(128, 16, false, 14).noisy(0.1);
    for loss in ["amplitude", "poisson"] {
        for penalty in ["nuclear", "log-sum", "scad"] {
            let model = case.solve(&[("loss", loss), ("penalty", penalty)]);
            case.assert_recovered(&model, 0.1, &format!("{loss} {penalty}"));
        }
        for limit in 0..8 {
            let model = case.solve(&[("loss", loss), ("iteration_limit", &limit.to_string()), ("tol", "0")]);
            assert_eq!((model.solution.outcome, model.solution.counts.iterations), (Outcome::IterationLimit, limit));
            assert!(model.solution.residual.is_finite());
            case.assert_true(&model, &format!("{loss} {limit}"));
        }
    }
}

#[test]
fn under_photon_noise_the_default_beats_the_squared_loss() {
    for photons in [10.0, 1000.0] {
        let case = Case::stencils(2).counted(photons);
        let model = case.solve(&[]);
        case.assert_recovered(&model, case.error(&case.solve(&[("loss", "squared")])), &format!("{photons} photons"));
        assert_eq!((model.solution.rank, model.solution.warnings.len()), (1, 0));
    }
}

#[test]
fn hot_pixels_are_left_out_and_reported() {
    for (heat, hot) in [(3.0, &[70][..]), (1e12, &[70]), (100.0, &[5, 70, 141, 222, 301])] {
        for (mut case, error) in [(Case::stencils(3), 1e-8), (Case::gaussian(384, 48, false, 15).counted(1e4), 0.01)] {
            let level = heat * case.b.iter().copied().fold(0.0, f64::max);
            hot.iter().for_each(|&k| case.b[k] = level);
            let model = case.solve(&[]);
            case.assert_recovered(&model, error, &format!("heat {heat}"));
            assert_eq!((0..384).filter(|&k| model.outliers[k]).collect::<Vec<_>>(), hot);
            assert!(warns(&model, "were left out"));
        }
    }
    let mut case = Case::gaussian(192, 24, false, 16);
    case.b[70] = 5.0 * case.b.iter().copied().fold(0.0, f64::max);
    for settings in [&[("loss", "squared")][..], &[("loss", "amplitude"), ("weight", "1000"), ("screen", "false")]] {
        let model = case.solve(settings);
        assert!(warns(&model, "at 70 ") && !model.outliers.contains(&true), "{:?}", model.solution.warnings);
        case.assert_true(&model, "kept");
    }
    assert!(case.solve(&[("loss", "amplitude"), ("weight", "1000")]).outliers[70]);
}
