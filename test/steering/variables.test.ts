import { afterEach, expect, test, vi } from "vitest";
import { readDotenv } from "../../src/steering/dotenv.js";
import { expandText } from "../../src/steering/variables.js";
import { project, steering } from "../support/project.js";

afterEach(() => vi.unstubAllEnvs());
const env = { A: "a", EMPTY: "", INNER: "${A}/x", LOOP: "${LOOP}", DATA_DIR: "d", PRICE: "$& $1" };

test.each([
  ["${A}-${A}", "a-a"],
  ["$A {A} ${1} ${A-b}", "$A {A} ${1} ${A-b}"],
  ["[${EMPTY}]", "[]"],
  ["${EMPTY:-b}${UNSET:-c}${A:-d}${UNSET:-}", "bca"],
  ["${UNSET:-${OTHER:-{stem}}.png}", "{stem}.png"],
  ["${A:-${UNSET}}${A:?unused}", "aa"],
  ["${INNER}", "a/x"],
  ["$${A} \\${A} ${A}", "${A} ${A} a"],
  ["${PRICE}", "$& $1"],
])("%s is %s", (text, expected) => expect(expandText(text, env)).toBe(expected));

test.each([
  ["${DATA_DRI}", 'DATA_DRI is not set. Did you mean "DATA_DIR"?'],
  ["${constructor}", "constructor is not set"],
  ["${EMPTY:?name the run}", "EMPTY is empty: name the run"],
  ["${LOOP}", "LOOP does not settle"],
  ["${A:-b", "closing brace"],
])("%s fails", (text, message) => expect(() => expandText(text, env)).toThrow(message));

test("a variable can give a number or a boolean, but only where text will not do", async () => {
  vi.stubEnv("MAFW_N", "7");
  const { steps, watch } = await steering(`processors_to_run = ["Smooth#a"]
    Watch.polling = "\${MAFW_N}"
    Smooth = { radius = "\${MAFW_N}", label = "\${MAFW_N}", weights = [1, "\${MAFW_N}"] }
    "Smooth#a" = { verbose = "\${MAFW_UNSET:-true}", __new_only__ = "\${MAFW_UNSET:-false}" }`).load();
  expect(steps[0]).toMatchObject({ newOnly: false, params: { radius: 7, label: "7", weights: [1, 7], verbose: true } });
  expect(watch.polling).toBe(7);
});

test("a missing variable is one mistake, and none in a table that is not run", async () => {
  const lab = steering(
    'processors_to_run = ["Smooth"]\n[Smooth]\nradius = "${MAFW_R:?set it}"\n[Reader]\ninput = "${MAFW_UNSET}"',
  );
  expect(await lab.mistakes()).toEqual(["lab.toml:3:1: The environment variable MAFW_R is not set: set it"]);
});

test("dotenv files lie under the environment, later over earlier, for this file alone", async () => {
  vi.stubEnv("MAFW_C", "shell");
  const lab = project({
    "lab.toml":
      'dotenv = [".env", "local.env"]\nprocessors_to_run = ["Smooth"]\nSmooth.label = "${MAFW_A} ${MAFW_B} ${MAFW_C}"',
    ".env": "MAFW_A=first\nMAFW_B=first\nMAFW_C=first",
    "local.env": "MAFW_B=second",
  });
  const plan = await lab.load();
  expect(plan.steps[0].params.label).toBe("first second shell");
  expect(plan.files).toEqual(["lab.toml", ".env", "local.env"].map(lab.path));
  expect(process.env.MAFW_A).toBeUndefined();
});

test("dotenv syntax", () => {
  const text = `\ufeff# note\r\nexport A = b c # why\r\n\r\nB="x\r\ny\\n#\\"" # z\r\nC='\${A}'\r\nD=p#q\r\nE=\r\nF= # none\r\nG=C:\\new`;
  const lab = project({ good: text, bad: 'A=1\njust words\nB="open\n' });
  expect(readDotenv(lab.path("good"))).toEqual({
    A: "b c",
    B: 'x\ny\n#"',
    C: "$${A}",
    D: "p#q",
    E: "",
    F: "",
    G: "C:\\new",
  });
  expect(() => readDotenv(lab.path("bad"))).toThrow(/bad:2: .*\n.*bad:3: /);
});
