//! Compiles the programs in tests/c and runs them against the real shared library.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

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

/// Builds a C file, with any flags in SPECOPT_TEST_CFLAGS, and gives the command that runs it in a scratch folder.
fn program(source: &str) -> Command {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(source.replace('/', "-"));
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
        .args(std::env::var("SPECOPT_TEST_CFLAGS").unwrap_or_default().split_whitespace())
        .args(["-pedantic", "-pthread", &format!("-I{ROOT}/include"), &format!("{ROOT}/{source}"), "-o"])
        .args([folder.join("program"), library()])
        .args(["-lm", &format!("-Wl,-rpath,{}", folder.display())]));
    let mut command = Command::new(folder.join("program"));
    command.current_dir(folder);
    command
}

fn figure(report: &str, key: &str) -> f64 {
    let line = report.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    line.unwrap_or_else(|| panic!("no {key} in {report}")).parse().unwrap()
}

#[test]
fn the_committed_header_is_the_generated_one() {
    let generated = include_str!(concat!(env!("OUT_DIR"), "/specopt.h"));
    assert!(generated == include_str!("../include/specopt.h"), "include/specopt.h is stale: run `make header`");
}

#[test]
fn a_c_program_solves_problems_with_known_answers() {
    run(&mut program("tests/c/solve.c"));
}

#[test]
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
fn a_c_program_retrieves_phases_and_solves_for_eigenvalues() {
    run(&mut program("tests/c/phase.c"));
}

#[test]
fn the_phase_retrieval_example_recovers_its_picture() {
    let report = run(&mut program("examples-c/phase_retrieval.c"));
    assert!(report.contains("status: converged") && figure(&report, "relative_error") < 1e-6, "{report}");
}

#[test]
fn the_options_page_is_the_table_of_options() {
    let mut page = String::from(
        "# Options\n\nSet by name: `specopt_options_set` in C, name-value pairs in MATLAB, keywords in Julia, and flags in the example\nprograms. \
         Each call ignores the options meant for another. `make header` writes this page.\n\n\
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
