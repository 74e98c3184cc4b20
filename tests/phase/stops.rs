//! Limits, stops and refusals.

use std::cell::Cell;

use specopt::{Error, Measurements, Monitor, Outcome, PhaseRetrieval, Record, Result, phase_retrieval};

use crate::case::Case;
use crate::hermitian::options;

#[test]
fn a_solve_cut_short_reports_a_true_residual() {
    // The largest size is past that at which the certificate forms a dense matrix.
    for (n, real, limits) in [(20, false, 0..8), (20, true, 0..8), (260, false, 1..2), (260, true, 1..2)] {
        let case = Case::gaussian(4 * n, n, real, 8).noisy(0.1);
        for (limit, penalty) in limits.flat_map(|limit| [(limit, "mcp"), (limit, "nuclear")]) {
            let model =
                case.solve(&[("iteration_limit", &(limit * limit).to_string()), ("penalty", penalty), ("tol", "0")]);
            assert!(model.solution.outcome == Outcome::IterationLimit && model.solution.residual.is_finite());
            case.assert_true(&model, &format!("{n} {real} {limit} {penalty}"));
        }
    }
    let case = Case::gaussian(80, 20, false, 9);
    assert_eq!(case.solve(&[("time_limit", "0")]).solution.outcome, Outcome::TimeLimit);
    let monitor = Monitor { progress: Some(&|_: &Record| Err(Error::STOP)), log: None };
    let model = phase_retrieval(&case.dense(), &case.b, &options(&[]), monitor).unwrap();
    assert_eq!((model.solution.outcome, model.solution.counts.iterations), (Outcome::Stopped, 1));
    case.assert_true(&model, "stopped");
}

#[test]
fn a_callback_can_stop_at_any_call_and_is_not_called_again() {
    for (noise, stride, loss) in [(0.0, 1, "auto"), (0.1, 7, "poisson"), (0.0, 1, "squared"), (0.1, 37, "squared")] {
        let case = Case::gaussian(20, 4, false, 10).noisy(noise);
        for last in (1..).step_by(stride) {
            let calls = Cell::new(0);
            let count = |_: &str, _: &mut [f64]| {
                if calls.replace(calls.get() + 1) + 1 == last { Err(Error::STOP) } else { Ok(()) }
            };
            let model = case.solve_by(&case.operator(&count), &[("loss", loss)]).unwrap();
            case.assert_true(&model, &format!("call {last}"));
            if calls.get() < last {
                assert_eq!(model.solution.outcome, Outcome::Converged);
                break;
            }
            assert_eq!((model.solution.outcome, calls.get()), (Outcome::Stopped, last));
        }
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let case = Case::gaussian(20, 4, false, 11);
    let refusal = |result: Result<PhaseRetrieval>| result.err().expect("a refusal").to_string();
    for culprit in ["forward", "adjoint"] {
        let spoil = |name: &str, out: &mut [f64]| {
            out[1] = if name == culprit { f64::NAN } else { out[1] };
            Ok(())
        };
        assert!(refusal(case.solve_by(&case.operator(&spoil), &[])).contains(&format!("callback {culprit} gave NaN")));
    }
    let negate = |name: &str, out: &mut [f64]| {
        out.iter_mut().filter(|_| name == "adjoint").for_each(|value| *value = -*value);
        Ok(())
    };
    assert!(refusal(case.solve_by(&case.operator(&negate), &[])).contains("not the adjoint"));
    assert!(refusal(case.solve_by(&case.dense(), &[("loss", "squared"), ("smoothing", "1")])).contains("smoothing"));
    let entries = specopt::Observations::from_dense(2, 2, &[1.0; 4], None).unwrap();
    let completed = specopt::complete(&entries, &options(&[("loss", "amplitude")]), Monitor::default());
    assert!(completed.err().expect("a refusal").to_string().contains("for phase retrieval alone"));
    for setting in [("solver", "ag"), ("variant", "dynamic"), ("loss", "huber"), ("loss", "logistic")] {
        assert!(refusal(case.solve_by(&case.dense(), &[setting])).contains(setting.1));
    }
    for (b, words) in [
        (vec![1.0; 19], "19 intensities"),
        (vec![f64::NAN; 20], "all the intensities are NaN"),
        (vec![f64::INFINITY; 20], "finite"),
        (vec![1e200; 20], "scale"),
    ] {
        assert!(refusal(phase_retrieval(&case.dense(), &b, &options(&[]), Monitor::default())).contains(words));
    }
    let vast = Measurements::from_operator(20, 700_000_000, |_, _| Ok(()), |_, _| Ok(())).unwrap();
    assert!(matches!(case.solve_by(&vast, &[]), Err(Error::Memory(_))));
    assert!(Measurements::from_dense(2, 2, &[0.0; 4]).is_err() && Measurements::from_masks(0, 1, 1, &[]).is_err());
}
