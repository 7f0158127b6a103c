//! The codes of `src_stat`, in words.

/// The id and the channel of no source.
pub(crate) const NO_SOURCE: i64 = -1;

pub(crate) const EMPTY: i64 = 1;
pub(crate) const LOADED: i64 = 2;
pub(crate) const CLEAR_WAITS: i64 = 3;
pub(crate) const LOAD_WAITS: i64 = 4;
pub(crate) const NO_SUCH_SOURCE: i64 = 8;
pub(crate) const LOADED_ON_FADER: i64 = 22;

/// What has become of the source that `src_id` shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Progress {
    Done,
    /// It will be loaded when the fader is turned off.
    Blocked,
    UnderWay,
    Failed,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SourceStatus {
    /// The value of the `source_status` point.
    pub word: &'static str,
    pub progress: Progress,
}

pub(crate) fn of(code: i64) -> SourceStatus {
    let (word, progress) = match code {
        EMPTY => ("no source", Progress::Done),
        LOADED | LOADED_ON_FADER => ("loaded", Progress::Done),
        21 => ("listen only", Progress::Done),
        23 => ("loaded without backfeed", Progress::Done),
        24 => ("listen only, locked elsewhere", Progress::Done),
        25 => ("listen only, lock failed", Progress::Done),
        26 => ("listen only, lock lost", Progress::Done),
        CLEAR_WAITS => ("unload waits for fader off", Progress::Blocked),
        LOAD_WAITS => ("waits for fader off", Progress::Blocked),
        10 => ("waits for fader off, source inactive", Progress::Blocked),
        11 | 12 => ("loading", Progress::UnderWay),
        27 => ("allocating", Progress::UnderWay),
        7 => ("source inactive", Progress::Failed),
        NO_SUCH_SOURCE => ("no such source", Progress::Failed),
        128 => ("source error", Progress::Failed),
        129 => ("load error", Progress::Failed),
        130 => ("unload error", Progress::Failed),
        _ => ("unknown", Progress::UnderWay),
    };
    SourceStatus { word, progress }
}
