//! The `specopt` command. `docs/command.md` is its manual.

mod arguments;
mod files;
mod interrupt;
mod progress;
mod report;
mod tasks;

use std::io::{Write, stderr, stdout};
use std::process::ExitCode;

use serde_json::{Value, json};
use specopt::Error;

use crate::tasks::Job;

const FAILED: u8 = 1;
const WRONG_USAGE: u8 = 2;
const BAD_FILE: u8 = 3;
const NOT_CONVERGED: u8 = 4;

fn code_of(error: &Error) -> u8 {
    match error {
        Error::Invalid(_) => WRONG_USAGE,
        Error::Io(_) | Error::Format(_) => BAD_FILE,
        _ => FAILED,
    }
}

/// Prints the report: on standard output, unless the data goes there. Warnings and errors in words go to standard error.
fn tell(job: &Job, error: Option<&Error>, as_json: bool) -> std::io::Result<()> {
    let Job { files, report, .. } = job;
    let mut out: Box<dyn Write> = if files.uses_standard_output() { Box::new(stderr()) } else { Box::new(stdout()) };
    let warnings: Vec<String> = report.warnings.iter().map(|warning| files.for_user(warning)).collect();
    let error = error.map(|error| files.for_user(&error.to_string()));
    if as_json {
        let mut facts = report.facts.clone();
        facts.insert("warnings".into(), json!(warnings));
        facts.extend(error.map(|error| ("error".into(), json!(error))));
        return writeln!(out, "{}", Value::Object(facts));
    }
    let told = report.lines.iter().try_for_each(|line| writeln!(out, "{}", files.for_user(line)));
    warnings.iter().try_for_each(|warning| writeln!(stderr(), "warning: {warning}"))?;
    error.map_or(told, |error| writeln!(stderr(), "error: {error}"))
}

fn main() -> ExitCode {
    let (arguments, options) = arguments::parse();
    interrupt::watch();
    let mut job = Job::default();
    let error = options.and_then(|options| {
        job.options = options;
        job.run(&arguments.task)
    });
    let error = error.err();
    let is_lost =
        tell(&job, error.as_ref(), arguments.json).is_err_and(|cause| cause.kind() != std::io::ErrorKind::BrokenPipe);
    ExitCode::from(match error {
        Some(error) => code_of(&error),
        None if is_lost => BAD_FILE,
        None if job.report.is_unfinished => NOT_CONVERGED,
        None => 0,
    })
}
