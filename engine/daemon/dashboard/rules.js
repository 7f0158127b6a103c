// The rules, and what they will do next.

import { orderButton } from "./actions.js";
import { get } from "./api.js";
import { badge, byId, h, render } from "./dom.js";
import { distance, timeOfDay } from "./format.js";
import { whyButton, whyLink } from "./why.js";

/** @import { Rule, Upcoming } from "./types.js" */

/** A plant may have thousands. The filter finds the rest. */
const MAX_SHOWN = 50;

/** @type {Rule[]} */
let rules = [];
/** @type {Upcoming[]} */
let upcoming = [];

/** @returns {Promise<void>} */
export async function loadRules() {
  if (document.hidden) return;
  rules = await get("rules");
  upcoming = await get("upcoming?limit=4");
}

export function showRules() {
  const words = byId("rule-filter", HTMLInputElement).value.trim().toLowerCase();
  const found = rules.filter((rule) =>
    `${rule.rule} ${rule.about ?? ""} ${rule.place}`.toLowerCase().includes(words),
  );
  render(
    "rules",
    found.slice(0, MAX_SHOWN).map(ruleRow),
    found.length > MAX_SHOWN &&
      h("li.quiet", {}, `${found.length - MAX_SHOWN} more; use the filter to find them.`),
    found.length === 0 && h("li.quiet", {}, words ? "No rule matches." : "There are no rules."),
  );
  render(
    "upcoming",
    upcoming.length ? upcoming.map(upcomingRow) : h("li.quiet", {}, "No rule has a time set."),
  );
}

/**
 * @param {Rule} rule
 * @returns {HTMLElement}
 */
function ruleRow(rule) {
  const { rule: name, last_fired: fired, last_skipped: skipped } = rule;
  const isRunning = rule.enabled && !rule.suspended;
  const verb = isRunning ? "Disable" : "Enable";
  const toggle = {
    verb,
    question: `${verb} ${name}?`,
    consequence: isRunning
      ? "It does nothing until it is enabled again, even after a restart."
      : "It may act at once, and change what is on air.",
    path: `points/rules.${name}.enabled`,
    value: !isRunning,
  };
  const fire = {
    verb: "Fire",
    question: `Fire ${name}?`,
    consequence: `${rule.kind === "schedule" ? "The slot in force is applied" : "Its actions run"} now. ${rule.about ?? ""}`,
    path: `rules/${name}/fire`,
  };
  const wasSkipped = skipped && (!fired || Date.parse(skipped.time) > Date.parse(fired.time));
  return h(
    "li.rule",
    { key: name },
    h(
      "div",
      {},
      h("strong.name", {}, name),
      h("span.label", {}, rule.kind.replace("_", " ")),
      rule.suspended ? badge("bad", "Suspended") : !rule.enabled && badge("warn", "Disabled"),
      h("div.quiet", {}, rule.about ?? rule.place),
      wasSkipped
        ? badge("warn", `Skipped ${distance(skipped.time)} ago: ${skipped.why}`)
        : fired && h("div", {}, `Fired ${distance(fired.time)} ago: ${fired.why}`),
    ),
    h(
      "div.buttons",
      {},
      !["keep", "snake", "failover"].includes(rule.kind) && orderButton(fire, name, rule.active),
      orderButton(toggle, name),
      whyButton(name),
    ),
  );
}

/**
 * @param {Upcoming} next
 * @returns {HTMLElement}
 */
function upcomingRow(next) {
  const isScript = next.rule.includes("/");
  return h(
    "li.upcoming",
    {},
    h("div", {}, isScript ? next.rule : whyLink(next.rule), next.slot && ` ${next.slot}`),
    h("div", {}, h("time", {}, timeOfDay(next.time)), h("span.quiet", {}, ` in ${distance(next.time)}`)),
    h("div.quiet", {}, next.what),
  );
}
