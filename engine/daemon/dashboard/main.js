// Keeps the page up to date. Answers only change what is known; `draw` shows it at its own pace.

import { rights } from "./actions.js";
import { showAlarms, showHeader } from "./alarms.js";
import { Refusal, follow, get, reason, repeat, setToken, token } from "./api.js";
import { showChains } from "./chains.js";
import { loadFrontPanel, noticePulse, showDevices } from "./devices.js";
import { byId, render } from "./dom.js";
import { setClock } from "./format.js";
import { showGroup } from "./group.js";
import { listenForSearches, noticeEntry, refreshHistory, showHistory } from "./history.js";
import { loadRules, showRules } from "./rules.js";
import { explain, refreshWhy } from "./why.js";

/** @import { Entry, Status } from "./types.js" */

const DRAW_MS = 200;

/** @type {Status | null} */
let status = null;
/** @type {string | null} */
let lostBecause = null;

/** @returns {Promise<void>} */
async function loadStatus() {
  try {
    /** @type {Status} */
    const fresh = await get("status");
    // A screen that is left on must not go on with the page of an earlier release.
    if (status && status.version !== fresh.version) location.reload();
    setClock(fresh);
    [status, lostBecause] = [fresh, null];
  } catch (error) {
    lostBecause = reason(error);
    if (error instanceof Refusal && error.status === 401) await signIn();
  }
}

/** @returns {Promise<void>} */
async function signIn() {
  const [dialog, field] = [byId("sign-in", HTMLDialogElement), byId("token", HTMLInputElement)];
  render(
    "sign-in-text",
    token() ? "That token is wrong." : "Give http.token, or http.read_token only to look.",
  );
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (field.validity.valid) setToken(field.value.trim(), byId("remember", HTMLInputElement).checked);
  field.value = "";
}

function draw() {
  rights.mayWrite = lostBecause === null && status !== null && status.may_write && status.acting;
  rights.maySimulate = rights.mayWrite && status?.mode === "simulated";
  showHeader(status, lostBecause);
  if (!status || document.hidden) return;
  showAlarms(status);
  showGroup(status.standby);
  showChains(status.failovers, lostBecause === null);
  showDevices(status.devices);
  showRules();
  showHistory();
}

const hurryStatus = repeat(1000, loadStatus);
/** @type {(work: () => Promise<unknown>) => () => Promise<unknown>} */
const whileConnected = (work) => async () => lostBecause === null && work();
const hurryRules = repeat(3000, whileConnected(loadRules));
repeat(DRAW_MS, whileConnected(loadFrontPanel));
repeat(1000, refreshWhy);

/** @param {Entry} entry */
function record(entry) {
  noticeEntry(entry);
  noticePulse(entry);
  hurryStatus();
  if (["fired", "skipped", "operator", "reload"].includes(entry.kind)) hurryRules();
}

function afresh() {
  refreshHistory();
  hurryRules();
}

repeat(
  1000,
  whileConnected(async () => document.hidden || follow({ record, afresh })),
);
listenForSearches();
byId("ask", HTMLFormElement).onsubmit = (event) => {
  event.preventDefault();
  void explain(byId("ask-name", HTMLInputElement).value.trim());
};
document.addEventListener("visibilitychange", hurryStatus);
setInterval(draw, DRAW_MS);
