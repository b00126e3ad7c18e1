import { expect, test } from "vitest";
import { EngineLab } from "../../support/engine-lab.js";

test.each(['table = "t"', ""])("__error__ and __skip__ count with the setting '%s'", async (table) => {
  const chatter = table ? "" : 'Loading \xb5...\n{"n": 1}\nsaid "__error__" in passing\n50%\r';
  const lab = await EngineLab.open({
    "lab.toml": `processors_to_run = ["Importer", "Command"]\nImporter = { input_folder = "raw" }
      [Command]\nfor_each = "input_file"\nrun = ["cat", "{file}"]\n${table}`,
    "raw/a": Buffer.from(`${chatter}{"__error__": "Too hot"}`, "latin1"),
    "raw/b": `${chatter}{"__skip__": "Dark"}\r\n`,
    "raw/c": '{"__skip__": "Dark"}\n[{"__error__": {"code": 7}}]\n',
    "raw/d": chatter,
  });
  expect((await lab.sync()).problems.map(({ item, state, message }) => [item, state, message])).toEqual([
    ["a", "failed", "Too hot"],
    // The reason comes before whatever else the program printed.
    ["b", "skipped", table ? "Dark" : expect.stringMatching(/^Dark\nLoading/)],
    ["c", "failed", '{"code":7}'],
  ]);
});
