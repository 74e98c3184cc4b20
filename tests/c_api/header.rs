//! The header: that it is current, keeps every release's promises, and that each export checks its arguments.

use crate::program::{program, run};

const HEADER: &str = include_str!("../../include/specopt.h");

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
    for header in [
        include_str!("../abi/specopt-1.0.h"),
        include_str!("../abi/specopt-1.1.h"),
        include_str!("../abi/specopt-1.2.h"),
        include_str!("../abi/specopt-1.3.h"),
    ] {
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
fn a_program_written_against_version_1_2_still_runs() {
    run(&mut program("tests/abi/program-1.2.c"));
}

#[test]
fn a_program_written_against_version_1_3_still_runs() {
    run(&mut program("tests/abi/program-1.3.c"));
}

#[test]
fn every_export_refuses_bad_arguments() {
    for declaration in declarations(HEADER) {
        if let Some((name, _)) = declaration.strip_prefix("int32_t specopt_").and_then(|rest| rest.split_once('(')) {
            let covered = include_str!("../c/arguments.c").contains(&format!("SPOIL(specopt_{name}("));
            assert!(covered, "tests/c/arguments.c does not cover specopt_{name}");
        }
    }
    run(&mut program("tests/c/arguments.c"));
}
