//! Our own versions of those functions of Rhai's that can block, hang or panic.

mod sort;
#[cfg(test)]
mod tests;

use rhai::{Array, Dynamic, Engine, FLOAT, FuncRegistration, INT, ImmutableString, Map, NativeCallContext};

use super::Answer;
use super::captured::each_closure;

pub(super) fn register(engine: &mut Engine) {
    engine
        .register_fn("sleep", |_: INT| refuse_sleep())
        .register_fn("sleep", |_: FLOAT| refuse_sleep())
        .register_fn("to_json", to_json);
    mutating("pad").register_into_engine(engine, pad_text);
    mutating("pad").register_into_engine(engine, pad_array);
    sort::register(engine);
}

/// For a function that changes its first argument, which therefore may not be a constant.
fn mutating(name: &str) -> FuncRegistration {
    FuncRegistration::new(name).with_purity(false)
}

fn refuse_sleep() -> Answer<()> {
    Err("a script cannot sleep: use after(\"2s\", || …)".into())
}

/// Rhai's never ends if `filler` is empty.
fn pad_text(
    call: NativeCallContext<'_>,
    text: &mut ImmutableString,
    length: INT,
    filler: &str,
) -> Answer<()> {
    let missing = usize::try_from(length).unwrap_or(0).saturating_sub(text.chars().count());
    let most = call.engine().max_string_size() + 1;
    let padded: String = text.chars().chain(filler.chars().cycle().take(missing.min(most))).collect();
    call.engine().ensure_data_size_within_limits(&padded.as_str().into())?;
    *text = padded.into();
    Ok(())
}

/// Rhai's overflows in working out the size.
fn pad_array(call: NativeCallContext<'_>, items: &mut Array, length: INT, filler: Dynamic) -> Answer<()> {
    let missing = usize::try_from(length).unwrap_or(0).saturating_sub(items.len());
    for added in 1..=missing {
        items.push(filler.clone());
        if added.is_power_of_two() {
            call.engine().ensure_data_size_within_limits(&items.clone().into())?;
        }
    }
    Ok(())
}

/// Rhai's goes on into what a closure has captured, which may be the map again.
fn to_json(fields: &mut Map) -> Answer<String> {
    let mut refuse = |_: &_| Err("a function cannot be written as JSON".into());
    fields.values().try_for_each(|field| each_closure(field, &mut refuse))?;
    Ok(rhai::format_map_as_json(fields))
}
