//! The main workload: a snake of 200 ports, beside the floor and Node-RED.

use crate::contestants::Contestant;
use crate::measure::{Snake, pair, snake_rule, time_in_turns, when_rules};
use crate::table::{figure, judged, rate, time};

const PORTS: usize = 200;
const BURST: usize = 200_000;

const SCRIPT: &str = r#"on("a.gpi*.pin*", |e| set("b.gpo" + e.point.sub_string(5), e.value));"#;

fn airlogic(ports: usize, echoes: bool, file: (&str, &str)) -> Snake {
    Snake::new(ports, echoes, |from, to| Contestant::airlogic(&pair(from, to), &[file]))
}

pub fn compare() {
    for (echoes, node) in [(false, "no echo"), (true, "echo")] {
        let mut floor = Snake::new(PORTS, echoes, Contestant::relay);
        let mut node_red = Snake::new(PORTS, echoes, Contestant::node_red);
        let mut ours = airlogic(PORTS, echoes, ("rules/a.yaml", &snake_rule(PORTS)));
        time_in_turns(&mut [&mut floor, &mut node_red, &mut ours]);
        for (percent, name, most) in [(50, "median", 1.25), (99, "99th percentile", 2.0)] {
            let [floor, node_red, ours] =
                [&mut floor, &mut node_red, &mut ours].map(|snake| snake.latency(percent));
            let ratio = ours.div_duration_f64(floor);
            let found = format!(
                "{}: {ratio:.2} × the floor ({}); Node-RED {}",
                time(ours),
                time(floor),
                time(node_red)
            );
            judged(
                &format!("Edge to command, {name}, {node}"),
                &found,
                &format!("{most} × the floor"),
                ratio <= most,
            );
        }

        let theirs = node_red.burst(BURST);
        let others = format!(
            "floor {}; Node-RED {}, {:.0} MB",
            rate(floor.burst(BURST)),
            rate(theirs),
            node_red.contestant.peak_memory()
        );
        drop((floor, node_red));
        figure(&format!("Burst, the others, {node}"), &others);
        let burst = |mut ours: Snake, how: &str, least: f64| {
            let speed = ours.burst(BURST);
            let found = format!("{}: {:.1} × Node-RED", rate(speed), speed / theirs);
            judged(
                &format!("Burst through {how}, {node}"),
                &found,
                &format!("{least} × Node-RED"),
                speed / theirs >= least,
            );
            ours.contestant.peak_memory()
        };
        let memory = [
            burst(ours, "a snake", 25.0),
            burst(airlogic(PORTS, echoes, ("rules/a.yaml", &when_rules(PORTS))), "`when` rules", 10.0),
            burst(airlogic(PORTS, echoes, ("scripts/a.rhai", SCRIPT)), "a Rhai handler", 5.0),
        ];
        let found = format!("{:.0}, {:.0} and {:.0} MB", memory[0], memory[1], memory[2]);
        judged(
            &format!("Peak memory in those three, {node}"),
            &found,
            "30 MB",
            memory.iter().all(|memory| *memory <= 30.0),
        );
    }
}

/// Ten times the edges, over five times the ports, which is as many as a node can have.
pub fn tenfold() {
    let mut ours = airlogic(PORTS * 5, false, ("rules/a.yaml", &snake_rule(PORTS * 5)));
    let found = format!("{}, {:.0} MB", rate(ours.burst(BURST * 10)), ours.contestant.peak_memory());
    figure("Burst of 2,000,000 through a snake of 1000 ports", &found);
}
