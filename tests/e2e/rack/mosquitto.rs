//! A real broker, and its own clients.

use std::net::{SocketAddr, TcpStream};
use std::process::Command;

use super::own_address;
use crate::support::{Folder, Process, eventually, finish};

pub struct Mosquitto {
    pub address: SocketAddr,
    /// A second port, which asks for a login and perhaps more.
    pub guarded: SocketAddr,
    pub folder: Folder,
    process: Option<Process>,
}

impl Mosquitto {
    /// One that is not started. What is retained outlives a stop.
    pub fn new() -> Self {
        let broker =
            Self { address: own_address(), guarded: own_address(), folder: Folder::with(&[]), process: None };
        broker.configure("");
        broker
    }

    /// `guards` are further settings for the second port.
    pub fn configure(&self, guards: &str) {
        self.run("mosquitto_passwd -c -b passwords air sesame");
        let [open, guarded] =
            [self.address, self.guarded].map(|at| format!("listener {} {}", at.port(), at.ip()));
        let settings = format!(
            "user root\npersistence true\nper_listener_settings true\n\
             {open}\nallow_anonymous true\n{guarded}\npassword_file passwords\n{guards}"
        );
        self.folder.write("mosquitto.conf", settings);
    }

    pub fn start(&mut self) {
        let mut command = Command::new("mosquitto");
        self.process =
            Some(Process::start(command.args(["-c", "mosquitto.conf"]).current_dir(self.folder.path())));
        eventually("Mosquitto listens", || TcpStream::connect(self.address).is_ok());
    }

    pub fn stop(&mut self) {
        self.process.take().unwrap().stop();
    }

    pub fn signal(&self, name: &str) {
        self.process.as_ref().unwrap().signal(name);
    }

    /// Returns once the broker has the message.
    pub fn publish(&self, topic: &str, payload: &str, retain: bool) {
        self.folder.write("payload", payload);
        let retain = if retain { " -r" } else { "" };
        self.run(&format!("mosquitto_pub {} -q 1 -t {topic} -f payload{retain}", self.options()));
    }

    /// Prints `TOPIC PAYLOAD` for every message, the retained ones first.
    pub fn overhear(&self) -> Process {
        self.publish("subscribed", "yes", true);
        let options = format!("{} -v -t #", self.options());
        let subscriber = Process::start(Command::new("mosquitto_sub").args(options.split(' ')));
        subscriber.wait_for_all(&["subscribed yes"]);
        subscriber
    }

    /// Makes `NAME.pem` and `NAME.key`: an authority, or with an `issuer`, a certificate for the second port.
    pub fn certify(&self, name: &str, issuer: Option<&str>) {
        let issued = issuer.map(|issuer| {
            let ip = self.guarded.ip();
            format!(" -CA {issuer}.pem -CAkey {issuer}.key -addext subjectAltName=IP:{ip} -addext basicConstraints=CA:FALSE")
        });
        self.run(&format!(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN={name} \
             -out {name}.pem -keyout {name}.key{}",
            issued.unwrap_or_default()
        ));
    }

    fn options(&self) -> String {
        format!("-h {} -p {}", self.address.ip(), self.address.port())
    }

    #[track_caller]
    fn run(&self, line: &str) {
        let words: Vec<_> = line.split(' ').collect();
        let tool = finish(Command::new(words[0]).args(&words[1..]).current_dir(self.folder.path()));
        assert_eq!(tool.status, 0, "{line}: {}", tool.stderr);
    }
}
