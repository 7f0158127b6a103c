use airlogic_core::Value;

use super::*;

const PUBLISH: &str = "prefix: air/, publish: [mic_live, vars.show]";

fn mirror(rig: &mut Rig, place: usize, value: Option<Value>) {
    rig.drive(|session, now, out| session.mirror(now, place, value, out));
}

#[test]
fn values_are_retained_and_unknown_is_said() {
    let mut rig = online(PUBLISH);
    mirror(&mut rig, 0, None);
    mirror(&mut rig, 1, Some("Night".into()));
    rig.wait(100);
    mirror(&mut rig, 1, Some("Night".into()));
    assert_eq!(
        published(&mut rig),
        ["!air/status online", "!air/points/mic_live None", "!air/points/vars.show Night"]
    );
}

#[test]
fn a_flood_is_thinned_and_ends_on_the_newest_value() {
    let mut rig = online(PUBLISH);
    rig.sent();
    (1..=1000).for_each(|count| mirror(&mut rig, 1, Some(count.into())));
    rig.wait(1000);
    assert_eq!(published(&mut rig), ["!air/points/vars.show 1", "!air/points/vars.show 1000"]);
}

#[test]
fn the_late_will_of_an_earlier_connection_is_put_right() {
    let mut rig = online(PUBLISH);
    let Packet::Connect(connect) = &packets(&mut rig)[0] else { panic!() };
    assert_eq!(
        connect.last_will.as_ref().map(|will| (&*will.topic, will.retain)),
        Some(("air/status", true))
    );
    retained(&mut rig, "air/status", "offline");
    live(&mut rig, "air/status", "online");
    assert!(published(&mut rig).is_empty());
    live(&mut rig, "air/status", "offline");
    assert_eq!(published(&mut rig), ["!air/status online"]);
}

#[test]
fn a_dry_run_publishes_nothing_and_displaces_nobody() {
    let mut rig = Rig::listening("mqtt", &format!("{{ host: a, client_id: air, {PUBLISH} }}"), &[]);
    let Packet::Connect(connect) = &packets(&mut rig)[0] else { panic!() };
    assert_eq!((&*connect.client_id, &connect.last_will), ("air-dry-run", &None));
    accept(&mut rig);
    mirror(&mut rig, 0, Some(true.into()));
    live(&mut rig, "air/status", "offline");
    assert!(published(&mut rig).is_empty());
}
