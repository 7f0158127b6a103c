//! Hints from the system that a station's files may have changed.

use std::path::{Path, PathBuf};

use airlogic_logic::Part;
use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::folder::LIVE_FOLDERS;

/// Calls `hint` until the watcher is dropped. It watches folders and not files, since editors save
/// by renaming; and the folder's parent, since the folder itself may be swapped.
///
/// Where watching fails, the slow poll is enough.
pub fn watch(folder: &Path, hint: impl Fn() + Send + 'static) -> Option<RecommendedWatcher> {
    let (named, root) = (std::path::absolute(folder).ok()?, folder.canonicalize().ok()?);
    let (named_folder, real_folder) = (named.clone(), root.clone());
    let handler = move |event: notify::Result<Event>| {
        let matters = event.map_or(true, |event| {
            // Our own reading would otherwise set off the next.
            let is_read =
                matches!(event.kind, EventKind::Access(kind) if kind != AccessKind::Close(AccessMode::Write));
            event.need_rescan()
                || (!is_read
                    && event
                        .paths
                        .iter()
                        .any(|path| *path == named_folder || is_station_file(&real_folder, path)))
        });
        if matters {
            hint();
        }
    };
    let mut watcher = notify::recommended_watcher(handler).ok()?;
    let shallow = named
        .parent()
        .map(PathBuf::from)
        .into_iter()
        .chain([root.clone()])
        .map(|path| (path, RecursiveMode::NonRecursive));
    for (path, mode) in shallow.chain(LIVE_FOLDERS.map(|name| (root.join(name), RecursiveMode::Recursive))) {
        watcher.watch(&path, mode).ok();
    }
    Some(watcher)
}

fn is_station_file(root: &Path, path: &Path) -> bool {
    let mut names = path.strip_prefix(root).into_iter().flatten().map(|name| name.to_string_lossy());
    let is_ours =
        names.next().is_some_and(|first| LIVE_FOLDERS.contains(&&*first) || Part::of(&first).is_some());
    is_ours && !names.any(|name| Part::is_ignored(&name))
}
