use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use super::{airlogic, eventually};

/// A running process, killed when dropped. If the test has failed, its output is then shown.
pub struct Process {
    child: Child,
    /// Standard output and standard error together.
    lines: Arc<Mutex<Vec<String>>>,
    /// How many of them `wait_for` has passed.
    passed: usize,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = Arc::new(Mutex::new(Vec::new()));
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for pipe in pipes {
            let lines = Arc::clone(&lines);
            std::thread::spawn(move || {
                BufReader::new(pipe)
                    .lines()
                    .map_while(Result::ok)
                    .for_each(|line| lines.lock().unwrap().push(line))
            });
        }
        Self { child, lines, passed: 0 }
    }

    /// A process whose output goes elsewhere.
    pub fn adopt(child: Child) -> Self {
        Self { child, lines: Arc::default(), passed: 0 }
    }

    /// Waits for a line with these words, later than the last that was waited for.
    #[track_caller]
    pub fn wait_for(&mut self, words: &str) -> String {
        let find =
            || self.lines.lock().unwrap().iter().skip(self.passed).position(|line| line.contains(words));
        eventually(words, || find().is_some());
        self.passed += find().unwrap() + 1;
        self.lines.lock().unwrap()[self.passed - 1].clone()
    }

    /// As `kill -9`.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }

    /// All that it has printed.
    pub fn output(&self) -> String {
        self.lines.lock().unwrap().join("\n")
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn type_line(&mut self, line: &str) {
        writeln!(self.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    /// Sends a signal by name, such as `TERM`.
    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for it to exit, and gives its status unless a signal ended it.
    pub fn exit_status(&mut self) -> Option<i32> {
        eventually("the process exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!("---- process {} ----\n{}", self.child.id(), self.output());
        }
    }
}

/// `airlogic sim` on a free port of loopback.
pub struct Sim {
    process: Process,
    pub port: u16,
}

impl Sim {
    pub fn start(driver: &str, settings: &str) -> Self {
        let mut process = Process::start(&mut airlogic(&[
            "sim",
            driver,
            "--listen",
            "127.0.0.1:0",
            "--settings",
            settings,
        ]));
        let port = process.wait_for("listening on").rsplit(':').next().unwrap().parse().unwrap();
        Self { process, port }
    }

    /// Works the front panel, as in `gpi1.pin1 on`.
    #[track_caller]
    pub fn operate(&mut self, line: &str) {
        assert_eq!(self.ask(line), "ok");
    }

    #[track_caller]
    pub fn wait_until(&mut self, point: &str, value: &str) {
        let wanted = format!("{point} = {value}");
        eventually(&wanted, || self.ask(point) == wanted);
    }

    fn ask(&mut self, line: &str) -> String {
        self.process.type_line(line);
        self.process.wait_for("")
    }
}
