//! Which handler answers what.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{DefaultBodyLimit, Request};
use axum::handler::Handler;
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::{Next, from_fn, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, MethodRouter, get, on};
use axum::{Extension, Router};

use super::access::{self, Keys};
use super::error::{self, ApiError};
use super::server::Closing;
use super::{Api, assets, commands, events, history, metrics, points, standby, status, why};

/// Twice the longest text that a point takes.
const MAX_BODY_BYTES: usize = 128 << 10;
/// Until an answer begins. It is there for a body that trickles in, and a disk that hangs.
const ANSWER_WITHIN: Duration = Duration::from_secs(45);

const HEADERS: [(&str, &str); 4] = [
    // The page runs only its own scripts, and no other page can frame it to steal a click.
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// The method is kept so that a test can hold the list against the OpenAPI description.
type Route = (Method, &'static str, MethodRouter<Arc<Api>>);

fn route<H: Handler<T, Arc<Api>>, T: 'static>(method: Method, path: &'static str, handler: H) -> Route {
    let filter = MethodFilter::try_from(method.clone()).unwrap_or(MethodFilter::GET);
    (method, path, on(filter, handler))
}

fn guarded() -> Vec<Route> {
    vec![
        route(Method::GET, "/api/status", status::status),
        route(Method::GET, "/api/upcoming", status::upcoming),
        route(Method::GET, "/api/rules", status::rules),
        route(Method::GET, "/api/points", points::list),
        route(Method::GET, "/api/points/{name}", points::one),
        route(Method::GET, "/api/devices/{name}", points::of_device),
        route(Method::GET, "/api/why/{name}", why::why),
        route(Method::GET, "/api/history", history::search),
        route(Method::GET, "/api/history/{id}", history::chain),
        route(Method::GET, "/api/events", events::stream),
        route(Method::GET, "/metrics", metrics::scrape),
        route(Method::PUT, "/api/points/{name}", commands::write),
        route(Method::PUT, "/api/simulator/{name}", commands::simulate),
        route(Method::POST, "/api/rules/{name}/fire", commands::fire),
        route(Method::POST, "/api/rules/{name}/reset", commands::reset),
        route(Method::POST, "/api/reload", commands::reload),
        route(Method::POST, "/api/handover", standby::hand_over),
    ]
}

/// These tell nothing about the station.
fn public() -> Vec<Route> {
    vec![
        route(Method::GET, "/healthz", status::health),
        route(Method::GET, "/api/openapi.json", assets::openapi),
    ]
}

pub fn router(api: Arc<Api>, keys: Keys, closing: Closing) -> Router {
    let join = |routes: Vec<Route>| {
        routes.into_iter().fold(Router::new(), |router, (_, path, handler)| router.route(path, handler))
    };
    join(guarded())
        .route_layer(from_fn_with_state(keys, access::guard))
        .merge(join(public()))
        .route("/", get(assets::page))
        .route("/dashboard/{file}", get(assets::file))
        .layer((from_fn(finish), Extension(closing), DefaultBodyLimit::max(MAX_BODY_BYTES)))
        .with_state(api)
}

async fn finish(request: Request, next: Next) -> Response {
    let mut response = match tokio::time::timeout(ANSWER_WITHIN, next.run(request)).await {
        Ok(response) => error::as_json(response).await,
        Err(_) => ApiError::new(StatusCode::SERVICE_UNAVAILABLE, "the request took too long").into_response(),
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_description_has_just_these_routes_and_knows_which_are_public() {
        let listed = |routes: Vec<Route>, is_public: bool| {
            routes.into_iter().map(move |(method, path, _)| (path, method.as_str().to_lowercase(), is_public))
        };
        let served: BTreeSet<_> = listed(guarded(), false).chain(listed(public(), true)).collect();
        let mut described = BTreeSet::new();
        for (path, item) in assets::OPENAPI["paths"].as_object().unwrap() {
            for (method, operation) in item.as_object().unwrap() {
                described.insert((path.as_str(), method.clone(), operation.get("security").is_some()));
            }
        }
        assert_eq!(served, described);
    }
}
