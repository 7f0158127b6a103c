//! A network and a table of mounts that only one test sees.

use std::process::Command;

use super::finish;

const INSIDE: &str = "AIRLOGIC_TEST_IN_NAMESPACE";

/// Runs `test` again, by its full name, in new namespaces with nothing but loopback. There it runs `body`.
pub fn in_namespace(test: &str, body: impl FnOnce()) {
    if std::env::var_os(INSIDE).is_some() {
        run_tool("ip link set lo up multicast on");
        return body();
    }
    let mut unshare = Command::new("unshare");
    unshare.args(["--map-root-user", "--net", "--mount"]).arg(std::env::current_exe().unwrap());
    let inside = finish(unshare.args(["--exact", test, "--ignored"]).env(INSIDE, "1"));
    assert!(inside.status == 0 && inside.stdout.contains(" 1 passed"), "{}{}", inside.stdout, inside.stderr);
}

/// Runs a program with its arguments, none of which has a space in it.
#[track_caller]
pub fn run_tool(line: &str) {
    let words: Vec<_> = line.split(' ').collect();
    let tool = finish(Command::new(words[0]).args(&words[1..]));
    assert_eq!(tool.status, 0, "{line}: {}", tool.stderr);
}
