//! `for_each`: one rule written once and repeated.

use airlogic_core::files::{Content, Fault, Node};

/// The most rules in a station, each repetition counted.
const MAX_RULES: usize = 250_000;
/// The most that all repetitions may add up to, counted as text plus the size of each value.
const MAX_EXPANDED_BYTES: usize = 512 << 20;

/// What is left of the limits.
pub(super) struct Allowance {
    rules: usize,
    bytes: usize,
}

impl Allowance {
    pub fn new() -> Self {
        Self { rules: MAX_RULES, bytes: MAX_EXPANDED_BYTES }
    }
}

/// Variables and their values, longest name first so that `$n` never takes the start of `$name`.
pub(super) type Bindings = Vec<(String, String)>;

/// The bindings of each repetition: every combination of the variables' values.
pub(super) fn repetitions(
    name: &Node,
    rule: &Node,
    allowance: &mut Allowance,
) -> Result<Vec<Bindings>, Fault> {
    let too_many =
        |place: &Node| place.error(format!("this takes the station past the limit of {MAX_RULES} rules"));
    let Some((_, spec)) = rule.entries()?.iter().find(|(key, _)| key.key() == "for_each") else {
        allowance.rules = allowance.rules.checked_sub(1).ok_or_else(|| too_many(name))?;
        return Ok(vec![Bindings::new()]);
    };
    let mut variables = Vec::new();
    let mut count: usize = 1;
    for (variable, list) in spec.entries()? {
        let (variable, values) =
            (variable.identifier()?, values(list, allowance.rules)?.ok_or_else(|| too_many(list))?);
        count = count.saturating_mul(values.len());
        if count > allowance.rules {
            return Err(too_many(list));
        }
        variables.push((variable, values));
    }
    if variables.is_empty() {
        return Err(spec.error("expected a variable and its values, as in `{ n: 1-8 }`"));
    }
    let longest = variables.iter().flat_map(|(_, values)| values).map(String::len).max().unwrap_or(0);
    let each = weight(name, longest) + weight(rule, longest) - weight(spec, longest)
        + variables.len() * (longest + size_of::<Node>());
    allowance.bytes = allowance.bytes.checked_sub(each.saturating_mul(count)).ok_or_else(|| {
        spec.error(format!("this repeats the rules past the limit of {} MiB", MAX_EXPANDED_BYTES >> 20))
    })?;
    allowance.rules -= count;

    let mut all = vec![Bindings::new()];
    for (variable, values) in &variables {
        let extend = |bindings: &Bindings, value: &String| {
            [&bindings[..], &[(variable.to_string(), value.clone())]].concat()
        };
        all = all.iter().flat_map(|bindings| values.iter().map(|value| extend(bindings, value))).collect();
    }
    all.iter_mut()
        .for_each(|bindings| bindings.sort_by_key(|(variable, _)| std::cmp::Reverse(variable.len())));
    Ok(all)
}

/// The values of a range or a list, which may have ranges in it. Nothing, if more than `most`.
fn values(list: &Node, most: usize) -> Result<Option<Vec<String>>, Fault> {
    let mut values = Vec::new();
    for item in list.items() {
        let text = item.text()?;
        let ends = text.split_once("..").or(text.split_once(['-', '–']));
        match ends
            .and_then(|(from, to)| Some((from.trim().parse::<u32>().ok()?, to.trim().parse::<u32>().ok()?)))
        {
            Some((from, to)) if from > to => return Err(item.error("this range runs backwards")),
            Some((from, to)) if values.len() + (to - from) as usize >= most => return Ok(None),
            Some((from, to)) => values.extend((from..=to).map(|number| number.to_string())),
            None if !matches!(list.content, Content::List(_)) && text.contains(',') => {
                return Err(item.error("a list needs brackets").help(format!("write [{text}]")));
            }
            None => values.push(text.parse::<u32>().map_or(text.to_owned(), |number| number.to_string())),
        }
    }
    if values.is_empty() {
        Err(list.error("expected a range such as 1-8, or a list"))
    } else {
        Ok(Some(values))
    }
}

fn weight(node: &Node, longest_value: usize) -> usize {
    let inner = match &node.content {
        Content::Empty => 0,
        Content::Scalar { text, .. } => text.len() + text.matches('$').count() * longest_value,
        Content::List(items) => items.iter().map(|item| weight(item, longest_value)).sum(),
        Content::Map(entries) => {
            entries.iter().map(|(key, value)| weight(key, longest_value) + weight(value, longest_value)).sum()
        }
    };
    inner + size_of::<Node>()
}

/// A copy with each `$n` replaced, and with no `for_each`.
pub(super) fn substitute(node: &Node, bindings: &Bindings) -> Node {
    let content = match &node.content {
        Content::Empty => Content::Empty,
        Content::Scalar { text, quoted } => Content::Scalar { text: fill(text, bindings), quoted: *quoted },
        Content::List(items) => Content::List(items.iter().map(|item| substitute(item, bindings)).collect()),
        Content::Map(entries) => Content::Map(
            entries
                .iter()
                .filter(|(key, _)| key.key() != "for_each")
                .map(|(key, value)| (substitute(key, bindings), substitute(value, bindings)))
                .collect(),
        ),
    };
    Node { content, span: node.span.clone() }
}

fn fill(text: &str, bindings: &Bindings) -> String {
    let mut pieces = text.split('$');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let replaced = bindings.iter().find_map(|(variable, value)| {
            let braced = || piece.strip_prefix('{')?.strip_prefix(variable)?.strip_prefix('}');
            Some([value, piece.strip_prefix(variable).or_else(braced)?])
        });
        filled.extend(replaced.unwrap_or(["$", piece]));
    }
    filled
}
