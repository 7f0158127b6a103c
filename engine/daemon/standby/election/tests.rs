use super::world::{Health, LEASE, World};
use super::*;

const SECOND: Duration = Duration::from_secs(1);

fn with_chosen(engine: usize) -> World {
    let mut world = World::of(2);
    world.engines[engine].election.may_act_alone = true;
    world
}

#[test]
fn a_standby_takes_over_within_a_second_of_the_lease_whenever_the_holder_is_lost() {
    for (fault, phase) in
        [Health::Paused, Health::Cut].into_iter().flat_map(|it| (0..100).map(move |n| (it, n)))
    {
        let mut world = World::of(2);
        world.wait(Duration::from_millis(10 * phase));
        world.engines[0].health = fault;
        assert!(world.time_until(&[1]) < LEASE + SECOND);
        world.engines[0].health = Health::Sound;
        world.wait(LEASE * 5);
        assert_eq!((world.senders(), world.most_senders), (vec![1], 1));
        assert_eq!(world.engines[0].election.role(), Role::Standby);
    }
}

#[test]
fn a_holder_that_is_cut_off_stops_while_it_may_still_release_its_pulses() {
    let mut world = World::of(2);
    world.engines[0].health = Health::Cut;
    world.time_until(&[]);
    assert!(
        world.engines[0].election.may_send_until().unwrap().since(world.now) > Duration::from_millis(200)
    );
}

#[test]
fn a_handover_is_quick_and_comes_back_if_nobody_takes_it() {
    let mut world = World::of(2);
    for (from, to) in [(0, 1), (1, 0), (0, 1)] {
        world.engines[from].election.resign();
        assert!(world.time_until(&[to]) < SECOND / 2);
        world.wait(SECOND / 4);
    }
    world.engines[0].health = Health::Paused;
    world.engines[1].election.resign();
    world.time_until(&[]);
    assert!(world.time_until(&[1]) < COURTESY + SECOND / 2);
}

#[test]
fn an_election_within_etcd_changes_nothing() {
    let mut world = World::of(2);
    world.set_quorum(false);
    world.wait(SECOND);
    world.set_quorum(true);
    for _ in 0..100 {
        world.wait(SECOND / 10);
        assert_eq!(world.senders(), [0]);
        assert!(!world.engines.iter().any(|engine| engine.election.is_cut_off()));
    }
}

#[test]
fn without_a_quorum_nobody_acts_and_everybody_knows() {
    let mut world = World::of(2);
    world.set_quorum(false);
    assert!(world.time_until(&[]) < LEASE);
    world.wait(SECOND);
    assert!(world.engines.iter().all(|engine| engine.election.is_cut_off()));
    world.set_quorum(true);
    world.wait(LEASE * 2);
    assert_eq!((world.senders().len(), world.most_senders), (1, 1));
    assert!(!world.engines.iter().any(|engine| engine.election.is_cut_off()));
}

#[test]
fn a_chosen_holder_acts_through_an_outage_without_a_break() {
    let mut world = with_chosen(0);
    for has_quorum in [false, true] {
        world.set_quorum(has_quorum);
        for _ in 0..1000 {
            world.wait(SECOND / 100);
            assert_eq!(world.senders(), [0]);
        }
    }
    assert_eq!(world.engines[0].heritages, [Heritage::Shared, Heritage::Own]);
}

#[test]
fn a_chosen_standby_waits_for_the_holder_to_stop_and_keeps_its_state_afterwards() {
    for holder in [Health::Sound, Health::Paused] {
        let mut world = with_chosen(1);
        world.set_quorum(false);
        world.engines[0].health = holder;
        assert!(world.time_until(&[1]) < LEASE + SECOND * 4);
        world.set_quorum(true);
        world.wait(LEASE * 4);
        assert_eq!((world.senders(), world.most_senders), (vec![1], 1));
        assert_eq!(world.engines[1].heritages, [Heritage::Own]);
    }
}

#[test]
fn a_chosen_engine_that_alone_was_cut_off_acts_beside_the_holder_and_then_gives_way() {
    let mut world = with_chosen(1);
    world.engines[1].health = Health::Cut;
    world.time_until(&[0, 1]);
    world.engines[1].health = Health::Sound;
    world.time_until(&[0]);
    world.wait(LEASE * 2);
    world.engines[0].election.resign();
    world.time_until(&[1]);
    assert_eq!(world.engines[1].heritages, [Heritage::Shared]);
}

#[test]
fn neither_a_pause_nor_a_refusal_makes_the_chosen_engine_act_alone() {
    for fault in [Health::Paused, Health::Refused] {
        let mut world = with_chosen(0);
        world.engines[0].health = fault;
        world.wait(LEASE * 5);
        world.engines[0].health = Health::Sound;
        world.wait(LEASE * 5);
        assert_eq!((world.senders(), world.most_senders), (vec![1], 1));
    }
}

#[test]
fn whatever_goes_wrong_two_never_act_and_one_does_in_the_end() {
    let mut terms = 0;
    for seed in 0..100 {
        let (mut random, mut world) = (fastrand::Rng::with_seed(seed), World::of(3));
        for _ in 0..40 {
            let [there, back, time] = [(); 3].map(|()| Duration::from_millis(random.u64(..4000)));
            let engine = &mut world.engines[random.usize(..3)];
            match random.u8(..12) {
                0 => engine.health = Health::Cut,
                1 => engine.health = Health::Paused,
                2 => engine.health = Health::Slow(there, back),
                3 => engine.health = Health::Refused,
                4 if engine.health != Health::Paused => engine.election.resign(),
                5 => {
                    world.set_quorum(false);
                    world.wait(there);
                    world.set_quorum(true);
                }
                _ => engine.health = Health::Sound,
            }
            world.wait(time);
        }
        world.engines.iter_mut().for_each(|engine| engine.health = Health::Sound);
        world.wait(LEASE * 6);
        assert_eq!((world.senders().len(), world.most_senders), (1, 1), "seed {seed}");
        terms += world.engines.iter().map(|engine| engine.heritages.len()).sum::<usize>();
    }
    assert!(terms > 400, "only {terms} terms");
}
