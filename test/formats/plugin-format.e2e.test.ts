import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { steering } from "./table-reader-project.js";

const plugin = `import { defineFormat } from "mafw";
export const acme = defineFormat({
  name: "Acme",
  recognises: (file) => file.textHead.startsWith("ACME"),
  async open(file) {
    const rows = () => [...file.lines()].slice(1).map((line) => [Number(line.slice(2)) * 10]);
    return { list: () => [{ name: "pull", columns: [{ header: "Force [N]" }], rows }] };
  },
});
`;

test("a plugin's format serves peek and sync, and a change to its code reads the files again", async () => {
  const lab = await Lab.open({
    "lab.toml": `plugins = ["./acme.ts"]\n${steering()}`,
    "acme.ts": plugin,
    "raw/a.dat": "ACME\nF 1.5\n",
    "raw/b.csv": "force [N]\n2\n",
  });
  const peeked = await lab.mafw("peek", "raw/a.dat", "--plugin", "./acme.ts", "--json");
  expect(JSON.parse(peeked.stdout)).toMatchObject({ format: "Acme", rows: [[15]] });

  const forces = async () => (await lab.sync()).code === 0 && lab.query("select force_n from reading order by 1");
  expect(await forces()).toEqual([[2], [15]]);
  lab.edit("acme.ts", "* 10", "* 100");
  expect(await forces()).toEqual([[2], [150]]);
});
