//! What a script keeps between calls: the values that its closures have captured.
//!
//! Rhai bounds neither a map that grows by `map[key] = value` nor a chain of closures. It frees such a
//! chain by recursion, and a closure that captures itself not at all.

use rhai::{Dynamic, Engine, EvalAltResult, FnPtr, Position};
use rustc_hash::FxHashSet;

use super::Answer;
use super::limits::MAX_ITEMS;

/// Holds all that each of these closures can reach to the limits of size.
pub(super) fn check_sizes<'a>(rhai: &Engine, closures: impl IntoIterator<Item = &'a FnPtr>) -> Answer<()> {
    let mut census = Census { rhai, reached: 0, seen: FxHashSet::default(), variables: Vec::new() };
    for closure in closures {
        census.reached = 0;
        census.look_at_closure(closure)?;
        while let Some(variable) = census.variables.pop() {
            if let Some(value) = variable.read_lock::<Dynamic>()
                && census.seen.insert(&raw const *value)
            {
                census.look_at_value(&value)?;
            }
        }
    }
    Ok(())
}

struct Census<'a> {
    rhai: &'a Engine,
    /// Values, from the present closure.
    reached: usize,
    seen: FxHashSet<*const Dynamic>,
    /// Still to be looked at.
    variables: Vec<Dynamic>,
}

impl Census<'_> {
    fn look_at_closure(&mut self, closure: &FnPtr) -> Answer<()> {
        for captured in closure.iter_curry() {
            if captured.is_shared() {
                self.variables.push(captured.clone());
            } else {
                self.look_at_value(captured)?;
            }
        }
        Ok(())
    }

    fn look_at_value(&mut self, value: &Dynamic) -> Answer<()> {
        self.reached += 1;
        if self.reached > MAX_ITEMS {
            let what = "Number of values that a closure keeps".into();
            return Err(EvalAltResult::ErrorDataTooLarge(what, Position::NONE).into());
        }
        self.rhai.ensure_data_size_within_limits(value)?;
        each_closure(value, &mut |closure| self.look_at_closure(closure))
    }
}

/// Visits the closures that a value is or holds, but not those that they have captured.
pub(super) fn each_closure(value: &Dynamic, visit: &mut impl FnMut(&FnPtr) -> Answer<()>) -> Answer<()> {
    if let Some(closure) = value.read_lock::<FnPtr>() {
        visit(&closure)
    } else if let Some(items) = value.read_lock::<rhai::Array>() {
        items.iter().try_for_each(|item| each_closure(item, visit))
    } else if let Some(fields) = value.read_lock::<rhai::Map>() {
        fields.values().try_for_each(|field| each_closure(field, visit))
    } else {
        Ok(())
    }
}

/// Empties every variable that these closures can reach, once their script is done with.
pub(crate) fn free_captured<'a>(closures: impl IntoIterator<Item = &'a FnPtr>) {
    let mut values: Vec<Dynamic> = closures.into_iter().flat_map(FnPtr::iter_curry).cloned().collect();
    while let Some(mut value) = values.pop() {
        if value.is_shared() {
            values.extend(value.write_lock::<Dynamic>().map(|mut variable| variable.take()));
        } else if let Some(mut closure) = value.write_lock::<FnPtr>() {
            values.extend(closure.iter_curry_mut().map(Dynamic::take));
        } else if let Some(mut items) = value.write_lock::<rhai::Array>() {
            values.append(&mut items);
        } else if let Some(mut fields) = value.write_lock::<rhai::Map>() {
            values.extend(std::mem::take(&mut *fields).into_values());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn closures_that_capture_each_other_are_freed() {
        let (witness, mut scope) = (Arc::new(()), rhai::Scope::new());
        scope.push("witness", Arc::clone(&witness));
        let script = "let table = #{}; let step = || [witness, table]; table.steps = [step]; step";
        let closure: FnPtr = crate::script::sandbox().eval_with_scope(&mut scope, script).unwrap();
        drop(scope);
        free_captured([&closure]);
        assert_eq!(Arc::strong_count(&witness), 1);
    }
}
