// Prints what the dashboard says of a group of engines, for tests/e2e/standby/operating.rs.

import { launch } from "./launch.js";

const browser = await launch();
const page = await browser.newPage();
await page.goto(process.argv[2] ?? "");
process.stdout.write((await page.locator("#group .card").textContent({ timeout: 60_000 })) ?? "");
await browser.close();
