// The satellite receiver announces a break with a message such as "BREAK 30".
// The break's lamp is lit for that many seconds.

let lamp_timer = ();

on_event("rack", |e| {
    if e.kind != "message" || !e.text.starts_with("BREAK ") { return; }
    let seconds = parse_int(e.text.sub_string(6));
    log(`a break of ${seconds} s begins`);
    set("node.gpo3.pin1", true);
    cancel(lamp_timer);
    lamp_timer = after(`${seconds}s`, || set("node.gpo3.pin1", false));
});
