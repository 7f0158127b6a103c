let presses = 0;
on("node.gpi*.pin1", |e| {
    presses += 1;
    log(`${e.kind} ${e.device} ${e.point} ${e.previous} ${e.value} #${presses}`);
});
on("node.gpi1.pin2", || { undefined_at_run_time(get("rack.gpi1.pin1") + 1); });
on("node.gpi1.pin3", || { set("vars.n", 1); loop {} });
on("node.gpi1.pin4", || { let s = "x"; loop { s += s; } });
on_event("console", |e| { if e.kind == "link" { log(`link ${e.online}`); } else { log(`${e.object} ${e.properties.on_state}`); } });
cron("0 6 * * mon-fri", || set("mixer.snapshot", 2));

fn undefined_at_run_time(n) { throw "no good"; }
fn close_faders(last) { for n in 1..=last { set(`console.fader${n}.on`, false); } }
fn report(n, label) { log(`${label} ${get(`rack.gpi${n}.pin1`) ?? "unknown"}`); }
fn read_back() { set("vars.n", 7); log(`n ${get("vars.n")}`); }
fn is_quiet() { log(`quiet ${get("mixer.ch1.gain") < -50}`); set("mixer.ch2.gain", get("mixer.ch1.gain")); }
fn everything() {
    toggle("node.gpo1.pin1");
    pulse("node.gpo1.pin2", "1s");
    fade("mixer.ch1.gain", "-10dB", "100ms");
    send("node", "SAVE");
    notify("ops", "from a script");
    run("hello");
}
fn timers() {
    let ticker = every("1s", || set("vars.n", get("vars.n") + 1));
    after("3500ms", || cancel(ticker));
}
