use airlogic_core::device::Report;

use super::*;

fn counter(count: i64) -> String {
    format!("{{\"cfg_change_ctr\":{count}}}")
}

#[test]
fn only_one_request_is_ever_open_and_commands_go_before_reads() {
    let mut rig = online("", &["output1.muted", "output2.muted"]);
    rig.write("output3.dim", true);
    rig.wait(900);
    exchange(&mut rig, "GET /output/0", r#"{"mute":0}"#);
    exchange(&mut rig, r#"POST /output/2 {"dim":1}"#, &counter(1));
    assert_eq!(rig.value("output3.dim"), None);
    exchange(&mut rig, "GET /output/2", r#"{"dim":1}"#);
    exchange(&mut rig, "GET /output/1", r#"{"mute":true}"#);
    assert_eq!(text_of(&rig, &["output1.muted", "output2.muted", "output3.dim"]), "false true true");
    rig.wait(100);
    assert_eq!(requests(&mut rig), ["GET /status"]);
}

#[test]
fn settings_are_read_again_only_when_our_writes_do_not_explain_the_counter() {
    for (answer, polled, reads_again) in [
        (counter(1), 1, false),
        ("".into(), 1, false),
        (counter(1), 2, true),
        (counter(1), 0, true),
        ("".into(), 2, true),
    ] {
        let mut rig = online("", &["pair1.mode"]);
        exchange(&mut rig, "GET /pair/0", r#"{"mode":0}"#);
        rig.write("output1.dim", true);
        exchange(&mut rig, r#"POST /output/0 {"dim":1}"#, &answer);
        exchange(&mut rig, "GET /output/0", r#"{"dim":1}"#);
        rig.wait(1000);
        exchange(&mut rig, "GET /status", &counter(polled));
        assert_eq!(requests(&mut rig).len(), usize::from(reads_again), "{answer} then {polled}");
    }
}

#[test]
fn arrays_and_filters_are_posted_whole_from_a_fresh_reading() {
    let mut rig = online("", &[]);
    rig.write("input19.mix2", 0.5);
    rig.write("channel8.hpf.mode", 2);
    exchange(&mut rig, "GET /input/18", r#"{"input_mix":[1.0,0.0,0.25]}"#);
    exchange(&mut rig, r#"POST /input/18 {"input_mix":[1.000000,0.500000,0.250000]}"#, &counter(1));
    exchange(&mut rig, "GET /input/18", r#"{"input_mix":[1.0,0.5,0.25]}"#);
    exchange(&mut rig, "GET /channel/7", r#"{"hpf":{"mode":0,"freq":80}}"#);
    assert_eq!(requests(&mut rig), [r#"POST /channel/7 {"hpf":{"freq":80,"mode":2}}"#]);
}

#[test]
fn a_fade_skips_steps_behind_a_slow_unit_but_a_pulse_keeps_its_edges() {
    let mut rig = online("", &[]);
    [-1.0, -2.0, f64::NEG_INFINITY].into_iter().for_each(|level| rig.write("output1.volume", level));
    [true, false].into_iter().for_each(|muted| rig.write("output1.muted", muted));
    for body in [r#"{"volume":-1.000000}"#, r#"{"volume":-100.000000}"#, r#"{"mute":1}"#, r#"{"mute":0}"#] {
        exchange(&mut rig, &format!("POST /output/0 {body}"), "{}");
        exchange(&mut rig, "GET /output/0", body);
    }
    assert_eq!(rig.changes("output1.muted"), [true.into(), false.into()]);
    let confirms = |read: f64| rig.device.confirms(rig.key("output1.volume"), &(-20.1).into(), &read.into());
    assert!(confirms(-20.100_002) && !confirms(-20.11));
}

#[test]
fn silence_takes_its_time_clipping_is_held_and_a_lost_status_is_unknown() {
    let points = ["output1.silent", "output2.silent", "output3.clip"];
    let mut rig = online("clip: {hold: 500ms}", &points);
    let status = |clip| {
        format!(
            r#"{{"cfg_change_ctr":484,"sig_present":[1,0,0,1,0,0,0,0],"sig_clip":[0,0,{clip},0,0,0,0,0],"trigger_in":0}}"#
        )
    };
    assert_eq!(text_of(&rig, &points), "? ? false");
    for (clip, expected) in
        [(1, "false ? true"), (0, "false ? true"), (0, "false ? false"), (0, "false true false")]
    {
        rig.wait(250);
        exchange(&mut rig, "GET /status", &status(clip));
        assert_eq!(text_of(&rig, &points), expected);
    }
    rig.wait(3000);
    assert_eq!(text_of(&rig, &points), "? ? ?");
}

#[test]
fn failures_name_their_request_and_a_failed_read_is_tried_again() {
    let mut rig = online("", &["pair1.mode"]);
    rig.write("green_mode", false);
    rig.hear(encode_response("500 Server Error", ""));
    rig.hear("HTTP/1.1 404 Not Found\r\n\r\n");
    let [Report::Unavailable(_, read), Report::Refused(_, write)] = &rig
        .reports
        .iter()
        .filter(|report| !matches!(report, Report::Online | Report::EndOfMessage))
        .collect::<Vec<_>>()[..]
    else {
        panic!("{:?}", rig.reports)
    };
    assert_eq!(read, "the amplifier answered `GET /pair/0` with HTTP status 500");
    assert_eq!(write, "the amplifier answered `POST /settings` with HTTP status 404");
    rig.sent();
    rig.hear(encode_response("200 OK", r#"{"green_mode":1}"#));
    rig.wait(2000);
    exchange(&mut rig, "GET /status", STATUS);
    exchange(&mut rig, "GET /pair/0", r#"{"mode":1}"#);
    assert_eq!(text_of(&rig, &["pair1.mode", "green_mode"]), "1 true");
}

#[test]
fn a_bad_body_is_skipped_and_a_bad_head_ends_the_connection() {
    let mut rig = online("", &["pair*.mode"]);
    exchange(&mut rig, "GET /pair/0", "<html>");
    exchange(&mut rig, "GET /pair/1", &" ".repeat(20_000));
    rig.hear(encode_response("200 OK", r#"{"mode":1}"#).repeat(2));
    assert_eq!(text_of(&rig, &["pair1.mode", "pair2.mode", "pair3.mode", "pair4.mode"]), "? ? 1 ?");
    assert_eq!(rig.reports.iter().filter(|report| matches!(report, Report::Skipped(_))).count(), 3);
    assert_eq!(rig.hung_up, None);
    let endless = format!("HTTP/1.1 200 OK\r\nA: {}", "a".repeat(5000));
    for bytes in [
        "SSH-2.0\r\n",
        &endless,
        "HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n",
        "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n",
        "HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n",
    ] {
        let mut rig = online("", &["pair*.mode"]);
        rig.sent();
        rig.hear(bytes);
        assert!(rig.hung_up.is_some() && rig.sent().is_empty(), "{bytes}");
    }
}

#[test]
fn a_server_without_the_status_is_never_online() {
    let mut rig = Rig::new("dd8p", HOST, &["preset"]);
    rig.hear(encode_response("404 Not Found", ""));
    assert!(matches!(rig.reports[..], [Report::Warning(_)]), "{:?}", rig.reports);
    assert_eq!(requests(&mut rig), ["GET /status"]);
}
