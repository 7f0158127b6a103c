// The top of the page: what the engine is, and what is wrong.

import { setToken, token } from "./api.js";
import { badge, h, render } from "./dom.js";
import { clock, distance, duration, secondsSinceStatus, timeOfDay } from "./format.js";

/** @import { Alarm, Status } from "./types.js" */

/**
 * @param {Status | null} status The last that came.
 * @param {string | null} lostBecause
 */
export function showHeader(status, lostBecause) {
  const count = status?.alarms.length ?? 0;
  const alarms = count > 0 && `${count} alarm${count === 1 ? "" : "s"}`;
  document.title = [lostBecause ? "No connection" : alarms, "airlogic"].filter(Boolean).join(" · ");
  document.body.classList.toggle("stale", lostBecause !== null);
  const signOut = () => {
    setToken(null, false);
    location.reload();
  };
  render(
    "badges",
    lostBecause ? badge("bad", "No connection") : status && badge("good", "Connected"),
    !lostBecause && alarms && h("a", { href: "#alarms" }, badge("bad", alarms)),
    status?.mode === "simulated" && badge("warn", "Simulated devices"),
    status?.mode === "dry_run" && badge("warn", "Dry run: nothing is sent"),
    status?.acting === false && badge("warn", "Not acting"),
    status?.may_write === false && badge("idle", "Read only"),
    token() && h("button", { onclick: signOut }, "Sign out"),
  );
  // A clock that ran on would make the page look alive.
  const { time, date } = clock();
  render("clock", status && !lostBecause && [h("span.quiet", {}, date), h("time", {}, time)]);
  const age = status && ` What is shown is from ${timeOfDay(status.time)}, `;
  render(
    "lost",
    lostBecause && [
      h("strong", {}, `Not connected: ${lostBecause}.`),
      age && h("span", { "aria-live": "off" }, `${age}${duration(secondsSinceStatus())} ago. Still trying.`),
    ],
  );
}

/** @param {Status} status */
export function showAlarms(status) {
  // The list may scroll, so the newest come first, and the one with long diagnostics last.
  const rank = (/** @type {Alarm} */ alarm) => Number(alarm.kind === "reload");
  const ordered = status.alarms.toReversed().sort((one, other) => rank(one) - rank(other));
  const alarms = ordered.map((alarm) => alarmRow(alarm, status));
  render("alarms", alarms.length ? alarms : h("div.card.calm", {}, badge("good", "No alarms")));
}

/**
 * @param {Alarm} alarm
 * @param {Status} status
 * @returns {HTMLElement}
 */
function alarmRow(alarm, status) {
  const diagnostics = alarm.kind === "reload" && status.reload?.diagnostics.trim();
  return h(
    "div.card.alarm.bad",
    { key: `${alarm.kind} ${alarm.subject}` },
    badge("bad", "Alarm"),
    h("strong", {}, alarm.text),
    h("span.quiet", { "aria-live": "off" }, `since ${timeOfDay(alarm.since)} · ${distance(alarm.since)}`),
    diagnostics && h("pre", { tabindex: 0 }, diagnostics),
  );
}
