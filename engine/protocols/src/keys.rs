//! The points that a `*` stands for, on a unit that has all of its catalogue.

use airlogic_core::device::{Catalogue, Key, Selector};

/// Every point that a selector stands for, in order.
pub(crate) fn selected(catalogue: &Catalogue, selector: Selector) -> impl Iterator<Item = Key> {
    let ranges = catalogue.entry(selector.entry).ranges();
    let numbers = move |place: usize| match selector.numbers[place] {
        Some(number) => number..=number,
        None => ranges.get(place).cloned().unwrap_or(0..=0),
    };
    let pairs = numbers(0).flat_map(move |first| numbers(1).map(move |second| (first, second)));
    pairs.flat_map(move |(first, second)| {
        numbers(2).map(move |third| selector.entry.key([first, second, third]))
    })
}

/// Every point, in the catalogue's order.
pub(crate) fn all(catalogue: &Catalogue) -> impl Iterator<Item = Key> {
    catalogue.entries().flat_map(|(entry, _)| selected(catalogue, Selector::all(entry)))
}
