// Times and values in words. Times are the station's, wherever the browser is.

/** @import { Status, Value } from "./types.js" */

let engineTime = Date.now();
let heardAt = performance.now();
/** @type {string | null} */
let zoneName = null;
let formats = formatsFor(undefined);

/**
 * @param {string | undefined} timeZone
 * @returns {Record<"time" | "date" | "zone", Intl.DateTimeFormat>}
 */
function formatsFor(timeZone) {
  return {
    time: new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" }),
    date: new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short" }),
    zone: new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "short" }),
  };
}

/** @param {Status} status */
export function setClock(status) {
  [engineTime, heardAt] = [Date.parse(status.time), performance.now()];
  if (status.timezone === zoneName) return;
  zoneName = status.timezone;
  try {
    formats = formatsFor(zoneName ?? undefined);
  } catch {
    // The browser does not know the zone. The header names the one that is shown instead.
    formats = formatsFor("UTC");
  }
}

/** @returns {number} */
export function secondsSinceStatus() {
  return (performance.now() - heardAt) / 1000;
}

/** @returns {number} */
function now() {
  return engineTime + performance.now() - heardAt;
}

/** @returns {{ time: string, date: string }} */
export function clock() {
  const zone = formats.zone.formatToParts(now()).find((part) => part.type === "timeZoneName");
  return { time: formats.time.format(now()), date: `${formats.date.format(now())} ${zone?.value ?? ""}` };
}

/**
 * With the date, unless it is today's.
 * @param {string} time
 * @returns {string}
 */
export function timeOfDay(time) {
  const moment = Date.parse(time);
  const date = formats.date.format(moment);
  return `${date === formats.date.format(now()) ? "" : `${date} `}${formats.time.format(moment)}`;
}

/**
 * @param {string} time
 * @returns {string}
 */
export function exactTime(time) {
  return `${timeOfDay(time)}.${String(Date.parse(time) % 1000).padStart(3, "0")}`;
}

/**
 * In its two largest units.
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [days, hours, minutes] = [whole / 86400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  if (days) return `${days}d ${hours}h`;
  if (hours) return `${hours}h ${minutes}m`;
  return minutes ? `${minutes}m ${whole % 60}s` : `${whole}s`;
}

/**
 * How far a time is from now, either way.
 * @param {string} time
 * @returns {string}
 */
export function distance(time) {
  return duration(Math.abs(now() - Date.parse(time)) / 1000);
}

/**
 * @param {Value} value
 * @returns {string}
 */
export function shown(value) {
  if (value === null) return "unknown";
  return value === "off" ? value : JSON.stringify(value);
}

/**
 * @param {string} text
 * @returns {string}
 */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
