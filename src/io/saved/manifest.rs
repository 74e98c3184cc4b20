//! The names of a saved result's files, and the one file that lists them with the version and the result's numbers.

use std::fmt::{Display, Write};
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::io::text::shown;
use crate::linalg::geometry::Structure;

pub const MANIFEST: &str = "specopt-model.txt";
pub const U: &str = "U.mtx";
pub const S: &str = "s.mtx";
pub const V: &str = "V.mtx";
pub const MEAN: &str = "mean.mtx";
pub const ROW_BIASES: &str = "row_biases.mtx";
pub const COL_BIASES: &str = "col_biases.mtx";
pub const ROW_IDS: &str = "row_ids.csv";
pub const COL_IDS: &str = "col_ids.csv";
pub const DENSE: &str = "specopt-x.mtx";
pub const SEEN: &str = "specopt-seen.txt";
pub const ROW_RIDGE: &str = "specopt-ridge.mtx";
pub const SCALING: &str = "specopt-scaling.mtx";
pub const CHECKS: &str = "specopt-checks.txt";
pub const RANGES: &str = "specopt-ranges.mtx";
pub const DRAWS: &str = "specopt-draws.bin";
pub const TABLE: &str = "specopt-table.bin";
pub const MULTIPLIERS: &str = "specopt-multipliers.mtx";
pub const IMAGES: &str = "specopt-images.mtx";
pub const VARIABLES: &str = "specopt-variables.bin";
/// A robust PCA's sparse part and the units of its rows and columns, in a folder and in bytes.
pub const SPLIT_FILES: [&str; 3] = ["specopt-sparse.mtx", "specopt-row-units.mtx", "specopt-col-units.mtx"];
pub const SPLIT_PARTS: [&str; 3] = ["sparse", "row_units", "col_units"];
// Only bytes have these parts.
pub const CERTIFICATE: &str = "certificate";
pub const HISTORY: &str = "history";
pub const HISTORY_EVALUATIONS: &str = "history_evaluations";
pub const HISTORY_RHO: &str = "history_rho";
pub const SIGNAL: &str = "signal";
pub const OUTLIERS: &str = "outliers";

/// The history has a column for each iteration, with the fields of its record.
pub const HISTORY_ROWS: usize = 7;

pub const FACTORS: [&str; 3] = [U, S, V];
pub const BIASES: [&str; 3] = [MEAN, ROW_BIASES, COL_BIASES];
pub const IDS: [&str; 2] = [ROW_IDS, COL_IDS];
/// The files that specopt 1.0 did not write.
pub const VERSIONED: [&str; 15] = [
    MANIFEST,
    DENSE,
    SEEN,
    ROW_RIDGE,
    SCALING,
    CHECKS,
    RANGES,
    DRAWS,
    TABLE,
    MULTIPLIERS,
    IMAGES,
    VARIABLES,
    SPLIT_FILES[0],
    SPLIT_FILES[1],
    SPLIT_FILES[2],
];

/// It rises when an older library would misread a folder. Unknown keys are passed over.
const VERSION: u64 = 3;
const LAST_LINE: &str = "end\n";

pub const CHECKSUM: &str = "crc32";
const OWN_CHECKSUM: &str = "own_crc32";

pub fn checksum(bytes: &[u8]) -> String {
    format!("{:08x}", crc32fast::hash(bytes))
}

/// The length of a file and its checksum, without holding it in memory.
pub fn length_and_checksum(path: &Path) -> io::Result<(usize, String)> {
    let (mut file, mut hasher, mut length) = (BufReader::new(File::open(path)?), crc32fast::Hasher::new(), 0);
    loop {
        let piece = file.fill_buf()?;
        if piece.is_empty() {
            return Ok((length, format!("{:08x}", hasher.finalize())));
        }
        hasher.update(piece);
        let count = piece.len();
        length += count;
        file.consume(count);
    }
}

/// Lines of `key: value`. A key may recur.
#[derive(Clone)]
pub struct Manifest(String);

impl Manifest {
    pub fn new() -> Self {
        Self(format!("version: {VERSION}\n"))
    }

