//! A real etcd of three members, on loopback.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::process::Command;

use serde_json::Value;

use crate::support::{Finished, Folder, Process, eventually, finish};

pub struct Cluster {
    /// None while a member is down.
    members: [Option<Process>; 3],
    pub clients: [SocketAddr; 3],
    peers: [SocketAddr; 3],
    is_secure: bool,
    pub folder: Folder,
}

impl Cluster {
    pub fn start() -> Self {
        Self::start_as(false)
    }

    /// It wants TLS, with `server.pem` and `server.key` from clients too. `client.pem` is their CA.
    pub fn start_secure() -> Self {
        Self::start_as(true)
    }

    fn start_as(is_secure: bool) -> Self {
        // On an address of its own, no other test can take a port before etcd does, or while it is down.
        let host = Ipv4Addr::new(127, fastrand::u8(1..), fastrand::u8(..), fastrand::u8(1..255));
        let taken = [(); 2].map(|()| [(); 3].map(|()| TcpListener::bind((host, 0)).unwrap()));
        let [clients, peers] = taken.map(|ports| ports.map(|port| port.local_addr().unwrap()));
        let mut cluster =
            Self { members: Default::default(), clients, peers, is_secure, folder: Folder::with(&[]) };
        if is_secure {
            let mut trustme = Command::new("python3");
            trustme.args(["-m", "trustme", "-i", "127.0.0.1", &host.to_string()]);
            assert_eq!(finish(trustme.current_dir(cluster.folder.path())).status, 0);
        }
        (0..3).for_each(|member| cluster.revive(member));
        eventually("etcd is healthy", || cluster.ctl(&["endpoint", "health"]).status == 0);
        cluster
    }

    pub fn url(&self, address: SocketAddr) -> String {
        format!("{}://{address}", if self.is_secure { "https" } else { "http" })
    }

    pub fn kill(&mut self, member: usize) {
        self.members[member] = None;
    }

    pub fn revive(&mut self, member: usize) {
        let all: Vec<_> = (0..).zip(self.peers).map(|(n, peer)| format!("m{n}=http://{peer}")).collect();
        let (client, peer) = (self.url(self.clients[member]), format!("http://{}", self.peers[member]));
        let mut etcd = Command::new("etcd");
        etcd.args(["--name", &format!("m{member}"), "--initial-cluster", &all.join(",")])
            .args(["--listen-client-urls", &client, "--advertise-client-urls", &client])
            .args(["--listen-peer-urls", &peer, "--initial-advertise-peer-urls", &peer])
            // Small enough for a test to fill.
            .arg("--quota-backend-bytes=2000000")
            .args(["--unsafe-no-fsync", "--bcrypt-cost=4", "--logger=zap", "--log-level=error"]);
        if self.is_secure {
            etcd.args(["--cert-file=server.pem", "--key-file=server.key"])
                .args(["--client-cert-auth", "--trusted-ca-file=client.pem"]);
        }
        self.members[member] = Some(Process::start(etcd.current_dir(self.folder.path())));
    }

    pub fn ctl(&self, arguments: &[&str]) -> Finished {
        let mut etcdctl = Command::new("etcdctl");
        etcdctl.args(["--endpoints", &self.clients.map(|client| self.url(client)).join(",")]);
        if self.is_secure {
            etcdctl.args(["--cacert=client.pem", "--cert=server.pem", "--key=server.key"]);
        }
        finish(etcdctl.args(arguments).env("NO_PROXY", "*").current_dir(self.folder.path()))
    }

    pub fn leader(&self) -> usize {
        let members: Vec<Value> =
            serde_json::from_str(&self.ctl(&["endpoint", "status", "-w", "json"]).stdout).unwrap();
        members.iter().position(|it| it["Status"]["leader"] == it["Status"]["header"]["member_id"]).unwrap()
    }
}
