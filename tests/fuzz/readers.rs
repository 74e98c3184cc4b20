//! Any bytes give a reader's result or its error, and never a panic. SPECOPT_READER names the reader.
#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use specopt::Options;
use specopt::io::{Saved, from_bytes, parse_observations, parse_sdpa};

static READER: LazyLock<String> = LazyLock::new(|| std::env::var("SPECOPT_READER").expect("SPECOPT_READER is set"));

/// The options of a table's reader. An input's length picks one.
const SETTINGS: [(&str, &str); 6] = [
    ("layout", "auto"),
    ("layout", "wide"),
    ("layout", "long"),
    ("decimal", "comma"),
    ("missing", "-999"),
    ("encoding", "windows-1252"),
];

/// Bytes end in their checksum, which is made right so that the rest is read.
fn open(bytes: &[u8]) {
    let content = &bytes[..bytes.len().saturating_sub(4)];
    if let Ok(Saved::Completion(model)) = from_bytes(&[content, &crc32fast::hash(content).to_le_bytes()].concat()) {
        model.predict_complex(Some(0), Some(0));
    }
}

fuzz_target!(|bytes: &[u8]| match READER.as_str() {
    "table" => {
        let (name, value) = SETTINGS[bytes.len() % SETTINGS.len()];
        drop(parse_observations(bytes, "input", &Options::default().with(name, value).unwrap()));
    }
    "market" => drop(parse_observations(&[b"%%MatrixMarket matrix ", bytes].concat(), "input", &Options::default())),
    "sdpa" => drop(parse_sdpa(&String::from_utf8_lossy(bytes))),
    "bytes" => open(bytes),
    other => panic!("there is no reader {other}"),
});
