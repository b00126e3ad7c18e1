import { expect, test } from "vitest";
import { parseToml } from "../../src/steering/toml.js";

test("places survive strings, comments and tables that look like one another", () => {
  const { placeOf } = parseToml(
    [
      'text = """',
      "[a] # not a table",
      'x = \\""" still text"""""',
      "raw = '''b = 1''''",
      "list = [ # [",
      '  "]", 2024-05-01 12:00:00,',
      "  { k = 1, 'q.r'.s = [1, [2]] },",
      "]",
      "[ a . 'b#c' ]",
      '"\\u0078" = 1',
      "[[a.many]]",
      "[[a.many]]",
      "n = 2",
      "[a.many.inner]",
      "n = 3",
      "[a]",
    ].join("\r\n"),
    "f",
  );
  const at = (...path: (string | number)[]) => `${placeOf(path).line}:${placeOf(path).column}`;
  expect(at("raw")).toBe("4:1");
  expect(at("list", 1)).toBe("6:8");
  expect(at("list", 2, "q.r", "s", 1, 0)).toBe("7:27");
  expect(at("a", "b#c", "x")).toBe("10:1");
  expect(at("a", "many", 1, "n")).toBe("13:1");
  expect(at("a", "many", 1, "inner", "n")).toBe("15:1");
  expect(at("a", "many", 0, "absent")).toBe("11:1");
  expect(at("a", "x")).toBe("16:1");
  expect(placeOf(["absent"])).toEqual({ file: "f" });
});

test.each([
  ["[Query#capacity]", "needs quotes"],
  ["x = “raw”", "straight quotes"],
  ['x = "C:\\data"', "single quotes"],
  ["x\u00a0= 1", "invisible"],
  ["x = True", "lower case"],
  ["x = 0,5", "decimal point"],
  ["x = raw", "Text needs quotes"],
  ["first = 2", "only once"],
])("%s gets its line and a remedy", (line, remedy) => {
  expect(() => parseToml(`first = 1\n${line}\n`, "f")).toThrow(new RegExp(`^f:2:.*${remedy}`));
});

test("a syntax error does not show the line, which may hold a password", () => {
  expect(() => parseToml('URL = "mysql://u:hunter2@h/d', "f")).toThrow(/^(?!.*hunter2)f:1/s);
});
