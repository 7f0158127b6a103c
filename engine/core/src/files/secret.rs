use std::fmt;
use std::path::{Path, PathBuf};

use super::{Content, Fault, Node, Source};

/// A password or token: text, `{ env: NAME }` or `{ file: PATH }`. It is looked up when it is
/// needed, so that checking and testing a station need no secrets.
#[derive(Clone, PartialEq)]
pub struct Secret(Keeper);

#[derive(Clone, PartialEq)]
enum Keeper {
    Text(String),
    Environment(String),
    File(PathBuf),
}

impl Secret {
    /// Reads the setting.
    pub fn read(node: &Node) -> Result<Self, Fault> {
        let keeper = match &node.content {
            Content::Scalar { text, .. } => Some(Keeper::Text(text.clone())),
            Content::Map(entries) => match entries.as_slice() {
                [(key, name)] if key.key() == "env" => Some(Keeper::Environment(name.text()?.into())),
                [(key, path)] if key.key() == "file" => Some(Keeper::File(path.text()?.into())),
                _ => None,
            },
            _ => None,
        };
        keeper.map(Self).ok_or_else(|| node.error("a secret is text, `{ env: NAME }` or `{ file: PATH }`"))
    }

    /// The secret itself. A relative path starts from the station's `folder`.
    pub fn reveal(&self, folder: &Path) -> Result<String, String> {
        match &self.0 {
            Keeper::Text(text) => Ok(text.clone()),
            Keeper::Environment(name) => {
                std::env::var(name).map_err(|_| format!("the environment variable {name} is not set"))
            }
            Keeper::File(path) => {
                let shown = path.display().to_string();
                let bytes = std::fs::read(folder.join(path))
                    .map_err(|error| format!("cannot read {shown}: {error}"))?;
                let source =
                    Source::decode(&shown, &bytes).map_err(|_| format!("{shown} is not a text file"))?;
                Ok(source.text().trim_end_matches('\n').to_owned())
            }
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}
