//! Sorting. Rhai's may panic on an order that contradicts itself, as a NaN or a faulty comparer gives.

use std::cmp::Ordering;

use rhai::{Array, Dynamic, Engine, FnPtr, ImmutableString, NativeCallContext};

use super::mutating;
use crate::script::Answer;

pub(super) fn register(engine: &mut Engine) {
    for (in_place, copying, side) in
        [("sort", "order", Ordering::Less), ("sort_desc", "order_desc", Ordering::Greater)]
    {
        let order = move |items: &mut Array| sorted(items, |a, b| Ok(compare(a, b)? == side));
        engine.register_fn(copying, order);
        mutating(in_place).register_into_engine(engine, move |items: &mut Array| {
            order(items).map(|sorted| *items = sorted)
        });
    }
    for (in_place, copying) in [("sort", "order"), ("sort_by", "order_by")] {
        engine.register_fn(copying, order_by);
        mutating(in_place).register_into_engine(
            engine,
            |call: NativeCallContext<'_>, items: &mut Array, comparer: FnPtr| {
                order_by(call, items, comparer).map(|sorted| *items = sorted)
            },
        );
    }
}

fn order_by(call: NativeCallContext<'_>, items: &mut Array, comparer: FnPtr) -> Answer<Array> {
    sorted(items, |a, b| {
        let verdict = comparer.call_raw(&call, None, [a.clone(), b.clone()])?;
        let is_below_zero =
            verdict.as_int().map(|it| it < 0).or_else(|_| verdict.as_float().map(|it| it < 0.0));
        let goes_before = is_below_zero.or_else(|_| verdict.as_bool());
        goes_before.map_err(|kind| format!("a comparer must give a number, true or false, not {kind}").into())
    })
}

/// A stable binary insertion, which ends whatever `goes_before` says, and at its first error.
fn sorted(items: &Array, mut goes_before: impl FnMut(&Dynamic, &Dynamic) -> Answer<bool>) -> Answer<Array> {
    let mut sorted = Array::with_capacity(items.len());
    for item in items {
        let (mut low, mut high) = (0, sorted.len());
        while low < high {
            let middle = low.midpoint(high);
            if goes_before(item, &sorted[middle])? { high = middle } else { low = middle + 1 }
        }
        sorted.insert(low, item.clone());
    }
    Ok(sorted)
}

fn compare(a: &Dynamic, b: &Dynamic) -> Answer<Ordering> {
    fn both<T: Clone + PartialOrd + 'static>(a: &Dynamic, b: &Dynamic) -> Option<Ordering> {
        a.read_lock::<T>()?.partial_cmp(&*b.read_lock::<T>()?)
    }
    let kinds = [
        both::<rhai::INT>,
        both::<rhai::FLOAT>,
        both::<ImmutableString>,
        both::<char>,
        both::<bool>,
        both::<()>,
    ];
    let order = kinds.iter().find_map(|compare| compare(a, b));
    order.ok_or_else(|| format!("cannot sort {a:?} and {b:?}: neither goes before the other").into())
}
