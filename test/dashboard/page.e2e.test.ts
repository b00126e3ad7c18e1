import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { chromiumPath } from "../support/browser.js";
import { Lab } from "../support/lab.js";
import { openPage } from "./page-support.js";
import { broken, portOf, steering, sweep } from "./support.js";

test.skipIf(!chromiumPath)("in Chromium, the page follows files, failures and a restart, by keyboard", async () => {
  const lab = await Lab.open({ "lab.toml": steering, "raw/.keep": "" });
  const { run, origin, page, surprises, sees, focused, activate } = await openPage(lab);
  let loads = 0;
  page.on("load", () => loads++);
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

const markup = "<img src=x onerror=alert(1)>";

test.skipIf(!chromiumPath)("in Chromium, runs are found and marked by keyboard, and markup stays text", async () => {
  const name = `=1+1 & #${markup}.csv`;
  const lab = await Lab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Query", "Plotter"]
[Importer]
input_folder = "raw"
[TableReader]
for_each = "input_file"
table = "reading"
preamble_table = "preamble"
[Query]
for_each = "input_file"
sql = 'select max(voltage) as peak, max(remark) as remark from reading'
units = { peak = "${markup}" }
table = "summary"
[Plotter]
for_each = "input_file"
table_name = "reading"
kind = "line"
x = "time"
y = "voltage"
output = ["plots/{stem}.svg", "plots/{stem}.png"]
[Dashboard]
marks = true
`,
    [`raw/${name}`]: `Operator,${markup}\n\nTime,Voltage,Remark\n1,8,${markup}\n2,9,${markup}\n3,7,${markup}\n`,
    "raw/plain.csv": "Time,Voltage,Remark\n1,1,a\n2,2,b\n",
  });
  const { origin, context, page, surprises, sees, focused, reach, activate } = await openPage(lab);
  const showsAsText = async (selector: string) => {
    await sees(selector, markup);
    expect(await page.locator("img[src=x]").count()).toBe(0);
  };

  await page.goto(`${origin}#outputs`);
  await showsAsText(".gallery");
  expect(await page.locator("figure").count()).toBe(2);
  await activate("Runs");
  await sees("#runs-bar", "1–2 of 2 runs");
  await showsAsText("thead");
  await showsAsText("tbody td:nth-child(5)");
  await activate("Choose plain.csv", "Space");
  await reach("Filter summary peak");
  await page.keyboard.type(">");
  await sees("#rows", "holds numbers");
  await page.keyboard.type("5");
  await sees("#runs-bar", "1–1 of 1 run");
  await activate(`Choose ${name}`, "Space");
  await sees("#runs-bar", "2 chosen");
  const overlay = await page.getByRole("link", { name: "Overlay" }).getAttribute("href");
  expect(new URLSearchParams(overlay?.split("?")[1]).getAll("file")).toEqual(["plain.csv", name]);
  await page.reload();
  await sees("#runs-bar", "1–1 of 1 run");

  await activate(name);
  await showsAsText("#run-heading");
  await showsAsText("[aria-label=preamble]");
  await showsAsText("[aria-label=reading]");
  await activate("Exclude…");
  await expect.poll(() => page.isVisible("#mark")).toBe(true);
  await page.keyboard.type(`Noisy ${markup}`);
  await activate("Exclude");
  await sees("#run-heading .badge", "excluded");
  await showsAsText("#run-heading .note");
  await expect.poll(focused).toBe("Include…");
  expect(await lab.query("select peak from summary")).toEqual([[2]]);
  await page.keyboard.press("Enter");
  await expect.poll(() => page.isVisible("#mark")).toBe(true);
  await activate("Include");
  await sees("#run-heading .badge", "done");
  await sees("#run", "Open in Tables");
  await activate("Open in Tables");
  await sees("#table-bar", "1–3 of 3 rows");
  await showsAsText("tbody");
  await activate("Runs");
  await showsAsText("tbody .note");
  expect(surprises).toEqual([]);

  const otherSite = createServer((_, response) => response.end("Another site")).listen(0, "127.0.0.1");
  onTestFinished(() => void otherSite.close().closeAllConnections());
  await once(otherSite, "listening");
  const foreign = await context.newPage();
  await foreign.goto(`http://127.0.0.1:${(otherSite.address() as AddressInfo).port}/`);
  const marks = lab.read("mafw-marks.toml");
  const mark = JSON.stringify({ source: "Importer", files: ["plain.csv"], exclude: true });
  const send = ([to, body]: string[]) =>
    Promise.allSettled([
      fetch(`${to}api/marks`, { method: "POST", body, mode: "no-cors" }),
      fetch(`${to}api/marks`, { method: "POST", body, headers: { "Content-Type": "application/json" } }),
    ]).then(() => {});
  await foreign.evaluate(send, [origin, mark]);
  expect(lab.read("mafw-marks.toml")).toBe(marks);
  await page.evaluate(send, [origin, mark]);
  expect(lab.read("mafw-marks.toml")).toContain("plain.csv");
});

test.skipIf(!chromiumPath)("in Chromium, a source that is quiet past its limit shows, also on a monitor", async () => {
  const alert = `[Alert]\nrun = ["true"]\nquiet = 1\n`;
  const lab = await Lab.open({ "lab.toml": steering + alert, "raw/a.csv": sweep(1) });
  const { origin, page, sees } = await openPage(lab);
  await page.goto(`${origin}#monitor`);
  await sees("#verdict.bad", "No new data");
  await sees("#banner", 'No new data in the folder "raw" since');
  lab.edit("lab.toml", "quiet = 1", "quiet = 3600");
  await sees("#verdict", "All is current");
  expect(await page.isVisible("#banner")).toBe(false);
});
