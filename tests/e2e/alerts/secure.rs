//! TLS, against aiosmtpd and Python's own web server, with a private CA.

use std::process::Command;

use serde_json::{Value, json};

use super::Site;
use crate::support::{Finished, Folder, Process};

struct Peers {
    process: Process,
    /// By service.
    ports: Value,
}

impl Peers {
    /// Writes `ca.pem` and `other.pem` into the folder.
    fn start(folder: &Folder) -> Self {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/alert_receivers.py");
        let mut process = Process::start(Command::new("python3").arg(script).arg(folder.path()));
        let ports = serde_json::from_str(&process.wait_for("\"starttls\":")).unwrap();
        Self { process, ports }
    }

    fn email(&self, service: &str, smtp: &str) -> String {
        format!(
            "alerts:\n  ops:\n    email: [Chief <chief@example.org>, closed@example.org]\n    from: air@example.org\n    \
             smtp: {{ host: 127.0.0.1, port: {}, {smtp} }}\n",
            self.ports[service]
        )
    }

    fn received(&mut self) -> Value {
        serde_json::from_str(&self.process.wait_for("\"body\":")).unwrap()
    }
}

fn alert(folder: &Folder, settings: &str, text: &str) -> Finished {
    folder.write("station.yaml", settings);
    folder.airlogic(&["alert", "ops", "--text", text])
}

#[test]
#[ignore = "needs aiosmtpd and trustme"]
fn a_rule_sends_mail_through_starttls_and_tries_again_when_told_to() {
    let mut site = Site::new("", "      - { notify: ops, text: greylist me }\n");
    let mut peers = Peers::start(&site.folder);
    site.configure(&peers.email("starttls", "ca: ca.pem, user: air, password: s3cret"));
    let mut engine = site.run_and_cue(&[]);
    assert!(engine.wait_for("alert ops was not delivered").contains("451"));
    let mail = peers.received();
    assert_eq!(
        (&mail["tls"], &mail["user"], &mail["to"]),
        (&json!(true), &json!("air"), &json!(["chief@example.org"]))
    );
    assert_eq!(mail["headers"]["Subject"], "[airlogic] greylist me");
    assert!(mail["body"].as_str().unwrap().contains("cue, "));
}

#[test]
#[ignore = "needs aiosmtpd and trustme"]
fn filled_in_text_stays_text_in_a_mail() {
    let folder = Folder::with(&[]);
    let mut peers = Peers::start(&folder);
    for (service, smtp) in [("implicit", "tls: implicit, ca: ca.pem"), ("plain", "tls: none")] {
        let settings = peers.email(service, smtp) + "    subject: 'KXYZ: ${text}'\n";
        for text in ["Café\r\nBcc: x@example.org\r\n.\r\nend", "=?utf-8?q?a=0D=0Ab?="] {
            assert_eq!(alert(&folder, &settings, text).status, 0);
            let mail = peers.received();
            assert_eq!(
                mail["headers"]["Subject"],
                format!("KXYZ: {}", text.replace("\r\n", "  ").replace("=?", "= ?"))
            );
            assert_eq!(
                (&mail["headers"]["Bcc"], &mail["tls"]),
                (&Value::Null, &json!(service == "implicit"))
            );
            assert!(mail["body"].as_str().unwrap().starts_with(text), "{mail}");
        }
    }
}

#[test]
#[ignore = "needs aiosmtpd and trustme"]
fn nothing_is_sent_to_a_server_that_is_not_trusted() {
    let folder = Folder::with(&[]);
    let mut peers = Peers::start(&folder);
    let https = |more| {
        format!(
            "alerts: {{ ops: {{ webhook: 'https://127.0.0.1:{}/s3cret', {more} }} }}",
            peers.ports["https"]
        )
    };
    for (settings, why) in [
        (peers.email("starttls", "user: air, password: s3cret"), "certificate"),
        (peers.email("starttls", "ca: other.pem"), "certificate"),
        (peers.email("plain", "user: air, password: s3cret, ca: ca.pem"), "STARTTLS"),
        (peers.email("starttls", "ca: ca.pem, user: air, password: wrong-s3cret"), "535"),
        (peers.email("starttls", "ca: station.yaml"), "no certificate in PEM form"),
        (https("method: POST"), "certificate"),
        (https("ca: other.pem"), "certificate"),
    ] {
        let sent = alert(&folder, &settings, "refused");
        assert!(
            sent.status == 1 && sent.stderr.contains(why) && !sent.stderr.contains("s3cret"),
            "{sent:#?}"
        );
    }
    assert_eq!(alert(&folder, &https("ca: ca.pem, body: '${text}'"), "trusted").status, 0);
    assert_eq!(peers.received()["body"], "trusted");
}
