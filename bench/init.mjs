// How long `mafw init --from` takes on many files, and on a few huge ones. Run `npm run build` first.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { mafw, measure, report, reportRun, scratch } from "./support/harness.mjs";
import { header, lines, scaled } from "./support/labs.mjs";

async function timeInit(what, fill) {
  const folder = scratch();
  mkdirSync(join(folder, "raw"));
  fill(join(folder, "raw"));
  const run = await measure([...mafw, "init", "lab", "--from", "raw"], folder);
  reportRun(what, run);
  report(`${what}, until the project is written`, run.seconds, "s", { atMost: 10 });
}

const files = scaled(100_000);
await timeInit(`${files.toLocaleString("en")} files of two kinds`, (raw) => {
  const [run, lamp] = [header + lines(0, 0, 20), "wavelength,counts\n400,12\n401,15\n"];
  for (let at = 0; at < files; at++) {
    const below = join(raw, `day${Math.floor(at / 1000)}`);
    if (at % 1000 === 0) mkdirSync(below);
    if (at % 10 === 0) writeFileSync(join(below, `lamp_${at}.csv`), lamp);
    else writeFileSync(join(below, `run${at}_${(at % 7) * 50}K.csv`), run);
  }
});

const megabytes = scaled(2000);
await timeInit(`2 files of ${megabytes.toLocaleString("en")} MB`, (raw) => {
  const block = Buffer.from(lines(0, 0, 400_000));
  for (const name of ["a.csv", "b.csv"]) {
    writeFileSync(join(raw, name), header);
    for (let size = 0; size < megabytes * 1e6; size += block.length) appendFileSync(join(raw, name), block);
  }
});
