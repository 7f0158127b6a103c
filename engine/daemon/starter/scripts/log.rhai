// Scripts are for what rules cannot say. This one only logs the first GPI port's closures.
on("node.gpi1.pin*", |e| {
    if e.value { log(`${e.point} closed`); }
});
