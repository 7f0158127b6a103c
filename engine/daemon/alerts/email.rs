//! Alerts by SMTP.

use std::path::{Path, PathBuf};
use std::time::Duration;

use airlogic_core::device::Endpoint;
use airlogic_core::files::{Fault, Faults, Fields, Node, Secret};
use airlogic_core::units::show_duration;
use airlogic_logic::web::{Escape, Stencil};
use lettre::address::Envelope;
use lettre::message::Mailbox;
use lettre::message::header::{ContentType, HeaderName, HeaderValue};
use lettre::transport::smtp;
use lettre::transport::smtp::authentication::Credentials;
use lettre::transport::smtp::client::{Certificate, CertificateStore, Tls, TlsParameters};
use lettre::{AsyncSmtpTransport, AsyncTransport, Tokio1Executor};

use super::letter::{Field, Letter, read_field};
use super::message::shorten;
use super::policy::Failure;
use crate::pem::read_certificates;
use crate::web::is_loopback;

/// For the whole exchange. Some servers pause on purpose before they greet.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
const IMPLICIT_TLS_PORT: u16 = 465;
const ABOUT_A_RECIPIENT: [u16; 7] = [450, 452, 501, 550, 551, 553, 554];
const ABOUT_THE_CONTENT: [u16; 2] = [552, 554];
/// A server's explanation becomes part of an alarm.
const MAX_REASON_BYTES: usize = 300;

type Transport = AsyncSmtpTransport<Tokio1Executor>;

pub struct Email {
    to: Vec<Mailbox>,
    from: Mailbox,
    subject: Option<Stencil<Field>>,
    server: Server,
}

struct Server {
    endpoint: Endpoint,
    security: Security,
    login: Option<(String, Secret)>,
    ca: Option<PathBuf>,
    timeout: Duration,
}

#[derive(Clone, Copy, PartialEq)]
enum Security {
    StartTls,
    Implicit,
    None,
}

impl Email {
    pub fn read(to: &Node, fields: &mut Fields<'_>, faults: &mut Faults) -> Option<Self> {
        if to.items().is_empty() {
            faults.add(to.error("expected an address, or a list of them"));
        }
        let to = to.items().iter().filter_map(|address| faults.take(read_address(address))).collect();
        let from = fields.required("from", faults, read_address);
        let subject =
            fields.optional("subject", faults, |node| Stencil::read(node, Escape::Line, &mut read_field));
        let server = Server::read(fields.required("smtp", faults, Node::fields)?, faults);
        Some(Self { to, from: from?, subject, server })
    }

    /// Looks up what a delivery needs.
    pub fn prepare(&self, folder: &Path) -> Result<Transport, String> {
        let Server { endpoint, security, login, timeout, .. } = &self.server;
        let tls = match security {
            Security::StartTls => Tls::Required(self.server.trust(folder)?),
            Security::Implicit => Tls::Wrapper(self.server.trust(folder)?),
            Security::None => Tls::None,
        };
        let mut builder =
            Transport::builder_dangerous(&endpoint.host).port(endpoint.port).tls(tls).timeout(Some(*timeout));
        if let Some((user, password)) = login {
            builder = builder.credentials(Credentials::new(user.clone(), password.reveal(folder)?));
        }
        Ok(builder.build())
    }

    pub async fn send(&self, letter: &Letter, folder: &Path) -> Result<(), Failure> {
        let (transport, Server { endpoint, timeout, .. }) = (self.prepare(folder)?, &self.server);
        let sent = tokio::time::timeout(*timeout, post(&transport, &self.compose(letter)?)).await;
        let sent =
            sent.map_err(|_| format!("{endpoint} did not take it within {}", show_duration(*timeout)))?;
        sent.map_err(|error| Failure {
            is_about_content: has_status(&error, &ABOUT_THE_CONTENT),
            retry_after: None,
            why: format!("{endpoint}: {}", in_one_line(&error)),
        })
    }

