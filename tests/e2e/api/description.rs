//! Holds answers against the OpenAPI description. It is stricter than a validator of JSON Schema:
//! a field that is not described, or not listed as required, is a fault too.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use serde_json::Value;

use super::{Answer, Station};

static DESCRIPTION: OnceLock<Value> = OnceLock::new();

pub fn check(station: &Station, line: &str, answer: &Answer) {
    let description =
        DESCRIPTION.get_or_init(|| station.ask_unchecked("GET /api/openapi.json", &[], "").json);
    let (method, target) = line.split_once(' ').unwrap();
    let path: Vec<_> = target.split('?').next().unwrap().split('/').collect();
    let fits_path = |template: &String| {
        template.split('/').count() == path.len()
            && template.split('/').zip(&path).all(|(wanted, part)| wanted.starts_with('{') || wanted == *part)
    };
    let (_, item) =
        description["paths"].as_object().unwrap().iter().find(|(path, _)| fits_path(path)).unwrap();
    let responses = &item[method.to_lowercase()]["responses"];
    let fallback = responses.get("default").filter(|_| answer.status >= 400);
    let response =
        resolve(responses.get(answer.status.to_string()).or(fallback).expect("the status is described"));
    match response["content"].as_object().and_then(|content| content.iter().next()) {
        Some((kind, media)) => {
            assert!(answer.head.contains(&format!("content-type: {kind}")), "{answer:?}");
            if kind == "application/json" {
                fit(&media["schema"], &answer.json)
                    .unwrap_or_else(|why| panic!("{line}: {why} in {}", answer.text));
            }
        }
        None => assert_eq!(answer.text, ""),
    }
}

fn resolve(node: &Value) -> &Value {
    node["$ref"].as_str().map_or(node, |target| DESCRIPTION.get().unwrap().pointer(&target[1..]).unwrap())
}

fn list(node: &Value) -> &[Value] {
    node.as_array().map_or(&[], Vec::as_slice)
}

fn fit(schema: &Value, value: &Value) -> Result<(), String> {
    let described = fit_loosely(schema, value)?;
    let mut fields = value.as_object().into_iter().flat_map(|fields| fields.keys());
    match fields.find(|field| !described.is_empty() && !described.contains(*field)) {
        Some(field) => Err(format!("`{field}` is not described")),
        None => Ok(()),
    }
}

/// Gives the fields that the schema describes.
fn fit_loosely(schema: &Value, value: &Value) -> Result<BTreeSet<String>, String> {
    let schema = resolve(schema);
    let is_a = |kind: &Value| match kind.as_str().unwrap() {
        "null" => value.is_null(),
        "boolean" => value.is_boolean(),
        "integer" => value.is_i64(),
        "number" => value.is_number(),
        "string" => value.is_string(),
        "array" => value.is_array(),
        kind => kind == "object" && value.is_object(),
    };
    let has_type = schema
        .get("type")
        .is_none_or(|kinds| if kinds.is_array() { list(kinds).iter().any(is_a) } else { is_a(kinds) });
    if !has_type || schema.get("enum").is_some_and(|choices| !list(choices).contains(value)) {
        return Err(format!("{value} does not fit {schema}"));
    }
    list(value).iter().try_for_each(|item| fit(&schema["items"], item))?;
    let mut described = BTreeSet::new();
    for (name, part) in schema["properties"].as_object().into_iter().flatten().filter(|_| value.is_object()) {
        assert!(
            list(&schema["required"]).contains(&name.as_str().into()),
            "`{name}` is not listed as required"
        );
        fit(part, value.get(name).ok_or(format!("`{name}` is missing"))?)?;
        described.insert(name.clone());
    }
    for part in list(&schema["allOf"]) {
        described.extend(fit_loosely(part, value)?);
    }
    let choices: Vec<_> = list(&schema["oneOf"]).iter().map(|choice| fit_loosely(choice, value)).collect();
    if !choices.is_empty() && choices.iter().flatten().count() != 1 {
        return Err(format!("not just one choice fits: {choices:?}"));
    }
    described.extend(choices.into_iter().flatten().flatten());
    Ok(described)
}

#[test]
fn an_answer_that_strays_from_its_schema_is_caught() {
    use serde_json::json;
    let schema = json!({ "type": "object", "required": ["a"], "properties": { "a": { "type": "integer" } } });
    assert_eq!(fit(&schema, &json!({ "a": 1 })), Ok(()));
    for stray in [json!({}), json!({ "a": "1" }), json!({ "a": 1, "b": 2 }), json!([])] {
        assert!(fit(&schema, &stray).is_err(), "{stray}");
    }
}
