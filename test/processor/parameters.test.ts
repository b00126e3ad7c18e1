import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { markChecked } from "../../src/processor/check-params.js";
import { param, pathParam } from "../../src/processor/parameters.js";
import { Processor } from "../../src/processor/processor.js";
import { paramsFromToml, paramsToToml } from "../../src/steering/params-toml.js";

class Gain extends Processor.with({
  description: "Scales\ncounts.",
  parameters: {
    gain: param(1.5, "Volts per count."),
    invert: param(false),
    channels: param([1, 2]),
    unit: param(z.enum(["volt", "ampere"]).default("volt")),
    taps: param(z.int().optional(), "Filter length."),
    table: pathParam("gain.csv"),
  },
}) {}

test("values belong to one instance", () => {
  const [first, second] = [new Gain({ params: { gain: 2 }, folder: "/lab" }), new Gain()];
  first.params.channels.push(3);
  first.setParam("table", "other.csv");
  expect(first.params).toEqual({ gain: 2, invert: false, channels: [1, 2, 3], unit: "volt", table: "/lab/other.csv" });
  expect(second.params).toMatchObject({ gain: 1.5, channels: [1, 2] });
  expect(() => first.setParam("gain", "3")).toThrow("expected number");
  expect(() => first.setParam("gian", 3)).toThrow('Did you mean "gain"?');
});

test("nothing is cast, and all mistakes come at once", () => {
  const params = { gian: 1, invert: "false", channels: [1, "2"], unit: "vol", taps: 2.7 };
  expect(() => new Gain({ params })).toThrow(
    /no parameter "gian". Did you mean "gain"\?\n"invert" .*boolean.*\n"channels.1" .*number.*\n"unit" .*volt.*\n"taps" .*int/,
  );
  const Needy = Processor.with({ parameters: { folder: pathParam(undefined, "Where to look.") } });
  expect(() => new Needy({ name: "Needy" })).toThrow('Needy needs the parameter "folder". Where to look.');
});

test("checked values pass again, even where a schema transforms them", () => {
  const Split = Processor.with({ parameters: { names: param(z.string().transform((text) => text.split(","))) } });
  const params = markChecked({ names: ["a", "b"] });
  expect(new Split({ params }).params).toEqual({ names: ["a", "b"] });
});

test("a subclass changes defaults and adds parameters, leaving its base alone", () => {
  class Loud extends Gain.with({ defaults: { gain: 10, taps: 3 }, parameters: { clip: param(5) } }) {}
  expect(new Loud().params).toMatchObject({ gain: 10, taps: 3, clip: 5, unit: "volt" });
  expect(new Loud({ params: { gain: 7 } }).params.gain).toBe(7);
  expect(new Gain().params.gain).toBe(1.5);
  expect(() => new (Gain.with({ defaults: { gain: "x" } }))()).toThrow("expected number");
});

test("a misspelt spec is refused without a type check", () => {
  expect(() => Gain.with({ defaults: { gian: 1 } })).toThrow('Did you mean "gain"?');
  expect(() => Processor.with({ for_each: "t" })).toThrow('Did you mean "forEach"?');
  expect(() => Processor.with({ parameters: { gain: 2 } })).toThrow("param()");
});

test("a class dumps its defaults with their help", () => {
  expect(paramsToToml(Gain)).toBe(`[Gain] # Scales counts.
gain = 1.5 # Volts per count.
invert = false
channels = [1, 2]
unit = "volt"
# taps = # Filter length.
table = "gain.csv"
`);
});

test("what an instance dumps reads back the same", () => {
  const Any = Processor.with({ parameters: { value: param(z.unknown(), "Any\nthing.") } });
  const text = fc.string({ unit: "binary" });
  const plain = fc.oneof(text, fc.boolean(), fc.integer(), fc.double({ min: 1e-9, max: 1e9, noNaN: true }));
  const value = fc.oneof(plain, fc.array(plain), fc.array(fc.dictionary(text, plain)));
  fc.assert(
    fc.property(value, (value) => {
      const name = 'Any#a "b".c';
      expect(paramsFromToml(paramsToToml(new Any({ name, params: { value } })), name)).toEqual({ value });
    }),
    { seed: 4, numRuns: 200 },
  );
});

test("a replica's table lies over its base's", () => {
  const toml = `[Gain]\ngain = 2\ninvert = true\n__new_only__ = false\n["Gain#a"]\ngain = 3\n["Gain#b"]\n__inheritance__ = false`;
  expect(paramsFromToml(toml, "Gain#a")).toEqual({ gain: 3, invert: true });
  expect(paramsFromToml(toml, "Gain#b")).toEqual({});
  expect(() => paramsFromToml(toml, "Other")).toThrow("no table [Other]");
  expect(() => paramsFromToml("\ngain =", "Gain")).toThrow("TOML text:2:");
});
