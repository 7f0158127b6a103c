//! Tells the source that is loaded from the one that is only selected.

use std::collections::BTreeMap;

use airlogic_core::device::Key;

use crate::lwcp::codec::{Datum, Item, value_of};
use crate::lwcp::points::SOURCE;
use crate::lwcp::points::source_status::{self, EMPTY, NO_SOURCE, Progress, SourceStatus};

/// The id, name and channel of what each input last had loaded, by its `source` point.
#[derive(Debug, Default)]
pub(super) struct Sources(BTreeMap<Key, Vec<Item>>);

/// The source that an input was told to load, and how far it has got.
pub(super) struct Selection {
    pub id: i64,
    pub status: SourceStatus,
}

impl Sources {
    /// Rewrites a message about an input so that it describes the loaded source: a console shows
    /// the selected one at once, though a fader that is on keeps playing the last.
    ///
    /// If the message does not say enough, all that it says of the source is taken out.
    pub fn settle(&mut self, input: Key, items: &mut Vec<Item>, is_answer: bool) -> Option<Selection> {
        let is_of_source = |item: &mut Item| SOURCE.iter().any(|name| item.name.is(name));
        let mut selected: Vec<_> = items.extract_if(.., is_of_source).collect();
        let number = |name| value_of(&selected, name).and_then(Datum::integer);
        let id = number("src_id")?;
        // An event for an unloaded input gives only the id.
        let code = number("src_stat").or((id == NO_SOURCE).then_some(EMPTY))?;
        let status = source_status::of(code);

        if status.progress == Progress::Done {
            if id == NO_SOURCE || code == EMPTY {
                selected = vec![
                    Item::new("src_id", Datum::Int(NO_SOURCE)),
                    Item::new("src_name", Datum::Literal(String::new())),
                    Item::new("src_lwch", Datum::Int(NO_SOURCE)),
                ];
            } else if !is_answer && SOURCE.iter().any(|name| value_of(&selected, name).is_none()) {
                return None;
            }
            selected.retain(|item| !item.name.is("src_stat"));
            self.0.insert(input, selected);
        }
        items.extend(self.0.get(&input).into_iter().flatten().cloned());
        items.push(Item::new("src_stat", Datum::Int(code)));
        Some(Selection { id, status })
    }

    /// Forgets inputs whose changes may go unheard.
    pub fn retain(&mut self, keep: impl Fn(Key) -> bool) {
        self.0.retain(|input, _| keep(*input));
    }
}
