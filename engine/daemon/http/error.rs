//! Every failure is `{"error": …}`, with a status that says whose fault it is.

use airlogic_core::files::Fault;
use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::runtime::NoAnswer;

/// Of the text with which axum refuses a request.
const MAX_REJECTION_BYTES: usize = 1024;

pub type Reply<T> = Result<T, ApiError>;

pub struct ApiError {
    status: StatusCode,
    message: String,
}

impl ApiError {
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into() }
    }

    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// There is no such point, rule or device.
    pub fn unknown(fault: Fault) -> Self {
        Self::new(StatusCode::NOT_FOUND, fault.in_one_line())
    }

    /// The request makes sense, but the station's present state does not allow it.
    pub fn refused(fault: Fault) -> Self {
        Self::new(StatusCode::CONFLICT, fault.in_one_line())
    }

    pub fn unknown_parameter(name: &str, known: &[&str]) -> Self {
        Self::bad_request(
            Fault::general(format!("unknown parameter `{name}`")).suggest(name, known).in_one_line(),
        )
    }
}

impl From<NoAnswer> for ApiError {
    fn from(error: NoAnswer) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, error.to_string())
    }
}

impl From<anyhow::Error> for ApiError {
    fn from(error: anyhow::Error) -> Self {
        match error.downcast::<NoAnswer>() {
            Ok(no_answer) => no_answer.into(),
            Err(error) => Self::new(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}")),
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(json!({ "error": self.message }))).into_response();
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

/// Puts axum's own refusals, which are plain text, in the same form.
pub async fn as_json(response: Response) -> Response {
    let status = response.status();
    let is_json = response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
    if is_json || !status.is_client_error() {
        return response;
    }
    let text = axum::body::to_bytes(response.into_body(), MAX_REJECTION_BYTES).await.unwrap_or_default();
    let message = match String::from_utf8_lossy(&text) {
        text if text.is_empty() => format!("{status}; /api/openapi.json lists the routes"),
        text => text.into_owned(),
    };
    ApiError::new(status, message).into_response()
}
