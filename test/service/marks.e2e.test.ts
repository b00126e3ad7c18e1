import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";

const names = ["a", "b", "c", "d", "e"];
const files = {
  "lab.toml": 'processors_to_run = ["Importer"]\n[Importer]\ninput_folder = "raw"\n',
  ...Object.fromEntries(names.map((name) => [`raw/${name}.csv`, `${name}\n1\n`])),
};

test("commands that mark at the same time lose nothing, and a running watch applies them by itself", async () => {
  const lab = await Lab.open(files);
  const imported = async () => (await lab.query("select filename from input_file order by 1")).flat();
  await lab.watch();
  const runs = await Promise.all(
    names
      .slice(1)
      .map((name) => lab.mafw("mark", "lab.toml", `raw/${name}.csv`, "--exclude", "--note", `"${name}" is bad`)),
  );
  expect(runs.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  expect(runs[0]?.stdout).toBe('raw/b.csv is excluded, with the note: "b" is bad\nThe running watch applies it now.\n');
  await expect.poll(imported).toEqual(["a.csv"]);
  expect((await lab.json("mark")).marks).toHaveLength(4);

  lab.write("mafw-marks.toml", lab.read("mafw-marks.toml").replace('{ file = "raw/c.csv"', "# $&"));
  await expect.poll(imported).toEqual(["a.csv", "c.csv"]);
  expect((await lab.mafw("status", "lab.toml")).stdout).toContain('excluded: raw/d.csv: "d" is bad');
});
