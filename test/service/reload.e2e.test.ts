import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { QuickLab } from "../support/quick-lab.js";
import { chain, csv, isRunning, plugin, pollTotals, results, withPlugin } from "./support.js";

test("an edit reruns what it concerns, and a broken one keeps the old configuration", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, "raw/a.csv": csv(1, 2) });
  const watch = await lab.watch();
  await lab.ran();
  lab.edit("lab.toml", "sum(v)", "max(v)");
  await pollTotals(lab).toEqual([["a.csv", 2]]);
  expect(await lab.ran()).toEqual(["Query#total processed a.csv"]);

  const whole = lab.read("lab.toml");
  writeFileSync(lab.path("lab.toml"), whole.slice(0, whole.indexOf("max(v)")));
  watch.child.kill("SIGHUP");
  await watch.logged("the old one keeps running");
  expect(watch.stderr).toContain("lab.toml:9");
  lab.write("raw/b.csv", csv(3, 4));
  await pollTotals(lab).toContainEqual(["b.csv", 4]);
  await lab.ran();

  // Sound as a file, but its steps form a cycle.
  lab.write(
    "lab.toml",
    whole.replace('for_each = "input_file"\ntable = "reading"', 'for_each = "total"\ntable = "reading"'),
  );
  await watch.logged("cycle");
  expect(watch.stderr.split("Watching for changes")).toHaveLength(3);

  lab.write("lab.toml", `# A comment.\n${whole}`);
  await watch.logged("it is the same as before");
  expect(await lab.sync()).toMatchObject({ code: 0 });
  expect(await lab.ran()).toEqual([]);
});

test("a configuration that fails only against the database is taken back", async () => {
  const lab = await QuickLab.open({ "lab.toml": chain, "raw/a.csv": csv(1) });
  const watch = await lab.watch();
  lab.database.shell("create view seen as select 1 as x");
  lab.edit("lab.toml", 'table = "total"', 'table = "seen"');
  await watch.logged("which is a view");
  lab.write("raw/b.csv", csv(3));
  await pollTotals(lab).toContainEqual(["b.csv", 3]);
  expect((await lab.status()).problems).toMatchObject([
    { item: "watch", message: expect.stringContaining("old configuration") },
  ]);
});

test("a thread that starts after a broken edit runs the old plugin and the old rules", async () => {
  const names = `elements = ["n"]\n[n]\nregexp = '_(?P<n>\\d)'\ntype = "int"\n`;
  const code = `import { factor } from "./factor.js";\n${plugin(`if (name === "exit_1") process.exit(3); value *= factor;`)}`;
  const lab = await QuickLab.open({
    "lab.toml": withPlugin('parser_configuration = "names.toml"'),
    "names.toml": names,
    "step.ts": code,
    "factor.ts": "export const factor = 2;",
    "raw/a_1": "x",
  });
  const watch = await lab.watch("--jobs", "1");
  lab.write("step.ts", code.slice(0, -20));
  lab.write("names.toml", "elements = [");
  lab.remove("factor.ts");
  await watch.logged("the old one keeps running");
  lab.write("raw/exit_1", "");
  await watch.logged("ended its thread");
  lab.write("raw/b_2", "xx");
  await expect
    .poll(() => results(lab))
    .toEqual([
      ["a_1", 2],
      ["b_2", 4],
    ]);
  expect(watch.stderr).not.toContain("Paused");

  lab.remove("raw/exit_1");
  lab.write("step.ts", code);
  lab.write("names.toml", names);
  lab.write("factor.ts", "export const factor = 10;");
  await expect
    .poll(() => results(lab))
    .toEqual([
      ["a_1", 10],
      ["b_2", 20],
    ]);
  expect(isRunning(watch)).toBe(true);
});
