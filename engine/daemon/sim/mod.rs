//! Simulated devices on real sockets, and the means to work them by hand.

mod panel;
mod rack;
mod server;

use std::io::{BufRead, Read};

pub use panel::Panel;
pub use rack::Rack;
pub use server::Simulated;

use crate::output::say;

pub const HELP: &str = "\
Type these on standard input (with --simulate, put the device's name first, as in `node.unplug`):
  POINT VALUE   change it at the unit: `gpi1.pin1 on`, `input1.level -90`, `input1.silent on`
  POINT         show it
  unplug, plug  pull the cable, so that the unit goes mute, and put it back
  drop          close every connection";

const MAX_LINE_BYTES: u64 = 4096;

/// Gives each line of standard input to `obey`, and prints its answer.
pub fn obey_standard_input(obey: impl Fn(&str) -> Result<String, String> + 'static) {
    let (lines, mut typed) = tokio::sync::mpsc::channel(1);
    // A thread of its own, since a read of standard input cannot be cancelled at exit.
    std::thread::spawn(move || {
        let mut line = Vec::new();
        while std::io::stdin()
            .lock()
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', &mut line)
            .is_ok_and(|length| length > 0)
            && lines.blocking_send(String::from_utf8_lossy(&line).trim().to_owned()).is_ok()
        {
            line.clear();
        }
    });
    tokio::task::spawn_local(async move {
        while let Some(line) = typed.recv().await {
            if !line.is_empty() {
                say(if line == "help" {
                    HELP.to_owned()
                } else {
                    obey(&line).unwrap_or_else(|why| format!("error: {why}"))
                })
                .ok();
            }
        }
    });
}
