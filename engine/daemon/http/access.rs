//! Who may look, and who may write.

use std::path::Path;

use airlogic_core::files::Secret;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::Response;
use subtle::ConstantTimeEq;

use super::error::{ApiError, Reply};
use super::settings::{Settings, check_token};
use crate::web::is_loopback;

/// The tokens themselves. It has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, PartialEq)]
pub struct Keys {
    token: Option<String>,
    read_token: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Right {
    Look,
    Write,
}

impl Keys {
    pub fn reveal(settings: &Settings, folder: &Path) -> Result<Self, String> {
        let reveal = |key: &str, secret: &Option<Secret>| {
            let checked = |secret: &Secret| {
                let token = secret.reveal(folder)?.trim().to_owned();
                check_token(&token)?;
                Ok(token)
            };
            secret.as_ref().map(checked).transpose().map_err(|why: String| format!("`http.{key}`: {why}"))
        };
        let (token, read_token) =
            (reveal("token", &settings.token)?, reveal("read_token", &settings.read_token)?);
        if token.is_some() && token == read_token {
            return Err("`http.read_token` is the same as `http.token`".into());
        }
        Ok(Self { token, read_token })
    }

    pub fn is_open(&self) -> bool {
        self.token.is_none()
    }

    fn right_of(&self, headers: &HeaderMap) -> Reply<Right> {
        if is_from_another_site(headers) {
            return Err(ApiError::new(StatusCode::FORBIDDEN, "another site's page may not use this API"));
        }
        if self.is_open() {
            // Any other name may be another site's, made to resolve to this machine.
            return header(headers, "host").is_none_or(names_loopback).then_some(Right::Write).ok_or_else(
                || {
                    ApiError::new(
                        StatusCode::FORBIDDEN,
                        "with no `http.token`, the host must be localhost or a loopback address",
                    )
                },
            );
        }
        let given = header(headers, "authorization").and_then(|value| value.split_once(' '));
        let given =
            given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).map(|(_, token)| token.trim());
        let given = given.ok_or_else(|| ApiError::new(StatusCode::UNAUTHORIZED, "a token is needed"))?;
        let fits = |key: &Option<String>| {
            key.as_ref().is_some_and(|key| key.as_bytes().ct_eq(given.as_bytes()).into())
        };
        match (fits(&self.token), fits(&self.read_token)) {
            (true, _) => Ok(Right::Write),
            (_, true) => Ok(Right::Look),
            _ => Err(ApiError::new(StatusCode::UNAUTHORIZED, "the token is wrong")),
        }
    }
}

/// Goes by the method, so that no route can forget to ask.
pub async fn guard(State(keys): State<Keys>, mut request: Request, next: Next) -> Reply<Response> {
    let right = keys.right_of(request.headers())?;
    if right == Right::Look && !request.method().is_safe() {
        return Err(ApiError::new(StatusCode::FORBIDDEN, "this token may only look"));
    }
    request.extensions_mut().insert(right);
    Ok(next.run(request).await)
}

/// A browser says where a request comes from, and a page cannot change what it says.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    match (header(headers, "sec-fetch-site"), header(headers, "origin")) {
        // This holds behind a proxy that rewrites `Host`, too.
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => {
            let hosts = origin.split_once("://").map(|(_, host)| host).zip(header(headers, "host"));
            hosts.is_none_or(|(origin, host)| !origin.eq_ignore_ascii_case(host))
        }
        (None, None) => false,
    }
}

fn names_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| is_loopback(authority.host()))
}

/// One that is not text counts as there, and as matching nothing.
fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}
