//! The `points:` setting: `name: ADDRESS` or `name: { address: ADDRESS, type: TYPE }`.

use airlogic_core::Kind;
use airlogic_core::device::{Access, Catalogue, Entry, Flow};
use airlogic_core::files::{Content, Fault, Faults, Fields, Node};

const TYPES: [(&str, Kind); 4] =
    [("bool", Kind::Bool), ("integer", Kind::INTEGER), ("number", Kind::NUMBER), ("text", Kind::Text)];
const ACCESSES: [(&str, Access); 3] =
    [("read", Access::Read), ("write", Access::Write), ("read_write", Access::ReadWrite)];

/// A point that the user declared.
pub(crate) struct Custom<'a, Options = ()> {
    pub name: &'a str,
    pub address: &'a Node,
    /// [`Kind::Any`] if it has no `type`.
    pub kind: Kind,
    pub options: Options,
}

/// A declared point's `access:`, `messages:` and `initial:`.
#[derive(Default)]
pub(crate) struct Usage<'a> {
    pub access: Option<Access>,
    has_messages: bool,
    initial: Option<&'a Node>,
}

impl<'a> Usage<'a> {
    pub fn read(fields: &mut Fields<'a>, faults: &mut Faults) -> Self {
        Self {
            access: fields.optional("access", faults, |node| node.choice(&ACCESSES)),
            has_messages: fields.optional("messages", faults, Node::boolean).unwrap_or(false),
            initial: None,
        }
    }

    /// Takes `initial:` too, for a peer that cannot be asked for a value.
    pub fn read_with_initial(fields: &mut Fields<'a>, faults: &mut Faults) -> Self {
        Self { initial: fields.get("initial"), ..Self::read(fields, faults) }
    }

    pub fn entry(&self, name: &str, kind: Kind, about: String, faults: &mut Faults) -> Entry {
        let access = self.access.unwrap_or(Access::ReadWrite);
        let flow = if self.has_messages { Flow::Messages } else { Flow::State };
        let mut entry = Entry::new(name, &[], kind, about).access(access).flow(flow);
        entry.initial = self.initial.and_then(|node| {
            faults.take(match (flow, access) {
                (Flow::Messages, _) => Err(node.error("a point that carries messages has no first value")),
                (_, Access::Write) => {
                    Err(node.error("a point that is only written has the value last written"))
                }
                _ => node.parse(|text| kind.parse(text)),
            })
        });
        entry
    }
}

/// The sound ones among the declared points. Their names clash with none in `built_in`.
pub(crate) fn read<'a>(
    fields: &mut Fields<'a>,
    built_in: &Catalogue,
    faults: &mut Faults,
) -> Vec<Custom<'a>> {
    read_with(fields, built_in, faults, |_, _| ())
}

/// Like [`read`], for a driver whose points have further keys. The short form gets their default.
pub(crate) fn read_with<'a, Options: Default>(
    fields: &mut Fields<'a>,
    built_in: &Catalogue,
    faults: &mut Faults,
    read_options: impl Fn(&mut Fields<'a>, &mut Faults) -> Options,
) -> Vec<Custom<'a, Options>> {
    read_keyed("address", fields, built_in, faults, read_options)
}

/// Like [`read_with`], for a protocol that has a word of its own for `address`.
pub(crate) fn read_keyed<'a, Options: Default>(
    address_key: &'static str,
    fields: &mut Fields<'a>,
    built_in: &Catalogue,
    faults: &mut Faults,
    read_options: impl Fn(&mut Fields<'a>, &mut Faults) -> Options,
) -> Vec<Custom<'a, Options>> {
    let declared = fields.optional("points", faults, Node::entries).unwrap_or_default();
    let read_one = |(key, settings): &'a (Node, Node)| {
        let name = faults.take(free_name(key, built_in));
        if !matches!(settings.content, Content::Map(_)) {
            return Some(Custom {
                name: name?,
                address: settings,
                kind: Kind::Any,
                options: Options::default(),
            });
        }
        let mut fields = faults.take(settings.fields())?;
        let address = fields.required(address_key, faults, Ok);
        let kind = fields.optional("type", faults, |node| node.choice(&TYPES)).unwrap_or(Kind::Any);
        let options = read_options(&mut fields, faults);
        fields.finish(faults);
        Some(Custom { name: name?, address: address?, kind, options })
    };
    declared.iter().filter_map(read_one).collect()
}

/// Reads a key that has an effect only on points of the `suited` types, and refuses it on others.
pub(crate) fn read_for<'a, T>(
    suited: &[Kind],
    kind: Kind,
    key: Option<&'a Node>,
    faults: &mut Faults,
    read: impl FnOnce(&'a Node) -> Result<T, Fault>,
) -> Option<T> {
    let node = key?;
    if suited.contains(&kind) {
        return faults.take(read(node));
    }
    let describe = |suited: &Kind| match TYPES.iter().find(|(_, kind)| kind == suited) {
        Some((name, _)) => format!("`type: {name}`"),
        None => "no `type`".to_owned(),
    };
    let types: Vec<_> = suited.iter().map(describe).collect();
    faults.add(node.error(format!("this is for a point with {}", types.join(" or "))));
    None
}

fn free_name<'a>(key: &'a Node, built_in: &Catalogue) -> Result<&'a str, Fault> {
    let name = key.identifier()?;
    if is_taken(name, built_in) {
        return Err(key
            .error(format!("`{name}` is the name of a built-in point, or the start of one"))
            .help("give this point another name"));
    }
    Ok(name)
}

/// `fader1` would hide `fader1.on`, so the first part of a name counts too.
fn is_taken(name: &str, built_in: &Catalogue) -> bool {
    let starts_a_point = built_in.entries().any(|(_, entry)| {
        let label = entry.label();
        let rest = label.find('.').and_then(|dot| label.get(dot..)).unwrap_or_default();
        built_in.key(&format!("{name}{}", rest.replace(char::is_uppercase, "1"))).is_some()
    });
    name == "online" || starts_a_point
}
