//! A Rhai engine that cannot block, reach files or run without bound.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use rhai::packages::{Package, StandardPackage};
use rhai::{Engine, OptimizationLevel};

use super::substitutes;

/// Rules wait while a script runs. This many steps take some milliseconds.
pub(super) const MAX_STEPS: u64 = 200_000;
const MAX_STRING_BYTES: usize = 64 << 10;
pub(super) const MAX_ITEMS: usize = 10_000;
const MAX_VARIABLES: usize = 1000;
/// Rhai recurses for calls and for nesting, so these two together bound the stack.
const MAX_CALL_DEPTH: usize = 16;
const MAX_NESTING: usize = 64;

static STANDARD: LazyLock<StandardPackage> = LazyLock::new(StandardPackage::new);

pub(crate) fn sandbox() -> Engine {
    let mut engine = Engine::new_raw();
    STANDARD.register_into_engine(&mut engine);
    engine
        // The optimiser would drop branches, and their faults with them, before they are checked.
        .set_optimization_level(OptimizationLevel::None)
        .set_max_operations(MAX_STEPS)
        .set_max_string_size(MAX_STRING_BYTES)
        .set_max_array_size(MAX_ITEMS)
        .set_max_map_size(MAX_ITEMS)
        .set_max_variables(MAX_VARIABLES)
        .set_max_call_levels(MAX_CALL_DEPTH)
        .set_max_expr_depths(MAX_NESTING, MAX_NESTING)
        .disable_symbol("eval");
    substitutes::register(&mut engine);
    engine
}

/// The functions that Rhai itself offers here.
pub(crate) fn builtin_functions() -> &'static BTreeSet<String> {
    const KEYWORDS: [&str; 7] = ["type_of", "Fn", "call", "curry", "is_shared", "is_def_var", "is_def_fn"];
    static NAMES: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
        let registered =
            sandbox().collect_fn_metadata(None, |function| Some(function.metadata.name.to_string()), true);
        registered.into_iter().chain(KEYWORDS.map(String::from)).filter(|name| name != "sleep").collect()
    });
    &NAMES
}
