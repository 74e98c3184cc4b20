//! The programs of examples-c.

use std::process::Command;

use crate::program::{figure, program, run};

#[test]
fn the_completion_example_predicts_generated_ratings() {
    let report = run(&mut program("examples-c/complete.c"));
    // The ratings' noise and rounding are about 0.33, and the biases alone leave about 0.72.
    assert!(report.contains("status: converged") && figure(&report, "test_rmse") < 0.43, "{report}");
}

#[test]
fn the_robust_pca_example_finds_the_two_discs() {
    let report = run(&mut program("examples-c/robust_pca.c"));
    // The discs cover about 4.3% of a frame, and noise passes the threshold at 0.3% of the rest.
    assert!(figure(&report, "rank") == 1.0 && (0.04..0.05).contains(&figure(&report, "sparse_share")), "{report}");
}

#[test]
fn the_callback_example_recovers_its_matrix() {
    let report = run(&mut program("examples-c/callbacks.c"));
    assert!(report.contains("status: converged") && figure(&report, "relative_error") < 0.1, "{report}");
}

#[test]
fn the_entry_loss_example_recovers_its_matrix_despite_gross_errors() {
    let report = run(&mut program("examples-c/entry_loss.c"));
    assert!(report.contains("status: converged"), "{report}");
    assert!(figure(&report, "rank") == 2.0, "{report}");
    assert!(figure(&report, "relative_error") < 0.05, "{report}");
}

#[test]
fn the_operator_example_recovers_its_matrix_up_to_the_shrinkage() {
    let sizes = ["--rows", "900", "--cols", "400", "--rank", "3", "--per-row", "100"];
    let report = run(program("examples-c/operator.c").args(sizes));
    assert!(report.contains("status: converged"), "{report}");
    assert!(figure(&report, "rank") == 3.0, "{report}");

    // The nuclear norm takes about weight / (share observed) from each singular value.
    let weight = 1.1 * (100f64.sqrt() + 225f64.sqrt());
    let singular_value = (900.0 * 400.0 / 3f64).sqrt();
    let shrinkage = weight / 0.25 / singular_value;
    assert!((figure(&report, "relative_error") / shrinkage - 1.0).abs() < 0.15, "{report}");
}

#[test]
fn the_regression_example_recovers_its_coefficients() {
    let report = run(&mut program("examples-c/regression.c"));
    assert!(report.contains("status: converged") && figure(&report, "rank") == 2.0, "{report}");
    assert!(figure(&report, "relative_error") < 0.05, "{report}");
}

#[test]
fn the_correlation_example_finds_the_closed_form() {
    let report = run(&mut program("examples-c/correlation.c"));
    assert!(report.starts_with(" 1.0000  0.5000 -0.5000"), "{report}");
}

#[test]
fn the_intercept_example_finds_the_closed_form() {
    let report = run(&mut program("examples-c/intercept.c"));
    assert!(report.contains("status: converged"), "{report}");
    assert!(report.contains("B:  0.500  0.500   c:  2.000\nB:  0.500  0.500   c: -1.000"), "{report}");
}

#[test]
fn the_phase_retrieval_example_recovers_its_picture() {
    let report = run(&mut program("examples-c/phase_retrieval.c"));
    assert!(report.contains("status: converged") && figure(&report, "relative_error") < 1e-6, "{report}");
}

#[test]
fn an_example_prints_a_warning_only_when_it_has_not_converged() {
    let warnings = |command: &mut Command| -> Vec<String> {
        let printed = String::from_utf8(command.output().unwrap().stderr).unwrap();
        printed.lines().filter_map(|line| line.strip_prefix("warning: ")).map(str::to_owned).collect()
    };
    let solved = ["binomial", "--theta", "1", "--tol", "0.1"];
    let mut paper = program("examples-c/paper.c");
    assert_eq!(warnings(paper.args(solved)), [""; 0]);
    let limited = warnings(paper.args(["--tol", "0", "--iteration_limit", "1"]));
    assert!(limited.len() == 1 && limited[0].contains("raise iteration_limit"), "{limited:?}");

    // The paper's stopping test is the relative one.
    let default = figure(&run(paper.args(["--tol", "1e-9"])), "tolerance");
    assert_eq!(default, figure(&run(paper.args(["--tol_type", "relative"])), "tolerance"));
}
