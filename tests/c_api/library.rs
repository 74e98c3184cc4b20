//! The programs of tests/c.

use crate::program::{figure, library, program, run, under};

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
    for source in [
        "c/arguments.c",
        "c/solve.c",
        "c/phase.c",
        "c/faults.c",
        "c/fields.c",
        "abi/program-1.0.c",
        "abi/program-1.1.c",
    ] {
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
fn a_c_program_retrieves_phases_and_solves_for_eigenvalues() {
    run(&mut program("tests/c/phase.c"));
}

#[test]
fn every_listed_field_of_every_kind_of_result_can_be_read_and_survives_its_bytes() {
    run(&mut program("tests/c/fields.c"));
}
