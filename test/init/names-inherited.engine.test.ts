import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";

const steering = (own: string) => `processors_to_run = ["Importer", "Importer#logs"]
[Importer]
input_folder = "raw"
pattern = "*.csv"
parser_configuration = "cells.toml"
["Importer#logs"]
input_folder = "logs"
${own}`;

const open = (own: string, log: string) =>
  QuickLab.open({
    "lab.toml": steering(own),
    "cells.toml": "[cell]\nregexp = 'Cell(?P<cell>\\d+)'\ntype = 'int'\n",
    "raw/Cell1.csv": "a\n1\n",
    "raw/odd.csv": "a\n2\n",
    [`logs/${log}`]: "a\n3\n",
  });

test("a replica that skips a file by an inherited parser names the remedy, which works", async () => {
  const lab = await open("", "oven.csv");
  const { stdout } = await lab.mafw("sync", "lab.toml");
  expect(stdout).toContain('Importer, odd.csv: Its name has no "cell".\n');
  expect(stdout).toContain(
    'Importer#logs inherits the parser of [Importer]. Under ["Importer#logs"], set parser_configuration to a parser ' +
      'of its own, or to "" for none. Set table there too, unless its files belong in "input_file".',
  );
  lab.write("lab.toml", steering('parser_configuration = ""\ntable = "log_file"'));
  expect((await lab.mafw("sync", "lab.toml")).stdout).not.toContain("inherits");
  expect(await lab.query("select filename from log_file")).toEqual([["oven.csv"]]);
});

test("a replica that names the parser itself is not told that it inherits it", async () => {
  const lab = await open('parser_configuration = "cells.toml"', "oven.csv");
  expect((await lab.mafw("sync", "lab.toml")).stdout).toContain('oven.csv: Its name has no "cell".\n');
});

test("a replica that has no files by an inherited pattern says so, until it has its own", async () => {
  const lab = await open('parser_configuration = ""', "oven.txt");
  const warning = 'Importer#logs has no files that match "*.csv", the pattern that it inherits.';
  for (const command of ["sync", "status"]) expect((await lab.mafw(command, "lab.toml")).stdout).toContain(warning);
  lab.write("lab.toml", steering('parser_configuration = ""\npattern = "*.txt"'));
  expect((await lab.mafw("sync", "lab.toml")).stdout).not.toContain("inherits");
  expect(await lab.query("select count(*) from input_file")).toEqual([[2]]);
});

test("status does not blame the pattern for files that wait for their first sync", async () => {
  const lab = await open("", "Cell2.csv");
  const { stdout } = await lab.mafw("status", "lab.toml");
  expect(stdout).toContain("Importer#logs");
  expect(stdout).not.toContain("inherits");
});
