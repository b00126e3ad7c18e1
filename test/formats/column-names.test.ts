import { expect, test } from "vitest";
import { columnNames } from "../../src/formats/column-names.js";

test("names follow the headers", () => {
  expect(columnNames(["Step Time", " U [mV] ", "Gro\u0308ße", "温度", "2θ", "%", ""])).toEqual([
    "step_time",
    "u_mv",
    "größe",
    "温度",
    "2θ",
    "c6",
    "c7",
  ]);
});

test("a name that is taken gains a number", () => {
  expect(columnNames(["ID", "T", "t_2", "t", "T"], ["id"])).toEqual(["id_2", "t", "t_2", "t_3", "t_4"]);
});

test("long names are cut between characters and stay distinct", () => {
  expect(columnNames(["ä".repeat(40), "ä".repeat(41)])).toEqual(["ä".repeat(31), `${"ä".repeat(30)}_2`]);
});
