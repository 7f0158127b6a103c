// The dialog that explains a point, a rule or an entry of the history.

import { get, reason } from "./api.js";
import { badge, byId, h, render } from "./dom.js";
import { capitalised, distance, duration, exactTime, shown } from "./format.js";

/** @import { Child } from "./dom.js" */
/** @import { Condition, Entry, Link, Occasion, PointWhy, RuleWhy, Why } from "./types.js" */

/** The engine may wait for a device, and for the disk. */
const PATIENCE_MS = 15_000;

const dialog = byId("why", HTMLDialogElement);
/** @type {(() => Promise<Child[]>) | null} */
let question = null;

/**
 * @param {string} name
 * @returns {Promise<void>}
 */
export function explain(name) {
  return open(name, async () => {
    /** @type {Why} */
    const why = await get(`why/${encodeURIComponent(name)}`, PATIENCE_MS);
    return [
      ...(why.subject === "rule" ? aboutRule(why) : aboutPoint(why)),
      why.chain.length > 0 && h("h3", {}, why.subject === "rule" ? "What led to that" : "How it came to be"),
      chain(why.chain),
      why.chain_error && badge("bad", `The chain of causes is missing: ${why.chain_error}`),
    ];
  });
}

/**
 * @param {Entry} entry
 * @returns {Promise<void>}
 */
export function explainEntry(entry) {
  return open("What led to this", async () => [chain(await get(`history/${entry.id}`, PATIENCE_MS))]);
}

/**
 * @param {string} name
 * @returns {HTMLElement}
 */
export function whyLink(name) {
  return h("button.link", { onclick: () => explain(name), title: "Explain" }, name);
}

/**
 * @param {string} name
 * @returns {HTMLElement}
 */
export function whyButton(name) {
  return h("button", { key: "why", onclick: () => explain(name), "aria-label": `Why ${name}` }, "Why");
}

/**
 * @param {string} title
 * @param {() => Promise<Child[]>} ask
 * @returns {Promise<void>}
 */
function open(title, ask) {
  question = ask;
  render("why-title", title);
  render("why-body", h("p.quiet", {}, "Asking the engine…"));
  if (!dialog.open) dialog.showModal();
  return refreshWhy();
}

/** @returns {Promise<void>} */
export async function refreshWhy() {
  const asked = question;
  if (!asked || !dialog.open || document.hidden) return;
  const answer = await asked().catch((/** @type {unknown} */ error) => [
    h("p", {}, badge("bad", reason(error))),
  ]);
  if (asked === question) render("why-body", answer);
}

/**
 * @param {RuleWhy} rule
 * @returns {Child[]}
 */
function aboutRule(rule) {
  /** @type {(verb: string, last: Occasion | null) => Child} */
  const past = (verb, last) =>
    last &&
    h("p", {}, `It last ${verb} at ${exactTime(last.time)}, ${distance(last.time)} ago: ${last.why}.`);
  return [
    h("p.quiet", {}, [rule.place, rule.about].filter(Boolean).join(" · ")),
    h("p.verdict", {}, `${capitalised(rule.summary)}.`),
    rule.blocked && h("p", {}, badge("warn", `Blocked: ${rule.blocked}`)),
    ...rule.countdowns.map((next) => h("p", {}, `It ${next.what} in ${duration(Math.ceil(next.seconds))}.`)),
    ...rule.conditions.map(condition),
    ...rule.holds.map((held) =>
      h("p", {}, whyLink(held.point), ` is ${shown(held.value)}, held by ${held.held_by ?? "no rule"}.`),
    ),
    past("fired", rule.last_fired) ??
      (!rule.holds.length && h("p", {}, "It has not fired since it was loaded.")),
    past("did not fire", rule.last_skipped),
  ];
}

/**
 * @param {PointWhy} point
 * @returns {Child[]}
 */
function aboutPoint(point) {
  const since = point.changed ? `, since ${exactTime(point.changed)} (${distance(point.changed)} ago)` : "";
  return [
    h("p.verdict", {}, `It is ${shown(point.value)}${since}.`),
    point.unknown_because && h("p", {}, badge("warn", point.unknown_because)),
    point.awaited !== null &&
      h("p", {}, badge("warn", `The device has still to take ${shown(point.awaited)}`)),
    point.last_writer && h("p", {}, `Last written by ${point.last_writer}.`),
    ...point.holders.map(({ rule, place, priority, wants, waits_because: why }) =>
      h(
        "p",
        {},
        whyLink(rule),
        h("span.quiet", {}, ` ${place}, priority ${priority} `),
        why ? `wants ${shown(wants)}, but ${why}.` : `holds it, and wants ${shown(wants)}.`,
      ),
    ),
    ...point.writers.map(({ rule, place }) =>
      h("p", {}, whyLink(rule), h("span.quiet", {}, ` ${place} `), "writes it."),
    ),
    point.readers.length > 0 && h("p", {}, `Followed by ${point.readers.join(", ")}.`),
    point.definition && condition(point.definition),
  ];
}

/**
 * @param {Condition} condition
 * @returns {HTMLElement}
 */
function condition({ role, expression, value, error, terms }) {
  const isLone = terms.length === 1 && terms[0]?.point === expression && value !== null;
  return h(
    "div.condition",
    {},
    h(
      "div.heading",
      {},
      h("div", {}, h("div.quiet", {}, role), isLone ? whyLink(expression) : h("code", {}, expression)),
      h("strong", {}, error ?? shown(value)),
    ),
    (isLone ? [] : terms).map((term) =>
      h(
        "div.heading.term",
        {},
        h("span", {}, "↳ ".repeat(Math.min(term.depth, 8)), whyLink(term.point)),
        h("span", {}, shown(term.value), term.unknown_because && `: ${term.unknown_because}`),
      ),
    ),
  );
}

/**
 * @param {Link[]} links The newest first.
 * @returns {HTMLElement}
 */
function chain(links) {
  const row = (/** @type {Link} */ link) =>
    h(
      "li",
      {},
      h("time", {}, exactTime(link.time)),
      h("span", {}, link.text, link.place && h("span.quiet", {}, ` ${link.place}`)),
    );
  return h("ol.causes", {}, links.toReversed().map(row));
}
