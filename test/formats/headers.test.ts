import { parse } from "smol-toml";
import { describe, expect, test } from "vitest";
import { splitUnit } from "../../src/formats/units.js";
import { brief, lines } from "./brief.js";
import { read } from "./read.js";

test.each(
  Object.entries({
    "names of two rows": ["Time,Raw,Oven\n,Mass,Heat\n0,5,25\n", "time,raw_mass,oven_heat | 0,5,25"],
    "units that are not all known": ["t,u,i\nticks,mV,steps\n0,5,25\n", "t,u,i | 0,5,25"],
    "wavelengths as names": ["Sample,400,410\na,1,2\nb,2,1\n", 'sample,400,410 | "a",1,2 | "b",2,1'],
    "one below an empty corner": [",254\n0.1,1.5\n0.2,1.7\n0.3,2\n", "c1,254 | 0.1,1.5 | 0.2,1.7 | 0.3,2"],
    "numbered columns": [",0,1,2\n0,5,9,6\n1,3,1,7\n", "c1,0,1,2 | 0,5,9,6 | 1,3,1,7"],
    "numbers below repeated words": [
      "Well,OD,OD,OD\n,0,5,10\nA1,1,4,5\nA2,2,4,9\n",
      'well,od_0,od_5,od_10 | "A1",1,4,5 | "A2",2,4,9',
    ],
    "numbers above units": ["x,1,2\nsecond,Volt,Volt\n0,1,2\n1,3,4\n", "x,1,2 | 0,1,2 | 1,3,4"],
    "conditions below the names": ["Well,OD,Lum\n,0s,0s\n,24.8 °C,25.1 °C\nA1,1,2\n", 'well,od,lum | "A1",1,2'],
    "settings below its labels": ["Well,OD\nA1,1\nA2,2\nDate: today,\nrun.mth,\n", 'well,od | "A1",1 | "A2",2'],
    "a well that is no unit": ["Well,Name,OD\nA1,A1,\nA2,A2,2\n", 'well,name,od | "A1","A1",null | "A2","A2",2'],
    "fewer units than names, between spaces": [
      "Index  t  T\n     [s] [K]\n0  0  21\n1  1  22\n",
      "index,t,t_2 | 0,0,21 | 1,1,22",
    ],
    "a 1 among the units": ["t,n,u\ns,1,V\n0,7,2\n1,8,3\n", "t,n,u | 0,7,2 | 1,8,3"],
    "a mark below the header": ["f (Hz)\tZ\nEnd of header\n1\t2\n3\t4\n", "f_hz,z | 1,2 | 3,4"],
    "names as a setting": ["Kind=2\nColumns=t, u, i, 0\n0,1,2\n1,2,3\n", "t,u,i | 0,1,2 | 1,2,3"],
    "a setting above one column": ["Points: 2\nScale: 0.5 0.5\n7\n8\n", "c1 | 7 | 8"],
    "a setting in a comment": ["#DATA   : counts follow\n1, 2\n3, 4\n", "c1,c2 | 1,2 | 3,4"],
    "numbers and words above": ["45.1 7.6 m version 1\n1 2 3\n4 5 6\n", "c1,c2,c3 | 1,2,3 | 4,5,6"],
    "lines in quotes": ['Cell: 9\n"t,""u, cell"",i"\n"0,1.5,2"\n"1,2.5,3"\n', "t,u_cell,i | 0,1.5,2 | 1,2.5,3"],
    "NULs outside the table": ["Serial: A\0\0\nt,u\n0,1\n\0", "t,u | 0,1"],
    "units in the cells": ["n,u\n1,3.6 V\n2,NA\n3,4 V\n", "n,u | 1,3.6 | 2,null | 3,4"],
    "labels that only look so": ["n,dose\n1,10 mM\n2,20 mM\n", 'n,dose | 1,"10 mM" | 2,"20 mM"'],
    "a first row that only looks like names": [
      "a,1,2,3\nb,2,4,6\nc,3,6,9\n",
      'c1,c2,c3,c4 | "a",1,2,3 | "b",2,4,6 | "c",3,6,9',
    ],
  }),
)("a table with %s", (_, [content = "", expected]) => {
  expect(brief(content)).toBe(expected);
});

