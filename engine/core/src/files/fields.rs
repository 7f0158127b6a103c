use super::{Fault, Faults, Node};

/// Reads a map key by key. The keys asked for are the known ones: [`Fields::finish`] refuses the rest.
#[derive(Debug)]
pub struct Fields<'a> {
    map: &'a Node,
    entries: &'a [(Node, Node)],
    known: Vec<&'static str>,
}

impl<'a> Fields<'a> {
    pub(super) fn new(map: &'a Node, entries: &'a [(Node, Node)]) -> Self {
        Self { map, entries, known: Vec::new() }
    }

    /// The map itself.
    pub fn node(&self) -> &'a Node {
        self.map
    }

    /// Whether the key is there, without making it a known one.
    pub fn has(&self, key: &str) -> bool {
        self.entries.iter().any(|(name, _)| name.key() == key)
    }

    /// The value of a key that may be left out.
    pub fn get(&mut self, key: &'static str) -> Option<&'a Node> {
        if !self.known.contains(&key) {
            self.known.push(key);
        }
        self.entries.iter().find(|(name, _)| name.key() == key).map(|(_, value)| value)
    }

    /// Reads a key that may be left out. A bad value is noted, and reads as left out.
    pub fn optional<T>(
        &mut self,
        key: &'static str,
        faults: &mut Faults,
        read: impl FnOnce(&'a Node) -> Result<T, Fault>,
    ) -> Option<T> {
        faults.take(read(self.get(key)?))
    }

    /// Reads a key that must be there. Its absence or a bad value is noted.
    pub fn required<T>(
        &mut self,
        key: &'static str,
        faults: &mut Faults,
        read: impl FnOnce(&'a Node) -> Result<T, Fault>,
    ) -> Option<T> {
        let node = self.get(key).ok_or_else(|| self.map.error(format!("`{key}:` is missing")));
        faults.take(node.and_then(read))
    }

    /// The key itself, if it is there and was not asked for. The caller then answers for it.
    pub fn unasked(&mut self, key: &'static str) -> Option<&'a Node> {
        let (place, _) =
            self.entries.iter().find(|(name, _)| name.key() == key && !self.known.contains(&key))?;
        self.known.push(key);
        Some(place)
    }

    /// Notes every key that was not asked for.
    pub fn finish(self, faults: &mut Faults) {
        for (key, _) in self.entries.iter().filter(|(key, _)| !self.known.contains(&key.key())) {
            // Only the first word: a typo such as `password:abc` would otherwise show a secret.
            let name = key.key().split([':', ' ']).next().unwrap_or_default();
            let fault = key.error(format!("unknown key `{name}`"));
            faults.add(if key.key().contains(':') {
                fault.help("put a space after the colon")
            } else {
                fault.suggest(name, &self.known)
            });
        }
    }
}
