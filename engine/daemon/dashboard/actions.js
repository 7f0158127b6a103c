// Whatever the page changes. All that can reach the air asks first.

import { Refusal, request } from "./api.js";
import { badge, byId, h, render } from "./dom.js";
import { capitalised } from "./format.js";

/** What the page may do just now. */
export const rights = { mayWrite: false, maySimulate: false };

const NOTICE_MS = 4000;
let noticeTimer = 0;

/**
 * @typedef {object} Order
 * @property {string} verb On the button that confirms it.
 * @property {string} question
 * @property {string} consequence
 * @property {string} path
 * @property {boolean | string} [value] To be written there. Without one, the path is posted to.
 */

/**
 * A button that asks, and then gives the order.
 * @param {Order} order
 * @param {string} subject What it acts on, for those who do not see the row that it is in.
 * @param {boolean} [isPossible]
 * @returns {HTMLElement}
 */
export function orderButton(order, subject, isPossible = true) {
  const onclick = async () => {
    if (await confirmed(order)) await send(order.path, order.value, `${order.verb} ${subject}: done.`);
  };
  const disabled = !rights.mayWrite || !isPossible;
  return h("button", { onclick, disabled, "aria-label": `${order.verb} ${subject}` }, order.verb);
}

/**
 * Changes a point at a simulated device.
 * @param {string} point
 * @param {boolean} value
 * @returns {Promise<void>}
 */
export function simulate(point, value) {
  return send(`simulator/${point}`, value, null);
}

/**
 * A button that does so, if the devices are simulated.
 * @param {string} verb
 * @param {string} subject
 * @param {string} point
 * @param {boolean} value
 * @returns {HTMLElement | false}
 */
export function simulateButton(verb, subject, point, value) {
  const attributes = { key: "simulate", title: "Works the simulator", "aria-label": `${verb} ${subject}` };
  return (
    rights.maySimulate && h("button.simulate", { ...attributes, onclick: () => simulate(point, value) }, verb)
  );
}

/**
 * @param {Order} order
 * @returns {Promise<boolean>}
 */
function confirmed(order) {
  const dialog = byId("confirm", HTMLDialogElement);
  render("confirm-title", order.question);
  render("confirm-text", order.consequence);
  render("confirm-yes", order.verb);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

/**
 * @param {string} path
 * @param {boolean | string | undefined} value
 * @param {string | null} success
 * @returns {Promise<void>}
 */
async function send(path, value, success) {
  try {
    await request(
      path,
      value === undefined ? { method: "POST" } : { method: "PUT", body: JSON.stringify({ value }) },
    );
    clearTimeout(noticeTimer);
    render("notice", success && h("div.card", {}, badge("good", success)));
    noticeTimer = window.setTimeout(() => render("notice"), NOTICE_MS);
  } catch (error) {
    const text =
      error instanceof Refusal ? error.message : "no answer came, so it may or may not have been done";
    clearTimeout(noticeTimer);
    // A failure stays until it has been seen.
    const dismiss = h("button", { onclick: () => render("notice") }, "Dismiss");
    render("notice", h("div.card.heading.bad", {}, badge("bad", capitalised(text)), dismiss));
  }
}
