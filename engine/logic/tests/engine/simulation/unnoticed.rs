//! A reload that adds or removes an unrelated file changes nothing else, whenever it comes.

use std::sync::Arc;
use std::time::Duration;

use airlogic_logic::Station;

use super::world::World;
use super::{NODE, RACK, Simulation, editions, seeds};

const STEPS: usize = 150;
/// It is read first, so it gives every rule, point and script another id.
const UNRELATED: [(&str, &str); 2] = [
    (
        "rules/0.yaml",
        "vars: { v: 1 }\nsignals: { s: vars.v > 1 }\nrules: { other: { when: s, do: { log: x } } }",
    ),
    ("scripts/0.rhai", ""),
];

#[test]
fn an_unrelated_reload_goes_unnoticed() {
    let (plain, padded) = (editions(&[]), editions(&UNRELATED));
    for seed in seeds(&[292], 20) {
        let [calm, reloaded] = [&plain[..1], &[Arc::clone(&padded[0]), Arc::clone(&plain[0])]]
            .map(|stations| story(Simulation::new(&plain, seed), stations));
        let first_difference = calm.iter().zip(&reloaded).find(|(calm, reloaded)| calm != reloaded);
        assert_eq!((first_difference, calm.len()), (None, reloaded.len()), "SEED={seed}");
        assert!(calm.iter().any(|line| line.contains("sets")), "SEED={seed}: nothing happened");
    }
}

/// All that the engine records. With more than one station, it reloads the next at every step.
fn story(Simulation { mut world, mut random, .. }: Simulation<'_>, stations: &[Arc<Station>]) -> Vec<String> {
    [NODE, RACK].into_iter().for_each(|device| world.connect(device));
    for station in stations.iter().cycle().take(STEPS) {
        let (device, number) = (random.usize(..2), random.u32(1..=3));
        let mut flip = |point: String| world.put(&point, *world.get(&point) == false.into());
        match random.u32(..20) {
            0..4 => flip(format!("rack.gpi1.pin{number}")),
            4..7 => flip("rack.gpi2.pin1".into()),
            7..12 => flip(format!("rack.input{number}.silent")),
            12 => flip("rack.gpi3.pin1".into()),
            13 => flip("node.gpo3.pin1".into()),
            14 => world.put("node.dst1.source", 100 + number),
            15 => world.mute(device),
            _ => world.connect(device),
        }
        let pause = Duration::from_millis(random.u64(..20_000) >> random.u32(..8));
        pass(&mut world, pause);
        if stations.len() > 1 {
            world.reload(Arc::clone(station));
        }
        pass(&mut world, pause);
    }
    world.records.iter().map(|record| format!("{} {}", record.time, record.what)).collect()
}

fn pass(world: &mut World, duration: Duration) {
    let end = world.now.mono + duration;
    while world.now.mono < end {
        world.advance(end);
    }
}
