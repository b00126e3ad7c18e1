import { expect, test } from "vitest";
import { Lab } from "../support/lab.js";
import { plugin } from "./plugin-project.js";

test.each([
  ["throws", 'throw new TypeError("Out of range");', "Out of range (step.ts:5)"],
  ["exits", "process.exit(3);", "exit code 3"],
  ["spins", "for (;;);", "timeout of 0.2 s"],
  ["never answers", "await new Promise(() => {});", "timeout of 0.2 s"],
  ["writes elsewhere", 'this.emit("seem", {});', 'Did you mean "seen"?'],
])("a plugin that %s fails that item alone", async (_, misdeed, message) => {
  const lab = await Lab.open(
    plugin(
      `if (this.item.cell === 2) { ${misdeed} } this.emit("seen", { cell: this.item.cell });`,
      message.includes("timeout") ? "[Step]\n__timeout__ = 0.2" : "",
    ),
  );
  expect(await lab.sync()).toMatchObject({
    code: 1,
    problems: [{ item: "c2_20C.csv", message: expect.stringContaining(message) }],
  });
  expect(await lab.query("select cell from seen order by 1")).toEqual([[1], [3]]);
});
