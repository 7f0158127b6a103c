use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use ipnet::IpNet;

use crate::files::{Fault, Faults, Fields, Node};

/// Where we listen for a device, and who may speak there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listen {
    /// The local address and port.
    pub address: SocketAddr,
    /// Empty stands for this machine alone.
    allowed: Vec<IpNet>,
}

impl Listen {
    /// Reads `listen:` and `allow:`. The protocols have no login, so beyond loopback the list is required.
    pub fn read(fields: &mut Fields<'_>, faults: &mut Faults) -> Option<Self> {
        let (listen, allow) = (fields.get("listen"), fields.get("allow"));
        let senders = allow.map_or(&[][..], Node::items);
        let allowed: Vec<_> = senders.iter().filter_map(|node| faults.take(read_network(node))).collect();
        let Some(listen) = listen else {
            allow.into_iter().for_each(|allow| faults.add(allow.error("`allow:` needs `listen:`")));
            return None;
        };
        let address = faults.take(read_address(listen))?;
        if !address.ip().is_loopback() && senders.is_empty() {
            faults.add(
                listen.error("to listen beyond this machine, say who may send").help(
                    "add `allow:` with addresses or networks, as in `allow: [192.0.2.50, 192.0.2.64/28]`",
                ),
            );
        }
        if address.ip().is_loopback() && allowed.iter().any(|network| !network.addr().is_loopback()) {
            faults.add(
                listen
                    .error("other machines cannot reach this address, though `allow:` names them")
                    .warning()
                    .help(format!("write `listen: 0.0.0.0:{}`", address.port())),
            );
        }
        Some(Self { address, allowed })
    }

    /// Whether what comes from this address is to be heard.
    pub fn allows(&self, sender: IpAddr) -> bool {
        // A socket of both families shows IPv4 senders in IPv6 form.
        let sender = sender.to_canonical();
        match &self.allowed[..] {
            [] => sender.is_loopback(),
            allowed => allowed.iter().any(|network| network.contains(&sender)),
        }
    }
}

fn read_address(node: &Node) -> Result<SocketAddr, Fault> {
    let text = node.text()?.trim();
    let on_loopback = text.parse().map(|port: u16| (Ipv4Addr::LOCALHOST, port).into());
    on_loopback
        .ok()
        .or_else(|| text.parse().ok())
        .filter(|address: &SocketAddr| address.port() != 0)
        .ok_or_else(|| {
            node.error(format!("cannot listen on `{text}`"))
                .help("write a port, as in `9000`, or an address and a port, as in `0.0.0.0:9000`")
        })
}

fn read_network(node: &Node) -> Result<IpNet, Fault> {
    let text = node.text()?.trim();
    let (address, bits) = text.split_once('/').map_or((text, None), |(address, bits)| (address, Some(bits)));
    let network = address.parse().ok().and_then(|address: IpAddr| match bits {
        Some(bits) => IpNet::new(address, bits.parse().ok()?).ok(),
        None => Some(address.into()),
    });
    network.ok_or_else(|| {
        node.error(format!("`{text}` is not an address or a network"))
            .help("write it like `192.0.2.50` or `192.0.2.0/24`; names are not looked up")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::{Source, parse_yaml};

    fn read(settings: &str) -> Result<Listen, String> {
        let mut faults = Faults::default();
        let node = parse_yaml(&Source::new("station.yaml", settings.into()), &mut faults).unwrap();
        let listen = Listen::read(&mut node.fields().unwrap(), &mut faults);
        listen.filter(|_| faults.is_empty()).ok_or_else(|| faults.to_string())
    }

    #[test]
    fn a_bare_port_is_for_this_machine_alone() {
        let listen = read("listen: 9000").unwrap();
        assert_eq!(listen.address.to_string(), "127.0.0.1:9000");
        assert!(listen.allows([127, 0, 0, 1].into()) && !listen.allows([192, 0, 2, 1].into()));
    }

    #[test]
    fn only_listed_senders_are_allowed() {
        let listen = read("{ listen: '[::]:9000', allow: [192.0.2.5, 192.0.2.64/28] }").unwrap();
        let allows = |sender: &str| listen.allows(sender.parse().unwrap());
        assert!(allows("192.0.2.5") && allows("192.0.2.79") && allows("::ffff:192.0.2.5"));
        assert!(!allows("192.0.2.6") && !allows("192.0.2.80") && !allows("127.0.0.1"));
    }

    #[test]
    fn unsafe_or_useless_settings_are_explained() {
        for (settings, words) in [
            ("listen: 0.0.0.0:9000", "say who may send"),
            ("{ listen: '0.0.0.0:9000', allow: [] }", "say who may send"),
            ("{ listen: 9000, allow: 192.0.2.5 }", "cannot reach this address"),
            ("{ listen: 9000, allow: studio }", "not an address or a network"),
            ("{ listen: 9000, allow: 127.0.0.1/33 }", "not an address or a network"),
            ("allow: 192.0.2.5", "needs `listen:`"),
            ("listen: 0", "cannot listen on `0`"),
        ] {
            assert!(read(settings).unwrap_err().contains(words), "{settings}");
        }
    }
}