    fn compose(&self, letter: &Letter) -> Result<lettre::Message, String> {
        let subject = match &self.subject {
            Some(subject) => subject.fill(&|field| Ok(field(letter)))?,
            None => format!("[airlogic] {}", letter.title()),
        };
        let body = format!("{}\n\n{}, {}\n", letter.message.text, letter.message.rule, letter.station_time);
        // So that nobody's out-of-office reply answers it.
        let automatic =
            HeaderValue::new(HeaderName::new_from_ascii_str("Auto-Submitted"), "auto-generated".into());
        let id = format!("<{:032x}@{}>", fastrand::u128(..), self.from.email.domain());
        let builder = lettre::Message::builder()
            .from(self.from.clone())
            // A mail reader would decode what follows `=?`, line breaks and all.
            .subject(subject.trim().replace("=?", "= ?"))
            .message_id(Some(id))
            .header(ContentType::TEXT_PLAIN)
            .raw_header(automatic);
        let builder = self.to.iter().cloned().fold(builder, |builder, to| builder.to(to));
        builder.body(body).map_err(|error| error.to_string())
    }
}

impl Server {
    fn read(mut fields: Fields<'_>, faults: &mut Faults) -> Self {
        let choices =
            [("starttls", Security::StartTls), ("implicit", Security::Implicit), ("none", Security::None)];
        let security = fields.optional("tls", faults, |node| node.choice(&choices));
        let usual_port = match security {
            Some(Security::Implicit) => IMPLICIT_TLS_PORT,
            Some(Security::None) => 25,
            _ => 587,
        };
        let endpoint = Endpoint::read(&mut fields, usual_port, faults);
        let usual = if endpoint.port == IMPLICIT_TLS_PORT { Security::Implicit } else { Security::StartTls };
        let security = security.unwrap_or(usual);
        let (user, password) = (fields.get("user"), fields.get("password"));
        let login = match (user, password) {
            (None, None) => Ok(None),
            (Some(only), None) | (None, Some(only)) => Err(only.error("`user:` and `password:` go together")),
            (Some(user), Some(_)) if security == Security::None && !is_loopback(&endpoint.host) => {
                Err(user.error("with `tls: none`, the password would cross the network in the clear"))
            }
            (Some(user), Some(password)) => {
                user.text().and_then(|user| Ok(Some((user.to_owned(), Secret::read(password)?))))
            }
        };
        let login = faults.take(login).flatten();
        let ca = fields.optional("ca", faults, |node| node.text().map(PathBuf::from));
        let timeout = fields.optional("timeout", faults, |node| node.duration_from(Duration::from_secs(1)));
        fields.finish(faults);
        Self { endpoint, security, login, ca, timeout: timeout.unwrap_or(DEFAULT_TIMEOUT) }
    }

    fn trust(&self, folder: &Path) -> Result<TlsParameters, String> {
        let mut builder = TlsParameters::builder(self.endpoint.host.clone());
        if let Some(ca) = &self.ca {
            let trusted = read_certificates(folder, ca, |der| Certificate::from_der(der.to_vec()).ok())?;
            builder = builder.certificate_store(CertificateStore::None);
            builder = trusted.into_iter().fold(builder, |builder, one| builder.add_root_certificate(one));
        }
        builder.build().map_err(|error| error.to_string())
    }
}

/// Succeeds if any recipient is taken: one mailbox that is closed must not keep the others from hearing.
async fn post(transport: &Transport, mail: &lettre::Message) -> Result<(), smtp::Error> {
    let (envelope, bytes) = (mail.envelope(), mail.formatted());
    let Err(error) = transport.send_raw(envelope, &bytes).await else { return Ok(()) };
    if envelope.to().len() == 1 || !has_status(&error, &ABOUT_A_RECIPIENT) {
        return Err(error);
    }
    let mut outcome = Err(error);
    for to in envelope.to() {
        let Ok(alone) = Envelope::new(envelope.from().cloned(), vec![to.clone()]) else { continue };
        match transport.send_raw(&alone, &bytes).await {
            Ok(_) => outcome = Ok(()),
            Err(error) => {
                tracing::warn!("mail to {to} was not taken: {}", in_one_line(&error));
                // What may pass says more about the next try than a closed mailbox does.
                if error.is_transient() && outcome.is_err() {
                    outcome = Err(error);
                }
            }
        }
    }
    outcome
}

fn has_status(error: &smtp::Error, codes: &[u16]) -> bool {
    error.status().is_some_and(|code| codes.contains(&code.into()))
}

fn in_one_line(error: &smtp::Error) -> String {
    shorten(&error.to_string().replace(char::is_control, " "), MAX_REASON_BYTES)
}

fn read_address(node: &Node) -> Result<Mailbox, Fault> {
    node.text()?.parse().map_err(|_| {
        node.error(format!("`{}` is not an email address", node.key()))
            .help("write `chief@example.org` or `Chief <chief@example.org>`; several go in a list")
    })
}
