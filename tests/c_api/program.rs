//! Building a C program against the real shared library, and running it.

use std::path::{Path, PathBuf};
use std::process::Command;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The shared library that Cargo built beside this test.
pub fn library() -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(format!("libspecopt.{}", std::env::consts::DLL_EXTENSION))
}

pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let (out, err) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{command:?}: {}\n{out}{err}", output.status);
    out.into_owned()
}

/// Builds a C file, and gives the command that runs it in a scratch folder.
pub fn program(source: &str) -> Command {
    under(&[], source)
}

/// The same, where `wrapper` is a command that runs the program.
pub fn under(wrapper: &[&str], source: &str) -> Command {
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

pub fn figure(report: &str, key: &str) -> f64 {
    let line = report.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
    line.unwrap_or_else(|| panic!("no {key} in {report}")).parse().unwrap()
}
