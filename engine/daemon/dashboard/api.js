// Talking to the engine. Addresses are relative, so that a proxy may put it under any path.

/** @import { Entry } from "./types.js" */

const TOKEN = "airlogic.token";
/** Several of the stream's heartbeats. */
const STREAM_SILENCE_MS = 8000;

/** The engine answered, and said no. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @returns {string | null} */
export function token() {
  return sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
}

/**
 * @param {string | null} text
 * @param {boolean} isLasting
 */
export function setToken(text, isLasting) {
  [sessionStorage, localStorage].forEach((storage) => storage.removeItem(TOKEN));
  if (text) (isLasting ? localStorage : sessionStorage).setItem(TOKEN, text);
}

/**
 * @param {string} path
 * @param {RequestInit} options
 * @returns {Promise<Response>}
 */
export async function request(path, options) {
  const headers = token() ? { authorization: `Bearer ${token()}` } : undefined;
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(50_000), ...options, headers });
  if (response.ok) return response;
  /** @type {{ error?: string }} */
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.error ?? `the answer was ${response.status}`);
}

/**
 * @template T
 * @param {string} path
 * @param {number} [patienceMs]
 * @returns {Promise<T>}
 */
export async function get(path, patienceMs = 4000) {
  return (await request(path, { signal: AbortSignal.timeout(patienceMs) })).json();
}

/**
 * Follows the engine's records, until the stream ends or falls silent, or the page is hidden.
 * `EventSource` cannot send a token.
 * @param {{ record: (entry: Entry) => void, afresh: () => void }} listener `afresh`: records may have been missed.
 * @returns {Promise<void>}
 */
export async function follow(listener) {
  const stop = new AbortController();
  let watchdog = setTimeout(() => stop.abort(), STREAM_SILENCE_MS);
  const response = await request("events", { signal: stop.signal });
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  listener.afresh();
  let unread = "";
  // A browser allows few connections to one host, so a hidden tab gives its stream up.
  for (let chunk = await reader?.read(); chunk?.value && !document.hidden; chunk = await reader?.read()) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => stop.abort(), STREAM_SILENCE_MS);
    const events = (unread + chunk.value).split("\n\n");
    unread = events.pop() ?? "";
    for (const [name, data = ""] of events.map((event) => event.split("\ndata: "))) {
      if (name === "event: record") listener.record(JSON.parse(data));
      if (name === "event: gap") listener.afresh();
    }
  }
  stop.abort();
}

/**
 * @param {unknown} error
 * @returns {string}
 */
export function reason(error) {
  return error instanceof Refusal ? error.message : "the engine does not answer";
}

/**
 * Does something again and again, one time after another. A failure is for `work` to show.
 * @param {number} intervalMs
 * @param {() => Promise<unknown>} work
 * @returns {() => void} Makes the next time come soon.
 */
export function repeat(intervalMs, work) {
  const SHORTEST_PAUSE_MS = 200;
  let isHurried = false;
  let wake = () => {};
  void (async () => {
    for (;;) {
      isHurried = false;
      await work().catch(() => {});
      await new Promise((resolve) => setTimeout(resolve, SHORTEST_PAUSE_MS));
      await new Promise((resolve) => {
        wake = () => resolve(null);
        setTimeout(resolve, isHurried ? 0 : intervalMs - SHORTEST_PAUSE_MS);
      });
    }
  })();
  return () => {
    isHurried = true;
    wake();
  };
}
