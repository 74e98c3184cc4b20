//! Writing a file so that a failure leaves what was there before.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// As many links as Linux follows before it reports a loop.
const MOST_LINKS: usize = 40;

/// Writes `content` beside the file at `path`, and then renames it into place. An existing file keeps its
/// permissions, and a symbolic link stays a link. A device, a pipe or a name like `/dev/stdout` is written directly.
pub fn replace_file(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
    replace(path, content).map_err(|cause| Error::Io(format!("cannot write {}: {cause}", path.display())))
}

fn replace(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<()> {
    if let Some(stream) = open_descriptor(path) {
        return write(stream?, content).map(drop);
    }
    // A rename alone would replace a file that is protected from writing.
    let permissions = match OpenOptions::new().write(true).open(path) {
        Ok(file) if file.metadata()?.is_file() => Some(file.metadata()?.permissions()),
        Ok(device) => return write(device, content).map(drop),
        Err(cause) if cause.kind() == ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let target = behind_links(path);
    let temporary = create_beside(&target, permissions)?;
    // Network disks and quotas may fail only when the data is stored.
    store(&write(temporary.as_file().try_clone()?, content)?)?;
    temporary.persist(&target).map(drop).map_err(io::Error::from)
}

fn write(file: File, content: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> io::Result<File> {
    let mut out = BufWriter::new(file);
    content(&mut out)?;
    out.flush()?;
    Ok(out.into_inner()?)
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(link) = fs::read_link(&path) else { break };
        path.pop();
        path.push(link);
    }
    path
}

/// How the names of this process's unfinished files begin.
pub fn temporary_prefix() -> String {
    format!(".specopt-{}-", std::process::id())
}

/// A new file in the same directory, since a rename cannot cross file systems. It is never more readable than
/// `permissions` allow; without them it gets those of any new file.
fn create_beside(target: &Path, permissions: Option<Permissions>) -> io::Result<NamedTempFile> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let prefix = temporary_prefix();
    let mut builder = tempfile::Builder::new();
    builder.prefix(&prefix).suffix(".tmp");
    let Some(permissions) = permissions else { return builder.make_in(folder, |path| File::create_new(path)) };
    let file = builder.tempfile_in(folder)?;
    file.as_file().set_permissions(permissions).map(|()| file)
}

/// Waits until a file is on its disk.
pub(super) fn store(file: &File) -> io::Result<()> {
    let stored = file.sync_data();
    // There that is F_FULLFSYNC, which network shares refuse. fsync() is the most that they offer.
    #[cfg(target_vendor = "apple")]
    if stored.is_err() {
        use std::os::fd::AsRawFd;
        // SAFETY: the descriptor is open.
        return if unsafe { libc::fsync(file.as_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) };
    }
    stored
}

/// A copy of the process's descriptor that a path such as `/dev/stdout` stands for. The shell may have opened a log on
/// it, which must be written on from where it is.
#[cfg(unix)]
fn open_descriptor(path: &Path) -> Option<io::Result<File>> {
    use std::os::fd::FromRawFd;
    let follow = |path: &PathBuf| fs::read_link(path).ok().map(|link| path.with_file_name("").join(link));
    let number = |path: PathBuf| {
        let is_descriptor = ["/dev/fd", "/proc/self/fd"].iter().any(|folder| path.parent() == Some(Path::new(folder)));
        path.file_name().filter(|_| is_descriptor)?.to_str()?.parse::<i32>().ok()
    };
    let descriptor = std::iter::successors(Some(path.to_owned()), follow).take(MOST_LINKS).find_map(number)?;
    // SAFETY: fcntl() fails on a descriptor that is not open, and otherwise gives a new one that nothing else owns.
    Some(match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: as above.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    })
}

#[cfg(not(unix))]
fn open_descriptor(_path: &Path) -> Option<io::Result<File>> {
    None
}
