// Writes simulated data to raw/ in the working folder.
// node generate.mjs        a day's spectra, two dark files and the sample sheet
// node generate.mjs 1045   one more dark file, taken at 10:45
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { utils, write } from "@e965/xlsx";

const samples = [
  { name: "ruby1", chromium: 0.05, shift: 0, times: ["0930", "1000", "1030", "1100"] },
  { name: "ruby2", chromium: 0.5, shift: 0.12, times: ["1130", "1330", "1400", "1430"] },
];
const temperatures = [150, 200, 250, 300];

function save(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

/** The detector adds a dark level with a fixed pattern, which rises through the day. The time seeds the noise. */
function saveSpectrum(path, time, light) {
  let state = Number(time) * 104729 + 1;
  const uniform = () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
  let text = "Wavelength,Counts\n[nm],\n";
  for (let pixel = 0; pixel <= 200; pixel++) {
    const wavelength = 690 + pixel * 0.04;
    const mean = 200 + Number(time) / 100 + 60 * Math.sin(pixel / 5) + light(wavelength);
    const noise = Math.sqrt(-2 * mean * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
    text += `${wavelength.toFixed(2)},${Math.round(mean + noise)}\n`;
  }
  save(path, text);
}

const [extraDark] = process.argv.slice(2);
if (extraDark !== undefined && !/^([01]\d|2[0-3])[0-5]\d$/.test(extraDark)) {
  console.error("Give the time of the dark file as four digits, such as 1045.");
  process.exit(2);
}
for (const time of extraDark ? [extraDark] : ["0900", "1300"])
  saveSpectrum(`raw/darks/dark_2026-03-02_${time}.csv`, time, () => 0);

if (!extraDark) {
  for (const { name, shift, times } of samples) {
    for (const [at, kelvin] of temperatures.entries()) {
      const [center, gamma] = [693.35 + shift + 0.9 * (kelvin / 300) ** 3, 0.15 + 0.35 * (kelvin / 300) ** 2];
      const line = (wavelength) => 70 / gamma / (1 + ((wavelength - center) / gamma) ** 2);
      saveSpectrum(`raw/spectra/${name}_${kelvin}K_2026-03-02_${times[at]}.csv`, times[at], line);
    }
  }
  const rows = [["Sample", "Chromium"], [null, "[%]"], ...samples.map(({ name, chromium }) => [name, chromium])];
  save("raw/sheet/samples.xlsx", write(utils.book_new(utils.aoa_to_sheet(rows)), { type: "buffer", bookType: "xlsx" }));
}
