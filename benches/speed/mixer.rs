//! An X AIR mixer that only answers its probe and meters, at 20 Hz, with every level moving.

use std::net::UdpSocket;
use std::time::{Duration, Instant};

const FRAME: Duration = Duration::from_millis(50);
/// It ends by itself once its client has been gone for this long.
const ABANDONED: Duration = Duration::from_secs(15);

const INFO: &[u8] = b"/xinfo\0\0,ssss\0\0\x00127.0.0.1\0\0\0bench\0\0\0XR18\0\0\0\x001.17\0\0\0\0";

/// Gives its port.
pub fn start() -> u16 {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    std::thread::spawn(move || {
        let (mut buffer, mut subscriber, mut heard) = ([0; 512], None, Instant::now());
        let mut next_frame = Instant::now() + FRAME.mul_f64(fastrand::f64());
        while heard.elapsed() < ABANDONED {
            socket
                .set_read_timeout(Some(
                    next_frame.saturating_duration_since(Instant::now()).max(Duration::from_micros(100)),
                ))
                .unwrap();
            if let Ok((length, client)) = socket.recv_from(&mut buffer) {
                heard = Instant::now();
                if buffer[..length].starts_with(b"/xinfo") {
                    socket.send_to(INFO, client).ok();
                } else if buffer[..length].starts_with(b"/meters") {
                    subscriber = Some(client);
                }
            }
            if Instant::now() >= next_frame {
                next_frame += FRAME;
                subscriber.map(|client| socket.send_to(&frame(), client));
            }
        }
    });
    port
}

fn frame() -> Vec<u8> {
    let levels = (0..40).flat_map(|_| fastrand::i16(-30 * 256..-10 * 256).to_le_bytes());
    [&b"/meters/1\0\0\0,b\0\0"[..], &84_i32.to_be_bytes(), &40_i32.to_le_bytes()]
        .concat()
        .into_iter()
        .chain(levels)
        .collect()
}