    pub fn add(&mut self, key: &str, value: impl Display) {
        writeln!(self.0, "{key}: {}", value.to_string().replace(['\n', '\r'], " ")).expect("a string takes any text");
    }

    /// Adds a number with the fewest digits that read back exactly.
    pub fn add_number(&mut self, key: &str, value: f64) {
        self.add(key, format_args!("{value:?}"));
    }

    pub fn into_text(self) -> String {
        self.0 + LAST_LINE
    }

    /// [`Self::into_text`], with a checksum of all the lines before it.
    pub fn into_checked_text(mut self) -> String {
        self.add(OWN_CHECKSUM, checksum(self.0.as_bytes()));
        self.into_text()
    }

    /// Fails if it has checksums, and its own is not right.
    pub fn verify(&self) -> Result<()> {
        if !self.has(CHECKSUM) && !self.has(OWN_CHECKSUM) {
            return Ok(());
        }
        let before = self.0.rfind(&format!("\n{OWN_CHECKSUM}: ")).map_or("", |at| &self.0[..=at]);
        match self.all(OWN_CHECKSUM).next() == Some(&checksum(before.as_bytes())) {
            true => Ok(()),
            false => Err(Error::Format(format!("{MANIFEST} is damaged: its checksum does not match"))),
        }
    }

    /// The checksum of a file, if it was saved with one.
    pub fn checksum_of(&self, name: &str) -> Option<&str> {
        self.all(CHECKSUM).find_map(|line| line.strip_prefix(name)?.strip_prefix(' '))
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let manifest = Self(String::from_utf8_lossy(bytes).into_owned());
        if let Some(version) = manifest.get::<u64>("version").ok().filter(|&version| version > VERSION) {
            return Err(Error::Format(format!(
                "it has version {version}, and this library reads up to {VERSION}; open it with a newer specopt"
            )));
        }
        if !manifest.0.ends_with(&format!("\n{LAST_LINE}")) {
            return Err(Error::Format(format!("{MANIFEST} is cut short: its last line is not 'end'")));
        }
        manifest.get::<u64>("version")?;
        Ok(manifest)
    }

    pub fn all<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.lines().filter_map(move |line| line.strip_prefix(key)?.strip_prefix(": "))
    }

    pub fn has(&self, key: &str) -> bool {
        self.all(key).next().is_some()
    }

    /// The value of a key, as `parse` reads it.
    pub fn get_with<T>(&self, key: &str, parse: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        let text = self.all(key).next().ok_or_else(|| Error::Format(format!("{MANIFEST} has no line '{key}'")))?;
        parse(text).ok_or_else(|| damaged(key, text))
    }

    pub fn get<T: FromStr>(&self, key: &str) -> Result<T> {
        self.get_with(key, |text| text.parse().ok())
    }

    /// The value of a key that not every result has.
    pub fn get_or<T: FromStr>(&self, key: &str, absent: T) -> Result<T> {
        if self.has(key) { self.get(key) } else { Ok(absent) }
    }

    /// The value of every line with this key, as `parse` reads it.
    pub fn list<T>(&self, key: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>> {
        self.all(key).map(|text| parse(text).ok_or_else(|| damaged(key, text))).collect()
    }

    /// The length in bytes of a file, if it is part of the result.
    pub fn length_of(&self, name: &str) -> Option<usize> {
        self.all("file").find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
    }
}

pub fn structure_name(structure: Structure) -> &'static str {
    match structure {
        Structure::SingularValues => "singular-values",
        Structure::General => "general",
        Structure::Symmetric => "symmetric",
        Structure::Hermitian => "hermitian",
        Structure::Complex => "complex",
    }
}

pub fn structure_named(name: &str) -> Option<Structure> {
    let all =
        [Structure::SingularValues, Structure::General, Structure::Symmetric, Structure::Hermitian, Structure::Complex];
    all.into_iter().find(|&structure| structure_name(structure) == name)
}

fn damaged(key: &str, text: &str) -> Error {
    Error::Format(format!("{MANIFEST} is damaged: its '{key}' cannot be {}", shown(text.as_bytes())))
}
