//! The processes that are measured.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::json;
use tempfile::TempDir;

use crate::measure::Pair;

/// The argument that makes this program the relay.
pub const RELAY: &str = "--relay";
const AIRLOGIC: &str = env!("CARGO_BIN_EXE_airlogic");

/// A process, killed when dropped.
pub struct Contestant {
    child: Child,
    pub folder: TempDir,
}

/// The floor: reads one socket and writes the other, and parses nothing.
pub fn relay(from: u16, to: u16) {
    let [mut from, mut to] = [from, to].map(|port| TcpStream::connect(("127.0.0.1", port)).unwrap());
    to.set_nodelay(true).unwrap();
    let mut echoes = to.try_clone().unwrap();
    std::thread::spawn(move || std::io::copy(&mut echoes, &mut std::io::sink()));
    let mut buffer = vec![0; 64 << 10];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        to.write_all(&buffer[..length]).unwrap();
    }
}

impl Contestant {
    pub fn relay(Pair { from, to }: &Pair) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        Self::start(
            command.arg(RELAY).args([from.port, to.port].map(|port| port.to_string())),
            TempDir::new().unwrap(),
        )
    }

    /// Stock TCP nodes, and one function node that turns a GPI transition into a GPO write.
    pub fn node_red(Pair { from, to }: &Pair) -> Self {
        let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("node-red");
        let program = home.join("node_modules/node-red/red.js");
        if !program.exists() {
            let mut install = Command::new("npm");
            install
                .args(["install", "--silent", "--no-audit", "--no-fund", "node-red@4", "--prefix"])
                .arg(&home);
            assert!(install.status().expect("npm is needed").success(), "cannot install Node-RED");
        }
        let function = r#"const m = /^GPI (\d+) ([hlHL]{5})/.exec(msg.payload);
            if (!m) return null;
            msg.payload = "GPO " + m[1] + " " + m[2].replace(/[hl]/g, "x") + "\r\n";
            return msg;"#;
        let flows = json!([
            { "id": "tab", "type": "tab" },
            { "id": "in", "z": "tab", "type": "tcp in", "server": "client", "host": "127.0.0.1", "port": from.port,
              "datamode": "stream", "datatype": "utf8", "newline": "\\n", "wires": [["snake"]] },
            { "id": "snake", "z": "tab", "type": "function", "func": function, "outputs": 1, "wires": [["out"]] },
            // Unlike `tcp out`, this one reads, so an echoing node is not left to block.
            { "id": "out", "z": "tab", "type": "tcp request", "server": "127.0.0.1", "port": to.port.to_string(), "out": "sit", "ret": "buffer", "splitc": " ", "wires": [[]] },
        ]);
        let folder = TempDir::new().unwrap();
        fs::write(folder.path().join("flows.json"), flows.to_string()).unwrap();
        let settings = "module.exports = { flowFile: 'flows.json', httpAdminRoot: false, httpNodeRoot: false, tcpMsgQueueSize: 1e7, telemetry: { enabled: false } }";
        fs::write(folder.path().join("settings.js"), settings).unwrap();
        Self::start(Command::new("node").arg(program).args(["--userDir", "."]), folder)
    }

    /// `devices` are names, drivers and ports; `files` are paths and contents.
    pub fn airlogic(devices: &[(String, &str, u16)], files: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        let lines = devices.iter().map(|(name, driver, port)| {
            format!("  {name}: {{ driver: {driver}, host: 127.0.0.1, port: {port} }}\n")
        });
        let settings = format!("http: {{ listen: '127.0.0.1:0' }}\ndevices:\n{}", lines.collect::<String>());
        for (path, contents) in files.iter().chain([&("station.yaml", settings.as_str())]) {
            fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
            fs::write(folder.path().join(path), contents).unwrap();
        }
        let engine = Self::start(Command::new(AIRLOGIC).arg("run"), folder);
        engine.wait_for_log("is online", devices.len());
        // First values, and the start-up's own writes to the disk.
        std::thread::sleep(Duration::from_secs(3));
        engine
    }

    fn start(command: &mut Command, folder: TempDir) -> Self {
        let log = File::create(folder.path().join("log")).unwrap();
        let child = command
            .current_dir(folder.path())
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log)
            .spawn()
            .unwrap();
        Self { child, folder }
    }

    pub fn logged(&self, words: &str) -> usize {
        fs::read_to_string(self.folder.path().join("log")).unwrap().matches(words).count()
    }

    fn wait_for_log(&self, words: &str, times: usize) {
        let start = Instant::now();
        while self.logged(words) < times {
            assert!(start.elapsed() < Duration::from_secs(120), "`{words}` was not logged {times} times");
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// How long `airlogic check` takes on its station.
    pub fn check_time(&self) -> Duration {
        let start = Instant::now();
        assert!(
            Command::new(AIRLOGIC).arg("check").arg(self.folder.path()).output().unwrap().status.success()
        );
        start.elapsed()
    }

    /// The most memory that it has had resident, in MB.
    pub fn peak_memory(&self) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        line.trim().trim_end_matches(" kB").parse::<f64>().unwrap() * 1024.0 / 1e6
    }

    /// The share of one core, in percent, that all its threads use during `work`.
    pub fn cpu_during(&self, work: impl FnOnce()) -> f64 {
        let nanos = || {
            let threads = fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
            let figures =
                threads.filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("schedstat")).ok());
            figures.map(|figures| figures.split(' ').next().unwrap().parse::<f64>().unwrap()).sum::<f64>()
        };
        let (start, before) = (Instant::now(), nanos());
        work();
        (nanos() - before) / start.elapsed().as_nanos() as f64 * 100.0
    }
}

impl Drop for Contestant {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
            log.lines().rev().take(20).for_each(|line| eprintln!("{line}"));
        }
    }
}

/// The share of one core, in percent, for which a virtual machine's host kept it waiting during `work`.
pub fn stolen_during(work: impl FnOnce()) -> f64 {
    let hundredths = || {
        let figures = fs::read_to_string("/proc/stat").unwrap();
        figures.split_whitespace().nth(8).unwrap().parse::<f64>().unwrap()
    };
    let (start, before) = (Instant::now(), hundredths());
    work();
    (hundredths() - before) / start.elapsed().as_secs_f64()
}
