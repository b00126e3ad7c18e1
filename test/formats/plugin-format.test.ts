import { expect, test } from "vitest";
import { defineFormat, type Tables } from "../../src/index.js";
import { readAny } from "./read.js";

const columns = [{ header: "Force", unit: "N" }];
const readAs = (tables: Tables, content = "ACME\n1.5\n2.5\n") => {
  const format = defineFormat({ name: "Acme", recognises: (file) => file.head.startsWith("ACME"), open: () => tables });
  return readAny(content, {}, "a.dat", [format]);
};

test("a plugin's format is asked first, and leaves other files alone", async () => {
  const tables = { list: () => [{ name: "scan", columns, rows: () => [["1.5"], [2.5]] }] };
  const own = await readAs(tables);
  expect([own.facts.format, own.columns[0].unit, own.table]).toEqual(["Acme", "N", [["force"], [1.5], [2.5]]]);
  expect((await readAs(tables, "u\n1\n")).table).toEqual([["u"], [1]]);
});

test("rows may arrive in batches, and are asked for again when a late one changes a type", async () => {
  async function* rows() {
    yield [[1]];
    yield [];
    yield [["a"], ["b"]];
  }
  expect((await readAs({ list: () => [{ name: "scan", columns, rows }] })).rows).toEqual([["1"], ["a"], ["b"]]);
});

test("a format's failure names the file, and the file is closed", async () => {
  let closed = 0;
  function* rows() {
    yield [1];
    throw new RangeError("The offset is out of range");
  }
  await expect(readAs({ list: () => [{ name: "scan", columns, rows }], close: () => closed++ })).rejects.toThrow(
    "a.dat: The file cannot be read as Acme: The offset is out of range.",
  );
  expect(closed).toBe(1);
});

test("several tables without a main one are listed, not guessed at", async () => {
  const list = () => ["up", "down"].map((name) => ({ name, columns, rows: () => [[1]] }));
  await expect(readAs({ list })).rejects.toThrow(/several tables.*"up".*"down"/);
});
