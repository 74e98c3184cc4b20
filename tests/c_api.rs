//! Compiles the programs in tests/c and runs them against the real shared library.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const HEADER: &str = include_str!("../include/specopt.h");

/// The shared library that Cargo built beside this test.
fn library() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(format!("libspecopt.{}", std::env::consts::DLL_EXTENSION))
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let (out, err) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{command:?}: {}\n{out}{err}", output.status);
    out.into_owned()
}

/// Builds a C file, and gives the command that runs it in a scratch folder.
fn program(source: &str) -> Command {
    under(&[], source)
}

/// The same, where `wrapper` is a command that runs the program.
fn under(wrapper: &[&str], source: &str) -> Command {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{source}").replace('/', "-"));
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    for name in ["libspecopt.so.1", "libspecopt.1.dylib"] {
        std::os::unix::fs::symlink(library(), folder.join(name)).unwrap();
    }
    let target = env!("SPECOPT_TARGET");
    let mut build = cc::Build::new();
    build
        .target(target)
        .host(target)
        .opt_level(2)
        .debug(true)
        .cargo_metadata(false)
        .std("c99")
        .warnings_into_errors(true);
    run(build
        .get_compiler()
        .to_command()
        .args(["-pedantic", "-pthread", &format!("-I{ROOT}/include"), &format!("{ROOT}/{source}"), "-o"])
        .arg(folder.join("program"))
        .args((!source.ends_with("reload.c")).then(library))
        .args(["-lm", "-ldl", &format!("-Wl,-rpath,{}", folder.display())]));
    let mut command = Command::new("env");
    command.args(wrapper).arg(folder.join("program")).current_dir(folder);
    command
}

fn figure(report: &str, key: &str) -> f64 {
    let line = report.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    line.unwrap_or_else(|| panic!("no {key} in {report}")).parse().unwrap()
}

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/specopt.h"));
    assert!(generated == HEADER, "include/specopt.h is stale: run `make header`");
}

/// The functions, types and constants of a header, each as one line without comments. The version may change.
fn declarations(header: &str) -> Vec<String> {
    let lines = header.lines().map(|line| line.split("//").next().unwrap_or_default());
    let (directives, code): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.starts_with('#'));
    let code = code.join(" ").replace("extern \"C\" {", "");
    let constants = directives.into_iter().filter(|line| line.starts_with("#define") && !line.contains("VERSION"));
    let items = constants.chain(code.split(';')).map(|item| item.split_whitespace().collect::<Vec<_>>().join(" "));
    items.map(|item| item.replace("( ", "(")).filter(|item| item.to_lowercase().contains("specopt_")).collect()
}

#[test]
fn every_declaration_of_each_release_is_still_in_the_header() {
    let current = declarations(HEADER);
    for header in [include_str!("abi/specopt-1.0.h"), include_str!("abi/specopt-1.1.h")] {
        let frozen = declarations(header);
        assert!(frozen.len() > 70);
        frozen.iter().for_each(|item| assert!(current.contains(item), "this was changed or removed: {item}"));
    }
}

#[test]
fn a_program_written_against_version_1_0_still_runs() {
    run(&mut program("tests/abi/program-1.0.c"));
}

#[test]
fn a_program_written_against_version_1_1_still_runs() {
    run(&mut program("tests/abi/program-1.1.c"));
}

#[test]
fn every_export_refuses_bad_arguments() {
    for declaration in declarations(HEADER) {
        if let Some((name, _)) = declaration.strip_prefix("int32_t specopt_").and_then(|rest| rest.split_once('(')) {
            let covered = include_str!("c/arguments.c").contains(&format!("SPOIL(specopt_{name}("));
            assert!(covered, "tests/c/arguments.c does not cover specopt_{name}");
        }
    }
    run(&mut program("tests/c/arguments.c"));
}

#[test]
fn eight_threads_at_once_give_the_results_of_solving_in_turn() {
    run(&mut program("tests/c/threads.c"));
}

#[test]
fn the_library_can_be_loaded_used_and_unloaded_100_times() {
    run(program("tests/c/reload.c").arg(library()));
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn under_a_memory_limit_what_does_not_fit_is_refused_with_its_size() {
    let report = run(&mut program("tests/c/memory.c"));
    assert!(figure(&report, "refused") > 0.0 && figure(&report, "solved") > 0.0, "{report}");
}

#[test]
#[ignore = "needs valgrind: run `make test-memory`"]
fn the_c_programs_leak_nothing_and_touch_no_bad_memory() {
    let valgrind =
        ["valgrind", "-q", "--error-exitcode=9", "--leak-check=full", "--errors-for-leak-kinds=definite,indirect"];
    for source in ["c/arguments.c", "c/solve.c", "c/phase.c", "c/faults.c", "abi/program-1.0.c", "abi/program-1.1.c"] {
        run(&mut under(&valgrind, &format!("tests/{source}")));
    }
}

#[test]
fn a_fault_in_a_c_callback_leaves_the_handles_usable() {
    run(&mut program("tests/c/faults.c"));
}

#[test]
fn a_c_program_solves_problems_with_known_answers() {
    run(&mut program("tests/c/solve.c"));
}

#[test]
#[ignore = "takes a minute or two: run `make test-large`"]
fn ten_million_observations_of_a_200000_by_50000_matrix_are_solved_within_1500_megabytes() {
    let report = run(&mut program("tests/c/large.c"));
    assert!(figure(&report, "peak_megabytes") < 1500.0, "{report}");
}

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
fn a_c_program_retrieves_phases_and_solves_for_eigenvalues() {
    run(&mut program("tests/c/phase.c"));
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
fn the_options_page_is_the_table_of_options() {
    let mut page = String::from(
        "# Options\n\n\
         Every setting of the solvers, the models and the file readers. Set one by name: with \
         `specopt_options_set` in C, a\n\
         name-value pair in MATLAB, a keyword in Julia and Python, or a flag of an example program, where \
         `-` may stand for `_`:\n\n\
         ```sh\n\
         build/complete --penalty nuclear --weight 12 --time-limit 10    # with no file, it generates ratings\n\
         ```\n\n\
         Each call ignores the options meant for another. The *models* are completion, robust PCA and phase \
         retrieval.\n\
         [algorithms.md](algorithms.md) describes the solvers, the paths, the penalties, and the paper's \
         variants with their inner\n\
         method R-ACG and curvature constants m and M. `make header` writes this page.\n\n\
         | Name | Default | Meaning |\n|---|---|---|\n",
    );
    for row in specopt::Options::TABLE {
        page += &format!("| `{}` | `{}` | {} |\n", row.name, row.default, row.help.replace('|', "\\|"));
    }
    let path = Path::new(ROOT).join("docs/options.md");
    if std::env::var_os("SPECOPT_REFRESH").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "docs/options.md is stale: run `make header`");
}

#[test]
fn without_a_recent_cargo_make_says_what_to_install() {
    for (cargo, words) in [("absent-cargo", "found no cargo"), ("echo cargo 1.9.0 ", "found 1.9.0")] {
        let output = Command::new("make").args(["-C", ROOT, "demo", &format!("CARGO={cargo}")]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && message.contains(words) && message.contains("rustup"), "{message}");
    }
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
