//! Sending edges through a contestant, and checking what comes out.

use std::time::{Duration, Instant};

use crate::contestants::Contestant;
use crate::node::{Edge, Node};

/// Between single edges, so that each finds the contestant asleep, as a real one would.
const GAP: Duration = Duration::from_millis(1);
/// For stray edges to show, and for the contestant to come to rest.
const AFTER_BURST: Duration = Duration::from_secs(1);

/// Two nodes, with edges going from one to the other.
pub struct Pair {
    pub from: Node,
    pub to: Node,
}

/// A contestant between two nodes.
pub struct Snake {
    pub contestant: Contestant,
    pub pair: Pair,
    latencies: Vec<Duration>,
}

impl Pair {
    pub fn new(ports: usize, echoes: bool) -> Self {
        Self { from: Node::start(ports, false), to: Node::start(ports, echoes) }
    }

    /// As a station's devices `a` and `b`, with `suffix` after each name.
    pub fn devices(&self, suffix: &str) -> Vec<(String, &'static str, u16)> {
        vec![(format!("a{suffix}"), "lwrp", self.from.port), (format!("b{suffix}"), "lwrp", self.to.port)]
    }

    /// Sends edges and waits for exactly these, in order. Says when the first left and the last came.
    fn carry(&mut self, (edges, lines): (Vec<Edge>, Vec<u8>)) -> (Instant, Instant) {
        let (sent, mut expected) = (self.from.send(&lines), &edges[..]);
        loop {
            let (at, edges) = self.to.writes.recv_timeout(Duration::from_secs(30)).expect("an edge was lost");
            expected = expected.strip_prefix(&edges[..]).expect("an edge was lost, made up or out of order");
            if expected.is_empty() {
                return (sent, at);
            }
        }
    }
}

/// How long `count` edges take, shared between the pairs, which all send at once.
pub fn time_burst(pairs: &mut [Pair], count: usize) -> Duration {
    let share = count / pairs.len();
    let bursts: Vec<_> = pairs.iter_mut().map(|pair| pair.from.make_edges(share)).collect();
    let (starts, ends): (Vec<_>, Vec<_>) = std::thread::scope(|scope| {
        let threads = pairs.iter_mut().zip(bursts).map(|(pair, burst)| scope.spawn(|| pair.carry(burst)));
        threads.collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).unzip()
    });
    std::thread::sleep(AFTER_BURST);
    assert!(pairs.iter().all(|pair| pair.to.writes.try_recv().is_err()), "an edge was made up");
    *ends.iter().max().unwrap() - *starts.iter().min().unwrap()
}

impl Snake {
    pub fn new(ports: usize, echoes: bool, start: impl FnOnce(&Pair) -> Contestant) -> Self {
        let pair = Pair::new(ports, echoes);
        let contestant = start(&pair);
        pair.from.wait_for_client();
        let mut snake = Self { contestant, pair, latencies: Vec::new() };
        // To warm up caches and compilers.
        snake.time_edges(1000);
        snake.latencies.clear();
        snake
    }

    /// Through airlogic, with one file of rules or one script.
    pub fn airlogic(ports: usize, echoes: bool, file: (&str, &str)) -> Self {
        Self::new(ports, echoes, |pair| Contestant::airlogic(&pair.devices(""), &[file]))
    }

    /// Times one edge.
    pub fn time_edge(&mut self) -> Duration {
        std::thread::sleep(GAP);
        let edge = self.pair.from.make_edges(1);
        let (sent, came) = self.pair.carry(edge);
        came - sent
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

    pub fn time_burst(&mut self, count: usize) -> Duration {
        time_burst(std::slice::from_mut(&mut self.pair), count)
    }
}

/// Has `time_each` time its bursts three times over, and gives the middle time of each.
pub fn middle_of_three<const N: usize>(mut time_each: impl FnMut() -> [Duration; N]) -> [Duration; N] {
    let turns = [(); 3].map(|()| time_each());
    std::array::from_fn(|place| percentile(&mut turns.map(|turn| turn[place]), 50))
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
