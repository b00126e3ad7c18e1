// Makes the pictures of docs/tutorial.md, and docs/dashboard.png, by following the tutorial with the built command.
// Usage: npm run build && node scripts/tutorial-pictures.mjs   It needs Chromium on the PATH.
import { mkdtempSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { createJiti } from "jiti";
import { Walkthrough } from "./walkthrough.mjs";

const { launchChromium } = await createJiti(import.meta.url).import("../test/support/browser.ts");
const docs = fileURLToPath(new URL("../docs", import.meta.url));
const folder = realpathSync(mkdtempSync(join(tmpdir(), "mafw-tutorial-")));
const reader = new Walkthrough(folder);
const browser = await launchChromium();

async function screenshot(path, address, { width = 1200, height, prepare }) {
  const page = await browser.newPage({ viewport: { width, height }, colorScheme: "light" });
  await page.goto(address);
  await prepare(page);
  await page.evaluate(async (home) => {
    // The temporary folder stands for the reader's home.
    for (const element of document.querySelectorAll("body :not(:has(> :not(wbr)))"))
      if (element.textContent.includes(home)) element.textContent = element.textContent.replaceAll(home, "~");
    for (const image of document.images) Object.assign(image, { loading: "eager", decoding: "sync" });
    await Promise.all([...document.images].map((image) => image.decode()));
  }, folder);
  if ((await page.innerText("body")).includes(basename(folder))) throw new Error(`${path} would show ${folder}.`);
  await page.screenshot({ path });
  await page.close();
}

const overview = (path, size) =>
  screenshot(path, reader.watch.address, {
    ...size,
    async prepare(page) {
      await page.getByText("All is current").first().waitFor();
      await page.locator("img").first().waitFor();
    },
  });

/** A plot at half its pixels, which is its size in points. */
const plot = (name) => async (path) => {
  const page = await browser.newPage();
  await page.setContent(`<img srcset="data:image/png;base64,${readFileSync(reader.path(name), "base64")} 2x">`);
  await page.locator("img").screenshot({ path });
  await page.close();
};

const pictures = {
  "tutorial/page.png": (path) => overview(path, { width: 1366, height: 762 }),
  "tutorial/runs.png": (path) =>
    screenshot(path, `${reader.watch.address}#runs`, {
      height: 560,
      async prepare(page) {
        for (const name of ["ruby1_100K", "ruby1_200K", "ruby1_300K"])
          await page.getByRole("row").filter({ hasText: name }).getByRole("checkbox").check();
      },
    }),
  "tutorial/fit.png": plot("plots/fits/ruby1_200K.png"),
  "tutorial/shift-all.png": plot("plots/shift.png"),
  "tutorial/shift.png": plot("plots/shift.png"),
  "tutorial/report.png": (path) =>
    screenshot(path, pathToFileURL(join(folder, "report.html")).href, { width: 1000, height: 640, prepare() {} }),
};

try {
  await reader.follow("docs/tutorial.md", (name) => pictures[name](join(docs, name)));
  await overview(join(docs, "dashboard.png"), { width: 1500, height: 880 });
} finally {
  await browser.close();
  await reader.close();
  rmSync(folder, { recursive: true });
}
