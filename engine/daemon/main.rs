//! The `airlogic` program: everything that touches a socket, a file or a clock.

mod alerts;
mod cli;
mod client;
mod clock;
mod commands;
mod demo;
mod folder;
mod history;
mod http;
mod loading;
mod logging;
mod output;
mod pem;
mod platform;
mod runtime;
mod settings;
mod sim;
mod sqlite;
mod standby;
mod store;
mod threads;
mod web;

use std::process::ExitCode;

use clap::Parser;

/// Rhai recurses, within limits that a debug build needs this much room for. Only what is used is committed.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    let cli = cli::Cli::parse();
    // reqwest cannot build any client without one. This fails only if there is one already.
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but needs only a C compiler")]
    rustls::crypto::ring::default_provider().install_default().ok();
    exit_on_panic();
    let work =
        std::thread::Builder::new().name("engine".into()).stack_size(STACK_BYTES).spawn(move || cli.run());
    match work.map_err(anyhow::Error::from).and_then(|work| work.join().unwrap_or(Ok(ExitCode::FAILURE))) {
        Ok(status) => status,
        Err(error) => {
            if !is_closed_pipe(&error) {
                eprintln!("error: {error:#}");
            }
            ExitCode::FAILURE
        }
    }
}

/// As when the output goes to `head`, which is no news to whoever put it there.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe)
}

/// A panic in any thread or task must end the process, so that its supervisor starts a whole one.
fn exit_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(1);
    }));
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_task_that_dies_takes_the_process_along() {
        const IS_CHILD: &str = "AIRLOGIC_TEST_PANIC";
        if std::env::var_os(IS_CHILD).is_some() {
            super::exit_on_panic();
            // By itself, tokio would catch this and go on.
            let doomed = async { Ok(tokio::task::spawn_local(async { panic!("on purpose") }).await.is_ok()) };
            crate::runtime::block_on(doomed).unwrap();
            return;
        }
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let child = child.arg("a_task_that_dies").env(IS_CHILD, "1").output().unwrap();
        assert_eq!(child.status.code(), Some(1));
    }
}
