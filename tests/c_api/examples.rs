//! The programs of examples-c.

use std::process::Command;

use crate::program::{ROOT, figure, program, run};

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

#[test]
fn the_robust_pca_example_names_the_typos_of_a_table_largest_first() {
    let mut command = program("examples-c/robust_pca.c");
    let mut table = String::from("name,a,b,c,d,e,f\n");
    for i in 0..40 {
        let cell = |j: i32| match (i, j) {
            (7, 1) => 900.0,
            (20, 5) => 0.0,
            _ => 10f64.powi(j - 1) * (10.0 + f64::from(i * (j + 2)).sin() * 0.01 + f64::from(i).cos()),
        };
        table += &format!("r{i},{}\n", (0..6).map(|j| cell(j).to_string()).collect::<Vec<_>>().join(","));
    }
    std::fs::write(command.get_current_dir().unwrap().join("table.csv"), table).unwrap();
    let report = run(command.args(["table.csv", "--top", "2"]));
    let listed: Vec<&str> = report.lines().skip_while(|line| !line.starts_with("row\t")).skip(1).collect();
    assert!(
        listed.len() == 2 && listed[0].starts_with("r7\tb\t900\t10.7") && listed[1].starts_with("r20\tf\t0\t104"),
        "{report}"
    );
}

#[test]
fn the_completion_example_saves_loads_and_warns_of_swapped_columns() {
    let complete = program("examples-c/complete.c");
    let folder = complete.get_current_dir().unwrap();
    let with = |arguments: &str| {
        let mut command = Command::new(folder.join("program"));
        command.args(arguments.split(' ')).current_dir(folder);
        command
    };
    std::fs::copy(format!("{ROOT}/tests/stored-1.0/ratings.csv"), folder.join("ratings.csv")).unwrap();
    std::fs::write(folder.join("new.csv"), "user,film,rating\nada,f1,5\n").unwrap();
    std::fs::write(folder.join("swapped.csv"), "f1,u1,3\nf2,u1,4\n").unwrap();
    let fitted = run(&mut with("ratings.csv --weight 1 --test ratings.csv --out model"));
    let loaded = run(&mut with("--load model --test ratings.csv --new new.csv --best 9 --to best.csv"));
    assert_eq!(figure(&loaded, "test_rmse"), figure(&fitted, "test_rmse"));
    assert_eq!(std::fs::read_to_string(folder.join("best.csv")).unwrap().matches("ada,").count(), 3);

    let printed = |arguments: &str| String::from_utf8(with(arguments).output().unwrap().stderr).unwrap();
    assert!(printed("--load model --predict new.csv --to out.csv").contains("warning: 1 of the 1 pairs"));
    assert!(printed("--load model --test swapped.csv").contains("check the order of its columns"));
    assert!(!printed("--load model --test ratings.csv").contains("check the order of its columns"));
}

#[test]
fn filling_a_table_in_place_changes_only_its_gaps_or_nothing() {
    let complete = program("examples-c/complete.c");
    let folder = complete.get_current_dir().unwrap();
    let rows: String = (1..200).map(|i| format!("r{i},{i}.5,{}.5,{}.5,{}.5\n", 2 * i, 3 * i, 4 * i)).collect();
    let table = format!("name,a,b,c,d\n{rows}last,1.5,2.5,3.5,");
    std::fs::write(folder.join("table.csv"), &table).unwrap();
    let fill = |limit: &str| {
        let script = format!("trap '' XFSZ; ulimit -f {limit}; ./program table.csv --weight 1 --fill table.csv");
        let status = Command::new("sh").args(["-c", &script]).current_dir(folder).output().unwrap().status;
        (status.code(), std::fs::read_to_string(folder.join("table.csv")).unwrap())
    };
    assert_eq!(fill("1"), (Some(1), table.clone()));
    let (code, filled) = fill("1000");
    assert!(code == Some(0) && filled.strip_prefix(&table).unwrap().parse::<f64>().is_ok());
}
