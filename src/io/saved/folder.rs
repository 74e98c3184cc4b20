//! Replacing several files of a folder as one, so that a failure or a kill at any moment leaves the earlier ones.
//!
//! All the work lies in one hidden folder. The name that the earlier files' folder has there says how far it got:
//!
//! | Name | What is happening | Where the model is |
//! |---|---|---|
//! | none | the new files are being written | at the top |
//! | `leaving` | the earlier files are moving into it | in it, and at the top |
//! | `earlier` | the new files are moving to the top | in it |
//! | `replaced` | the work is being cleared away | at the top |
//!
//! So a script that reads the top may find a file missing, but never files of two models.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, ErrorKind};
#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::replace::store;

const WORK: &str = ".specopt-write";
const NEW: &str = "new";
/// Holds an empty file for each new one, which says what to take back from the top.
const ARRIVING: &str = "arriving";
const LEAVING: &str = "leaving";
const EARLIER: &str = "earlier";
const REPLACED: &str = "replaced";

/// Called before each change to the disk. Tests fail there, or look at what a kill would leave.
pub type Checkpoint<'a> = &'a dyn Fn() -> io::Result<()>;

/// A file's name, and what writes it, given a path.
pub type NewFile<'a> = (&'static str, Box<dyn Fn(&Path) -> Result<()> + 'a>);

/// A folder that no other call writes meanwhile, if its file system has locks.
pub struct Folder {
    top: PathBuf,
    lock: Option<File>,
}

impl Drop for Folder {
    fn drop(&mut self) {
        // Closing is not enough if the process has forked meanwhile.
        self.lock.iter().for_each(|lock| drop(lock.unlock()));
    }
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

#[cfg(unix)]
fn allowed_by_both(first: Permissions, second: Permissions) -> Permissions {
    Permissions::from_mode(first.mode() & second.mode())
}

#[cfg(not(unix))]
fn allowed_by_both(first: Permissions, _second: Permissions) -> Permissions {
    first
}

/// Keeps others out of a folder whose files do not have their permissions yet.
fn keep_private(_folder: &Path) -> io::Result<()> {
    #[cfg(unix)]
    fs::set_permissions(_folder, Permissions::from_mode(_folder.metadata()?.permissions().mode() & !0o077))?;
    Ok(())
}

/// Stores a folder's list of names, on systems that can.
fn sync(folder: &Path) {
    drop(File::open(folder).and_then(|folder| store(&folder)));
}

/// Waits for the folder's lock. `None` if it cannot be opened, as on Windows, or its file system has no locks.
fn locked(top: &Path, lock: fn(&File) -> io::Result<()>) -> Result<Option<File>> {
    let Ok(folder) = File::open(top) else { return Ok(None) };
    loop {
        match lock(&folder) {
            Ok(()) => return Ok(Some(folder)),
            // A signal ends the wait, while another writer still holds the lock.
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {
                return Err(Error::Io(format!("cannot lock {}: {cause}", top.display())));
            }
            Err(_) => return Ok(None),
        }
    }
}

impl Folder {
    pub fn for_reading(top: &Path) -> Result<Self> {
        top.read_dir().map_err(|cause| Error::Io(format!("cannot read the folder {}: {cause}", top.display())))?;
        Ok(Self { top: top.into(), lock: locked(top, File::lock_shared)? })
    }

    /// Creates the folder, or undoes what a killed write left in it.
    pub fn for_writing(top: &Path, checkpoint: Checkpoint) -> Result<Self> {
        // The empty path is the current folder.
        let top = if top.as_os_str().is_empty() { Path::new(".") } else { top };
        fs::create_dir_all(top).map_err(|cause| Error::Io(format!("cannot create {}: {cause}", top.display())))?;
        let folder = Self { top: top.into(), lock: locked(top, File::lock)? };
        folder.tidy(checkpoint).map_err(|cause| folder.failed(cause))?;
        Ok(folder)
    }

    fn failed(&self, cause: io::Error) -> Error {
        Error::Io(format!("cannot write into {}: {cause}", self.top.display()))
    }

    fn work(&self, name: &str) -> PathBuf {
        self.top.join(WORK).join(name)
    }

    /// Where the model's file of this name is.
    pub fn path(&self, name: &str) -> PathBuf {
        let leaving = self.work(LEAVING).join(name);
        if exists(&self.work(EARLIER)) {
            self.work(EARLIER).join(name)
        } else if exists(&leaving) {
            leaving
        } else {
            self.top.join(name)
        }
    }

