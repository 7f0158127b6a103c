// The history: live, until it is searched or paged.

import { get, reason } from "./api.js";
import { badge, byId, h, render } from "./dom.js";
import { timeOfDay } from "./format.js";
import { explainEntry } from "./why.js";

/** @import { Entry, Page } from "./types.js" */

const PAGE = 30;
const SEARCH_PATIENCE_MS = 50_000;

const form = byId("search", HTMLFormElement);
let query = new URLSearchParams();
/** @type {Page} */
let page = { entries: [], next: null };
/** @type {string | null} */
let trouble = null;
let isLive = true;
/** Tells an answer that comes late from the one that is wanted. */
let lastSearch = 0;

/** Starts to follow the search form. */
export function listenForSearches() {
  const search = () => {
    query = new URLSearchParams([...new FormData(form)].map(([key, value]) => [key, String(value).trim()]));
    void load(null);
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    search();
  };
  form.querySelector("select")?.addEventListener("change", search);
  search();
}

/** Catches up, after records may have been missed. */
export function refreshHistory() {
  if (isLive) void load(null);
}

/** @param {Entry} entry */
export function noticeEntry(entry) {
  const kinds = query.get("kind")?.split(",").filter(Boolean) ?? [];
  const isListed = kinds.includes(entry.kind) || kinds.every((kind) => kind.startsWith("-"));
  if (!isLive || !isListed || kinds.includes(`-${entry.kind}`)) return;
  if (entry.id <= (page.entries[0]?.id ?? 0)) return;
  page.entries.unshift(entry);
  if (page.entries.splice(PAGE).length) page.next = page.entries.at(-1)?.id ?? null;
}

/**
 * @param {number | null} before
 * @returns {Promise<void>}
 */
async function load(before) {
  const search = ++lastSearch;
  const newest = page.entries[0]?.id ?? 0;
  isLive = before === null && ["text", "since", "until"].every((key) => !query.get(key));
  try {
    /** @type {Page} */
    const found = await get(`history?${query}&limit=${PAGE}&before=${before ?? ""}`, SEARCH_PATIENCE_MS);
    if (search !== lastSearch) return;
    const cameMeanwhile = page.entries.filter((entry) => entry.id > newest).reverse();
    [page, trouble] = [found, null];
    cameMeanwhile.forEach(noticeEntry);
  } catch (error) {
    if (search === lastSearch) [page, trouble] = [{ entries: [], next: null }, reason(error)];
  }
}

export function showHistory() {
  const backToLive = () => {
    form.reset();
    form.requestSubmit();
  };
  const { entries, next } = page;
  render(
    "history",
    !isLive &&
      h(
        "li.heading",
        { key: "paused" },
        badge("idle", "Not live"),
        h("button", { onclick: backToLive }, "Back to live"),
      ),
    trouble ? h("li", {}, badge("bad", trouble)) : !entries.length && h("li.quiet", {}, "Nothing is found."),
    entries.map(entryRow),
    next !== null && h("li", { key: "older" }, h("button", { onclick: () => load(next) }, "Older")),
  );
}

/**
 * @param {Entry} entry
 * @returns {HTMLElement}
 */
function entryRow(entry) {
  const isTrouble =
    ["warning", "gap"].includes(entry.kind) || entry.value === { alarm: true, link: false }[entry.kind];
  return h(
    "li",
    { key: entry.id },
    h(
      `button.entry.${isTrouble ? "bad" : ""}`,
      { onclick: () => explainEntry(entry), title: "Show what led to this" },
      h("time", {}, timeOfDay(entry.time)),
      h("span.label", {}, entry.kind),
      h("span", {}, entry.text),
    ),
  );
}
