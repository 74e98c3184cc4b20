//! What the tests of the readers share.

use std::path::{Path, PathBuf};

use specopt::io::parse_observations;
use specopt::{Error, Observations, Options, Result};

pub type Settings<'a> = &'a [(&'a str, &'a str)];

pub fn options(settings: Settings) -> Options {
    settings.iter().fold(Options::default(), |options, (name, value)| options.with(name, value).unwrap())
}

pub fn parse(text: impl AsRef<[u8]>, settings: Settings) -> Result<Observations> {
    parse_observations(text.as_ref(), "data.txt", &options(settings))
}

pub fn triplets(observations: &Observations) -> Vec<(usize, usize, f64)> {
    let mut list: Vec<_> = observations.iter().map(|o| (o.row, o.col, o.value)).collect();
    list.sort_by_key(|&(row, col, _)| (row, col));
    list
}

/// Checks every entry, written as `row/column=value` in index order, with ids where the file has them.
#[track_caller]
pub fn reads(text: impl AsRef<[u8]>, settings: Settings, expected: &str) {
    let shown = text.as_ref().escape_ascii().to_string();
    let observations = parse(text, settings).unwrap_or_else(|error| panic!("{shown}: {error}"));
    let entry = |(row, col, value): (usize, usize, f64)| match observations.ids() {
        Some(ids) => format!("{}/{}={value}", ids.rows[row], ids.cols[col]),
        None => format!("{row}/{col}={value}"),
    };
    assert_eq!(triplets(&observations).into_iter().map(entry).collect::<Vec<_>>().join(" "), expected, "{shown}");
}

/// Checks for a format error that names the file and holds every one of `parts`.
#[track_caller]
pub fn refuses(text: impl AsRef<[u8]>, settings: Settings, parts: &[&str]) {
    let shown = text.as_ref().escape_ascii().to_string();
    let result = parse(text, settings);
    let Err(Error::Format(message)) = result else { panic!("{shown} gave {result:?}") };
    assert!(message.starts_with("data.txt: ") && parts.iter().all(|part| message.contains(part)), "{shown}: {message}");
}

pub fn market(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(name)
}

pub const CLEAN: &str = "1,10,4.5\n1,20,0\n2,10,-3\n";
pub const ENTRIES: &str = "1/10=4.5 1/20=0 2/10=-3";
pub const GENERAL: &str = "coordinate real general";
