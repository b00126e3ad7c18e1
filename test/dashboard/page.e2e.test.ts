import { expect, onTestFinished, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/browser.js";
import { Lab } from "../support/lab.js";
import { broken, portOf, steering, sweep } from "./support.js";

test.skipIf(!chromiumPath)("in Chromium, the page follows files, failures and a restart, by keyboard", async () => {
  const lab = await Lab.open({ "lab.toml": steering, "raw/.keep": "" });
  const [run, browser] = await Promise.all([lab.watch("--ui", "0"), launchChromium()]);
  onTestFinished(() => browser.close());
  const origin = `http://127.0.0.1:${portOf(run)}/`;
  const page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  const surprises: string[] = [];
  let loads = 0;
  page.on("load", () => loads++);
  page.on("pageerror", ({ message }) => surprises.push(message));
  page.on("request", (request) => request.url().startsWith(origin) || surprises.push(request.url()));
  const sees = (selector: string, text: string) => expect.poll(() => page.innerText(selector)).toContain(text);
  const focused = () => page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.textContent);
  const activate = async (label: string) => {
    for (let presses = 0; presses < 80 && (await focused()) !== label; presses++) await page.keyboard.press("Tab");
    expect(await focused()).toBe(label);
    await page.keyboard.press("Enter");
  };
  /** The picture as the browser has drawn it. */
  const pixels = () =>
    page.locator("#plots img").evaluate((image: HTMLImageElement) => {
      if (!image.complete || image.naturalWidth === 0) return "";
      const canvas = document.createElement("canvas");
      canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
      return canvas.toDataURL();
    });
  const plotChangesAfter = async (change: () => unknown) => {
    const before = await pixels();
    await change();
    await expect.poll(async () => ["", before].includes(await pixels())).toBe(false);
  };

  await page.goto(origin);
  await sees("#no-plots", "Waiting for the first file in raw.");
  lab.write("raw/a.csv", sweep(1));
  await expect.poll(pixels).not.toBe("");
  await plotChangesAfter(() => lab.write("raw/b.csv", sweep(10)));

  const marked = "<img src=x onerror=alert(1)>.csv";
  lab.write(`raw/${marked}`, sweep(20));
  await sees("#latest", marked);
  lab.write(`raw/${marked}`, broken);
  await sees("#problems", marked);
  await sees("#problems", (await lab.status()).problems[0].message);
  await sees("#problems", "--retry");
  await sees("#verdict", "1 failed");

  await activate("Why plots/all.svg");
  await sees("#why", "2 of 3 items of TableReader");
  await page.keyboard.press("Escape");
  await activate("Tables");
  await sees("#rows", marked);
  expect(await page.locator("img[src=x]").count()).toBe(0);
  await activate("reading");
  await sees("#table-bar", "1–4 of 4 rows");
  await activate("voltage");
  await expect.poll(focused).toBe("voltage ↑");
  await page.keyboard.press("Enter");
  await expect.poll(() => page.innerText("tbody tr:first-child td:last-child")).toBe("11");
  await activate("Why row 4");
  await sees("#why", "b.csv");
  await page.keyboard.press("Escape");
  await activate("Full screen");
  await expect.poll(() => page.isVisible("#plots img")).toBe(true);
  expect(await page.isVisible("aside")).toBe(false);

  await run.stop();
  await sees("#verdict", "Disconnected");
  await plotChangesAfter(async () => {
    lab.write(`raw/${marked}`, sweep(100));
    await lab.watch("--ui", String(portOf(run)));
  });
  await sees("#verdict", "All is current");
  expect({ loads, surprises }).toEqual({ loads: 1, surprises: [] });
});
