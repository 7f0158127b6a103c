// The engines that run this station in turn.

import { badge, h, render } from "./dom.js";

/** @import { Group, Peer } from "./types.js" */

const TONES = /** @type {const} */ ({ holder: "good", standby: "idle", alone: "bad" });

/** @param {Group | null} group */
export function showGroup(group) {
  render(
    "group",
    group &&
      h(
        "div.card",
        {},
        h(
          "div.heading",
          {},
          h("h2", {}, `Group ${group.group}`),
          !group.has_quorum && badge("bad", "No quorum"),
        ),
        h("ul.rows", {}, peerRow(group, true), ...group.others.map((peer) => peerRow(peer, false))),
        ...group.warnings.map((warning) => h("p", {}, badge("warn", "Warning"), ` ${warning}`)),
      ),
  );
}

/**
 * @param {Peer} peer
 * @param {boolean} isOwn
 * @returns {HTMLElement}
 */
function peerRow({ name, role, address }, isOwn) {
  // Another machine wrote the address, so it may not be a link of any other kind.
  const link = address !== null && /^https?:\/\//.test(address) && h("a", { href: address }, address);
  return h(
    "li",
    {},
    h("strong", {}, name),
    " ",
    badge(TONES[role], role),
    " ",
    isOwn ? h("span.quiet", {}, "this engine") : link,
  );
}
