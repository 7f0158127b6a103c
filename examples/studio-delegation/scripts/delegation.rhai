fn offer(studio) {
    // A second press takes the offer back.
    if studio == get("vars.on_air") { toggle("vars.offered"); }
}

fn accept(studio) {
    if !get("vars.offered") || studio == get("vars.on_air") { return; }
    log(`studio ${studio} takes the air from studio ${get("vars.on_air")}`);
    set("vars.offered", false);
    set("vars.on_air", studio);
}

for number in 1..=3 {
    // Each pair of handlers needs a variable of its own.
    let studio = number;
    on(`node.gpi${studio}.pin1`, |e| if e.value { offer(studio) });
    on(`node.gpi${studio}.pin2`, |e| if e.value { accept(studio) });
}
