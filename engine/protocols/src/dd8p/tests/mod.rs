mod codec;
mod session;
mod simulator;

use airlogic_core::Value;

use super::http::encode_response;
use crate::rig::Rig;

const HOST: &str = "host: 192.0.2.40";

/// The document's example, with its other name for `sig_present`.
const STATUS: &str =
    r#"{"cfg_change_ctr":0,"sig_det":[0,0,0,0,0,0,0,0],"sig_clip":[0,0,0,0,0,0,0,0],"trigger_in":0}"#;

/// A session whose first `/status` has been answered.
fn online(more: &str, watched: &[&str]) -> Rig {
    let mut rig = Rig::new("dd8p", &format!("{HOST}\n{more}"), watched);
    exchange(&mut rig, "GET /status", STATUS);
    rig
}

/// The requests since the last call, as `send` would take them.
fn requests(rig: &mut Rig) -> Vec<String> {
    let show = |bytes| {
        let text = String::from_utf8(bytes).unwrap();
        let (line, body) = (text.split(" HTTP/1.1").next().unwrap(), text.split("\r\n\r\n").nth(1).unwrap());
        format!("{line} {body}").trim().to_owned()
    };
    rig.sent().into_iter().map(show).collect()
}

/// Checks that exactly this request is open, and answers it.
#[track_caller]
fn exchange(rig: &mut Rig, request: &str, body: &str) {
    assert_eq!(requests(rig), [request]);
    rig.hear(encode_response("200 OK", body));
}

fn text_of(rig: &Rig, points: &[&str]) -> String {
    let shown = points.iter().map(|point| rig.value(point).as_ref().map_or("?".into(), Value::quoted));
    shown.collect::<Vec<_>>().join(" ")
}
