//! What a service manager and a package need of the binary.

use crate::support::Folder;

#[test]
#[cfg(unix)]
fn it_tells_systemd_that_it_is_ready_and_feeds_the_watchdog() {
    use crate::support::{PATIENCE, Process, airlogic};

    let folder = Folder::with(&[("station.yaml", "")]);
    let systemd = std::os::unix::net::UnixDatagram::bind(folder.join("notify")).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let binary = airlogic(&[]);
    // systemd names the process that must feed the watchdog, as `$$` does here.
    let mut shell = std::process::Command::new("sh");
    shell
        .args(["-c", r#"WATCHDOG_PID=$$ exec "$0" run --listen 127.0.0.1:0"#])
        .arg(binary.get_program())
        .current_dir(folder.path());
    let _engine =
        Process::start(shell.env("NOTIFY_SOCKET", folder.join("notify")).env("WATCHDOG_USEC", "200000"));
    let mut buffer = [0; 64];
    for expected in ["READY=1", "WATCHDOG=1", "WATCHDOG=1", "WATCHDOG=1"] {
        let length = systemd.recv(&mut buffer).unwrap();
        assert_eq!(str::from_utf8(&buffer[..length]).unwrap().trim(), expected);
    }
}

#[test]
fn man_pages_and_completions_cover_the_commands() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.airlogic(&["man", "man"]).status, 0);
    let page = |name: &str| std::fs::read_to_string(folder.join(&format!("man/{name}.1"))).unwrap();
    assert!(page("airlogic").contains("probe") && page("airlogic-run").contains("simulate"));
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.airlogic(&["completions", shell]).stdout.contains("dry-run"), "{shell}");
    }
}
