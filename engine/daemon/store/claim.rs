//! Keeps a second engine away from a database.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

/// A lock, which the system lifts when the process ends.
pub(super) struct Claim {
    /// With links resolved.
    path: PathBuf,
    _file: File,
}

impl Claim {
    /// Fails only if another engine has it. Gives nothing if the lock file cannot be had.
    pub fn take(database: &Path) -> Result<Option<Self>> {
        let (folder, path) = (database.parent().unwrap_or(database), lock_file(database));
        let made =
            fs::create_dir_all(folder).and_then(|()| File::options().create(true).append(true).open(&path));
        // A file that is another user's, or on a disk that has turned read-only, can still be locked.
        let Ok(file) = made.or_else(|_| File::open(&path)) else { return Ok(None) };
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            bail!("another airlogic is already running on {}", folder.display());
        }
        Ok(path.canonicalize().ok().map(|path| Self { path, _file: file }))
    }

    /// False once the folder has been deleted, or a link on the way to it leads elsewhere.
    pub fn covers(&self, database: &Path) -> bool {
        lock_file(database).canonicalize().is_ok_and(|path| path == self.path)
    }
}

fn lock_file(database: &Path) -> PathBuf {
    database.with_extension("lock")
}
