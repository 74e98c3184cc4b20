//! Ctrl-C, which leaves no temporary file and no half-written model.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What a shell reports of a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

/// The folders that may hold this process's temporary files. Whoever holds the lock is not interrupted.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn folders() -> MutexGuard<'static, Vec<PathBuf>> {
    FOLDERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes over the signals that end a program, unless the caller has chosen to ignore them.
pub fn watch() {
    let _ = ctrlc::try_set_handler(|| {
        let (folders, prefix) = (folders(), specopt::io::temporary_prefix());
        let files = folders.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
        for file in files.filter(|file| file.file_name().to_string_lossy().starts_with(&prefix)) {
            let _ = fs::remove_file(file.path());
        }
        std::process::exit(INTERRUPTED);
    });
}

pub fn remove_when_interrupted(folder: &Path) {
    folders().push(folder.to_owned());
}

/// Runs `work` to its end, even after Ctrl-C.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _folders = folders();
    work()
}
