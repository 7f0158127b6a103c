//! The `points:` setting: `name: ADDRESS` or `name: { address: ADDRESS, type: TYPE }`.

use airlogic_core::Kind;
use airlogic_core::device::Catalogue;
use airlogic_core::files::{Content, Faults, Fields, Node};

const TYPES: [(&str, Kind); 4] =
    [("bool", Kind::Bool), ("integer", Kind::INTEGER), ("number", Kind::NUMBER), ("text", Kind::Text)];

/// A point that the user declared.
pub(crate) struct Custom<'a> {
    pub name: &'a str,
    pub address: &'a Node,
    pub kind: Kind,
}

/// The sound ones among the declared points. Their names clash with none in `built_in`.
pub(crate) fn read<'a>(
    fields: &mut Fields<'a>,
    built_in: &Catalogue,
    faults: &mut Faults,
) -> Vec<Custom<'a>> {
    let declared = fields.optional("points", faults, Node::entries).unwrap_or_default();
    declared.iter().filter_map(|(name, settings)| read_one(name, settings, built_in, faults)).collect()
}

fn read_one<'a>(
    key: &'a Node,
    settings: &'a Node,
    built_in: &Catalogue,
    faults: &mut Faults,
) -> Option<Custom<'a>> {
    let name = faults.take(key.identifier())?;
    if is_taken(name, built_in) {
        faults.add(key.error(format!("`{name}` is the name of a built-in point, or the start of one")));
        return None;
    }
    if !matches!(settings.content, Content::Map(_)) {
        return Some(Custom { name, address: settings, kind: Kind::Any });
    }
    let mut fields = faults.take(settings.fields())?;
    let address = fields.required("address", faults, Ok);
    let kind = fields.optional("type", faults, |node| node.choice(&TYPES)).unwrap_or(Kind::Any);
    fields.finish(faults);
    Some(Custom { name, address: address?, kind })
}

fn is_taken(name: &str, built_in: &Catalogue) -> bool {
    let starts_a_point = built_in.entries().any(|(_, entry)| {
        let label = entry.label();
        let rest = label.find('.').and_then(|dot| label.get(dot..)).unwrap_or_default();
        built_in.key(&format!("{name}{}", rest.replace(char::is_uppercase, "1"))).is_some()
    });
    name == "online" || starts_a_point
}
