//! Sending edges through a contestant, and checking what comes out.

use std::time::{Duration, Instant};

use crate::contestants::Contestant;
use crate::node::{Edge, Node};

/// Between single edges, so that each finds the contestant asleep, as a real one would.
const GAP: Duration = Duration::from_millis(1);

/// A contestant between two nodes.
pub struct Snake {
    pub contestant: Contestant,
    pub from: Node,
    pub to: Node,
    latencies: Vec<Duration>,
}

impl Snake {
    pub fn new(ports: usize, echoes: bool, start: impl FnOnce(&Node, &Node) -> Contestant) -> Self {
        let (from, to) = (Node::start(ports, false), Node::start(ports, echoes));
        let contestant = start(&from, &to);
        from.wait_for_client();
        let mut snake = Self { contestant, from, to, latencies: Vec::new() };
        // To warm up caches and compilers.
        snake.time_edges(1000);
        snake.latencies.clear();
        snake
    }

    /// Times one edge.
    pub fn time_edge(&mut self) -> Duration {
        std::thread::sleep(GAP);
        let (edges, line) = self.from.make_edges(1);
        let sent = self.from.send(&line);
        self.receive(&edges) - sent
    }

    /// Adds to what [`Snake::latency`] tells of.
    pub fn time_edges(&mut self, count: usize) {
        for _ in 0..count {
            let latency = self.time_edge();
            self.latencies.push(latency);
        }
    }

    pub fn latency(&mut self, percent: usize) -> Duration {
        percentile(&mut self.latencies, percent)
    }

    /// Edges a second, in the middle one of three bursts.
    pub fn burst(&mut self, count: usize) -> f64 {
        let mut times = [(); 3].map(|()| {
            std::thread::sleep(Duration::from_secs(1));
            let (edges, lines) = self.from.make_edges(count);
            let sent = self.from.send(&lines);
            self.receive(&edges) - sent
        });
        std::thread::sleep(Duration::from_millis(500));
        assert!(self.to.writes.try_recv().is_err(), "an edge was made up");
        count as f64 / percentile(&mut times, 50).as_secs_f64()
    }

    /// Waits for exactly these edges, in order, and says when the last came.
    pub fn receive(&self, mut expected: &[Edge]) -> Instant {
        loop {
            let (at, edges) = self.to.writes.recv_timeout(Duration::from_secs(30)).expect("an edge was lost");
            expected = expected.strip_prefix(&edges[..]).expect("an edge was lost, made up or out of order");
            if expected.is_empty() {
                return at;
            }
        }
    }
}

/// Times single edges through each in turn, so that the machine's moods touch all alike.
pub fn time_in_turns(snakes: &mut [&mut Snake]) {
    for _ in 0..20 {
        snakes.iter_mut().for_each(|snake| snake.time_edges(250));
    }
}

pub fn percentile(times: &mut [Duration], percent: usize) -> Duration {
    times.sort_unstable();
    times[(times.len() - 1) * percent / 100]
}

/// The two nodes of a snake, as a station's devices `a` and `b`.
pub fn pair(from: &Node, to: &Node) -> Vec<(String, &'static str, u16)> {
    vec![("a".into(), "lwrp", from.port), ("b".into(), "lwrp", to.port)]
}

pub fn snake_rule(ports: usize) -> String {
    format!(
        "rules:\n  snake_$n: {{ for_each: {{ n: 1-{ports} }}, snake: {{ from: a.gpi$n, to: b.gpo$n }} }}\n"
    )
}

/// A `when` rule with a condition for each pin, which together do what a snake does.
pub fn when_rules(ports: usize) -> String {
    format!(
        "vars: {{ armed: true }}
rules:
  pin_$n_$p:
    for_each: {{ n: 1-{ports}, p: 1-5 }}
    when: a.gpi$n.pin$p && vars.armed
    do: {{ set: {{ b.gpo$n.pin$p: true }} }}
    else: {{ set: {{ b.gpo$n.pin$p: false }} }}
"
    )
}
