use std::path::{Path, PathBuf};

use crate::files::{Content, Faults, Fields, Node};

/// Whom a TLS connection trusts, and who we say we are. The files are PEM, and are read for each
/// connection, so that checking a station needs none and a renewed one needs no restart.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tls {
    /// The authorities to trust, in place of the system's.
    pub ca: Option<PathBuf>,
    /// Our certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
}

impl Tls {
    /// Reads `tls:`, which is true, false, or `{ ca, certificate, key }`.
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Option<Self> {
        let node = fields.get("tls")?;
        if !matches!(node.content, Content::Map(_)) {
            return faults.take(node.boolean())?.then(Self::default);
        }
        let mut files = faults.take(node.fields())?;
        let [ca, certificate, key] = ["ca", "certificate", "key"]
            .map(|name| files.optional(name, faults, Node::text).map(PathBuf::from));
        if files.has("certificate") != files.has("key") {
            faults.add(node.error("`certificate:` and `key:` go together"));
        }
        files.finish(faults);
        Some(Self { ca, identity: certificate.zip(key) })
    }

    /// The same, with relative paths starting from `folder`.
    pub fn within(&self, folder: &Path) -> Self {
        Self {
            ca: self.ca.as_ref().map(|ca| folder.join(ca)),
            identity: self
                .identity
                .as_ref()
                .map(|(certificate, key)| (folder.join(certificate), folder.join(key))),
        }
    }
}
