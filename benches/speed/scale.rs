//! Many rules, many devices, timers, and doing nothing.

use std::fmt::Write;
use std::time::{Duration, Instant};

use crate::contestants::Contestant;
use crate::measure::{Snake, pair, percentile, snake_rule, time_in_turns, when_rules};
use crate::mixer;
use crate::node::Node;
use crate::table::{figure, judged, time};

const RULES_PER_NODE: usize = 5000;

/// A hundred rules that the edges go through, and the rest, each written out, on other nodes.
fn with_rules(count: usize) -> Snake {
    let others: Vec<Node> =
        (0..(count - 100).div_ceil(RULES_PER_NODE)).map(|_| Node::start(1000, false)).collect();
    let mut rules = String::from("rules:\n");
    for number in 0..count - 100 {
        let (node, port, pin) = (number / RULES_PER_NODE, 1 + number % 1000, 1 + number / 1000 % 5);
        let (input, output) = (format!("n{node}.gpi{port}.pin{pin}"), format!("n{node}.gpo{port}.pin{pin}"));
        writeln!(
            rules,
            "  rule_{number}:\n    when: {input} && vars.armed\n    do:\n      - set: {{ {output}: true }}"
        )
        .unwrap();
    }
    Snake::new(20, false, |from, to| {
        let others =
            others.iter().enumerate().map(|(number, node)| (format!("n{number}"), "lwrp", node.port));
        Contestant::airlogic(
            &[pair(from, to), others.collect()].concat(),
            &[("rules/a.yaml", &when_rules(20)), ("rules/b.yaml", &rules)],
        )
    })
}

/// The time from saving a new rule until it is live, and the longest that an edge took meanwhile.
fn reload(snake: &mut Snake, number: usize) -> (Duration, Duration) {
    let rule = format!("rules: {{ new_{number}: {{ every: 1h, do: {{ log: tick }} }} }}\n");
    std::fs::write(snake.contestant.folder.path().join("rules/new.yaml"), rule).unwrap();
    let (saved, mut longest) = (Instant::now(), Duration::ZERO);
    while snake.contestant.logged("reloaded") < number {
        longest = (0..20).map(|_| snake.time_edge()).fold(longest, Duration::max);
    }
    (saved.elapsed(), (0..200).map(|_| snake.time_edge()).fold(longest, Duration::max))
}

pub fn rules() {
    let mut few = with_rules(100);
    for (count, name) in [(10_000, "10,000"), (100_000, "100,000")] {
        let mut many = with_rules(count);
        time_in_turns(&mut [&mut few, &mut many]);
        let ratio = many.latency(50).div_duration_f64(few.latency(50));
        let latency =
            format!("{}: {ratio:.2} × that with 100 ({})", time(many.latency(50)), time(few.latency(50)));
        let (mut reloads, mut holds): (Vec<_>, Vec<_>) =
            (1..=5).map(|number| reload(&mut many, number)).unzip();
        let (check, reload, held) =
            (many.contestant.check_time(), percentile(&mut reloads, 50), percentile(&mut holds, 100));
        let loading =
            format!("{} and {}; {:.0} MB", time(check), time(reload), many.contestant.peak_memory());
        let rows = [
            ("median latency", latency, "1.1 ×", ratio <= 1.1),
            ("`check`, and from a save to live", loading, "1 s", check.max(reload) < Duration::from_secs(1)),
            ("slowest edge during five reloads", time(held), "5 ms", held <= Duration::from_millis(5)),
        ];
        for (measure, found, target, is_met) in rows {
            let measure = format!("{name} rules: {measure}");
            if count == 10_000 { judged(&measure, &found, target, is_met) } else { figure(&measure, &found) }
        }
    }
}

/// Each node has a failover between two of its inputs and a snake. Each mixer has a rule on each of 16 meters.
fn with_plant(nodes: usize, mixers: usize) -> Snake {
    let rules = format!(
        "rules:
  air_$n:
    for_each: {{ n: 1-{nodes} }}
    failover:
      switch: n$n.dst1.source
      sources: [{{ name: a, value: 101, fails_when: n$n.input1.silent }}, {{ name: b, value: 102, fails_when: n$n.input2.silent }}]
  lamps_$n: {{ for_each: {{ n: 1-{nodes} }}, snake: {{ from: n$n.gpi1, to: n$n.gpo1 }} }}
  quiet_$m_$c: {{ for_each: {{ m: 1-{mixers}, c: 1-16 }}, when: m$m.ch$c.level < -50dB, for: 10s, do: {{ log: quiet }} }}
"
    );
    let nodes: Vec<Node> = (0..nodes).map(|_| Node::start(8, false)).collect();
    Snake::new(8, false, |from, to| {
        let mut devices = pair(from, to);
        devices.extend((1..).zip(&nodes).map(|(number, node)| (format!("n{number}"), "lwrp", node.port)));
        devices.extend((1..=mixers).map(|number| (format!("m{number}"), "xair", mixer::start())));
        Contestant::airlogic(&devices, &[("rules/a.yaml", &snake_rule(8)), ("rules/b.yaml", &rules)])
    })
}

pub fn plant() {
    for (nodes, mixers) in [(250, 20), (2500, 200)] {
        let mut plant = with_plant(nodes, mixers);
        let cpu = plant.contestant.cpu_during(|| std::thread::sleep(Duration::from_secs(10)));
        plant.time_edges(5000);
        assert_eq!(plant.contestant.logged("WARN"), 0, "the plant did not run cleanly");
        let (memory, slow) = (plant.contestant.peak_memory(), plant.latency(99));
        let measure = format!("{nodes} nodes and {mixers} mixers: one core, memory, 99th percentile");
        let found = format!("{cpu:.1}%, {memory:.0} MB, {}", time(slow));
        let is_met = cpu < 10.0 && memory < 100.0 && slow < Duration::from_millis(1);
        if nodes == 250 {
            judged(&measure, &found, "10%, 100 MB, 1 ms", is_met)
        } else {
            figure(&measure, &found)
        }
    }
}

/// An edge is passed on after a wait. Lateness is all that the edge took beyond the wait.
pub fn timers() {
    const WAIT: Duration = Duration::from_millis(7);
    let rules = when_rules(8)
        .replace("{ set:", &format!("[{{ wait: {}ms }}, {{ set:", WAIT.as_millis()))
        .replace("e } }", "e } }]");
    let mut snake =
        Snake::new(8, false, |from, to| Contestant::airlogic(&pair(from, to), &[("rules/a.yaml", &rules)]));
    let mut lateness: Vec<Duration> =
        (0..2000).map(|_| snake.time_edge().checked_sub(WAIT).expect("a timer was early")).collect();
    let late = percentile(&mut lateness, 99);
    judged("A timer's lateness, 99th percentile", &time(late), "2 ms", late < Duration::from_millis(2));
}

pub fn idle() {
    let snake = Snake::new(200, false, |from, to| {
        Contestant::airlogic(&pair(from, to), &[("rules/a.yaml", &snake_rule(200))])
    });
    std::thread::sleep(Duration::from_secs(6));
    let cpu = snake.contestant.cpu_during(|| std::thread::sleep(Duration::from_secs(20)));
    judged("Idle, share of one core", &format!("{cpu:.2}%"), "0.5%", cpu < 0.5);
}
