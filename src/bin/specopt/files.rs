//! The files of one run: standard input and output, and the guard against writing over an input.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use same_file::is_same_file;
use specopt::{Error, Result, printable};
use tempfile::{NamedTempFile, TempPath};

use crate::interrupt::remove_when_interrupted;

const STREAM: &str = "-";
const STANDARD_OUTPUT: [&str; 4] = [STREAM, "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"];

#[derive(Default)]
pub struct Files {
    inputs: Vec<PathBuf>,
    /// Copies of streams, which can be read twice, each with the name that the user knows it by.
    copies: Vec<(TempPath, String)>,
    /// What goes to standard output once it is whole.
    pending: Option<TempPath>,
}

fn temporary(purpose: &str) -> Result<NamedTempFile> {
    remove_when_interrupted(&std::env::temp_dir());
    let file = NamedTempFile::with_prefix(specopt::io::temporary_prefix());
    file.map_err(|cause| Error::Io(format!("cannot make a temporary file for {purpose}: {cause}")))
}

/// The folder that a path lies in.
fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The path without links, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let by_parts = || path.file_name().map_or(path.to_owned(), |name| resolved(folder_of(path)).join(name));
    path.canonicalize().unwrap_or_else(|_| by_parts())
}

/// Fails unless a file can be made in the folder.
fn require_writable(folder: &Path, given: &Path) -> Result<()> {
    tempfile::tempfile_in(folder).map(drop).map_err(|cause| unwritable(given, cause))
}

fn unwritable(given: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Io(format!("cannot write {}: {cause}", given.display()))
}

impl Files {
    /// The path at which an input can be read.
    pub fn input(&mut self, given: &Path) -> Result<PathBuf> {
        let is_standard = given == Path::new(STREAM);
        let is_pipe = given.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        if !is_standard && !is_pipe {
            self.inputs.push(given.to_owned());
            return Ok(given.to_owned());
        }
        let name = if is_standard { "standard input".into() } else { given.display().to_string() };
        if self.copies.iter().any(|copy| copy.1 == name) {
            return Err(Error::Invalid(format!("{name} can be only one of the files")));
        }
        let mut copy = temporary(&name)?;
        let copied = match is_standard {
            true => io::copy(&mut io::stdin().lock(), &mut copy),
            false => File::open(given).and_then(|mut pipe| io::copy(&mut pipe, &mut copy)),
        };
        copied.map_err(|cause| Error::Io(format!("cannot read {name}: {cause}")))?;
        let path = copy.path().to_owned();
        self.copies.push((copy.into_temp_path(), name));
        Ok(path)
    }

    pub fn optional_input(&mut self, given: Option<&PathBuf>) -> Result<Option<PathBuf>> {
        given.map(|given| self.input(given)).transpose()
    }

    /// Whether the file is an input, or part of a model that is one.
    fn is_input(&self, path: &Path) -> bool {
        let is_it = |input: &Path| is_same_file(input, path).unwrap_or(false);
        let is_of_model = |part: &Path| {
            let name = part.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with("specopt-") || name.ends_with(".mtx") || name.ends_with("_ids.csv")
        };
        let parts = |folder: &Path| folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        let is_redirected = || same_file::Handle::stdin().ok() == same_file::Handle::from_path(path).ok();
        path.is_file()
            && (self
                .inputs
                .iter()
                .any(|input| is_it(input) || parts(input).any(|part| is_of_model(&part) && is_it(&part)))
                || (!self.copies.is_empty() && is_redirected()))
    }

    /// The path to write an output at. It is checked before any work, and after every input has been named.
    pub fn output(&mut self, given: &Path) -> Result<PathBuf> {
        if STANDARD_OUTPUT.iter().any(|name| given == Path::new(name)) {
            return Ok(self.pending.insert(temporary("standard output")?.into_temp_path()).to_path_buf());
        }
        let name = given.display();
        if self.is_input(given) {
            return Err(Error::Invalid(format!("{name} is an input, and is never overwritten; name another file")));
        }
        if given.is_dir() || !folder_of(given).is_dir() {
            return Err(unwritable(given, "it must be a file in a folder that exists"));
        }
        if given.is_file() {
            OpenOptions::new().write(true).open(given).map_err(|cause| unwritable(given, cause))?;
        }
        // A device or a pipe is written in place.
        if given.is_file() || !given.exists() {
            let target = resolved(given);
            require_writable(folder_of(&target), given)?;
            remove_when_interrupted(folder_of(&target));
        }
        Ok(given.to_owned())
    }

    /// The same for a model's folder, and for any `output` that is written beside it.
    pub fn folder(&self, given: &Path, output: Option<&Path>) -> Result<PathBuf> {
        if given == Path::new(STREAM) || given.is_file() {
            return Err(Error::Invalid(format!("a model is a folder, and {} cannot be one", given.display())));
        }
        let folder = resolved(given);
        if let Some(output) =
            output.filter(|output| *output != Path::new(STREAM) && resolved(output).starts_with(&folder))
        {
            let (output, model) = (output.display(), given.display());
            return Err(Error::Invalid(format!(
                "{output} lies inside the saved model {model}; name a file outside it"
            )));
        }
        require_writable(folder.ancestors().find(|path| path.exists()).unwrap_or(&folder), given)?;
        Ok(given.to_owned())
    }

    pub fn optional_folder(&self, given: Option<&PathBuf>, output: Option<&Path>) -> Result<Option<PathBuf>> {
        given.map(|given| self.folder(given, output)).transpose()
    }

    pub fn uses_standard_output(&self) -> bool {
        self.pending.is_some()
    }

    /// Sends what was written for standard output. A reader that has had enough is no fault.
    pub fn send(&self) -> Result<()> {
        let Some(path) = &self.pending else { return Ok(()) };
        let mut out = io::stdout().lock();
        let sent = if out.is_terminal() {
            let shown = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
            let print = |bytes: Vec<u8>| {
                String::from_utf8_lossy(&bytes).lines().try_for_each(|line| writeln!(out, "{}", shown(line)))
            };
            fs::read(path).and_then(print)
        } else {
            File::open(path).and_then(|mut file| io::copy(&mut file, &mut out)).map(drop)
        };
        match sent {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Io(format!("cannot write standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// A message with the user's names for the streams, and no control characters.
    pub fn for_user(&self, message: &str) -> String {
        let rename =
            |message: String, (copy, name): &(TempPath, String)| message.replace(&*copy.to_string_lossy(), name);
        printable(&self.copies.iter().fold(message.to_owned(), rename))
    }
}
