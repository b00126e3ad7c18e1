import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { FilenameElement, FilenameParser } from "../../src/library/filename-parser.js";
import { loadSteeringFile } from "../../src/library/load-steering-file.js";
import { param } from "../../src/processor/parameters.js";
import { Processor } from "../../src/processor/processor.js";
import { paramsFromToml } from "../../src/steering/params-toml.js";
import { writeTree } from "../crawler/tree.js";

test("a filename element works alone and in a parser, and is checked like one in a file", () => {
  const kelvin = new FilenameElement("kelvin", { regexp: "_(?P<kelvin>\\w+)K", type: "int" });
  expect(["a_77K.csv", "a.csv"].map((name) => kelvin.search(name))).toEqual([77, undefined]);
  expect(() => kelvin.search("a_coldK.csv")).toThrow("not a whole number");
  expect(new FilenameParser([kelvin]).parse("a_4K/b.csv")).toEqual({ values: { kelvin: 4 } });
  expect(() => new FilenameElement("run", { regexp: "(\\d+)" })).toThrow('no group named "run"');
});

test("a steering file is loaded from code with its variables filled in, and its mistakes thrown", async () => {
  vi.stubEnv("RAW", "data");
  const good = 'processors_to_run = ["Importer"]\nImporter.input_folder = "${RAW}/a"';
  const folder = writeTree({ "good.toml": good, "bad.toml": good.replace("input_", "imput_") });
  expect((await loadSteeringFile(join(folder, "good.toml"))).Importer).toEqual({ input_folder: "data/a" });
  await expect(loadSteeringFile(join(folder, "bad.toml"))).rejects.toThrow(/bad.toml:2.*input_folder/);
});

test("a parameter may be left unset, be called refresh, and return to its default", () => {
  class Own extends Processor.with({ parameters: { gain: param(z.number().optional()), refresh: param(1) } }) {}
  const own = new Own({ params: paramsFromToml("[Own]\nrefresh = 5", "Own") });
  expect(own.params).toEqual({ refresh: 5 });
  own.setParam("refresh", undefined);
  expect(own.params).toEqual({ refresh: 1 });
});
