//! The XML lists of profiles, sources, GPIO circuits and hardware.

use airlogic_core::Value;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;

use super::Datum;

/// The deepest list has three levels. This bounds the recursion over the tree.
const MAX_DEPTH: usize = 8;

#[derive(Default)]
struct Element {
    name: String,
    text: String,
    children: Vec<Element>,
}

/// A list of maps, one for each record. `None` if the XML is unreadable.
pub(crate) fn records(xml: &str) -> Option<Value> {
    let top = tree(xml)?;
    // The hardware description has no `<list>` around its records.
    let records = top.iter().flat_map(|element| match element.name.as_str() {
        "list" => element.children.as_slice(),
        _ => std::slice::from_ref(element),
    });
    Some(records.filter(|element| !element.children.is_empty()).map(record).collect())
}

fn record(element: &Element) -> Value {
    let mut fields = Vec::new();
    if matches!(element.name.as_str(), "input" | "output") {
        fields.push(("direction", element.name.as_str().into()));
    }
    let (leaves, parts): (Vec<_>, Vec<_>) =
        element.children.iter().partition(|child| child.children.is_empty());
    for leaf in leaves {
        let text = leaf.text.trim();
        let number = || text.parse::<Datum>().ok().and_then(|datum| datum.integer());
        let value = match leaf.name.as_str() {
            "id" | "lwch" | "circuit" => number().map_or_else(|| text.into(), Value::Int),
            _ => text.into(),
        };
        fields.push((if leaf.name == "lwch" { "channel" } else { &leaf.name }, value));
    }
    if !parts.is_empty() {
        fields.push(("resources", parts.into_iter().map(record).collect()));
    }
    Value::map(fields)
}

/// The top-level elements. Tags are in any case, a name may hold a bare `&`, and the document's own
/// lists are not always closed.
fn tree(xml: &str) -> Option<Vec<Element>> {
    let mut reader = Reader::from_str(xml);
    let config = reader.config_mut();
    config.allow_dangling_amp = true;
    config.check_end_names = false;
    config.expand_empty_elements = true;

    let mut open = vec![Element::default()];
    loop {
        match reader.read_event().ok()? {
            Event::Start(_) if open.len() > MAX_DEPTH => return None,
            Event::Start(tag) => {
                let name = tag.split_whitespace().next()?.to_ascii_lowercase();
                open.push(Element { name, ..Element::default() });
            }
            Event::Text(text) => open.last_mut()?.text += &text,
            Event::CData(text) => open.last_mut()?.text += &text,
            Event::GeneralRef(entity) => {
                let written = format!("&{};", &*entity);
                open.last_mut()?.text += unescape(&written).as_deref().unwrap_or(&written);
            }
            Event::End(_) => close(&mut open)?,
            Event::Eof => break,
            _ => {}
        }
    }
    while open.len() > 1 {
        close(&mut open)?;
    }
    Some(open.pop()?.children)
}

fn close(open: &mut Vec<Element>) -> Option<()> {
    let element = open.pop()?;
    open.last_mut()?.children.push(element);
    Some(())
}
