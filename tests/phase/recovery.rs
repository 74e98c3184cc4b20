//! Recovery from Gaussian measurements.

use specopt::{Outcome, PenaltyKind, PhaseRetrieval};

use crate::case::{Case, LOSSES};

#[test]
fn four_gaussian_measurements_for_each_unknown_recover_19_of_20_signals() {
    let recovered = (0..20).filter(|&seed| {
        let case = Case::gaussian(256, 64, false, seed);
        let model = case.solve(&[]);
        case.assert_true(&model, &format!("seed {seed}"));
        model.solution.outcome == Outcome::Converged && case.error(&model) < 1e-4
    });
    assert!(recovered.count() >= 19);
}

#[test]
fn a_real_signal_needs_fewer_measurements_and_comes_back_real() {
    for seed in 0..5 {
        let case = Case::gaussian(100, 40, true, seed);
        let model = case.solve(&[]);
        assert_eq!(model.signal.len(), 40);
        case.assert_recovered(&model, 1e-6, &format!("seed {seed}"));
    }
}

#[test]
fn scaling_the_intensities_scales_the_answer_and_changes_nothing_else() {
    for (noise, loss) in [0.0, 0.05].into_iter().flat_map(|noise| LOSSES.map(|loss| (noise, loss))) {
        let make = || Case::gaussian(120, 24, false, 2).noisy(noise);
        let plain = make().solve(&[("loss", loss)]);
        // Powers of four round nothing, so even the path taken must be the same. The others change each last digit.
        let exact = [-166, -15, 15, 166].map(|power| 4f64.powi(power));
        for factor in [1e-100, 1e-9, 1e9, 1e100].into_iter().chain(exact) {
            let mut case = make();
            case.b.iter_mut().for_each(|b| *b *= factor);
            let model = case.solve(&[("loss", loss)]);
            let iterations =
                |model: &PhaseRetrieval| exact.contains(&factor).then_some(model.solution.counts.iterations);
            let facts = |model: &PhaseRetrieval| (model.solution.outcome, iterations(model));
            assert_eq!(facts(&model), facts(&plain), "{factor:e}, noise {noise}, {loss}");
            assert!(model.signal.iter().zip(&plain.signal).all(|(a, b)| (a / factor.sqrt() - b).abs() < 1e-7));
            case.assert_true(&model, &format!("{factor:e}"));
        }
    }
}

#[test]
fn noisy_intensities_give_rank_one_and_an_error_below_the_noise() {
    for noise in [0.01, 0.1, 0.3] {
        let case = Case::gaussian(256, 32, false, 4).noisy(noise);
        let model = case.solve(&[]);
        assert_eq!(model.solution.rank, 1);
        case.assert_recovered(&model, noise, &format!("noise {noise}"));
    }
}

#[test]
fn every_penalty_and_both_solvers_converge_with_and_without_sweeps() {
    let case = Case::gaussian(128, 16, false, 5);
    // The rest are convex functions, which no model takes.
    for name in PenaltyKind::NAMES.iter().take_while(|name| **name != "simplex") {
        for (solver, sweeps) in [("da-icg", "true"), ("ia-icg", "true"), ("da-icg", "false")] {
            // A ball is not given a size, and the signal's own trace is the least that holds it.
            let weight = if *name == "nuclear-ball" { case.x.squared_norm_l2().to_string() } else { "auto".into() };
            let model = case.solve(&[("penalty", name), ("weight", &weight), ("solver", solver), ("sweeps", sweeps)]);
            if *name == "nuclear-ball" {
                assert!(model.solution.outcome == Outcome::Converged && case.error(&model) < 1e-3, "{solver} {sweeps}");
                continue;
            }
            assert_eq!(model.penalty.kind().name(), *name);
            case.assert_recovered(&model, 1e-3, &format!("{name} {solver} {sweeps}"));
        }
    }
    let case = case.noisy(0.2);
    let model = case.solve(&[("penalty", "log-sum"), ("weight", "3000"), ("shape", "50"), ("tol", "1e-7")]);
    assert!(model.solution.rank > 1 && (model.penalty.weight(), model.penalty.shape()) == (3000.0, 50.0));
    case.assert_recovered(&model, 0.2, "a weak penalty");
}

#[test]
fn blank_intensities_give_zero_and_one_unknown_gives_its_magnitude() {
    for level in [0.0, -1.0] {
        let case = Case { b: vec![level; 30], ..Case::gaussian(30, 6, false, 6) };
        let model = case.solve(&[]);
        assert_eq!((model.solution.outcome, model.solution.rank), (Outcome::Converged, 0));
        assert_eq!(model.signal, [0.0; 12]);
        case.assert_true(&model, "blank");
    }
    for (m, real) in [(1, false), (1, true), (5, false)] {
        let case = Case::gaussian(m, 1, real, 7);
        case.assert_recovered(&case.solve(&[]), 1e-8, "one unknown");
    }
}
