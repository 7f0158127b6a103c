//! A stuck engine, which the binary cannot be made to have.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::*;
use crate::clock::Clock;

async fn ask(address: SocketAddr, line: &str, body: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(address).await.unwrap(), String::new());
    let request = format!("{line} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(request.as_bytes()).await.unwrap();
    stream.read_to_string(&mut answer).await.unwrap();
    answer
}

#[test]
fn while_the_engine_is_stuck_health_fails_and_a_failed_write_stays_undone() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("rules")).unwrap();
    std::fs::write(folder.path().join("rules/a.yaml"), "vars: { armed: false }\n").unwrap();
    std::fs::write(folder.path().join("station.yaml"), "http: { listen: '127.0.0.1:0' }\n").unwrap();
    let options = runtime::Options {
        folder: folder.path().into(),
        state: folder.path().join("state"),
        simulate: false,
        dry_run: false,
        clock: Clock::system(),
    };
    let http = Options::beside(&options, None);
    let test = async {
        let runtime = Runtime::start(options).await?;
        let address = start(&runtime, http)?.wait_for(Option::is_some).await?.unwrap();
        let (health, search, write) = tokio::join!(
            ask(address, "GET /healthz", ""),
            ask(address, "GET /api/history/1", ""),
            ask(address, "PUT /api/points/vars.armed", r#"{"value":true}"#)
        );
        for answer in [health, search, write] {
            assert!(answer.contains(" 503 "), "{answer}");
        }

        let later = async {
            (ask(address, "GET /healthz", "").await, ask(address, "GET /api/points/vars.armed", "").await)
        };
        let (health, read) = runtime.serve_until(later).await.unwrap();
        assert!(health.contains(" 200 ") && read.contains(r#""value":false"#), "{health}\n{read}");
        Ok(())
    };
    runtime::block_on(test).unwrap();
}
