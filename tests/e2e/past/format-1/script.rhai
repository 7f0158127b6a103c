on_event("node", |e| if e.kind == "message" { pulse("node.gpo2.pin1") }); every("1h", || log("hour"));
