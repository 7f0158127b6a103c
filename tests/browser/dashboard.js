// Works the dashboard as an engineer would. tests/e2e/api/dashboard.rs starts the station and runs this.

import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { launch } from "./launch.js";

const [url = "", folder = "", engine = ""] = process.argv.slice(2);
const browser = await launch();
const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
page.setDefaultTimeout(60_000);

/** @type {string[]} */
const faults = [];
page.on("pageerror", (error) => faults.push(error.message));
page.on("console", (message) => /Content Security/.test(message.text()) && faults.push(message.text()));
page.on("request", (request) => request.url().startsWith(url) || faults.push(`it fetched ${request.url()}`));

/** @param {string} name */
const button = (name) => page.getByRole("button", { name, exact: true });

/**
 * @param {string} selector
 * @param {string | RegExp} hasText
 */
const see = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

/** @param {string} token */
async function signIn(token) {
  await page.locator("#token").fill(token);
  await button("Sign in").click();
}

/**
 * Goes to the engine, not through the page.
 * @param {string} point
 * @param {unknown} [value]
 * @returns {Promise<unknown>}
 */
async function access(point, value) {
  const write = value === undefined ? {} : { method: "PUT", body: JSON.stringify({ value }) };
  const headers = { authorization: "Bearer sesame-write" };
  return (await (await fetch(`${url}/api/points/${point}`, { headers, ...write })).json()).value;
}

/**
 * @param {string} source
 * @param {number} channel
 */
async function seeOnAir(source, channel) {
  await see(".sources [aria-current] strong", source);
  assert.equal(await access("node.dst1.source"), channel);
}

async function signInToLookAndThenToWrite() {
  await page.goto(url);
  await signIn("guess");
  await see("#sign-in[open]", "That token is wrong");
  await signIn("sesame-read");
  await see("#badges", "Read only");
  assert.ok(await button("Take backup").isDisabled());
  await button("Sign out").click();
  await signIn("sesame-write");
  await seeOnAir("studio", 101);
  await see("#alarms", "No alarms");
}

async function failOver() {
  await button("Silence studio").click();
  await see("[role=timer]", /Switches to backup in [5-8]s/);
  await see("[role=timer]", /Switches to backup in [1-4]s/);
  await seeOnAir("backup", 102);
  await see("#alarms", "air is on backup, not on studio");
  await see("#history", "air sets node.dst1.source to 102");
  await button("node.dst1.source").click();
  await see("#why .causes", /node.input1.silent is true.*studio has failed for 8s.*main.yaml:4/);
  await page.keyboard.press("Escape");
}

async function takeByKeyboardAndReset() {
  await button("Take studio").press("Enter");
  await see("#confirm[open]", "It is failing now");
  // A second Enter lands on Cancel.
  await page.keyboard.press("Enter");
  await button("Restore studio").click();
  await see(".sources li:first-child", "Fit");
  await seeOnAir("backup", 102);

  await button("Take studio").press("Enter");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await seeOnAir("studio", 101);

  await button("Take backup").click();
  await button("Take").click();
  await see(".chain", "Chosen by hand");
  await button("Reset air").click();
  await button("Reset").click();
  await seeOnAir("studio", 101);
}

async function askWhyAButtonDidNothing() {
  await button("node.gpi1.pin1 is inactive").click();
  await button("node.gpi1.pin1 is active").waitFor();
  await button("Why button").click();
  await see("#why", /Blocked: its `if` is false.*vars.armed/);
  await button("Close").click();
  await button("Fire button").click();
  await button("Fire").click();
  await see("#notice", "does not fire");
  await button("Dismiss").click();
  await button("Disable six").click();
  await button("Disable").click();
  await see("#upcoming", "No rule has a time set");
}

async function searchForMarkup() {
  await access("vars.note", "<b id=markup>bold</b>");
  await page.getByLabel("Words to find").fill("markup");
  await button("Search").click();
  await see("#history", /^(?!.*backup).*Not live.*<b id=markup>/);
  assert.equal(await page.locator("#markup").count(), 0);
}

async function reloadBadly() {
  writeFileSync(`${folder}/rules/new.yaml`, "rules:\n  new: { wehn: ready }\n");
  await see("#alarms pre", /rules\/new.yaml:2:10[^]*did you mean `when`/);
  await seeOnAir("studio", 101);
  await page.setViewportSize({ width: 360, height: 740 });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it fits a phone");
  rmSync(`${folder}/rules/new.yaml`);
  await see("#alarms", "No alarms");
}

/** A frozen engine closes no connection, so only the page's own clock can tell. */
async function loseTheEngine() {
  process.kill(Number(engine), "SIGSTOP");
  await see("#lost", "Not connected: the engine does not answer");
  assert.ok(await button("Take backup").isDisabled());
  process.kill(Number(engine), "SIGCONT");
  await see("#badges", "Connected");
}

try {
  await signInToLookAndThenToWrite();
  await failOver();
  await takeByKeyboardAndReset();
  await askWhyAButtonDidNothing();
  await searchForMarkup();
  await reloadBadly();
  await loseTheEngine();
  assert.deepEqual(faults, []);
  console.log("all steps passed");
} catch (error) {
  console.error(faults, await page.locator("body").innerText());
  throw error;
} finally {
  await browser.close();
}
