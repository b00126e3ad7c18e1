// A Gaussian fitted to each of 1,000 spectra of 1,000 points, from scratch, beside a SciPy script on the same files.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { inBench, measure, race, report, reportRun, scratch } from "./support/harness.mjs";
import { mafwFromScratch, noise, scaled, settled, steeringWith } from "./support/labs.mjs";

const python = ["python3", "/usr/bin/python3"].find((path) => spawnSync(path, ["-c", "import scipy"]).status === 0);
assert.ok(python, "This benchmark needs Python with SciPy.");

const [folder, spectra] = [scratch(), scaled(1000)];
mkdirSync(join(folder, "raw"));
for (let run = 0; run < spectra; run++) {
  const [height, center, sigma] = [
    1000 + 600 * noise(run, 0, 1),
    550 + 40 * noise(run, 0, 2),
    4 + 4 * noise(run, 0, 3),
  ];
  let text = "wavelength,counts\n";
  for (let row = 0; row < 1000; row++) {
    const x = 500 + row / 10;
    const y = 100 + height * Math.exp(-0.5 * ((x - center) / sigma) ** 2) + 100 * noise(run, row, 0);
    text += `${x.toFixed(1)},${y.toFixed(2)}\n`;
  }
  writeFileSync(join(folder, `raw/spectrum${run}.csv`), text);
}
const keys = `for_each = "input_file"
x = "wavelength"
y = "counts"
model = "gaussian"
table = "peak"`;
const ofFiles = `processors_to_run = ["Importer", "Fit"]\n[Importer]\ninput_folder = "raw"\n[Fit]\n${keys}\n`;
const ofRows = steeringWith({ Fit: `${keys}\ntable_name = "reading"` });
await settled(folder, ofFiles);

const fromScratch = (steering) => () => {
  writeFileSync(join(folder, "lab.toml"), steering);
  return mafwFromScratch(folder);
};
const times = await race(3, {
  rows: fromScratch(ofRows),
  files: fromScratch(ofFiles),
  scipy: () => measure([python, inBench("rivals/fit.py")], folder),
});

const names = ["amplitude", "center", "sigma", "offset"];
const peakOf = new Sqlite(join(folder, "lab.db"))
  .prepare(
    `select ${names}, ${names.map((name) => `${name}_error`)}
     from peak join input_file f on f.id = input_file_id where filename = ?`,
  )
  .raw();
const lines = readFileSync(join(folder, "scipy.csv"), "utf8").trim().split(/\r?\n/);
assert.equal(lines.length, spectra);
for (const [file, ...theirs] of lines.map((line) => line.split(","))) {
  const ours = peakOf.get(file);
  // The script stops at SciPy's default tolerance.
  const agrees = ours.every((value, at) => Math.abs(value / Number(theirs[at]) - 1) < 1e-4);
  assert.ok(agrees, `For ${file}, mafw gives ${ours}, and SciPy ${theirs}.`);
}

reportRun(`${spectra} spectra read and fitted: SciPy`, times.scipy);
reportRun("The same: mafw", times.files);
report("  mafw over SciPy", times.files.seconds / times.scipy.seconds, "times", { atMost: 1 });
reportRun("With every point stored in a table first: mafw", times.rows);
report("  mafw over SciPy", times.rows.seconds / times.scipy.seconds, "times", { atMost: 1 });
