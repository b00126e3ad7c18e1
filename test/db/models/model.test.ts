import { expect, test } from "vitest";
import { field } from "../../../src/db/models/fields.js";
import { joinFileList, splitFileList } from "../../../src/db/models/file-list.js";
import { defineModel, getModel, isModel } from "../../../src/db/models/model.js";

const Sample = defineModel("Sample", { name: field.text({ maxLength: 3 }), mass: field.real({ default: 1 }) });

test.each([
  ["UserAccount", { prefix: "app", suffix: "data" }, "app_user_account_data"],
  ["Product", { prefix: "shop_", suffix: "_latest" }, "shop_product_latest"],
  ["ADCRun2Fit", {}, "adc_run2_fit"],
  ["Other", { table: "As Given", prefix: "x" }, "As Given"],
])("%s is stored in its table", (name, options, table) => {
  expect(defineModel(name, {}, options).table.name).toBe(table);
});

test("the registry knows models by either name, unless they opt out", () => {
  const model = defineModel("MyRegistered", {});
  defineModel("Unlisted", {}, { register: false });
  expect(getModel("MyRegistered")).toBe(model);
  expect(getModel("my_registered")).toBe(model);
  expect(() => getModel("my_registred")).toThrow('Did you mean "my_registered"?');
  expect(() => getModel("Unlisted")).toThrow("No model");
  expect([isModel(model), isModel({ ...model }), isModel(null)]).toEqual([true, false, false]);
});

test.each([
  [{ a: field.text }, {}, '"a", which is not a field'],
  [{ a: field.text({ nulable: true }) }, {}, 'Did you mean "nullable"?'],
  [{}, { removeFile: true }, 'Did you mean "removeFiles"?'],
  [{ a: field.fileName({ checksum: "b" }), b: field.text() }, {}, "not one of its checksum fields"],
  [{ run: field.text() }, { primaryKey: ["rnu"] }, 'no field "rnu"'],
  [{ id: field.text() }, {}, "no primary key"],
  [{ a: field.integer({ default: 1.5 }) }, {}, "Bad.a must be a whole number, not 1.5."],
  [{ a: field.text() }, { foreignKeys: [{ columns: ["a", "a"], table: Sample }] }, "whose key is (id)"],
  [{}, { table: "mafw_change" }, "mafw's own"],
])("a faulty definition is refused: %#", (fields, options, message) => {
  expect(() => defineModel("Bad", fields, options)).toThrow(message);
});

test.each([
  [{ name: "a", mas: 1 }, 'no field "mas". Did you mean "mass"?'],
  [{ mass: 1 }, "Sample.name needs a value."],
  [{ name: "a", mass: "1" }, "Sample.mass must be a finite number, not '1'."],
  [{ name: "a", mass: Number.NaN }, "not NaN"],
  [{ name: null }, "not null"],
  [{ name: "long" }, "at most 3 characters"],
])("faulty values are refused: %j", (values, message) => {
  expect(() => Sample.encode(values)).toThrow(message);
});

test("what the engine fills in may be left out", () => {
  const Scan = defineModel("Scan", {
    sample_id: field.references(Sample),
    filename: field.fileName({ checksum: "checksum" }),
    checksum: field.checksum(),
    good: field.boolean({ default: () => true }),
  });
  expect(Scan.encode({})).toEqual({ good: 1 });
});

test("plain objects become rows, and update them", () => {
  expect(Sample.fromObject({ name: "a", colour: "red" }, { ignoreUnknown: true })).toEqual({ name: "a", mass: 1 });
  expect(() => Sample.fromObject({ name: "a", colour: "red" })).toThrow('no field "colour"');
  expect(Sample.assign({ id: 1, name: "a", mass: 1 }, { mass: 2 })).toEqual({ id: 1, name: "a", mass: 2 });
});

test("file lists are Python MAFw's, except where those lose names", () => {
  expect(joinFileList(["/a.png", "b.png"])).toBe("/a.png;b.png");
  for (const names of [[], ["a;b", "c"], ['["x"]'], ["[1]", "é"]]) {
    expect(splitFileList(joinFileList(names))).toEqual(names);
  }
});
