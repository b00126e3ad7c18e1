import type { BrowserContextOptions } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { launchChromium } from "../support/browser.js";
import type { Lab } from "../support/lab.js";
import { portOf } from "./support.js";

/** A page that is worked by keyboard. Its script errors, alerts and requests to other origins are `surprises`. */
export async function openPage(lab: Lab, options: BrowserContextOptions = {}) {
  const [run, browser] = await Promise.all([lab.watch("--ui", "0"), launchChromium()]);
  onTestFinished(() => browser.close());
  const origin = `http://127.0.0.1:${portOf(run)}/`;
  const context = await browser.newContext(options);
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const surprises: string[] = [];
  page.on("pageerror", ({ message }) => surprises.push(message));
  page.on("dialog", (dialog) => surprises.push(dialog.message()));
  page.on("request", (request) => request.url().startsWith(origin) || surprises.push(request.url()));
  const sees = (selector: string, text: string) => expect.poll(() => page.innerText(selector)).toContain(text);
  const focused = () => page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.textContent);
  const reach = async (label: string) => {
    for (let presses = 0; presses < 120 && (await focused()) !== label; presses++) await page.keyboard.press("Tab");
    expect(await focused()).toBe(label);
  };
  const activate = (label: string, key = "Enter") => reach(label).then(() => page.keyboard.press(key));
  return { run, origin, context, page, surprises, sees, focused, reach, activate };
}
