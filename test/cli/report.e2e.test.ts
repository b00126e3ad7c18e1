import { appendFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { chromiumPath, launchChromium } from "../support/browser.js";
import { Lab } from "../support/lab.js";

const markup = "<img src=x onerror=alert(1)>";
const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9" onload="alert(2)"><script>alert(3)</script><image href="other.png"/></svg>`;

test.skipIf(!chromiumPath)("markup stays text in a report, and an SVG runs no script and fetches nothing", async () => {
  const lab = await Lab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Command"] # </pre>${markup}
      analysis_name = "</title>${markup}"
      Importer = { input_folder = "raw" }
      TableReader = { for_each = "input_file", table = "reading" }
      Command = { run = ["cp", "drawing.txt", "{output}"], output = 'a"${markup}.svg' }`,
    "drawing.txt": svg,
    [`raw/${markup}.csv`]: `name,v (<b>)\n</td>${markup},1\n=1+1,2\n`,
    "raw/bad.csv": "name,v (<b>)\nx,1\n",
  });
  await lab.mafw("mark", "lab.toml", "raw/bad.csv", "--exclude", "--note", `<script>alert(4)</script>`);
  expect((await lab.sync()).problems).toEqual([]);
  expect(await lab.mafw("report", "lab.toml")).toMatchObject({ code: 0 });

  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  // The page must be safe without its policy too, as it is in a mail program that drops it.
  const page = await browser.newPage({ bypassCSP: true });
  const seen: string[] = [];
  page.on("dialog", (dialog) => seen.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => seen.push(request.url()));
  const address = pathToFileURL(lab.path("report.html")).href;
  await page.goto(address);

  expect(await page.title()).toBe(`</title>${markup}`);
  expect(await page.locator("tbody td.text").allTextContents()).toEqual([
    `${markup}.csv`,
    `</td>${markup}`,
    `${markup}.csv`,
    "=1+1",
  ]);
  expect(await page.locator("#excluded").textContent()).toContain("<script>alert(4)</script>");
  expect(
    await page.locator("img, script, svg").evaluateAll((all) => all.map((one) => [one.alt, one.naturalWidth])),
  ).toEqual([[`a"${markup}.svg`, 9]]);
  expect(seen).toEqual([address]);
});

test("a report waits for a watch, for a limited time, and not for a log that goes on growing", async () => {
  const held = "const wait = () => require('fs').existsSync('go') || setTimeout(wait, 20); wait()";
  const lab = await Lab.open({
    "lab.toml": `processors_to_run = ["Importer", "TableReader", "Command"]
      Importer = { input_folder = "raw", follow = true }
      TableReader = { for_each = "input_file", table = "reading" }
      Command = { reads = ["reading"], run = ${JSON.stringify([process.execPath, "-e", held])} }`,
    "raw/log.csv": "v\n1\n",
    go: "",
  });
  await lab.watch();
  lab.remove("go");
  lab.write("raw/more.csv", "v\n2\n");
  await expect.poll(() => lab.query("select count(*) from reading")).toEqual([[2]]);
  expect((await lab.mafw("report", "lab.toml", "--wait", "1")).stdout).toMatch(
    /Waiting up to 1 s .* Command\.\n.*Command is not current\. mafw watch has not caught up/,
  );
  expect(lab.read("report.html")).toContain("Command is not current.");

  const patient = async (meanwhile: () => void) => {
    const report = lab.start("report", "lab.toml", "--wait", "3600");
    await expect.poll(() => report.stdout).toContain("Waiting");
    meanwhile();
    await expect.poll(() => report.stdout).toContain("Wrote");
    return report.stdout;
  };
  expect(await patient(() => lab.write("go", ""))).toContain("All results are current.");

  lab.remove("go");
  const logger = setInterval(() => appendFileSync(lab.path("raw/log.csv"), "3\n"), 20);
  onTestFinished(() => clearInterval(logger));
  await expect.poll(() => lab.query("select count(*) > 2 from reading")).toEqual([[1]]);
  await patient(() => lab.write("go", ""));
});
