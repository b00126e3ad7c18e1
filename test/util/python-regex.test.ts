import { expect, test } from "vitest";
import { UserError } from "../../src/util/errors.js";
import { pythonRegex } from "../../src/util/python-regex.js";

// The third value is what re.match gives in Python 3.11.
test.each([
  ["(?P<run>\\d+)\\_", "12_a", "12_"],
  ["(?P<w>\\w+)", "Müller_µ2 x", "Müller_µ2"],
  ["\\d+", "٣4x", "٣4"],
  ["(?a)\\w+", "aü", "a"],
  ["a$", "a\n", "a"],
  ["a\\Z", "a\n", null],
  ["a.b", "a\nb", null],
  ["a.b", "a\rb", "a\rb"],
  ["(?s)a.b", "a\nb", "a\nb"],
  ["(?i)abc", "ABC", "ABC"],
  ["a(?i:b[c-d])e", "aBDe", "aBDe"],
  ["a(?i:b)c", "aBC", null],
  ["(?i)a(?-i:b)", "AB", null],
  ["(?i)a(?-i:b)", "Ab", "Ab"],
  ["a{,2}", "aaa", "aa"],
  ["a{x}", "a{x}", "a{x}"],
  ["a{}]", "a{}]", "a{}]"],
  ["(?P<a>.)(?P=a)", "xx", "xx"],
  ["(.)\\1 ", "xx ", "xx "],
  ["[]a]+", "]a", "]a"],
  ["[^]a]+", "b]", "b"],
  ["[\\w-]+", "a-b c", "a-b"],
  ["[a\\W]+", "a-b", "a-"],
  ["[^\\W\\d]+", "aü1", "aü"],
  ["[\\-\\.\\ ]+", "-. ", "-. "],
  ["ü\\b", "üa", null],
  ["ü\\b", "ü a", "ü"],
  ["ü\\B", "üa", "ü"],
  ["(?x) a b # c\n \\ d", "ab d", "ab d"],
  ["a(?#no)+", "aa", "aa"],
  ["(?m)a$\\n^b", "a\nb", "a\nb"],
  ["a++a", "aaa", null],
  ["(?>a|ab)c", "abc", null],
  ["(a)++(b)\\2", "aabb", "aabb"],
  ["\\x41\\101\\u00b5", "AAµ", "AAµ"],
  ["b|a", "ca", null],
  ["(?P<t>x)?y", "y", "y"],
  ["a+?", "aa", "a"],
  [".", "😀", "😀"],
  ["\\s+", "\u00a0\u001c\ufeff", "\u00a0\u001c"],
  ["a(?<=a)(?!c)b", "ab", "ab"],
])("%j on %j matches %j", (pattern, text, matched) => {
  expect(pythonRegex(pattern, { anchored: true }).exec(text)?.[0] ?? null).toBe(matched);
});

test("groups keep their names, and options apply", () => {
  expect({ ...pythonRegex("(?P<a>\\d)++_(?P<b>.)", { dotAll: true }).exec("r1_\n")?.groups }).toEqual({
    a: "1",
    b: "\n",
  });
});

test.each([
  "(",
  "a)",
  "[a",
  "*a",
  "a**",
  "\\q",
  "a\\",
  "[z-a]",
  "[\\w-z]",
  "(?P<1>a)",
  "(?P=x)",
  "\\2",
  "a(?i)",
  "(a)(?(1)b)",
  "a{3,1}",
])("%j is a user's mistake that quotes the pattern", (pattern) => {
  expect(() => pythonRegex(pattern)).toThrow(UserError);
  expect(() => pythonRegex(pattern)).toThrow(`'${pattern}'`);
});
