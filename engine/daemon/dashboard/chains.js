// The failover chains: what is on air, and what will be.

import { orderButton, simulateButton } from "./actions.js";
import { badge, h, render } from "./dom.js";
import { capitalised, duration, secondsSinceStatus, shown } from "./format.js";
import { whyButton, whyLink } from "./why.js";

/** @import { Tone } from "./dom.js" */
/** @import { Chain, Countdown, Source } from "./types.js" */

/** @type {Record<string, [Tone, string]>} */
const STATES = {
  normal: ["good", "Normal"],
  backup: ["warn", "On backup"],
  latched: ["warn", "Latched until reset"],
  manual: ["warn", "Manual"],
  no_source: ["bad", "No fit source"],
};

/**
 * @param {Chain[]} chains
 * @param {boolean} isLive
 */
export function showChains(chains, isLive) {
  render(
    "chains",
    chains.map((chain) => chainCard(chain, isLive)),
  );
}

/**
 * What is on air as far as the device shows it, which need not be what the rule has chosen.
 * @param {Chain} chain
 * @returns {{ tone: Tone, state: string, label: string, name: string, isOwn: boolean }}
 */
function headline(chain) {
  const higher = chain.switches.find((held) => held.held_by && held.held_by !== chain.rule)?.held_by;
  const [tone, state] = STATES[chain.state ?? ""] ?? ["idle", "Waiting for its switch"];
  const name = chain.source ?? (chain.state === "manual" ? "an unlisted source" : "unknown");
  if (higher) return { tone: "warn", state: "Overridden", label: "Held by", name: higher, isOwn: false };
  if (!chain.active) return { tone: "idle", state: "Not active", label: "Last on", name, isOwn: false };
  if (chain.switching) return { tone: "warn", state, label: "Switching to", name, isOwn: false };
  if (chain.source && chain.switches.some((held) => held.value === null)) {
    return { tone: "warn", state: "Cannot see its switch", label: "Last on", name, isOwn: false };
  }
  const isByHand = chain.chosen && chain.state === "backup";
  return { tone, state: isByHand ? "Chosen by hand" : state, label: "On air", name, isOwn: true };
}

/**
 * @param {Chain} chain
 * @param {boolean} isLive
 * @returns {HTMLElement}
 */
function chainCard(chain, isLive) {
  const { tone, state, label, name, isOwn } = headline(chain);
  const reset = {
    verb: "Reset",
    question: `Hand ${chain.rule} back to automatic?`,
    consequence:
      "This clears its latches and any choice made by hand. It may switch to a better source at once.",
    path: `rules/${chain.rule}/reset`,
  };
  const switches = chain.switches.map((held) => h("div", {}, whyLink(held.point), ` = ${shown(held.value)}`));
  return h(
    `article.card.chain.${tone}`,
    { key: chain.rule, "aria-label": chain.rule },
    h(
      "div.heading",
      {},
      h("h2.name", { title: chain.about }, chain.rule),
      badge(tone, state),
      h("div.buttons", {}, whyButton(chain.rule), orderButton(reset, chain.rule)),
    ),
    h(
      "div.chain-body",
      {},
      h(
        "div.on-air",
        {},
        h("span.label", {}, label),
        h("strong", {}, name),
        h("div.quiet", {}, switches),
        // Its room is kept, so that the buttons do not move under a finger.
        h("div.countdown", { role: "timer" }, isLive && chain.countdown && countdown(chain.countdown)),
      ),
      h(
        "ol.sources",
        {},
        chain.sources.map((source) => sourceRow(chain, source, isOwn && source.name === chain.source)),
      ),
    ),
  );
}

/**
 * @param {Countdown} next
 * @returns {HTMLElement[]}
 */
function countdown(next) {
  const left = Math.max(0, next.seconds - secondsSinceStatus());
  return [
    h("span", {}, `${capitalised(next.what)} in ${duration(Math.ceil(left))}`),
    h("progress", { max: next.of_seconds ?? 1, value: left, "aria-hidden": "true" }),
  ];
}

/**
 * @param {Chain} chain
 * @param {Source} source
 * @param {boolean} isOnAir
 * @returns {HTMLElement}
 */
function sourceRow(chain, source, isOnAir) {
  const terms = source.fails_when?.terms ?? [];
  const detector = terms.find((term) => term.point.endsWith(".silent"));
  const warning =
    source.failing === null ? "Its state is unknown. " : source.failing ? "It is failing now. " : "";
  const take = {
    verb: "Take",
    question: `Put ${source.name} on air?`,
    consequence: `${warning}${chain.rule} switches at once, and stays there until that source fails or you reset it.`,
    path: `points/rules.${chain.rule}.source`,
    value: source.name,
  };
  /** @type {[Tone, string]} */
  const health =
    source.failing === null ? ["idle", "Unknown"] : source.failing ? ["bad", "Failing"] : ["good", "Fit"];
  const unknown = terms.findLast((term) => term.unknown_because)?.unknown_because;
  const condition = source.fails_when ? `fails when ${source.fails_when.expression}` : "always fit";
  return h(
    `li.${isOnAir ? "current" : ""}`,
    { key: source.name, "aria-current": isOnAir && "true" },
    h(
      "div",
      {},
      h("strong", {}, source.name),
      h("div.quiet", {}, (source.failing === null && unknown) || condition),
    ),
    h("div.badges", {}, source.latched && badge("warn", "Latched out"), badge(...health)),
    h(
      "div.buttons",
      {},
      detector &&
        simulateButton(detector.value ? "Restore" : "Silence", source.name, detector.point, !detector.value),
      isOnAir ? h("span.live", {}, "On air") : orderButton(take, source.name, chain.active),
    ),
  );
}
