//! Alerts by HTTP.

use std::path::Path;

use airlogic_core::files::{Faults, Fields, Node};
use airlogic_logic::web::{Guarded, RequestForm};
use tokio::time::Instant;

use super::letter::{Field, Letter, read_field};
use super::policy::Failure;
use crate::web::Exchange;

pub struct Webhook(RequestForm<Field>);

impl Webhook {
    pub fn read(url: &Node, fields: &mut Fields<'_>, faults: &mut Faults) -> Option<Self> {
        RequestForm::read(url, fields, "POST", &mut read_field, faults).map(Self)
    }

    pub fn prepare(&self, letter: &Letter, folder: &Path) -> Result<Exchange, String> {
        let mut request = self.0.fill(&|field| Ok(field(letter)))?;
        if request.body.is_none() && matches!(request.method, "POST" | "PUT" | "PATCH") {
            request.body = Some(serde_json::to_string(letter).map_err(|error| error.to_string())?);
            if !request.headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("content-type")) {
                request.headers.push(("Content-Type".into(), Guarded::Written("application/json".into())));
            }
        }
        Exchange::prepare(&request, folder, Instant::now()).map(Exchange::through_proxy)
    }

    pub async fn send(&self, letter: &Letter, folder: &Path) -> Result<(), Failure> {
        self.prepare(letter, folder)?.send().await.map_err(|setback| Failure {
            is_about_content: setback
                .status
                .is_some_and(|code| matches!(code.as_u16(), 400 | 413 | 414 | 422)),
            retry_after: setback.retry_after,
            why: setback.why,
        })
    }
}
