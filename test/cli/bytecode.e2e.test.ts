import { chmodSync, mkdirSync, readFileSync, truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";

const cache = `tmp/mafw-cache-${process.getuid?.()}`;

async function open() {
  const steering = 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"';
  const lab = await Lab.open({ "lab.toml": steering, "raw/a.csv": "x\n1\n" });
  mkdirSync(lab.path(cache), { recursive: true, mode: 0o700 });
  lab.env = { TMPDIR: lab.path("tmp") };
  return lab;
}

test("bytecode is kept, and made anew where it is cut short", async () => {
  const lab = await open();
  await lab.sync();
  const kept = lab.list(cache).flatMap((name) => (name.endsWith("-sync.bytecode") ? lab.path(`${cache}/${name}`) : []));
  expect(kept.length).toBeGreaterThan(2);

  for (const path of kept) truncateSync(path, 100);
  expect(await lab.sync("--force", "Importer")).toMatchObject({ code: 0, processors: { Importer: { processed: 1 } } });
  expect(kept.filter((path) => readFileSync(path).length === 100)).toEqual([]);
});

test("a folder that others can write to is not used", async () => {
  const lab = await open();
  chmodSync(lab.path(cache), 0o777);
  expect((await lab.sync()).code).toBe(0);
  expect(lab.list(cache)).toEqual([]);
});
