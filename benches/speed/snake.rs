//! The main workload: a snake of 200 ports, beside the floor and Node-RED.

use std::time::Duration;

use crate::contestants::Contestant;
use crate::measure::{Pair, Snake, middle_of_three, snake_rule, time_burst, time_in_turns, when_rules};
use crate::table::Figure::{self, EdgesPerSecond, Megabytes, Ratio, Time};
use crate::table::Table;

const PORTS: usize = 200;
const BURST: usize = 200_000;

const SCRIPT: &str = r#"on("a.gpi*.pin*", |e| set("b.gpo" + e.point.sub_string(5), e.value));"#;

fn rate(edges: usize, time: Duration) -> Figure {
    EdgesPerSecond(edges as f64 / time.as_secs_f64())
}

pub fn compare(table: &mut Table) {
    for (echoes, node) in [(false, "no echo"), (true, "echo")] {
        let mut floor = Snake::new(PORTS, echoes, Contestant::relay);
        let mut node_red = Snake::new(PORTS, echoes, Contestant::node_red);
        let mut snake = Snake::airlogic(PORTS, echoes, ("rules/a.yaml", &snake_rule(PORTS)));
        time_in_turns(&mut [&mut floor, &mut node_red, &mut snake]);
        for (percent, name, most) in [(50, "Median", 1.25), (99, "99th percentile", 2.0)] {
            let [floor, node_red, ours] =
                [&mut floor, &mut node_red, &mut snake].map(|it| it.latency(percent));
            (table.add(
                format!("{name} latency against the floor, {node}"),
                Ratio(ours.div_duration_f64(floor)),
            ))
            .beside("airlogic", Time(ours))
            .beside("floor", Time(floor))
            .beside("Node-RED", Time(node_red))
            .at_most(Ratio(most));
        }

        let mut when = Snake::airlogic(PORTS, echoes, ("rules/a.yaml", &when_rules(PORTS)));
        let mut script = Snake::airlogic(PORTS, echoes, ("scripts/a.rhai", SCRIPT));
        // Node-RED collects its garbage for a while after a burst, so the floor's comes next.
        let [theirs, bare, ours @ ..] = middle_of_three(|| {
            [&mut node_red, &mut floor, &mut snake, &mut when, &mut script].map(|it| it.time_burst(BURST))
        });
        table
            .add(format!("Burst through Node-RED, {node}"), rate(BURST, theirs))
            .beside("floor", rate(BURST, bare));
        let ways = [("a snake", 25.0), ("`when` rules", 10.0), ("a Rhai handler", 5.0)];
        for ((way, least), time) in ways.into_iter().zip(ours) {
            (table.add(
                format!("Burst through {way} against that, {node}"),
                Ratio(theirs.div_duration_f64(time)),
            ))
            .beside("edges", rate(BURST, time))
            .at_least(Ratio(least));
        }
        let memory = [&snake, &when, &script].map(|it| it.contestant.peak_memory());
        (table.add(
            format!("Peak memory in those three, {node}"),
            Megabytes(memory.into_iter().fold(0.0, f64::max)),
        ))
        .beside("the snake's", Megabytes(memory[0]))
        .beside("Node-RED", Megabytes(node_red.contestant.peak_memory()))
        .at_most(Megabytes(30.0));
    }
}

/// Ten times the edges, first through the same snake and then through ten times the ports. Those
/// take two pairs of nodes, since one node cannot have so many.
pub fn tenfold(table: &mut Table) {
    let mut small = Snake::airlogic(PORTS, false, ("rules/a.yaml", &snake_rule(PORTS)));
    let mut pairs = [(); 2].map(|()| Pair::new(PORTS * 5, false));
    let rules = format!(
        "rules: {{ s_$p_$n: {{ for_each: {{ p: 1-2, n: 1-{} }}, snake: {{ from: a$p.gpi$n, to: b$p.gpo$n }} }} }}",
        PORTS * 5
    );
    let large = Contestant::airlogic(
        &[pairs[0].devices("1"), pairs[1].devices("2")].concat(),
        &[("rules/a.yaml", &rules)],
    );
    // So that every point has been written once, as it has in the small snake.
    time_burst(&mut pairs, PORTS * 50);
    let mut time_large = |pairs_used: usize, ports: usize| {
        pairs.iter_mut().for_each(|pair| pair.from.busy_ports = ports);
        time_burst(&mut pairs[..pairs_used], BURST * 10)
    };
    let [short, long, narrow, wide] = middle_of_three(|| {
        [
            small.time_burst(BURST),
            small.time_burst(BURST * 10),
            time_large(1, PORTS),
            time_large(2, PORTS * 5),
        ]
    });
    for (name, time, contestant) in [
        ("edges", long, &small.contestant),
        ("edges and ports, 200 of them busy", narrow, &large),
        ("edges and ports, all busy", wide, &large),
    ] {
        (table.add(format!("Ten times the {name}: time"), Ratio(time.div_duration_f64(short))))
            .beside("edges", rate(BURST * 10, time))
            .beside("memory", Megabytes(contestant.peak_memory()))
            .at_most(Ratio(10.0));
    }
}
