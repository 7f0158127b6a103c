-- state.db as format 1 has it, after a kill of the station in state.rs. Never edit this file.
PRAGMA user_version = 1;
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
INSERT INTO state VALUES('engine','{"running":true}');
INSERT INTO state VALUES('point/node.gpo1.pin1','{"value":null,"in_file":null,"pulsed":true,"debt":null,"cover":null}');
INSERT INTO state VALUES('point/node.gpo2.pin1','{"value":null,"in_file":null,"pulsed":false,"debt":null,"cover":{"before":{"bool":true},"overwritten":true}}');
INSERT INTO state VALUES('point/rules.parked.enabled','{"value":{"bool":false},"in_file":true,"pulsed":false,"debt":null,"cover":null}');
INSERT INTO state VALUES('point/vars.level','{"value":{"float":"-6.5"},"in_file":null,"pulsed":false,"debt":null,"cover":null}');
INSERT INTO state VALUES('point/vars.show','{"value":{"text":"Brunch"},"in_file":null,"pulsed":false,"debt":null,"cover":null}');
INSERT INTO state VALUES('rule/air','{"digest":7953530613545805495,"fired":false,"during":false,"cursor":{"through":null,"fired":null},"owed_slot":null,"failover":{"mode":"automatic","current":"backup","switching":false,"sources":[{"name":"studio","latched":true,"tried":false,"departures":["2025-12-20T03:03:34.527565111Z"]},{"name":"backup","latched":false,"tried":true,"departures":[]}]}}');
INSERT INTO state VALUES('rule/alert','{"digest":9561616051106009425,"fired":false,"during":true,"cursor":{"through":null,"fired":null},"owed_slot":null,"failover":null}');
INSERT INTO state VALUES('rule/parts','{"digest":471655107504504036,"fired":false,"during":false,"cursor":{"through":"2025-12-20T02:03:34.224402659Z","fired":null},"owed_slot":null,"failover":null}');
INSERT INTO state VALUES('rule/spell','{"digest":7969964462436191591,"fired":true,"during":false,"cursor":{"through":null,"fired":null},"owed_slot":null,"failover":null}');
