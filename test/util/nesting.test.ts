import { expect, test } from "vitest";
import { parseLogic } from "../../src/db/filters/logic.js";
import { parse } from "../../src/db/sql/tokens.js";
import { parseJson } from "../../src/formats/json.js";
import { parseXml, selectNodes } from "../../src/formats/xml.js";
import { parseYaml } from "../../src/formats/yaml.js";
import { AnswerReader } from "../../src/library/command/answer.js";
import { parseSpec } from "../../src/plot/raw.js";
import { toRow } from "../../src/processor/values.js";
import { Findings } from "../../src/steering/findings.js";
import { readRunList } from "../../src/steering/run-list.js";
import { parseToml } from "../../src/steering/toml.js";
import { UserError } from "../../src/util/errors.js";
import { pythonRegex } from "../../src/util/python-regex.js";

const depth = 20_000;
const nested = (open, close, inner = "") => open.repeat(depth) + inner + close.repeat(depth);
const chain = (line) => Array.from({ length: 5000 }, (_, at) => line(at)).join("\n");
const answer = (line) => new AnswerReader(() => {}).push(Buffer.from(`${line}\n`));

function groups() {
  const findings = new Findings();
  const text = `processors_to_run = ["g0"]\n${chain((at) => `g${at}.processors_to_run = ["g${at + 1}"]`)}`;
  readRunList(parseToml(text, "f"), () => false, findings);
  findings.throwIfAny();
}

test.each(
  Object.entries({
    "TOML headers": () => parseToml(`[a${".a".repeat(depth)}]`, "f"),
    "TOML keys": () => parseToml(`a${".a".repeat(depth)} = 1`, "f"),
    "TOML lists": () => parseToml(`a = ${nested("[", "]")}`, "f"),
    "groups of processors": groups,
    "a program's output": () => answer(`{"a": ${nested("[", "]")}}`),
    "a program's output with NaN": () => answer(`{"a": ${nested("[", "]", "NaN")}}`),
    "a plugin's values": () => toRow({ a: JSON.parse(nested("[", "]")) }),
    JSON: () => parseJson(nested("[", "]"), "f"),
    YAML: () => parseYaml(nested("[", "]"), "f"),
    "YAML aliases": () => parseYaml(`a0: &a0 []\n${chain((at) => `a${at + 1}: &a${at + 1} [*a${at}]`)}`, "f"),
    XML: () => parseXml(Buffer.from(nested("<a>", "</a>")), "f"),
    XPath: () => selectNodes(parseXml(Buffer.from("<a/>"), "f"), nested("self::a[", "]", "a"), new Map()),
    "Vega-Lite": () => parseSpec(`{"layer": ${nested("[", "]")}}`),
    "regular expressions": () => pythonRegex(nested("(", ")")),
    SQL: () => parse(nested("(", ")"), "sqlite"),
    "a filter's logic": () => parseLogic(nested("(", ")", "a")),
  }),
)("deep nesting in %s gets a message that names it", (_, read) => {
  expect(read).toThrow(UserError);
  expect(read).toThrow(/nested|deep|more than 1000 names/);
});
