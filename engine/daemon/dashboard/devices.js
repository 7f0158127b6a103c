// The devices, and one device's pins and meters. Only the device that is shown is asked for those.

import { rights, simulate, simulateButton } from "./actions.js";
import { get } from "./api.js";
import { badge, h, render } from "./dom.js";
import { distance } from "./format.js";
import { explain } from "./why.js";

/** @import { Device, Entry, FrontPanel, PointValue } from "./types.js" */

const FLOOR_DB = -60;
/** A pulse may be over between two looks, so a pin stays lit this long after one. */
const AFTERGLOW_MS = 400;
const byNumber = new Intl.Collator("en", { numeric: true });

/** @type {Device | undefined} */
let chosen;
/** @type {(FrontPanel & { device: string }) | null} */
let panel = null;
/** @type {Set<string>} */
const glowing = new Set();

/** @returns {Promise<void>} */
export async function loadFrontPanel() {
  const device = chosen?.device;
  if (!device || document.hidden) return;
  /** @type {FrontPanel} */
  const { pins, meters } = await get(`devices/${device}`);
  panel = { device, pins: pins.sort((one, other) => byNumber.compare(one.point, other.point)), meters };
}

/** @param {Entry} entry */
export function noticePulse({ kind, point, value }) {
  if (kind !== "change" || value !== true || !point || glowing.has(point)) return;
  glowing.add(point);
  setTimeout(() => glowing.delete(point), AFTERGLOW_MS);
}

/** @param {Device[]} devices */
export function showDevices(devices) {
  // In the address, so that a screen comes back to the same device.
  const wanted = chosen?.device ?? location.hash.replace("#device=", "");
  chosen = devices.find(({ device }) => device === wanted) ?? devices[0];
  render(
    "devices",
    devices.length ? devices.map(deviceTile) : h("p.quiet", {}, "The station has no devices."),
  );
  render("front-panel", chosen && frontPanel(chosen));
}

/**
 * @param {Device} device
 * @returns {HTMLElement}
 */
function deviceTile(device) {
  const onclick = () => {
    chosen = device;
    history.replaceState(null, "", `#device=${device.device}`);
  };
  const state = device.outage ? badge("bad", "Offline") : device.online ? badge("good", "Online") : null;
  return h(
    `button.device.${device.outage ? "bad" : ""}`,
    { key: device.device, onclick, "aria-pressed": String(device === chosen) },
    h("strong", {}, device.device),
    state ?? badge("idle", "Connecting"),
    h("span.quiet", {}, device.driver),
    h("span.quiet", {}, device.since && distance(device.since)),
  );
}

/**
 * @param {Device} device
 * @returns {(HTMLElement | false)[]}
 */
function frontPanel({ device, outage }) {
  const { pins = [], meters = [] } = panel?.device === device && !outage ? panel : {};
  const ports = Map.groupBy(pins, ({ point }) => point.split(".").slice(1, -1).join("."));
  const banks = Map.groupBy(ports, ([port]) => port.replace(/\d+/g, ""));
  const isEmpty = !outage && !pins.length && !meters.length;
  return [
    h(
      "div.heading",
      {},
      h(
        "h3",
        {},
        outage
          ? `${device} is offline: ${outage}`
          : `${isEmpty ? "No pins" : "Pins"} and meters of ${device}`,
      ),
      simulateButton(outage ? "Plug in" : "Unplug", device, `${device}.online`, outage !== null),
    ),
    ...[...banks].map(([bank, members]) =>
      h(
        "div.ports",
        { key: bank },
        members.map(([port, pins]) =>
          h("div.port", {}, h("span.label", {}, port), h("div", {}, pins.map(pinCell))),
        ),
      ),
    ),
    meters.length > 0 && h("div.meters", {}, meters.map(meterRow)),
  ];
}

/**
 * @param {PointValue} pin
 * @returns {HTMLElement}
 */
function pinCell({ point, value }) {
  const isPressable = rights.maySimulate && /\.gpi\d+\./.test(point);
  const state = value === null ? "unknown" : value ? "active" : "inactive";
  const label = `${point} is ${state}`;
  return h(
    `button.pin.${glowing.has(point) && value !== null ? "active" : state}`,
    {
      key: point,
      "aria-label": label,
      title: `${label}. Click to ${isPressable ? "press or release it" : "see why"}.`,
      onclick: () => (isPressable ? simulate(point, !value) : explain(point)),
    },
    value === null ? "?" : point.replace(/.*pin/, ""),
  );
}

/**
 * @param {PointValue} meter
 * @returns {HTMLElement}
 */
function meterRow({ point, value }) {
  const name = point.split(".").slice(1, -1).join(".");
  const level = typeof value === "number" ? value : FLOOR_DB;
  const scale = { min: FLOOR_DB, max: 0, low: -12, high: -3, optimum: -20 };
  return h(
    "div.meter",
    { key: point },
    h("span.label", {}, name),
    h("meter", { ...scale, value: level, "aria-label": point }),
    h(
      "span.reading",
      {},
      typeof value === "number" ? `${Math.round(value)} dB` : value === null ? "unknown" : "off",
    ),
  );
}
