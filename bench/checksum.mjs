// A whole `sync` that imports one large file, beside `xxhsum -H1`. The file is in the page cache.
import { randomBytes } from "node:crypto";
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { forgetResults, mafw, measure, race, report, scratch } from "./support/harness.mjs";

const folder = scratch();
mkdirSync(join(folder, "raw"));
writeFileSync(
  join(folder, "lab.toml"),
  'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\nsettle = 0',
);
const block = randomBytes(64 * 1024 * 1024);
const sync = () => {
  forgetResults(folder);
  return measure([...mafw, "sync", "lab.toml"], folder);
};

let gibibytes = 0;
for (const size of [1, 8]) {
  for (; gibibytes < size; gibibytes += 1 / 16) appendFileSync(join(folder, "raw/large.bin"), block);
  await measure(["sync"], folder);
  const results = await race(3, { mafw: sync, xxhsum: () => measure(["xxhsum", "-H1", "raw/large.bin"], folder) });
  report(`${size} GiB: xxhsum`, results.xxhsum.seconds, "s");
  report(
    `${size} GiB: mafw sync, start-up included (${results.mafw.megabytes.toFixed(0)} MB)`,
    results.mafw.seconds,
    "s",
  );
  report("  over xxhsum", results.mafw.seconds / results.xxhsum.seconds, "times");
}
