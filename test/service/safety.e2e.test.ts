import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { Lab } from "./support.js";

test("a file of more than 2 GiB is imported within a small heap", async () => {
  const lab = await Lab.open({
    "lab.toml": `processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n`,
    "raw/huge": "",
  });
  truncateSync(lab.path("raw/huge"), 2 ** 31 + 2 ** 20);
  lab.env = { NODE_OPTIONS: "--max-old-space-size=100" };
  expect(await lab.sync()).toMatchObject({ code: 0, processors: { Importer: { processed: 1 } } });
});
