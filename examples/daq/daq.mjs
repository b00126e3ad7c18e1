// A simulated instrument: writes one sweep after another into raw/, line by line, as a real one would.
// Usage: node daq.mjs [seconds per sweep]
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const folder = fileURLToPath(new URL("raw", import.meta.url));
const secondsPerSweep = Number(process.argv[2] ?? 2);
const complianceMilliamps = 5;
/** Each diode's forward voltage at 1 mA and 300 K, and its ideality factor. */
const diodes = { D1: [0.62, 1.8], D2: [0.74, 1.4] };

/** Shockley's law, with the forward voltage extrapolating to silicon's band gap at absolute zero. */
function milliamps(volts, kelvin, [atRoomTemperature, ideality]) {
  const forward = 1.2 - ((1.2 - atRoomTemperature) * kelvin) / 300;
  return Math.exp((volts - forward) / (ideality * 8.617e-5 * kelvin)) * (1 + 0.04 * (Math.random() - 0.5));
}

mkdirSync(folder, { recursive: true });
for (let kelvin = 300; kelvin >= 80; kelvin -= 20) {
  for (const [name, diode] of Object.entries(diodes)) {
    const lines = [];
    for (let volts = 0.3; milliamps(volts, kelvin, diode) < complianceMilliamps; volts += 0.002) {
      lines.push(`${volts.toFixed(3)},${milliamps(volts, kelvin, diode).toExponential(4)}\r\n`);
    }
    const file = join(folder, `${name}_${kelvin}K.csv`);
    writeFileSync(
      file,
      `Instrument,Simulated source meter\r\nStarted,${new Date().toISOString()}\r\n\r\nVoltage,Current\r\n[V],[mA]\r\n`,
    );
    while (lines.length > 0) {
      appendFileSync(file, lines.splice(0, 50).join(""));
      await sleep(secondsPerSweep * 50);
    }
    await sleep(secondsPerSweep * 600);
  }
}
