//! Many rules, many devices, timers, and doing nothing.

use std::fmt::Write;
use std::time::{Duration, Instant};

use crate::contestants::Contestant;
use crate::measure::{Snake, percentile, snake_rule, time_in_turns, when_rules};
use crate::mixer;
use crate::node::Node;
use crate::table::Figure::{Megabytes, PercentOfCore, Ratio, Time};
use crate::table::Table;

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
    Snake::new(20, false, |pair| {
        let others =
            others.iter().enumerate().map(|(number, node)| (format!("n{number}"), "lwrp", node.port));
        Contestant::airlogic(
            &[pair.devices(""), others.collect()].concat(),
            &[("rules/a.yaml", &when_rules(20)), ("rules/b.yaml", &rules)],
        )
    })
}

/// Saves a new rule, and times edges until it has been live for a while. Says how soon it was live.
fn reload(snake: &mut Snake, number: usize, edges: &mut Vec<Duration>) -> Duration {
    let rule = format!("rules: {{ new_{number}: {{ every: 1h, do: {{ log: tick }} }} }}\n");
    std::fs::write(snake.contestant.folder.path().join("rules/new.yaml"), rule).unwrap();
    let saved = Instant::now();
    while snake.contestant.logged("reloaded") < number {
        edges.extend((0..20).map(|_| snake.time_edge()));
    }
    let took = saved.elapsed();
    edges.extend((0..200).map(|_| snake.time_edge()));
    took
}

struct ManyRules {
    latency: Duration,
    latency_with_few: Duration,
    check: Duration,
    reload: Duration,
    slowest_in_reloads: Duration,
    /// Of as many edges. It shows how far the machine itself holds an edge up.
    slowest_otherwise: Duration,
    memory: f64,
}

impl ManyRules {
    fn measure(count: usize) -> Self {
        let (mut few, mut many) = (with_rules(100), with_rules(count));
        time_in_turns(&mut [&mut few, &mut many]);
        let mut edges = Vec::new();
        let mut reloads: Vec<_> = (1..=5).map(|number| reload(&mut many, number, &mut edges)).collect();
        Self {
            latency: many.latency(50),
            latency_with_few: few.latency(50),
            reload: percentile(&mut reloads, 50),
            slowest_in_reloads: percentile(&mut edges, 100),
            slowest_otherwise: edges.iter().map(|_| many.time_edge()).max().unwrap(),
            check: percentile(&mut [(); 3].map(|()| many.contestant.check_time()), 50),
            memory: many.contestant.peak_memory(),
        }
    }
}

pub fn rules(table: &mut Table) {
    let [many, more] = [10_000, 100_000].map(ManyRules::measure);
    for (name, rules) in [("10,000", &many), ("100,000", &more)] {
        let ratio = rules.latency.div_duration_f64(rules.latency_with_few);
        table.add(format!("{name} rules: median latency against 100"), Ratio(ratio)).at_most(Ratio(1.1));
    }
    let second = Time(Duration::from_secs(1));
    table.add("10,000 rules: `check`", Time(many.check)).at_most(second);
    (table.add("10,000 rules: from a save to live", Time(many.reload)))
        .beside("memory", Megabytes(many.memory))
        .at_most(second);
    (table.add("10,000 rules: slowest edge in five reloads", Time(many.slowest_in_reloads)))
        .beside("with no reload", Time(many.slowest_otherwise))
        .at_most(Time(Duration::from_millis(5)));
    for (what, small, large) in [
        ("`check`", many.check, more.check),
        ("from a save to live", many.reload, more.reload),
        ("slowest edge in five reloads", many.slowest_in_reloads, more.slowest_in_reloads),
    ] {
        (table.add(format!("Ten times the rules: {what}"), Ratio(large.div_duration_f64(small))))
            .beside("it is", Time(large))
            .at_most(Ratio(10.0));
    }
    (table.add("Ten times the rules: memory", Ratio(more.memory / many.memory)))
        .beside("it is", Megabytes(more.memory))
        .at_most(Ratio(10.0));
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
    Snake::new(8, false, |pair| {
        let mut devices = pair.devices("");
        devices.extend((1..).zip(&nodes).map(|(number, node)| (format!("n{number}"), "lwrp", node.port)));
        devices.extend((1..=mixers).map(|number| (format!("m{number}"), "xair", mixer::start())));
        Contestant::airlogic(&devices, &[("rules/a.yaml", &snake_rule(8)), ("rules/b.yaml", &rules)])
    })
}

pub fn plant(table: &mut Table) {
    let [(cpu, memory, slow), (more_cpu, more_memory, slower)] = [1, 10].map(|times| {
        let mut plant = with_plant(250 * times, 20 * times);
        let cpu = plant.contestant.cpu_during(|| std::thread::sleep(Duration::from_secs(10)));
        plant.time_edges(5000);
        assert_eq!(plant.contestant.logged("WARN"), 0, "the plant did not run cleanly");
        (cpu, plant.contestant.peak_memory(), plant.latency(99))
    });
    let limits = [PercentOfCore(10.0), Megabytes(100.0), Time(Duration::from_millis(1))];
    let rows = [
        ("share of one core", PercentOfCore(cpu), PercentOfCore(more_cpu), more_cpu / cpu),
        ("memory", Megabytes(memory), Megabytes(more_memory), more_memory / memory),
        ("99th percentile latency", Time(slow), Time(slower), slower.div_duration_f64(slow)),
    ];
    for ((what, figure, ..), limit) in rows.into_iter().zip(limits) {
        table.add(format!("250 nodes and 20 mixers: {what}"), figure).at_most(limit);
    }
    for (what, _, figure, growth) in rows {
        table
            .add(format!("Ten times that plant: {what}"), Ratio(growth))
            .beside("it is", figure)
            .at_most(Ratio(10.0));
    }
}

/// An edge is passed on after a wait. Lateness is all that the edge took beyond the wait.
pub fn timers(table: &mut Table) {
    const WAIT: Duration = Duration::from_millis(7);
    let rules = when_rules(8)
        .replace("{ set:", &format!("[{{ wait: {}ms }}, {{ set:", WAIT.as_millis()))
        .replace("e } }", "e } }]");
    let mut snake = Snake::airlogic(8, false, ("rules/a.yaml", &rules));
    let mut lateness: Vec<Duration> =
        (0..2000).map(|_| snake.time_edge().checked_sub(WAIT).expect("a timer was early")).collect();
    let late = percentile(&mut lateness, 99);
    table.add("A timer's lateness, 99th percentile", Time(late)).at_most(Time(Duration::from_millis(2)));
}

pub fn idle(table: &mut Table) {
    let snake = Snake::airlogic(200, false, ("rules/a.yaml", &snake_rule(200)));
    std::thread::sleep(Duration::from_secs(6));
    let cpu = snake.contestant.cpu_during(|| std::thread::sleep(Duration::from_secs(20)));
    table.add("Idle: share of one core", PercentOfCore(cpu)).at_most(PercentOfCore(0.5));
}
