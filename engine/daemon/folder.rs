//! A station's folder on disk.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use airlogic_core::files::MAX_FILE_BYTES;
use airlogic_logic::{Files, Part};
use anyhow::{Context, Result, bail, ensure};

/// Also what ends a circle of symbolic links.
const MAX_DEPTH: usize = 16;
const MAX_ENTRIES: usize = 50_000;
const MAX_TOTAL_BYTES: u64 = 256 << 20;

/// What `run` needs. Tests are left out, so that editing one reloads nothing.
pub const LIVE_FOLDERS: [&str; 2] = ["rules", "scripts"];
pub const ALL_FOLDERS: [&str; 3] = ["rules", "scripts", "tests"];

/// The files of a station, and enough about each to tell cheaply that it has changed.
#[derive(Debug, PartialEq)]
pub struct Listing {
    /// With links resolved, so that one reading never mixes two versions behind a link that is swapped.
    root: PathBuf,
    files: Vec<(String, u64, Option<SystemTime>)>,
    entries_seen: usize,
}

impl Listing {
    pub fn of(folder: &Path, subfolders: &[&str]) -> Result<Self> {
        let root = folder.canonicalize().with_context(|| format!("cannot open {}", folder.display()))?;
        ensure!(root.is_dir(), "{} is a file; name the station's folder", folder.display());
        let mut listing = Self { root, files: Vec::new(), entries_seen: 0 };
        for name in ["station.yaml", "station.yml"].iter().chain(subfolders) {
            listing.visit((*name).to_owned(), 0)?;
        }
        listing.files.sort();
        // Other files do not count as a change.
        listing.entries_seen = 0;
        Ok(listing)
    }

    fn visit(&mut self, path: String, depth: usize) -> Result<()> {
        self.entries_seen += 1;
        ensure!(
            self.entries_seen <= MAX_ENTRIES,
            "the station has more than the limit of {MAX_ENTRIES} files"
        );
        ensure!(depth <= MAX_DEPTH, "{path} is more than the limit of {MAX_DEPTH} folders deep");
        let (on_disk, is_wanted) = (self.root.join(&path), Part::of(&path).is_some());
        let metadata = match fs::metadata(&on_disk) {
            Ok(metadata) => metadata,
            // Rules behind a broken link must not just vanish.
            Err(_) if on_disk.is_symlink() && (is_wanted || depth == 0) => {
                bail!("{path} is a link that leads nowhere")
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            Err(error) => return Err(error).with_context(|| format!("cannot read {path}")),
        };
        if metadata.is_dir() {
            for entry in fs::read_dir(on_disk).with_context(|| format!("cannot read {path}"))? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                if !Part::is_ignored(&name) {
                    self.visit(format!("{path}/{name}"), depth + 1)?;
                }
            }
        } else if metadata.is_file() && is_wanted {
            self.files.push((path, metadata.len(), metadata.modified().ok()));
        }
        Ok(())
    }

    pub fn read(&self) -> Result<Files> {
        // One byte more than the limit is enough for the loader to refuse a file.
        let most = MAX_FILE_BYTES as u64 + 1;
        let total: u64 = self.files.iter().map(|(_, length, _)| most.min(*length)).sum();
        ensure!(
            total <= MAX_TOTAL_BYTES,
            "the station's files add up to more than the limit of {} MiB",
            MAX_TOTAL_BYTES >> 20
        );
        let read = |path: &String| {
            let mut contents = Vec::new();
            let read =
                File::open(self.root.join(path)).and_then(|file| file.take(most).read_to_end(&mut contents));
            read.map(|_| (path.clone(), contents)).with_context(|| format!("cannot read {path}"))
        };
        self.files.iter().map(|(path, ..)| read(path)).collect()
    }
}

/// Writes files into a folder. It writes none if any of them is there already.
pub fn write_new(folder: &Path, files: &[(PathBuf, &[u8])]) -> Result<()> {
    if let Some((taken, _)) = files.iter().find(|(path, _)| folder.join(path).symlink_metadata().is_ok()) {
        bail!("{} exists already; nothing was written", folder.join(taken).display());
    }
    for (path, contents) in files {
        let path = folder.join(path);
        let written =
            fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(&path, contents));
        written.with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

/// The files of a folder that is built into the binary, under `prefix`.
pub fn built_in(prefix: &str, folder: &'static include_dir::Dir<'static>) -> Vec<(PathBuf, &'static [u8])> {
    let own = folder.files().map(|file| (Path::new(prefix).join(file.path()), file.contents()));
    own.chain(folder.dirs().flat_map(|inner| built_in(prefix, inner))).collect()
}
