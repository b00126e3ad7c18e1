import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { chain, csv, pollTotals, rawFiles, totals } from "./support.js";

test("one bad file of 100 stops only its own results, until it is mended", async () => {
  const lab = await QuickLab.open({
    "lab.toml": chain,
    ...rawFiles(99),
    "raw/bad.csv": new Uint8Array([0x89, 0, 1, 2, 0, 0xff]),
  });
  await lab.watch();
  expect(await totals(lab)).toHaveLength(99);
  expect((await lab.status()).problems).toMatchObject([{ processor: "TableReader", item: "bad.csv", state: "failed" }]);
  lab.write("raw/bad.csv", csv(7));
  await pollTotals(lab).toContainEqual(["bad.csv", 7]);
});

test("a program that blames a full disk, where there is room, stops only itself", async () => {
  const steering = `processors_to_run = ["Command"]\n[Command]\nrun = ["sh", "-c", "echo No space left on device >&2; exit 1"]\n`;
  const lab = await QuickLab.open({ "lab.toml": steering });
  expect(await lab.sync()).toMatchObject({ code: 1, problems: [{ processor: "Command", state: "failed" }] });
});