test.each([
  "Gain,5,,0,1.5\nSource,CH1,,1,2.5\nProbe,10,,2,3.5\n",
  "t,u,,Gain,5\n0,1.5,,Source,CH1\n1,2.5,,Probe,10\n2,3.5,,Rate,2\n",
])("settings beside the data are its preamble: %j", (content) => {
  const { rows, preamble } = read(content);
  expect(rows.join(" ")).toBe("0,1.5 1,2.5 2,3.5");
  expect(preamble.slice(0, 2).map(({ key, value }) => `${key}=${value}`)).toEqual(["Gain=5", "Source=CH1"]);
});

test.each(["t,u\n0,1\n\0\0\0\0\n2,3\n", "t,u\n0,1\0\0\n2,3\n", "\0\0\0 5\n1,2\n", `t,u\n0,1\n${"\0".repeat(4096)}`])(
  "%#: NULs in place of rows are refused",
  (content) => {
    expect(() => read(content)).toThrow(/NUL byte/);
  },
);

test.each([
  ["Live Cells/mL", "Live", "Cells/mL"],
  ["Flow smL/min", "Flow", "smL/min"],
  ["Conc mg/mL", "Conc", "mg/mL"],
  ["Speed m/s", "Speed", "m/s"],
  ["Count (cells/ml)", "Count", "cells/ml"],
  ["Step time/s", "Step time", "s"],
  ["Temperature T/K", "Temperature T", "K"],
  ["Conc. cp/uL", "Conc.", "cp/uL"],
  ["Cp/µF", "Cp", "µF"],
  ["dQ/dV", "dQ/dV", undefined],
])("%s is %s in %s", (header, label, unit) => {
  expect(splitUnit(header)).toEqual({ label, unit });
});

/** The options of each sentence of a hint or note. */
const adviceIn = (text: string) =>
  text
    .split(/\. If | or /)
    .map((sentence) => Array.from(sentence.matchAll(/`(\w+ = [^`]+)`/g), ([, setting]) => setting).join("\n"))
    .filter(Boolean)
    .map((settings) => parse(settings));

describe("advice", () => {
  const refusalOf = (content: string, options = {}) => {
    try {
      read(content, options);
    } catch (error) {
      return String(error).replace(/^.*?\. If /, "");
    }
    throw new Error("The file was read.");
  };

  test.each([
    ["a,b\n1,OVER\n2,3\nLOW,4\n5,6\n", [{ missing: ["LOW", "OVER"] }, { types: { a: "text" }, missing: ["OVER"] }]],
    ["a,b,c\n1,2,3\n4\nPAUSED\n5,6,7\n8,9,1\n", [{ short_rows: true, comments: ["PAUSED"] }]],
    ["d,v\n03/04/2025,1\n", [{ date_order: "dmy" }, { date_order: "mdy" }]],
    ["t,u\n0,1\n1,2\n2,3 mV\n", [{ types: { u: { unit: "mV" } } }, { types: { u: "text" } }]],
    ["Gain;5\n0;1\n1;2\n", [{ skip_rows: 0, header_rows: 1 }, { skip_rows: 1 }]],
  ])("for %j is complete, and reads the file", (content, expected) => {
    expect(adviceIn(refusalOf(content))).toEqual(expected);
    for (const options of expected) expect(read(content, options as object).rowCount).toBeGreaterThan(0);
  });

  test("keeps what the user has set", () => {
    expect(refusalOf("a,b\n1,OVER\n2,LOW\n3,4\n4,5\n", { missing: ["LOW"] })).toContain('`missing = ["LOW", "OVER"]`');
  });

  test("is not given where it would not help, or would join two tables", () => {
    expect(refusalOf(`a,b,c\n1,2,3\n4\n${lines(30, (n) => `${n},1,2`)}1,2,3,4,5\n`)).toMatch(/^[^`]*:34:4: [^`]*$/);
    expect(refusalOf("a,b\n1,2\n3,4\nx,y\n5,6\n")).not.toContain("missing");
  });
});

test.each([
  [["14/03/25", "15/03/25"], "2025-03-14"],
  [["3.6 V", "120 mV"], 3.6],
  [["007", "012"], 7],
  [["low", "low", "low", "1", "2"], null],
])("a column of %j stays text, with a note that says how to read it", (cells, first) => {
  const content = `n,v\n${lines(cells.length, (at) => `${at},${cells[at]}`)}`;
  const { types, notes } = read(content);
  expect([types[1], notes.length]).toEqual(["text", 1]);
  const { rows, notes: later } = read(content, adviceIn(notes[0] ?? "")[0]);
  expect([rows[0]?.[1], later.join().includes("stays text")]).toEqual([first, false]);
});
