//! What is built into the binary: the dashboard, and the API's description.

use std::sync::LazyLock;

use airlogic_core::files::{Content, Faults, Node, Source, parse_yaml};
use axum::Json;
use axum::extract::Path;
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use serde_json::Value;

/// Listed by name, since cargo does not notice a change in a folder that is included whole.
macro_rules! dashboard {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../dashboard/", $name)))),*] };
}

const FILES: [(&str, &str); 15] = dashboard![
    "actions.js",
    "alarms.js",
    "api.js",
    "chains.js",
    "devices.js",
    "dom.js",
    "format.js",
    "group.js",
    "history.js",
    "icon.svg",
    "layout.css",
    "main.js",
    "panels.css",
    "rules.js",
    "why.js",
];

pub static OPENAPI: LazyLock<Value> = LazyLock::new(|| {
    let source = Source::new("openapi.yaml", include_str!("openapi.yaml").into());
    parse_yaml(&source, &mut Faults::default()).as_ref().map(to_json).unwrap_or_default()
});

pub async fn page() -> Html<&'static str> {
    Html(include_str!("../dashboard/index.html"))
}

pub async fn file(Path(name): Path<String>) -> Result<impl IntoResponse, StatusCode> {
    let (_, contents) = FILES.into_iter().find(|(file, _)| *file == name).ok_or(StatusCode::NOT_FOUND)?;
    let kind = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], contents))
}

pub async fn openapi() -> Json<&'static Value> {
    Json(&OPENAPI)
}

fn to_json(node: &Node) -> Value {
    match &node.content {
        Content::Empty => Value::Null,
        Content::Scalar { text, quoted: true } => text.as_str().into(),
        Content::Scalar { text, .. } => text.parse().unwrap_or_else(|_| text.as_str().into()),
        Content::List(items) => items.iter().map(to_json).collect(),
        Content::Map(entries) => entries.iter().map(|(key, value)| (key.key(), to_json(value))).collect(),
    }
}
