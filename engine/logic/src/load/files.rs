use std::collections::BTreeMap;
use std::sync::Arc;

use airlogic_core::files::{Faults, Node, Source, parse_yaml};

/// What a file in a station's folder is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// `station.yaml`.
    Settings,
    /// Under `rules/`.
    Rules,
    /// Under `scripts/`.
    Script,
    /// Under `tests/`.
    Tests,
}

impl Part {
    /// The part that a path plays, if any. The path starts in the station's folder and uses `/`.
    pub fn of(path: &str) -> Option<Self> {
        if path.split('/').any(Self::is_ignored) {
            return None;
        }
        let extension = path.rsplit_once('.')?.1.to_ascii_lowercase();
        match (path.split_once('/').map(|(folder, _)| folder), extension.as_str()) {
            (None, _) if matches!(path, "station.yaml" | "station.yml") => Some(Self::Settings),
            (Some("rules"), "yaml" | "yml") => Some(Self::Rules),
            (Some("scripts"), "rhai") => Some(Self::Script),
            (Some("tests"), "yaml" | "yml") => Some(Self::Tests),
            _ => None,
        }
    }

    /// Whether a file or folder is hidden, or is an editor's lock or backup.
    pub fn is_ignored(name: &str) -> bool {
        name.starts_with(['.', '#', '~']) || name.ends_with('~') || name == "__MACOSX"
    }
}

/// The contents of a station's folder, by path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Files(BTreeMap<String, Vec<u8>>);

impl Files {
    /// Adds or replaces a file.
    pub fn insert(&mut self, path: impl Into<String>, contents: impl Into<Vec<u8>>) {
        self.0.insert(path.into(), contents.into());
    }

    /// One file's contents.
    pub fn get(&self, path: &str) -> Option<&[u8]> {
        self.0.get(path).map(Vec::as_slice)
    }

    /// Every path, with its contents.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.0.iter().map(|(path, contents)| (path.as_str(), contents.as_slice()))
    }

    pub(crate) fn decode(&self, part: Part, faults: &mut Faults) -> Vec<Arc<Source>> {
        let files = self.iter().filter(|(path, _)| Part::of(path) == Some(part));
        files.filter_map(|(path, contents)| faults.take(Source::decode(path, contents))).collect()
    }

    pub(crate) fn parse(&self, part: Part, faults: &mut Faults) -> Vec<Node> {
        self.decode(part, faults).iter().filter_map(|source| parse_yaml(source, faults)).collect()
    }
}

impl<P: Into<String>, C: Into<Vec<u8>>> FromIterator<(P, C)> for Files {
    fn from_iter<I: IntoIterator<Item = (P, C)>>(files: I) -> Self {
        Self(files.into_iter().map(|(path, contents)| (path.into(), contents.into())).collect())
    }
}