    pub fn has(&self, name: &str) -> bool {
        exists(&self.path(name))
    }

    /// Puts the `new` files in place of the `earlier` ones, and touches no other.
    pub fn replace(&self, earlier: &[&str], new: &[NewFile], checkpoint: Checkpoint) -> Result<()> {
        if let Some((name, _)) = new.iter().find(|(name, _)| self.has(name) && !earlier.contains(name)) {
            let path = self.top.join(name);
            let cause = "it exists, and is no part of a saved result; move it, or choose another folder";
            return Err(Error::Io(format!("cannot write {}: {cause}", path.display())));
        }
        let earlier: Vec<&str> = earlier.iter().copied().filter(|name| self.has(name)).collect();
        let done = self
            .stage(&earlier, new, checkpoint)
            .and_then(|()| self.exchange(&earlier, new, checkpoint).map_err(|cause| self.failed(cause)));
        // Should this fail too, readers still find one whole model, and the next write tidies up.
        drop(self.tidy(checkpoint));
        done
    }

    fn stage(&self, earlier: &[&str], new: &[NewFile], checkpoint: Checkpoint) -> Result<()> {
        let failed = |cause| self.failed(cause);
        for name in earlier {
            // A rename alone would replace a folder, or a file that is protected from writing.
            let path = self.top.join(name);
            let refused =
                |cause: &dyn ToString| Error::Io(format!("cannot write {}: {}", path.display(), cause.to_string()));
            if !path.is_file() {
                return Err(refused(&"it is not a file"));
            }
            OpenOptions::new().write(true).open(&path).map_err(|cause| refused(&cause))?;
        }
        for name in [NEW, ARRIVING] {
            checkpoint().and_then(|()| fs::create_dir_all(self.work(name))).map_err(failed)?;
        }
        keep_private(&self.work(NEW)).map_err(failed)?;
        let strictest = earlier.iter().filter_map(|name| self.top.join(name).metadata().ok());
        let strictest = strictest.map(|file| file.permissions()).reduce(allowed_by_both);
        for (name, write) in new {
            let path = self.work(NEW).join(name);
            checkpoint().and_then(|()| File::create(self.work(ARRIVING).join(name))).map_err(failed)?;
            write(&path)?;
            // A file that the earlier model lacked is no more readable than any that it had.
            let replaced = self.top.join(name).metadata().ok().map(|file| file.permissions());
            if let Some(permissions) = replaced.or(strictest.clone()) {
                fs::set_permissions(&path, permissions).map_err(failed)?;
            }
        }
        sync(&self.work(ARRIVING));
        Ok(())
    }

    fn exchange(&self, earlier: &[&str], new: &[NewFile], checkpoint: Checkpoint) -> io::Result<()> {
        checkpoint()?;
        fs::create_dir(self.work(LEAVING))?;
        for name in earlier {
            checkpoint()?;
            fs::rename(self.top.join(name), self.work(LEAVING).join(name))?;
        }
        self.advance(LEAVING, EARLIER, checkpoint)?;
        for (name, _) in new {
            checkpoint()?;
            fs::rename(self.work(NEW).join(name), self.top.join(name))?;
        }
        self.advance(EARLIER, REPLACED, checkpoint)
    }

    /// Enters another phase, once all that went before is stored.
    fn advance(&self, from: &str, to: &str, checkpoint: Checkpoint) -> io::Result<()> {
        checkpoint()?;
        sync(&self.top);
        sync(&self.work(from));
        fs::rename(self.work(from), self.work(to))?;
        sync(&self.top.join(WORK));
        Ok(())
    }

    /// Undoes an exchange that did not end, and clears the work away.
    fn tidy(&self, checkpoint: Checkpoint) -> io::Result<()> {
        if exists(&self.work(EARLIER)) {
            for file in self.work(ARRIVING).read_dir()? {
                let name = file?.file_name();
                if !exists(&self.work(NEW).join(&name)) && exists(&self.top.join(&name)) {
                    checkpoint()?;
                    fs::remove_file(self.top.join(name))?;
                }
            }
            self.advance(EARLIER, LEAVING, checkpoint)?;
        }
        if exists(&self.work(LEAVING)) {
            for file in self.work(LEAVING).read_dir()?.collect::<io::Result<Vec<_>>>()? {
                checkpoint()?;
                fs::rename(file.path(), self.top.join(file.file_name()))?;
            }
            sync(&self.top);
        }
        checkpoint()?;
        match fs::remove_dir_all(self.top.join(WORK)) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            done => done,
        }
    }
}
