//! Replacing a file so that a crash at any moment leaves either the old or the new, and keeping other processes out.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Writes and syncs a file beside `path`, has `install` put it in place, and syncs the folder. Answers it, locked.
fn stage(path: &Path, suffix: &str, bytes: &[u8], install: impl FnOnce(&Path) -> io::Result<()>) -> io::Result<File> {
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(suffix);
    let write = || {
        let mut file = File::create(&temporary)?;
        file.try_lock()?;
        fs::metadata(path).into_iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
        file.write_all(bytes)?;
        file.sync_all()?;
        install(temporary.as_ref())?;
        Ok::<_, io::Error>(file)
    };
    let written = write();
    let _ = fs::remove_file(&temporary);
    let (file, folder) = (written?, path.parent().filter(|folder| !folder.as_os_str().is_empty()));
    File::open(folder.unwrap_or(Path::new(".")))?.sync_all()?;
    Ok(file)
}

/// For a file that several processes may write, so each stages its own.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let suffix = format!(".{}-{:?}.new", std::process::id(), std::thread::current().id()).replace(['(', ')'], "");
    stage(path, &suffix, bytes, |staged| fs::rename(staged, path)).map(drop)
}

/// A store that this process has to itself. The lock is on the file, so each replacement is locked before it appears.
pub struct StoreFile {
    path: PathBuf,
    _locked: File,
}

impl StoreFile {
    /// Answers it with its content. A missing one is made with `initial`, if that is given.
    pub fn open(path: &Path, initial: Option<&[u8]>) -> io::Result<(Self, Vec<u8>)> {
        if let Some(initial) = initial.filter(|_| !path.exists()) {
            // Linking fails if another process has made it meanwhile, and then that one counts.
            let made =
                stage(path, &format!(".{}.new", std::process::id()), initial, |staged| fs::hard_link(staged, path));
            made.map(drop).or_else(|error| if path.exists() { Ok(()) } else { Err(error) })?;
        }
        let path = path.canonicalize()?;
        loop {
            let mut file = File::open(&path)?;
            file.try_lock().map_err(|error| match error {
                TryLockError::WouldBlock => io::Error::other("it is in use by another process"),
                TryLockError::Error(error) => error,
            })?;
            // Otherwise its owner replaced it between the opening and the locking.
            if file.metadata()?.ino() == fs::metadata(&path)?.ino() {
                let mut content = Vec::new();
                file.read_to_end(&mut content)?;
                return Ok((Self { path, _locked: file }, content));
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn replace(&mut self, bytes: &[u8]) -> io::Result<()> {
        self._locked = stage(&self.path, ".new", bytes, |staged| fs::rename(staged, &self.path))?;
        Ok(())
    }
}
