import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { read } from "./read.js";

const folder = join(import.meta.dirname, "../../../shared/data/battery-rate-tests");

test.skipIf(!existsSync(folder))("real battery cycler logs give their reference values", () => {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".csv"));
  const files = names.map((name) => read(readFileSync(join(folder, name))));
  const column = (name: string) =>
    files.flatMap((file) => file.rows.map((row) => row[file.names.indexOf(name)] as number));
  const voltages = column("voltage");
  expect([files.length, voltages.length]).toEqual([24, 46_697]);
  expect(voltages.reduce((sum, value) => sum + value) / voltages.length).toBeCloseTo(3.627846, 6);
  expect(column("ahaccu").reduce((least, value) => Math.min(least, value))).toBe(-4.96105);
  for (const { columns, preamble, notes } of files) {
    expect(columns.filter(({ type }) => type !== "real").map(({ name }) => name)).toEqual(["status", "procedure"]);
    expect(columns[7]).toEqual({ name: "voltage", type: "real", label: "Voltage", unit: "V", line: 18 });
    expect([preamble.length, preamble[1], notes]).toEqual([10, { key: "Battery Name", value: "LG M50" }, []]);
  }
});
